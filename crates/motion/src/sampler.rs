// SPDX-License-Identifier: MPL-2.0

//! Reads 16 codes of one component from anywhere in a frame.

use fearless_simd::{dispatch, f32x16, i32x16, prelude::*};
use shutter_pixels::macropixel::{self, Ahead, LANES};
use shutter_pixels::{Component, Family, Layout, Level, Planes};

use crate::render::{STRIDE, Size, Window};

#[derive(Debug, Clone, Copy)]
pub struct Sampler {
    plane: usize,
    /// The bytes from one sample to the next, and the sample's lowest bit in those.
    step: usize,
    shift: u32,
    max: i32,
    columns: usize,
    rows: usize,
    row_bytes: usize,
    /// The pixels that share a sample, across and down.
    pub covers: (usize, usize),
}

impl Sampler {
    /// For Y, Cb and Cr or R, G and B, and then for the spare byte of a four-byte pixel. Luma
    /// stands in for what a format lacks.
    pub fn all(layout: &Layout) -> [Self; 4] {
        let format = &layout.format;
        let [first, second, third] = if format.family == Family::Gray {
            [format.components[0]; 3]
        } else {
            format.components
        };
        [
            Self::new(layout, first, (1, 1)),
            Self::new(layout, second, format.macropixel),
            Self::new(layout, third, format.macropixel),
            Self::new(layout, format.spare().unwrap_or(first), (1, 1)),
        ]
    }

    fn new(layout: &Layout, component: Component, covers: (usize, usize)) -> Self {
        Self {
            plane: component.plane,
            step: component.step,
            shift: 8 * component.offset as u32 + layout.format.shift,
            max: layout.format.max_code() as i32,
            columns: layout.width.div_ceil(covers.0),
            rows: layout.height.div_ceil(covers.1),
            row_bytes: layout.row_bytes(component.plane),
            covers,
        }
    }

    /// The samples from column `x` on in row `y`. Those at the edges stand in for any outside.
    #[inline(always)]
    pub fn samples<S: Simd>(&self, simd: S, planes: &Planes, x: isize, y: isize) -> f32x16<S> {
        let y = y.clamp(0, self.rows as isize - 1) as usize;
        let row = planes.row(self.plane, y, self.row_bytes);
        let mut padded;
        let bytes = if x >= 0 && x as usize + LANES <= self.columns {
            &row[x as usize * self.step..]
        } else {
            padded = [0; 4 * LANES];
            self.at_edge(row, x, &mut padded[..LANES * self.step]);
            &padded[..]
        };
        let words: i32x16<S> = match self.step {
            1 => macropixel::load::<S, 1>(simd, bytes, 0),
            2 => macropixel::load::<S, 2>(simd, bytes, 0),
            3 => macropixel::load::<S, 3>(simd, bytes, 0),
            _ => macropixel::load::<S, 4>(simd, bytes, 0),
        };
        ((words >> self.shift) & self.max).to_float()
    }

    /// [`Self::samples`] for a rectangle.
    pub fn read(
        &self,
        level: Level,
        planes: &Planes,
        (x, y): (i32, i32),
        size: Size,
        out: &mut Window,
    ) {
        dispatch!(level.simd, simd => match self.step {
            1 => self.read_with::<_, 1>(simd, planes, (x, y), size, out),
            2 => self.read_with::<_, 2>(simd, planes, (x, y), size, out),
            3 => self.read_with::<_, 3>(simd, planes, (x, y), size, out),
            _ => self.read_with::<_, 4>(simd, planes, (x, y), size, out),
        });
    }

    #[inline(always)]
    fn read_with<S: Simd, const STEP: usize>(
        &self,
        simd: S,
        planes: &Planes,
        (left, top): (i32, i32),
        size: Size,
        out: &mut Window,
    ) {
        let vectors = size.width.div_ceil(LANES);
        let is_inside = left >= 0 && left as usize + vectors * LANES <= self.columns;
        let mut padded = [0; 4 * STRIDE];
        for (y, out) in out.0.0.chunks_exact_mut(STRIDE).take(size.height).enumerate() {
            let number = (top + y as i32).clamp(0, self.rows as i32 - 1) as usize;
            let row = planes.row(self.plane, number, self.row_bytes);
            let bytes = if is_inside {
                &row[left as usize * STEP..]
            } else {
                self.at_edge(row, left as isize, &mut padded[..vectors * LANES * STEP]);
                &padded
            };
            // Tiles are read from left to right.
            Ahead::new(bytes, vectors * LANES * STEP).fetch(32 * STEP);
            for (bytes, out) in
                bytes.chunks_exact(LANES * STEP).zip(out.chunks_exact_mut(LANES)).take(vectors)
            {
                let words = macropixel::load::<S, STEP>(simd, bytes, 0);
                let codes = if STEP == 1 { words } else { (words >> self.shift) & self.max };
                codes.to_float::<f32x16<S>>().store_slice(out);
            }
        }
    }

