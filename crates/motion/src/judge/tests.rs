// SPDX-License-Identifier: MPL-2.0

//! Each kernel of the second stage against a scalar reference, at every level of SIMD.

use fearless_simd::dispatch;
use shutter_pixels::testing::formats;
use shutter_pixels::{Layout, Level};

use super::candidates::Ballot;
use super::votes::{Vote, Votes};
use super::*;
use crate::grid::places;
use crate::plane::BytePlane;
use crate::pyramid::Image;
use crate::soft::ramp;
use crate::testing::*;
use crate::tuning::*;
use crate::vector::Vector;

/// The mean difference of nine pixels. Each brings the Cb or the Cr that covers it.
fn cost([own, other]: [&Image; 2], (x, y): (i32, i32), vector: Vector, gain: f32) -> f32 {
    let difference = |(right, down): (usize, usize)| {
        let (x, y) = (x + right as i32 - 1, y + down as i32 - 1);
        let luma = gain * sample(&own.luma, x, y, 0)
            - sample_at(&other.luma, Vector::new(x as f32, y as f32) + vector, 0);
        let (part, x, y) = (x.rem_euclid(2) as usize, x.div_euclid(2), y.div_euclid(2));
        let chroma = sample(&own.chroma, x, y, part)
            - sample_at(&other.chroma, Vector::new(x as f32, y as f32) + vector * 0.5, part);
        luma.abs() + CHROMA_WEIGHT * chroma.abs()
    };
    places(0..3, 0..3).map(difference).sum::<f32>() / 9.0
}

#[test]
fn a_mask_is_the_prior_times_the_likelihood() {
    let [own, other] = noise_pyramids().map(|mut pyramid| pyramid.levels.remove(0));
    let votes = Grid::new(SIZE, 4, |(x, _)| {
        let vector = if x < 6 { Vector::new(2.3, -1.6) } else { Vector::new(-7.5, 4.1) };
        Votes {
            votes: [Vote { vector, weight: 0.8, ..Vote::default() }, Vote::default()],
            matches_poorly: false,
        }
    });
    let mut ballot = Ballot::default();
    ballot.count(&votes, (1, 1));
    let images = masks::Images { own: &own, other: &other, outer: None };
    for level in Level::available() {
        let layers = masks::share_out(level, &images, (CELL, CELL), 1.1, &ballot);
        assert_eq!(layers.len(), 2);
        for (x, y) in places(0..CELL, 0..CELL) {
            let odds = [0, 1].map(|index| {
                let bell =
                    |distance: f32| (1.0 + (distance / (4.0 * PRIOR_REACH)).powi(2)).powi(-2);
                let voters = ballot.voters.iter().filter(|voter| voter.candidate == Some(index));
                let prior: f32 = voters
                    .map(|voter| {
                        0.8 * bell(x as f32 + 0.5 - voter.point.x)
                            * bell(y as f32 + 0.5 - voter.point.y)
                    })
                    .sum();
                let cost = cost(
                    [&own, &other],
                    ((CELL + x) as i32, (CELL + y) as i32),
                    layers[index].trajectory.vector,
                    1.1,
                );
                (prior + 0.01) / (cost + 1.5 * NOISE).powi(2)
            });
            let share = layers[0].mask.as_ref().unwrap()[y][x];
            assert!(
                (f32::from(share) - 255.0 * odds[0] / (odds[0] + odds[1])).abs() < 0.6,
                "{x} {y}"
            );
        }
    }
}

#[test]
fn the_overlay_is_what_stays_while_the_scene_would_not() {
    let layout = Layout { format: formats()[5], width: SIZE.0, height: SIZE.1 };
    let (before, mut after) = (noise(layout, 1), noise(layout, 2));
    for (_, x, y) in before.samples().filter(|&(_, x, y)| x % 9 < 2 && y > 20) {
        after.set(0, x, y, before.get(0, x, y));
    }
    let pyramids = [before, after].map(|frame| pyramid_of(&frame, Level::best()));
    let [first, second] = pyramids.each_ref().map(Pyramid::luma);
    let (corner, scene) = (Vector::new(16.0, 16.0), Vector::new(3.4, -1.2));
    let point = |(x, y): (usize, usize), back: f32| Vector::new(x as f32 - back, y as f32 - back);
    let change = |planes: [&BytePlane; 2], at: Vector, way: Vector| {
        (sample_at(planes[0], at, 0) - sample_at(planes[1], at + way, 0)).abs()
    };
    let still = |at: Vector| f32::from(change([first, second], at, Vector::ZERO) < NOISE);
    let witness = |at: Vector| {
        let nearest = Vector::new(3.0, -1.0);
        let moved = change([first, second], at, nearest).max(change([first, first], at, -nearest));
        still(at) * f32::from(moved > 8.0 * change([first, second], at, Vector::ZERO) + 1.5 * NOISE)
    };
    for level in Level::available() {
        let mask = dispatch!(level.simd, simd => {
            overlay::still_pixels(simd, [first, second], [None; 2], corner, scene, false).unwrap()
        });
        for (x, y) in places(0..CELL, 0..CELL) {
            let at = corner + point((x, y), 0.0);
            let witnesses: f32 =
                places(0..7, 0..7).map(|near| witness(at + point(near, 3.0))).sum();
            let beside: f32 = places(0..3, 0..3).map(|near| still(at + point(near, 1.0))).sum();
            let unlike_scene =
                change([first, second], at, scene).min(change([second, first], at, -scene));
            let edge = beside.min(1.0) * ramp(unlike_scene, NOISE / 2.0, 3.0 * NOISE);
            let wanted = 255.0 * still(at).max(edge) * ramp(witnesses, 3.0, 6.0);
            assert!((f32::from(mask[y][x]) - wanted).abs() < 0.6, "{x} {y}");
        }
    }
}
