// SPDX-License-Identifier: MPL-2.0

//! Weighted means of code values. A plane is just a run of samples here.
//!
//! Nothing is fused or approximated, so every instruction set gives the same bits.

use fearless_simd::{dispatch, f32x16, f64x8, i32x16, prelude::*, u8x64, u16x32};

use super::{BATCH, Pass, whole_numbers};
use crate::bands::Band;
use crate::macropixel::{Ahead, read_padded, write_clipped};
use crate::{Layout, Level};

/// Bytes handled at a time.
const CHUNK: usize = 64;

/// Weights so small that a weighted sum fits 16 bits.
#[derive(Debug, Clone, Copy)]
struct Narrow {
    weights: [u16; BATCH],
    half: u16,
    /// Divides by the weights' sum (Granlund and Montgomery, "Division by invariant integers").
    multiplier: u16,
    shift: u32,
}

impl Narrow {
    fn new(weights: [f32; BATCH], total: u32, max_code: u32) -> Option<Self> {
        let fits = total >= 2 && total * max_code + total / 2 <= u32::from(u16::MAX);
        (fits && weights.iter().all(|&weight| weight >= 0.0)).then(|| {
            let bits = total.next_power_of_two().ilog2();
            Self {
                weights: weights.map(|weight| weight as u16),
                half: (total / 2) as u16,
                multiplier: ((((1 << bits) - total) << 16) / total + 1) as u16,
                shift: bits - 1,
            }
        })
    }

    #[inline(always)]
    fn divide<S: Simd>(&self, sum: u16x32<S>) -> u16x32<S> {
        let (low, high) = sum.widening_mul(self.multiplier);
        let part = (low >> 16).narrow(high >> 16);
        (part + ((sum - part) >> 1)) >> self.shift
    }
}

/// The deepest codes whose sums over the longest window a 32-bit float holds exactly.
pub const SHALLOW_DEPTH: u32 = 10;

/// How an accumulator keeps sums, 16 at a time.
pub trait Sum: Sized {
    fn load<S: Simd>(simd: S, sums: &[Self]) -> (f64x8<S>, f64x8<S>);
    fn store<S: Simd>(halves: [f64x8<S>; 2], sums: &mut [Self]);
}

impl Sum for f32 {
    #[inline(always)]
    fn load<S: Simd>(simd: S, sums: &[Self]) -> (f64x8<S>, f64x8<S>) {
        f32x16::from_slice(simd, sums).widen()
    }

    #[inline(always)]
    fn store<S: Simd>([low, high]: [f64x8<S>; 2], sums: &mut [Self]) {
        low.narrow(high).store_slice(sums);
    }
}

impl Sum for f64 {
    #[inline(always)]
    fn load<S: Simd>(simd: S, sums: &[Self]) -> (f64x8<S>, f64x8<S>) {
        (f64x8::from_slice(simd, &sums[..8]), f64x8::from_slice(simd, &sums[8..]))
    }

    #[inline(always)]
    fn store<S: Simd>([low, high]: [f64x8<S>; 2], sums: &mut [Self]) {
        low.store_slice(&mut sums[..8]);
        high.store_slice(&mut sums[8..]);
    }
}

pub struct SignalKernel<'a> {
    layout: &'a Layout,
    pass: &'a Pass<'a>,
    weights: [f32; BATCH],
    total: f64,
    narrow: Option<Narrow>,
}

impl<'a> SignalKernel<'a> {
    pub fn new(layout: &'a Layout, pass: &'a Pass<'a>) -> Self {
        let weights = pass.weights();
        let mut kernel = Self { layout, pass, weights, total: pass.total(), narrow: None };
        if pass.is_whole()
            && let Some((weights, total)) = whole_numbers(weights, kernel.total)
        {
            kernel.weights = weights;
            kernel.total = total.into();
            kernel.narrow = Narrow::new(weights, total, layout.format.max_code());
        }
        kernel
    }

    fn sums_per_line(&self, plane: usize) -> usize {
        self.layout.row_bytes(plane).next_multiple_of(CHUNK) / self.layout.format.sample_bytes()
    }

    pub fn sums_per_row(&self) -> usize {
        let format = &self.layout.format;
        (0..format.planes())
            .map(|plane| self.sums_per_line(plane) * format.macropixel_lines(plane))
            .sum()
    }

    pub fn run(&self, level: Level, band: Band<impl Sum>) {
        match self.layout.format.sample_bytes() {
            1 => dispatch!(level.simd, simd => self.band::<_, 1>(simd, band)),
            _ => dispatch!(level.simd, simd => self.band::<_, 2>(simd, band)),
        }
    }

