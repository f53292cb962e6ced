// SPDX-License-Identifier: MPL-2.0

//! Where so many motions meet that their layers would lie like specks on each other.

use super::super::trust::rising;
use super::{Cells, Layer};

/// The mean counts of layers in a cell and the eight around it between which disorder rises from 0
/// to 1. The edge of one thing, with two layers in a row of cells, is at the lower.
const CROWDED: (f32, f32) = (1.4, 3.0);

/// From 0 to 1.
#[inline(always)]
pub fn disorder(cells: &Cells<Layer>, (column, row): (usize, usize)) -> f32 {
    let around = |at: usize, count: usize| [at.saturating_sub(1), at, (at + 1).min(count - 1)];
    let mut layers = 0;
    for row in around(row, cells.rows()) {
        for column in around(column, cells.columns) {
            layers += cells.at((column, row)).len();
        }
    }
    rising(layers as f32 / 9.0, CROWDED)
}
