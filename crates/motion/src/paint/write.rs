// SPDX-License-Identifier: MPL-2.0

//! Rounds a cell's codes and packs them into the output.

use fearless_simd::{f32x16, i32x16, prelude::*};
use shutter_pixels::macropixel::{self, LANES, MAX_SAMPLES, Macropixel, write_clipped};
use shutter_pixels::{Family, Layout, PlanesMut};

use super::super::layers::CELL;
use super::encode::Codes;

/// Writes the cell whose corner is at `x` in the frame and at `y` in `out`, a band of its rows.
/// `size` is how much of the cell lies in the frame.
#[inline(always)]
pub fn write_cell<S: Simd>(
    simd: S,
    (layout, macropixel): (&Layout, &Macropixel),
    codes: &mut Codes,
    (x, y): (usize, usize),
    size: (usize, usize),
    out: &mut PlanesMut,
) {
    let format = &layout.format;
    let (across, down) = format.macropixel;
    // Chroma at an odd edge is that of the pixels that exist.
    for component in codes.iter_mut().filter(|_| (size.0 | size.1) % 2 == 1) {
        component
            .iter_mut()
            .filter(|_| size.0 < CELL)
            .for_each(|row| row[size.0] = row[size.0 - 1]);
        component[size.1.min(CELL - 1)] = component[size.1 - 1];
    }
    let max = format.max_code() as f32;
    for row in 0..size.1.div_ceil(down) {
        let samples = samples(simd, layout, codes, row * down);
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
            let number = (y / down + row) * format.macropixel_lines(line.plane) + line.row;
            if line.row + row * down >= size.1 {
                continue;
            }
            let (target, at) = (
                out.row(line.plane, number, layout.row_bytes(line.plane)),
                x / across * line.bytes,
            );
            match CELL / across * line.bytes {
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
    codes: &Codes,
    row: usize,
) -> [f32x16<S>; MAX_SAMPLES] {
    let (across, down) = layout.format.macropixel;
    let mut upper = [f32x16::splat(simd, 0.0); 4];
    let mut lower = upper;
    for index in 0..4 {
        upper[index] = f32x16::load_array(simd, codes[index][row]);
        lower[index] = f32x16::load_array(simd, codes[index][row + down - 1]);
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
