// SPDX-License-Identifier: MPL-2.0

//! How much one frame differs from another.
//!
//! Each small block is judged alone, so that a cursor counts for as much as a pan.

use fearless_simd::dispatch;
use shutter_pixels::{Family, Layout, Level, Planes};
use shutter_types::Change;

use crate::render::Size;
use crate::sampler::Sampler;

const BLOCK: usize = 8;
const AREA: f32 = (BLOCK * BLOCK) as f32;
/// About this many large blocks of [`Change::size`] lie across the frame. Fewer make it noisy, and
/// with more it stops growing at shorter moves. Their side is within these counts of small ones.
const CELLS: usize = 15;
const CELL_SIDES: (usize, usize) = (2, 16);

/// The mean absolute difference that coding leaves in a block, for each code between its
/// neighbouring samples,
const NOISE_PER_ACTIVITY: f32 = 0.3;
/// and for each code of the mean over the frame, up to a limit. A key frame changes every block.
const NOISE_PER_MEAN: f32 = 2.0;
const NOISIEST_MEAN: f32 = 3.0;

#[derive(Default)]
struct Sums {
    blocks: usize,
    /// Of the blocks' mean absolute differences.
    total: f64,
    peak: f32,
    /// The most that a block differs by, beyond what its activity allows.
    excess: f32,
    largest: u8,
    /// Of the sizes of the large blocks' signed sums.
    shift: u64,
}

pub fn change(layout: &Layout, level: Level, frames: [&Planes; 2]) -> Change {
    let format = &layout.format;
    let components = if format.family == Family::Gray { 1 } else { 3 + usize::from(format.alpha) };
    let mut sums = Sums::default();
    for sampler in &Sampler::all(layout)[..components] {
        dispatch!(level.simd, _simd => compare(layout, sampler, frames, &mut sums));
    }
    let mean = (sums.total / sums.blocks as f64) as f32;
    Change {
        size: sums.shift as f32 / (sums.blocks as f32 * AREA),
        peak: sums.peak,
        excess: (sums.excess - NOISE_PER_MEAN * mean.min(NOISIEST_MEAN))
            .clamp(0.0, Change::MAX_EXCESS),
        largest: sums.largest,
    }
}

/// [`BLOCK`] rows of a component, and their stride.
type Band<'a> = (&'a [u8], usize);

#[inline(always)]
fn compare(layout: &Layout, sampler: &Sampler, frames: [&Planes; 2], sums: &mut Sums) {
    let blocks = |pixels: usize, covers: usize| pixels.div_ceil(covers).div_ceil(BLOCK);
    let (columns, rows) =
        (blocks(layout.width, sampler.covers.0), blocks(layout.height, sampler.covers.1));
    let cell = (columns / CELLS).clamp(CELL_SIDES.0, CELL_SIDES.1);
    let size = Size { width: columns * BLOCK, height: BLOCK };
    let [mut first_spare, mut second_spare] = [Vec::new(), Vec::new()];
    let (mut absolute, mut signed) = (vec![0; size.width], vec![0; size.width]);
    for row in 0..rows {
        let corner = (0, (row * BLOCK) as i32);
        let first = sampler.bytes(frames[0], corner, size, &mut first_spare);
        let second = sampler.bytes(frames[1], corner, size, &mut second_spare);
        absolute.fill(0);
        sums.largest = sums.largest.max(add_columns([first, second], &mut absolute, &mut signed));
        for (column, block) in absolute.as_chunks::<BLOCK>().0.iter().enumerate() {
            let difference = f32::from(block.iter().sum::<u16>()) / AREA;
            sums.total += f64::from(difference);
            sums.peak = sums.peak.max(difference);
            let is_settled = sums.excess >= Change::MAX_EXCESS + NOISE_PER_MEAN * NOISIEST_MEAN;
            if difference > sums.excess && !is_settled {
                let least = activity(first, column).min(activity(second, column));
                sums.excess = sums.excess.max(difference - NOISE_PER_ACTIVITY * least);
            }
        }
        if row % cell == cell - 1 || row == rows - 1 {
            let size = |sums: &[i16]| sums.iter().map(|&sum| i64::from(sum)).sum::<i64>().abs();
            sums.shift += signed.chunks(cell * BLOCK).map(size).sum::<i64>() as u64;
            signed.fill(0);
        }
    }
    sums.blocks += columns * rows;
}

