//! Transfer curves on vectors. Every coefficient is derived from [`Curve`] when a kernel is made.

use fearless_simd::{f32x16, i32x16, prelude::*};

use super::Curve;

/// A curve on vectors. The signal is on a scale of the look-up's own, which kernels fold into
/// their matrix.
pub trait Lookup<S: Simd> {
    /// `signal` is within the look-up's span.
    fn decode(&self, signal: f32x16<S>) -> f32x16<S>;
    /// Light outside 0 to 1 is clamped.
    fn encode(&self, light: f32x16<S>) -> f32x16<S>;
}

const DECODE_STEPS: usize = 4096;
const ENCODE_STEPS: usize = 8192;

/// Nearest-entry tables, for any processor and any curve.
pub struct Tables {
    decode: Box<[f32; DECODE_STEPS]>,
    /// By the fourth root of the light, which keeps the steps small near black.
    encode: Box<[f32; ENCODE_STEPS]>,
}

impl Tables {
    /// The signals for 0 and 1. The half makes truncation find the nearest entry.
    pub const SPAN: (f32, f32) = (0.5, DECODE_STEPS as f32 - 0.5);

    pub fn new(curve: Curve) -> Self {
        fn sample<const N: usize>(value: impl Fn(f64) -> f64) -> Box<[f32; N]> {
            Box::new(std::array::from_fn(|at| value(at as f64 / (N - 1) as f64) as f32))
        }
        let (low, high) = (f64::from(Self::SPAN.0), f64::from(Self::SPAN.1));
        Self {
            decode: sample(|signal| curve.decode(signal)),
            encode: sample(|root| low + (high - low) * curve.encode(root.powi(4))),
        }
    }
}

/// The entries at the whole parts of `at`. `N` is a power of two, so masking keeps them in bounds.
#[inline(always)]
fn gather<S: Simd, const N: usize>(table: &[f32; N], at: f32x16<S>) -> f32x16<S> {
    let at: i32x16<S> = at.to_int();
    let mut entries = [0.0; 16];
    for (entry, &at) in entries.iter_mut().zip(at.as_array()) {
        *entry = table[at as usize & (N - 1)];
    }
    f32x16::load_array(at.simd, entries)
}

impl<S: Simd> Lookup<S> for Tables {
    #[inline(always)]
    fn decode(&self, signal: f32x16<S>) -> f32x16<S> {
        gather(&self.decode, signal)
    }

    #[inline(always)]
    fn encode(&self, light: f32x16<S>) -> f32x16<S> {
        let root = light.max(0.0).min(1.0).sqrt().sqrt();
        gather(&self.encode, root.mul_add(ENCODE_STEPS as f32 - 1.0, 0.5))
    }
}

#[cfg(target_arch = "x86_64")]
pub use cubics::Cubics;

#[cfg(target_arch = "x86_64")]
mod cubics;
