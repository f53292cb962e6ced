// SPDX-License-Identifier: MPL-2.0

//! A frame at the size that motion is found at, and at each half of that.

mod halve;
mod read;

use fearless_simd::dispatch;
use shutter_pixels::{Error, Layout, Planes};

use crate::Workers;
use crate::plane::{BytePlane, Plane};
use crate::quality::Effort;
use crate::sampler::Sampler;
use halve::{halve_chroma, halve_luma, halve_to_bytes, halve_to_floats};
use read::{Frame, chroma_floats, luma_bytes, luma_floats, reduced_chroma};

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

/// Keep it for a later frame, and its memory is used again.
#[derive(Debug, Default)]
pub struct Pyramid {
    /// Luma at the full size, and at each half of that which is larger than the first level.
    lumas: Vec<BytePlane>,
    /// Largest first.
    pub(crate) levels: Vec<Image>,
    /// How many times as wide the frame is as the first level.
    pub(crate) scale: usize,
}

fn half((width, height): (usize, usize)) -> (usize, usize) {
    (width.div_ceil(2), height.div_ceil(2))
}

/// The sizes from a frame's own down to the smallest, and which of them is the first level's.
fn sizes(layout: &Layout, effort: &Effort) -> (Vec<(usize, usize)>, usize) {
    let next = |&(width, height): &(usize, usize)| {
        (width.max(height) > TOP_SIZE.0 && width.min(height) > TOP_SIZE.1)
            .then(|| half((width, height)))
    };
    let sizes: Vec<_> = std::iter::successors(Some((layout.width, layout.height)), next).collect();
    let larger = sizes.iter().take_while(|size| size.0 * size.1 > effort.analysed_pixels).count();
    let first = larger.min(sizes.len() - 1);
    (sizes, first)
}

/// The [`Pyramid::scale`] of frames of a layout.
pub fn scale(layout: &Layout, effort: &Effort) -> usize {
    1 << sizes(layout, effort).1
}

impl Pyramid {
    /// At the full size.
    pub(crate) fn luma(&self) -> &BytePlane {
        &self.lumas[0]
    }

    /// The level that is the frame halved `octave` times. `None` above the first level.
    fn level_at(&self, octave: usize) -> Option<usize> {
        octave.checked_sub(self.scale.ilog2() as usize)
    }

    /// The size of the frame halved `octave` times, if it goes down that far.
    pub(crate) fn octave_size(&self, octave: usize) -> Option<(usize, usize)> {
        match self.level_at(octave) {
            Some(level) => self.levels.get(level).map(Image::size),
            None => self.lumas.get(octave).map(|luma| (luma.width, luma.height)),
        }
    }

    /// Copies rows of luma that lie inside an octave.
    pub(crate) fn read_octave<const WIDTH: usize>(
        &self,
        octave: usize,
        (left, top): (i32, i32),
        rows: &mut [[f32; WIDTH]],
    ) {
        for (y, row) in (top..).zip(rows) {
            match self.level_at(octave) {
                Some(level) => row.copy_from_slice(&self.levels[level].luma.from(left, y)[..WIDTH]),
                None => {
                    let bytes = &self.lumas[octave].from(left, y)[..WIDTH];
                    *row = std::array::from_fn(|x| bytes[x].into());
                }
            }
        }
    }

