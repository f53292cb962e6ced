// SPDX-License-Identifier: MPL-2.0

//! The innermost loop: adding a rectangle of light to another, twice, a row apart.

use std::ops::Range;

use fearless_simd::{f32x16, prelude::*};

/// Floats that start on a cache line.
#[derive(Debug, Default)]
pub struct Aligned(Vec<f32>);

impl Aligned {
    pub fn new(count: usize) -> Self {
        Self(vec![0.0; count + 15])
    }

    #[inline(always)]
    pub fn get(&mut self) -> &mut [f32] {
        let (skip, count) = (self.0.as_ptr().addr().wrapping_neg() % 64 / 4, self.0.len() - 15);
        &mut self.0[skip..skip + count]
    }
}

/// Pixels of four floats each, to be added. Its width is a multiple of 4, and a spare row follows
/// it.
pub struct Stamp<'a> {
    pub floats: &'a [f32],
    /// In floats.
    pub stride: usize,
    pub size: (usize, usize),
}

/// Pixels to add to. Only the middle is wanted: the 16 columns at each side are a margin, and a
/// spare row follows.
pub struct Target<'a> {
    pub floats: &'a mut [f32],
    pub stride: usize,
    pub rows: usize,
}

/// The pixels in a margin.
pub const MARGIN: usize = 16;

impl Target<'_> {
    /// Adds `stamp` with its corner at `left`, `top` by one weight, and a row lower by the other.
    /// Gives the columns and rows that have changed, if any.
    #[inline(always)]
    pub fn add<S: Simd>(
        &mut self,
        simd: S,
        stamp: &Stamp,
        (left, top): (i32, i32),
        weights: [f32; 2],
    ) -> Option<(Range<usize>, Range<usize>)> {
        let rows = top.max(0)..(top + stamp.size.1 as i32 + 1).min(self.rows as i32);
        // In vectors of the stamp.
        let first = ((MARGIN as i32 - left).max(0) / 4) as usize;
        let end = (((self.stride / 4 - MARGIN) as i32 - left + 3).max(0) as usize / 4)
            .min(stamp.size.0 / 4);
        if rows.is_empty() || first >= end {
            return None;
        }
        let (rows, skipped) = (rows.start as usize..rows.end as usize, (rows.start - top) as usize);
        let column = |vector: usize| (left + 4 * vector as i32) as usize;
        let mut vector = first;
        while vector < end {
            let run = Run { source: &stamp.floats[16 * vector..], stamp, skipped, weights };
            let target = &mut self.floats[rows.start * self.stride + 4 * column(vector)..];
            vector += match end - vector {
                1 => run.add::<S, 16>(simd, target, self.stride, rows.len()),
                2 | 3 => run.add::<S, 32>(simd, target, self.stride, rows.len()),
                _ => run.add::<S, 64>(simd, target, self.stride, rows.len()),
            };
        }
        Some((column(first)..column(end), rows))
    }
}

/// A few vectors of each of a stamp's rows.
struct Run<'a> {
    source: &'a [f32],
    stamp: &'a Stamp<'a>,
    /// The rows of the result that lie above the target.
    skipped: usize,
    weights: [f32; 2],
}

#[inline(always)]
fn load<S: Simd, const FLOATS: usize>(simd: S, floats: &[f32]) -> [f32x16<S>; 4] {
    let mut vectors = [f32x16::splat(simd, 0.0); 4];
    for (vector, floats) in vectors.iter_mut().zip(floats[..FLOATS].as_chunks().0) {
        *vector = f32x16::load_array_ref(simd, floats);
    }
    vectors
}

#[inline(always)]
fn store<S: Simd, const FLOATS: usize>(vectors: [f32x16<S>; 4], floats: &mut [f32]) {
    for (vector, floats) in vectors.into_iter().zip(floats[..FLOATS].as_chunks_mut().0) {
        vector.store_array(floats);
    }
}

#[inline(always)]
fn add_scaled<S: Simd>(sums: &mut [f32x16<S>; 4], vectors: [f32x16<S>; 4], weight: f32) {
    for (sum, vector) in sums.iter_mut().zip(vectors) {
        *sum = vector.mul_add(weight, *sum);
    }
}

impl Run<'_> {
    /// Adds to `count` rows of `FLOATS` floats, and gives how many vectors wide that is.
    #[inline(always)]
    fn add<S: Simd, const FLOATS: usize>(
        &self,
        simd: S,
        target: &mut [f32],
        stride: usize,
        count: usize,
    ) -> usize {
        let ([upper, lower], step) = (self.weights, self.stamp.stride);
        // Each row is read once, and kept for the tap below.
        let mut above = match self.skipped {
            0 => [f32x16::splat(simd, 0.0); 4],
            skipped => load::<S, FLOATS>(simd, &self.source[(skipped - 1) * step..]),
        };
        let whole = count.min(self.stamp.size.1 - self.skipped);
        let source = self.source.get(self.skipped * step..).unwrap_or_default();
        for (target, source) in target[..whole * stride]
            .chunks_exact_mut(stride)
            .zip(source[..whole * step].chunks_exact(step))
        {
            let own = load::<S, FLOATS>(simd, source);
            let mut sums = load::<S, FLOATS>(simd, target);
            add_scaled(&mut sums, own, upper);
            add_scaled(&mut sums, above, lower);
            store::<S, FLOATS>(sums, target);
            above = own;
        }
        if whole < count {
            let target = &mut target[whole * stride..];
            let mut sums = load::<S, FLOATS>(simd, target);
            add_scaled(&mut sums, above, lower);
            store::<S, FLOATS>(sums, target);
        }
        FLOATS / 16
    }
}