/// Adds the differences of two bands to the sums of their columns, and gives the largest.
#[inline(always)]
fn add_columns([first, second]: [Band; 2], absolute: &mut [u16], signed: &mut [i16]) -> u8 {
    let mut largest = 0;
    for y in 0..BLOCK {
        let samples = first.0[y * first.1..].iter().zip(&second.0[y * second.1..]);
        for ((&a, &b), (absolute, signed)) in samples.zip(absolute.iter_mut().zip(&mut *signed)) {
            *absolute += u16::from(a.abs_diff(b));
            *signed += i16::from(a) - i16::from(b);
            largest = largest.max(a.abs_diff(b));
        }
    }
    largest
}

/// The mean step from a sample of a block to the next across, plus that to the next down.
fn activity((bytes, stride): Band, column: usize) -> f32 {
    let row = |y: usize| &bytes[y * stride + column * BLOCK..][..BLOCK];
    let steps =
        |a: &[u8], b: &[u8]| a.iter().zip(b).map(|(a, b)| u32::from(a.abs_diff(*b))).sum::<u32>();
    let across: u32 = (0..BLOCK).map(|y| steps(row(y), &row(y)[1..])).sum();
    let down: u32 = (1..BLOCK).map(|y| steps(row(y - 1), row(y))).sum();
    (across + down) as f32 / (BLOCK * (BLOCK - 1)) as f32
}

#[cfg(test)]
mod tests {
    use shutter_pixels::Format;
    use shutter_pixels::testing::formats;

    use super::*;
    use crate::grid::places;
    use crate::testing::{SIZE, noise};

    #[test]
    fn the_peak_is_that_of_the_block_that_differs_most_in_any_component() {
        for (format, level) in formats().into_iter().zip(Level::available().into_iter().cycle()) {
            let layout = Layout { format, width: SIZE.0, height: SIZE.1 };
            let first = noise(layout, 0);
            let same = change(&layout, level, [&first.planes(); 2]);
            assert_eq!(same, Change::default(), "{format:?}");
            for component in 0..if format.family == Family::Gray { 1 } else { 3 } {
                let (mut dark, mut bright) = (first.clone(), first.clone());
                for (x, y) in places(16..32, 32..48) {
                    dark.set(component, x, y, 20 << (format.depth - 8));
                    bright.set(component, x, y, 60 << (format.depth - 8));
                }
                let found = change(&layout, level, [&dark.planes(), &bright.planes()]);
                assert_eq!((found.peak, found.largest), (40.0, 40), "{format:?}");
                assert!(!found.is_noise(None), "{format:?}");
            }
        }
    }

    #[test]
    fn grain_is_noise_and_one_bright_sample_is_not() {
        let layout = Layout { format: Format::I420, width: SIZE.0, height: SIZE.1 };
        let (mut first, grain) = (noise(layout, 0), noise(layout, 1));
        first.set(0, 70, 50, 16);
        let (mut grainy, mut marked) = (first.clone(), first.clone());
        for (index, x, y) in first.samples() {
            grainy.set(index, x, y, first.get(index, x, y) ^ grain.get(index, x, y) & 7);
        }
        marked.set(0, 70, 50, 235);
        let is_noise = [grainy, marked].map(|second| {
            change(&layout, Level::best(), [&first.planes(), &second.planes()]).is_noise(None)
        });
        assert_eq!(is_noise, [true, false]);
    }
}
