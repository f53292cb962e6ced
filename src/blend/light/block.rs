//! The arithmetic on one block of 16 sites.

use fearless_simd::{f32x16, i32x16, prelude::*};

use super::super::lookup::Lookup;
use super::super::sites::{self, LANES, MAX_LINES, MAX_SAMPLES};
use super::super::{BATCH, Family, Pass};
use super::{Kernel, Matrix};

type Lanes<S> = f32x16<S>;

const CB: usize = 0;
const CR: usize = 1;
const LUMA: usize = 2;
const SPARE: usize = 3;
/// The anchor of a sample that has changed.
const MOVED: f32 = -1.0;
/// The alpha that a transparent pixel weighs, so that one which is always so keeps its colour.
const TRANSPARENT: f32 = 1.0 / (1 << 20) as f32;

/// A row of sites: each line of every frame, and of the output.
pub struct Rows<'a> {
    pub input: [[&'a [u8]; BATCH]; MAX_LINES],
    pub output: [&'a mut [u8]; MAX_LINES],
}

/// A block's part of the accumulator, walked in the same order by every pass.
struct Carry<'a> {
    sums: &'a mut [f32],
    continues: bool,
    finishes: bool,
}

impl Carry<'_> {
    /// Merges `value` with what the passes before left in its place, and leaves it for the next.
    #[inline(always)]
    fn merge<S: Simd>(
        &mut self,
        value: &mut Lanes<S>,
        merged: impl FnOnce(Lanes<S>, Lanes<S>) -> Lanes<S>,
    ) {
        let Some(place) = self.sums.split_off_mut(..LANES) else {
            return;
        };
        if self.continues {
            *value = merged(Lanes::from_slice(value.simd, place), *value);
        }
        if !self.finishes {
            value.store_slice(place);
        }
    }

    #[inline(always)]
    fn add<S: Simd>(&mut self, value: &mut Lanes<S>) {
        self.merge(
            value,
            #[inline(always)]
            |before, now| before + now,
        );
    }
}

/// Room for the work on a block. Arrays are by sample (or line), then by frame.
pub struct Block<'a, S: Simd> {
    simd: S,
    kernel: &'a Kernel,
    pass: &'a Pass<'a>,
    matrix: Matrix,
    linear: bool,
    /// Whether calm pixels may go without their correction.
    may_skip: bool,
    plain_weights: [Lanes<S>; BATCH],
    plain_total: Lanes<S>,
    /// The weights of colour, which alpha changes, and their sum.
    weights: [Lanes<S>; BATCH],
    total: Lanes<S>,
    words: [[i32x16<S>; BATCH]; MAX_LINES],
    codes: [[Lanes<S>; BATCH]; MAX_SAMPLES],
    /// R, G and B of each frame, less the luma.
    colours: [[Lanes<S>; 3]; BATCH],
    sums: [Lanes<S>; MAX_SAMPLES],
    lows: [Lanes<S>; MAX_SAMPLES],
    highs: [Lanes<S>; MAX_SAMPLES],
}

impl<'a, S: Simd> Block<'a, S> {
    #[inline(always)]
    pub fn new(simd: S, kernel: &'a Kernel, pass: &'a Pass<'a>, linear: bool) -> Self {
        let zero = Lanes::splat(simd, 0.0);
        let mut weights = [zero; BATCH];
        for (lanes, weight) in weights.iter_mut().zip(pass.weights()) {
            *lanes = Lanes::splat(simd, weight);
        }
        let total = Lanes::splat(simd, pass.total() as f32);
        Self {
            simd,
            kernel,
            pass,
            matrix: kernel.matrix,
            linear,
            may_skip: pass.is_whole() && pass.weights().all(|weight| weight >= 0.0),
            plain_weights: weights,
            plain_total: total,
            weights,
            total,
            words: [[i32x16::splat(simd, 0); BATCH]; MAX_LINES],
            codes: [[zero; BATCH]; MAX_SAMPLES],
            colours: [[zero; 3]; BATCH],
            sums: [zero; MAX_SAMPLES],
            lows: [zero; MAX_SAMPLES],
            highs: [zero; MAX_SAMPLES],
        }
    }

    #[inline(always)]
    fn frames(&self) -> usize {
        self.pass.terms.len().min(BATCH)
    }

    #[inline(always)]
    fn samples(&self) -> usize {
        self.kernel.site.samples.len().min(MAX_SAMPLES)
    }

    #[inline(always)]
    fn is_rgb(&self) -> bool {
        self.kernel.layout.format.family == Family::Rgb
    }

    #[inline(always)]
    pub fn blend(&mut self, curves: &impl Lookup<S>, rows: &mut Rows, at: usize, sums: &mut [f32]) {
        let mut carry =
            Carry { sums, continues: self.pass.carried.is_some(), finishes: self.pass.finishes };
        self.load(rows, at);
        if self.kernel.layout.format.alpha {
            self.weigh_by_alpha(&mut carry);
        }
        let corrected = self.linear && self.correct(curves, at, &mut carry);
        if corrected || !self.pass.is_whole() {
            self.keep_stills(&mut carry);
        }
        if self.pass.finishes {
            self.store(rows, at);
        }
    }

