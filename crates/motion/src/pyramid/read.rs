// SPDX-License-Identifier: MPL-2.0

//! Kernels that write one row of a plane from a frame of any format, in codes of 8 bits.

use fearless_simd::{f32x16, i32x16, prelude::*, u8x32, u16x16};
use shutter_pixels::macropixel::{self, LANES};
use shutter_pixels::{Family, Layout, Planes};

use crate::sampler::Sampler;

pub struct Frame<'a> {
    pub layout: &'a Layout,
    pub samplers: [Sampler; 4],
    pub planes: &'a Planes<'a>,
}

impl Frame<'_> {
    #[inline(always)]
    fn component<S: Simd>(&self, simd: S, index: usize, x: usize, y: usize) -> f32x16<S> {
        let scale = 1.0 / (1 << (self.layout.format.depth - 8)) as f32;
        self.samplers[index].pixels(simd, self.planes, x, y) * scale
    }

    /// Any mix of red, green and blue will do that is about their brightness.
    #[inline(always)]
    fn brightness<S: Simd>(&self, simd: S, x: usize, y: usize) -> f32x16<S> {
        let first = self.component(simd, 0, x, y);
        if self.layout.format.family != Family::Rgb {
            return first;
        }
        first * 0.25 + self.component(simd, 1, x, y) * 0.625 + self.component(simd, 2, x, y) * 0.125
    }

    #[inline(always)]
    fn luma<S: Simd>(&self, simd: S, x: usize, y: usize) -> f32x16<S> {
        let mut luma = self.brightness(simd, x, y);
        if self.layout.format.alpha {
            luma *= self.component(simd, 3, x, y) * (1.0 / 255.0);
        }
        luma
    }

    /// The Cb and Cr of every second of 16 pixels, side by side.
    #[inline(always)]
    fn chroma<S: Simd>(&self, simd: S, x: usize, y: usize) -> f32x16<S> {
        let (cb, cr) = match self.layout.format.family {
            Family::Gray => (f32x16::splat(simd, 0.0), f32x16::splat(simd, 0.0)),
            Family::Yuv => (self.component(simd, 1, x, y), self.component(simd, 2, x, y)),
            Family::Rgb => {
                let luma = self.brightness(simd, x, y);
                let (blue, red) = (self.component(simd, 2, x, y), self.component(simd, 0, x, y));
                ((blue - luma) * 0.5 + 128.0, (red - luma) * 0.5 + 128.0)
            }
        };
        cb.unzip_low(cb).zip_low(cr.unzip_low(cr))
    }
}

#[inline(always)]
pub fn luma_floats<S: Simd>(simd: S, frame: &Frame, y: usize, row: &mut [f32]) {
    for (index, out) in row.chunks_exact_mut(LANES).enumerate() {
        frame.luma(simd, index * LANES, y).store_slice(out);
    }
}

#[inline(always)]
pub fn luma_bytes<S: Simd>(simd: S, frame: &Frame, y: usize, row: &mut [u8]) {
    let format = &frame.layout.format;
    if format.family != Family::Rgb && !format.alpha {
        return frame.samplers[0].read_bytes(frame.planes, (0, y as i32), row);
    }
    for (index, out) in row.chunks_exact_mut(LANES).enumerate() {
        let luma: i32x16<S> = frame.luma(simd, index * LANES, y).to_int();
        macropixel::store::<S, 1>(simd, out, 0, luma);
    }
}

/// At half the frame's size.
#[inline(always)]
pub fn chroma_floats<S: Simd>(simd: S, frame: &Frame, y: usize, row: &mut [f32]) {
    for (index, out) in row.chunks_exact_mut(LANES).enumerate() {
        frame.chroma(simd, index * LANES, 2 * y).store_slice(out);
    }
}

/// At `1 / scale` of that size: the mean of the four samples in the middle of each square.
#[inline(always)]
pub fn reduced_chroma<S: Simd>(simd: S, frame: &Frame, scale: usize, y: usize, row: &mut [f32]) {
    const PART: usize = 256;
    let middle = scale / 2 - 1;
    if frame.layout.format.family != Family::Yuv || frame.layout.format.macropixel.0 == 1 {
        for (index, out) in row.chunks_exact_mut(2).enumerate() {
            let (x, y) = (2 * (index * scale + middle), 2 * (y * scale + middle));
            let sums = (frame.chroma(simd, x, y) + frame.chroma(simd, x, y + 2)).to_array();
            out.copy_from_slice(&[(sums[0] + sums[2]) * 0.25, (sums[1] + sums[3]) * 0.25]);
        }
        return;
    }
    let pixels = (PART / scale).max(1);
    for (part, out) in row.chunks_mut(2 * pixels).enumerate() {
        let mut rows = [[0; PART]; 4];
        for (index, row) in rows.iter_mut().enumerate() {
            let sampler = &frame.samplers[1 + index / 2];
            let y = 2 * (y * scale + middle + index % 2) / sampler.covers.1;
            sampler.read_bytes(
                frame.planes,
                ((part * pixels * scale + middle) as i32, y as i32),
                row,
            );
        }
        let mut means = [[0.0; 2]; PART / 2];
        for (index, means) in means.as_flattened_mut().chunks_exact_mut(2 * LANES).enumerate() {
            let mut sums = [u16x16::splat(simd, 0); 2];
            for (number, row) in rows.iter().enumerate() {
                let pairs = u8x32::from_slice(simd, &row[2 * LANES * index..][..2 * LANES]);
                sums[number / 2] += pairs.pairwise_widening_add();
            }
            let (low, high) = sums[0].interleave(sums[1]);
            for (sums, means) in [low, high].into_iter().zip(means.chunks_exact_mut(LANES)) {
                let (low, high) = sums.cast_signed().widen();
                (low.combine(high).to_float::<f32x16<S>>() * 0.25).store_slice(means);
            }
        }
        if scale == 2 {
            out.copy_from_slice(&means.as_flattened()[..out.len()]);
            continue;
        }
        for (out, means) in out.as_chunks_mut().0.iter_mut().zip(means.iter().step_by(scale / 2)) {
            *out = *means;
        }
    }
}
