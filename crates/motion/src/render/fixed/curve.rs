// SPDX-License-Identifier: MPL-2.0

//! A colour's matrix and curve in 16-bit fixed point.
//!
//! Light is a line in the signal, plus the square of its excess over a knee. That is within two
//! codes of a camera's curve, and is undone exactly, so its error shows only in part of a mean of
//! tones that are far apart. It goes on beyond black and white, and nothing is clipped.

use fearless_simd::{f32x16, i16x16, prelude::*};
use shutter_pixels::fixed_point::product;
use shutter_pixels::{Colour, Curve, Family, Format};

use super::{CODE, ONE};

/// A signal of 1. The light of any 8-bit codes then fits in a lane.
const SIGNAL: f64 = 15_000.0;
/// The knee that fits BT.709 best.
const KNEE: f64 = 0.1;
/// The most that this curve may differ from the real one, as a part of the signal's range.
const TOLERANCE: f64 = 2.0 / 219.0;

/// Signal and light are both counted from the knee.
#[derive(Debug, Clone, Copy)]
pub struct FixedCurve {
    /// Whether the channels are the light of luma, Cb and Cr, in place of that of R, G and B.
    pub is_luma_only: bool,
    /// The signal for a luma of 128, and for each step from there.
    bias: i16,
    gain: i16,
    /// Red for Cr, green for Cb, green for Cr and blue for Cb.
    chroma: [i16; 4],
    line: i16,
    /// The light of black and of white, in parts of [`ONE`].
    pub span: (f32, f32),
    luma_weights: [f32; 3],
    /// Codes of luma for a unit of Y, of Cb for one of B - Y, and of Cr for one of R - Y.
    inverse: [f32; 3],
}

impl FixedCurve {
    /// `None` for the frames that it does not serve.
    pub fn new(format: &Format, colour: Colour, is_luma_only: bool) -> Option<Self> {
        let Curve::Toe { slope, .. } = colour.curve else { return None };
        let square = (1.0 - slope.recip()) / (1.0 - KNEE).powi(2);
        let light = |signal: f64| signal / slope + square * (signal - KNEE).max(0.0).powi(2);
        let is_near = |step: u8| {
            let signal = f64::from(step) / 50.0;
            (colour.curve.encode(light(signal)) - signal).abs() <= TOLERANCE
        };
        let (one, (black, luma_codes, chroma_codes)) = (f64::from(ONE), colour.range(8));
        let (kr, kb) = colour.kr_kb;
        let kg = 1.0 - kr - kb;
        let [red, blue] = [kr, kb].map(|k| 2.0 * (1.0 - k) * SIGNAL / chroma_codes);
        let is_served =
            format.family == Family::Yuv && (format.depth, format.macropixel) == (8, (2, 2));
        if !is_served || !(0..=50).all(is_near) || red.max(blue) >= CODE.into() {
            return None;
        }
        let white = SIGNAL * SIGNAL / (one * square);
        let factor = |per_code: f64| (per_code / f64::from(CODE) * one).round() as i16;
        let from_knee = |signal: f64| ((light(signal) - light(KNEE)) * white / one) as f32;
        Some(Self {
            is_luma_only,
            bias: (((128.0 - black) / luma_codes - KNEE) * SIGNAL).round() as i16,
            gain: factor(SIGNAL / luma_codes),
            chroma: [red, -blue * kb / kg, -red * kr / kg, blue].map(factor),
            line: (one * white / (slope * SIGNAL)).round() as i16,
            span: (from_knee(0.0), from_knee(1.0)),
            luma_weights: [kr, kg, kb].map(|k| k as f32),
            inverse: [SIGNAL / luma_codes, blue, red].map(|per_code| per_code.recip() as f32),
        })
    }

    /// R, G and B where luma is 128.
    #[inline(always)]
    pub fn colour<S: Simd>(&self, cb: i16x16<S>, cr: i16x16<S>) -> [i16x16<S>; 3] {
        if self.is_luma_only {
            return [i16x16::splat(cb.simd, self.bias), cb, cr];
        }
        let [to_red, green_blue, green_red, to_blue] = self.chroma;
        [
            product(cr, to_red).saturating_add(self.bias),
            (product(cb, green_blue) + product(cr, green_red)).saturating_add(self.bias),
            product(cb, to_blue).saturating_add(self.bias),
        ]
    }

    #[inline(always)]
    pub fn decode<S: Simd>(&self, luma: i16x16<S>, mut colour: [i16x16<S>; 3]) -> [i16x16<S>; 3] {
        let grey = product(luma, self.gain);
        colour[0] = self.light(grey.saturating_add(colour[0]));
        if !self.is_luma_only {
            colour[1] = self.light(grey.saturating_add(colour[1]));
            colour[2] = self.light(grey.saturating_add(colour[2]));
        }
        colour
    }

    #[inline(always)]
    fn light<S: Simd>(&self, signal: i16x16<S>) -> i16x16<S> {
        let excess = signal.max(0);
        product(signal, self.line).saturating_add(product(excess, excess))
    }

    #[inline(always)]
    fn signal<S: Simd>(&self, light: f32x16<S>) -> f32x16<S> {
        let line = f32::from(self.line) / ONE;
        let root = light.max(0.0).mul_add(4.0, line * line).sqrt();
        light.min(0.0).mul_add(ONE / line, root.mul_add(ONE / 2.0, -line * ONE / 2.0))
    }

    /// Y, Cb and Cr less 128, from channels in parts of [`ONE`].
    #[inline(always)]
    pub fn encode<S: Simd>(&self, [first, second, third]: [f32x16<S>; 3]) -> [f32x16<S>; 3] {
        let (first, bias) = (self.signal(first), -f32::from(self.bias) * self.inverse[0]);
        if self.is_luma_only {
            let codes = ONE / f32::from(CODE);
            return [first.mul_add(self.inverse[0], bias), second * codes, third * codes];
        }
        let ([red, green, blue], [kr, kg, kb]) =
            ([first, self.signal(second), self.signal(third)], self.luma_weights);
        let grey = red.mul_add(kr, green.mul_add(kg, blue * kb));
        [
            grey.mul_add(self.inverse[0], bias),
            (blue - grey) * self.inverse[1],
            (red - grey) * self.inverse[2],
        ]
    }
}