    /// Reads each sample of each frame, with its sum and its extremes.
    #[inline(always)]
    fn load(&mut self, rows: &Rows, at: usize) {
        let (site, frames) = (&self.kernel.site, self.frames());
        for ((line, input), words) in site.lines.iter().zip(&rows.input).zip(&mut self.words) {
            sites::load(self.simd, &input[..frames], line.bytes, at, words);
        }
        let max = self.kernel.layout.format.max_code() as i32;
        for (index, sample) in site.samples[..self.samples()].iter().enumerate() {
            let zero = Lanes::splat(self.simd, 0.0);
            let (mut sum, mut low, mut high) = (zero, zero + f32::MAX, zero);
            let words = &self.words[sample.line % MAX_LINES][..frames];
            for (frame, &word) in words.iter().enumerate() {
                let code: Lanes<S> = ((word >> sample.shift) & max).to_float();
                self.codes[index][frame] = code;
                sum += code * self.plain_weights[frame];
                (low, high) = (low.min(code), high.max(code));
            }
            (self.sums[index], self.lows[index], self.highs[index]) = (sum, low, high);
        }
    }

    /// Scales the weights by alpha, relative to the first frame's: a steady alpha changes no bit.
    #[inline(always)]
    fn weigh_by_alpha(&mut self, carry: &mut Carry) {
        let mut first = self.codes[SPARE][0].max(TRANSPARENT);
        carry.merge(
            &mut first,
            #[inline(always)]
            |before, _| before,
        );
        self.total = Lanes::splat(self.simd, 0.0);
        self.sums[..SPARE].fill(self.total);
        for frame in 0..self.frames() {
            let weight =
                self.codes[SPARE][frame].max(TRANSPARENT) / first * self.plain_weights[frame];
            self.weights[frame] = weight;
            self.total += weight;
            for colour in 0..SPARE {
                self.sums[colour] += self.codes[colour][frame] * weight;
            }
        }
        carry.add(&mut self.total);
        self.total = self.total.max(1e-20);
    }

    /// R, G and B less the luma, from Cb and Cr or from R, G and B.
    #[inline(always)]
    fn colour(&self, codes: [Lanes<S>; 3]) -> [Lanes<S>; 3] {
        let Matrix { gain, bias, chroma, .. } = self.matrix;
        if self.is_rgb() {
            let [red, green, blue] = codes;
            return [red, green, blue].each(
                #[inline(always)]
                |code| code.mul_add(gain, bias[0]),
            );
        }
        [
            codes[CR].mul_add(chroma[0], bias[0]),
            codes[CB].mul_add(chroma[1], codes[CR].mul_add(chroma[2], bias[1])),
            codes[CB].mul_add(chroma[3], bias[2]),
        ]
    }

    /// Bounds on the least of R, G and B less the luma, and on how far any of them varies.
    #[inline(always)]
    fn colour_bounds(&self) -> (Lanes<S>, Lanes<S>) {
        let mut lows = self.colour([self.lows[0], self.lows[1], self.lows[2]]);
        let mut highs = self.colour([self.highs[0], self.highs[1], self.highs[2]]);
        if !self.is_rgb() {
            // Green falls as Cb and Cr rise.
            std::mem::swap(&mut lows[1], &mut highs[1]);
        }
        let spread = (highs[0] - lows[0]).max(highs[1] - lows[1]).max(highs[2] - lows[2]);
        (lows[0].min(lows[1]).min(lows[2]), spread)
    }

    /// Adds each pixel's correction to the sums, and tells whether any needed one.
    #[inline(always)]
    fn correct(&mut self, curves: &impl Lookup<S>, at: usize, carry: &mut Carry) -> bool {
        let Matrix { span, gain, calm, .. } = self.matrix;
        let luma_gain = if self.is_rgb() { 0.0 } else { gain };
        let (colour_low, colour_spread) = self.colour_bounds();
        let mut scale = None;
        for pixel in 0..self.kernel.pixels().min(MAX_SAMPLES - LUMA) {
            let luma = LUMA + pixel;
            if self.may_skip {
                let low = self.lows[luma].mul_add(luma_gain, colour_low).max(span.0);
                let spread = (self.highs[luma] - self.lows[luma]).mul_add(luma_gain, colour_spread);
                let limit = low.mul_add(calm[1], calm[0]).min(calm[2]);
                if (spread * spread).simd_le(limit).all_true() {
                    continue;
                }
            }
            if scale.is_none() {
                for frame in 0..self.frames() {
                    let codes = [0, 1, 2].each(
                        #[inline(always)]
                        |index| self.codes[index][frame],
                    );
                    self.colours[frame] = self.colour(codes);
                }
            }
            let scale = *scale.get_or_insert(self.total.recip());

            let mut lights = [Lanes::splat(self.simd, 0.0); 3];
            let mut changes = lights;
            for frame in 0..self.frames() {
                let (code, weight) = (self.codes[luma][frame], self.weights[frame]);
                for channel in 0..3 {
                    let signal = code.mul_add(luma_gain, self.colours[frame][channel]);
                    let signal = signal.max(span.0).min(span.1);
                    lights[channel] = curves.decode(signal).mul_add(weight, lights[channel]);
                    changes[channel] = signal.mul_add(-weight, changes[channel]);
                }
            }
            for (light, change) in lights.iter_mut().zip(&mut changes) {
                carry.add(light);
                if self.pass.finishes {
                    *change = curves.encode(*light * scale).mul_add(self.total, *change);
                }
            }
            self.apply(changes, pixel, at);
        }
        scale.is_some()
    }

