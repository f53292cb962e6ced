// SPDX-License-Identifier: MPL-2.0

//! The kernel for 8 bits with a camera's curve, whose light fits in 16 bits.

mod curve;

use fearless_simd::prelude::*;

use super::super::rows::{Block, BlockKernel, CB, CR, LUMA, MAX_PIXELS, Place};
use super::super::{BATCH, Pass};
use super::matrix::{ONE, lane, shares, times};
use crate::fixed_point::{FixedPoint, Lanes};
use crate::macropixel::MAX_LINES;
pub use curve::CameraCurve;

/// A block's result, by line.
type Words<S> = [Lanes<S>; MAX_LINES];

/// A frame's weight, and the cubic's terms times that.
#[derive(Clone, Copy)]
struct Weighted<S: Simd> {
    weight: Lanes<S>,
    decode: [Lanes<S>; 3],
}

pub struct CameraKernel<'a, S: Simd> {
    simd: S,
    curve: &'a CameraCurve,
    frames: [Weighted<S>; BATCH],
    count: usize,
    /// In a macropixel, and the share of each in its chroma.
    pixels: usize,
    share: u16,
}

impl<'a, S: FixedPoint> CameraKernel<'a, S> {
    #[inline(always)]
    pub fn new(simd: S, curve: &'a CameraCurve, pixels: usize, pass: &Pass) -> Self {
        let zero = Lanes::<S>::splat(simd, 0);
        let mut frames = [Weighted { weight: zero, decode: [zero; 3] }; BATCH];
        let (weights, terms) = (shares(pass, ONE), curve.decode.map(|term| shares(pass, term)));
        for (index, frame) in frames.iter_mut().enumerate() {
            frame.weight += weights[index];
            for (own, term) in frame.decode.iter_mut().zip(&terms) {
                *own += term[index];
            }
        }
        let share = lane(ONE / pixels as f64);
        Self { simd, curve, frames, count: pass.terms.len(), pixels, share }
    }

    #[inline(always)]
    fn splat(&self, value: u16) -> Lanes<S> {
        Lanes::<S>::splat(self.simd, value)
    }

    #[inline(always)]
    fn times(&self, lanes: Lanes<S>, factor: u16) -> Lanes<S> {
        times(self.simd, lanes, factor)
    }

    /// For R, G and B in step, so that no product waits for the one before it.
    #[inline(always)]
    fn polynomials<const N: usize>(
        &self,
        xs: [Lanes<S>; 3],
        terms: [Lanes<S>; N],
    ) -> [Lanes<S>; 3] {
        let mut sums = [self.splat(0); 3];
        for term in terms.into_iter().rev() {
            for (sum, x) in sums.iter_mut().zip(xs) {
                *sum = self.simd.product(x, *sum + term);
            }
        }
        sums
    }

    /// A sample's codes in one frame.
    #[inline(always)]
    fn codes(&self, block: &Block, sample: usize, frame: usize) -> Lanes<S> {
        let place = block.places[sample];
        if place.bytes == 1 {
            return self.simd.widened(block.words(place.line, frame, Self::MACROPIXELS));
        }
        let words: Lanes<S> =
            S::u8s::from_slice(self.simd, block.words(place.line, frame, 2 * Self::MACROPIXELS))
                .bitcast();
        (words >> place.shift) & 0xff
    }

    /// The signal of each channel's mean light, less its mean signal.
    #[inline(always)]
    fn corrections(&self, means: &Means<S>) -> [Lanes<S>; 3] {
        let curve = self.curve;
        let [first, second, third, fourth] = curve.encode;
        let terms = [self.splat(first), self.splat(second), self.splat(third), self.splat(fourth)];
        let mut excesses = means.roots;
        for root in &mut excesses {
            *root = (*root >> 1).saturating_sub(curve.knee_root);
        }
        let mut results = self.polynomials(excesses, terms);
        for ((half, light), signal) in results.iter_mut().zip(means.lights).zip(means.signals) {
            let line = self.times(light.min(curve.knee_light) << 3, curve.toe);
            *half = line - signal + *half + *half;
        }
        results
    }

    /// Puts a sample into its line's words, from 64ths of a code.
    #[inline(always)]
    fn put(&self, words: &mut Words<S>, place: Place, fine: Lanes<S>) {
        let code: S::i16s = self.times(fine, 512).bitcast();
        let code: Lanes<S> = code.max(0).min(255).bitcast();
        words[place.line % MAX_LINES] |= code << place.shift;
    }

    /// Fills in what chroma adds to R, G and B in each frame. Gives the means of Cb and Cr, in 64ths.
    #[inline(always)]
    fn read_chroma(&self, block: &Block, colours: &mut [[Lanes<S>; 3]; BATCH]) -> [Lanes<S>; 2] {
        let [mut cb, mut cr] = [self.splat(0); 2];
        for (index, (frame, colour)) in self.frames().iter().zip(colours).enumerate() {
            let (blue, red) = (self.codes(block, CB, index), self.codes(block, CR, index));
            cb += self.simd.product(blue << 6, frame.weight);
            cr += self.simd.product(red << 6, frame.weight);
            *colour = self.curve.matrix.colours(self.simd, blue, red);
        }
        [cb, cr]
    }

