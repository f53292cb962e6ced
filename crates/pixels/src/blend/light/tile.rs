// SPDX-License-Identifier: MPL-2.0

//! The arithmetic on a tile: a few blocks of 16 macropixels in a row.
//!
//! Each stage runs over the whole tile before the next begins. Its loop is then short and its
//! rounds are independent, which keeps the processor's pipes full.

use fearless_simd::{f32x16, i32x16, prelude::*};

use super::super::rows::{CB, CR, LUMA, MAX_PIXELS};
use super::super::{BATCH, Pass};
use super::LightKernel;
use super::carry::Carry;
use crate::lookup::Lookup;
use crate::macropixel::{self, Ahead, LANES, Line, MAX_LINES, MAX_SAMPLES};
use crate::{Family, Matrix};

type Lanes<S> = f32x16<S>;

/// Blocks in a tile.
pub const BLOCKS: usize = 4;

const SPARE: usize = 3;
/// The anchor of a sample that has changed.
const MOVED: f32 = -1.0;
/// The alpha that a transparent pixel weighs, so that one which is always so keeps its colour.
const TRANSPARENT: f32 = 1.0 / (1 << 20) as f32;

/// What is known of one block. Arrays are by sample, then by frame.
#[derive(Clone, Copy)]
struct Block<S: Simd> {
    codes: [[Lanes<S>; BATCH]; MAX_SAMPLES],
    sums: [Lanes<S>; MAX_SAMPLES],
    lows: [Lanes<S>; MAX_SAMPLES],
    highs: [Lanes<S>; MAX_SAMPLES],
    /// The weights of colour, which alpha changes, their sum, and one over that.
    weights: [Lanes<S>; BATCH],
    total: Lanes<S>,
    scale: Lanes<S>,
}

/// One pixel of each macropixel of a block, whose light is worked out.
#[derive(Clone, Copy)]
struct Pixel<S: Simd> {
    block: usize,
    index: usize,
    /// The weighted sums of its light, and of the clamped signal that this came from.
    lights: [Lanes<S>; 3],
    signals: [Lanes<S>; 3],
}

pub struct Tile<'a, S: Simd> {
    simd: S,
    kernel: &'a LightKernel,
    matrix: Matrix,
    is_rgb: bool,
    frames: usize,
    finishes: bool,
    /// Whether pixels that barely change may go without their correction.
    may_skip: bool,
    weights: [f32; BATCH],
    total: f32,
    blocks: [Block<S>; BLOCKS],
    /// The first `differing` are in use, in the order of their blocks.
    pixels: [Pixel<S>; BLOCKS * MAX_PIXELS],
    differing: usize,
    /// By line and frame, where a later tile lies.
    ahead: [[Ahead; BATCH]; MAX_LINES],
}

impl<'a, S: Simd> Tile<'a, S> {
    #[inline(always)]
    pub fn new(simd: S, kernel: &'a LightKernel, pass: &Pass) -> Self {
        let zero = Lanes::splat(simd, 0.0);
        let (weights, total) = (pass.weights(), pass.total() as f32);
        let mut block = Block {
            codes: [[zero; BATCH]; MAX_SAMPLES],
            sums: [zero; MAX_SAMPLES],
            lows: [zero; MAX_SAMPLES],
            highs: [zero; MAX_SAMPLES],
            weights: [zero; BATCH],
            total: zero + total,
            scale: zero + total.recip(),
        };
        for (lanes, weight) in block.weights.iter_mut().zip(weights) {
            *lanes += weight;
        }
        let pixel = Pixel { block: 0, index: 0, lights: [zero; 3], signals: [zero; 3] };
        Self {
            simd,
            kernel,
            matrix: kernel.matrix,
            is_rgb: kernel.layout.format.family == Family::Rgb,
            frames: pass.terms.len(),
            finishes: pass.finishes,
            may_skip: pass.is_convex(),
            weights,
            total,
            blocks: [block; BLOCKS],
            pixels: [pixel; BLOCKS * MAX_PIXELS],
            differing: 0,
            ahead: [[Ahead::new::<u8>(&[], 0); BATCH]; MAX_LINES],
        }
    }

    /// Reads a line's samples from each frame's part of it, with their sums and extremes.
    #[inline(always)]
    pub fn load<const BYTES: usize>(&mut self, number: usize, line: &Line, rows: &[&[u8]]) {
        let (simd, max) = (self.simd, self.kernel.layout.format.max_code() as i32);
        let zero = Lanes::splat(simd, 0.0);
        for (ahead, row) in self.ahead[number % MAX_LINES].iter_mut().zip(rows) {
            *ahead = Ahead::new(row, 3 * BLOCKS * LANES * BYTES);
            (0..BYTES).for_each(|at| Ahead::new(row, (BYTES + at + 1) * 64).fetch(0));
        }
        for &(sample, shift) in &line.samples {
            let sample = sample.min(MAX_SAMPLES - 1);
            let (mut sums, mut lows, mut highs) = (
                [zero; BLOCKS],
                [i32x16::splat(simd, max); BLOCKS],
                [i32x16::splat(simd, 0); BLOCKS],
            );
            for ((frame, row), &weight) in (0..BATCH).zip(rows).zip(&self.weights) {
                let row = &row[..BLOCKS * LANES * BYTES];
                for at in 0..BLOCKS {
                    let whole = (macropixel::load::<S, BYTES>(simd, row, at) >> shift) & max;
                    let code: Lanes<S> = whole.to_float();
                    self.blocks[at].codes[sample][frame] = code;
                    sums[at] = code.mul_add(weight, sums[at]);
                    lows[at] = lows[at].min(whole);
                    highs[at] = highs[at].max(whole);
                }
            }
            for (at, block) in self.blocks.iter_mut().enumerate() {
                block.sums[sample] = sums[at];
                block.lows[sample] = lows[at].to_float();
                block.highs[sample] = highs[at].to_float();
            }
        }
    }

