// SPDX-License-Identifier: MPL-2.0

//! From codes to light and back. In the signal domain, codes stand in for light.

use fearless_simd::{f32x16, prelude::*};
use shutter_pixels::lookup::{Curves, Lookup, with_lookup};
use shutter_pixels::{Colour, Family, Layout, Level, Matrix};

use super::fixed::FixedCurve;
use super::visibility::Visibility;
use super::window::{Size, Window};
use crate::sampler::Sampler;
use crate::tuning::OVERSHOOT;

/// The alpha that a transparent pixel weighs, so that one which is always so keeps its colour.
pub const TRANSPARENT: f32 = 1.0 / (1 << 20) as f32;

/// Y, Cb and Cr, or R, G and B, each in its own samples; or the light of each pixel, times its alpha.
/// Then alpha, if the format has it.
pub type Channels = [Window; 4];

pub struct Converter {
    pub layout: Layout,
    pub level: Level,
    pub samplers: [Sampler; 4],
    curves: Curves,
    matrix: Matrix,
    fixed: Option<FixedCurve>,
    /// Outside 0 to 1 the curve goes on in straight lines of these slopes, so nothing is clipped.
    slopes: (f32, f32),
    /// The most that a filter may ring, in codes.
    pub overshoot: f32,
}

/// How two warped frames are mixed.
pub struct Mix<'a> {
    pub codes: &'a [Channels; 2],
    /// Without them, the later frame's share is `time`, and the coverage 1.
    pub masks: Option<&'a Visibility>,
    pub time: f32,
    /// The later frame's brightness over the earlier's.
    pub gain: f32,
    pub linear: bool,
    /// Whether each frame is turned to light before the mix. Where both show one thing, that makes
    /// no difference.
    pub exact: bool,
}

impl Converter {
    pub fn new(layout: &Layout, colour: Colour, level: Level, is_luma_only: bool) -> Self {
        let (curves, span) = Curves::new(colour.curve, layout.format.depth, level);
        let (curve, scale) = (colour.curve, f64::from(span.1 - span.0));
        let slope = |from: f64, to: f64| {
            ((curve.decode(to) - curve.decode(from)) / (to - from) / scale) as f32
        };
        let overshoot = curve.encode(curve.decode(0.7) * (1.0 + f64::from(OVERSHOOT))) - 0.7;
        Self {
            layout: *layout,
            level,
            samplers: Sampler::all(layout),
            curves,
            matrix: Matrix::new(layout, colour, span),
            fixed: FixedCurve::new(&layout.format, colour, is_luma_only),
            slopes: (slope(0.0, 0.08), slope(0.99, 1.0)),
            overshoot: overshoot as f32 * layout.format.max_code() as f32,
        }
    }

    /// The curve, if the frames are warped in fixed point.
    pub fn fixed(&self, linear: bool) -> Option<&FixedCurve> {
        self.fixed.as_ref().filter(|_| linear)
    }

    pub fn channels(&self) -> usize {
        3 + usize::from(self.layout.format.alpha)
    }

    pub fn is_rgb(&self) -> bool {
        self.layout.format.family == Family::Rgb
    }

    /// The codes that cover 16 pixels.
    #[inline(always)]
    fn pixels<S: Simd>(&self, simd: S, codes: &Channels, x: usize, y: usize) -> [f32x16<S>; 3] {
        let (across, down) = self.layout.format.macropixel;
        let (x_shared, y_shared) = (x >> (across - 1), y >> (down - 1));
        let (second, third) =
            (codes[1].get(simd, x_shared, y_shared), codes[2].get(simd, x_shared, y_shared));
        if across == 1 {
            [codes[0].get(simd, x, y), second, third]
        } else {
            [codes[0].get(simd, x, y), second.zip_low(second), third.zip_low(third)]
        }
    }

    pub fn mix(&self, mix: &Mix, size: Size, out: &mut Channels) {
        // Most windows are of this kind, which gets a loop without the choices.
        let is_simple =
            mix.linear && !mix.exact && mix.masks.is_none() && !self.layout.format.alpha;
        with_lookup!(&self.curves, self.level, simd, curves => if is_simple {
            self.mix_simply(simd, curves, mix, size, out);
        } else {
            for y in 0..size.height {
                for x in size.columns() {
                    self.mix_pixels(simd, mix.linear.then_some(curves), mix, (x, y), out);
                }
            }
        });
    }

    #[inline(always)]
    fn mix_simply<S: Simd>(
        &self,
        simd: S,
        curves: &impl Lookup<S>,
        mix: &Mix,
        size: Size,
        out: &mut Channels,
    ) {
        for y in 0..size.height {
            for x in size.columns() {
                let frames = [
                    self.pixels(simd, &mix.codes[0], x, y),
                    self.pixels(simd, &mix.codes[1], x, y),
                ];
                let light = self.decode(curves, between(frames, f32x16::splat(simd, mix.time)));
                for (out, light) in out.iter_mut().zip(light) {
                    out.set(x, y, light);
                }
            }
        }
    }

