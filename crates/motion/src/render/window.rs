// SPDX-License-Identifier: MPL-2.0

//! The rectangles of samples that the renderer works in.

use std::ops::{Deref, DerefMut};

use fearless_simd::{f32x16, i16x16, prelude::*};
use shutter_pixels::macropixel::LANES;

/// The most that a tile measures, and that a streak reaches to each side of it.
pub const MAX_TILE: usize = 64;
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
pub struct Samples<T = f32>(pub [T; STRIDE * ROWS]);

pub struct Window<T = f32>(pub Box<Samples<T>>);

impl<T: Copy + Default> Default for Window<T> {
    fn default() -> Self {
        Self(Box::new(Samples([T::default(); STRIDE * ROWS])))
    }
}

/// A kernel that borrows the samples once need not follow the pointer again after each store.
impl<T> Deref for Window<T> {
    type Target = Samples<T>;
    #[inline(always)]
    fn deref(&self) -> &Samples<T> {
        &self.0
    }
}

impl<T> DerefMut for Window<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Samples<T> {
        &mut self.0
    }
}

impl Samples<i16> {
    #[inline(always)]
    pub fn get<S: Simd>(&self, simd: S, x: usize, y: usize) -> i16x16<S> {
        i16x16::from_slice(simd, &self.0[y * STRIDE + x..y * STRIDE + x + LANES])
    }

    #[inline(always)]
    pub fn set<S: Simd>(&mut self, x: usize, y: usize, samples: i16x16<S>) {
        samples.store_slice(&mut self.0[y * STRIDE + x..y * STRIDE + x + LANES]);
    }
}

impl Samples {
    #[inline(always)]
    pub fn get<S: Simd>(&self, simd: S, x: usize, y: usize) -> f32x16<S> {
        f32x16::from_slice(simd, &self.0[y * STRIDE + x..y * STRIDE + x + LANES])
    }

    #[inline(always)]
    pub fn set<S: Simd>(&mut self, x: usize, y: usize, samples: f32x16<S>) {
        samples.store_slice(&mut self.0[y * STRIDE + x..y * STRIDE + x + LANES]);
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
