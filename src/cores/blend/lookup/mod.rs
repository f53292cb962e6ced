//! Transfer curves on vectors. Every coefficient is derived from [`Curve`] when a kernel is made.

#[cfg(target_arch = "x86_64")]
mod cubics;
mod polynomials;
mod tables;

use fearless_simd::{f32x16, prelude::*};

use super::Curve;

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
