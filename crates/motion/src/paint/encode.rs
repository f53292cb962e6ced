// SPDX-License-Identifier: MPL-2.0

//! From summed light back to codes, a cell at a time.

use fearless_simd::{dispatch, f32x16, mask32x16, prelude::*};
use shutter_pixels::lookup::{Lookup, with_lookup};
use shutter_pixels::{Family, Matrix, Planes};

use super::super::layers::CELL;
use super::light::{Channels, Converter, Reading, TRANSPARENT};
use super::sheet::{Sprite, deinterleave};

/// Light that is this near a frame's, as a part of it, is that frame's.
const UNCHANGED: f32 = 1e-4;

/// The codes of each component of a cell, not yet rounded.
pub type Codes = [[[f32; CELL]; CELL]; 4];

/// What a cell of the output is made from.
pub struct Exposed<'a> {
    pub colour: &'a Sprite,
    /// In a format that has it.
    pub alpha: Option<&'a Sprite>,
    /// One over the sum of the weights.
    pub scale: f32,
    /// Whether some weights were negative, so that light can be too.
    pub is_signed: bool,
    /// A frame whose codes are kept wherever the light is its own.
    pub anchor: Option<&'a Planes<'a>>,
}

impl Converter {
    #[inline(always)]
    fn encode<S: Simd>(
        &self,
        curves: &impl Lookup<S>,
        mut light: [f32x16<S>; 3],
    ) -> [f32x16<S>; 3] {
        let Matrix { bias, chroma, luma_weights: [kr, kg, kb], inverse, .. } = self.matrix;
        for channel in &mut light {
            let beyond = channel
                .min(0.0)
                .mul_add(self.slopes.0.recip(), (*channel - 1.0).max(0.0) * self.slopes.1.recip());
            *channel = curves.encode(*channel) + beyond;
        }
        let [red, green, blue] = light;
        if self.layout.format.family == Family::Rgb {
            return [
                (red - bias[0]) * inverse[0],
                (green - bias[1]) * inverse[0],
                (blue - bias[2]) * inverse[0],
            ];
        }
        let neutral = (1 << (self.layout.format.depth - 1)) as f32;
        let luma = red.mul_add(kr, green.mul_add(kg, blue * kb));
        [
            (luma - (bias[0] + neutral * chroma[0])) * inverse[0],
            (blue - luma).mul_add(inverse[1], neutral),
            (red - luma).mul_add(inverse[2], neutral),
        ]
    }

    /// The codes of the output's cell whose corner is at `corner`.
    pub fn encode_cell(
        &self,
        exposed: &Exposed,
        corner: (usize, usize),
        linear: bool,
        codes: &mut Codes,
    ) {
        let mut kept = [0; CELL];
        if let Some(anchor) = exposed.anchor {
            let parts =
                [(Some(exposed.colour), Channels::Colour), (exposed.alpha, Channels::Alpha)];
            kept = [u16::MAX; CELL];
            let own = &mut Sprite::default();
            for (sum, channels) in parts {
                if let Some(sum) = sum {
                    self.read(anchor, corner, Reading::plain(linear, channels), own);
                    dispatch!(self.level.simd, simd => keep_unchanged(simd, sum, exposed.scale, own, &mut kept));
                }
            }
        }
        with_lookup!(&self.curves, self.level, simd, curves => {
            self.encode_with(simd, linear.then_some(curves), exposed, corner, &kept, codes);
        });
    }

    #[inline(always)]
    fn encode_with<S: Simd>(
        &self,
        simd: S,
        curves: Option<&impl Lookup<S>>,
        exposed: &Exposed,
        (x, y): (usize, usize),
        kept: &[u16; CELL],
        codes: &mut Codes,
    ) {
        for row in 0..CELL {
            let [red, green, blue, _] = deinterleave(exposed.colour.row(simd, row));
            let mut scale = f32x16::splat(simd, exposed.scale);
            let mut alpha = f32x16::splat(simd, self.layout.format.max_code() as f32);
            if let Some(sum) = exposed.alpha {
                alpha = (deinterleave(sum.row(simd, row))[0] * scale).max(TRANSPARENT / 2.0);
                scale /= alpha;
            }
            let mut light = [red * scale, green * scale, blue * scale];
            if let Some(curves) = curves {
                for channel in &mut light[..if exposed.is_signed { 3 } else { 0 }] {
                    *channel = channel.max(0.0).min(1.0);
                }
                light = self.encode(curves, light);
            }
            let is_kept = mask32x16::from_bitmask(simd, kept[row].into());
            for (index, mut new) in [light[0], light[1], light[2], alpha].into_iter().enumerate() {
                if let Some(anchor) = exposed.anchor.filter(|_| kept[row] != 0) {
                    new =
                        is_kept.select(self.samplers[index].pixels(simd, anchor, x, y + row), new);
                }
                new.store_slice(&mut codes[index][row]);
            }
        }
    }
}

/// Takes out of `kept` the pixels whose mean light is not that of `own`.
#[inline(always)]
fn keep_unchanged<S: Simd>(
    simd: S,
    sum: &Sprite,
    scale: f32,
    own: &Sprite,
    kept: &mut [u16; CELL],
) {
    for (row, kept) in kept.iter_mut().enumerate() {
        let (sum, own) = (deinterleave(sum.row(simd, row)), deinterleave(own.row(simd, row)));
        for channel in 0..3 {
            let change = sum[channel].mul_add(scale, -own[channel]).abs();
            *kept &= change.simd_le(own[channel].abs() * UNCHANGED).to_bitmask() as u16;
        }
    }
}
