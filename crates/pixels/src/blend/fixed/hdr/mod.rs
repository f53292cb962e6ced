// SPDX-License-Identifier: MPL-2.0

//! The kernel for 10 bits with a curve such as PQ or HLG. Only the sums of light are floats.

mod curve;
mod pieces;

use fearless_simd::prelude::*;

use super::super::rows::{Block, BlockKernel, CB, CR, LUMA, MAX_PIXELS, Place};
use super::super::{BATCH, Pass};
use super::matrix::{FINE_BITS, ONE, lane, shares, times};
use crate::fixed_point::{Lanes, Widening};
use crate::macropixel::{MAX_LINES, MAX_SAMPLES};
pub use curve::{DEPTH, HdrCurve};
use curve::{FLOAT_BASE, FLOAT_SHIFT};
use pieces::Tables;

const MAX_CODE: u16 = (1 << DEPTH) - 1;
const FRACTION: u32 = FINE_BITS - DEPTH;

#[derive(Clone, Copy)]
struct Weighted<S: Simd> {
    weight: Lanes<S>,
    /// Times the square root of the frame's weight over the heaviest's.
    ratio: Tables<S, 3>,
}

pub struct HdrKernel<'a, S: Simd> {
    simd: S,
    curve: &'a HdrCurve,
    frames: [Weighted<S>; BATCH],
    count: usize,
    encode: Tables<S, 5>,
    root_scale: f32,
    /// In a macropixel, and the share of each in its chroma.
    pixels: usize,
    share: u16,
}

/// One sample of each macropixel.
#[derive(Clone, Copy)]
struct Sample<S: Simd> {
    /// By frame.
    codes: [Lanes<S>; BATCH],
    low: Lanes<S>,
    high: Lanes<S>,
    /// With [`FRACTION`] bits more than a code. It is then corrected.
    mean: Lanes<S>,
}

/// Of R, G and B in one pixel of each macropixel.
#[derive(Clone, Copy)]
struct Means<S: Simd> {
    signals: [Lanes<S>; 3],
    /// The fourth roots of their light.
    roots: [[S::f32s; 2]; 3],
}

/// What a block passes from one stage to the next.
pub struct Scratch<S: Simd> {
    samples: [Sample<S>; MAX_SAMPLES],
    /// By frame, what chroma adds to R, G and B.
    colours: [[Lanes<S>; 3]; BATCH],
    pixels: [Means<S>; MAX_PIXELS],
}

impl<'a, S: Widening> HdrKernel<'a, S> {
    #[inline(always)]
    pub fn new(simd: S, curve: &'a HdrCurve, pixels: usize, pass: &Pass) -> Self {
        let zero = Lanes::<S>::splat(simd, 0);
        let heaviest = f64::from(pass.weights().into_iter().fold(0.0, f32::max));
        let mut frames = [Weighted { weight: zero, ratio: curve.ratio.tables(simd, 0.0) }; BATCH];
        for ((frame, share), weight) in frames.iter_mut().zip(shares(pass, ONE)).zip(pass.weights())
        {
            frame.weight += share;
            frame.ratio = curve.ratio.tables(simd, (f64::from(weight) / heaviest).sqrt());
        }
        Self {
            simd,
            curve,
            frames,
            count: pass.terms.len(),
            encode: curve.encode.tables(simd, 1.0),
            root_scale: curve.root_scale(pass.total() / heaviest),
            pixels,
            share: lane(ONE / pixels as f64),
        }
    }

    #[inline(always)]
    fn frames(&self) -> &[Weighted<S>] {
        &self.frames[..self.count.clamp(1, BATCH)]
    }

    #[inline(always)]
    fn pixels(&self) -> usize {
        self.pixels.min(MAX_PIXELS)
    }

