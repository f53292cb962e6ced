// SPDX-License-Identifier: MPL-2.0

//! Warps both frames along one motion, mixes them, and blurs that along its way: in floats, for any
//! format and curve.

use fearless_simd::{dispatch, f32x16, prelude::*};
use shutter_pixels::{Level, Planes};

use super::light::{Channels, Converter, Mix};
use super::resample::{Request, Resampler};
use super::streak::Streak;
use super::visibility::Visibility;
use super::window::{Samples, Size, Window};
use crate::sampler::Sampler;
use crate::vector::Vector;

/// One motion's light on a tile.
pub struct Warp<'a> {
    pub frames: [&'a Planes<'a>; 2],
    /// Where the window around the tile starts in each frame.
    pub corners: [Vector; 2],
    pub tile: Size,
    pub streak: &'a Streak,
    /// See [`crate::quality::Effort::taps`].
    pub taps: usize,
    /// These are as in [`Mix`].
    pub time: f32,
    pub gain: f32,
    pub exact: bool,
    pub output: Output,
}

/// What becomes of a warp's light.
#[derive(Debug, Clone, Copy)]
pub enum Output {
    Stored,
    /// Times this weight. The warp's layer has the whole tile.
    Added(f32),
}

impl Output {
    #[inline(always)]
    pub fn put<S: Simd>(self, out: &mut Samples, x: usize, y: usize, light: f32x16<S>) {
        match self {
            Self::Stored => out.set(x, y, light),
            Self::Added(weight) => out.set(x, y, light.mul_add(weight, out.get(light.simd, x, y))),
        }
    }

    /// The same for a tile of each channel.
    pub fn put_all(self, level: Level, tile: Size, light: &[Window], out: &mut Channels) {
        dispatch!(level.simd, simd => {
            for (out, light) in out.iter_mut().zip(light) {
                let (out, light) = (&mut **out, &**light);
                for y in 0..tile.height {
                    for x in tile.columns() {
                        self.put(out, x, y, light.get(simd, x, y));
                    }
                }
            }
        });
    }
}

impl Warp<'_> {
    /// Of the window around the tile.
    pub fn size(&self) -> Size {
        self.streak.around(self.tile)
    }

    /// What is read of one component of a frame.
    #[inline(always)]
    pub fn request(&self, side: usize, sampler: &Sampler, overshoot: f32) -> Request {
        let ((across, down), corner, size) = (sampler.covers, self.corners[side], self.size());
        let fewer = usize::from(size != self.tile) + usize::from(across > 1);
        Request {
            corner: Vector::new(corner.x / across as f32, corner.y / down as f32),
            size: Size { width: size.width >> (across - 1), height: size.height >> (down - 1) },
            variance: if across == 1 { self.streak.variance } else { Vector::ZERO },
            taps: self.taps.saturating_sub(2 * fewer).max(2),
            overshoot,
        }
    }
}

/// The memory that it is done in.
#[derive(Default)]
pub struct FloatWarper {
    resampler: Resampler,
    codes: [Channels; 2],
    light: Channels,
    spare: Window,
}

impl FloatWarper {
    /// With `masks`, the light is times their coverage, and they are blurred like it.
    pub fn run(
        &mut self,
        converter: &Converter,
        linear: bool,
        warp: &Warp,
        masks: Option<&mut Visibility>,
        out: &mut Channels,
    ) {
        let (Converter { level, samplers, overshoot, .. }, channels) =
            (converter, converter.channels());
        for (side, codes) in self.codes.iter_mut().enumerate() {
            for (sampler, out) in samplers[..channels].iter().zip(codes) {
                let request = warp.request(side, sampler, *overshoot);
                self.resampler.read(*level, sampler, warp.frames[side], request, out);
            }
        }
        let Warp { time, gain, exact, .. } = *warp;
        let mix = Mix { codes: &self.codes, masks: masks.as_deref(), time, gain, linear, exact };
        converter.mix(&mix, warp.size(), &mut self.light);
        let masks = masks.into_iter().flat_map(Visibility::blurred);
        for window in self.light[..channels].iter_mut().chain(masks) {
            warp.streak.blur(*level, warp.tile, window, &mut self.spare);
        }
        match warp.output {
            Output::Stored => std::mem::swap(&mut self.light, out),
            added => added.put_all(*level, warp.tile, &self.light[..channels], out),
        }
    }
}
