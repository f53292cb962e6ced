// SPDX-License-Identifier: MPL-2.0

//! Motion blur along a straight line.

use fearless_simd::{dispatch, f32x16, prelude::*};
use shutter_pixels::Level;
use shutter_pixels::macropixel::LANES;
use shutter_types::SubExposure;

use super::window::{STRIDE, Size, Window};
use crate::vector::Vector;

/// The weights of a pixel of a window and of the next, which a kernel takes together.
#[derive(Debug, Clone, Copy)]
pub struct Tap {
    pub offset: u16,
    pub weights: [f32; 2],
}

/// Which pixel is the next, by how far it is in a window.
#[derive(Debug, Clone, Copy)]
pub enum Pairing {
    Right = 1,
    Below = STRIDE as isize,
}

/// A line as weights on whole pixels.
#[derive(Debug, Default)]
pub struct Streak {
    /// What it was traced from.
    line: Option<(Vector, SubExposure)>,
    /// The weights sum to 1.
    pub taps: Vec<Tap>,
    /// How far it reaches to each side, in even numbers of pixels.
    pub reach: (usize, usize),
    /// Of the blur that sharing each point between pixels adds, across and down.
    pub variance: Vector,
}

/// The area of a tent from -1 to 1, from its middle up to `x`.
#[inline(always)]
fn tent_area(x: f32) -> f32 {
    let x = x.clamp(-1.0, 1.0);
    x * (1.0 - 0.5 * x.abs())
}

impl Streak {
    /// Becomes the line from `start` to its opposite, open as `exposure` is.
    #[inline(always)]
    pub fn trace(&mut self, start: Vector, exposure: &SubExposure, pairing: Pairing) {
        let even = |reach: f32| (reach.abs().ceil() as usize).next_multiple_of(2);
        let reach = if start.size() < 0.05 { (0, 0) } else { (even(start.x), even(start.y)) };
        self.line = Some((start, *exposure));
        self.lay_out(start, reach, exposure, pairing);
    }

    /// Becomes another at half the size, which is that of its chroma.
    #[inline(always)]
    pub fn halve(&mut self, other: &Self, pairing: Pairing) {
        if let Some((start, exposure)) = &other.line {
            self.lay_out(*start * 0.5, (other.reach.0 / 2, other.reach.1 / 2), exposure, pairing);
        }
    }

    #[inline(always)]
    fn lay_out(
        &mut self,
        start: Vector,
        reach: (usize, usize),
        exposure: &SubExposure,
        pairing: Pairing,
    ) {
        self.taps.clear();
        self.variance = Vector::ZERO;
        self.reach = reach;
        if reach == (0, 0) {
            return;
        }
        let is_upright = start.y.abs() > start.x.abs();
        let (long, short) = if is_upright { (start.y, start.x) } else { (start.x, start.y) };
        let (half, is_even) = (long.abs(), exposure.is_even());
        let (mut total, mut along, mut beside) = (0.0, 0.0, 0.0);
        for step in -(half.ceil() as i32)..=half.ceil() as i32 {
            let at = step as f32;
            // The middle of the part of the line that this pixel has a share in.
            let part = ((at - 1.0).max(-half) + (at + 1.0).min(half)) * 0.5 / long;
            let opening = if is_even { 1.0 } else { exposure.opening(0.5 - 0.5 * part).max(1e-6) };
            let weight = (tent_area(at + half) - tent_area(at - half)) * opening;
            let ((side, _), rest) = Vector::new(part * short, 0.0).split();
            for (side, share) in [(side, 1.0 - rest.x), (side + 1, rest.x)] {
                let (x, y) = if is_upright { (side, step) } else { (step, side) };
                if weight * share > 1e-5 {
                    let offset =
                        (y + self.reach.1 as i32) * STRIDE as i32 + x + self.reach.0 as i32;
                    self.add(offset as u16, weight * share, pairing);
                    total += weight * share;
                }
            }
            beside += weight * rest.x * (1.0 - rest.x);
            along += weight * at * at;
        }
        for tap in &mut self.taps {
            tap.weights = tap.weights.map(|weight| weight * total.recip());
        }
        let along = if is_even { along / total - half * half / 3.0 } else { 1.0 / 6.0 };
        let beside = beside / total;
        self.variance =
            if is_upright { Vector::new(beside, along) } else { Vector::new(along, beside) };
    }

    /// Pixels come in the order of the line, so the one before is among the last.
    #[inline(always)]
    fn add(&mut self, offset: u16, weight: f32, pairing: Pairing) {
        let is_before = |tap: &&mut Tap| tap.offset + pairing as u16 == offset;
        match self.taps.iter_mut().rev().take(3).find(is_before) {
            Some(before) => before.weights[1] = weight,
            None => self.taps.push(Tap { offset, weights: [weight, 0.0] }),
        }
    }

    /// The size of what has to be read to blur a tile.
    pub fn around(&self, tile: Size) -> Size {
        Size { width: tile.width + 2 * self.reach.0, height: tile.height + 2 * self.reach.1 }
    }

    /// Takes a window of the size [`Self::around`] a tile down to that tile. For [`Pairing::Below`].
    pub fn blur(&self, level: Level, tile: Size, window: &mut Window, spare: &mut Window) {
        if self.taps.is_empty() {
            return;
        }
        // As many sums as hide the latency of adding to one, and still fit in the registers.
        dispatch!(level.simd, simd => if level.name == "avx512" {
            self.convolve::<_, 8>(simd, tile, window, spare);
        } else {
            self.convolve::<_, 4>(simd, tile, window, spare);
        });
        std::mem::swap(window, spare);
    }

    #[inline(always)]
    fn convolve<S: Simd, const ROWS: usize>(
        &self,
        simd: S,
        tile: Size,
        window: &Window,
        out: &mut Window,
    ) {
        for y in (0..tile.height).step_by(ROWS) {
            for x in tile.columns() {
                let mut sums = [f32x16::splat(simd, 0.0); ROWS];
                let samples = &window.0.0[y * STRIDE + x..];
                for &Tap { offset, weights: [upper, lower] } in &self.taps {
                    let rows = &samples[usize::from(offset)..][..ROWS * STRIDE + LANES];
                    let mut above = f32x16::from_slice(simd, &rows[..LANES]);
                    for (row, sum) in (1..).zip(&mut sums) {
                        let below =
                            f32x16::from_slice(simd, &rows[row * STRIDE..row * STRIDE + LANES]);
                        *sum = below.mul_add(lower, above.mul_add(upper, *sum));
                        above = below;
                    }
                }
                for (row, sum) in sums.into_iter().enumerate() {
                    out.set(x, y + row, sum);
                }
            }
        }
    }
}