    /// Adds a change in one pixel's R, G and B to the sums of the codes.
    #[inline(always)]
    fn apply(&mut self, changes: [Lanes<S>; 3], pixel: usize, at: usize) {
        let Matrix { luma_weights, inverse, .. } = self.matrix;
        if self.is_rgb() {
            for (sum, change) in self.sums.iter_mut().zip(changes) {
                *sum = change.mul_add(inverse[0], *sum);
            }
            return;
        }
        let [red, green, blue] = changes;
        let luma =
            red.mul_add(luma_weights[0], green.mul_add(luma_weights[1], blue * luma_weights[2]));
        let share = self.chroma_share(pixel, at);
        self.sums[LUMA + pixel] = luma.mul_add(inverse[0], self.sums[LUMA + pixel]);
        self.sums[CB] = (blue - luma).mul_add(share * inverse[1], self.sums[CB]);
        self.sums[CR] = (red - luma).mul_add(share * inverse[2], self.sums[CR]);
    }

    /// A pixel's part in its site's chroma. At an odd width the last site has no right half.
    #[inline(always)]
    fn chroma_share(&self, pixel: usize, at: usize) -> Lanes<S> {
        let layout = &self.kernel.layout;
        let share = [1.0, 0.5, 0.25][self.kernel.pixels() / 2 % 3];
        if layout.format.site.0 == 1
            || layout.width.is_multiple_of(2)
            || at + 1 < self.kernel.blocks()
        {
            return Lanes::splat(self.simd, share);
        }
        let mut shares = [share; LANES];
        shares[layout.width / 2 % LANES] = if pixel.is_multiple_of(2) { 2.0 * share } else { 0.0 };
        Lanes::load_array(self.simd, shares)
    }

    /// Carries the sums over, and puts back the very codes of whatever has not changed in any frame.
    #[inline(always)]
    fn keep_stills(&mut self, carry: &mut Carry) {
        let moved = Lanes::splat(self.simd, MOVED);
        let mut anchors = [moved; MAX_SAMPLES];
        for (index, anchor) in anchors[..self.samples()].iter_mut().enumerate() {
            *anchor = self.lows[index].simd_eq(self.highs[index]).select(self.lows[index], moved);
            carry.merge(
                anchor,
                #[inline(always)]
                |before, now| before.simd_eq(now).select(now, moved),
            );
            carry.add(&mut self.sums[index]);
        }
        if !self.pass.finishes {
            return;
        }
        // In linear light a pixel depends on its luma and all colour, and chroma on every pixel.
        let colours = if self.is_rgb() { SPARE } else { LUMA };
        let colour = anchors[0].min(anchors[1]).min(anchors[colours - 1]);
        let mut site = colour;
        for index in (0..self.samples()).rev() {
            let (anchor, total) = (anchors[index], self.total_of(index));
            let depends = match index {
                _ if !self.linear || self.is_rgb() => anchor,
                LUMA.. => anchor.min(colour),
                _ => site,
            };
            site = site.min(anchor);
            self.sums[index] = depends.simd_ge(0.0).select(anchor * total, self.sums[index]);
        }
    }

    #[inline(always)]
    fn total_of(&self, sample: usize) -> Lanes<S> {
        if sample < SPARE { self.total } else { self.plain_total }
    }

    #[inline(always)]
    fn store(&mut self, rows: &mut Rows, at: usize) {
        let (site, format) = (&self.kernel.site, &self.kernel.layout.format);
        let mut words = [i32x16::splat(self.simd, 0); MAX_LINES];
        let first = if format.family == Family::Gray { LUMA } else { 0 };
        let scale = self.plain_total.recip();
        for index in first..self.samples() {
            // Division keeps a half exact, which code values weighted by alpha need.
            let mean = match format.alpha {
                true => self.sums[index] / self.total_of(index),
                false => self.sums[index] * scale,
            };
            let code = (mean + 0.5).max(0.0).min(format.max_code() as f32).to_int::<i32x16<S>>();
            words[site.samples[index].line % MAX_LINES] |= code << site.samples[index].shift;
        }
        for ((line, row), words) in site.lines.iter().zip(&mut rows.output).zip(words) {
            sites::store(self.simd, row, line.bytes, at, words);
        }
    }
}

/// `array::map` for three, sure to be inlined: a call would lose the instruction set.
trait Each<T> {
    fn each<U>(self, map: impl Fn(T) -> U) -> [U; 3];
}

impl<T> Each<T> for [T; 3] {
    #[inline(always)]
    fn each<U>(self, map: impl Fn(T) -> U) -> [U; 3] {
        let [first, second, third] = self;
        [map(first), map(second), map(third)]
    }
}