    /// Turns what was loaded into the weighted sums of the result. `odd_edge` is the macropixel of this
    /// tile, if any, that an odd width leaves without its right half.
    #[inline(always)]
    pub fn blend(
        &mut self,
        curves: Option<&impl Lookup<S>>,
        odd_edge: Option<usize>,
        mut carry: Carry,
    ) {
        let format = &self.kernel.layout.format;
        if format.alpha {
            self.weigh_by_alpha(&mut carry);
        }
        if let Some(curves) = curves {
            self.find_differing();
            self.gather_light(curves);
            for pixel in &mut self.pixels[..if carry.is_used() { self.differing } else { 0 }] {
                for light in &mut pixel.lights {
                    carry.add(light);
                }
            }
            self.correct(curves, odd_edge);
        }
        // Stills take the shortcut. And up to 10 bits, the way to light and back changes no code
        // anyway.
        if !self.may_skip || self.differing > 0 && format.depth > 10 {
            self.keep_stills(curves.is_some(), &mut carry);
        }
    }

    /// Scales the weights by alpha, relative to the first frame's: a steady alpha changes no bit.
    #[inline(always)]
    fn weigh_by_alpha(&mut self, carry: &mut Carry) {
        for block in &mut self.blocks {
            let mut first = block.codes[SPARE][0].max(TRANSPARENT);
            carry.merge(
                &mut first,
                #[inline(always)]
                |before, _| before,
            );
            let mut total = Lanes::splat(self.simd, 0.0);
            let mut sums = [total; SPARE + 1];
            for frame in 0..self.frames.min(BATCH) {
                let weight =
                    block.codes[SPARE][frame].max(TRANSPARENT) / first * self.weights[frame];
                block.weights[frame] = weight;
                total += weight;
                // Not fused, so that every instruction set rounds code values alike.
                for (sum, codes) in sums.iter_mut().zip(&block.codes[..SPARE]) {
                    *sum += codes[frame] * weight;
                }
                sums[SPARE] += block.codes[SPARE][frame] * self.weights[frame];
            }
            carry.add(&mut total);
            block.sums[..=SPARE].copy_from_slice(&sums);
            block.total = total.max(1e-20);
            block.scale = block.total.recip();
        }
    }

    /// Lists the pixels that cannot take the shortcut.
    #[inline(always)]
    fn find_differing(&mut self) {
        let mut differing = 0;
        for (at, block) in self.blocks.iter().enumerate() {
            let Block { lows, highs, .. } = block;
            let reach =
                self.kernel.reach([lows[0], lows[1], lows[2]], [highs[0], highs[1], highs[2]]);
            for index in 0..self.kernel.pixels().min(MAX_PIXELS) {
                let takes_shortcut =
                    self.kernel.takes_shortcut(reach, lows[LUMA + index], highs[LUMA + index]);
                let pixel = &mut self.pixels[differing % (BLOCKS * MAX_PIXELS)];
                pixel.block = at;
                pixel.index = index;
                differing += usize::from(!(takes_shortcut & self.may_skip));
            }
        }
        self.differing = differing;
    }

    #[inline(always)]
    fn gather_light(&mut self, curves: &impl Lookup<S>) {
        let (matrix, luma_gain, frames) =
            (self.matrix, self.kernel.luma_gain(), self.frames.min(BATCH));
        let zero = Lanes::splat(self.simd, 0.0);
        let (mut colours, mut coloured) = ([[zero; 3]; BATCH], BLOCKS);
        for (round, pixel) in self.pixels[..self.differing].iter_mut().enumerate() {
            let block = &self.blocks[pixel.block % BLOCKS];
            if std::mem::replace(&mut coloured, pixel.block) != pixel.block {
                for (frame, colours) in colours[..frames].iter_mut().enumerate() {
                    let codes =
                        [block.codes[0][frame], block.codes[1][frame], block.codes[2][frame]];
                    *colours = matrix.colour(self.is_rgb, codes);
                }
            }
            let lumas = &block.codes[LUMA + pixel.index % MAX_PIXELS];
            let results = pixel.lights.iter_mut().zip(&mut pixel.signals);
            for (channel, results) in results.enumerate() {
                let (mut light, mut sum) = (zero, zero);
                for frame in 0..frames {
                    if channel == 0 {
                        // Spread over the arithmetic, fetching costs no time. All at once, it
                        // stalls.
                        self.ahead[round % MAX_LINES][frame].fetch(round / MAX_LINES * 64);
                    }
                    let signal = lumas[frame].mul_add(luma_gain, colours[frame][channel]);
                    let signal = signal.max(matrix.span.0).min(matrix.span.1);
                    light = curves.decode(signal).mul_add(block.weights[frame], light);
                    sum = signal.mul_add(block.weights[frame], sum);
                }
                *results.0 = light;
                *results.1 = sum;
            }
        }
    }

