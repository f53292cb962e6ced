// SPDX-License-Identifier: MPL-2.0

//! PQ, HLG and their like in 16-bit fixed point.
//!
//! Their light spans too much for 16 bits, but the ratio of its square root to the signal does not.
//! That ratio is a quadratic in each piece of the signal. The way back is a quartic in each half of
//! an octave of the light's fourth root, which the top bits of a float number.

use super::super::matrix::{FixedMatrix, ONE, lane};
use super::pieces::{Pieces, WIDTH};
use crate::blend::shortcut::Shortcut;
use crate::{Colour, Curve};

pub const DEPTH: u32 = 10;
/// A ratio of 1.
const RATIO: f64 = 32_000.0;
/// What both ways together may cost, in codes. Rounding along the way comes on top.
const TOLERANCE: f64 = 0.38;
/// What taking the mean of codes for that of light may cost. Its own rounding comes on top.
const SHORTCUT_CODES: f64 = 0.38;
/// Squares of spreads are compared over this.
const SPREAD_DIVISOR: f64 = 128.0;

/// The bits of a float from 1 to 16, less the first and shifted down by the second, are the argument
/// of the way back.
pub const FLOAT_BASE: i32 = 1f32.to_bits() as i32 + ((WIDTH as i32 / 2) << FLOAT_SHIFT);
pub const FLOAT_SHIFT: u32 = 10;
/// The most that a light of 1 may be on that scale. It leaves room for rounding.
const TOP: f64 = 15.9;

#[derive(Debug, Clone)]
pub struct HdrCurve {
    pub matrix: FixedMatrix,
    pub ratio: Pieces<3>,
    /// The fourth root of a light, times this, plus 1, is the float that `encode` is found by.
    root_scale: f64,
    pub encode: Pieces<5>,
    /// The base, slope and cap of [`Shortcut`], for a spread that is shifted up by four bits and
    /// multiplied by itself.
    pub shortcut: [u16; 3],
}

fn argument_of(float: f64) -> f64 {
    f64::from(((float as f32).to_bits() as i32 - FLOAT_BASE) >> FLOAT_SHIFT)
}

/// The middle of the floats that give an argument.
fn float_of(argument: f64) -> f64 {
    let bits = f64::from(FLOAT_BASE) + (argument + 0.5) * f64::from(1 << FLOAT_SHIFT);
    f32::from_bits(bits as u32).into()
}

impl HdrCurve {
    /// `None` for a curve that this form does not hold.
    pub fn new(colour: Colour) -> Option<Self> {
        let (top, (_, luma_codes, chroma_codes)) =
            (FixedMatrix::top_gain(colour, DEPTH), colour.range(DEPTH));
        // A lower gain can bring a border between pieces nearer to a knee.
        let matrices = (top - 2..=top).filter_map(|gain| FixedMatrix::new(colour, DEPTH, gain));
        let fits = matrices.map(|matrix| Self::fitted(colour, matrix));
        let (error, best) = fits
            .map(|fit| (fit.error(colour.curve), fit))
            .min_by(|first, second| first.0.total_cmp(&second.0))?;
        (error * luma_codes.max(chroma_codes) <= TOLERANCE).then(|| best.with_shortcut(colour))
    }

    fn fitted(colour: Colour, matrix: FixedMatrix) -> Self {
        const STEP: f64 = 1e-7;
        let (curve, signal) = (colour.curve, matrix.signal());
        let root = |at: f64| curve.decode(at).sqrt();
        let ratio = Pieces::new(
            (0.0, signal),
            |x| RATIO * root(x / signal) / (x / signal),
            |x| x * STEP / (root(x / signal + STEP) - root(x / signal)),
        );
        let mut root_scale = TOP - 1.0;
        if let Some((_, light)) = curve.knee() {
            let knee = light.powf(0.25);
            let piece = (argument_of(1.0 + knee * root_scale) / WIDTH).round();
            root_scale = (float_of((piece - 0.5) * WIDTH) - 1.0) / knee;
        }
        let encode = Pieces::new(
            (argument_of(1.0), argument_of(1.0 + root_scale)),
            |at| signal * curve.encode(((float_of(at) - 1.0) / root_scale).powi(4)),
            |_| 1.0,
        );
        Self { matrix, ratio, root_scale, encode, shortcut: [0; 3] }
    }

    fn with_shortcut(self, colour: Colour) -> Self {
        let signal = self.matrix.signal();
        let Shortcut { base, slope, cap, .. } =
            Shortcut::new(colour.curve, SHORTCUT_CODES / colour.range(DEPTH).2);
        let shortcut = [base * signal, slope * ONE, cap * signal]
            .map(|value| lane((value * signal / SPREAD_DIVISOR).floor().min(ONE / 2.0)));
        Self { shortcut, ..self }
    }

    /// The largest error of decoding plus that of encoding, as a change in the signal.
    fn error(&self, curve: Curve) -> f64 {
        let (mut decoding, mut encoding, signal) = (0.0f64, 0.0f64, self.matrix.signal());
        for at in (0..=499).map(|step| (f64::from(step) / 499.0).powi(2)) {
            let light = curve.decode(at);
            let own = (at * self.ratio.at(at * signal) / RATIO).powi(2);
            let encoded = self.encode.at(argument_of(1.0 + self.root_scale * light.powf(0.25)));
            if !(own + encoded).is_finite() {
                return f64::INFINITY;
            }
            decoding = decoding.max((curve.encode(own) - curve.encode(light)).abs());
            encoding = encoding.max((encoded / signal - curve.encode(light)).abs());
        }
        decoding + encoding
    }

    /// What the fourth root of a sum of squared products of signal and ratio is multiplied by, if
    /// their weights sum to `total`.
    pub fn root_scale(&self, total: f64) -> f32 {
        (self.root_scale / (total * (self.matrix.signal() * RATIO).powi(2)).powf(0.25)) as f32
    }
}
