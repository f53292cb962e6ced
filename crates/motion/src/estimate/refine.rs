// SPDX-License-Identifier: MPL-2.0

//! Variational refinement: each vector is drawn to its neighbours as far as the picture lets it go.
//!
//! The data term is each patch's structure tensor over its error, and the smoothness term is total
//! variation, which keeps the edges between motions. It is solved by Jacobi iterations.

use fearless_simd::{dispatch, f32x16, prelude::*};
use shutter_pixels::Level;
use shutter_pixels::macropixel::LANES;

use super::Estimate;
use crate::grid::Grid;
use crate::tuning::{DISAGREEMENT, REFINEMENTS, SMOOTH_STEP, SMOOTHNESS, TONE_EDGE};
use crate::vector::Vector;

/// One value for each node, with room around the rows.
#[derive(Clone)]
struct Values(Vec<f32>);

impl Values {
    #[inline(always)]
    fn get<S: Simd>(&self, simd: S, at: usize) -> f32x16<S> {
        f32x16::from_slice(simd, &self.0[at..at + LANES])
    }
}

/// The equations of a field.
struct System {
    /// From one row to the next.
    stride: usize,
    /// The weighted tensor: xx, xy and yy.
    tensor: [Values; 3],
    /// That times the measured vector.
    pull: [Values; 2],
    /// How strongly a node is tied to the one on its left, and to the one above.
    ties: [Values; 2],
}

impl System {
    fn new(field: &Grid<Estimate>) -> (Self, [Values; 2]) {
        let stride = field.columns + 1;
        let zeros = Values(vec![0.0; (field.rows + 2) * stride + LANES]);
        let pair = [zeros.clone(), zeros.clone()];
        let tensor = [zeros.clone(), zeros.clone(), zeros];
        let (mut system, mut vectors) =
            (Self { stride, tensor, pull: pair.clone(), ties: pair.clone() }, pair);
        for row in 0..field.rows {
            for column in 0..field.columns {
                let (at, Estimate { node, tensor, .. }) =
                    ((row + 1) * stride + column, &field[(column, row)]);
                let weight = (node.error * node.error + 1.0).recip();
                let pull = tensor.times(node.vector) * weight;
                let [xx, xy, yy] = &mut system.tensor;
                for (values, value) in [(xx, tensor.xx), (xy, tensor.xy), (yy, tensor.yy)] {
                    values.0[at] = value * weight;
                }
                for (axis, step) in [(-1, 0), (0, -1)].into_iter().enumerate() {
                    system.pull[axis].0[at] = [pull.x, pull.y][axis];
                    vectors[axis].0[at] = [node.vector.x, node.vector.y][axis];
                    if let Some(near) = field.step((column, row), step) {
                        let unlikeness = node.tone_distance(&field[near].node);
                        system.ties[axis].0[at] = SMOOTHNESS / (1.0 + unlikeness / TONE_EDGE);
                    }
                }
            }
        }
        (system, vectors)
    }

    /// The new vectors of 16 nodes.
    #[inline(always)]
    fn solve<S: Simd>(&self, simd: S, [across, down]: &[Values; 2], at: usize) -> [f32x16<S>; 2] {
        let (x, y) = (across.get(simd, at), down.get(simd, at));
        let mut weights = f32x16::splat(simd, 1e-4);
        let mut pull = [
            x.mul_add(weights, self.pull[0].get(simd, at)),
            y.mul_add(weights, self.pull[1].get(simd, at)),
        ];
        for (ties, step) in self.ties.iter().zip([1, self.stride]) {
            for (near, tie) in [(at - step, at), (at + step, at + step)] {
                let (near_x, near_y) = (across.get(simd, near), down.get(simd, near));
                let distance = (near_x - x).abs().max((near_y - y).abs());
                let weight = ties.get(simd, tie)
                    / ((distance + SMOOTH_STEP) * distance.mul_add(2.0 / DISAGREEMENT, 1.0));
                pull = [near_x.mul_add(weight, pull[0]), near_y.mul_add(weight, pull[1])];
                weights += weight;
            }
        }
        let [xx, xy, yy] = [
            self.tensor[0].get(simd, at) + weights,
            self.tensor[1].get(simd, at),
            self.tensor[2].get(simd, at) + weights,
        ];
        // Solved for the change, which rounding can only make a little wrong.
        let rest = [pull[0] - xx * x - xy * y, pull[1] - xy * x - yy * y];
        let scale = (xx * yy * 1.0001 - xy * xy).recip();
        [x + (yy * rest[0] - xy * rest[1]) * scale, y + (xx * rest[1] - xy * rest[0]) * scale]
    }
}

pub fn smooth(field: &mut Grid<Estimate>, level: Level) {
    let (system, mut vectors) = System::new(field);
    let (stride, mut next) = (system.stride, vectors.clone());
    dispatch!(level.simd, simd => {
        for _ in 0..REFINEMENTS {
            for at in (stride..(field.rows + 1) * stride).step_by(LANES) {
                for (next, solved) in next.iter_mut().zip(system.solve(simd, &vectors, at)) {
                    solved.store_slice(&mut next.0[at..at + LANES]);
                }
            }
            std::mem::swap(&mut vectors, &mut next);
        }
    });
    for (row, estimates) in field.values.chunks_mut(stride - 1).enumerate() {
        for (at, estimate) in ((row + 1) * stride..).zip(estimates) {
            estimate.node.vector = Vector::new(vectors[0].0[at], vectors[1].0[at]);
        }
    }
}
