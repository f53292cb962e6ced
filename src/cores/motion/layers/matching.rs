//! Tries each pixel of a cell with each of the cell's motions.

use fearless_simd::{f32x16, prelude::*};

use super::super::luma::Luma;
use super::super::search::{Brightness, Field};
use super::super::vector::Vector;
use super::{CELL, MAX_LAYERS, Mask, corner};

/// The step to a pixel two away that makes a pixel detail, in codes of 8 bits.
const DETAIL: f32 = 24.0;

/// One motion of a cell, and how its pixels fare with it.
#[derive(Debug, Clone, Copy)]
pub struct Trial {
    pub vector: Vector,
    pub quarters: [Vector; 4],
    /// The pixels that it suits best, those that it suits nearly as well as any other motion, and
    /// those that it alone matches.
    pub best: Mask,
    pub suits: Mask,
    pub certain: Mask,
}

impl Trial {
    #[inline(always)]
    pub fn new(quarters: [Vector; 4]) -> Self {
        let vector = (quarters[0] + quarters[1] + quarters[2] + quarters[3]) * 0.25;
        Self { vector, quarters, best: Mask::ALL, suits: Mask::ALL, certain: Mask::NONE }
    }
}

/// A frame beside the other.
pub struct Comparison<'a> {
    source: &'a Luma,
    target: &'a Luma,
    brightness: Brightness,
    /// How much a pixel usually differs from its match.
    tolerance: f32,
}

#[inline(always)]
fn load<S: Simd>(simd: S, samples: &[f32], at: usize) -> f32x16<S> {
    f32x16::from_slice(simd, &samples[at..at + CELL])
}

impl<'a> Comparison<'a> {
    pub fn new([source, target]: [&'a Luma; 2], field: &Field) -> Self {
        let tolerance = 1.0 + field.noise.sqrt();
        Self { source, target, brightness: field.brightness, tolerance }
    }

    #[inline(always)]
    fn as_in_target<S: Simd>(&self, samples: f32x16<S>) -> f32x16<S> {
        samples.mul_add(self.brightness.gain, self.brightness.offset)
    }

    /// How many pixels of a cell are detail that is the same in both frames.
    #[inline(always)]
    pub fn still_detail<S: Simd>(&self, simd: S, cell: (usize, usize)) -> u32 {
        let ((x, y), stride) = (corner(cell), self.source.stride);
        let (source, target) = (self.source.from(x - 2, y - 2), self.target.from(x - 2, y - 2));
        let (mut same, mut detail) = (Mask::NONE, Mask::NONE);
        for row in 0..CELL {
            let at = (row + 2) * stride + 2;
            let own = load(simd, source, at);
            let change = (load(simd, target, at) - own).abs();
            same.0[row] = change.simd_le(self.tolerance.min(3.0)).to_bitmask() as u16;
        }
        let same = same.in_lines();
        for row in (0..CELL).filter(|&row| same.0[row] != 0) {
            let at = (row + 2) * stride + 2;
            let own = load(simd, source, at);
            let mut step = f32x16::splat(simd, 0.0);
            // An edge that stands still is in both frames.
            for beside in [at - 2, at + 2, at - 2 * stride, at + 2 * stride] {
                let before = (load(simd, source, beside) - own).abs();
                step = step.max(before.min((load(simd, target, beside) - own).abs()));
            }
            detail.0[row] = step.simd_gt(DETAIL).to_bitmask() as u16;
        }
        (same & detail).count()
    }

    /// How badly each pixel and those around it match at `vector`.
    #[inline(always)]
    fn errors<S: Simd>(&self, simd: S, cell: (usize, usize), vector: Vector) -> [f32x16<S>; CELL] {
        let ((x, y), stride) = (corner(cell), self.source.stride);
        let ((right, down), rest) = vector.split();
        let source = self.source.from(x - 1, y - 1);
        let target = self.target.from(x - 1 + right, y - 1 + down);
        let zero = f32x16::splat(simd, 0.0);
        // One strong edge nearby must not outvote a pixel's own evidence.
        let cap = 12.0 + 4.0 * self.tolerance;
        let (mut own, mut across) = ([zero; CELL + 2], [zero; CELL + 2]);
        for shift in 0..3 {
            let mut above = zero;
            for row in 0..CELL + 3 {
                let left = load(simd, target, row * stride + shift);
                let below =
                    (load(simd, target, row * stride + shift + 1) - left).mul_add(rest.x, left);
                if let Some(row) = row.checked_sub(1) {
                    let expected = self.as_in_target(load(simd, source, row * stride + shift));
                    let error = ((below - above).mul_add(rest.y, above) - expected).abs();
                    across[row] += error.min(cap);
                    if shift == 1 {
                        own[row] = error;
                    }
                }
                above = below;
            }
        }
        let size = (self.target.width, self.target.height);
        let ((right, down), _) = (vector + Vector::new(0.5, 0.5)).split();
        let stays = Mask::inside((x + right, y + down), size);
        let mut errors = [zero; CELL];
        for (row, error) in errors.iter_mut().enumerate() {
            let around = across[row] + across[row + 1] + across[row + 2];
            let known = own[row + 1].mul_add(0.4, around * (0.6 / 9.0));
            let stays = fearless_simd::mask32x16::from_bitmask(simd, stays.0[row].into());
            *error = stays.select(known, zero + 2.0 * self.tolerance);
        }
        errors
    }

    /// Fills in the masks of a cell's trials, of which the first is the rearmost.
    #[inline(always)]
    pub fn try_layers<S: Simd>(&self, simd: S, cell: (usize, usize), trials: &mut [Trial]) {
        if trials.len() == 1 {
            return;
        }
        let mut errors = [[f32x16::splat(simd, 0.0); CELL]; MAX_LAYERS];
        for (errors, trial) in errors.iter_mut().zip(trials.iter()) {
            *errors = self.errors(simd, cell, trial.vector);
        }
        let errors = &errors[..trials.len()];
        for row in 0..CELL {
            // The rearmost keeps a pixel unless another is clearly better.
            let mut least = errors[0][row].mul_add(0.9, -0.5 * self.tolerance);
            for errors in &errors[1..] {
                least = least.min(errors[row]);
            }
            let near = least.min(errors[0][row]).max(0.0).mul_add(1.5, 1.5 * self.tolerance);
            let (mut taken, mut once, mut twice) = (0, 0, 0);
            for (trial, errors) in trials.iter_mut().zip(errors).skip(1) {
                trial.best.0[row] = errors[row].simd_le(least).to_bitmask() as u16 & !taken;
                taken |= trial.best.0[row];
            }
            trials[0].best.0[row] = !taken;
            for (trial, errors) in trials.iter_mut().zip(errors) {
                trial.suits.0[row] =
                    errors[row].simd_le(near).to_bitmask() as u16 | trial.best.0[row];
                twice |= once & trial.suits.0[row];
                once |= trial.suits.0[row];
            }
            let is_good = least.simd_le(3.0 * self.tolerance + 2.0).to_bitmask() as u16;
            for trial in trials.iter_mut() {
                trial.certain.0[row] = trial.best.0[row] & is_good & !twice;
            }
        }
    }
}
