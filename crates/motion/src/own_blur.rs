// SPDX-License-Identifier: MPL-2.0

//! Whether a frame holds the blur that its stated exposure would give it.
//!
//! A blur of some length wipes out the detail that repeats at just that length along the motion. So
//! that detail is measured, beside the detail of twice the length, which the blur leaves. Only
//! what both frames have counts, since lettering and noise are sharp at any exposure.

use fearless_simd::{f32x16, prelude::*};

use crate::field::{Field, Node};
use crate::plane::BytePlane;
use crate::vector::Vector;

/// The most nodes that are looked at.
const MAX_NODES: usize = 1000;
/// The ratios of the two details between which sureness falls from 1 to 0. A blurred edge gives 0.7
/// and a blurred point 2.3; a sharp edge gives 5 and a sharp point 12.
const RATIOS: (f32, f32) = (2.4, 3.6);

/// From 0 to 1. `field` is at `1 / scale` of the size of `lumas`, and `exposed` is the part of its
/// vectors that the blur is said to span.
#[inline(always)]
pub fn sureness<S: Simd>(
    simd: S,
    lumas: [&BytePlane; 2],
    field: &Field,
    scale: usize,
    exposed: f32,
) -> f32 {
    let is_clear = |&index: &usize| {
        let Node { vector, error, contrast, .. } = field.values[index];
        contrast * contrast > 8.0 * error * error + 4.0 && vector.size() > 0.5
    };
    let clear: Vec<_> = (0..field.values.len()).filter(is_clear).collect();
    let (mut fine, mut coarse) = (0.0, 0.0);
    for &index in clear.iter().step_by(clear.len() / MAX_NODES + 1) {
        let vector = field.values[index].vector * scale as f32;
        let blur = vector * exposed;
        let start = field.middle((index % field.columns, index / field.columns)) * scale as f32
            - Vector::new(8.0, 0.0);
        let own = details(simd, lumas[0], start, blur);
        let other = details(simd, lumas[1], start + vector, blur);
        // Lettering that stands in the way is in another place in each.
        let unlike = own.1 - other.1;
        if (unlike * unlike).reduce_sum() > 0.1 * (own.1 * other.1).reduce_sum() {
            continue;
        }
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
fn details<S: Simd>(
    simd: S,
    luma: &BytePlane,
    start: Vector,
    blur: Vector,
) -> (f32x16<S>, f32x16<S>) {
    let mut line = [f32x16::splat(simd, 0.0); 5];
    for (step, samples) in line.iter_mut().enumerate() {
        *samples = luma.between(simd, start + blur * (step as f32 / 2.0 - 1.0));
    }
    let (ends, beside) = (line[0] + line[4], line[1] + line[3]);
    (ends - beside * 4.0 + line[2] * 6.0, ends - line[2] * 2.0)
}
