// SPDX-License-Identifier: MPL-2.0

//! A curve as polynomials, whose coefficients are picked with one register permute each: of 32
//! pieces with AVX-512, and of 8 with AVX2.
//!
//! The argument is moved onto a scale that starts at 1, and the top bits of that float number the
//! piece. So pieces are narrowest near black, where the curves bend most.

use std::arch::x86_64::{_mm256_permutevar8x32_ps, _mm512_permutex2var_ps};

use fearless_simd::{Avx2, Avx512, f32x8, f32x16, i32x8, i32x16, prelude::*};

use super::{Curve, Lookup, fit};

/// An instruction set that takes each lane's entry from a table of `N`.
pub trait Pick<const N: usize>: Simd {
    fn pick(self, table: &[f32; N], piece: i32x16<Self>) -> f32x16<Self>;
}

fearless_simd::kernel!(
    #[inline(always)]
    fn pick_of_32(simd: Avx512, table: &[f32; 32], piece: i32x16<Avx512>) -> f32x16<Avx512> {
        let (low, high) =
            (f32x16::from_slice(simd, &table[..16]), f32x16::from_slice(simd, &table[16..]));
        _mm512_permutex2var_ps(low.into(), piece.into(), high.into()).simd_into(simd)
    }
);

fearless_simd::kernel!(
    #[inline(always)]
    fn pick_of_8(simd: Avx2, table: &[f32; 8], piece: i32x8<Avx2>) -> f32x8<Avx2> {
        _mm256_permutevar8x32_ps(f32x8::load_array(simd, *table).into(), piece.into())
            .simd_into(simd)
    }
);

impl Pick<32> for Avx512 {
    #[inline(always)]
    fn pick(self, table: &[f32; 32], piece: i32x16<Self>) -> f32x16<Self> {
        pick_of_32(self, table, piece)
    }
}

impl Pick<8> for Avx2 {
    #[inline(always)]
    fn pick(self, table: &[f32; 8], piece: i32x16<Self>) -> f32x16<Self> {
        let (low, high) = piece.split();
        pick_of_8(self, table, low).combine(pick_of_8(self, table, high))
    }
}

/// `N` polynomials of `TERMS` terms, each for the floats that agree above bit `SHIFT`.
#[repr(C, align(64))]
struct Pieces<const N: usize, const TERMS: usize, const SHIFT: u32> {
    /// By power, then by piece.
    coefficients: [[f32; N]; TERMS],
    /// Where an argument of 1 lies.
    top: f32,
}

impl<const N: usize, const TERMS: usize, const SHIFT: u32> Pieces<N, TERMS, SHIFT> {
    /// Fits `function` from 0 to 1, with a border between two pieces at `knee`. Errors count by `weight`.
    fn new(knee: Option<f64>, function: impl Fn(f64) -> f64, weight: impl Fn(f64) -> f64) -> Self {
        let first = 1f32.to_bits() >> SHIFT;
        let border = |piece: u32| f64::from(f32::from_bits(piece << SHIFT));
        let mut scale = border(first + N as u32) * 0.9999 - 1.0;
        if let Some(knee) = knee {
            scale = (border(((1.0 + knee * scale) as f32).to_bits() >> SHIFT) - 1.0) / knee;
        }
        let top = (1.0 + scale) as f32;
        let mut coefficients = [[0.0; N]; TERMS];
        for piece in first..=top.to_bits() >> SHIFT {
            let (start, end) = (border(piece), border(piece + 1).min(top.into()));
            let argument = |x: f64| (x - 1.0) / scale;
            let end = end.max(start * 1.03);
            let terms: [f64; TERMS] =
                fit(start, end, 0, |x| function(argument(x)), |x| weight(argument(x)));
            for (table, term) in coefficients.iter_mut().zip(terms) {
                table[piece as usize % N] = term as f32;
            }
        }
        Self { coefficients, top }
    }

    #[inline(always)]
    fn at<S: Pick<N>>(&self, x: f32x16<S>) -> f32x16<S> {
        let piece = x.bitcast::<i32x16<S>>() >> SHIFT;
        let mut sum = x.simd.pick(&self.coefficients[TERMS - 1], piece);
        for table in self.coefficients[..TERMS - 1].iter().rev() {
            sum = sum.mul_add(x, x.simd.pick(table, piece));
        }
        sum
    }

