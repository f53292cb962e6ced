// SPDX-License-Identifier: MPL-2.0

use fearless_simd::{f32x16, prelude::*};

use super::{Colour, Family, Layout};

/// From codes to R'G'B' on the look-up's scale, and back.
#[derive(Debug, Clone, Copy)]
pub struct Matrix {
    pub span: (f32, f32),
    /// Per code of luma, or of R, G or B.
    pub gain: f32,
    /// R, G and B for codes of 0.
    pub bias: [f32; 3],
    /// Red per code of Cr, green per Cb, green per Cr, and blue per Cb.
    pub chroma: [f32; 4],
    pub luma_weights: [f32; 3],
    /// Codes of luma per unit of Y, of Cb per unit of B - Y, and of Cr per unit of R - Y.
    pub inverse: [f32; 3],
}

impl Matrix {
    pub fn new(layout: &Layout, colour: Colour, span: (f32, f32)) -> Self {
        let depth = layout.format.depth;
        let (black, luma_codes, chroma_codes) = colour.range(depth);
        let (zero, scale) = (f64::from(span.0), f64::from(span.1 - span.0));
        let (kr, kb) = colour.kr_kb;
        let kg = 1.0 - kr - kb;
        let gain = scale / luma_codes;
        let [red, blue] = [kr, kb].map(|k| 2.0 * (1.0 - k) * scale / chroma_codes);
        let chroma = match layout.format.family {
            Family::Yuv => [red, -blue * kb / kg, -red * kr / kg, blue],
            _ => [0.0; 4],
        };
        let neutral = f64::from(1 << (depth - 1));
        let bias = [chroma[0], chroma[1] + chroma[2], chroma[3]]
            .map(|chroma| (zero - black * gain - neutral * chroma) as f32);
        Self {
            span,
            gain: gain as f32,
            bias,
            chroma: chroma.map(|value| value as f32),
            luma_weights: [kr, kg, kb].map(|value| value as f32),
            inverse: [gain, blue, red].map(|value| value.recip() as f32),
        }
    }

    /// R, G and B less the luma, from Cb and Cr or from R, G and B.
    #[inline(always)]
    pub fn colour<S: Simd>(&self, is_rgb: bool, codes: [f32x16<S>; 3]) -> [f32x16<S>; 3] {
        let Matrix { gain, bias, chroma, .. } = *self;
        if is_rgb {
            return [
                codes[0].mul_add(gain, bias[0]),
                codes[1].mul_add(gain, bias[1]),
                codes[2].mul_add(gain, bias[2]),
            ];
        }
        let [cb, cr, _] = codes;
        [
            cr.mul_add(chroma[0], bias[0]),
            cb.mul_add(chroma[1], cr.mul_add(chroma[2], bias[1])),
            cb.mul_add(chroma[3], bias[2]),
        ]
    }
}
