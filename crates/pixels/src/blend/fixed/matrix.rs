// SPDX-License-Identifier: MPL-2.0

//! A colour's matrix in 16-bit fixed point.

use fearless_simd::prelude::*;

use super::super::{BATCH, Pass};
use crate::Colour;
use crate::fixed_point::{FixedPoint, Lanes};

/// A product of lanes is divided by this.
pub const ONE: f64 = 32_768.0;
/// The most for a signal of 1, so that all that codes can make spans under 65536.
const SIGNAL: f64 = 30_000.0;
/// The bits of a code together with the fraction that means are kept to.
pub const FINE_BITS: u32 = 14;

/// A signed number as a lane holds it.
pub fn lane(value: f64) -> u16 {
    value.round().clamp(-32_767.0, 32_767.0) as i16 as u16
}

/// Each frame's part of a `whole`. Rounding the running sums keeps the whole exact.
pub fn shares(pass: &Pass, whole: f64) -> [u16; BATCH] {
    let (mut sum, total) = (0.0, pass.total());
    pass.weights().map(|weight| {
        let before = sum;
        sum += f64::from(weight) / total;
        lane((sum * whole).round() - (before * whole).round())
    })
}

#[inline(always)]
pub fn times<S: FixedPoint>(simd: S, lanes: Lanes<S>, factor: u16) -> Lanes<S> {
    simd.product(lanes, Lanes::<S>::splat(simd, factor))
}

#[derive(Debug, Clone, Copy)]
pub struct FixedMatrix {
    depth: u32,
    /// Signal for each code of luma, and the most for one of chroma.
    pub gain: u16,
    pub reach: f64,
    /// Red for Cr, green for Cb, green for Cr and blue for Cb, for chroma in the top bits.
    chroma: [u16; 4],
    /// Added to those, so that a sum with luma saturates at a signal of 1.
    bias: u16,
    /// Where that sum has a signal of 0.
    pub zero: u16,
    luma_weights: [u16; 3],
    /// For signal to fine codes: of luma, of Cb from B - Y and of Cr from R - Y.
    pub inverse: [u16; 3],
}

impl FixedMatrix {
    /// The highest [`Self::gain`] there can be.
    pub fn top_gain(colour: Colour, depth: u32) -> u16 {
        (SIGNAL / colour.range(depth).1) as u16
    }

    /// `None` if chroma reaches too far for 16 bits.
    pub fn new(colour: Colour, depth: u32, gain: u16) -> Option<Self> {
        let (black, luma_codes, chroma_codes) = colour.range(depth);
        let (signal, neutral) = (f64::from(gain) * luma_codes, f64::from(1 << (depth - 1)));
        let (kr, kb) = colour.kr_kb;
        let kg = 1.0 - kr - kb;
        let [red, blue] = [kr, kb].map(|k| 2.0 * (1.0 - k) * signal / chroma_codes);
        let bias = f64::from(u16::MAX) - signal - black * f64::from(gain);
        // The most that chroma can add or take must leave its sum with the bias in 16 bits.
        let reach = red.max(blue);
        let (taken, added) = (neutral * reach, (neutral - 1.0) * reach);
        if taken >= ONE || bias < taken || bias + added > u16::MAX.into() {
            return None;
        }
        let fine = f64::from(1 << (FINE_BITS - depth));
        Some(Self {
            depth,
            gain,
            reach,
            chroma: [red, -blue * kb / kg, -red * kr / kg, blue].map(|each| lane(each * neutral)),
            bias: bias as u16,
            zero: u16::MAX - signal as u16,
            luma_weights: [kr, kg, kb].map(|k| lane(k * ONE)),
            inverse: [gain.into(), blue, red].map(|per_code| lane(fine * ONE / per_code)),
        })
    }

    /// A signal of 1.
    pub fn signal(&self) -> f64 {
        f64::from(u16::MAX - self.zero)
    }

    /// What the codes of Cb and Cr add to R, G and B.
    #[inline(always)]
    pub fn colours<S: FixedPoint>(&self, simd: S, cb: Lanes<S>, cr: Lanes<S>) -> [Lanes<S>; 3] {
        let ([to_red, green_blue, green_red, to_blue], shift) = (self.chroma, 16 - self.depth);
        let (cb, cr) = ((cb << shift) ^ 0x8000, (cr << shift) ^ 0x8000);
        [
            times(simd, cr, to_red) + self.bias,
            times(simd, cb, green_blue) + times(simd, cr, green_red) + self.bias,
            times(simd, cb, to_blue) + self.bias,
        ]
    }

    /// Y, B - Y and R - Y.
    #[inline(always)]
    pub fn differences<S: FixedPoint>(&self, simd: S, channels: [Lanes<S>; 3]) -> [Lanes<S>; 3] {
        let ([red, green, blue], [kr, kg, kb]) = (channels, self.luma_weights);
        let grey = times(simd, red, kr) + times(simd, green, kg) + times(simd, blue, kb);
        [grey, blue - grey, red - grey]
    }
}
