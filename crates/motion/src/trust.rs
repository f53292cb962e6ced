// SPDX-License-Identifier: MPL-2.0

//! How far the motion that was found can be believed, from place to place.

use super::layers::CELL;
use super::search::{Block, Field};
use super::vector::Vector;

/// The shares of matched detail between which trust rises from none to full: around a place, and in
/// the whole frame.
const NEARBY: (f32, f32) = (0.2, 0.6);
const OVERALL: (f32, f32) = (0.25, 0.45);

/// From 0, for a cross-fade, to 1.
#[derive(Debug)]
pub struct Trust {
    /// At the corners of cells, row by row.
    corners: Vec<f32>,
    columns: usize,
    pub mean: f32,
}

/// A smooth step from 0 to 1.
pub fn rising(share: f32, (from, to): (f32, f32)) -> f32 {
    let part = ((share - from) / (to - from)).clamp(0.0, 1.0);
    part * part * (3.0 - 2.0 * part)
}

fn is_found(block: &Block, field: &Field) -> bool {
    block.confirmed && block.is_alike(field.noise)
        || block.other.is_some() && block.striking.is_some()
}

impl Trust {
    /// `fields` are at `1 / scale` of the full `size`.
    pub fn new(fields: [&Field; 2], scale: usize, size: (usize, usize)) -> Self {
        let (columns, rows) = (fields[0].columns, fields[0].rows);
        // What is covered in one frame, or leaves it, is matched in the other, so either will do.
        let votes = |index: usize| {
            let [a, b] = fields.map(|field| &field.blocks[index]);
            // Something plain counts too if neither frame finds it in the other.
            let detail = a.variance.max(b.variance).max(a.cost.min(b.cost));
            let say = detail / (detail + 30.0);
            let is_matched = is_found(a, fields[0]) || is_found(b, fields[1]);
            [if is_matched { say } else { 0.0 }, say]
        };
        let votes: Vec<_> = (0..columns * rows).map(votes).collect();
        let total = votes.iter().fold([0.0; 2], |sum, vote| [sum[0] + vote[0], sum[1] + vote[1]]);
        // Where there is no detail, moving does no harm.
        let share = |[matched, all]: [f32; 2], doubt: f32| (matched + doubt) / (all + doubt);
        let overall = rising(share(total, 0.002 * votes.len() as f32), OVERALL);
        let nearby = fields[0].summed_nearby(&votes);
        let values: Vec<_> =
            nearby.into_iter().map(|sum| overall * rising(share(sum, 2.0), NEARBY)).collect();
        let mean = values.iter().map(|&value| f64::from(value)).sum::<f64>() / values.len() as f64;
        let (across, down) = (size.0.div_ceil(CELL) + 1, size.1.div_ceil(CELL) + 1);
        let at_corner = |index: usize| {
            let place = Vector::new((index % across) as f32, (index / across) as f32)
                * (CELL as f32 / scale as f32);
            let around = fields[0].around(place);
            1.0 - around
                .iter()
                .map(|&((column, row), share)| share * (1.0 - values[row * columns + column]))
                .sum::<f32>()
        };
        let corners = if mean == 1.0 || mean == 0.0 {
            vec![mean as f32; across * down]
        } else {
            (0..across * down).map(at_corner).collect()
        };
        Self { corners, columns: across, mean: mean as f32 }
    }

    /// At a cell's top left, top right, bottom left and bottom right.
    #[inline(always)]
    pub fn at_corners(&self, (column, row): (usize, usize)) -> [f32; 4] {
        let corners = &self.corners[row * self.columns + column..];
        [corners[0], corners[1], corners[self.columns], corners[self.columns + 1]]
    }
}
