//! From codes to light and back, a cell at a time. In the signal domain, codes stand in for light.

use fearless_simd::{f32x16, prelude::*};

use super::super::layers::CELL;
use super::super::sampler::Sampler;
use super::super::vector::Vector;
use super::sheet::{Sprite, deinterleave, interleave};
use crate::cores::pixels::lookup::{Curves, Lookup, with_lookup};
use crate::cores::pixels::{Colour, Family, Layout, Level, Matrix, Planes};

/// The alpha that a transparent pixel weighs, so that one which is always so keeps its colour.
const TRANSPARENT: f32 = 1.0 / (1 << 20) as f32;
/// Light that is this near a frame's, as a part of it, is that frame's.
const UNCHANGED: f32 = 1e-4;
/// The most light that sharpening may add to a bright pixel, as a part of it.
const OVERSHOOT: f64 = 0.3;

/// What the three channels of a sprite hold.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Channels {
    /// Weighted by alpha.
    Colour,
    Alpha,
}

/// The codes of each component of a cell, not yet rounded.
pub type Codes = [[[f32; CELL]; CELL]; 4];

/// What a cell of the output is made from.
pub struct Exposed<'a> {
    pub colour: &'a Sprite,
    /// In a format that has it.
    pub alpha: Option<&'a Sprite>,
    /// One over the sum of the weights.
    pub scale: f32,
    /// Whether some weights were negative, so that light can be too.
    pub is_signed: bool,
    /// A frame whose codes are kept wherever the light is its own.
    pub anchor: Option<&'a Planes<'a>>,
}

