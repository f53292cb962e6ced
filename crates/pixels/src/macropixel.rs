// SPDX-License-Identifier: MPL-2.0

//! Moves blocks of 16 macropixels between rows of bytes and vectors.
//!
//! In every format a macropixel is at most one 32-bit word in each of a few rows, its *lines*, and
//! a sample is a bit field in one of those words. So one kernel serves them all.

use fearless_simd::{i32x16, prelude::*, u8x16, u8x32, u8x64, u16x16, u32x16};

use super::{Family, Format};

/// Macropixels in a block.
pub const LANES: usize = 16;
pub const MAX_LINES: usize = 4;
pub const MAX_SAMPLES: usize = 6;

#[derive(Debug, Clone)]
pub struct Line {
    pub plane: usize,
    /// Which of the macropixel's rows in that plane.
    pub row: usize,
    /// The size of the macropixel's word.
    pub bytes: usize,
    /// The number of each sample in the word, and its lowest bit.
    pub samples: Vec<(usize, u32)>,
}

/// The lines of a macropixel. Its samples are numbered Cb, Cr and then luma, row by row; or R, G, B
/// and then any spare byte. Gray repeats its luma in place of Cb and Cr.
#[derive(Debug, Clone)]
pub struct Macropixel {
    pub lines: Vec<Line>,
    pub samples: usize,
}

impl Macropixel {
    pub fn new(format: &Format) -> Self {
        // Each sample as its plane, its row in the macropixel and its byte in the word.
        let [first, second, third] = format.components.map(|at| (at.plane, 0, at.offset));
        let luma = format.components[0];
        let (width, height) = format.macropixel;
        let pixels = (0..width * height)
            .map(|at| (luma.plane, at / width, luma.offset + at % width * luma.step));
        let spare = format.spare().map(|at| (at.plane, 0, at.offset));
        let samples = match format.family {
            Family::Gray => vec![first; 3],
            Family::Yuv => [second, third].into_iter().chain(pixels).chain(spare).collect(),
            Family::Rgb => [first, second, third].into_iter().chain(spare).collect(),
        };
        let line = |plane, row| {
            let own = samples.iter().enumerate().filter(|(_, at)| (at.0, at.1) == (plane, row));
            let samples =
                own.map(|(number, at)| (number, 8 * at.2 as u32 + format.shift)).collect();
            Line { plane, row, bytes: format.macropixel_bytes(plane), samples }
        };
        let rows = |plane| (0..format.macropixel_lines(plane)).map(move |row| (plane, row));
        let lines =
            (0..format.planes()).flat_map(rows).map(|(plane, row)| line(plane, row)).collect();
        Self { lines, samples: samples.len() }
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

/// A place that will be read soon. A pass reads up to 32 rows at once, which is more than
/// processors follow by themselves. It may lie past the end of its row, and is never read through.
#[derive(Clone, Copy)]
pub struct Ahead(*const u8);

impl Ahead {
    #[inline(always)]
    pub fn new<T>(row: &[T], at: usize) -> Self {
        Self(row.as_ptr().wrapping_add(at).cast())
    }

    /// Starts to load the cache line `offset` bytes further on.
    #[inline(always)]
    pub fn fetch(self, offset: usize) {
        let address = self.0.wrapping_add(offset);
        #[cfg(target_arch = "x86_64")]
        // SAFETY: every x86-64 processor has the instruction, and it faults on no address.
        unsafe {
            use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
            _mm_prefetch::<_MM_HINT_T0>(address.cast());
        }
        #[cfg(not(target_arch = "x86_64"))]
        let _ = address;
    }
}

/// The words of a block, for macropixels of `BYTES` bytes. The row holds the whole block.
#[inline(always)]
pub fn load<S: Simd, const BYTES: usize>(simd: S, row: &[u8], block: usize) -> i32x16<S> {
    let bytes = &row[block * LANES * BYTES..(block + 1) * LANES * BYTES];
    let halves: u16x16<S> = match BYTES {
        1 => {
            let (low, high) = u8x16::from_slice(simd, bytes).widen();
            low.combine(high)
        }
        2 => u8x32::from_slice(simd, bytes).bitcast(),
        3 => {
            let (low, high) = bytes.split_at(32);
            let high = u8x16::from_slice(simd, high);
            let packed = u8x32::from_slice(simd, low).combine(high.combine(high));
            return packed.swizzle_dyn(u8x64::load_array(simd, SPREAD_TRIPLES)).bitcast();
        }
        _ => return u8x64::from_slice(simd, bytes).bitcast(),
    };
    let (low, high) = halves.widen();
    low.combine(high).bitcast()
}

#[inline(always)]
pub fn store<S: Simd, const BYTES: usize>(simd: S, row: &mut [u8], block: usize, words: i32x16<S>) {
    let bytes = &mut row[block * LANES * BYTES..(block + 1) * LANES * BYTES];
    let (low, high) = words.bitcast::<u32x16<S>>().split();
    match BYTES {
        1 => {
            let (low, high) = low.narrow(high).split();
            low.narrow(high).store_slice(bytes);
        }
        2 => low.narrow(high).to_bytes().store_slice(bytes),
        3 => {
            let packed = words.to_bytes().swizzle_dyn(u8x64::load_array(simd, PACK_TRIPLES));
            bytes.copy_from_slice(&packed.as_slice()[..LANES * BYTES]);
        }
        _ => words.to_bytes().store_slice(bytes),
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