    #[inline(always)]
    fn band<S: Simd, const BYTES: usize>(&self, simd: S, mut band: Band<impl Sum>) {
        let layout = self.layout;
        let mut rows = [&[][..]; BATCH];
        let rows = &mut rows[..self.pass.terms.len()];
        for plane in 0..layout.format.planes() {
            let (bytes, lines) = (layout.row_bytes(plane), layout.format.macropixel_lines(plane));
            for line in band.rows.start * lines..layout.rows(plane).min(band.rows.end * lines) {
                for (row, (frame, _)) in rows.iter_mut().zip(self.pass.terms) {
                    *row = frame.row(plane, line, bytes);
                }
                let out = band.out.next_row(plane, bytes);
                if let Some(narrow) = self.narrow {
                    self.narrow_row::<S, BYTES>(simd, narrow, rows, out);
                } else {
                    let sums = band.sums.split_off_mut(..self.sums_per_line(plane));
                    self.wide_row::<S, BYTES>(simd, rows, sums.unwrap_or_default(), out);
                }
            }
        }
    }

    /// Sums in 16-bit lanes. Samples of one byte take two sets of them: the even and the odd.
    #[inline(always)]
    fn narrow_row<S: Simd, const BYTES: usize>(
        &self,
        simd: S,
        narrow: Narrow,
        rows: &[&[u8]],
        out: &mut [u8],
    ) {
        let (shift, max) = (self.layout.format.shift, self.layout.format.max_code() as u16);
        for at in (0..out.len()).step_by(CHUNK) {
            let mut sums = [u16x32::splat(simd, narrow.half); 2];
            for (row, weight) in rows.iter().zip(narrow.weights) {
                let words: u16x32<S> = load(simd, row, at).bitcast();
                if BYTES == 1 {
                    sums[0] += (words & 0xff) * weight;
                    sums[1] += (words >> 8) * weight;
                } else {
                    sums[0] += ((words >> shift) & max) * weight;
                }
            }
            let words = match BYTES {
                1 => narrow.divide(sums[0]) | (narrow.divide(sums[1]) << 8),
                _ => narrow.divide(sums[0]) << shift,
            };
            write_clipped(out, at, words.to_bytes().as_array());
        }
    }

    /// Sums in floats, which are exact for whole weights. Each frame enters as its difference from
    /// the first, so a still stays as it is whatever the weights.
    #[inline(always)]
    fn wide_row<S: Simd, const BYTES: usize>(
        &self,
        simd: S,
        rows: &[&[u8]],
        mut sums: &mut [impl Sum],
        out: &mut [u8],
    ) {
        let format = &self.layout.format;
        let (fields, max) = (4 / BYTES, format.max_code() as i32);
        let shift = |field: usize| (8 * BYTES * field) as u32 + format.shift;
        let scale = self.total.recip() as f32;
        // A few units in the last place more than a half, so that an exact half rounds up.
        let half = 0.5 + max as f32 / (1 << 22) as f32;
        for at in (0..rows[0].len()).step_by(CHUNK) {
            let first: i32x16<S> = load(simd, rows[0], at).bitcast();
            let mut changes = [f32x16::splat(simd, 0.0); 4];
            for (row, &weight) in rows[1..].iter().zip(&self.weights[1..]) {
                let words: i32x16<S> = load(simd, row, at).bitcast();
                for (field, change) in changes[..fields].iter_mut().enumerate() {
                    let step = ((words >> shift(field)) & max) - ((first >> shift(field)) & max);
                    *change += step.to_float::<f32x16<S>>() * weight;
                }
            }
            let mut words = i32x16::splat(simd, 0);
            for (field, &change) in changes[..fields].iter().enumerate() {
                let first: f32x16<S> = ((first >> shift(field)) & max).to_float();
                let mean = match sums.split_off_mut(..16) {
                    Some(sums) => self.accumulate(simd, sums, first, change),
                    None => change * scale + first + half,
                };
                words |= mean.max(0.0).min(max as f32).to_int::<i32x16<S>>() << shift(field);
            }
            if self.pass.finishes {
                write_clipped(out, at, words.to_bytes().as_array());
            }
        }
    }

    /// Adds a batch to 16 running sums. In the last pass, gives their rounded means.
    #[inline(always)]
    fn accumulate<S: Simd>(
        &self,
        simd: S,
        sums: &mut [impl Sum],
        first: f32x16<S>,
        change: f32x16<S>,
    ) -> f32x16<S> {
        let batch_weight = self.total - self.pass.carried.unwrap_or(0.0);
        let (first, change) = (first.widen(), change.widen());
        let mut halves = [first.0 * batch_weight + change.0, first.1 * batch_weight + change.1];
        if self.pass.carried.is_some() {
            let (low, high) = Sum::load(simd, sums);
            halves = [halves[0] + low, halves[1] + high];
        }
        if !self.pass.finishes {
            Sum::store(halves, sums);
            return f32x16::splat(simd, 0.0);
        }
        for half in &mut halves {
            *half = (*half * self.total.recip() + (0.5 + 1e-9)).floor();
        }
        halves[0].narrow(halves[1])
    }
}

#[inline(always)]
fn load<S: Simd>(simd: S, row: &[u8], at: usize) -> u8x64<S> {
    Ahead::new(row, at).fetch(8 * CHUNK);
    u8x64::load_array(simd, read_padded(row, at))
}
