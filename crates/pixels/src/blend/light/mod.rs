// SPDX-License-Identifier: MPL-2.0

//! Weighted means of light, and of code values weighted by alpha.
//!
//! The result is the mean of the codes plus a correction: the mean of the light, less the mean of
//! the clamped R'G'B' that the light came from. So what lies outside 0 to 1 is averaged as a
//! signal and never clamped away, and where the correction is known to be small it is left out.

mod carry;
mod convex;
mod tile;

use fearless_simd::{f32x16, prelude::*};

use super::shortcut::Shortcut;
use super::{BATCH, Pass, rows};
use crate::bands::Band;
use crate::lookup::{Curves, Lookup, with_lookup};
use crate::macropixel::{LANES, Macropixel, read_padded, write_clipped};
use crate::{Colour, Curve, Family, Layout, Level, Matrix};
use carry::Carry;
use convex::Convex;
use tile::{BLOCKS, Tile};

/// The part of a code that leaving the correction out may cost. With rounding it stays under one.
const SHORTCUT_CODES: f64 = 0.45;
/// The same as a part of the range, for more than 10 bits.
const SHORTCUT_DEEP: f64 = 2e-4;

/// Macropixels in a tile, and the most bytes that they take in a row.
const MACROPIXELS: usize = BLOCKS * LANES;
const TILE_BYTES: usize = 4 * MACROPIXELS;

/// How low R, G and B less the luma go in any frame, and how far they move.
#[derive(Clone, Copy)]
struct Reach<S: Simd> {
    least: f32x16<S>,
    widest: f32x16<S>,
}

pub struct LightKernel {
    layout: Layout,
    macropixel: Macropixel,
    level: Level,
    curve: Curve,
    curves: Curves,
    matrix: Matrix,
    /// The base, slope and cap of [`Shortcut`] on the matrix's scale.
    shortcut: [f32; 3],
}

