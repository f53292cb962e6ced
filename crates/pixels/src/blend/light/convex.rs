// SPDX-License-Identifier: MPL-2.0

//! The commonest mean of light, in one go for each block: a whole window of Y'CbCr frames of up to
//! 10 bits, with no negative weight. It gives what [`super::tile`] would, without its bookkeeping.

use fearless_simd::{f32x16, i32x16, prelude::*};

use super::super::rows::{Block, BlockKernel, CB, CR, LUMA, MAX_PIXELS, Place};
use super::super::{BATCH, Pass};
use super::LightKernel;
use crate::Matrix;
use crate::lookup::Lookup;
use crate::macropixel::{self, LANES, MAX_LINES, MAX_SAMPLES};

type Lanes<S> = f32x16<S>;
/// A value in every frame.
type Series<S> = [Lanes<S>; BATCH];

/// What a block passes from one stage to the next.
pub struct Scratch<S: Simd> {
    /// By sample: its codes, and their mean, which is then corrected.
    codes: [Series<S>; MAX_SAMPLES],
    means: [Lanes<S>; MAX_SAMPLES],
    /// What chroma adds to R, G and B.
    colours: [Series<S>; 3],
    /// For each channel of each differing pixel, the means of its clamped signal and of its light.
    channels: [[[Lanes<S>; 2]; 3]; MAX_PIXELS],
}

pub struct Convex<'a, S: Simd, L> {
    simd: S,
    kernel: &'a LightKernel,
    curves: &'a L,
    /// They sum to 1.
    weights: [f32; BATCH],
    count: usize,
    pixels: usize,
    max_code: i32,
    /// The most by which luma can change in a pixel that takes the shortcut, in codes.
    shortcut_codes: f32,
}

impl<'a, S: Simd, L: Lookup<S>> Convex<'a, S, L> {
    #[inline(always)]
    pub fn new(simd: S, kernel: &'a LightKernel, curves: &'a L, pass: &Pass) -> Self {
        Self {
            simd,
            kernel,
            curves,
            weights: pass.weights().map(|weight| (f64::from(weight) / pass.total()) as f32),
            count: pass.terms.len(),
            pixels: kernel.pixels(),
            max_code: kernel.layout.format.max_code() as i32,
            shortcut_codes: kernel.shortcut[2].sqrt() / kernel.matrix.gain,
        }
    }

    #[inline(always)]
    fn weights(&self) -> &[f32] {
        &self.weights[..self.count.clamp(1, BATCH)]
    }

    /// Reads a sample's codes, and gives their mean.
    #[inline(always)]
    fn load<const BYTES: usize>(
        &self,
        block: &Block,
        place: Place,
        codes: &mut Series<S>,
    ) -> Lanes<S> {
        let mut mean = Lanes::splat(self.simd, 0.0);
        for (frame, (&weight, code)) in self.weights().iter().zip(codes).enumerate() {
            let words = macropixel::load::<S, BYTES>(
                self.simd,
                block.words(place.line, frame, LANES * BYTES),
                0,
            );
            *code = ((words >> place.shift) & self.max_code).to_float();
            mean = code.mul_add(weight, mean);
        }
        mean
    }

    #[inline(always)]
    fn extremes(&self, codes: &Series<S>) -> (Lanes<S>, Lanes<S>) {
        let (mut low, mut high) = (codes[0], codes[0]);
        for &code in &codes[1..self.weights().len()] {
            low = low.min(code);
            high = high.max(code);
        }
        (low, high)
    }

    /// The pixels that cannot take the shortcut, and how many they are.
    #[inline(always)]
    fn find_differing(&self, codes: &[Series<S>; MAX_SAMPLES]) -> ([usize; MAX_PIXELS], usize) {
        let (mut differing, pixels) = ([0, 1, 2, 3], self.pixels.min(MAX_PIXELS));
        // Where most pixels differ, one difference shows that, and spares the search for extremes.
        let change = codes[LUMA][0] - codes[LUMA][self.weights().len() - 1];
        if change.abs().simd_gt(self.shortcut_codes).any_true() {
            return (differing, pixels);
        }
        let (cb, cr) = (self.extremes(&codes[CB]), self.extremes(&codes[CR]));
        let reach = self.kernel.reach([cb.0, cr.0, cr.0], [cb.1, cr.1, cr.1]);
        let mut count = 0;
        for pixel in 0..pixels {
            let (low, high) = self.extremes(&codes[LUMA + pixel]);
            differing[count % MAX_PIXELS] = pixel;
            count += usize::from(!self.kernel.takes_shortcut(reach, low, high));
        }
        (differing, count.min(MAX_PIXELS))
    }

