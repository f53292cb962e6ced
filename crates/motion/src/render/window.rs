// SPDX-License-Identifier: MPL-2.0

//! A rectangle of floats that the renderer works in.

use fearless_simd::{f32x16, prelude::*};
use shutter_pixels::macropixel::LANES;

/// The most that a tile measures, and that a streak reaches to each side of it.
pub const MAX_TILE: usize = 32;
pub const MAX_REACH: usize = 32;
/// With room for a filter's taps. It is an odd number of cache lines.
pub const STRIDE: usize = MAX_TILE + 2 * MAX_REACH + 3 * LANES;
const ROWS: usize = MAX_TILE + 2 * MAX_REACH + LANES;

/// In pixels. Kernels round the width up to 16.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Size {
    pub width: usize,
    pub height: usize,
}

impl Size {
    /// The first column of each vector.
    #[inline(always)]
    pub fn columns(self) -> impl Iterator<Item = usize> {
        (0..self.width.div_ceil(LANES)).map(|index| index * LANES)
    }
}

/// They are always finite, since a kernel may read beyond the size in use, with a weight of 0.
#[repr(align(64))]
pub struct Samples(pub [f32; STRIDE * ROWS]);

pub struct Window(pub Box<Samples>);

impl Default for Window {
    fn default() -> Self {
        Self(Box::new(Samples([0.0; STRIDE * ROWS])))
    }
}

impl Window {
    #[inline(always)]
    pub fn get<S: Simd>(&self, simd: S, x: usize, y: usize) -> f32x16<S> {
        f32x16::from_slice(simd, &self.0.0[y * STRIDE + x..][..LANES])
    }

    #[inline(always)]
    pub fn set<S: Simd>(&mut self, x: usize, y: usize, samples: f32x16<S>) {
        samples.store_slice(&mut self.0.0[y * STRIDE + x..][..LANES]);
    }

    #[inline(always)]
    pub fn add<S: Simd>(&mut self, x: usize, y: usize, samples: f32x16<S>) {
        self.set(x, y, self.get(samples.simd, x, y) + samples);
    }

    #[inline(always)]
    pub fn fill<S: Simd>(&mut self, simd: S, size: Size, value: f32) {
        for y in 0..size.height {
            for x in size.columns() {
                self.set(x, y, f32x16::splat(simd, value));
            }
        }
    }
}
