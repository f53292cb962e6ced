// SPDX-License-Identifier: MPL-2.0

//! Light in memory: three channels and the coverage of each pixel side by side, so that a vector is
//! four pixels and moving light by a pixel moves all of it.

use std::ops::Range;

use fearless_simd::{f32x16, mask32x16, prelude::*};

use super::super::layers::{CELL, Mask};
use super::stamp::{Aligned, Stamp, Target};
use super::taps::{Tap, Taps};

/// The size of a tile, in pixels.
pub const TILE: (usize, usize) = (256, 64);
/// The floats in a row of a cell.
const CELL_ROW: usize = 4 * CELL;
/// A sheet has room for a cell that hangs over either side.
const STRIDE: usize = 4 * (TILE.0 + 2 * CELL);

/// A row of a cell.
pub type Row<S> = [f32x16<S>; 4];

#[inline(always)]
pub fn interleave<S: Simd>([a, b, c, d]: [f32x16<S>; 4]) -> Row<S> {
    let (even, odd) = (a.interleave(c), b.interleave(d));
    let (left, right) = (even.0.interleave(odd.0), even.1.interleave(odd.1));
    [left.0, left.1, right.0, right.1]
}

#[inline(always)]
pub fn deinterleave<S: Simd>(row: Row<S>) -> [f32x16<S>; 4] {
    let (left, right) = (row[0].deinterleave(row[1]), row[2].deinterleave(row[3]));
    let (even, odd) = (left.0.deinterleave(right.0), left.1.deinterleave(right.1));
    [even.0, odd.0, even.1, odd.1]
}

/// Each pixel's coverage, in all four of its lanes.
#[inline(always)]
pub fn coverage<S: Simd>(pixels: f32x16<S>) -> f32x16<S> {
    pixels.swizzle_dyn_within_blocks(fearless_simd::u8x64::from_fn(pixels.simd, |at| {
        12 + at as u8 % 4
    }))
}

#[inline(always)]
fn load_row<S: Simd>(simd: S, floats: &[f32]) -> Row<S> {
    let (parts, _) = floats[..CELL_ROW].as_chunks::<16>();
    [
        f32x16::load_array(simd, parts[0]),
        f32x16::load_array(simd, parts[1]),
        f32x16::load_array(simd, parts[2]),
        f32x16::load_array(simd, parts[3]),
    ]
}

/// `weight` for each pixel of a row that is in `bits`, and 0 for the others.
#[inline(always)]
fn weigh<S: Simd>(simd: S, bits: u16, weight: f32) -> f32x16<S> {
    mask32x16::from_bitmask(simd, bits.into())
        .select(f32x16::splat(simd, weight), f32x16::splat(simd, 0.0))
}

/// A part of a cell.
pub struct Cutout {
    pub pixels: Mask,
    /// Where its outline fades over a pixel, so that a speck or a crack that should not be there
    /// hardly shows.
    pub soft: Mask,
}

/// The light of a cell, and the spare row that a [`Stamp`] needs.
#[derive(Debug, Clone, Copy)]
#[repr(align(64))]
pub struct Sprite(pub [[f32; CELL_ROW]; CELL + 1]);

impl Default for Sprite {
    fn default() -> Self {
        Self([[0.0; CELL_ROW]; CELL + 1])
    }
}

impl Sprite {
    #[inline(always)]
    pub fn row<S: Simd>(&self, simd: S, row: usize) -> Row<S> {
        load_row(simd, &self.0[row])
    }

    #[inline(always)]
    pub fn set_row<S: Simd>(&mut self, row: usize, pixels: Row<S>) {
        for (pixels, floats) in pixels.into_iter().zip(self.0[row].chunks_exact_mut(16)) {
            pixels.store_slice(floats);
        }
    }

