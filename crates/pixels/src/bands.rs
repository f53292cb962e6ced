// SPDX-License-Identifier: MPL-2.0

//! Shares the rows of a frame among threads.

use std::ops::Range;

use super::{Layout, PlanesMut, threads};

/// Pixels in a band: enough to be worth waking a thread for, few enough to share out evenly.
const BAND_PIXELS: usize = 1 << 16;

/// Some rows of macropixels, with their part of the output and of the accumulator. Either may be
/// empty.
pub struct Band<'a, T> {
    pub rows: Range<usize>,
    pub out: PlanesMut<'a>,
    pub sums: &'a mut [T],
}

/// Calls `work` for every band, on this thread and up to `threads - 1` others (0: all).
pub fn run<T: Send>(
    layout: &Layout,
    threads: usize,
    out: Option<PlanesMut>,
    sums: &mut [T],
    work: impl Fn(Band<T>) + Sync,
) {
    let step = BAND_PIXELS.div_ceil(layout.width * layout.format.macropixel.1);
    threads::for_each(threads, split(layout, step, out, sums), work);
}

/// Bands of `step` rows of macropixels. The accumulator is shared out evenly among the rows.
pub fn split<'a, T: Send>(
    layout: &'a Layout,
    step: usize,
    out: Option<PlanesMut<'a>>,
    mut sums: &'a mut [T],
) -> impl ExactSizeIterator<Item = Band<'a, T>> + Send {
    let rows = layout.macropixel_rows();
    let sums_per_row = sums.len() / rows;
    let mut out = out.unwrap_or_default();
    (0..rows).step_by(step).map(move |first| {
        let count = step.min(rows - first);
        Band {
            rows: first..first + count,
            out: out.split_off(&layout.format, count),
            sums: sums.split_off_mut(..count * sums_per_row).unwrap_or_default(),
        }
    })
}