    /// A channel's means: of its clamped signal, and of its light.
    #[inline(always)]
    fn gather(&self, luma: &Series<S>, colours: &Series<S>) -> [Lanes<S>; 2] {
        let Matrix { gain, span, .. } = self.kernel.matrix;
        let [mut mean, mut light] = [Lanes::splat(self.simd, 0.0); 2];
        for ((&weight, code), &colour) in self.weights().iter().zip(luma).zip(colours) {
            let signal = code.mul_add(gain, colour).max(span.0).min(span.1);
            light = self.curves.decode(signal).mul_add(weight, light);
            mean = signal.mul_add(weight, mean);
        }
        [mean, light]
    }

    /// Takes the clamped signal out of the means, and puts the signal of the mean light in. Each
    /// stage runs over all pixels before the next begins, so that its rounds overlap.
    #[inline(always)]
    fn correct(&self, differing: &[usize], scratch: &mut Scratch<S>) {
        let (Scratch { codes, means, colours, channels }, matrix) = (scratch, &self.kernel.matrix);
        for frame in 0..self.weights().len() {
            let (cb, cr) = (codes[CB][frame], codes[CR][frame]);
            [colours[0][frame], colours[1][frame], colours[2][frame]] =
                matrix.colour(false, [cb, cr, cr]);
        }
        for (pixel, channels) in differing.iter().zip(channels.iter_mut()) {
            for (channel, colours) in channels.iter_mut().zip(colours.iter()) {
                *channel = self.gather(&codes[LUMA + pixel % MAX_PIXELS], colours);
            }
        }
        for [excess, light] in channels[..differing.len()].as_flattened_mut() {
            *excess -= self.curves.encode(*light);
        }
        let Matrix { luma_weights: [kr, kg, kb], inverse, .. } = *matrix;
        let share = (self.pixels as f32).recip();
        for (pixel, &[[red, _], [green, _], [blue, _]]) in differing.iter().zip(channels.iter()) {
            let (grey, own) =
                (red.mul_add(kr, green.mul_add(kg, blue * kb)), LUMA + pixel % MAX_PIXELS);
            means[own] = grey.mul_add(-inverse[0], means[own]);
            means[CB] = (grey - blue).mul_add(share * inverse[1], means[CB]);
            means[CR] = (grey - red).mul_add(share * inverse[2], means[CR]);
        }
    }
}

impl<S: Simd, L: Lookup<S>> BlockKernel for Convex<'_, S, L> {
    const MACROPIXELS: usize = LANES;
    type Scratch = Scratch<S>;

    #[inline(always)]
    fn scratch(&self) -> Scratch<S> {
        let zero = Lanes::splat(self.simd, 0.0);
        Scratch {
            codes: [[zero; _]; _],
            means: [zero; _],
            colours: [[zero; _]; _],
            channels: [[[zero; _]; _]; _],
        }
    }

    #[inline(always)]
    fn blend(&self, block: &Block, scratch: &mut Scratch<S>, out: [&mut [u8]; MAX_LINES]) {
        let places = &block.places[..LUMA + self.pixels.min(MAX_PIXELS)];
        for ((&place, codes), mean) in places.iter().zip(&mut scratch.codes).zip(&mut scratch.means)
        {
            *mean = match place.bytes {
                1 => self.load::<1>(block, place, codes),
                2 => self.load::<2>(block, place, codes),
                _ => self.load::<4>(block, place, codes),
            };
        }
        let (differing, count) = self.find_differing(&scratch.codes);
        if count > 0 {
            self.correct(&differing[..count], scratch);
        }
        let mut words = [i32x16::splat(self.simd, 0); MAX_LINES];
        for (place, &mean) in places.iter().zip(&scratch.means) {
            let code: i32x16<S> = (mean + 0.5).max(0.0).min(self.max_code as f32).to_int();
            words[place.line % MAX_LINES] |= code << place.shift;
        }
        for (words, out) in words.into_iter().zip(out) {
            match out.len() / LANES {
                0 => {}
                1 => macropixel::store::<S, 1>(self.simd, out, 0, words),
                2 => macropixel::store::<S, 2>(self.simd, out, 0, words),
                _ => macropixel::store::<S, 4>(self.simd, out, 0, words),
            }
        }
    }
}
