// SPDX-License-Identifier: MPL-2.0

//! The operations on 16-bit lanes that `fearless_simd` lacks, for each instruction set that has them.

use fearless_simd::{kernel, prelude::*};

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