    /// Becomes a part of `whole`, with nothing elsewhere.
    #[inline(always)]
    pub fn cut_from<S: Simd>(&mut self, simd: S, whole: &Self, cutout: &Cutout) {
        let mut rows = [f32x16::splat(simd, 0.0); CELL];
        for (weights, bits) in rows.iter_mut().zip(cutout.pixels.0) {
            let (left, right) = (bits << 1 | bits & 1, bits >> 1 | bits & 1 << (CELL - 1));
            *weights = weigh(simd, left, 0.25) + weigh(simd, bits, 0.5) + weigh(simd, right, 0.25);
        }
        for row in 0..CELL {
            let soft = rows[row]
                .mul_add(0.5, (rows[row.saturating_sub(1)] + rows[(row + 1).min(CELL - 1)]) * 0.25);
            let is_soft = mask32x16::from_bitmask(simd, cutout.soft.0[row].into());
            let weights = is_soft.select(soft, weigh(simd, cutout.pixels.0[row], 1.0));
            let mut pixels = whole.row(simd, row);
            for (pixels, weights) in pixels.iter_mut().zip(interleave([weights; 4])) {
                *pixels *= weights;
            }
            self.set_row(row, pixels);
        }
    }

    /// A square of it, from the pixel `x`, `y`.
    #[inline(always)]
    pub fn stamp(&self, (x, y): (usize, usize), side: usize) -> Stamp<'_> {
        Stamp {
            floats: &self.0.as_flattened()[y * CELL_ROW + 4 * x..],
            stride: CELL_ROW,
            size: (side, side),
        }
    }
}

/// The light that lands on a tile.
#[derive(Debug)]
pub struct Sheet {
    floats: Aligned,
    /// By row of cells, the columns of cells that hold anything. The lowest bit is the left margin.
    used: [u32; TILE.1 / CELL],
}

impl Default for Sheet {
    fn default() -> Self {
        Self { floats: Aligned::new(STRIDE * (TILE.1 + 1)), used: Default::default() }
    }
}

impl Sheet {
    /// Adds a stamp once for each tap. Without a tap's offset its corner would land at `to`.
    #[inline(always)]
    pub fn splat<S: Simd>(&mut self, simd: S, stamp: &Stamp, to: (i32, i32), taps: &Taps) {
        let mut target = Target { floats: self.floats.get(), stride: STRIDE, rows: TILE.1 };
        let (mut columns, mut rows) = (0..0, 0..0);
        for &Tap { offset, weights } in &taps.0 {
            let (left, top) = (to.0 + offset.0 + CELL as i32, to.1 + offset.1);
            let Some((across, down)) = target.add(simd, stamp, (left, top), weights) else {
                continue;
            };
            (columns, rows) = (joined(columns, across), joined(rows, down));
        }
        if !rows.is_empty() {
            let cells = (2 << ((columns.end - 1) / CELL)) - (1 << (columns.start / CELL));
            self.used[rows.start / CELL..=(rows.end - 1) / CELL]
                .iter_mut()
                .for_each(|used| *used |= cells);
        }
    }

    /// Whether a cell of the tile holds anything.
    #[inline(always)]
    pub fn holds(&self, (column, row): (usize, usize)) -> bool {
        self.used[row] >> (column + 1) & 1 != 0
    }

    /// Takes a row of a cell out.
    #[inline(always)]
    pub fn take_row<S: Simd>(
        &mut self,
        simd: S,
        (column, row): (usize, usize),
        line: usize,
    ) -> Row<S> {
        let floats = &mut self.floats.get()
            [(row * CELL + line) * STRIDE + (column + 1) * CELL_ROW..][..CELL_ROW];
        let pixels = load_row(simd, floats);
        floats.fill(0.0);
        pixels
    }

    /// Empties what is left once the first `columns` by `rows` cells have been taken out.
    #[inline(always)]
    pub fn clear_rest(&mut self, columns: usize, rows: usize) {
        for (number, (used, lines)) in
            self.used.iter_mut().zip(self.floats.get().chunks_exact_mut(CELL * STRIDE)).enumerate()
        {
            let taken = if number < rows { ((1 << columns) - 1) << 1 } else { 0 };
            let left = std::mem::take(used) & !taken;
            for column in (0..STRIDE / CELL_ROW).filter(|column| left >> column & 1 != 0) {
                lines
                    .chunks_exact_mut(STRIDE)
                    .for_each(|line| line[column * CELL_ROW..][..CELL_ROW].fill(0.0));
            }
        }
    }
}

/// The least range that holds both. The first may be empty.
#[inline(always)]
fn joined(first: Range<usize>, second: Range<usize>) -> Range<usize> {
    if first.is_empty() { second } else { first.start.min(second.start)..first.end.max(second.end) }
}
