// SPDX-License-Identifier: MPL-2.0

//! Arithmetic on the samples of a block.

use fearless_simd::{f32x8, f32x16, prelude::*};

use super::super::luma::Luma;
use super::super::vector::Vector;

/// The side of a block.
pub const BLOCK: usize = 8;

/// A block's samples, two rows to a vector.
pub type Samples<S> = [f32x16<S>; BLOCK / 2];

#[inline(always)]
fn row<S: Simd>(simd: S, samples: &[f32], at: usize) -> f32x8<S> {
    f32x8::from_slice(simd, &samples[at..at + BLOCK])
}

#[inline(always)]
pub fn read<S: Simd>(simd: S, luma: &Luma, x: i32, y: i32) -> Samples<S> {
    let (samples, stride) = (luma.from(x, y), luma.stride);
    let mut pairs = [f32x16::splat(simd, 0.0); BLOCK / 2];
    for (index, pair) in pairs.iter_mut().enumerate() {
        *pair = row(simd, samples, 2 * index * stride).combine(row(
            simd,
            samples,
            (2 * index + 1) * stride,
        ));
    }
    pairs
}

#[inline(always)]
pub fn read_between<S: Simd>(simd: S, luma: &Luma, corner: Vector) -> Samples<S> {
    let ((x, y), rest) = corner.split();
    let (samples, stride) = (luma.from(x, y), luma.stride);
    let mut rows = [f32x8::splat(simd, 0.0); BLOCK + 1];
    for (index, between) in rows.iter_mut().enumerate() {
        let both = &samples[index * stride..][..BLOCK + 1];
        let left = row(simd, both, 0);
        *between = (row(simd, both, 1) - left).mul_add(rest.x, left);
    }
    let mut pairs = [f32x16::splat(simd, 0.0); BLOCK / 2];
    for (index, pair) in pairs.iter_mut().enumerate() {
        let upper = rows[2 * index].combine(rows[2 * index + 1]);
        *pair = (rows[2 * index + 1].combine(rows[2 * index + 2]) - upper).mul_add(rest.y, upper);
    }
    pairs
}

#[inline(always)]
pub fn dot<S: Simd>(a: &Samples<S>, b: &Samples<S>) -> f32 {
    (a[0].mul_add(b[0], a[1] * b[1]) + a[2].mul_add(b[2], a[3] * b[3])).reduce_sum()
}

#[inline(always)]
pub fn product<S: Simd>(a: &Samples<S>, b: &Samples<S>) -> Samples<S> {
    [a[0] * b[0], a[1] * b[1], a[2] * b[2], a[3] * b[3]]
}

#[inline(always)]
pub fn difference<S: Simd>(a: &Samples<S>, b: &Samples<S>) -> Samples<S> {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3]]
}

/// `a * factor + term`.
#[inline(always)]
pub fn scaled<S: Simd>(a: &Samples<S>, factor: f32, term: f32) -> Samples<S> {
    [
        a[0].mul_add(factor, term),
        a[1].mul_add(factor, term),
        a[2].mul_add(factor, term),
        a[3].mul_add(factor, term),
    ]
}