    /// Reads the `N` samples that a macropixel has in one line, the first of which lies at `place`.
    #[inline(always)]
    fn read<const N: usize>(&self, block: &Block, place: Place, samples: [&mut Sample<S>; N]) {
        let (simd, vector) = (self.simd, 2 * Self::MACROPIXELS);
        let zero = Lanes::<S>::splat(simd, 0);
        let (mut means, mut lows, mut highs) = ([zero; N], [zero + MAX_CODE; N], [zero; N]);
        for (index, frame) in self.frames().iter().enumerate() {
            let bytes = block.words(place.line, index, N * vector);
            let first: Lanes<S> = S::u8s::from_slice(simd, &bytes[..vector]).bitcast();
            let last: Lanes<S> = S::u8s::from_slice(simd, &bytes[(N - 1) * vector..]).bitcast();
            let words: [_; 2] = if N == 1 { [first; 2] } else { first.deinterleave(last).into() };
            for at in 0..N {
                let code = (words[at] >> place.shift) & MAX_CODE;
                samples[at].codes[index] = code;
                means[at] += simd.product(code << (FRACTION + 1), frame.weight);
                (lows[at], highs[at]) = (lows[at].min(code), highs[at].max(code));
            }
        }
        for (at, sample) in samples.into_iter().enumerate() {
            (sample.mean, sample.low, sample.high) = (means[at] >> 1, lows[at], highs[at]);
        }
    }

    /// Whether the codes change so little that their mean will do for the whole block.
    #[inline(always)]
    fn takes_shortcut(&self, samples: &[Sample<S>; MAX_SAMPLES]) -> bool {
        let (simd, matrix, [base, slope, cap]) =
            (self.simd, &self.curve.matrix, self.curve.shortcut);
        let lows = matrix.colours(simd, samples[CB].low, samples[CR].low);
        let highs = matrix.colours(simd, samples[CB].high, samples[CR].high);
        // Green falls as Cb and Cr rise.
        let least = lows[0].min(highs[1]).min(lows[2]);
        let widest = (highs[0] - lows[0]).max(lows[1] - highs[1]).max(highs[2] - lows[2]);
        for &Sample { low, high, .. } in &samples[LUMA..LUMA + self.pixels()] {
            let spread = ((high - low) * matrix.gain).saturating_add(widest).min(2047) << 4;
            let darkest = (low * matrix.gain).saturating_add(least).saturating_sub(matrix.zero);
            let limit = (times(simd, darkest, slope) + base).min(cap);
            if simd.product(spread, spread).simd_gt(limit).any_true() {
                return false;
            }
        }
        true
    }

    #[inline(always)]
    fn gather(
        &self,
        luma: &Sample<S>,
        colours: &[[Lanes<S>; 3]; BATCH],
        mut fetch: impl FnMut(usize),
    ) -> Means<S> {
        let (simd, matrix) = (self.simd, &self.curve.matrix);
        let mut means = [Lanes::<S>::splat(simd, 0); 3];
        let mut lights = [[S::f32s::splat(simd, 0.0); 2]; 3];
        for (index, frame) in self.frames().iter().enumerate() {
            fetch(index);
            let (grey, mut signals) = (luma.codes[index] * matrix.gain, colours[index]);
            for (signal, mean) in signals.iter_mut().zip(&mut means) {
                *signal = grey.saturating_add(*signal).saturating_sub(matrix.zero);
                *mean += simd.product(*signal, frame.weight);
            }
            let ratios = frame.ratio.at(simd, signals);
            for ((signal, ratio), lights) in signals.into_iter().zip(ratios).zip(&mut lights) {
                for (light, root) in lights.iter_mut().zip(simd.wide_products(signal, ratio)) {
                    let root: S::f32s = root.to_float();
                    *light = root.mul_add(root, *light);
                }
            }
        }
        for light in lights.as_flattened_mut() {
            *light = light.sqrt().sqrt();
        }
        Means { signals: means, roots: lights }
    }

    /// The signal of each channel's mean light, less its mean signal.
    #[inline(always)]
    fn corrections(&self, means: &Means<S>) -> [Lanes<S>; 3] {
        let mut arguments = means.signals;
        for (argument, roots) in arguments.iter_mut().zip(means.roots) {
            let mut wide = [S::i32s::splat(self.simd, 0); 2];
            for (wide, root) in wide.iter_mut().zip(roots) {
                let bits: S::i32s = root.mul_add(self.root_scale, 1.0).bitcast();
                *wide = (bits - FLOAT_BASE) >> FLOAT_SHIFT;
            }
            *argument = self.simd.narrowed(wide);
        }
        let ([red, green, blue], signals) = (self.encode.at(self.simd, arguments), means.signals);
        [red - signals[0], green - signals[1], blue - signals[2]]
    }