    /// The same for one argument from 0 to 1.
    fn at_one(&self, argument: f64) -> f64 {
        let x = (1.0 + argument * (f64::from(self.top) - 1.0)) as f32;
        let piece = (x.to_bits() >> SHIFT) as usize % N;
        self.coefficients.iter().rfold(0.0, |sum: f32, table| sum.mul_add(x, table[piece])).into()
    }
}

/// Pieces follow light, or where that bends too much its square root. They follow the signal in
/// light, or where there are too few for that in its fourth root.
pub struct Piecewise<const N: usize, const TERMS: usize, const DECODE: u32, const ENCODE: u32> {
    decode: Pieces<N, TERMS, DECODE>,
    decodes_to_root: bool,
    encode: Pieces<N, 4, ENCODE>,
}

/// Quadratics, eight to an octave of the signal, and a cubic for each octave of light.
pub type ManyPieces = Piecewise<32, 3, 20, 23>;
/// Cubics, two to an octave.
pub type FewPieces = Piecewise<8, 4, 22, 22>;

impl<const N: usize, const TERMS: usize, const DECODE: u32, const ENCODE: u32>
    Piecewise<N, TERMS, DECODE, ENCODE>
{
    const ENCODES_FROM_ROOT: bool = N < 32;
    const ROOT: f64 = if Self::ENCODES_FROM_ROOT { 4.0 } else { 1.0 };

    /// `None` if the way to light and back cannot be held to within `tolerance` of the signal's range.
    pub fn new(curve: Curve, tolerance: f64) -> Option<Self> {
        let mut forms = [false, true].into_iter().map(|to_root| Self::fitted(curve, to_root));
        forms.find(|form| form.error(curve) <= tolerance)
    }

    fn fitted(curve: Curve, decodes_to_root: bool) -> Self {
        const STEP: f64 = 1e-9;
        let (signal_knee, light_knee) = curve.knee().unzip();
        let value = |signal| curve.decode(signal).powf(if decodes_to_root { 0.5 } else { 1.0 });
        let decode =
            Pieces::new(signal_knee, value, |signal| STEP / (value(signal + STEP) - value(signal)));
        let scale = f64::from(decode.top) - 1.0;
        let signal = |root: f64| 1.0 + scale * curve.encode(root.powf(Self::ROOT));
        let encode =
            Pieces::new(light_knee.map(|light| light.powf(Self::ROOT.recip())), signal, |_| 1.0);
        Self { decode, decodes_to_root, encode }
    }

    /// The largest error of decoding plus that of encoding, as a change in the signal.
    fn error(&self, curve: Curve) -> f64 {
        let (mut decoding, mut encoding) = (0.0f64, 0.0f64);
        // These miss the knees, where a curve may jump.
        for signal in (0..=997).map(|step| (f64::from(step) / 997.0).powi(2)) {
            let (light, value) = (curve.decode(signal), self.decode.at_one(signal));
            let exact = curve.encode(light);
            let own = if self.decodes_to_root { value * value } else { value };
            // Light below 0 would darken a mean.
            decoding = decoding.max((curve.encode(light + (own - light).abs()) - exact).abs());
            let encoded = self.encode.at_one(light.min(1.0).powf(Self::ROOT.recip()));
            encoding =
                encoding.max(((encoded - 1.0) / (f64::from(self.decode.top) - 1.0) - exact).abs());
        }
        let is_sound = self.decode.coefficients.as_flattened().iter().all(|term| term.is_finite());
        if is_sound { decoding + encoding } else { f64::INFINITY }
    }

    /// The signals for 0 and 1.
    pub fn span(&self) -> (f32, f32) {
        (1.0, self.decode.top)
    }
}

impl<S: Pick<N>, const N: usize, const TERMS: usize, const DECODE: u32, const ENCODE: u32> Lookup<S>
    for Piecewise<N, TERMS, DECODE, ENCODE>
{
    #[inline(always)]
    fn decode(&self, signal: f32x16<S>) -> f32x16<S> {
        let value = self.decode.at(signal);
        if self.decodes_to_root { value * value } else { value }
    }

    #[inline(always)]
    fn encode(&self, light: f32x16<S>) -> f32x16<S> {
        let (light, top) = (light.max(0.0), self.encode.top);
        let root = if Self::ENCODES_FROM_ROOT { light.sqrt().sqrt() } else { light };
        self.encode.at(root.mul_add(top - 1.0, 1.0).min(top))
    }
}
