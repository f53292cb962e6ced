// SPDX-License-Identifier: MPL-2.0

//! Compares a patch of one frame with any place in another.

use std::ops::Range;

use fearless_simd::{f32x8, prelude::*};
use shutter_pixels::macropixel::Ahead;

use crate::plane::Plane;
use crate::pyramid::Image;
use crate::tuning::{CHROMA_WEIGHT, DAMPING, NOISE};
use crate::vector::Vector;

pub const SIDE: usize = 8;
const AREA: f32 = (SIDE * SIDE) as f32;
/// Those of luma, and then those of chroma.
const ROWS: usize = SIDE + SIDE / 2;

/// How far along its row the samples of a later patch are asked for.
const AHEAD: usize = 40;

/// The structure tensor: the mean products of a patch's gradients.
#[derive(Debug, Clone, Copy, Default)]
pub struct Tensor {
    pub xx: f32,
    pub xy: f32,
    pub yy: f32,
}

impl Tensor {
    #[inline(always)]
    pub fn times(self, vector: Vector) -> Vector {
        Vector::new(
            self.xx * vector.x + self.xy * vector.y,
            self.xy * vector.x + self.yy * vector.y,
        )
    }

    /// Undoes [`Self::times`], with `damping` added to the diagonal.
    #[inline(always)]
    pub fn solve(self, damping: f32, product: Vector) -> Vector {
        let (xx, yy) = (self.xx + damping, self.yy + damping);
        let determinant = (xx * yy - self.xy * self.xy).max(damping * damping);
        Self { xx: yy, xy: -self.xy, yy: xx }.times(product) * determinant.recip()
    }
}

/// How a patch compares with one place.
#[derive(Clone, Copy)]
pub struct Match<S: Simd> {
    pub vector: Vector,
    /// The mean squared difference, less what a change of brightness explains.
    pub cost: f32,
    pub brightening: f32,
    differences: [f32x8<S>; ROWS],
}

impl<S: Simd> Match<S> {
    /// The same, taken to hold a little further on.
    #[inline(always)]
    pub fn moved(self, step: Vector) -> Self {
        Self { vector: self.vector + step, ..self }
    }
}

pub struct Patch<S: Simd> {
    /// Even.
    corner: (i32, i32),
    rows: [f32x8<S>; ROWS],
    /// Those of luma have a mean of 0, so that brightness moves nothing.
    gradients: [[f32x8<S>; ROWS]; 2],
    pub tensor: Tensor,
    pub tone: [f32; 3],
    pub contrast: f32,
}

#[inline(always)]
fn load<S: Simd>(simd: S, samples: &[f32], at: usize) -> f32x8<S> {
    f32x8::from_slice(simd, &samples[at..at + SIDE])
}

/// Rows from a point between pixels on, by bilinear interpolation.
#[inline(always)]
fn read_moved<S: Simd, const PITCH: usize>(
    simd: S,
    plane: &Plane<PITCH>,
    point: Vector,
    rows: &mut [f32x8<S>],
) {
    let ((x, y), rest) = point.split();
    let samples = plane.from(x, y);
    let mut upper = f32x8::splat(simd, 0.0);
    for index in 0..=rows.len() {
        let row = &samples[index * plane.stride..][..SIDE + PITCH];
        Ahead::new(row, AHEAD).fetch(0);
        let left = load(simd, row, 0);
        let lower = (load(simd, row, PITCH) - left).mul_add(rest.x, left);
        if index > 0 {
            rows[index - 1] = (lower - upper).mul_add(rest.y, upper);
        }
        upper = lower;
    }
}

/// Fills some of a patch's rows, and their gradients for each pixel of luma.
#[inline(always)]
fn read_with_gradients<S: Simd, const PITCH: usize>(
    simd: S,
    plane: &Plane<PITCH>,
    (x, y): (i32, i32),
    which: Range<usize>,
    rows: &mut [f32x8<S>; ROWS],
    [across, down]: &mut [[f32x8<S>; ROWS]; 2],
) {
    let (samples, per_pixel) = (plane.from(x - 1, y - 1), 0.5 / PITCH as f32);
    let row = |index: usize| &samples[index * plane.stride..][..SIDE + 2 * PITCH];
    let (mut above, mut own) = (row(0), row(1));
    for (number, index) in which.enumerate() {
        let below = row(number + 2);
        Ahead::new(own, AHEAD).fetch(0);
        rows[index] = load(simd, own, PITCH);
        across[index] = (load(simd, own, 2 * PITCH) - load(simd, own, 0)) * per_pixel;
        down[index] = (load(simd, below, PITCH) - load(simd, above, PITCH)) * per_pixel;
        above = own;
        own = below;
    }
}

