// SPDX-License-Identifier: MPL-2.0

//! Lays the layers of a tile over each other, by how much of the time each covers a pixel.

use fearless_simd::{dispatch, f32x16, prelude::*};
use shutter_pixels::Level;

use super::light::Channels;
use super::window::{Size, Window};
use crate::tuning::OCCLUDED_GAIN;

/// Light times its coverage, and that coverage.
#[derive(Default)]
struct Depth {
    light: Channels,
    coverage: Window,
}

/// From front to back: what both frames show and is rare around there, the rest of what both show,
/// and for what that leaves, all that either shows.
#[derive(Default)]
pub struct Stack([Depth; 3]);

/// A layer after its blur.
pub struct Drawn<'a> {
    pub light: &'a [Window],
    pub coverage: &'a Window,
    pub matched: &'a Window,
    /// How likely it is to be in front, from 0 to 1.
    pub front: f32,
}

impl Stack {
    /// The first layer takes the place of what the stack held.
    pub fn add(&mut self, level: Level, size: Size, layer: &Drawn, is_first: bool) {
        dispatch!(level.simd, simd => {
            for y in 0..size.height {
                for x in size.columns() {
                    let coverage = layer.coverage.get(simd, x, y);
                    let matched = layer.matched.get(simd, x, y);
                    let parts = [matched * layer.front, matched * (1.0 - layer.front), coverage];
                    let scale = coverage.max(1e-9).recip();
                    for (depth, part) in self.0.iter_mut().zip(parts) {
                        let share = part * scale;
                        for (sum, light) in depth.light.iter_mut().zip(layer.light) {
                            let light = light.get(simd, x, y) * share;
                            if is_first { sum.set(x, y, light) } else { sum.add(x, y, light) }
                        }
                        let sum = &mut depth.coverage;
                        if is_first { sum.set(x, y, part) } else { sum.add(x, y, part) }
                    }
                }
            }
        });
    }

    /// Writes the light of all layers, and how much of each pixel it accounts for. Tells whether
    /// that leaves holes.
    pub fn flatten(
        &self,
        level: Level,
        size: Size,
        light: &mut [Window],
        covered: &mut Window,
    ) -> bool {
        dispatch!(level.simd, simd => {
            let mut least = f32x16::splat(simd, 1.0);
            for y in 0..size.height {
                for x in size.columns() {
                    let mut left = f32x16::splat(simd, 1.0);
                    let mut shares = [left; 3];
                    for (index, (share, depth)) in shares.iter_mut().zip(&self.0).enumerate() {
                        let coverage = depth.coverage.get(simd, x, y).max(1e-9);
                        // What one frame alone shows is all that there is, so a little of it goes far.
                        let taken = left.min(coverage * if index == 2 { OCCLUDED_GAIN } else { 1.0 });
                        *share = taken / coverage;
                        left -= taken;
                    }
                    for (channel, out) in light.iter_mut().enumerate() {
                        let mut sum = f32x16::splat(simd, 0.0);
                        for (share, depth) in shares.iter().zip(&self.0) {
                            sum = depth.light[channel].get(simd, x, y).mul_add(*share, sum);
                        }
                        out.set(x, y, sum);
                    }
                    covered.set(x, y, -left + 1.0);
                    least = least.min(-left + 1.0);
                }
            }
            least.reduce_min() < 0.9999
        })
    }
}
