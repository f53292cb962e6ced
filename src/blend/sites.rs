//! Moves blocks of 16 sites between rows of bytes and vectors.
//!
//! In every format a site is at most one 32-bit word in each of a few rows, its *lines*, and a
//! sample is a bit field in one of those words. So one kernel serves them all.

use fearless_simd::{i32x16, prelude::*, u8x16, u8x32, u8x64, u16x16, u32x16};

use super::{Family, Format};

/// Sites in a block.
pub const LANES: usize = 16;
pub const MAX_LINES: usize = 4;
pub const MAX_SAMPLES: usize = 6;

/// How far ahead of the kernel rows are fetched, in bytes. A pass reads up to 32 rows at once,
/// which is more than processors follow by themselves.
const PREFETCH: usize = 512;

#[derive(Debug, Clone, Copy)]
pub struct Line {
    pub plane: usize,
    /// Which of the site's rows in that plane.
    pub row: usize,
    /// The size of the site's word.
    pub bytes: usize,
}

#[derive(Debug, Clone, Copy)]
pub struct Sample {
    pub line: usize,
    pub shift: u32,
}

/// The lines and samples of a site.
#[derive(Debug, Clone)]
pub struct Site {
    pub lines: Vec<Line>,
    /// Cb, Cr and then luma, row by row; or R, G, B and then any spare byte.
    /// Gray repeats its luma in place of Cb and Cr.
    pub samples: Vec<Sample>,
}

impl Site {
    pub fn new(format: &Format) -> Self {
        let lines: Vec<_> = (0..format.planes())
            .flat_map(|plane| {
                let bytes = format.site_bytes(plane);
                (0..format.site_lines(plane)).map(move |row| Line { plane, row, bytes })
            })
            .collect();
        let sample = |plane: usize, row: usize, offset: usize| Sample {
            line: lines.iter().take_while(|line| line.plane < plane).count() + row,
            shift: 8 * offset as u32 + format.shift,
        };
        let [first, second, third] = format.components.map(|at| sample(at.plane, 0, at.offset));
        let luma = format.components[0];
        let (width, height) = format.site;
        let pixels = (0..width * height)
            .map(|at| sample(luma.plane, at / width, luma.offset + at % width * luma.step));
        let samples = match format.family {
            Family::Gray => vec![first; 3],
            Family::Yuv => [second, third].into_iter().chain(pixels).collect(),
            Family::Rgb => {
                let is_spare = |&offset: &usize| {
                    luma.step == 4 && format.components.iter().all(|at| at.offset != offset)
                };
                let spare = (0..4).find(is_spare).map(|offset| sample(0, 0, offset));
                [first, second, third].into_iter().chain(spare).collect()
            }
        };
        Self { lines, samples }
    }
}

/// `N` bytes from offset `at`, with zeros for those past the end of the row.
#[inline(always)]
pub fn read_padded<const N: usize>(row: &[u8], at: usize) -> [u8; N] {
    #[cold]
    fn tail<const N: usize>(rest: &[u8]) -> [u8; N] {
        let mut bytes = [0; N];
        bytes[..rest.len()].copy_from_slice(rest);
        bytes
    }
    let rest = row.get(at..).unwrap_or_default();
    match rest.first_chunk() {
        Some(&bytes) => bytes,
        None => tail(rest),
    }
}

/// Writes as many of `bytes` at offset `at` as the row has room for.
#[inline(always)]
pub fn write_clipped<const N: usize>(row: &mut [u8], at: usize, bytes: &[u8; N]) {
    #[cold]
    fn tail<const N: usize>(rest: &mut [u8], bytes: [u8; N]) {
        rest.copy_from_slice(&bytes[..rest.len()]);
    }
    let rest = row.get_mut(at..).unwrap_or_default();
    match rest.first_chunk_mut() {
        Some(room) => *room = *bytes,
        None => tail(rest, *bytes),
    }
}

#[inline(always)]
pub fn prefetch(row: &[u8], at: usize) {
    let ahead = row.as_ptr().wrapping_add(at + PREFETCH);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has the instruction, and it faults on no address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(ahead.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = ahead;
}

/// The words of one block in each of `rows`, for sites of `bytes` bytes.
#[inline(always)]
pub fn load<S: Simd>(simd: S, rows: &[&[u8]], bytes: usize, block: usize, words: &mut [i32x16<S>]) {
    let at = block * LANES * bytes;
    let widen = {
        #[inline(always)]
        |halves: u16x16<S>| {
            let (low, high) = halves.widen();
            low.combine(high).bitcast()
        }
    };
    for (word, row) in words.iter_mut().zip(rows) {
        prefetch(row, at);
        *word = match bytes {
            4 => u8x64::load_array(simd, read_padded(row, at)).bitcast(),
            2 => widen(u8x32::load_array(simd, read_padded(row, at)).bitcast()),
            1 => {
                let (low, high) = u8x16::load_array(simd, read_padded(row, at)).widen();
                widen(low.combine(high))
            }
            _ => {
                let packed = u8x64::load_array(simd, read_padded(row, at));
                packed.swizzle_dyn(u8x64::load_array(simd, SPREAD_TRIPLES)).bitcast()
            }
        };
    }
}

/// Writes the words of one block.
#[inline(always)]
pub fn store<S: Simd>(simd: S, row: &mut [u8], bytes: usize, block: usize, words: i32x16<S>) {
    let at = block * LANES * bytes;
    let (low, high) = words.bitcast::<u32x16<S>>().split();
    match bytes {
        4 => write_clipped(row, at, words.to_bytes().as_array()),
        2 => write_clipped(row, at, low.narrow(high).to_bytes().as_array()),
        1 => {
            let (low, high) = low.narrow(high).split();
            write_clipped(row, at, low.narrow(high).as_array());
        }
        _ => {
            let packed = words.to_bytes().swizzle_dyn(u8x64::load_array(simd, PACK_TRIPLES));
            write_clipped(row, at, &read_padded::<48>(packed.as_slice(), 0));
        }
    }
}

const SPREAD_TRIPLES: [u8; 64] = regroup(4, 3);
const PACK_TRIPLES: [u8; 64] = regroup(3, 4);

/// Byte indices that make groups of `to` bytes out of groups of `from`.
const fn regroup(to: usize, from: usize) -> [u8; 64] {
    let mut indices = [0; 64];
    let mut at = 0;
    while at < LANES * to {
        indices[at] = (at / to * from + at % to) as u8;
        at += 1;
    }
    indices
}
