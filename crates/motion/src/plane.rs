// SPDX-License-Identifier: MPL-2.0

//! Samples with a border that repeats the edges.

use fearless_simd::{f32x16, prelude::*};
use shutter_pixels::macropixel::{self, LANES};
use shutter_pixels::{Error, room, threads};

use crate::vector::Vector;

const BORDER: usize = 48;
/// The samples that a thread takes at a time: enough to be worth waking it for.
const STRIP: usize = 1 << 16;

/// A pixel is `PITCH` samples side by side.
#[derive(Debug, Default)]
pub struct Plane<const PITCH: usize, T = f32> {
    /// In pixels.
    pub width: usize,
    pub height: usize,
    /// In samples.
    pub stride: usize,
    samples: Vec<T>,
}

/// One component in 8 bits.
pub type BytePlane = Plane<1, u8>;

impl BytePlane {
    /// The 16 samples from a point between pixels on, with the first pixel at 0.
    #[inline(always)]
    pub fn between<S: Simd>(&self, simd: S, point: Vector) -> f32x16<S> {
        let ((x, y), rest) = point.split();
        let (samples, mut rows) = (self.from(x, y), [f32x16::splat(simd, 0.0); 2]);
        for (index, row) in rows.iter_mut().enumerate() {
            let samples = &samples[index * self.stride..][..=LANES];
            let left = floats(simd, samples);
            *row = (floats(simd, &samples[1..]) - left).mul_add(rest.x, left);
        }
        (rows[1] - rows[0]).mul_add(rest.y, rows[0])
    }
}

/// The first 16.
#[inline(always)]
pub fn floats<S: Simd>(simd: S, bytes: &[u8]) -> f32x16<S> {
    macropixel::load::<S, 1>(simd, bytes, 0).to_float()
}

impl<const PITCH: usize, T: Copy + Default + Send> Plane<PITCH, T> {
    /// The samples from a pixel on, for reading up to [`BORDER`] of them across and down. A pixel
    /// that lies far outside is moved in to the border, which holds the same.
    #[inline(always)]
    pub fn from(&self, x: i32, y: i32) -> &[T] {
        let inside = |at: i32, size: usize| {
            (at.max(-(BORDER as i32)).min(size as i32) + BORDER as i32) as usize
        };
        let column = inside(x * PITCH as i32, self.width * PITCH);
        &self.samples[inside(y, self.height) * self.stride + column..]
    }

    /// Takes on a size, and has `fill` write each row, rounded up to 16 samples.
    pub fn fill(
        &mut self,
        (width, height): (usize, usize),
        threads: usize,
        fill: impl Fn(usize, &mut [T]) + Sync,
    ) -> Result<(), Error> {
        let used = width * PITCH;
        // An odd number of cache lines, so that a column is spread over the whole cache.
        let stride = ((used + 2 * BORDER).div_ceil(LANES) | 1) * LANES;
        self.width = width;
        self.height = height;
        self.stride = stride;
        let samples = room(&mut self.samples, stride * (height + 2 * BORDER))?;
        let (above, rest) = samples.split_at_mut(BORDER * stride);
        let (rows, below) = rest.split_at_mut(height * stride);
        let count = STRIP.div_ceil(stride);
        threads::for_each(threads, rows.chunks_mut(count * stride).enumerate(), |(strip, rows)| {
            for (y, row) in (strip * count..).zip(rows.chunks_exact_mut(stride)) {
                fill(y, &mut row[BORDER..][..used.next_multiple_of(LANES)]);
                let (pixels, _) = row.as_chunks_mut::<PITCH>();
                let (start, end) = (BORDER / PITCH, BORDER / PITCH + width);
                let (first, last) = (pixels[start], pixels[end - 1]);
                pixels[..start].fill(first);
                pixels[end..].fill(last);
            }
        });
        for (border, row) in [(above, 0), (below, height - 1)] {
            for copy in border.chunks_exact_mut(stride) {
                copy.copy_from_slice(&rows[row * stride..][..stride]);
            }
        }
        Ok(())
    }
}
