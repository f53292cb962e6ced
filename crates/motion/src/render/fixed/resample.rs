// SPDX-License-Identifier: MPL-2.0

//! [`super::super::resample`] in fixed point. The weights across have 7 bits.

use fearless_simd::{dispatch, i16x16, prelude::*};
use shutter_pixels::fixed_point::{product, widened};
use shutter_pixels::macropixel::{Ahead, LANES};
use shutter_pixels::{Level, Planes};

use super::super::resample::{Request, filter};
use super::super::window::{Samples, Size};
use super::{CODE, ONE};
use crate::sampler::Sampler;
use crate::vector::Vector;

pub fn read(
    level: Level,
    sampler: &Sampler,
    planes: &Planes,
    request: &Request,
    spare: &mut Vec<u8>,
    out: &mut Samples<i16>,
) {
    dispatch!(level.simd, simd => {
        let ((x, y), rest) = request.corner.split();
        let is_whole = rest == Vector::ZERO && request.variance == Vector::ZERO;
        let (Size { width, height }, taps) = (request.size, if is_whole { 1 } else { request.taps });
        let size = Size { width: width.next_multiple_of(LANES) + taps - 1, height: height + taps - 1 };
        let before = (taps as i32 - 1) / 2;
        let rows = sampler.bytes(planes, (x - before, y - before), size, spare);
        match taps {
            1 => copy(simd, rows, request.size, out),
            2 => convolve::<_, 2>(simd, rows, rest, request, out),
            4 => convolve::<_, 4>(simd, rows, rest, request, out),
            _ => convolve::<_, 6>(simd, rows, rest, request, out),
        }
    });
}

#[inline(always)]
fn copy<S: Simd>(simd: S, (bytes, stride): (&[u8], usize), size: Size, out: &mut Samples<i16>) {
    for y in 0..size.height {
        let row = &bytes[y * stride..];
        for x in size.columns() {
            Ahead::new(row, x).fetch(64);
            out.set(x, y, (widened(simd, &row[x..]) - 128) * CODE);
        }
    }
}

/// Rounding the running sums keeps the whole exact.
#[inline(always)]
fn whole_weights<const TAPS: usize>(filter: [f32; TAPS]) -> [i16; TAPS] {
    let (mut weights, mut sum, mut before) = ([0; TAPS], 0.0, 0);
    for (whole, weight) in weights.iter_mut().zip(filter) {
        sum += weight;
        let after = (sum * f32::from(CODE)).round_ties_even() as i16;
        (*whole, before) = (after - before, after);
    }
    weights
}

#[inline(always)]
fn limited<S: Simd>(value: i16x16<S>, [near, far]: [i16x16<S>; 2], overshoot: i16) -> i16x16<S> {
    value.max(near.min(far) - overshoot).min(near.max(far) + overshoot)
}

/// Ringing is limited only for six taps. Fewer ring less, or are blurred afterwards.
#[inline(always)]
fn convolve<S: Simd, const TAPS: usize>(
    simd: S,
    (bytes, stride): (&[u8], usize),
    rest: Vector,
    request: &Request,
    out: &mut Samples<i16>,
) {
    let (Request { size, variance, .. }, near) = (*request, TAPS / 2 - 1);
    let overshoot = (request.overshoot * f32::from(CODE)) as i16;
    let zero = i16x16::splat(simd, 0);
    let [mut across, mut down] = [[zero; TAPS]; 2];
    let filters =
        (whole_weights(filter::<TAPS>(rest.x, variance.x)), filter::<TAPS>(rest.y, variance.y));
    for at in 0..TAPS {
        across[at] += filters.0[at];
        down[at] += (filters.1[at] * ONE) as i16;
    }
    for x in size.columns() {
        let mut rows = [zero; TAPS];
        for y in 0..size.height + TAPS - 1 {
            let start = y * stride + x;
            let row = &bytes[start..start + LANES + TAPS - 1];
            // Tiles are read from left to right.
            Ahead::new(row, 64).fetch(0);
            let mut sum = zero - 128 * CODE;
            for (at, weight) in across.iter().enumerate() {
                sum += widened(simd, &row[at..]) * *weight;
            }
            if TAPS == 6 {
                let (near, far) = (widened(simd, &row[near..]), widened(simd, &row[near + 1..]));
                sum = limited(sum, [(near - 128) * CODE, (far - 128) * CODE], overshoot);
            }
            for at in 1..TAPS {
                rows[at - 1] = rows[at];
            }
            rows[TAPS - 1] = sum;
            let Some(y) = y.checked_sub(TAPS - 1) else { continue };
            // The nearest row's weight can be over 1, so the others are taken as differences from it.
            let mut sum = rows[near];
            for at in 0..TAPS {
                if at != near {
                    sum =
                        sum.saturating_add(product(rows[at].saturating_sub(rows[near]), down[at]));
                }
            }
            out.set(
                x,
                y,
                if TAPS == 6 { limited(sum, [rows[near], rows[near + 1]], overshoot) } else { sum },
            );
        }
    }
}
