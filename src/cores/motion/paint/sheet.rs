//! Light in memory: three channels and the coverage of each pixel side by side, so that a vector is
//! four pixels and moving light by a pixel moves all of it.

use fearless_simd::{f32x16, mask32x16, prelude::*};

use super::super::layers::{CELL, Mask};
use super::taps::Taps;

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

/// The light of a cell.
#[derive(Debug, Clone, Copy)]
#[repr(align(64))]
pub struct Sprite(pub [[f32; CELL_ROW]; CELL]);

impl Default for Sprite {
    fn default() -> Self {
        Self([[0.0; CELL_ROW]; CELL])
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

    /// Becomes the pixels of `whole` that are in `mask`, with nothing elsewhere.
    #[inline(always)]
    pub fn cut_from<S: Simd>(&mut self, simd: S, whole: &Self, mask: &Mask) {
        /// The lanes of each set of four pixels.
        const LANES: [u16; 16] = [
            0x0000, 0x000f, 0x00f0, 0x00ff, 0x0f00, 0x0f0f, 0x0ff0, 0x0fff, 0xf000, 0xf00f, 0xf0f0,
            0xf0ff, 0xff00, 0xff0f, 0xfff0, 0xffff,
        ];
        for (row, bits) in mask.0.into_iter().enumerate() {
            let mut pixels = whole.row(simd, row);
            for (part, pixels) in pixels.iter_mut().enumerate() {
                let lanes = LANES[usize::from(bits >> (4 * part) & 15)];
                *pixels = mask32x16::from_bitmask(simd, lanes.into())
                    .select(*pixels, f32x16::splat(simd, 0.0));
            }
            self.set_row(row, pixels);
        }
    }
}

#[derive(Debug, Clone, Copy)]
#[repr(align(64))]
struct SheetRow([f32; STRIDE]);

/// The light that lands on a tile.
#[derive(Debug)]
pub struct Sheet {
    rows: Vec<SheetRow>,
    /// By row of cells, the columns of cells that hold anything. The lowest bit is the left margin.
    used: [u32; TILE.1 / CELL],
}

impl Default for Sheet {
    fn default() -> Self {
        Self { rows: vec![SheetRow([0.0; STRIDE]); TILE.1], used: Default::default() }
    }
}

impl Sheet {
    /// Adds a square of a sprite once for each tap. The square is `VECTORS` vectors wide and starts
    /// at pixel `from` of the sprite, which would land at `to` without a tap's offset.
    #[inline(always)]
    pub fn splat<S: Simd, const VECTORS: usize>(
        &mut self,
        simd: S,
        sprite: &Sprite,
        from: (usize, usize),
        to: (i32, i32),
        taps: &Taps,
    ) {
        let side = 4 * VECTORS as i32;
        let source = &sprite.0[from.1..from.1 + 4 * VECTORS];
        for (offset, weights) in taps.columns() {
            let (left, top) = (to.0 + offset.0, to.1 + offset.1);
            let rows = top.max(0)..(top + side + weights.len() as i32 - 1).min(TILE.1 as i32);
            if left <= -side || left >= TILE.0 as i32 || rows.is_empty() {
                continue;
            }
            let left = (left + CELL as i32) as usize;
            let columns = 1 << (left / CELL) | 1 << ((left + 4 * VECTORS - 1) / CELL);
            for used in &mut self.used[rows.start as usize / CELL..=(rows.end as usize - 1) / CELL]
            {
                *used |= columns;
            }
            for y in rows {
                let (target, _) =
                    self.rows[y as usize].0[4 * left..][..16 * VECTORS].as_chunks_mut::<16>();
                let mut sums = [f32x16::splat(simd, 0.0); VECTORS];
                for (sum, target) in sums.iter_mut().zip(target.iter()) {
                    *sum = f32x16::load_array_ref(simd, target);
                }
                let row = (y - top) as usize;
                for tap in (row + 1).saturating_sub(4 * VECTORS)..weights.len().min(row + 1) {
                    let (source, _) =
                        source[row - tap][4 * from.0..][..16 * VECTORS].as_chunks::<16>();
                    for (sum, source) in sums.iter_mut().zip(source) {
                        *sum = f32x16::load_array_ref(simd, source).mul_add(weights[tap], *sum);
                    }
                }
                for (sum, target) in sums.into_iter().zip(target) {
                    sum.store_array(target);
                }
            }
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
        let floats = &mut self.rows[row * CELL + line].0[(column + 1) * CELL_ROW..][..CELL_ROW];
        let pixels = load_row(simd, floats);
        floats.fill(0.0);
        pixels
    }

    /// Empties what is left once the first `columns` by `rows` cells have been taken out.
    #[inline(always)]
    pub fn clear_rest(&mut self, columns: usize, rows: usize) {
        for (number, (used, lines)) in
            self.used.iter_mut().zip(self.rows.chunks_exact_mut(CELL)).enumerate()
        {
            let taken = if number < rows { ((1 << columns) - 1) << 1 } else { 0 };
            let left = std::mem::take(used) & !taken;
            for column in (0..STRIDE / CELL_ROW).filter(|column| left >> column & 1 != 0) {
                lines.iter_mut().for_each(|line| line.0[column * CELL_ROW..][..CELL_ROW].fill(0.0));
            }
        }
    }
}
