// SPDX-License-Identifier: MPL-2.0

//! Walks the rows of a whole window of Y'CbCr frames, for kernels that finish one block at a time.

use super::{BATCH, Pass};
use crate::bands::Band;
use crate::macropixel::{Ahead, MAX_LINES, MAX_SAMPLES, Macropixel};
use crate::{Family, Format, Layout};

/// The numbers of a macropixel's samples. Those of its other pixels follow.
pub const CB: usize = 0;
pub const CR: usize = 1;
pub const LUMA: usize = 2;
pub const MAX_PIXELS: usize = MAX_SAMPLES - LUMA;

/// The most that a block takes of a row.
const BLOCK_BYTES: usize = 64;
/// How far ahead rows are fetched.
const AHEAD: usize = 256;

/// Whether a format has luma in a plane of its own.
pub fn serves(format: &Format) -> bool {
    format.family == Family::Yuv && format.planes() > 1
}

/// Where a sample lies in a macropixel.
#[derive(Debug, Clone, Copy, Default)]
pub struct Place {
    pub line: usize,
    /// The size of that line's word, and the sample's lowest bit in it.
    pub bytes: usize,
    pub shift: u32,
}

/// Some macropixels in a row, in every frame.
pub struct Block<'a> {
    pub places: &'a [Place; MAX_SAMPLES],
    rows: &'a [[&'a [u8]; BATCH]; MAX_LINES],
    /// The bytes that it has of each line.
    sizes: &'a [usize; MAX_LINES],
    /// Which block of those rows it is.
    index: usize,
}

impl Block<'_> {
    /// One frame's part of a line, which has this many bytes in a block.
    #[inline(always)]
    pub fn words(&self, line: usize, frame: usize, bytes: usize) -> &[u8] {
        let words = &self.rows[line % MAX_LINES][frame % BATCH]
            [self.index * bytes..(self.index + 1) * bytes];
        Ahead::new(words, 0).fetch(AHEAD);
        words
    }

    /// Starts to load a frame's part of a line in a later block. Spread over long arithmetic, that
    /// costs no time; all at once, it stalls.
    #[inline(always)]
    pub fn fetch(&self, line: usize, frame: usize) {
        let (row, size) =
            (self.rows[line % MAX_LINES][frame % BATCH], self.sizes[line % MAX_LINES]);
        Ahead::new(row, self.index * size).fetch(2 * AHEAD);
    }
}

pub trait BlockKernel {
    const MACROPIXELS: usize;
    /// Room to work in, which is made once for all blocks.
    type Scratch;

    fn scratch(&self) -> Self::Scratch;

    /// `out` is the block's part of each line, and empty after the last.
    fn blend(&self, block: &Block, scratch: &mut Self::Scratch, out: [&mut [u8]; MAX_LINES]);
}

#[inline(always)]
pub fn run<K: BlockKernel>(
    layout: &Layout,
    macropixel: &Macropixel,
    pass: &Pass,
    mut band: Band<f32>,
    kernel: &K,
) {
    let (mut places, mut sizes) = ([Place::default(); MAX_SAMPLES], [0; MAX_LINES]);
    for (number, line) in macropixel.lines.iter().enumerate() {
        sizes[number] = K::MACROPIXELS * line.bytes;
        for &(sample, shift) in &line.samples {
            places[sample] = Place { line: number, bytes: line.bytes, shift };
        }
    }
    let whole = layout.width / layout.format.macropixel.0 / K::MACROPIXELS;
    let blocks = layout.macropixel_columns().div_ceil(K::MACROPIXELS);
    let (mut ends, mut results) =
        ([[[0; BLOCK_BYTES]; BATCH]; MAX_LINES], [[0; BLOCK_BYTES]; MAX_LINES]);
    let mut scratch = kernel.scratch();
    for macropixel_row in band.rows.clone() {
        let (inputs, mut outputs) = lines(layout, macropixel, pass, macropixel_row, &mut band);
        let mut padded = [[&[][..]; BATCH]; MAX_LINES];
        if whole < blocks {
            pad(layout, &inputs, sizes.map(|size| whole * size), &mut ends);
            padded = ends.each_ref().map(|line| line.each_ref().map(|end| &end[..]));
        }
        for index in 0..blocks {
            let mut out: [&mut [u8]; MAX_LINES] = Default::default();
            let block = if index < whole {
                for ((out, rest), size) in out.iter_mut().zip(&mut outputs).zip(sizes) {
                    *out = rest.split_off_mut(..size).unwrap_or_default();
                    Ahead::new(out, 0).fetch(AHEAD);
                }
                Block { places: &places, sizes: &sizes, rows: &inputs, index }
            } else {
                for ((out, result), size) in out.iter_mut().zip(&mut results).zip(sizes) {
                    *out = &mut result[..size];
                }
                Block { places: &places, sizes: &sizes, rows: &padded, index: 0 }
            };
            kernel.blend(&block, &mut scratch, out);
        }
        for (rest, result) in outputs.into_iter().zip(&results) {
            rest.copy_from_slice(&result[..rest.len()]);
        }
    }
}

/// The rows that a row of macropixels has in each frame, and in the output if there is one. Past an
/// odd height, the last row stands in for the missing one, which is not written.
pub fn lines<'a, 'b>(
    layout: &Layout,
    macropixel: &Macropixel,
    pass: &Pass<'a>,
    macropixel_row: usize,
    band: &mut Band<'b, f32>,
) -> ([[&'a [u8]; BATCH]; MAX_LINES], [&'b mut [u8]; MAX_LINES]) {
    let mut inputs = [[&[][..]; BATCH]; MAX_LINES];
    let mut outputs: [&mut [u8]; MAX_LINES] = Default::default();
    for ((line, inputs), output) in macropixel.lines.iter().zip(&mut inputs).zip(&mut outputs) {
        let bytes = layout.row_bytes(line.plane);
        let row = macropixel_row * layout.format.macropixel_lines(line.plane) + line.row;
        let last = layout.rows(line.plane) - 1;
        for (input, (frame, _)) in inputs.iter_mut().zip(pass.terms) {
            *input = frame.row(line.plane, row.min(last), bytes);
        }
        if row <= last {
            *output = band.out.next_row(line.plane, bytes);
        }
    }
    (inputs, outputs)
}

/// Copies each row from its `starts` on. Past an odd width, the last pixel stands in for the missing one.
fn pad(
    layout: &Layout,
    rows: &[[&[u8]; BATCH]; MAX_LINES],
    starts: [usize; MAX_LINES],
    ends: &mut [[[u8; BLOCK_BYTES]; BATCH]; MAX_LINES],
) {
    let sample = layout.format.sample_bytes();
    for ((rows, ends), start) in rows.iter().zip(ends).zip(starts) {
        for (row, end) in rows.iter().zip(ends).filter(|(row, _)| !row.is_empty()) {
            let rest = &row[start..];
            end[..rest.len()].copy_from_slice(rest);
            if let Some(next) = end.get_mut(rest.len()..rest.len() + sample) {
                next.copy_from_slice(&row[row.len() - sample..]);
            }
        }
    }
}
