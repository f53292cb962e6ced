// SPDX-License-Identifier: MPL-2.0

//! Keeps the bits of what does not change.

use std::ops::Range;

use fearless_simd::{dispatch, f32x16, prelude::*};
use shutter_pixels::{Layout, Planes, PlanesMut};

use super::Tile;
use super::light::{Channels, Converter};
use super::window::Window;

/// Light that is this near a frame's, as a part of it, is that frame's.
const UNCHANGED: f32 = 1e-4;

/// Which tiles of a band are the same in all of some frames. `first` is its first tile.
pub fn unchanged_tiles(layout: &Layout, frames: &[&Planes], first: Tile) -> Vec<bool> {
    let mut unchanged = vec![true; layout.width.div_ceil(first.side)];
    for plane in 0..layout.format.planes() {
        let (rows, bytes) = (rows_of(layout, plane, first), bytes_of(layout, plane, first).len());
        for (row, other) in rows.flat_map(|row| frames[1..].iter().map(move |other| (row, other))) {
            let [own, other] =
                [frames[0], other].map(|frame| frame.row(plane, row, layout.row_bytes(plane)));
            if !unchanged.contains(&true) {
                return unchanged;
            } else if own != other {
                let parts = own.chunks(bytes).zip(other.chunks(bytes));
                unchanged
                    .iter_mut()
                    .zip(parts)
                    .for_each(|(unchanged, (own, other))| *unchanged = *unchanged && own == other);
            }
        }
    }
    unchanged
}

pub fn rows_of(layout: &Layout, plane: usize, tile: Tile) -> Range<usize> {
    let format = &layout.format;
    let row = |y: usize| {
        (y / format.macropixel.1 * format.macropixel_lines(plane)).min(layout.rows(plane))
    };
    row(tile.corner.1)..row(tile.corner.1 + tile.side)
}

fn bytes_of(layout: &Layout, plane: usize, tile: Tile) -> Range<usize> {
    let format = &layout.format;
    let byte = |x: usize| {
        (x / format.macropixel.0 * format.macropixel_bytes(plane)).min(layout.row_bytes(plane))
    };
    byte(tile.corner.0)..byte(tile.corner.0 + tile.side)
}

/// `out` starts at the tile's first row.
pub fn copy(layout: &Layout, frame: &Planes, tile: Tile, out: &mut PlanesMut) {
    for plane in 0..layout.format.planes() {
        let (bytes, size) = (bytes_of(layout, plane, tile), layout.row_bytes(plane));
        for (index, row) in rows_of(layout, plane, tile).enumerate() {
            out.row(plane, index, size)[bytes.clone()]
                .copy_from_slice(&frame.row(plane, row, size)[bytes.clone()]);
        }
    }
}

/// Marks with 1 the pixels whose sum of light, times `scale`, is `own`, and the others with 0.
pub fn find_unchanged(
    converter: &Converter,
    tile: Tile,
    sums: &Channels,
    scale: f32,
    own: &Channels,
    marks: &mut Window,
) {
    dispatch!(converter.level.simd, simd => {
        let (zero, one) = (f32x16::splat(simd, 0.0), f32x16::splat(simd, 1.0));
        for y in 0..tile.side {
            for x in tile.size().columns() {
                let mut mark = one;
                for (sum, own) in sums[..converter.channels()].iter().zip(own) {
                    let own = own.get(simd, x, y);
                    let change = sum.get(simd, x, y).mul_sub(scale, own).abs();
                    mark = change.simd_le(own.abs() * UNCHANGED).select(mark, zero);
                }
                marks.set(x, y, mark);
            }
        }
    });
}

/// Gives the marked pixels the codes that they have in a frame.
pub fn restore(
    converter: &Converter,
    tile: Tile,
    frame: &Planes,
    marks: &Window,
    codes: &mut Channels,
) {
    let components = 3 + usize::from(converter.layout.format.spare().is_some());
    dispatch!(converter.level.simd, simd => {
        for y in 0..tile.side {
            for x in tile.size().columns() {
                let is_marked = marks.get(simd, x, y).simd_gt(0.0);
                for (codes, sampler) in codes[..components].iter_mut().zip(&converter.samplers) {
                    if is_marked.any_true() {
                        let own = sampler.pixels(simd, frame, tile.corner.0 + x, tile.corner.1 + y);
                        let restored = is_marked.select(own, codes.get(simd, x, y));
                        codes.set(x, y, restored);
                    }
                }
            }
        }
    });
}
