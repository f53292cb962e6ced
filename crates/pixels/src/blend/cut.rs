// SPDX-License-Identifier: MPL-2.0

//! Tells a hard cut from a pan or a fade, by a few thousand samples of each frame.

use crate::{Family, Layout, Planes};

const COLUMNS: usize = 24;
const ROWS: usize = 16;
/// A cell is the mean of this many neighbours in one row, which is about one cache line.
const RUN: usize = 16;
/// How far the picture is slid to follow a pan, in cells.
const REACH: isize = 4;
/// The variance below which a picture counts as flat: noise there is no cut.
const FLAT: f32 = 0.002;
/// What a change in brightness counts for beside a change in pattern. A fade is only the former.
const BRIGHTNESS: f32 = 0.05;
/// The correlation above which two frames show one scene.
const RELIT: f32 = 0.8;
const BINS: usize = 16;

/// A frame's luma (or green), from 0 to 1, on a coarse grid.
#[derive(Debug, Clone)]
pub struct Thumbnail([[f32; COLUMNS]; ROWS]);

/// Where a thumbnail's cells lie in a frame.
pub struct CellGrid {
    /// The first pixel of each.
    pub columns: [usize; COLUMNS],
    pub rows: [usize; ROWS],
    /// The pixels in each.
    pub run: usize,
}

impl CellGrid {
    pub fn new(width: usize, height: usize) -> Self {
        let run = RUN.min(width.div_ceil(COLUMNS));
        Self {
            columns: std::array::from_fn(|x| (2 * x + 1) * (width - run) / (2 * COLUMNS)),
            rows: std::array::from_fn(|y| (2 * y + 1) * height / (2 * ROWS)),
            run,
        }
    }

    /// From the sum of each cell's samples, which are at most `full`.
    pub fn thumbnail(&self, full: u32, sum: impl Fn(usize, usize) -> u32) -> Thumbnail {
        let scale = (self.run as u32 * full) as f32;
        Thumbnail(std::array::from_fn(|y| {
            std::array::from_fn(|x| (sum(x, y) as f32 / scale).min(1.0))
        }))
    }
}

impl Thumbnail {
    pub fn new(layout: &Layout, frame: &Planes) -> Self {
        let format = &layout.format;
        let component = format.components[usize::from(format.family == Family::Rgb)];
        let grid = CellGrid::new(layout.width, layout.height);
        grid.thumbnail(format.max_code() << format.shift, |x, y| {
            let row = frame.row(component.plane, grid.rows[y], layout.row_bytes(component.plane));
            let pixels =
                row[grid.columns[x] * component.step..].chunks_exact(component.step).take(grid.run);
            let at = component.offset;
            match format.sample_bytes() {
                1 => pixels.map(|pixel| u32::from(pixel[at])).sum(),
                _ => pixels.map(|p| u32::from(u16::from_le_bytes([p[at], p[at + 1]]))).sum(),
            }
        })
    }

    /// Whether the change from this frame to `next` scores over `threshold`, from 0 to 1.
    ///
    /// A cut changes both the mix of tones, which a pan keeps, and the pattern, which a fade keeps.
    /// The score is the lesser of the two changes, the pattern's at the slide that fits best.
    pub fn cuts_to(&self, next: &Self, threshold: f32) -> bool {
        let differs = |x, y| self.pattern_change(next, x, y) > threshold;
        differs(0, 0)
            && self.tone_change(next) > threshold
            && (-REACH..=REACH).all(|y| (-REACH..=REACH).all(|x| differs(x, y)))
    }

    /// The root of the share of cells that would have to move to another band of tones.
    fn tone_change(&self, next: &Self) -> f32 {
        let mut bins = [0.0; BINS + 2];
        for (thumbnail, sign) in [(self, 1.0), (next, -1.0)] {
            for tone in thumbnail.0.as_flattened().iter().map(|cell| cell * BINS as f32) {
                let part = tone - (tone as usize) as f32;
                bins[tone as usize] += sign * (1.0 - part);
                bins[tone as usize + 1] += sign * part;
            }
        }
        (bins.iter().map(|bin: &f32| bin.abs()).sum::<f32>() / (2 * COLUMNS * ROWS) as f32).sqrt()
    }

    /// Whether `next` has this frame's pattern at any contrast, as after a flash or a little motion.
    pub fn is_surely_of_one_shot_with(&self, next: &Self) -> bool {
        let (own, next) = (self.within_bars(next), next.within_bars(self));
        let correlates = |x, y| {
            let Moments { variances: [a, b], covariance, .. } = own.moments(&next, x, y);
            covariance > RELIT * (a * b + 1e-9).sqrt()
        };
        (-1..=1).any(|y| (-1..=1).any(|x| correlates(x, y)))
    }

    /// The part that differs from `other`, stretched to the full size. Bars alone would make any
    /// two frames correlate.
    fn within_bars(&self, other: &Self) -> Self {
        let differs = |x: usize, y: usize| (self.0[y][x] - other.0[y][x]).abs() > 0.004;
        let rows: Vec<_> = (0..ROWS).filter(|&y| (0..COLUMNS).any(|x| differs(x, y))).collect();
        let columns: Vec<_> = (0..COLUMNS).filter(|&x| (0..ROWS).any(|y| differs(x, y))).collect();
        // A cut changes more than this.
        if rows.len() * columns.len() < ROWS * COLUMNS / 4 {
            return self.clone();
        }
        Self(std::array::from_fn(|y| {
            let row = &self.0[rows[y * rows.len() / ROWS]];
            std::array::from_fn(|x| row[columns[x * columns.len() / COLUMNS]])
        }))
    }

    /// About 0 for the same pattern and 1 for an unrelated one, with `next` slid by `x` and `y`.
    fn pattern_change(&self, next: &Self, x: isize, y: isize) -> f32 {
        let Moments { means: [a, b], variances, covariance } = self.moments(next, x, y);
        let variances = variances[0] + variances[1];
        let unexplained = variances - 2.0 * covariance + BRIGHTNESS * (a - b) * (a - b);
        (unexplained / (variances + FLAT)).min(1.0)
    }

    fn moments(&self, next: &Self, x: isize, y: isize) -> Moments {
        let skip = |slide: isize| slide.max(0) as usize;
        let mut count = 0.0;
        let mut sums = [0.0f32; 5];
        for (before, after) in self.0[skip(-y)..].iter().zip(&next.0[skip(y)..]) {
            for (a, b) in before[skip(-x)..].iter().zip(&after[skip(x)..]) {
                count += 1.0;
                for (sum, term) in sums.iter_mut().zip([*a, *b, a * a, b * b, a * b]) {
                    *sum += term;
                }
            }
        }
        let [a, b, aa, bb, product] = sums.map(|sum| sum / count);
        Moments { means: [a, b], variances: [aa - a * a, bb - b * b], covariance: product - a * b }
    }
}

/// Of the cells that two thumbnails have in common.
struct Moments {
    means: [f32; 2],
    variances: [f32; 2],
    covariance: f32,
}
