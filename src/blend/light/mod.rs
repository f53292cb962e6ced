//! Weighted means of light, and of code values weighted by alpha.
//!
//! The result is the mean of the codes plus a correction: the mean of the light, less the mean of
//! the clamped R'G'B' that the light came from. So what lies outside 0 to 1 is averaged as a
//! signal and never clamped away, and where the correction is known to be small it is left out.

mod block;

use fearless_simd::{dispatch, prelude::*};

use super::bands::Band;
use super::calm::Calm;
#[cfg(target_arch = "x86_64")]
use super::lookup::Cubics;
use super::lookup::{Lookup, Tables};
use super::sites::{LANES, MAX_LINES, Site};
use super::{BATCH, Colour, Curve, Family, Layout, Level, Pass};
use block::{Block, Rows};

/// The part of a code that leaving the correction out may cost. With rounding it stays under one.
const CALM_CODES: f64 = 0.45;
/// The same as a part of the range, for more than 10 bits.
const CALM_DEEP: f64 = 2e-4;

enum Curves {
    Tables(Tables),
    #[cfg(target_arch = "x86_64")]
    Cubics(Box<Cubics>, fearless_simd::Avx512),
}

impl Curves {
    /// The fastest look-up for a level, and its signals for 0 and 1.
    fn new(curve: Curve, level: Level) -> (Self, (f32, f32)) {
        #[cfg(target_arch = "x86_64")]
        if let Some(simd) = level.simd.as_avx512()
            && let Some(cubics) = Cubics::new(curve)
        {
            return (Self::Cubics(Box::new(cubics), simd), cubics.span());
        }
        let _ = level;
        (Self::Tables(Tables::new(curve)), Tables::SPAN)
    }
}

/// From codes to R'G'B' on the look-up's scale, and back.
#[derive(Debug, Clone, Copy)]
struct Matrix {
    span: (f32, f32),
    /// Per code of luma, or of R, G or B.
    gain: f32,
    /// R, G and B for codes of 0.
    bias: [f32; 3],
    /// Red per code of Cr, green per Cb, green per Cr, and blue per Cb.
    chroma: [f32; 4],
    luma_weights: [f32; 3],
    /// Codes of luma per unit of Y, of Cb per unit of B - Y, and of Cr per unit of R - Y.
    inverse: [f32; 3],
    /// The base, slope and cap of [`Calm`] on this scale.
    calm: [f32; 3],
}

impl Matrix {
    fn new(layout: &Layout, colour: Colour, span: (f32, f32)) -> Self {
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
        let tolerance = if depth > 10 { CALM_DEEP } else { CALM_CODES / luma_codes };
        let calm = Calm::new(colour.curve, tolerance);
        let slope = calm.slope * scale;
        Self {
            span,
            gain: gain as f32,
            bias,
            chroma: chroma.map(|value| value as f32),
            luma_weights: [kr, kg, kb].map(|value| value as f32),
            inverse: [gain, blue, red].map(|value| value.recip() as f32),
            calm: [calm.base * scale * scale - slope * zero, slope, calm.cap * scale * scale]
                .map(|value| value as f32),
        }
    }
}

pub struct Kernel {
    layout: Layout,
    site: Site,
    level: Level,
    curve: Curve,
    curves: Curves,
    matrix: Matrix,
}

impl Kernel {
    pub fn new(layout: &Layout, colour: Colour, level: Level) -> Self {
        let (curves, span) = Curves::new(colour.curve, level);
        Self {
            layout: *layout,
            site: Site::new(&layout.format),
            level,
            curve: colour.curve,
            curves,
            matrix: Matrix::new(layout, colour, span),
        }
    }

    /// Whether code values already are light.
    pub fn is_identity(&self) -> bool {
        self.curve == Curve::Gamma(1.0)
    }

    fn blocks(&self) -> usize {
        self.layout.site_columns().div_ceil(LANES)
    }

    fn pixels(&self) -> usize {
        self.layout.format.site.0 * self.layout.format.site.1
    }

    /// A sum and an anchor for each sample, three lights for each pixel, and two values for alpha.
    fn sums_per_block(&self) -> usize {
        let alpha = usize::from(self.layout.format.alpha);
        LANES * (2 * self.site.samples.len() + 3 * self.pixels() + 2 * alpha)
    }

    pub fn sums_per_row(&self) -> usize {
        self.blocks() * self.sums_per_block()
    }

    pub fn run(&self, pass: &Pass, linear: bool, band: Band<f32>) {
        match &self.curves {
            Curves::Tables(tables) => {
                dispatch!(self.level.simd, simd => self.band(simd, tables, pass, linear, band));
            }
            #[cfg(target_arch = "x86_64")]
            Curves::Cubics(cubics, simd) => simd.vectorize(
                #[inline(always)]
                || self.band(*simd, &{ **cubics }, pass, linear, band),
            ),
        }
    }

    #[inline(always)]
    fn band<S: Simd>(
        &self,
        simd: S,
        curves: &impl Lookup<S>,
        pass: &Pass,
        linear: bool,
        mut band: Band<f32>,
    ) {
        let layout = &self.layout;
        let mut block = Block::new(simd, self, pass, linear);
        for site_row in band.rows.clone() {
            let mut rows = Rows { input: [[&[]; BATCH]; MAX_LINES], output: Default::default() };
            for (at, line) in self.site.lines.iter().enumerate() {
                let bytes = layout.row_bytes(line.plane);
                let row = site_row * layout.format.site_lines(line.plane) + line.row;
                // Past an odd height, the last row stands in for the missing one.
                let last = layout.rows(line.plane) - 1;
                for (input, (frame, _)) in rows.input[at].iter_mut().zip(pass.terms) {
                    *input = frame.row(line.plane, row.min(last), bytes);
                }
                if row <= last {
                    rows.output[at] = band.out.next_row(line.plane, bytes);
                }
            }
            for index in 0..self.blocks() {
                let sums = band.sums.split_off_mut(..self.sums_per_block());
                block.blend(curves, &mut rows, index, sums.unwrap_or_default());
            }
        }
    }
}