impl LightKernel {
    pub fn new(layout: &Layout, colour: Colour, level: Level) -> Self {
        let (curves, span) = Curves::new(colour.curve, layout.format.depth, level);
        let (depth, scale) = (layout.format.depth, f64::from(span.1 - span.0));
        let tolerance =
            if depth > 10 { SHORTCUT_DEEP } else { SHORTCUT_CODES / colour.range(depth).1 };
        let Shortcut { base, slope, cap, .. } = Shortcut::new(colour.curve, tolerance);
        Self {
            shortcut: [base * scale * scale, slope * scale, cap * scale * scale]
                .map(|value| value as f32),
            layout: *layout,
            macropixel: Macropixel::new(&layout.format),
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

    fn tiles(&self) -> usize {
        self.layout.macropixel_columns().div_ceil(MACROPIXELS)
    }

    fn pixels(&self) -> usize {
        self.layout.format.macropixel.0 * self.layout.format.macropixel.1
    }

    /// A sum and an anchor for each sample, three lights for each pixel, and two values for alpha.
    fn sums_per_tile(&self) -> usize {
        MACROPIXELS
            * (2 * self.macropixel.samples
                + 3 * self.pixels()
                + 2 * usize::from(self.layout.format.alpha))
    }

    pub fn sums_per_row(&self) -> usize {
        self.tiles() * self.sums_per_tile()
    }

    /// Per code of luma. RGB has none.
    #[inline(always)]
    fn luma_gain(&self) -> f32 {
        if self.layout.format.family == Family::Rgb { 0.0 } else { self.matrix.gain }
    }

    /// From the extremes of Cb and Cr, or of R, G and B.
    #[inline(always)]
    fn reach<S: Simd>(&self, lows: [f32x16<S>; 3], highs: [f32x16<S>; 3]) -> Reach<S> {
        let is_rgb = self.layout.format.family == Family::Rgb;
        let (mut lows, mut highs) =
            (self.matrix.colour(is_rgb, lows), self.matrix.colour(is_rgb, highs));
        if !is_rgb {
            // Green falls as Cb and Cr rise.
            std::mem::swap(&mut lows[1], &mut highs[1]);
        }
        Reach {
            least: lows[0].min(lows[1]).min(lows[2]),
            widest: (highs[0] - lows[0]).max(highs[1] - lows[1]).max(highs[2] - lows[2]),
        }
    }

    /// Whether all of these pixels can, given the extremes of their luma.
    #[inline(always)]
    fn takes_shortcut<S: Simd>(&self, reach: Reach<S>, low: f32x16<S>, high: f32x16<S>) -> bool {
        let ([base, slope, cap], gain) = (self.shortcut, self.luma_gain());
        let spread = (high - low).mul_add(gain, reach.widest);
        let limit =
            (low.mul_add(gain, reach.least) - self.matrix.span.0).max(0.0).mul_add(slope, base);
        (spread * spread).simd_le(limit.min(cap)).all_true()
    }

    pub fn run(&self, pass: &Pass, linear: bool, band: Band<f32>) {
        let format = &self.layout.format;
        if linear && pass.is_convex() && format.depth <= 10 && rows::serves(format) {
            return with_lookup!(&self.curves, self.level, simd, curves => {
                rows::run(&self.layout, &self.macropixel, pass, band, &Convex::new(simd, self, curves, pass))
            });
        }
        with_lookup!(&self.curves, self.level, simd, curves => {
            self.band(simd, linear.then_some(curves), pass, band)
        })
    }

    /// Without `curves`, code values are averaged.
    #[inline(always)]
    fn band<S: Simd>(
        &self,
        simd: S,
        curves: Option<&impl Lookup<S>>,
        pass: &Pass,
        mut band: Band<f32>,
    ) {
        let (layout, frames) = (&self.layout, pass.terms.len());
        let (tiles, sums_per_tile) = (self.tiles(), self.sums_per_tile());
        let odd_edge = (layout.width % layout.format.macropixel.0 == 1)
            .then_some(layout.width / 2 % MACROPIXELS);
        let mut tile = Tile::new(simd, self, pass);
        // The end of a row that does not fill a tile is padded here.
        let mut ends = [[0; TILE_BYTES]; BATCH];
        for macropixel_row in band.rows.clone() {
            let (inputs, mut outputs) =
                rows::lines(layout, &self.macropixel, pass, macropixel_row, &mut band);
            for index in 0..tiles {
                let is_last = index + 1 == tiles;
                for (number, (line, inputs)) in
                    self.macropixel.lines.iter().zip(&inputs).enumerate()
                {
                    let mut rows = [&[][..]; BATCH];
                    for ((row, input), end) in rows.iter_mut().zip(&inputs[..frames]).zip(&mut ends)
                    {
                        *row = &input[index * MACROPIXELS * line.bytes..];
                        if row.len() < MACROPIXELS * line.bytes {
                            *end = read_padded(row, 0);
                            *row = end;
                        }
                    }
                    match line.bytes {
                        1 => tile.load::<1>(number, line, &rows[..frames]),
                        2 => tile.load::<2>(number, line, &rows[..frames]),
                        3 => tile.load::<3>(number, line, &rows[..frames]),
                        _ => tile.load::<4>(number, line, &rows[..frames]),
                    }
                }
                let sums = band.sums.split_off_mut(..sums_per_tile).unwrap_or_default();
                tile.blend(curves, odd_edge.filter(|_| is_last), Carry::new(pass, sums));
                for (line, output) in
                    self.macropixel.lines.iter().zip(&mut outputs).filter(|_| pass.finishes)
                {
                    let rest =
                        output.get_mut(index * MACROPIXELS * line.bytes..).unwrap_or_default();
                    let is_short = rest.len() < MACROPIXELS * line.bytes;
                    let row = if is_short { &mut ends[0][..] } else { &mut *rest };
                    match line.bytes {
                        1 => tile.store::<1>(line, row),
                        2 => tile.store::<2>(line, row),
                        3 => tile.store::<3>(line, row),
                        _ => tile.store::<4>(line, row),
                    }
                    if is_short {
                        write_clipped(rest, 0, &ends[0]);
                    }
                }
            }
        }
    }
}
