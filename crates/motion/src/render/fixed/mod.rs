// SPDX-License-Identifier: MPL-2.0

//! The warp in 16-bit fixed point, for 8-bit 4:2:0 with a camera's curve. That has twice the lanes
//! of floats, and needs no table.

mod blur;
mod curve;
mod develop;
mod mix;
mod resample;

#[cfg(test)]
mod tests;

use fearless_simd::{dispatch, f32x16, i16x16, i32x16, prelude::*};

use super::light::{Channels, Converter};
use super::streak::{Pairing, Streak};
use super::visibility::Visibility;
use super::warp::{Output, Warp};
use super::window::{Size, Window};
use blur::Blur;
pub use curve::FixedCurve;
pub use develop::{clip, write_tile};

/// A share of 1, which is one more than a lane holds.
const ONE: f32 = 32_768.0;
/// Resampled codes are this many times their distance from 128.
const CODE: i16 = 128;

/// Truncated, and saturated to 16 bits.
#[inline(always)]
fn words<S: Simd>(values: f32x16<S>) -> i16x16<S> {
    let (low, high) = values.to_int::<i32x16<S>>().split();
    low.saturating_narrow(high)
}

/// The memory that it is done in.
#[derive(Default)]
pub struct FixedWarper {
    bytes: Vec<u8>,
    codes: [[Window<i16>; 3]; 2],
    /// Red, green and blue, and then the two masks.
    light: [Window<i16>; 5],
    blur: Blur,
    chroma_streak: Streak,
}

impl FixedWarper {
    /// As [`super::warp::FloatWarper::run`], but the light is on the scale of `curve`.
    pub fn run(
        &mut self,
        converter: &Converter,
        curve: &FixedCurve,
        warp: &Warp,
        masks: Option<&mut Visibility>,
        light: &mut Channels,
    ) {
        let level = converter.level;
        for (side, codes) in self.codes.iter_mut().enumerate() {
            for (sampler, out) in converter.samplers.iter().zip(codes) {
                let request = warp.request(side, sampler, converter.overshoot);
                resample::read(level, sampler, warp.frames[side], &request, &mut self.bytes, out);
            }
        }
        dispatch!(level.simd, _ => self.blur.set(warp.streak));
        let is_whole = masks.as_ref().is_none_or(|masks| masks.is_whole);
        let is_subsampled = curve.is_luma_only && is_whole && !warp.streak.taps.is_empty();
        let codes = self.codes.each_ref().map(|codes| codes.each_ref().map(|codes| &**codes));
        let mixed = self.light.each_mut().map(|light| &mut **light);
        let mix = if is_subsampled { mix::run_subsampled } else { mix::run };
        mix(level, curve, warp, codes, masks.as_deref(), mixed);
        for (window, out) in
            self.light[3..].iter().zip(masks.into_iter().flat_map(Visibility::blurred))
        {
            self.blur.run::<1>(level, warp.tile, window, (out, Output::Stored));
        }
        let full = if is_subsampled { 1 } else { 3 };
        for (window, out) in self.light[..full].iter().zip(light.iter_mut()) {
            self.blur.run::<1>(level, warp.tile, window, (out, warp.output));
        }
        if is_subsampled {
            dispatch!(level.simd, _ => {
                self.chroma_streak.halve(warp.streak, Pairing::Right);
                self.blur.set(&self.chroma_streak);
            });
            let half = Size { width: warp.tile.width / 2, height: warp.tile.height / 2 };
            for (window, out) in self.light[1..3].iter().zip(&mut light[1..]) {
                self.blur.run::<2>(level, half, window, (out, warp.output));
            }
        }
    }
}
