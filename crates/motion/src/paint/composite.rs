// SPDX-License-Identifier: MPL-2.0

//! Lays what was drawn at several depths over each other, by how much of the time each covers a
//! pixel.

use fearless_simd::{f32x16, prelude::*};

use super::super::layers::CELL;
use super::sheet::{Sheet, Sprite, coverage};

/// How many times its own coverage the back may fill.
const BACK_GAIN: f32 = 6.0;
/// The coverage under which a pixel is made up with the cross-fade.
const HOLE: f32 = 0.02;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Depth {
    /// What stands still while the background moves, as lettering does.
    Overlay,
    /// What moves against its surroundings.
    Front,
    /// The rest of what both frames show.
    Middle,
    /// What only one frame shows.
    Back,
}

/// A share of each float of a sprite.
pub type Shares = [[[f32; 16]; 4]; CELL];

#[derive(Default)]
pub struct Sheets([Sheet; 4]);

impl Sheets {
    #[inline(always)]
    pub fn at(&mut self, depth: Depth) -> &mut Sheet {
        &mut self.0[depth as usize]
    }

    /// Empties what is left once the first `columns` by `rows` cells have been laid.
    #[inline(always)]
    pub fn clear_rest(&mut self, columns: usize, rows: usize) {
        for sheet in &mut self.0 {
            sheet.clear_rest(columns, rows);
        }
    }

    /// Adds one cell of the sheets to `sum`, as far as it is covered and trusted, and leaves in
    /// `missing` the share of each pixel that is not. Tells whether there is any. `trust` is that
    /// at the cell's corners.
    #[inline(always)]
    pub fn lay_cell<S: Simd>(
        &mut self,
        simd: S,
        cell: (usize, usize),
        trust: [f32; 4],
        weight: f32,
        sum: &mut Sprite,
        missing: &mut Shares,
    ) -> bool {
        let zero = f32x16::splat(simd, 0.0);
        let columns = f32x16::from_fn(simd, |lane| ((lane / 4) as f32 + 0.5) / CELL as f32);
        let mut most_missing = zero;
        for (line, missing) in missing.iter_mut().enumerate() {
            let (mut light, mut covered) = ([zero; 4], [zero; 4]);
            for (depth, sheet) in self.0.iter_mut().enumerate() {
                if !sheet.holds(cell) {
                    continue;
                }
                for (part, pixels) in sheet.take_row(simd, cell, line).into_iter().enumerate() {
                    // What only one frame shows is all that there is, so a little of it goes far.
                    let gain = if depth == Depth::Back as usize { BACK_GAIN } else { 1.0 };
                    let own = coverage(pixels).max(1e-12);
                    let taken = (own * gain).min(-covered[part] + 1.0).max(0.0);
                    light[part] = pixels.mul_add(taken / own, light[part]);
                    covered[part] += taken;
                }
            }
            let down = (line as f32 + 0.5) / CELL as f32;
            let (left, right) =
                (trust[0] + (trust[2] - trust[0]) * down, trust[1] + (trust[3] - trust[1]) * down);
            let mut sums = sum.row(simd, line);
            for part in 0..4 {
                let trust = (columns + part as f32 / 4.0).mul_add(right - left, left);
                let scale = trust / covered[part].max(HOLE);
                sums[part] = light[part].mul_add(scale * weight, sums[part]);
                let rest = -(covered[part] * scale) + 1.0;
                most_missing = most_missing.max(rest);
                rest.store_array(&mut missing[part]);
            }
            sum.set_row(line, sums);
        }
        most_missing.reduce_max() > 1e-5
    }
}