/// The mean over the patch's pixels of the products of two sets of rows.
#[inline(always)]
fn mean_product<S: Simd>(first: &[f32x8<S>; ROWS], second: &[f32x8<S>; ROWS]) -> f32 {
    let mut sums = [f32x8::splat(first[0].simd, 0.0); 3];
    for row in 0..SIDE / 2 {
        for (part, sum) in sums.iter_mut().enumerate() {
            let row = row + part * SIDE / 2;
            *sum = first[row].mul_add(second[row], *sum);
        }
    }
    sums[2].mul_add(CHROMA_WEIGHT, sums[0] + sums[1]).reduce_sum() / AREA
}

#[inline(always)]
fn sum<S: Simd>(rows: &[f32x8<S>]) -> f32x8<S> {
    let mut sum = rows[0];
    for row in &rows[1..] {
        sum += *row;
    }
    sum
}

impl<S: Simd> Patch<S> {
    #[inline(always)]
    pub fn new(simd: S, image: &Image, middle: Vector) -> Self {
        let corner = (middle.x as i32 - SIDE as i32 / 2, middle.y as i32 - SIDE as i32 / 2);
        let mut rows = [f32x8::splat(simd, 0.0); ROWS];
        let mut gradients = [rows; 2];
        read_with_gradients(simd, &image.luma, corner, 0..SIDE, &mut rows, &mut gradients);
        read_with_gradients(
            simd,
            &image.chroma,
            (corner.0 / 2, corner.1 / 2),
            SIDE..ROWS,
            &mut rows,
            &mut gradients,
        );
        for gradient in &mut gradients {
            let mean = sum(&gradient[..SIDE]).reduce_sum() / AREA;
            for row in &mut gradient[..SIDE] {
                *row -= mean;
            }
        }
        let colours = sum(&rows[SIDE..]).to_array();
        let colour = |first: usize| colours[first..].iter().step_by(2).sum::<f32>() * (4.0 / AREA);
        let tone = [sum(&rows[..SIDE]).reduce_sum() / AREA, colour(0), colour(1)];
        let colours = f32x8::splat(simd, tone[1]).zip_low(f32x8::splat(simd, tone[2]));
        let mut centred = rows;
        for (index, row) in centred.iter_mut().enumerate() {
            *row = if index < SIDE { *row - tone[0] } else { *row - colours };
        }
        let [across, down] = &gradients;
        let tensor = Tensor {
            xx: mean_product(across, across),
            xy: mean_product(across, down),
            yy: mean_product(down, down),
        };
        Self {
            corner,
            rows,
            gradients,
            tensor,
            tone,
            contrast: mean_product(&centred, &centred).sqrt(),
        }
    }

    #[inline(always)]
    pub fn compare(&self, other: &Image, vector: Vector) -> Match<S> {
        let simd = self.rows[0].simd;
        let point = Vector::new(self.corner.0 as f32, self.corner.1 as f32) + vector;
        let mut differences = self.rows;
        read_moved(simd, &other.luma, point, &mut differences[..SIDE]);
        read_moved(simd, &other.chroma, point * 0.5, &mut differences[SIDE..]);
        for (difference, own) in differences.iter_mut().zip(&self.rows) {
            *difference -= *own;
        }
        let brightening = sum(&differences[..SIDE]).reduce_sum() / AREA;
        let cost = mean_product(&differences, &differences) - brightening * brightening;
        Match { vector, cost: cost.max(0.0), brightening, differences }
    }

    /// The Lucas-Kanade step from a match towards the best nearby.
    #[inline(always)]
    pub fn step(&self, from: &Match<S>) -> Vector {
        let [across, down] = &self.gradients;
        let slope = Vector::new(
            mean_product(across, &from.differences),
            mean_product(down, &from.differences),
        );
        -self.tensor.solve(DAMPING * (from.cost + 4.0 * NOISE.powi(2)), slope)
    }
}
