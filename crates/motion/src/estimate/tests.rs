// SPDX-License-Identifier: MPL-2.0

//! Each kernel of the estimator against a scalar reference, at every level of SIMD.

use fearless_simd::dispatch;
use shutter_pixels::Level;
use shutter_scenes::random;

use super::patch::{Patch, SIDE, Tensor};
use super::*;
use crate::grid::places;
use crate::pyramid::Image;
use crate::testing::*;
use crate::tuning::*;

/// Each sample of a patch at a corner, and its weight in a mean over the patch's pixels.
fn samples(image: &Image, corner: Vector) -> Vec<(f32, f32)> {
    let at = |(x, y): (usize, usize)| Vector::new(x as f32, y as f32);
    let luma =
        places(0..SIDE, 0..SIDE).map(|place| (sample_at(&image.luma, corner + at(place), 0), 1.0));
    let chroma = places(0..SIDE / 2, 0..SIDE / 2).flat_map(|place| {
        [0, 1].map(|part| (sample_at(&image.chroma, corner * 0.5 + at(place), part), CHROMA_WEIGHT))
    });
    luma.chain(chroma).map(|(sample, weight)| (sample, weight / 64.0)).collect()
}

/// The differences of two patches, with the mean of those in luma taken out.
fn differences(first: &[(f32, f32)], second: &[(f32, f32)]) -> Vec<f32> {
    let mut all: Vec<_> = first.iter().zip(second).map(|(a, b)| a.0 - b.0).collect();
    let mean = all[..64].iter().sum::<f32>() / 64.0;
    all[..64].iter_mut().for_each(|difference| *difference -= mean);
    all
}

#[test]
fn a_patchs_cost_and_step_are_those_of_least_squares() {
    let [own, other] = noise_pyramids().map(|mut pyramid| pyramid.levels.remove(0));
    for (index, level) in Level::available().into_iter().cycle().take(60).enumerate() {
        let [x, y, right, down] = [0, 1, 2, 3].map(|part| random(index, part, 0));
        let corner = Vector::new((x * 36.0).floor() * 2.0 - 2.0, (y * 26.0).floor() * 2.0 - 2.0);
        let vector = Vector::new(right - 0.5, down - 0.5) * 30.0;
        let patch = samples(&own, corner);
        let mean = |a: &[f32], b: &[f32]| {
            (0..patch.len()).map(|at| patch[at].1 * a[at] * b[at]).sum::<f32>()
        };
        // Central differences, which for chroma span twice as many pixels.
        let [across, down] = [Vector::new(1.0, 0.0), Vector::new(0.0, 1.0)].map(|step| {
            let [luma, chroma] = [1.0, 2.0].map(|size| {
                differences(
                    &samples(&own, corner + step * size),
                    &samples(&own, corner - step * size),
                )
            });
            (0..patch.len())
                .map(|at| if at < 64 { luma[at] / 2.0 } else { chroma[at] / 4.0 })
                .collect::<Vec<_>>()
        });
        let errors = differences(&samples(&other, corner + vector), &patch);
        let (cost, step) = dispatch!(level.simd, simd => {
            let patch = Patch::new(simd, &own, corner + Vector::new(4.0, 4.0));
            let found = patch.compare(&other, vector);
            (found.cost, patch.step(&found))
        });
        assert_near(cost, mean(&errors, &errors));
        let damping = DAMPING * (cost + 4.0 * NOISE * NOISE);
        let (xx, xy, yy) =
            (mean(&across, &across) + damping, mean(&across, &down), mean(&down, &down) + damping);
        let determinant = xx * yy - xy * xy;
        assert_near(
            step.x,
            (xy * mean(&down, &errors) - yy * mean(&across, &errors)) / determinant,
        );
        assert_near(
            step.y,
            (xy * mean(&across, &errors) - xx * mean(&down, &errors)) / determinant,
        );
    }
}

#[test]
fn the_wide_search_finds_the_least_sum_of_differences() {
    let [own, other] = noise_pyramids().map(|mut pyramid| pyramid.levels.remove(0).luma);
    for (index, level) in Level::available().into_iter().enumerate() {
        let corner = (20 + 4 * index as i32, 22);
        let cost = |&(right, down): &(i32, i32)| {
            let difference = |(x, y): (usize, usize)| {
                let (x, y) = (corner.0 + x as i32, corner.1 + y as i32);
                (sample(&own, x, y, 0) - sample(&other, x + right, y + down, 0)).abs() + 1.0
            };
            places(0..SIDE, 0..SIDE).map(difference).sum::<f32>()
                * (1.0 + WIDE_DISTANCE * (right.abs() + down.abs()) as f32)
        };
        // The reach across is rounded up to whole vectors.
        let offsets = (-9..=9).flat_map(|down| (-15..=16).map(move |right| (right, down)));
        let (right, down) = offsets.min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap();
        let found =
            dispatch!(level.simd, simd => wide::best_offset(simd, [&own, &other], corner, (15, 9)));
        assert_eq!(found, Vector::new(right as f32, down as f32));
    }
}

#[test]
fn refinement_is_jacobi_iterations() {
    let field = Grid::new((84, 28), 4, |(x, y)| {
        let [a, b, c, d, e] = [0, 1, 2, 3, 4].map(|part| random(x, y, part));
        let node = Node {
            vector: Vector::new(a, b) * 3.0,
            error: 9.0 * c,
            tone: [99.0 * d, 0.0, 0.0],
            ..Node::default()
        };
        Estimate {
            node,
            faintest: 0.0,
            tensor: Tensor { xx: 20.0 * d + 3.0, xy: 5.0 * (e - 0.5), yy: 20.0 * e + 3.0 },
        }
    });
    let mut vectors = field.map(|_, estimate| estimate.node.vector);
    for _ in 0..REFINEMENTS {
        vectors = vectors.map(|place, &own| {
            let Estimate { node, tensor, .. } = field[place];
            let noise = node.error * node.error + 1.0;
            let (mut pull, mut weights) = (tensor.times(node.vector), 0.0);
            for near in [(-1, 0), (1, 0), (0, -1), (0, 1)]
                .into_iter()
                .filter_map(|step| field.step(place, step))
            {
                let distance = vectors[near].distance(own);
                let tie = SMOOTHNESS / (1.0 + node.tone_distance(&field[near].node) / TONE_EDGE);
                let weight =
                    noise * tie / (distance + SMOOTH_STEP) / (1.0 + 2.0 * distance / DISAGREEMENT);
                pull += vectors[near] * weight;
                weights += weight;
            }
            tensor.solve(weights, pull)
        });
    }
    for level in Level::available() {
        let mut smoothed = field.clone();
        refine::smooth(&mut smoothed, level);
        for (got, wanted) in smoothed.values.iter().zip(&vectors.values) {
            assert!(
                got.node.vector.distance(*wanted) < 0.01,
                "{:?} for {wanted:?}",
                got.node.vector
            );
        }
    }
}
