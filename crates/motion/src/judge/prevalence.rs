// SPDX-License-Identifier: MPL-2.0

//! How common each layer's motion is around it, which tells background from foreground.

use crate::field::Field;
use crate::grid::Grid;
use crate::layers::{Cell, Layer};
use crate::tuning::{NOISE, PREVALENCE_REACH, SAME_MOTION, tolerance};
use crate::vector::Vector;

/// The cells that are asked, to each side.
const REACH: usize = 3;

pub fn rate(cells: &mut Grid<Cell>, field: &Field) {
    let largest = |layers: &[Layer]| {
        let largest = layers.iter().max_by(|a, b| a.share.total_cmp(&b.share));
        largest.map_or(Vector::ZERO, |layer| layer.trajectory.vector)
    };
    // A blank area has only taken on the motion of something near it.
    let is_blank = |place| field.nearest(cells.middle(place)).contrast < NOISE / 2.0;
    let main =
        cells.map(|place, layers| if is_blank(place) { Vector::ZERO } else { largest(layers) });
    let step = (main.columns.max(main.rows) as f32 * PREVALENCE_REACH / REACH as f32).ceil();
    let step = step as usize;
    let span = |at: usize, count: usize| {
        (at - (at / step).min(REACH) * step..count.min(at + REACH * step + 1)).step_by(step)
    };
    // Side by side, and the same for a whole row of cells.
    let (mut across, mut down) = (Vec::new(), Vec::new());
    for (row, cells) in cells.values.chunks_mut(main.columns).enumerate() {
        for first in 0..step.min(main.columns) {
            across.clear();
            down.clear();
            for column in (first..main.columns).step_by(step) {
                across.extend(span(row, main.rows).map(|row| main[(column, row)].x));
                down.extend(span(row, main.rows).map(|row| main[(column, row)].y));
            }
            let rows = span(row, main.rows).len();
            for (index, layers) in cells[first..].iter_mut().step_by(step).enumerate() {
                let near = index.saturating_sub(REACH) * rows
                    ..across.len().min((index + REACH + 1) * rows);
                for layer in layers {
                    let vector = layer.trajectory.vector;
                    layer.prevalence =
                        share_alike(vector, &across[near.clone()], &down[near.clone()]);
                }
            }
        }
    }
}

fn share_alike(vector: Vector, across: &[f32], down: &[f32]) -> f32 {
    let mut limit = 2.0 * tolerance(vector);
    // However slow a motion is, what stands still does not share it.
    if vector.size() >= SAME_MOTION {
        limit = limit.min(0.75 * vector.size());
    }
    let is_alike = |(x, y): (&f32, &f32)| {
        u32::from(((x - vector.x).abs() < limit) & ((y - vector.y).abs() < limit))
    };
    across.iter().zip(down).map(is_alike).sum::<u32>() as f32 / across.len() as f32
}
