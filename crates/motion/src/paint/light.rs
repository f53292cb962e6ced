// SPDX-License-Identifier: MPL-2.0

//! From codes to light, a cell at a time. In the signal domain, codes stand in for light.

use fearless_simd::{f32x16, prelude::*};
use shutter_pixels::lookup::{Curves, Lookup, with_lookup};
use shutter_pixels::{Colour, Family, Layout, Level, Matrix, Planes};

use super::super::layers::CELL;
use super::super::lighting::Levels;
use super::super::sampler::Sampler;
use super::super::trust::rising;
use super::super::vector::Vector;
use super::sheet::{Sprite, interleave};

/// The alpha that a transparent pixel weighs, so that one which is always so keeps its colour.
pub const TRANSPARENT: f32 = 1.0 / (1 << 20) as f32;
/// A half would undo a blur to the second order, but overshoots on fine detail.
const SHARPENING: f32 = 0.4;
/// The most light that sharpening may add to a bright pixel, as a part of it.
const OVERSHOOT: f64 = 0.1;
/// The ratios of signals between which a change of lighting gets too large to make up for. That
/// would spoil the mix of what does not follow it, such as a lamp.
const TOO_LARGE: (f32, f32) = (1.4, 1.6);
/// The signals between which a place comes to hold clipped white, which follows no lighting.
const CLIPPING: (f32, f32) = (0.75, 0.9);
/// The signal under which the lighting cannot be told.
const DARKEST: f32 = 0.03;

/// What the three channels of a sprite hold.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Channels {
    /// Weighted by alpha.
    Colour,
    Alpha,
}

pub struct Converter {
    pub layout: Layout,
    colour: Colour,
    pub level: Level,
    pub samplers: [Sampler; 4],
    pub curves: Curves,
    pub matrix: Matrix,
    /// Outside 0 to 1 the curve goes on in straight lines of these slopes, so nothing is clipped.
    pub slopes: (f32, f32),
    /// The most that sharpening may change a code by.
    sharpening_limit: f32,
}

impl Converter {
    pub fn new(layout: &Layout, colour: Colour, level: Level) -> Self {
        let (curves, span) = Curves::new(colour.curve, layout.format.depth, level);
        let (curve, scale) = (colour.curve, f64::from(span.1 - span.0));
        let slope = |from: f64, to: f64| {
            ((curve.decode(to) - curve.decode(from)) / (to - from) / scale) as f32
        };
        let limit = curve.encode(curve.decode(0.7) * (1.0 + OVERSHOOT)) - 0.7;
        Self {
            layout: *layout,
            colour,
            level,
            samplers: Sampler::all(layout),
            curves,
            matrix: Matrix::new(layout, colour, span),
            slopes: (slope(0.0, 0.08), slope(0.99, 1.0)),
            sharpening_limit: limit as f32 * layout.format.max_code() as f32,
        }
    }

    /// The gain that takes a frame a `share` of the way to the other's level.
    pub fn gain(&self, levels: Levels, share: f32, linear: bool) -> f32 {
        let (black, range) = if self.colour.full_range { (0.0, 255.0) } else { (16.0, 219.0) };
        let signals = levels.lumas.map(|level| ((level - black) / range).clamp(DARKEST, 1.0));
        let [own, other] = signals.map(|signal| {
            if linear {
                self.colour.curve.decode(signal.into()) as f32
            } else {
                black + signal * range
            }
        });
        // Both frames hold back alike, which leaves their mix as it is.
        let (darker, brighter) = (signals[0].min(signals[1]), signals[0].max(signals[1]));
        let strength = levels.agreement
            * (1.0 - rising(brighter / darker, TOO_LARGE))
            * (1.0 - rising(brighter, CLIPPING));
        1.0 + strength * share * (other / own - 1.0)
    }

    /// Reads the cell whose corner is at `corner`.
    pub fn read(&self, planes: &Planes, corner: (usize, usize), how: Reading, sprite: &mut Sprite) {
        with_lookup!(&self.curves, self.level, simd, curves => {
            self.read_with(simd, curves, planes, corner, how, sprite);
        });
    }