    /// The upper 8 bits of the samples from column `x` on in row `y`, as for [`Self::samples`].
    #[inline(always)]
    pub fn read_bytes(&self, planes: &Planes, (x, y): (i32, i32), out: &mut [u8]) {
        let y = y.clamp(0, self.rows as i32 - 1) as usize;
        let row = planes.row(self.plane, y, self.row_bytes);
        let shift = self.shift + self.max.count_ones() - 8;
        let byte = |column: usize| {
            let word = row[column * self.step..].iter().take(self.step).rev();
            (word.fold(0, |word, &byte| word << 8 | u32::from(byte)) >> shift) as u8
        };
        let count = out.len() as i32;
        // The last sample's word can be cut short, so it counts as outside.
        let (start, end) = ((-x).clamp(0, count), (self.columns as i32 - 1 - x).clamp(0, count));
        let (start, end) = (start as usize, end.max(start) as usize);
        out[..start].fill(byte(0));
        out[end..].fill(byte(self.columns - 1));
        let words = row.get(x.max(0) as usize * self.step..).unwrap_or_default();
        let out = &mut out[start..end];
        match self.step {
            1 if start < end => out.copy_from_slice(&words[..out.len()]),
            2 => upper_bytes::<2>(words, shift, out),
            3 => upper_bytes::<3>(words, shift, out),
            _ => upper_bytes::<4>(words, shift, out),
        }
    }

    /// The same for a rectangle, with its stride. Where the frame does not hold just those bytes,
    /// they are put in `spare`.
    #[inline(always)]
    pub fn bytes<'a>(
        &self,
        planes: &Planes<'a>,
        (x, y): (i32, i32),
        Size { width, height }: Size,
        spare: &'a mut Vec<u8>,
    ) -> (&'a [u8], usize) {
        let holds = |at: i32, size: usize, count: usize| at >= 0 && at as usize + size <= count;
        if self.step == 1 && holds(x, width, self.columns) && holds(y, height, self.rows) {
            let (rows, stride) = planes.rows_from(self.plane, y as usize);
            return (&rows[x as usize..], stride);
        }
        let stride = width.next_multiple_of(LANES);
        spare.resize(spare.len().max(stride * height), 0);
        for (y, row) in (y..).zip(spare.chunks_exact_mut(stride).take(height)) {
            self.read_bytes(planes, (x, y), row);
        }
        (spare, stride)
    }

    /// Fills `bytes` with a row from column `x` on, and its edges where that is outside.
    fn at_edge(&self, row: &[u8], x: isize, bytes: &mut [u8]) {
        let count = (bytes.len() / self.step) as isize;
        // The last sample's word can be cut short, so it counts as outside.
        let inside = (-x).clamp(0, count)..(self.columns as isize - 1 - x).clamp(0, count);
        if !inside.is_empty() {
            let part =
                &mut bytes[inside.start as usize * self.step..inside.end as usize * self.step];
            part.copy_from_slice(&row[(x + inside.start) as usize * self.step..][..part.len()]);
        }
        for at in (0..inside.start).chain(inside.end.max(inside.start)..count) {
            let first = (x + at).clamp(0, self.columns as isize - 1) as usize * self.step;
            let word = &mut bytes[at as usize * self.step..][..self.step];
            word.iter_mut().zip(&row[first..]).for_each(|(to, from)| *to = *from);
        }
    }

    /// The codes that cover the pixels from column `x` on, which is even, in row `y`.
    #[inline(always)]
    pub fn pixels<S: Simd>(&self, simd: S, planes: &Planes, x: usize, y: usize) -> f32x16<S> {
        let (x, y) = (x >> (self.covers.0 - 1), y >> (self.covers.1 - 1));
        let samples = self.samples(simd, planes, x as isize, y as isize);
        if self.covers.0 == 1 { samples } else { samples.zip_low(samples) }
    }
}

#[inline(always)]
fn upper_bytes<const STEP: usize>(words: &[u8], shift: u32, out: &mut [u8]) {
    for (out, word) in out.iter_mut().zip(words.as_chunks::<STEP>().0) {
        let mut bytes = [0; 4];
        bytes[..STEP].copy_from_slice(word);
        *out = match STEP {
            2 => (u16::from_le_bytes([bytes[0], bytes[1]]) >> (shift % 16)) as u8,
            _ => (u32::from_le_bytes(bytes) >> (shift % 32)) as u8,
        };
    }
}
