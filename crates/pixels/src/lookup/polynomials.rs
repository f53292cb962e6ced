// SPDX-License-Identifier: MPL-2.0

//! Decoding as two polynomials, for processors that multiply fast but cannot pick from a table in
//! registers.
//!
//! Near black a cubic gives the light. Above that a polynomial gives its square root, which bends
//! far less. Both are least-squares fits, weighted so that errors are even in terms of the signal.

use fearless_simd::{f32x16, prelude::*};

use super::{Curve, Lookup, Roots, fit};

/// The powers 1 to 3 of the low piece, and 0 to 7 of the high one.
const LOW_TERMS: usize = 3;
const HIGH_TERMS: usize = 8;
/// Where to try the border in a curve that has no knee.
const BORDERS: [f64; 5] = [0.01, 0.02, 0.03, 0.045, 0.06];

#[derive(Clone, Copy)]
struct Fit {
    border: f32,
    low: [f32; LOW_TERMS],
    high: [f32; HIGH_TERMS],
}

impl Fit {
    fn new(curve: Curve, border: f64) -> Self {
        Self {
            border: border as f32,
            low: fit_rising(0.0, border, 1, |signal| curve.decode(signal)),
            high: fit_rising(border, 1.0, 0, |signal| curve.decode(signal).sqrt()),
        }
    }

    /// The largest error, as a change in the signal.
    fn error(&self, curve: Curve) -> f64 {
        let error = |signal: f32| {
            let horner = |terms: &[f32]| terms.iter().rfold(0.0, |sum, term| sum * signal + term);
            let light = if signal < self.border {
                horner(&self.low) * signal
            } else {
                horner(&self.high).powi(2)
            };
            (curve.encode(light.max(0.0).into()) - curve.encode(curve.decode(signal.into()))).abs()
        };
        (1..=500u16).map(|step| error((f32::from(step) / 500.0).powi(2))).fold(0.0, f64::max)
    }
}

/// [`fit()`] for a rising function, with errors that are even in terms of its argument.
fn fit_rising<const N: usize>(
    from: f64,
    to: f64,
    first: i32,
    function: impl Fn(f64) -> f64,
) -> [f32; N] {
    const STEP: f64 = 1e-9;
    fit(from, to, first, &function, |x| STEP / (function(x + STEP) - function(x)))
        .map(|term| term as f32)
}

pub struct Polynomials {
    decode: Fit,
    encode: Roots,
}

impl Polynomials {
    /// `None` if the curve cannot be held to within `tolerance` of the signal's range.
    pub fn new(curve: Curve, tolerance: f64) -> Option<Self> {
        let borders = curve.knee().map_or(BORDERS.to_vec(), |(signal, _)| vec![signal]);
        let fits = borders.into_iter().map(|border| Fit::new(curve, border));
        let (error, decode) =
            fits.map(|pieces| (pieces.error(curve), pieces)).min_by(|a, b| a.0.total_cmp(&b.0))?;
        (error <= tolerance).then(|| Self { decode, encode: Roots::new(curve) })
    }
}

impl<S: Simd> Lookup<S> for Polynomials {
    #[inline(always)]
    fn decode(&self, signal: f32x16<S>) -> f32x16<S> {
        let Fit { border, low, high } = &self.decode;
        let (low, root) = (horner(low, signal) * signal, horner(high, signal));
        signal.simd_lt(*border).select(low, root * root)
    }

    #[inline(always)]
    fn encode(&self, light: f32x16<S>) -> f32x16<S> {
        self.encode.at(light)
    }
}

#[inline(always)]
fn horner<S: Simd, const N: usize>(terms: &[f32; N], x: f32x16<S>) -> f32x16<S> {
    let mut sum = f32x16::splat(x.simd, terms[N - 1]);
    for &term in terms[..N - 1].iter().rev() {
        sum = sum.mul_add(x, term);
    }
    sum
}
