//! A curve as 32 cubics, whose coefficients AVX-512 picks with one register permute each.
//!
//! The argument is moved onto a scale that starts at 1, and the top bits of that float number the
//! piece. So pieces are narrowest near black, where the curves bend most.

use std::arch::x86_64::_mm512_permutex2var_ps;

use fearless_simd::{Avx512, f32x16, i32x16, prelude::*};

use super::{Curve, Lookup};

const PIECES: usize = 32;
/// Four pieces to an octave of the signal, and one to an octave of light.
const DECODE_SHIFT: u32 = 21;
const ENCODE_SHIFT: u32 = 23;

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Pieces {
    /// By power, then by piece.
    coefficients: [[[f32; 16]; 2]; 4],
    /// Where an argument of 1 lies.
    top: f32,
}

impl Pieces {
    /// Fits `function` from 0 to 1, with a border between two pieces at `knee`.
    fn new(shift: u32, knee: Option<f64>, function: impl Fn(f64) -> f64) -> Self {
        let first = 1f32.to_bits() >> shift;
        let border = |piece: u32| f64::from(f32::from_bits(piece << shift));
        let mut scale = border(first + PIECES as u32) * 0.9999 - 1.0;
        if let Some(knee) = knee {
            scale = (border(((1.0 + knee * scale) as f32).to_bits() >> shift) - 1.0) / knee;
        }
        let top = (1.0 + scale) as f32;
        let mut coefficients = [[[0.0; 16]; 2]; 4];
        for piece in first..=top.to_bits() >> shift {
            // Chebyshev-Lobatto nodes, a hair inside so that none is on the far side of a jump.
            let (start, end) = (border(piece), border(piece + 1).min(top.into()));
            let width = (end - start).max(start / 16.0);
            let nodes = [1e-9, 0.25, 0.75, 1.0 - 1e-9].map(|part| start + part * width);
            let cubic = interpolate(nodes, nodes.map(|node| function((node - 1.0) / scale)));
            for (table, coefficient) in coefficients.iter_mut().zip(cubic) {
                table.as_flattened_mut()[piece as usize % PIECES] = coefficient as f32;
            }
        }
        Self { coefficients, top }
    }

    #[inline(always)]
    fn at(&self, shift: u32, x: f32x16<Avx512>) -> f32x16<Avx512> {
        let piece = x.bitcast::<i32x16<Avx512>>() >> shift;
        let mut sum = pick(x.simd, &self.coefficients[3], piece);
        for table in self.coefficients[..3].iter().rev() {
            sum = sum.mul_add(x, pick(x.simd, table, piece));
        }
        sum
    }
}

fearless_simd::kernel!(
    #[inline(always)]
    fn pick(simd: Avx512, table: &[[f32; 16]; 2], piece: i32x16<Avx512>) -> f32x16<Avx512> {
        let low = f32x16::load_array(simd, table[0]);
        let high = f32x16::load_array(simd, table[1]);
        _mm512_permutex2var_ps(low.into(), piece.into(), high.into()).simd_into(simd)
    }
);

/// The cubic through four points, constant term first.
fn interpolate(xs: [f64; 4], mut ys: [f64; 4]) -> [f64; 4] {
    // Newton's divided differences, then his form multiplied out.
    for order in 1..4 {
        for at in (order..4).rev() {
            ys[at] = (ys[at] - ys[at - 1]) / (xs[at] - xs[at - order]);
        }
    }
    for node in (0..3).rev() {
        for power in node..3 {
            ys[power] -= xs[node] * ys[power + 1];
        }
    }
    ys
}

#[derive(Clone, Copy)]
pub struct Cubics {
    decode: Pieces,
    encode: Pieces,
}

impl Cubics {
    /// `None` for the logarithmic curves, which jump at black.
    pub fn new(curve: Curve) -> Option<Self> {
        if matches!(curve, Curve::Log(_)) {
            return None;
        }
        let (signal_knee, light_knee) = curve.knee().unzip();
        let decode = Pieces::new(DECODE_SHIFT, signal_knee, |signal| curve.decode(signal));
        let scale = f64::from(decode.top) - 1.0;
        let encode =
            Pieces::new(ENCODE_SHIFT, light_knee, |light| 1.0 + scale * curve.encode(light));
        Some(Self { decode, encode })
    }

    /// The signals for 0 and 1.
    pub fn span(&self) -> (f32, f32) {
        (1.0, self.decode.top)
    }
}

impl Lookup<Avx512> for Cubics {
    #[inline(always)]
    fn decode(&self, signal: f32x16<Avx512>) -> f32x16<Avx512> {
        self.decode.at(DECODE_SHIFT, signal)
    }

    #[inline(always)]
    fn encode(&self, light: f32x16<Avx512>) -> f32x16<Avx512> {
        let top = self.encode.top;
        self.encode.at(ENCODE_SHIFT, light.mul_add(top, 1.0).max(1.0).min(top))
    }
}
