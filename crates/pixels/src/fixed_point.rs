// SPDX-License-Identifier: MPL-2.0

//! The operations on 16-bit lanes that `fearless_simd` lacks, for each instruction set that has them.

use fearless_simd::{i16x16, kernel, prelude::*, u8x16};

/// A vector of the processor's own width. Lanes wrap, so each operation says whether they are signed.
pub type Lanes<S> = <S as Simd>::u16s;

pub trait FixedPoint: Simd {
    /// `a * b / 32768`, rounded, both signed. Neither is -32768 with the other.
    fn product(self, a: Lanes<Self>, b: Lanes<Self>) -> Lanes<Self>;
    /// As many bytes as there are lanes.
    fn widened(self, bytes: &[u8]) -> Lanes<Self>;
    /// `sqrt(x * 65536)`, rounded. `x` is from 0 to 32767.
    fn root(self, x: Lanes<Self>) -> Lanes<Self>;
}

/// Between 16 and 32 bits, with the wide lanes in whatever order costs the processor least.
pub trait Widening: FixedPoint {
    /// Both are signed.
    fn wide_products(self, a: Lanes<Self>, b: Lanes<Self>) -> [Self::i32s; 2];
    /// Back in the order of 16-bit lanes, and saturated.
    fn narrowed(self, wide: [Self::i32s; 2]) -> Lanes<Self>;
}

/// [`FixedPoint::product`] of 16 lanes, with any instruction set.
#[inline(always)]
pub fn product<S: Simd>(a: i16x16<S>, b: impl SimdInto<i16x16<S>, S>) -> i16x16<S> {
    let b = b.simd_into(a.simd);
    #[cfg(target_arch = "x86_64")]
    if let Some(own) = a.simd.level().as_avx2() {
        return native_products(own, a, b);
    } else if let Some(own) = a.simd.level().as_sse4_2() {
        return native_products(own, a, b);
    }
    #[cfg(target_arch = "aarch64")]
    if let Some(own) = a.simd.level().as_neon() {
        return native_products(own, a, b);
    }
    let (low, high) = a.widening_mul(b);
    ((low + 0x4000) >> 15).narrow((high + 0x4000) >> 15)
}

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
#[inline(always)]
fn native_products<S: Simd, N: FixedPoint>(own: N, a: i16x16<S>, b: i16x16<S>) -> i16x16<S> {
    let (simd, lanes) = (a.simd, <Lanes<N> as SimdBase<N>>::LEN);
    let (a, b, mut out) = (a.cast_unsigned().to_array(), b.cast_unsigned().to_array(), [0; 16]);
    for at in 0..16 / lanes {
        let part = at * lanes..(at + 1) * lanes;
        let a = Lanes::<N>::from_slice(own, &a[part.clone()]);
        own.product(a, Lanes::<N>::from_slice(own, &b[part.clone()])).store_slice(&mut out[part]);
    }
    fearless_simd::u16x16::load_array(simd, out).bitcast()
}

/// [`FixedPoint::widened`] of the first 16 bytes, with any instruction set.
#[inline(always)]
pub fn widened<S: Simd>(simd: S, bytes: &[u8]) -> i16x16<S> {
    #[cfg(target_arch = "x86_64")]
    if let Some(own) = simd.level().as_avx2() {
        let words = own.widened(&bytes[..16]).to_array();
        return fearless_simd::u16x16::load_array(simd, words).bitcast();
    }
    let (low, high) = u8x16::from_slice(simd, &bytes[..16]).widen();
    low.combine(high).bitcast()
}

macro_rules! fixed_point {
    ($module:ident, $level:ident, $arch:ident, $lanes:ident, $bytes:ident,
     |$a:ident, $b:ident| $product:expr, |$narrow:ident| $widened:expr, |$x:ident| $root:expr) => {
        mod $module {
            use std::arch::$arch::*;

            use fearless_simd::{$bytes, $lanes, $level};

            use super::*;

            kernel!(
                #[inline(always)]
                fn product(simd: $level, a: $lanes<$level>, b: $lanes<$level>) -> $lanes<$level> {
                    let ($a, $b) = (a.into(), b.into());
                    $product.simd_into(simd)
                }
            );
            kernel!(
                #[inline(always)]
                fn widened(simd: $level, bytes: $bytes<$level>) -> $lanes<$level> {
                    let $narrow = bytes.into();
                    $widened.simd_into(simd)
                }
            );
            kernel!(
                #[inline(always)]
                fn root(simd: $level, x: $lanes<$level>) -> $lanes<$level> {
                    let $x = x.into();
                    $root.simd_into(simd)
                }
            );

            impl FixedPoint for $level {
                #[inline(always)]
                fn product(self, a: Lanes<Self>, b: Lanes<Self>) -> Lanes<Self> {
                    product(self, a, b)
                }

                #[inline(always)]
                fn widened(self, bytes: &[u8]) -> Lanes<Self> {
                    // Where the narrowest vector of bytes is too long, its other half is not used.
                    let mut all = [0; $bytes::<Self>::LEN];
                    all[..$lanes::<Self>::LEN].copy_from_slice(bytes);
                    widened(self, $bytes::load_array(self, all))
                }

                #[inline(always)]
                fn root(self, x: Lanes<Self>) -> Lanes<Self> {
                    root(self, x)
                }
            }
        }
    };
}