    #[inline(always)]
    fn mix_pixels<S: Simd>(
        &self,
        simd: S,
        curves: Option<&impl Lookup<S>>,
        mix: &Mix,
        (x, y): (usize, usize),
        out: &mut Channels,
    ) {
        let mut later = match mix.masks {
            Some(masks) => masks.later.get(simd, x, y),
            None => f32x16::splat(simd, mix.time),
        };
        let mut frames =
            [self.pixels(simd, &mix.codes[0], x, y), self.pixels(simd, &mix.codes[1], x, y)];
        if mix.gain != 1.0 && mix.masks.is_some() {
            // What one frame alone shows is made as bright as the mix of both.
            let change = mix.gain - 1.0;
            let gain = later.mul_add(change, 1.0).recip() * (1.0 + mix.time * change);
            for frame in &mut frames {
                for channel in &mut frame[..if self.is_rgb() { 3 } else { 1 }] {
                    *channel *= gain;
                }
            }
        }
        let mut weight = match mix.masks {
            Some(masks) => masks.coverage.get(simd, x, y),
            None => f32x16::splat(simd, 1.0),
        };
        if self.layout.format.alpha {
            let first = mix.codes[0][3].get(simd, x, y).max(TRANSPARENT) * (-later + 1.0);
            let second = mix.codes[1][3].get(simd, x, y).max(TRANSPARENT) * later;
            later = second / (first + second);
            weight *= first + second;
            out[3].set(x, y, weight);
        }
        let light = match curves {
            Some(curves) if mix.exact => {
                between([self.decode(curves, frames[0]), self.decode(curves, frames[1])], later)
            }
            Some(curves) => self.decode(curves, between(frames, later)),
            None => between(frames, later),
        };
        for (out, light) in out.iter_mut().zip(light) {
            out.set(x, y, light * weight);
        }
    }

    #[inline(always)]
    fn decode<S: Simd>(
        &self,
        curves: &impl Lookup<S>,
        [first, second, third]: [f32x16<S>; 3],
    ) -> [f32x16<S>; 3] {
        let (matrix, is_rgb) = (&self.matrix, self.is_rgb());
        let [red, green, blue] = matrix
            .colour(is_rgb, if is_rgb { [first, second, third] } else { [second, third, first] });
        let luma_gain = if is_rgb { 0.0 } else { matrix.gain };
        [
            self.light(curves, first.mul_add(luma_gain, red)),
            self.light(curves, first.mul_add(luma_gain, green)),
            self.light(curves, first.mul_add(luma_gain, blue)),
        ]
    }

    #[inline(always)]
    fn light<S: Simd>(&self, curves: &impl Lookup<S>, signal: f32x16<S>) -> f32x16<S> {
        let inside = signal.max(self.matrix.span.0).min(self.matrix.span.1);
        let beyond = signal - inside;
        beyond
            .min(0.0)
            .mul_add(self.slopes.0, beyond.max(0.0).mul_add(self.slopes.1, curves.decode(inside)))
    }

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

    /// Turns sums of light, times `scale`, into codes for each pixel that are not yet rounded.
    /// Only if the weights were `signed` is the light clipped.
    pub fn develop(&self, sums: &mut Channels, size: Size, scale: f32, linear: bool, signed: bool) {
        with_lookup!(&self.curves, self.level, simd, curves => {
            for y in 0..size.height {
                for x in size.columns() {
                    let mut scale = f32x16::splat(simd, scale);
                    let mut alpha = f32x16::splat(simd, self.layout.format.max_code() as f32);
                    if self.layout.format.alpha {
                        alpha = (sums[3].get(simd, x, y) * scale).max(TRANSPARENT / 2.0);
                        scale /= alpha;
                    }
                    let mut light = [scale; 3];
                    for (light, sum) in light.iter_mut().zip(sums.iter()) {
                        *light *= sum.get(simd, x, y);
                        if linear && signed {
                            *light = light.max(0.0).min(1.0);
                        }
                    }
                    let codes = if linear { self.encode(curves, light) } else { light };
                    for (out, codes) in sums.iter_mut().zip([codes[0], codes[1], codes[2], alpha]) {
                        out.set(x, y, codes);
                    }
                }
            }
        });
    }
}

#[inline(always)]
fn between<S: Simd>([mut first, second]: [[f32x16<S>; 3]; 2], share: f32x16<S>) -> [f32x16<S>; 3] {
    for (first, second) in first.iter_mut().zip(second) {
        *first = (second - *first).mul_add(share, *first);
    }
    first
}
