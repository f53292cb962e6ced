// SPDX-License-Identifier: MPL-2.0

//! Rounds a tile's codes and packs them into the output.

use fearless_simd::{dispatch, f32x16, i32x16, prelude::*};
use shutter_pixels::macropixel::{self, LANES, MAX_SAMPLES, Macropixel, write_clipped};
use shutter_pixels::{Family, Layout, Level, PlanesMut};

use super::Tile;
use super::light::Channels;
use super::window::STRIDE;

/// `out` starts at the tile's first row.
pub fn write_tile(
    level: Level,
    (layout, macropixel): (&Layout, &Macropixel),
    codes: &mut Channels,
    tile: Tile,
    out: &mut PlanesMut,
) {
    let (width, height) = (
        (layout.width - tile.corner.0).min(tile.side),
        (layout.height - tile.corner.1).min(tile.side),
    );
    // Chroma at an odd edge is that of the pixels that exist.
    for component in codes.iter_mut().filter(|_| (width | height) % 2 == 1) {
        let samples = &mut component.0.0;
        samples.chunks_mut(STRIDE).take(height).for_each(|row| row[width] = row[width - 1]);
        samples.copy_within((height - 1) * STRIDE..height * STRIDE, height * STRIDE);
    }
    dispatch!(level.simd, simd => {
        for x in (0..width).step_by(LANES) {
            write_column(simd, (layout, macropixel), codes, (x, tile.corner.0 + x), height, out);
        }
    });
}

/// Writes 16 pixels of each row, from one column of `codes` on to one of the frame.
#[inline(always)]
fn write_column<S: Simd>(
    simd: S,
    (layout, macropixel): (&Layout, &Macropixel),
    codes: &Channels,
    (column, x): (usize, usize),
    height: usize,
    out: &mut PlanesMut,
) {
    let format = &layout.format;
    let (across, down) = format.macropixel;
    let max = format.max_code() as f32;
    for row in 0..height.div_ceil(down) {
        let samples = samples(simd, layout, codes, column, row * down);
        for line in &macropixel.lines {
            let mut words = i32x16::splat(simd, 0);
            for &(sample, shift) in &line.samples {
                words |=
                    (samples[sample % MAX_SAMPLES] + 0.5).max(0.0).min(max).to_int::<i32x16<S>>()
                        << shift;
            }
            let mut bytes = [0; 4 * LANES];
            match line.bytes {
                1 => macropixel::store::<S, 1>(simd, &mut bytes, 0, words),
                2 => macropixel::store::<S, 2>(simd, &mut bytes, 0, words),
                3 => macropixel::store::<S, 3>(simd, &mut bytes, 0, words),
                _ => macropixel::store::<S, 4>(simd, &mut bytes, 0, words),
            }
            let number = row * format.macropixel_lines(line.plane) + line.row;
            if line.row + row * down >= height {
                continue;
            }
            let (target, at) = (
                out.row(line.plane, number, layout.row_bytes(line.plane)),
                x / across * line.bytes,
            );
            match LANES / across * line.bytes {
                8 => write_first::<8>(target, at, &bytes),
                16 => write_first::<16>(target, at, &bytes),
                32 => write_first::<32>(target, at, &bytes),
                48 => write_first::<48>(target, at, &bytes),
                _ => write_clipped(target, at, &bytes),
            }
        }
    }
}

#[inline(always)]
fn write_first<const N: usize>(row: &mut [u8], at: usize, bytes: &[u8]) {
    if let Some(bytes) = bytes.first_chunk::<N>() {
        write_clipped(row, at, bytes);
    }
}

/// The samples of the macropixels that start in a row, numbered as in [`Macropixel`].
#[inline(always)]
fn samples<S: Simd>(
    simd: S,
    layout: &Layout,
    codes: &Channels,
    column: usize,
    row: usize,
) -> [f32x16<S>; MAX_SAMPLES] {
    let (across, down) = layout.format.macropixel;
    let mut upper = [f32x16::splat(simd, 0.0); 4];
    let mut lower = upper;
    for index in 0..4 {
        upper[index] = codes[index].get(simd, column, row);
        lower[index] = codes[index].get(simd, column, row + down - 1);
    }
    let [first, second, third, spare] = upper;
    match layout.format.family {
        Family::Gray => [first; MAX_SAMPLES],
        Family::Rgb => [first, second, third, spare, spare, spare],
        Family::Yuv if across == 1 => [second, third, first, spare, spare, spare],
        Family::Yuv => {
            let (cb, cr) = (second + lower[1], third + lower[2]);
            let (cb, cr) = (cb.deinterleave(cb), cr.deinterleave(cr));
            let (top, bottom) = (first.deinterleave(first), lower[0].deinterleave(lower[0]));
            [(cb.0 + cb.1) * 0.25, (cr.0 + cr.1) * 0.25, top.0, top.1, bottom.0, bottom.1]
        }
    }
}
