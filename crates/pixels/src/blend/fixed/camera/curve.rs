// SPDX-License-Identifier: MPL-2.0

//! A camera's curve in 16-bit fixed point.
//!
//! The curve is a line up to its knee. Above that, light is the same line plus a cubic in the
//! signal's excess over the knee, and the signal is a quartic in the excess of the light's square root.

use super::super::matrix::{FixedMatrix, ONE, lane};
use crate::blend::shortcut::Shortcut;
use crate::lookup::fit;
use crate::{Colour, Curve};

/// A light of 1. No step of a polynomial overflows with it.
const LIGHT: f64 = 27_000.0;
/// What both polynomials together may cost, in codes. Rounding costs up to 0.25 more, and a sum under
/// a half keeps stills as they are.
const TOLERANCE: f64 = 0.2;

/// What taking the mean of codes for that of light may cost. Its own rounding comes on top.
const SHORTCUT_CODES: f64 = 0.4;

#[derive(Debug, Clone, Copy)]
pub struct CameraCurve {
    pub matrix: FixedMatrix,
    /// Where the matrix's sums have the knee.
    pub knee: u16,
    /// The line's light for a signal, and the powers 1 to 3 of the cubic above it.
    pub line: u16,
    pub decode: [f64; 3],
    /// The knee as light and as half its root, the line's signal for 8 times a light, and the quartic
    /// for half the signal above the knee.
    pub knee_light: u16,
    pub knee_root: u16,
    pub toe: u16,
    pub encode: [u16; 4],
    /// The most by which a code of luma, plus twice one of chroma, may change for the shortcut.
    pub shortcut: u16,
}

/// The powers 1 to `N` that come nearest a function from `from` to 1, counted from there, and the
/// largest error as a change in the signal. `weight` is the signal for a unit of the function.
fn polynomial<const N: usize>(
    from: f64,
    function: impl Fn(f64) -> f64,
    weight: impl Fn(f64) -> f64,
) -> ([f64; N], f64) {
    let terms: [f64; N] = fit(0.0, 1.0 - from, 1, |x| function(from + x), |x| weight(from + x));
    let error = |step: u8| {
        let x = (1.0 - from) * f64::from(step) / 255.0;
        let value = terms.iter().rfold(0.0, |sum, term| (sum + term) * x);
        (value - function(from + x)).abs() * weight(from + x)
    };
    (terms, (1..=255).map(error).fold(0.0, f64::max))
}

/// The terms for an argument whose 1 is `unit`, and a result whose 1 is `result`.
fn scaled<const N: usize>(terms: [f64; N], unit: f64, result: f64) -> [f64; N] {
    std::array::from_fn(|index| terms[index] * result * (ONE / unit).powi(index as i32 + 1))
}

impl CameraCurve {
    /// `None` for a curve whose shadows need more bits, which is any but those of cameras.
    pub fn new(colour: Colour) -> Option<Self> {
        let curve = colour.curve;
        let Curve::Toe { slope: slope @ ..=4.5, knee, .. } = curve else { return None };
        let (_, luma_codes, chroma_codes) = colour.range(8);
        let matrix = FixedMatrix::new(colour, 8, FixedMatrix::top_gain(colour, 8))?;
        let signal = matrix.signal();

        let steepness = |at: f64| 1e-6 / (curve.decode(at + 1e-6) - curve.decode(at));
        let (decode, decode_error) =
            polynomial(knee.0, |at| curve.decode(at) - at / slope, steepness);
        let knee_light = knee.0 / slope;
        let above_knee = |root: f64| curve.encode(root * root) - knee.0;
        let (encode, encode_error) = polynomial(knee_light.sqrt(), above_knee, |_| 1.0);
        if (decode_error + encode_error) * luma_codes.max(chroma_codes) > TOLERANCE {
            return None;
        }
        let root = (LIGHT * 65_536.0).sqrt() / 2.0;
        Some(Self {
            matrix,
            knee: u16::MAX - (signal * (1.0 - knee.0)).round() as u16,
            line: lane(ONE * LIGHT / (signal * slope)),
            decode: scaled(decode, signal, LIGHT),
            knee_light: lane(knee_light * LIGHT),
            knee_root: lane(knee_light.sqrt() * root),
            toe: lane(ONE * slope * signal / LIGHT / 8.0),
            encode: scaled(encode, root, signal / 2.0).map(lane),
            shortcut: (Shortcut::new(curve, SHORTCUT_CODES / chroma_codes).lowest.sqrt() * signal
                / f64::from(matrix.gain).max(matrix.reach / 2.0)) as u16,
        })
    }
}