    #[inline(always)]
    fn read_with<S: Simd>(
        &self,
        simd: S,
        curves: &impl Lookup<S>,
        planes: &Planes,
        corner: (usize, usize),
        how: Reading,
        sprite: &mut Sprite,
    ) {
        let format = &self.layout.format;
        let one = f32x16::splat(simd, 1.0);
        let mut codes = [[one; CELL]; 3];
        for (index, (codes, sampler)) in codes.iter_mut().zip(&self.samplers).enumerate() {
            if how.channels == Channels::Alpha {
                break;
            } else if how.blur != Vector::ZERO && (index == 0 || format.family == Family::Rgb) {
                self.read_sharpened(simd, sampler, planes, corner, how.blur, codes);
            } else {
                sampler.read_cell(simd, planes, corner, codes);
            }
        }
        if how.linear && how.channels == Channels::Colour {
            self.decode(curves, &mut codes);
        }
        if how.gain != 1.0 && how.channels == Channels::Colour {
            let lit = if how.linear || format.family == Family::Rgb { 3 } else { 1 };
            codes[..lit].as_flattened_mut().iter_mut().for_each(|light| *light *= how.gain);
        }
        if format.alpha {
            let mut alpha = [one; CELL];
            self.samplers[3].read_cell(simd, planes, corner, &mut alpha);
            for channel in &mut codes {
                for (light, alpha) in channel.iter_mut().zip(alpha) {
                    *light *= alpha.max(TRANSPARENT);
                }
            }
        }
        let [red, green, blue] = &codes;
        for row in 0..CELL {
            sprite.set_row(row, interleave([red[row], green[row], blue[row], one]));
        }
    }

    #[inline(always)]
    fn read_sharpened<S: Simd>(
        &self,
        simd: S,
        sampler: &Sampler,
        planes: &Planes,
        (x, y): (usize, usize),
        blur: Vector,
        codes: &mut [f32x16<S>; CELL],
    ) {
        let (x, y, strength) = (x as isize, y as isize, blur * SHARPENING);
        let (mut column, mut left) = ([codes[0]; CELL + 2], *codes);
        sampler.read(simd, planes, x, y - 1, &mut column);
        sampler.read(simd, planes, x - 1, y, &mut left);
        sampler.read(simd, planes, x + 1, y, codes);
        for ((right, left), near) in codes.iter_mut().zip(left).zip(column.windows(3)) {
            let (across, down) = (
                near[1].mul_add(2.0, -(left + *right)),
                near[1].mul_add(2.0, -(near[0] + near[2])),
            );
            let change = across.mul_add(strength.x, down * strength.y);
            *right = near[1] + change.max(-self.sharpening_limit).min(self.sharpening_limit);
        }
    }

    #[inline(always)]
    fn decode<S: Simd>(&self, curves: &impl Lookup<S>, cell: &mut [[f32x16<S>; CELL]; 3]) {
        let (matrix, is_rgb) = (self.matrix, self.layout.format.family == Family::Rgb);
        let luma_gain = if is_rgb { 0.0 } else { matrix.gain };
        let [first, second, third] = cell;
        for ((first, second), third) in first.iter_mut().zip(second).zip(third) {
            let colour = matrix.colour(
                is_rgb,
                if is_rgb { [*first, *second, *third] } else { [*second, *third, *first] },
            );
            let luma = *first;
            for (signal, colour) in [first, second, third].into_iter().zip(colour) {
                *signal = luma.mul_add(luma_gain, colour);
            }
        }
        let simd = cell[0][0].simd;
        let (under, over) =
            (f32x16::splat(simd, self.slopes.0), f32x16::splat(simd, self.slopes.1));
        for signal in cell.as_flattened_mut() {
            let inside = signal.max(matrix.span.0).min(matrix.span.1);
            let beyond = *signal - inside;
            *signal =
                beyond.mul_add(beyond.simd_lt(0.0).select(under, over), curves.decode(inside));
        }
    }
}

/// How a frame's codes become a sprite.
#[derive(Debug, Clone, Copy)]
pub struct Reading {
    pub linear: bool,
    pub channels: Channels,
    /// It is sharpened against a blur that will have this variance across and down.
    pub blur: Vector,
    /// What its light is multiplied by.
    pub gain: f32,
}

impl Reading {
    /// Just as the frame has it.
    pub fn plain(linear: bool, channels: Channels) -> Self {
        Self { linear, channels, blur: Vector::ZERO, gain: 1.0 }
    }
}
