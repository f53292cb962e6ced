// SPDX-License-Identifier: MPL-2.0

//! Kernels that write one row of a plane at half the size of another.

use fearless_simd::{f32x16, f64x8, i16x16, prelude::*, u8x32, u16x16};
use shutter_pixels::macropixel::LANES;

use crate::plane::{BytePlane, Plane};

/// 64 times the 16 pixels from one on, weighed as in [`halve_luma`].
#[inline(always)]
fn halved_bytes<S: Simd>(simd: S, larger: &BytePlane, x: usize, y: usize) -> i16x16<S> {
    let rows = larger.from(2 * x as i32 - 1, 2 * y as i32 - 1);
    let mut sums = [u16x16::splat(simd, 0); 4];
    for (index, sum) in sums.iter_mut().enumerate() {
        let row = &rows[index * larger.stride..][..2 * LANES + 2];
        let left: u16x16<S> = u8x32::from_slice(simd, &row[..2 * LANES]).bitcast();
        let right: u16x16<S> = u8x32::from_slice(simd, &row[2..]).bitcast();
        *sum = (left & 0xff) + (right >> 8) + ((left >> 8) + (right & 0xff)) * 3;
    }
    (sums[0] + sums[3] + (sums[1] + sums[2]) * 3).bitcast()
}

#[inline(always)]
pub fn halve_to_bytes<S: Simd>(simd: S, larger: &BytePlane, y: usize, row: &mut [u8]) {
    for (index, out) in row.chunks_exact_mut(LANES).enumerate() {
        let codes = (halved_bytes(simd, larger, index * LANES, y) + 32) >> 6;
        let (low, high) = codes.cast_unsigned().split();
        low.narrow(high).store_slice(out);
    }
}

#[inline(always)]
pub fn halve_to_floats<S: Simd>(simd: S, larger: &BytePlane, y: usize, row: &mut [f32]) {
    for (index, out) in row.chunks_exact_mut(LANES).enumerate() {
        let (low, high) = halved_bytes(simd, larger, index * LANES, y).widen();
        (low.combine(high).to_float::<f32x16<S>>() * (1.0 / 64.0)).store_slice(out);
    }
}

/// Weighs four rows and four columns 1, 3, 3, 1.
#[inline(always)]
pub fn halve_luma<S: Simd>(simd: S, larger: &Plane<1>, y: usize, row: &mut [f32]) {
    let rows = larger.from(-1, 2 * y as i32 - 1);
    let mut left = column_pairs(simd, rows, larger.stride);
    for (index, out) in row.chunks_exact_mut(LANES).enumerate() {
        let right = column_pairs(simd, &rows[(index + 1) * 2 * LANES..], larger.stride);
        let outer = left.0 + left.1.slide::<1>(right.1);
        let inner = left.1 + left.0.slide::<1>(right.0);
        (inner.mul_add(3.0, outer) * (1.0 / 64.0)).store_slice(out);
        left = right;
    }
}

/// The weighted sums of 32 columns: the even and the odd.
#[inline(always)]
fn column_pairs<S: Simd>(simd: S, rows: &[f32], stride: usize) -> (f32x16<S>, f32x16<S>) {
    let mut sums = [f32x16::splat(simd, 0.0); 2];
    for (half, sum) in sums.iter_mut().enumerate() {
        for (row, weight) in [1.0, 3.0, 3.0, 1.0].into_iter().enumerate() {
            let samples = f32x16::from_slice(simd, &rows[row * stride + half * LANES..][..LANES]);
            *sum = samples.mul_add(weight, *sum);
        }
    }
    sums[0].deinterleave(sums[1])
}

/// The mean of two rows and two columns.
#[inline(always)]
pub fn halve_chroma<S: Simd>(simd: S, larger: &Plane<2>, y: usize, row: &mut [f32]) {
    let rows = larger.from(0, 2 * y as i32);
    for (index, out) in row.chunks_exact_mut(LANES).enumerate() {
        // As doubles, Cb and Cr stay together.
        let mut pixels = [f64x8::splat(simd, 0.0); 2];
        for (half, pixels) in pixels.iter_mut().enumerate() {
            let upper = &rows[(2 * index + half) * LANES..];
            let sum = f32x16::from_slice(simd, &upper[..LANES])
                + f32x16::from_slice(simd, &upper[larger.stride..][..LANES]);
            *pixels = sum.bitcast();
        }
        let (even, odd) = pixels[0].deinterleave(pixels[1]);
        ((even.bitcast::<f32x16<S>>() + odd.bitcast::<f32x16<S>>()) * 0.25).store_slice(out);
    }
}