pub struct Converter {
    pub layout: Layout,
    level: Level,
    samplers: [Sampler; 4],
    curves: Curves,
    matrix: Matrix,
    /// Outside 0 to 1 the curve goes on in straight lines of these slopes, so nothing is clipped.
    slopes: (f32, f32),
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
            level,
            samplers: Sampler::all(layout),
            curves,
            matrix: Matrix::new(layout, colour, span),
            slopes: (slope(0.0, 0.08), slope(0.99, 1.0)),
            sharpening_limit: limit as f32 * layout.format.max_code() as f32,
        }
    }

    /// Reads the cell whose corner is at `corner`. It is sharpened against a blur that will have
    /// this variance across and down.
    pub fn read(
        &self,
        planes: &Planes,
        corner: (usize, usize),
        how: Reading,
        blur: Vector,
        sprite: &mut Sprite,
    ) {
        with_lookup!(&self.curves, self.level, simd, curves => {
            self.read_with(simd, how.linear.then_some(curves), planes, corner, how.channels, blur, sprite);
        });
    }

    #[inline(always)]
    #[expect(clippy::too_many_arguments)]
    fn read_with<S: Simd>(
        &self,
        simd: S,
        curves: Option<&impl Lookup<S>>,
        planes: &Planes,
        (x, y): (usize, usize),
        channels: Channels,
        blur: Vector,
        sprite: &mut Sprite,
    ) {
        let format = &self.layout.format;
        let one = f32x16::splat(simd, 1.0);
        let mut codes = [[one; CELL]; 4];
        let count = if format.family == Family::Gray { 1 } else { 3 };
        for (index, codes) in codes.iter_mut().enumerate() {
            if index < count && channels == Channels::Colour || index == 3 && format.alpha {
                let is_sharpened = index == 0 || index < 3 && format.family == Family::Rgb;
                let blur = if is_sharpened { blur } else { Vector::ZERO };
                self.read_component(simd, &self.samplers[index], planes, (x, y), blur, codes);
            }
        }
        for row in 0..CELL {
            let mut light = [codes[0][row], codes[1][row], codes[2][row]];
            if let Some(curves) = curves.filter(|_| channels == Channels::Colour) {
                light = self.decode(curves, light);
            }
            if format.alpha {
                let alpha = codes[3][row].max(TRANSPARENT);
                light = match channels {
                    Channels::Colour => [light[0] * alpha, light[1] * alpha, light[2] * alpha],
                    Channels::Alpha => [alpha; 3],
                };
            }
            sprite.set_row(row, interleave([light[0], light[1], light[2], one]));
        }
    }

    #[inline(always)]
    fn read_component<S: Simd>(
        &self,
        simd: S,
        sampler: &Sampler,
        planes: &Planes,
        (x, y): (usize, usize),
        blur: Vector,
        codes: &mut [f32x16<S>; CELL],
    ) {
        for row in (0..CELL).step_by(sampler.covers.1) {
            let samples = sampler.pixels(simd, planes, x, y + row);
            (codes[row], codes[row + sampler.covers.1 - 1]) = (samples, samples);
        }
        if blur == Vector::ZERO {
            return;
        }
        let (x, y) = (x as isize, y as isize);
        let mut above = sampler.samples(simd, planes, x, y - 1);
        let last = sampler.samples(simd, planes, x, y + CELL as isize);
        for row in 0..CELL {
            let (own, below) = (codes[row], if row + 1 < CELL { codes[row + 1] } else { last });
            let y = y + row as isize;
            let beside =
                sampler.samples(simd, planes, x - 1, y) + sampler.samples(simd, planes, x + 1, y);
            let change = own.mul_add(2.0, -beside) * (blur.x / 2.0)
                + own.mul_add(2.0, -(above + below)) * (blur.y / 2.0);
            codes[row] = own + change.max(-self.sharpening_limit).min(self.sharpening_limit);
            above = own;
        }
    }

    #[inline(always)]
    fn decode<S: Simd>(&self, curves: &impl Lookup<S>, codes: [f32x16<S>; 3]) -> [f32x16<S>; 3] {
        let Matrix { span, gain, .. } = self.matrix;
        let is_rgb = self.layout.format.family == Family::Rgb;
        let mut channels =
            self.matrix.colour(is_rgb, if is_rgb { codes } else { [codes[1], codes[2], codes[0]] });
        for channel in &mut channels {
            let signal = codes[0].mul_add(if is_rgb { 0.0 } else { gain }, *channel);
            let inside = signal.max(span.0).min(span.1);
            let beyond = signal - inside;
            let slope = beyond.simd_lt(0.0).select(
                f32x16::splat(signal.simd, self.slopes.0),
                f32x16::splat(signal.simd, self.slopes.1),
            );
            *channel = beyond.mul_add(slope, curves.decode(inside));
        }
        channels
    }

    #[inline(always)]
    fn encode<S: Simd>(
        &self,
        curves: &impl Lookup<S>,
        mut light: [f32x16<S>; 3],
    ) -> [f32x16<S>; 3] {
        let Matrix { bias, chroma, luma_weights: [kr, kg, kb], inverse, .. } = self.matrix;
        for channel in &mut light {
            let beyond = channel
                .min(0.0)
                .mul_add(self.slopes.0.recip(), (*channel - 1.0).max(0.0) * self.slopes.1.recip());
            *channel = curves.encode(*channel) + beyond;
        }
        let [red, green, blue] = light;
        if self.layout.format.family == Family::Rgb {
            return [
                (red - bias[0]) * inverse[0],
                (green - bias[1]) * inverse[0],
                (blue - bias[2]) * inverse[0],
            ];
        }
        let neutral = (1 << (self.layout.format.depth - 1)) as f32;
        let luma = red.mul_add(kr, green.mul_add(kg, blue * kb));
        [
            (luma - (bias[0] + neutral * chroma[0])) * inverse[0],
            (blue - luma).mul_add(inverse[1], neutral),
            (red - luma).mul_add(inverse[2], neutral),
        ]
    }

    /// The codes of the output's cell whose corner is at `corner`.
    pub fn develop(
        &self,
        exposed: &Exposed,
        corner: (usize, usize),
        linear: bool,
        codes: &mut Codes,
    ) {
        let mut own = [Sprite::default(); 2];
        let mut kept = [0; CELL];
        if let Some(anchor) = exposed.anchor {
            let parts =
                [(Some(exposed.colour), Channels::Colour), (exposed.alpha, Channels::Alpha)];
            kept = [u16::MAX; CELL];
            for ((sum, channels), own) in parts.into_iter().zip(&mut own) {
                if let Some(sum) = sum {
                    self.read(anchor, corner, Reading { linear, channels }, Vector::ZERO, own);
                    fearless_simd::dispatch!(self.level.simd, simd => keep_unchanged(simd, sum, exposed.scale, own, &mut kept));
                }
            }
        }
        with_lookup!(&self.curves, self.level, simd, curves => {
            self.develop_with(simd, linear.then_some(curves), exposed, corner, &kept, codes);
        });
    }

    #[inline(always)]
    fn develop_with<S: Simd>(
        &self,
        simd: S,
        curves: Option<&impl Lookup<S>>,
        exposed: &Exposed,
        (x, y): (usize, usize),
        kept: &[u16; CELL],
        codes: &mut Codes,
    ) {
        for row in 0..CELL {
            let [red, green, blue, _] = deinterleave(exposed.colour.row(simd, row));
            let mut scale = f32x16::splat(simd, exposed.scale);
            let mut alpha = f32x16::splat(simd, self.layout.format.max_code() as f32);
            if let Some(sum) = exposed.alpha {
                alpha = (deinterleave(sum.row(simd, row))[0] * scale).max(TRANSPARENT / 2.0);
                scale /= alpha;
            }
            let mut light = [red * scale, green * scale, blue * scale];
            if let Some(curves) = curves {
                for channel in &mut light[..if exposed.is_signed { 3 } else { 0 }] {
                    *channel = channel.max(0.0).min(1.0);
                }
                light = self.encode(curves, light);
            }
            let is_kept = fearless_simd::mask32x16::from_bitmask(simd, kept[row].into());
            for (index, mut new) in [light[0], light[1], light[2], alpha].into_iter().enumerate() {
                if let Some(anchor) = exposed.anchor.filter(|_| kept[row] != 0) {
                    new =
                        is_kept.select(self.samplers[index].pixels(simd, anchor, x, y + row), new);
                }
                new.store_slice(&mut codes[index][row]);
            }
        }
    }
}

/// How a frame's codes become a sprite.
#[derive(Debug, Clone, Copy)]
pub struct Reading {
    pub linear: bool,
    pub channels: Channels,
}

/// Takes out of `kept` the pixels whose mean light is not that of `own`.
#[inline(always)]
fn keep_unchanged<S: Simd>(
    simd: S,
    sum: &Sprite,
    scale: f32,
    own: &Sprite,
    kept: &mut [u16; CELL],
) {
    for (row, kept) in kept.iter_mut().enumerate() {
        let (sum, own) = (deinterleave(sum.row(simd, row)), deinterleave(own.row(simd, row)));
        for channel in 0..3 {
            let change = sum[channel].mul_add(scale, -own[channel]).abs();
            *kept &= change.simd_le(own[channel].abs() * UNCHANGED).to_bitmask() as u16;
        }
    }
}