    /// Makes the means those of light. Roots are slow to come, so all pixels are read before any is
    /// finished. Whatever no change reaches keeps its code.
    #[inline(always)]
    fn correct(&self, block: &Block, scratch: &mut Scratch<S>) {
        let (simd, matrix) = (self.simd, &self.curve.matrix);
        let Scratch { samples: [cb, cr, lumas @ ..], colours, pixels } = scratch;
        for (frame, colour) in colours[..self.frames().len()].iter_mut().enumerate() {
            *colour = matrix.colours(simd, cb.codes[frame], cr.codes[frame]);
        }
        let lumas = &mut lumas[..self.pixels()];
        for (pixel, (luma, means)) in lumas.iter().zip(pixels.iter_mut()).enumerate() {
            *means = self.gather(
                luma,
                colours,
                #[inline(always)]
                |frame| block.fetch(pixel, frame),
            );
        }
        let zero = Lanes::<S>::splat(simd, 0);
        let (chroma_change, mut blues, mut reds) =
            ((cb.high - cb.low) | (cr.high - cr.low), zero, zero);
        for (luma, means) in lumas.iter_mut().zip(pixels.iter()) {
            let [grey, blue, red] = matrix.differences(simd, self.corrections(means));
            let is_still = (chroma_change | (luma.high - luma.low)).simd_eq(0);
            luma.mean += is_still.select(zero, times(simd, grey, matrix.inverse[0]));
            blues += is_still.select(zero, times(simd, blue, self.share));
            reds += is_still.select(zero, times(simd, red, self.share));
        }
        cb.mean += times(simd, blues, matrix.inverse[1]);
        cr.mean += times(simd, reds, matrix.inverse[2]);
    }

    /// Each line has one or two samples of a macropixel.
    #[inline(always)]
    fn write(&self, places: &[Place], samples: &[Sample<S>], out: [&mut [u8]; MAX_LINES]) {
        let mut lines = [[Lanes::<S>::splat(self.simd, 0); 2]; MAX_LINES];
        for (place, sample) in places.iter().zip(samples) {
            let code: S::i16s = times(self.simd, sample.mean, 1 << (15 - FRACTION)).bitcast();
            let code: Lanes<S> = code.max(0).min(MAX_CODE as i16).bitcast();
            lines[place.line % MAX_LINES][place.shift as usize / 16 % 2] =
                code << (place.shift % 16);
        }
        for ([first, second], out) in lines.into_iter().zip(out) {
            if out.len() == 2 * Self::MACROPIXELS {
                first.to_bytes().store_slice(out);
            } else if !out.is_empty() {
                let (left, right) = out.split_at_mut(2 * Self::MACROPIXELS);
                first.zip_low(second).to_bytes().store_slice(left);
                first.zip_high(second).to_bytes().store_slice(right);
            }
        }
    }
}

impl<S: Widening> BlockKernel for HdrKernel<'_, S> {
    const MACROPIXELS: usize = <Lanes<S> as SimdBase<S>>::LEN;
    type Scratch = Scratch<S>;

    #[inline(always)]
    fn scratch(&self) -> Scratch<S> {
        let zero = Lanes::<S>::splat(self.simd, 0);
        let means = Means { signals: [zero; _], roots: [[S::f32s::splat(self.simd, 0.0); _]; _] };
        Scratch {
            samples: [Sample { codes: [zero; _], low: zero, high: zero, mean: zero }; _],
            colours: [[zero; _]; _],
            pixels: [means; _],
        }
    }

    #[inline(always)]
    fn blend(&self, block: &Block, scratch: &mut Scratch<S>, out: [&mut [u8]; MAX_LINES]) {
        let places = &block.places[..LUMA + self.pixels()];
        // A line's two samples have numbers next to each other.
        for (places, [first, second]) in places.chunks(2).zip(scratch.samples.as_chunks_mut().0) {
            match *places {
                [a, b] if a.line == b.line && a.shift < b.shift => {
                    self.read(block, a, [first, second])
                }
                [a, b] if a.line == b.line => self.read(block, b, [second, first]),
                _ => {
                    for (&place, sample) in places.iter().zip([first, second]) {
                        self.read(block, place, [sample]);
                    }
                }
            }
        }
        if !self.takes_shortcut(&scratch.samples) {
            self.correct(block, scratch);
        }
        self.write(places, &scratch.samples, out);
    }
}
