// SPDX-License-Identifier: MPL-2.0

//! Whether a frame holds the blur that its stated exposure would give it.
//!
//! A blur of some length wipes out the detail that repeats at just that length along the motion. So
//! that detail is measured, beside the detail of twice the length, which the blur leaves. Only
//! what both frames have counts, since lettering and noise are sharp at any exposure.

use fearless_simd::{f32x16, prelude::*};

use super::luma::Luma;
use super::search::Field;
use super::vector::Vector;

/// The most blocks that are looked at.
const MAX_BLOCKS: usize = 1000;
/// The ratios of the two details between which sureness falls from 1 to 0. A blurred edge gives 0.7
/// and a blurred point 2.3; a sharp edge gives 5 and a sharp point 12.
const RATIOS: (f32, f32) = (2.4, 3.6);

/// From 0 to 1. `field` is at `1 / scale` of the size of `lumas`, and `exposed` is the part of its
/// vectors that the blur is said to span.
#[inline(always)]
pub fn sureness<S: Simd>(
    simd: S,
    lumas: [&Luma; 2],
    field: &Field,
    scale: usize,
    exposed: f32,
) -> f32 {
    let is_clear = |&index: &usize| {
        let block = &field.blocks[index];
        block.confirmed && block.variance > 4.0 * block.cost + 4.0 && block.vector != Vector::ZERO
    };
    let clear: Vec<_> = (0..field.blocks.len()).filter(is_clear).collect();
    let (mut fine, mut coarse) = (0.0, 0.0);
    for &index in clear.iter().step_by(clear.len() / MAX_BLOCKS + 1) {
        let vector = field.blocks[index].vector * scale as f32;
        let blur = vector * exposed;
        let start = field.middle(index) * scale as f32 - Vector::new(8.0, 0.0);
        let own = details(simd, lumas[0], start, blur);
        let other = details(simd, lumas[1], start + vector, blur);
        // Separate copies of what moves fast would show most.
        let weight = blur.size().min(16.0).powi(2);
        fine += weight * (own.0 * other.0).reduce_sum();
        coarse += weight * (own.1 * other.1).reduce_sum();
    }
    if coarse > 0.0 {
        ((RATIOS.1 - fine / coarse) / (RATIOS.1 - RATIOS.0)).clamp(0.0, 1.0)
    } else {
        0.0
    }
}

/// The fine and the coarse detail along `blur`, of 16 pixels from `start` on.
#[inline(always)]
fn details<S: Simd>(simd: S, luma: &Luma, start: Vector, blur: Vector) -> (f32x16<S>, f32x16<S>) {
    let mut line = [f32x16::splat(simd, 0.0); 5];
    for (step, samples) in line.iter_mut().enumerate() {
        *samples = luma.between(simd, start + blur * (step as f32 / 2.0 - 1.0));
    }
    let (ends, beside) = (line[0] + line[4], line[1] + line[3]);
    (ends - beside * 4.0 + line[2] * 6.0, ends - line[2] * 2.0)
}