    /// Takes the clamped signal out of the sums of the codes and, in the last pass, puts the
    /// signal of the mean light in.
    #[inline(always)]
    fn correct(&mut self, curves: &impl Lookup<S>, odd_edge: Option<usize>) {
        let Matrix { luma_weights: [kr, kg, kb], inverse, .. } = self.matrix;
        let even_share = (self.kernel.pixels() as f32).recip();
        for pixel in &mut self.pixels[..if self.finishes { self.differing } else { 0 }] {
            let Block { total, scale, .. } = &self.blocks[pixel.block % BLOCKS];
            for (signal, light) in pixel.signals.iter_mut().zip(&pixel.lights) {
                *signal = (-curves.encode(*light * *scale)).mul_add(*total, *signal);
            }
        }
        for pixel in &self.pixels[..self.differing] {
            let sums = &mut self.blocks[pixel.block % BLOCKS].sums;
            if self.is_rgb {
                for (sum, excess) in sums.iter_mut().zip(&pixel.signals) {
                    *sum = excess.mul_add(-inverse[0], *sum);
                }
                continue;
            }
            let [red, green, blue] = pixel.signals;
            let luma = red.mul_add(kr, green.mul_add(kg, blue * kb));
            let mut share = Lanes::splat(self.simd, even_share);
            if let Some(macropixel) =
                odd_edge.filter(|macropixel| macropixel / LANES == pixel.block)
            {
                let mut shares = [even_share; LANES];
                shares[macropixel % LANES] *= if pixel.index.is_multiple_of(2) { 2.0 } else { 0.0 };
                share = Lanes::load_array(self.simd, shares);
            }
            let own = LUMA + pixel.index % MAX_PIXELS;
            sums[own] = luma.mul_add(-inverse[0], sums[own]);
            sums[CB] = (luma - blue).mul_add(share * inverse[1], sums[CB]);
            sums[CR] = (luma - red).mul_add(share * inverse[2], sums[CR]);
        }
    }

    /// Carries the sums over, and puts back the very codes of whatever has not changed in any
    /// frame.
    #[inline(always)]
    fn keep_stills(&mut self, linear: bool, carry: &mut Carry) {
        let samples = self.kernel.macropixel.samples.min(MAX_SAMPLES);
        let moved = Lanes::splat(self.simd, MOVED);
        for block in &mut self.blocks {
            let mut anchors = [moved; MAX_SAMPLES];
            for (index, anchor) in anchors[..samples].iter_mut().enumerate() {
                *anchor =
                    block.lows[index].simd_eq(block.highs[index]).select(block.lows[index], moved);
                carry.merge(
                    anchor,
                    #[inline(always)]
                    |before, now| before.simd_eq(now).select(now, moved),
                );
                carry.add(&mut block.sums[index]);
            }
            // In Y'CbCr, a pixel's light depends on its luma and chroma, and chroma on every pixel.
            let chroma = anchors[CB].min(anchors[CR]);
            let mut macropixel = chroma;
            for index in (0..if self.finishes { samples } else { 0 }).rev() {
                let anchor = anchors[index];
                let depends = match index {
                    _ if !linear || self.is_rgb => anchor,
                    LUMA.. => anchor.min(chroma),
                    _ => macropixel,
                };
                macropixel = macropixel.min(anchor);
                let still = if index < SPARE { anchor * block.total } else { anchor * self.total };
                block.sums[index] = depends.simd_ge(0.0).select(still, block.sums[index]);
            }
        }
    }

    /// Writes a line of the result.
    #[inline(always)]
    pub fn store<const BYTES: usize>(&self, line: &Line, row: &mut [u8]) {
        let format = &self.kernel.layout.format;
        let (max, scale) = (format.max_code() as f32, self.total.recip());
        // Gray's stand-ins for chroma are not written.
        let samples = &line.samples[if format.family == Family::Gray { LUMA } else { 0 }..];
        for (at, block) in self.blocks.iter().enumerate() {
            let mut words = i32x16::splat(self.simd, 0);
            for &(sample, shift) in samples {
                let sum = block.sums[sample.min(MAX_SAMPLES - 1)];
                // Division keeps a half exact, which code values weighted by alpha need.
                let code = match (format.alpha, sample) {
                    (false, _) => sum.mul_add(scale, 0.5),
                    (true, SPARE) => sum / self.total + 0.5,
                    (true, _) => sum / block.total + 0.5,
                };
                words |= code.max(0.0).min(max).to_int::<i32x16<S>>() << shift;
            }
            macropixel::store::<S, BYTES>(self.simd, row, at, words);
        }
    }
}
