// SPDX-License-Identifier: MPL-2.0

//! A frame's brightness at full size and at each half of that, which is all that motion is found
//! in.

use fearless_simd::{dispatch, f32x16, prelude::*};
use shutter_pixels::macropixel::{Ahead, LANES};
use shutter_pixels::{Error, Family, Layout, Planes, room, threads};

use super::Workers;
use super::sampler::Sampler;
use super::vector::Vector;

/// The pixels around a plane, which repeat its edges.
const BORDER: usize = 48;
/// The rows that a thread takes at a time.
const STRIP: usize = 32;
/// The smallest size is at most this wide or this high.
const TOP_SIZE: (usize, usize) = (64, 31);

/// Brightness from 0 to 255.
#[derive(Debug, Default)]
pub struct Luma {
    pub width: usize,
    pub height: usize,
    pub stride: usize,
    samples: Vec<f32>,
}

impl Luma {
    /// The samples from `x`, `y` on, for reading a square of up to [`BORDER`] a side. One that lies
    /// far outside is moved in to the border, which holds the same.
    #[inline(always)]
    pub fn from(&self, x: i32, y: i32) -> &[f32] {
        let inside = |at: i32, size: usize| {
            (at.clamp(-(BORDER as i32), size as i32) + BORDER as i32) as usize
        };
        &self.samples[inside(y, self.height) * self.stride + inside(x, self.width)..]
    }

    /// Starts to load some rows at a column.
    #[inline(always)]
    pub fn prefetch(&self, x: i32, y: i32, rows: usize) {
        let first = Ahead::new(self.from(x, y), 0);
        (0..rows).for_each(|row| first.fetch(row * self.stride * size_of::<f32>()));
    }

    /// The 16 samples from a place between pixels on, with the first pixel at 0.
    #[inline(always)]
    pub fn between<S: Simd>(&self, simd: S, place: Vector) -> f32x16<S> {
        let ((x, y), rest) = place.split();
        let mut rows = [f32x16::splat(simd, 0.0); 2];
        for (row, samples) in rows.iter_mut().zip(self.from(x, y).chunks(self.stride)) {
            let left = f32x16::from_slice(simd, &samples[..LANES]);
            *row = (f32x16::from_slice(simd, &samples[1..=LANES]) - left).mul_add(rest.x, left);
        }
        (rows[1] - rows[0]).mul_add(rest.y, rows[0])
    }

    /// Takes on a size, and has `fill` write each row. It may write up to 15 samples too many.
    fn fill(
        &mut self,
        (width, height): (usize, usize),
        threads: usize,
        fill: impl Fn(usize, &mut [f32]) + Sync,
    ) -> Result<(), Error> {
        // An odd number of cache lines, so that a column is spread over the whole cache.
        let stride = ((width + 2 * BORDER).div_ceil(LANES) | 1) * LANES;
        (self.width, self.height, self.stride) = (width, height, stride);
        let samples = room(&mut self.samples, stride * (height + 2 * BORDER))?;
        let (above, rest) = samples.split_at_mut(BORDER * stride);
        let (rows, below) = rest.split_at_mut(height * stride);
        threads::for_each(threads, rows.chunks_mut(STRIP * stride).enumerate(), |(strip, rows)| {
            for (y, row) in (strip * STRIP..).zip(rows.chunks_exact_mut(stride)) {
                fill(y, &mut row[BORDER..][..width.next_multiple_of(LANES)]);
                let (first, last) = (row[BORDER], row[BORDER + width - 1]);
                row[..BORDER].fill(first);
                row[BORDER + width..].fill(last);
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

/// A frame's luma, largest first. Keep it for a later frame, and its memory is used again.
#[derive(Debug, Default)]
pub struct Pyramid(pub(super) Vec<Luma>);

impl Pyramid {
    pub(super) fn read(
        &mut self,
        layout: &Layout,
        planes: &Planes,
        workers: Workers,
    ) -> Result<(), Error> {
        let halved = |&(width, height): &(usize, usize)| {
            (width.max(height) > TOP_SIZE.0 && width.min(height) > TOP_SIZE.1)
                .then(|| (width.div_ceil(2), height.div_ceil(2)))
        };
        let sizes: Vec<_> =
            std::iter::successors(Some((layout.width, layout.height)), halved).collect();
        self.0.resize_with(sizes.len(), Luma::default);
        let samplers = Sampler::all(layout);
        self.0[0].fill(sizes[0], workers.threads, |y, row| {
            dispatch!(workers.level.simd, simd => read_row(simd, layout, &samplers, planes, y, row));
        })?;
        for level in 1..sizes.len() {
            let (larger, smaller) = self.0.split_at_mut(level);
            let larger = &larger[level - 1];
            smaller[0].fill(sizes[level], workers.threads, |y, row| {
                dispatch!(workers.level.simd, simd => halve_row(simd, larger, y, row));
            })?;
        }
        Ok(())
    }
}

#[inline(always)]
fn read_row<S: Simd>(
    simd: S,
    layout: &Layout,
    samplers: &[Sampler; 4],
    planes: &Planes,
    y: usize,
    row: &mut [f32],
) {
    let scale = 1.0 / (1 << (layout.format.depth - 8)) as f32;
    for (x, out) in (0..).step_by(LANES).zip(row.chunks_exact_mut(LANES)) {
        let mut luma = samplers[0].pixels(simd, planes, x, y);
        if layout.format.family == Family::Rgb {
            let green = samplers[1].pixels(simd, planes, x, y);
            luma = luma * 0.25 + green * 0.625 + samplers[2].pixels(simd, planes, x, y) * 0.125;
        }
        if layout.format.alpha {
            luma *= samplers[3].pixels(simd, planes, x, y) * (1.0 / 255.0);
        }
        (luma * scale).store_slice(out);
    }
}

/// Weighs four rows and four columns 1, 3, 3, 1.
#[inline(always)]
fn halve_row<S: Simd>(simd: S, larger: &Luma, y: usize, row: &mut [f32]) {
    let rows = larger.from(-1, 2 * y as i32 - 1);
    let mut left = column_pairs(simd, rows, larger.stride);
    for (index, out) in row.chunks_exact_mut(LANES).enumerate() {
        let right = column_pairs(simd, &rows[(index + 1) * 2 * LANES..], larger.stride);
        let outer = left.0 + left.1.slide::<1>(right.1);
        let inner = left.1 + left.0.slide::<1>(right.0);
        (inner.mul_add(3.0, outer) * (1.0 / 64.0)).store_slice(out);
        left = right;
    }
}

/// The weighted sums of 32 columns: the even and the odd.
#[inline(always)]
fn column_pairs<S: Simd>(simd: S, rows: &[f32], stride: usize) -> (f32x16<S>, f32x16<S>) {
    let mut sums = [f32x16::splat(simd, 0.0); 2];
    for (half, sum) in sums.iter_mut().enumerate() {
        for (row, weight) in [1.0, 3.0, 3.0, 1.0].into_iter().enumerate() {
            let samples = f32x16::from_slice(simd, &rows[row * stride + half * LANES..][..LANES]);
            *sum = samples.mul_add(weight, *sum);
        }
    }
    sums[0].deinterleave(sums[1])
}
