// SPDX-License-Identifier: MPL-2.0

//! A frame at full size and at each half of that, which is what motion is found in.

use fearless_simd::{dispatch, f32x16, f64x8, prelude::*};
use shutter_pixels::macropixel::LANES;
use shutter_pixels::{Error, Family, Layout, Planes};

use crate::Workers;
use crate::plane::Plane;
use crate::sampler::Sampler;

/// The smallest size is at most this wide or this high.
const TOP_SIZE: (usize, usize) = (48, 23);

/// One size of a frame, in codes of 8 bits.
#[derive(Debug, Default)]
pub struct Image {
    pub luma: Plane<1>,
    /// Cb and Cr, at half the size.
    pub chroma: Plane<2>,
}

impl Image {
    pub fn size(&self) -> (usize, usize) {
        (self.luma.width, self.luma.height)
    }
}

/// Largest first. Keep it for a later frame, and its memory is used again.
#[derive(Debug, Default)]
pub struct Pyramid(pub(crate) Vec<Image>);

fn half((width, height): (usize, usize)) -> (usize, usize) {
    (width.div_ceil(2), height.div_ceil(2))
}

impl Pyramid {
    /// The first level that has at most this many pixels, or else the last.
    pub(crate) fn level_within(&self, pixels: usize) -> usize {
        let is_larger = |image: &&Image| image.luma.width * image.luma.height > pixels;
        self.0.iter().take_while(is_larger).count().min(self.0.len() - 1)
    }

    pub(crate) fn read(
        &mut self,
        layout: &Layout,
        planes: &Planes,
        workers: Workers,
    ) -> Result<(), Error> {
        let next = |&(width, height): &(usize, usize)| {
            (width.max(height) > TOP_SIZE.0 && width.min(height) > TOP_SIZE.1)
                .then(|| half((width, height)))
        };
        let sizes: Vec<_> =
            std::iter::successors(Some((layout.width, layout.height)), next).collect();
        self.0.resize_with(sizes.len(), Image::default);
        let frame = Frame { layout, samplers: Sampler::all(layout), planes };
        let (level, threads) = (workers.level.simd, workers.threads);
        self.0[0].luma.fill(
            sizes[0],
            threads,
            |y, row| dispatch!(level, simd => frame.luma_row(simd, y, row)),
        )?;
        self.0[0].chroma.fill(
            half(sizes[0]),
            threads,
            |y, row| dispatch!(level, simd => frame.chroma_row(simd, y, row)),
        )?;
        for (index, &size) in sizes.iter().enumerate().skip(1) {
            let (larger, smaller) = self.0.split_at_mut(index);
            let (larger, smaller) = (&larger[index - 1], &mut smaller[0]);
            smaller.luma.fill(
                size,
                threads,
                |y, row| dispatch!(level, simd => halve_luma(simd, &larger.luma, y, row)),
            )?;
            smaller.chroma.fill(
                half(size),
                threads,
                |y, row| dispatch!(level, simd => halve_chroma(simd, &larger.chroma, y, row)),
            )?;
        }
        Ok(())
    }
}

struct Frame<'a> {
    layout: &'a Layout,
    samplers: [Sampler; 4],
    planes: &'a Planes<'a>,
}

impl Frame<'_> {
    fn scale(&self) -> f32 {
        1.0 / (1 << (self.layout.format.depth - 8)) as f32
    }

    /// Any mix of red, green and blue will do that is about their brightness.
    #[inline(always)]
    fn luma<S: Simd>(&self, simd: S, x: usize, y: usize) -> f32x16<S> {
        let first = self.samplers[0].pixels(simd, self.planes, x, y);
        if self.layout.format.family != Family::Rgb {
            return first;
        }
        let green = self.samplers[1].pixels(simd, self.planes, x, y);
        first * 0.25 + green * 0.625 + self.samplers[2].pixels(simd, self.planes, x, y) * 0.125
    }

    #[inline(always)]
    fn luma_row<S: Simd>(&self, simd: S, y: usize, row: &mut [f32]) {
        let scale = self.scale();
        for (x, out) in (0..).step_by(LANES).zip(row.chunks_exact_mut(LANES)) {
            let mut luma = self.luma(simd, x, y);
            if self.layout.format.alpha {
                luma *= self.samplers[3].pixels(simd, self.planes, x, y) * (1.0 / 255.0);
            }
            (luma * scale).store_slice(out);
        }
    }

    /// Of every second pixel of every second row.
    #[inline(always)]
    fn chroma_row<S: Simd>(&self, simd: S, y: usize, row: &mut [f32]) {
        let scale = self.scale();
        let component = |index: usize| &self.samplers[index];
        for (x, out) in (0..).step_by(LANES).zip(row.chunks_exact_mut(LANES)) {
            let (cb, cr) = match self.layout.format.family {
                Family::Gray => (f32x16::splat(simd, 0.0), f32x16::splat(simd, 0.0)),
                Family::Yuv => (
                    component(1).pixels(simd, self.planes, x, 2 * y),
                    component(2).pixels(simd, self.planes, x, 2 * y),
                ),
                Family::Rgb => {
                    let luma = self.luma(simd, x, 2 * y);
                    (
                        (component(2).pixels(simd, self.planes, x, 2 * y) - luma) * 0.5,
                        (component(0).pixels(simd, self.planes, x, 2 * y) - luma) * 0.5,
                    )
                }
            };
            (cb.unzip_low(cb).zip_low(cr.unzip_low(cr)) * scale).store_slice(out);
        }
    }
}

