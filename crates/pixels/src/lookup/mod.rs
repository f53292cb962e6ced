// SPDX-License-Identifier: MPL-2.0

//! Transfer curves on vectors. Every coefficient is derived from [`Curve`] when a kernel is made.

mod fit;
#[cfg(target_arch = "x86_64")]
mod pieces;
mod polynomials;
mod tables;

use fearless_simd::{f32x16, prelude::*};

use super::{Curve, Level};

pub use fit::{fit, minimax};
#[cfg(target_arch = "x86_64")]
use pieces::{FewPieces, ManyPieces};
pub use polynomials::Polynomials;
use tables::Roots;
pub use tables::Tables;

/// A curve on vectors. The signal runs from 0 to 1, or over a span of the look-up's own, which
/// kernels fold into their matrix.
pub trait Lookup<S: Simd> {
    /// `signal` is within the look-up's span.
    fn decode(&self, signal: f32x16<S>) -> f32x16<S>;
    /// Light outside 0 to 1 is clamped.
    fn encode(&self, light: f32x16<S>) -> f32x16<S>;
}

/// What decoding may cost, as a part of the range: up to 10 bits, and above.
const DECODE_ERROR: (f64, f64) = (3e-4, 2e-4);
/// What encoding may cost. With both, a still of 10 bits moves by under half a code.
#[cfg(target_arch = "x86_64")]
const ENCODE_ERROR: f64 = 1e-4;

/// A curve in the form that suits an instruction set.
pub enum Curves {
    Polynomials(Polynomials),
    Tables(Tables),
    #[cfg(target_arch = "x86_64")]
    ManyPieces(Box<ManyPieces>, fearless_simd::Avx512),
    #[cfg(target_arch = "x86_64")]
    FewPieces(Box<FewPieces>, fearless_simd::Avx2),
}

impl Curves {
    /// The fastest look-up for a level, and its signals for 0 and 1.
    pub fn new(curve: Curve, depth: u32, level: Level) -> (Self, (f32, f32)) {
        let tolerance = if depth > 10 { DECODE_ERROR.1 } else { DECODE_ERROR.0 };
        // The logarithmic curves jump at black.
        #[cfg(target_arch = "x86_64")]
        if !matches!(curve, Curve::Log(_)) {
            let both_ways = tolerance + ENCODE_ERROR;
            if let Some(simd) = level.simd.as_avx512()
                && let Some(pieces) = ManyPieces::new(curve, both_ways)
            {
                let span = pieces.span();
                return (Self::ManyPieces(Box::new(pieces), simd), span);
            }
            if let Some(simd) = level.simd.as_avx2()
                && let Some(pieces) = FewPieces::new(curve, both_ways)
            {
                let span = pieces.span();
                return (Self::FewPieces(Box::new(pieces), simd), span);
            }
        }
        let fitted = level
            .fuses()
            .then(|| Polynomials::new(curve, tolerance))
            .flatten()
            .map(Self::Polynomials);
        (fitted.unwrap_or_else(|| Self::Tables(Tables::new(curve))), (0.0, 1.0))
    }
}

/// Evaluates an expression that is generic over the instruction set and the [`Lookup`].
#[macro_export]
macro_rules! with_lookup {
    ($curves:expr, $level:expr, $simd:ident, $lookup:ident => $work:expr) => {
        match $curves {
            $crate::lookup::Curves::Polynomials($lookup) => {
                fearless_simd::dispatch!($level.simd, $simd => $work)
            }
            $crate::lookup::Curves::Tables($lookup) => {
                fearless_simd::dispatch!($level.simd, $simd => $work)
            }
            #[cfg(target_arch = "x86_64")]
            $crate::lookup::Curves::ManyPieces(pieces, simd) => {
                let ($lookup, $simd) = (&**pieces, *simd);
                fearless_simd::Simd::vectorize($simd, #[inline(always)] || $work)
            }
            #[cfg(target_arch = "x86_64")]
            $crate::lookup::Curves::FewPieces(pieces, simd) => {
                let ($lookup, $simd) = (&**pieces, *simd);
                fearless_simd::Simd::vectorize($simd, #[inline(always)] || $work)
            }
        }
    };
}
pub use with_lookup;
