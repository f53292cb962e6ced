// SPDX-License-Identifier: MPL-2.0

//! Reads 16 codes of one component from anywhere in a frame.

use fearless_simd::{f32x16, i32x16, prelude::*};
use shutter_pixels::macropixel::{self, Ahead, LANES};
use shutter_pixels::{Component, Family, Layout, Planes};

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
        let padded;
        let bytes = if x >= 0 && x as usize + LANES <= self.columns {
            &row[x as usize * self.step..]
        } else {
            padded = self.at_edge(row, x);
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

    /// [`Self::samples`] for as many rows as `rows` holds.
    #[inline(always)]
    pub fn read<S: Simd>(
        &self,
        simd: S,
        planes: &Planes,
        x: isize,
        y: isize,
        rows: &mut [f32x16<S>],
    ) {
        let is_inside = x >= 0
            && x as usize + LANES <= self.columns
            && y >= 0
            && y as usize + rows.len() <= self.rows;
        if !is_inside {
            for (y, row) in (y..).zip(rows) {
                *row = self.samples(simd, planes, x, y);
            }
            return;
        }
        let (bytes, stride) = planes.rows_from(self.plane, y as usize);
        let bytes = &bytes[x as usize * self.step..];
        match self.step {
            1 => self.read_inside::<S, 1>(simd, bytes, stride, rows),
            2 => self.read_inside::<S, 2>(simd, bytes, stride, rows),
            3 => self.read_inside::<S, 3>(simd, bytes, stride, rows),
            _ => self.read_inside::<S, 4>(simd, bytes, stride, rows),
        }
    }

    #[inline(always)]
    fn read_inside<S: Simd, const STEP: usize>(
        &self,
        simd: S,
        bytes: &[u8],
        stride: usize,
        rows: &mut [f32x16<S>],
    ) {
        // Cells are read from left to right, and then the row of cells below.
        let below = Ahead::new(bytes, rows.len() * stride);
        for (index, row) in rows.iter_mut().enumerate() {
            below.fetch(index * stride);
            let words = macropixel::load::<S, STEP>(simd, &bytes[index * stride..], 0);
            *row = if STEP == 1 { words } else { (words >> self.shift) & self.max }.to_float();
        }
    }

    /// The codes that cover the pixels of the cell whose corner is at `x`, `y`.
    #[inline(always)]
    pub fn read_cell<S: Simd>(
        &self,
        simd: S,
        planes: &Planes,
        (x, y): (usize, usize),
        rows: &mut [f32x16<S>; LANES],
    ) {
        let (across, down) = (self.covers.0 - 1, self.covers.1 - 1);
        self.read(
            simd,
            planes,
            (x >> across) as isize,
            (y >> down) as isize,
            &mut rows[..LANES >> down],
        );
        for row in (0..if across > 0 { LANES } else { 0 }).rev() {
            rows[row] = rows[row >> down].zip_low(rows[row >> down]);
        }
    }

    #[cold]
    fn at_edge(&self, row: &[u8], x: isize) -> [u8; 4 * LANES] {
        let mut bytes = [0; 4 * LANES];
        for (column, word) in (x..).zip(bytes.chunks_exact_mut(self.step).take(LANES)) {
            let first = column.clamp(0, self.columns as isize - 1) as usize * self.step;
            word.iter_mut().zip(&row[first..]).for_each(|(to, from)| *to = *from);
        }
        bytes
    }

    /// The codes that cover the pixels from column `x` on, which is even, in row `y`.
    #[inline(always)]
    pub fn pixels<S: Simd>(&self, simd: S, planes: &Planes, x: usize, y: usize) -> f32x16<S> {
        let (x, y) = (x >> (self.covers.0 - 1), y >> (self.covers.1 - 1));
        let samples = self.samples(simd, planes, x as isize, y as isize);
        if self.covers.0 == 1 { samples } else { samples.zip_low(samples) }
    }
}