#[cfg(target_arch = "x86_64")]
fixed_point!(
    avx512,
    Avx512,
    x86_64,
    u16x32,
    u8x32,
    |a, b| _mm512_mulhrs_epi16(a, b),
    |bytes| _mm512_cvtepu8_epi16(bytes),
    |x| {
        let root = |half| _mm512_cvtps_epi32(_mm512_sqrt_ps(_mm512_cvtepi32_ps(half)));
        let zero = _mm512_setzero_si512();
        _mm512_packus_epi32(
            root(_mm512_unpacklo_epi16(zero, x)),
            root(_mm512_unpackhi_epi16(zero, x)),
        )
    }
);

#[cfg(target_arch = "x86_64")]
fixed_point!(
    avx2,
    Avx2,
    x86_64,
    u16x16,
    u8x16,
    |a, b| _mm256_mulhrs_epi16(a, b),
    |bytes| _mm256_cvtepu8_epi16(bytes),
    |x| {
        let root = |half| _mm256_cvtps_epi32(_mm256_sqrt_ps(_mm256_cvtepi32_ps(half)));
        let zero = _mm256_setzero_si256();
        _mm256_packus_epi32(
            root(_mm256_unpacklo_epi16(zero, x)),
            root(_mm256_unpackhi_epi16(zero, x)),
        )
    }
);

#[cfg(target_arch = "x86_64")]
fixed_point!(
    sse,
    Sse4_2,
    x86_64,
    u16x8,
    u8x16,
    |a, b| _mm_mulhrs_epi16(a, b),
    |bytes| _mm_cvtepu8_epi16(bytes),
    |x| {
        let root = |half| _mm_cvtps_epi32(_mm_sqrt_ps(_mm_cvtepi32_ps(half)));
        let zero = _mm_setzero_si128();
        _mm_packus_epi32(root(_mm_unpacklo_epi16(zero, x)), root(_mm_unpackhi_epi16(zero, x)))
    }
);

#[cfg(target_arch = "aarch64")]
fixed_point!(
    neon,
    Neon,
    aarch64,
    u16x8,
    u8x16,
    |a, b| vreinterpretq_u16_s16(vqrdmulhq_s16(vreinterpretq_s16_u16(a), vreinterpretq_s16_u16(b))),
    |bytes| vmovl_u8(vget_low_u8(bytes)),
    |x| {
        let root = |half| vcvtnq_u32_f32(vsqrtq_f32(vcvtq_f32_u32(half)));
        vmovn_high_u32(
            vmovn_u32(root(vshll_n_u16::<16>(vget_low_u16(x)))),
            root(vshll_high_n_u16::<16>(x)),
        )
    }
);

/// For the instruction sets whose own order is that of the lanes.
macro_rules! widening_in_order {
    ($level:ident) => {
        impl Widening for fearless_simd::$level {
            #[inline(always)]
            fn wide_products(self, a: Lanes<Self>, b: Lanes<Self>) -> [Self::i32s; 2] {
                a.cast_signed().widening_mul(b.cast_signed()).into()
            }

            #[inline(always)]
            fn narrowed(self, [first, second]: [Self::i32s; 2]) -> Lanes<Self> {
                first.saturating_narrow(second).cast_unsigned()
            }
        }
    };
}

#[cfg(target_arch = "x86_64")]
widening_in_order!(Sse4_2);
#[cfg(target_arch = "aarch64")]
widening_in_order!(Neon);

#[cfg(target_arch = "x86_64")]
mod widening_avx2 {
    use std::arch::x86_64::*;

    use fearless_simd::{Avx2, i32x8, u16x16};

    use super::*;

    kernel!(
        #[inline(always)]
        fn products(simd: Avx2, a: u16x16<Avx2>, b: u16x16<Avx2>) -> [i32x8<Avx2>; 2] {
            let (a, b) = (a.into(), b.into());
            let (low, high) = (_mm256_mullo_epi16(a, b), _mm256_mulhi_epi16(a, b));
            [
                _mm256_unpacklo_epi16(low, high).simd_into(simd),
                _mm256_unpackhi_epi16(low, high).simd_into(simd),
            ]
        }
    );
    kernel!(
        #[inline(always)]
        fn narrowed(simd: Avx2, wide: [i32x8<Avx2>; 2]) -> u16x16<Avx2> {
            _mm256_packs_epi32(wide[0].into(), wide[1].into()).simd_into(simd)
        }
    );

    impl Widening for Avx2 {
        #[inline(always)]
        fn wide_products(self, a: Lanes<Self>, b: Lanes<Self>) -> [Self::i32s; 2] {
            products(self, a, b)
        }

        #[inline(always)]
        fn narrowed(self, wide: [Self::i32s; 2]) -> Lanes<Self> {
            narrowed(self, wide)
        }
    }
}
