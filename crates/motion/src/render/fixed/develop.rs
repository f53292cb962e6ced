// SPDX-License-Identifier: MPL-2.0

//! Turns a tile's sums of light into codes, and packs them into the output.

use fearless_simd::{dispatch, f32x16, i16x16, prelude::*};
use shutter_pixels::PlanesMut;
use shutter_pixels::macropixel::{Ahead, write_clipped};

use super::super::Tile;
use super::super::light::{Channels, Converter};
use super::{FixedCurve, words};

/// Keeps sums of signed weights, times `scale`, between black and white, or as far beyond as a
/// frame's `own` light is.
pub fn clip(
    (converter, curve): (&Converter, &FixedCurve),
    (sums, scale): (&mut Channels, f32),
    own: Option<&Channels>,
    tile: Tile,
) {
    dispatch!(converter.level.simd, simd => {
        for (index, sums) in sums.iter_mut().take(if curve.is_luma_only { 1 } else { 3 }).enumerate() {
            for y in 0..tile.side {
                for x in tile.size().columns() {
                    let own = match own {
                        Some(own) => own[index].get(simd, x, y),
                        None => f32x16::splat(simd, curve.span.0),
                    };
                    let light = sums.get(simd, x, y) * scale;
                    let light = light.max(own.min(curve.span.0)).min(own.max(curve.span.1));
                    sums.set(x, y, light / scale);
                }
            }
        }
    });
}

/// The light is `sums` times `scale`. `out` starts at the tile's first row.
pub fn write_tile(
    (converter, curve): (&Converter, &FixedCurve),
    sums: &Channels,
    scale: f32,
    tile: Tile,
    out: &mut PlanesMut,
) {
    let (layout, curve) = (&converter.layout, *curve);
    let [luma, cb, cr] = layout.format.components;
    let (left, top) = tile.corner;
    let (height, bytes) = ((layout.height - top).min(tile.side), layout.row_bytes(cb.plane));
    dispatch!(converter.level.simd, simd => {
        // Copies, which stay in registers.
        let (curve, scale, sums) = (curve, scale, [&*sums[0], &*sums[1], &*sums[2]]);
        for y in (0..height).step_by(2) {
            for x in tile.size().columns() {
                let mut chroma = [f32x16::splat(simd, 0.0); 2];
                for y in [y, y + 1] {
                    let mut light = [f32x16::splat(simd, scale); 3];
                    for (light, sum) in light.iter_mut().zip(sums) {
                        *light *= sum.get(simd, x, y);
                    }
                    let [grey, blue, red] = curve.encode(light);
                    chroma = [chroma[0] + blue, chroma[1] + red];
                    if y < height {
                        let row = out.row(luma.plane, y, layout.width);
                        Ahead::new(row, left + x).fetch(64);
                        write_clipped(row, left + x, &packed(words(grey + 128.5)));
                    }
                }
                // Eight of Cb and then eight of Cr, by way of 64ths of a code.
                let (blue, red) = (words(chroma[0] * 16.0), words(chroma[1] * 16.0));
                let means = blue.pairwise_widening_add().saturating_narrow(red.pairwise_widening_add());
                let codes = packed((means + (128 * 64 + 32)) >> 6);
                let ([blue, red], []) = codes.as_chunks::<8>() else { continue };
                if cb.step == 1 {
                    write_clipped(out.row(cb.plane, y / 2, bytes), (left + x) / 2, blue);
                    write_clipped(out.row(cr.plane, y / 2, bytes), (left + x) / 2, red);
                } else {
                    let pair = if cb.offset == 0 { [blue, red] } else { [red, blue] };
                    let codes: [u8; 16] = std::array::from_fn(|at| pair[at % 2][at / 2]);
                    write_clipped(out.row(cb.plane, y / 2, bytes), left + x, &codes);
                }
            }
        }
    });
}

#[inline(always)]
fn packed<S: Simd>(codes: i16x16<S>) -> [u8; 16] {
    let (low, high) = codes.max(0).min(255).cast_unsigned().split();
    low.narrow(high).to_array()
}