    #[inline(always)]
    fn read_pixel(
        &self,
        block: &Block,
        sample: usize,
        colours: &[[Lanes<S>; 3]; BATCH],
    ) -> Means<S> {
        let (simd, curve, zero) = (self.simd, self.curve, self.splat(0));
        let (mut luma, mut signals, mut lights) = (zero, [zero; 3], [zero; 3]);
        for (index, (frame, colour)) in self.frames().iter().zip(colours).enumerate() {
            let code = self.codes(block, sample, index);
            luma += simd.product(code << 6, frame.weight);
            let grey = code * curve.matrix.gain;
            let mut excesses = [zero; 3];
            for channel in 0..3 {
                let sum = grey.saturating_add(colour[channel]);
                excesses[channel] = sum.saturating_sub(curve.knee);
                signals[channel] +=
                    simd.product(sum.saturating_sub(curve.matrix.zero), frame.weight);
            }
            for (light, cubic) in lights.iter_mut().zip(self.polynomials(excesses, frame.decode)) {
                *light += cubic;
            }
        }
        for (light, &signal) in lights.iter_mut().zip(&signals) {
            let whole: S::i16s = (*light + self.times(signal, curve.line)).bitcast();
            *light = whole.max(0).bitcast();
        }
        Means {
            luma,
            signals,
            lights,
            roots: [simd.root(lights[0]), simd.root(lights[1]), simd.root(lights[2])],
        }
    }

    /// The mean of the codes, if they change so little that it will do for the whole block.
    #[inline(always)]
    fn shortcut(&self, block: &Block) -> Option<Words<S>> {
        let (mut words, zero) = ([self.splat(0); MAX_LINES], self.splat(0));
        let mut chroma_change = zero;
        // Where most pixels differ, the first sample ends this.
        for (sample, &place) in
            block.places[..LUMA + self.pixels.min(MAX_PIXELS)].iter().enumerate()
        {
            let (mut mean, mut low, mut high) = (zero, self.splat(255), zero);
            for (index, frame) in self.frames().iter().enumerate() {
                let code = self.codes(block, sample, index);
                mean += self.simd.product(code << 6, frame.weight);
                low = low.min(code);
                high = high.max(code);
            }
            let change = if sample < LUMA {
                chroma_change = chroma_change.max((high - low) << 1);
                chroma_change
            } else {
                chroma_change + high - low
            };
            if change.simd_gt(self.curve.shortcut).any_true() {
                return None;
            }
            self.put(&mut words, place, mean);
        }
        Some(words)
    }

    /// Roots are slow to come, so all pixels are read before any is finished.
    #[inline(always)]
    fn mean_of_light(&self, block: &Block, scratch: &mut Scratch<S>) -> Words<S> {
        let (matrix, inverse) = (&self.curve.matrix, self.curve.matrix.inverse);
        let [cb, cr] = self.read_chroma(block, &mut scratch.colours);
        let pixels = &mut scratch.pixels[..self.pixels.min(MAX_PIXELS)];
        for (sample, means) in (LUMA..).zip(pixels.iter_mut()) {
            *means = self.read_pixel(block, sample, &scratch.colours);
        }
        let mut words = [self.splat(0); MAX_LINES];
        let [mut blue_excess, mut red_excess] = [self.splat(0); 2];
        for (sample, means) in (LUMA..).zip(pixels.iter()) {
            let [grey, blue, red] = matrix.differences(self.simd, self.corrections(means));
            self.put(&mut words, block.places[sample], means.luma + self.times(grey, inverse[0]));
            blue_excess += self.times(blue, self.share);
            red_excess += self.times(red, self.share);
        }
        self.put(&mut words, block.places[CB], cb + self.times(blue_excess, inverse[1]));
        self.put(&mut words, block.places[CR], cr + self.times(red_excess, inverse[2]));
        words
    }

    #[inline(always)]
    fn frames(&self) -> &[Weighted<S>] {
        &self.frames[..self.count.min(BATCH)]
    }
}

/// Of one pixel of each macropixel.
#[derive(Clone, Copy)]
struct Means<S: Simd> {
    /// In 64ths of a code.
    luma: Lanes<S>,
    /// Of R, G and B: clamped, as light, and the root of that.
    signals: [Lanes<S>; 3],
    lights: [Lanes<S>; 3],
    roots: [Lanes<S>; 3],
}

/// What a block passes from one stage to the next.
pub struct Scratch<S: Simd> {
    colours: [[Lanes<S>; 3]; BATCH],
    pixels: [Means<S>; MAX_PIXELS],
}

impl<S: FixedPoint> BlockKernel for CameraKernel<'_, S> {
    const MACROPIXELS: usize = <Lanes<S> as SimdBase<S>>::LEN;
    type Scratch = Scratch<S>;

    #[inline(always)]
    fn scratch(&self) -> Scratch<S> {
        let zeros = [self.splat(0); 3];
        let means = Means { luma: zeros[0], signals: zeros, lights: zeros, roots: zeros };
        Scratch { colours: [zeros; BATCH], pixels: [means; MAX_PIXELS] }
    }

    #[inline(always)]
    fn blend(&self, block: &Block, scratch: &mut Scratch<S>, out: [&mut [u8]; MAX_LINES]) {
        let words = match self.shortcut(block) {
            Some(words) => words,
            None => self.mean_of_light(block, scratch),
        };
        for (words, out) in words.into_iter().zip(out) {
            if out.len() == Self::MACROPIXELS {
                out.copy_from_slice(&words.narrow(words).as_slice()[..Self::MACROPIXELS]);
            } else if !out.is_empty() {
                words.to_bytes().store_slice(out);
            }
        }
    }
}
