//! Transfer curves on vectors. Every coefficient is derived from [`Curve`] when a kernel is made.

#[cfg(target_arch = "x86_64")]
mod cubics;
mod polynomials;
mod tables;

use fearless_simd::{f32x16, prelude::*};

use super::{Curve, Level};

#[cfg(target_arch = "x86_64")]
pub use cubics::Cubics;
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

/// A curve in the form that suits an instruction set.
pub enum Curves {
    Polynomials(Polynomials),
    Tables(Tables),
    #[cfg(target_arch = "x86_64")]
    Cubics(Box<Cubics>, fearless_simd::Avx512),
}

impl Curves {
    /// The fastest look-up for a level, and its signals for 0 and 1.
    pub fn new(curve: Curve, depth: u32, level: Level) -> (Self, (f32, f32)) {
        #[cfg(target_arch = "x86_64")]
        if let Some(simd) = level.simd.as_avx512()
            && let Some(cubics) = Cubics::new(curve)
        {
            return (Self::Cubics(Box::new(cubics), simd), cubics.span());
        }
        let tolerance = if depth > 10 { DECODE_ERROR.1 } else { DECODE_ERROR.0 };
        let fitted = level
            .fuses()
            .then(|| Polynomials::new(curve, tolerance))
            .flatten()
            .map(Self::Polynomials);
        (fitted.unwrap_or_else(|| Self::Tables(Tables::new(curve))), (0.0, 1.0))
    }
}

/// Evaluates an expression that is generic over the instruction set and the [`Lookup`].
macro_rules! with_lookup {
    ($curves:expr, $level:expr, $simd:ident, $lookup:ident => $work:expr) => {
        match $curves {
            $crate::cores::pixels::lookup::Curves::Polynomials($lookup) => {
                fearless_simd::dispatch!($level.simd, $simd => $work)
            }
            $crate::cores::pixels::lookup::Curves::Tables($lookup) => {
                fearless_simd::dispatch!($level.simd, $simd => $work)
            }
            #[cfg(target_arch = "x86_64")]
            $crate::cores::pixels::lookup::Curves::Cubics(cubics, simd) => {
                let ($lookup, $simd) = (&**cubics, *simd);
                fearless_simd::Simd::vectorize($simd, #[inline(always)] || $work)
            }
        }
    };
}
pub(crate) use with_lookup;
