// SPDX-License-Identifier: MPL-2.0

//! Reads a rectangle of a frame from a point between pixels on.

use fearless_simd::{dispatch, f32x16, prelude::*};
use shutter_pixels::macropixel::LANES;
use shutter_pixels::{Level, Planes};

use super::window::{STRIDE, Size, Window};
use crate::sampler::Sampler;
use crate::tuning::{LIFT, SHARPENING};
use crate::vector::Vector;

/// Of the longest filter.
const MAX_TAPS: usize = 6;

/// The weights of the pixels around a point that is `rest` past one. Two taps are linear. Four are
/// Lagrange's cubic, sharpened against a blur of this `variance` that is still to come. Six are his
/// quintic, with the highs lifted towards those of H.264's half-pixel filter.
#[inline(always)]
pub fn filter<const TAPS: usize>(rest: f32, variance: f32) -> [f32; TAPS] {
    let [a, b, c, d, e, f] = [rest + 2.0, rest + 1.0, rest, rest - 1.0, rest - 2.0, rest - 3.0];
    let (lagrange, correction, amount): (&[f32], &[f32], f32) = match TAPS {
        2 => (&[-d, c], &[0.0; 2], 0.0),
        4 => (
            &[c * d * e / -6.0, b * d * e / 2.0, b * c * e / -2.0, b * c * d / 6.0],
            &[rest - 1.0, 2.0 - 3.0 * rest, 3.0 * rest - 1.0, -rest],
            SHARPENING * variance + LIFT / 6.0 * rest * (1.0 - rest),
        ),
        _ => (
            &[
                b * c * d * e * f / -120.0,
                a * c * d * e * f / 24.0,
                a * b * d * e * f / -12.0,
                a * b * c * e * f / 12.0,
                a * b * c * d * f / -24.0,
                a * b * c * d * e / 120.0,
            ],
            &[1.0, -3.0, 2.0, 2.0, -3.0, 1.0],
            LIFT * rest * (1.0 - rest) * 5.0 / 64.0,
        ),
    };
    std::array::from_fn(|at| lagrange[at] + amount * correction[at])
}

#[derive(Default)]
pub struct Resampler {
    codes: Window,
}

/// What is read of a component, in its own samples.
#[derive(Debug, Clone, Copy)]
pub struct Request {
    pub corner: Vector,
    pub size: Size,
    /// 2, 4 or 6.
    pub taps: usize,
    /// Of the blur that follows, across and down.
    pub variance: Vector,
    /// How far a result may lie outside the two samples around it, in codes.
    pub overshoot: f32,
}

#[inline(always)]
fn apply<S: Simd, const TAPS: usize>(
    filter: &[f32; TAPS],
    samples: [f32x16<S>; TAPS],
    overshoot: f32,
) -> f32x16<S> {
    let mut sum = samples[0] * filter[0];
    for at in 1..TAPS {
        sum = samples[at].mul_add(filter[at], sum);
    }
    let (near, far) = (samples[TAPS / 2 - 1], samples[TAPS / 2]);
    if TAPS == 2 { sum } else { sum.max(near.min(far) - overshoot).min(near.max(far) + overshoot) }
}

impl Resampler {
    pub fn read(
        &mut self,
        level: Level,
        sampler: &Sampler,
        planes: &Planes,
        request: Request,
        out: &mut Window,
    ) {
        let ((x, y), rest) = request.corner.split();
        if rest == Vector::ZERO && request.variance == Vector::ZERO {
            return sampler.read(level, planes, (x, y), request.size, out);
        }
        let (Size { width, height }, taps) = (request.size, request.taps);
        let (wider, before) =
            (Size { width: width + taps - 1, height: height + taps - 1 }, taps as i32 / 2 - 1);
        sampler.read(level, planes, (x - before, y - before), wider, &mut self.codes);
        dispatch!(level.simd, simd => match taps {
            2 => self.convolve::<_, 2>(simd, rest, &request, out),
            4 => self.convolve::<_, 4>(simd, rest, &request, out),
            _ => self.convolve::<_, MAX_TAPS>(simd, rest, &request, out),
        });
    }

    /// Goes down each column of vectors, and keeps the last rows after their filter across.
    #[inline(always)]
    fn convolve<S: Simd, const TAPS: usize>(
        &self,
        simd: S,
        rest: Vector,
        request: &Request,
        out: &mut Window,
    ) {
        let Request { size, variance, overshoot, .. } = *request;
        let (across, down) =
            (filter::<TAPS>(rest.x, variance.x), filter::<TAPS>(rest.y, variance.y));
        for x in size.columns() {
            let mut rows = [f32x16::splat(simd, 0.0); TAPS];
            for y in 0..size.height + TAPS - 1 {
                let (row, mut samples) = (&self.codes.0.0[y * STRIDE + x..][..LANES + TAPS], rows);
                for (at, samples) in samples.iter_mut().enumerate() {
                    *samples = f32x16::from_slice(simd, &row[at..at + LANES]);
                }
                for at in 1..TAPS {
                    rows[at - 1] = rows[at];
                }
                rows[TAPS - 1] = apply(&across, samples, overshoot);
                if let Some(y) = y.checked_sub(TAPS - 1) {
                    out.set(x, y, apply(&down, rows, overshoot));
                }
            }
        }
    }
}