/// Weighs four rows and four columns 1, 3, 3, 1.
#[inline(always)]
fn halve_luma<S: Simd>(simd: S, larger: &Plane<1>, y: usize, row: &mut [f32]) {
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

/// The mean of two rows and two columns.
#[inline(always)]
fn halve_chroma<S: Simd>(simd: S, larger: &Plane<2>, y: usize, row: &mut [f32]) {
    let rows = larger.from(0, 2 * y as i32);
    for (index, out) in row.chunks_exact_mut(LANES).enumerate() {
        // As doubles, Cb and Cr stay together.
        let mut pixels = [f64x8::splat(simd, 0.0); 2];
        for (half, pixels) in pixels.iter_mut().enumerate() {
            let upper = &rows[(2 * index + half) * LANES..];
            let sum = f32x16::from_slice(simd, &upper[..LANES])
                + f32x16::from_slice(simd, &upper[larger.stride..][..LANES]);
            *pixels = sum.bitcast();
        }
        let (even, odd) = pixels[0].deinterleave(pixels[1]);
        ((even.bitcast::<f32x16<S>>() + odd.bitcast::<f32x16<S>>()) * 0.25).store_slice(out);
    }
}

#[cfg(test)]
mod tests {
    use shutter_pixels::Level;
    use shutter_pixels::testing::formats;

    use super::*;
    use crate::grid::places;
    use crate::testing::*;

    #[test]
    fn levels_are_the_frame_and_its_filtered_halves() {
        let is_opaque_yuv =
            |format: &shutter_pixels::Format| format.family == Family::Yuv && !format.alpha;
        for (format, level) in
            formats().into_iter().filter(is_opaque_yuv).zip(Level::available().into_iter().cycle())
        {
            let frame = noise(Layout { format, width: SIZE.0, height: SIZE.1 }, 0);
            let pyramid = pyramid_of(&frame, level);
            let [full, halved] = [&pyramid.0[0], &pyramid.0[1]];
            let code =
                |index, x, y| frame.get(index, x, y) as f32 / (1 << (format.depth - 8)) as f32;
            for (x, y) in places(0..halved.luma.width, 0..halved.luma.height) {
                let (left, top) = (2 * x as i32, 2 * y as i32);
                assert_near(sample(&full.luma, left, top, 0), code(0, 2 * x, 2 * y));
                let weights = [1.0, 3.0, 3.0, 1.0];
                let tap = |(a, b): (usize, usize)| {
                    weights[a]
                        * weights[b]
                        * sample(&full.luma, left + a as i32 - 1, top + b as i32 - 1, 0)
                };
                assert_near(
                    sample(&halved.luma, x as i32, y as i32, 0),
                    places(0..4, 0..4).map(tap).sum::<f32>() / 64.0,
                );
                for part in 0..2 {
                    assert_near(
                        sample(&full.chroma, x as i32, y as i32, part),
                        code(1 + part, 2 * x, 2 * y),
                    );
                    let (x, y) = (x as i32 / 2, y as i32 / 2);
                    let tap = |(a, b): (usize, usize)| {
                        sample(&full.chroma, 2 * x + a as i32, 2 * y + b as i32, part)
                    };
                    assert_near(
                        sample(&halved.chroma, x, y, part),
                        places(0..2, 0..2).map(tap).sum::<f32>() / 4.0,
                    );
                }
            }
        }
    }
}
