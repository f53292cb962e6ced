// SPDX-License-Identifier: MPL-2.0

//! [`Streak::blur`] in fixed point, with exact sums of 32 bits.

use fearless_simd::{dispatch, f32x16, i16x16, i32x8, i32x16, prelude::*};
use shutter_pixels::Level;
use shutter_pixels::macropixel::LANES;

use super::super::streak::Streak;
use super::super::warp::Output;
use super::super::window::{STRIDE, Samples, Size};
use super::ONE;

/// What the weights sum to.
const WHOLE: f32 = 16_384.0;
/// The rows that are summed at a time.
const ROWS: usize = 4;

/// For each tap its offset, and its two weights in one word.
#[derive(Default)]
pub struct Blur(Vec<(u16, i32)>);

impl Blur {
    /// Of a streak that is paired to the right. Rounding the running sums keeps the whole exact.
    #[inline(always)]
    pub fn set(&mut self, streak: &Streak) {
        let (mut sum, mut before) = (0.0, 0);
        self.0.clear();
        self.0.extend(streak.taps.iter().map(|tap| {
            let middle = ((sum + tap.weights[0]) * WHOLE + 0.5) as i32;
            sum += tap.weights[0] + tap.weights[1];
            let after = ((sum * WHOLE + 0.5) as i32).max(middle);
            let middle = middle.max(before);
            let word = (middle - before) | (after - middle) << 16;
            before = after;
            (tap.offset, word)
        }));
    }

    /// Writes a tile in parts of [`ONE`], `SCALE` times as large: 1 or 2.
    pub fn run<const SCALE: usize>(
        &self,
        level: Level,
        tile: Size,
        window: &Samples<i16>,
        (out, output): (&mut Samples, Output),
    ) {
        dispatch!(level.simd, simd => {
            let (taps, window, out) = (&self.0[..], window, out);
            for y in (0..tile.height).step_by(ROWS) {
                for x in tile.columns() {
                    let means = sums(simd, taps, window, (x, y));
                    for (y, means) in (y..).zip(means) {
                        let means = means.to_float::<f32x16<_>>() * (WHOLE * ONE).recip();
                        if SCALE == 1 {
                            output.put(out, x, y, means);
                            continue;
                        }
                        let (left, right) = means.interleave(means);
                        for y in [2 * y, 2 * y + 1] {
                            output.put(out, 2 * x, y, left);
                            output.put(out, 2 * x + LANES, y, right);
                        }
                    }
                }
            }
        });
    }
}

#[inline(always)]
fn sums<S: Simd>(
    simd: S,
    taps: &[(u16, i32)],
    window: &Samples<i16>,
    (x, y): (usize, usize),
) -> [i32x16<S>; ROWS] {
    let mut out = [i32x16::splat(simd, 0); ROWS];
    if taps.is_empty() {
        for (y, out) in (y..).zip(&mut out) {
            let (low, high) = window.get(simd, x, y).widen();
            *out = low.combine(high) << (WHOLE as u32).ilog2();
        }
        return out;
    }
    // Of the even pixels and of the odd.
    let mut sums = [[i32x8::splat(simd, 0); 2]; ROWS];
    for &(offset, word) in taps {
        let weights: i16x16<S> = i32x8::splat(simd, word).bitcast();
        let first = y * STRIDE + x + usize::from(offset);
        let rows = &window.0[first..first + (ROWS - 1) * STRIDE + LANES + 1];
        for (row, sums) in sums.iter_mut().enumerate() {
            for (at, sum) in (row * STRIDE..).zip(sums) {
                *sum +=
                    i16x16::from_slice(simd, &rows[at..at + LANES]).pairwise_dot_product(weights);
            }
        }
    }
    for (out, [even, odd]) in out.iter_mut().zip(sums) {
        let (low, high) = even.interleave(odd);
        *out = low.combine(high);
    }
    out
}