    pub(crate) fn read(
        &mut self,
        layout: &Layout,
        planes: &Planes,
        workers: Workers,
    ) -> Result<(), Error> {
        let (sizes, first) = sizes(layout, workers.effort);
        self.scale = 1 << first;
        self.lumas.resize_with(first.max(1), Plane::default);
        self.levels.resize_with(sizes.len() - first, Image::default);
        let frame = Frame { layout, samplers: Sampler::all(layout), planes };
        let (level, threads) = (workers.level.simd, workers.threads);
        // Has a plane's rows written by a kernel, which gets each row and its number last.
        macro_rules! fill {
            ($plane:expr, $size:expr, $kernel:ident($($argument:expr),*)) => {
                $plane.fill($size, threads, |y, row| {
                    dispatch!(level, simd => $kernel(simd, $($argument,)* y, row))
                })?
            };
        }
        fill!(self.lumas[0], sizes[0], luma_bytes(&frame));
        for (index, &size) in sizes[..first].iter().enumerate().skip(1) {
            let (larger, smaller) = self.lumas.split_at_mut(index);
            fill!(smaller[0], size, halve_to_bytes(&larger[index - 1]));
        }
        let Image { luma, chroma } = &mut self.levels[0];
        match first {
            0 => fill!(luma, sizes[0], luma_floats(&frame)),
            _ => fill!(luma, sizes[first], halve_to_floats(&self.lumas[first - 1])),
        }
        match first {
            0 => fill!(chroma, half(sizes[0]), chroma_floats(&frame)),
            _ => fill!(chroma, half(sizes[first]), reduced_chroma(&frame, self.scale)),
        }
        for (index, &size) in sizes[first..].iter().enumerate().skip(1) {
            let (larger, smaller) = self.levels.split_at_mut(index);
            fill!(smaller[0].luma, size, halve_luma(&larger[index - 1].luma));
            fill!(smaller[0].chroma, half(size), halve_chroma(&larger[index - 1].chroma));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use shutter_pixels::testing::formats;
    use shutter_pixels::{Family, Level};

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
            let [full, halved] = [&pyramid.levels[0], &pyramid.levels[1]];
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

    #[test]
    fn a_large_frame_starts_at_a_filtered_part_of_its_size() {
        let fast = Effort::of(shutter_types::MotionQuality::Fast);
        let cases = [(501, 283, 2), (1001, 563, 4)].into_iter().cycle();
        let is_opaque_yuv =
            |format: &shutter_pixels::Format| format.family == Family::Yuv && !format.alpha;
        let levels = Level::available().into_iter().cycle();
        for ((format, (width, height, scale)), level) in
            formats().into_iter().filter(is_opaque_yuv).zip(cases).zip(levels)
        {
            let (frame, mut pyramid) =
                (noise(Layout { format, width, height }, 0), Pyramid::default());
            pyramid
                .read(&frame.layout, &frame.planes(), Workers { effort: fast, ..workers(level) })
                .unwrap();
            assert_eq!(pyramid.scale, scale);
            let code = |index, x, y| (frame.get(index, x, y) >> (format.depth - 8)) as f32;
            let halved = |larger: &BytePlane, x: usize, y: usize| {
                let tap = |(a, b): (usize, usize)| {
                    let weights = [1.0, 3.0, 3.0, 1.0];
                    weights[a]
                        * weights[b]
                        * sample(larger, (2 * x + a) as i32 - 1, (2 * y + b) as i32 - 1, 0)
                };
                places(0..4, 0..4).map(tap).sum::<f32>() / 64.0
            };
            let (lumas, Image { luma, chroma }) = (&pyramid.lumas, &pyramid.levels[0]);
            for (x, y) in places(0..width / scale / 2, 0..9) {
                assert_eq!(sample(&lumas[0], x as i32, y as i32, 0), code(0, x, y));
                for pair in lumas.windows(2) {
                    assert_eq!(
                        sample(&pair[1], x as i32, y as i32, 0),
                        halved(&pair[0], x, y).round()
                    );
                }
                assert_near(
                    sample(luma, x as i32, y as i32, 0),
                    halved(&lumas[lumas.len() - 1], x, y),
                );
                let middle = |at: usize, step: usize| 2 * at * scale + scale - 2 + 2 * step;
                let cr: f32 =
                    places(0..2, 0..2).map(|(a, b)| code(2, middle(x, a), middle(y, b))).sum();
                assert!(
                    (sample(chroma, x as i32, y as i32, 1) - cr / 4.0).abs() < 1.0,
                    "{format:?}"
                );
            }
        }
    }
}
