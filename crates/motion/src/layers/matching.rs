// SPDX-License-Identifier: MPL-2.0

//! Tries each pixel of a cell with each of the cell's motions.

use fearless_simd::{f32x16, mask32x16, prelude::*};

use super::super::luma::Luma;
use super::super::search::{Brightness, Field};
use super::super::vector::Vector;
use super::{CELL, MAX_LAYERS, Mask, corner};

/// The step to a pixel two away that makes a pixel detail, in codes of 8 bits.
const DETAIL: f32 = 24.0;
/// How much of a pixel's error is its own. The rest is that of the square of nine around it.
const OWN_SHARE: f32 = 0.15;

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
    /// The pixels whose block has this motion.
    pub home: Mask,
    /// Whether it is the motion of the frame's background.
    pub is_background: bool,
}

impl Trial {
    #[inline(always)]
    pub fn new(quarters: [Vector; 4]) -> Self {
        let vector = (quarters[0] + quarters[1] + quarters[2] + quarters[3]) * 0.25;
        Self {
            vector,
            quarters,
            best: Mask::ALL,
            suits: Mask::ALL,
            certain: Mask::NONE,
            home: Mask::NONE,
            is_background: false,
        }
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

/// From a row that starts a pixel before a cell, the left and the right neighbours of the cell's
/// pixels, `rest` of a pixel further on.
#[inline(always)]
fn beside<S: Simd>(simd: S, row: &[f32], rest: f32) -> [f32x16<S>; 2] {
    let row = &row[..CELL + 3];
    let (left, right) = (load(simd, row, 0), load(simd, row, 2));
    [
        (load(simd, row, 1) - left).mul_add(rest, left),
        (load(simd, row, 3) - right).mul_add(rest, right),
    ]
}

/// The pixels of a row whose error is at most `limit`.
#[inline(always)]
fn within<S: Simd>(error: f32x16<S>, limit: f32x16<S>) -> u16 {
    error.simd_le(limit).to_bitmask() as u16
}

impl<'a> Comparison<'a> {
    pub fn new([source, target]: [&'a Luma; 2], field: &Field) -> Self {
        let tolerance = 0.3 + field.noise.sqrt();
        Self { source, target, brightness: field.brightness, tolerance }
    }

    #[inline(always)]
    fn as_in_target<S: Simd>(&self, samples: f32x16<S>) -> f32x16<S> {
        samples.mul_add(self.brightness.gain, self.brightness.offset)
    }

    /// The pixels of a cell that are the same in both frames, and are at or near an edge.
    #[inline(always)]
    pub fn still_detail<S: Simd>(&self, simd: S, cell: (usize, usize)) -> Mask {
        let ((x, y), stride) = (corner(cell), self.source.stride);
        let (source, target) = (self.source.from(x - 2, y - 2), self.target.from(x - 2, y - 2));
        let (mut same, mut detail) = (Mask::NONE, Mask::NONE);
        for row in 0..CELL {
            let at = (row + 2) * stride + 2;
            let own = load(simd, source, at);
            let change = (load(simd, target, at) - own).abs();
            same.0[row] = change.simd_le((self.tolerance + 0.7).min(3.0)).to_bitmask() as u16;
        }
        let lines = same.in_lines();
        for row in (0..CELL).filter(|&row| lines.0[row] != 0) {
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
        (lines & detail).grown() & same
    }

    /// Writes how badly each pixel and those around it match at `vector`, and gives the pixels that
    /// match exactly themselves.
    #[inline(always)]
    fn errors<S: Simd>(
        &self,
        simd: S,
        cell: (usize, usize),
        vector: Vector,
        errors: &mut [f32x16<S>; CELL],
    ) -> Mask {
        let ((x, y), stride) = (corner(cell), self.source.stride);
        let ((right, down), rest) = vector.split();
        let source = self.source.from(x - 1, y - 1).chunks(stride);
        let mut target = self.target.from(x - 1 + right, y - 1 + down).chunks(stride);
        let zero = f32x16::splat(simd, 0.0);
        // One strong edge nearby must not outvote a pixel's own evidence.
        let cap = 24.0 + 4.0 * self.tolerance;
        let (mut own, mut across) = ([zero; CELL + 2], [zero; CELL + 2]);
        let mut above = beside(simd, target.next().unwrap_or_default(), rest.x);
        for (((own, across), source), target) in
            own.iter_mut().zip(&mut across).zip(source).zip(target)
        {
            let (below, source) = (beside(simd, target, rest.x), &source[..CELL + 2]);
            let mut sides = [zero; 2];
            for (side, error) in sides.iter_mut().enumerate() {
                let found = (below[side] - above[side]).mul_add(rest.y, above[side]);
                *error = (found - self.as_in_target(load(simd, source, 2 * side))).abs();
            }
            // The last pixel's own error is the last but one of those to the right.
            *own = sides[0].slide::<1>(sides[1].rotate_elements_left::<14>());
            *across = sides[0].min(cap) + own.min(cap) + sides[1].min(cap);
            above = below;
        }
        let size = (self.target.width, self.target.height);
        let ((right, down), _) = (vector + Vector::new(0.5, 0.5)).split();
        let stays = Mask::inside((x + right, y + down), size);
        let mut exact = Mask::NONE;
        for (row, error) in errors.iter_mut().enumerate() {
            let around = across[row] + across[row + 1] + across[row + 2];
            let known = own[row + 1].mul_add(OWN_SHARE, around * ((1.0 - OWN_SHARE) / 9.0));
            let stays = mask32x16::from_bitmask(simd, stays.0[row].into());
            *error = stays.select(known, zero + 2.0 * self.tolerance);
            exact.0[row] = within(own[row + 1], zero + 2.0 * self.tolerance);
        }
        exact
    }

    /// Fills in the masks of a cell's trials, of which the first is the rearmost.
    #[inline(always)]
    pub fn try_layers<S: Simd>(
        &self,
        simd: S,
        cell: (usize, usize),
        still: Mask,
        trials: &mut [Trial],
    ) {
        if trials.len() == 1 {
            return;
        }
        let mut errors = [[f32x16::splat(simd, 0.0); CELL]; MAX_LAYERS];
        let mut exact = [Mask::NONE; MAX_LAYERS];
        for ((errors, exact), trial) in errors.iter_mut().zip(&mut exact).zip(trials.iter()) {
            *exact = self.errors(simd, cell, trial.vector, errors);
        }
        for row in 0..CELL {
            self.judge_row(&errors[..trials.len()], row, trials);
        }
        for index in 1..trials.len() {
            // Where a letter moves onto another, it matches as well as where it stands.
            let is_overlay = trials[index].vector == Vector::ZERO
                && (still & trials[index].best & !exact[0]).count() >= 3;
            if is_overlay {
                claim(trials, index, still);
            }
            // The edge of a thing is part background, and would leave a ghost of its outline there.
            let core = trials[index].certain & exact[index];
            claim(trials, index, core.grown() & trials[0].best & !exact[0]);
        }
    }

    #[inline(always)]
    fn judge_row<S: Simd>(&self, errors: &[[f32x16<S>; CELL]], row: usize, trials: &mut [Trial]) {
        // The rearmost keeps a pixel unless another is better.
        let mut least = errors[0][row] * 0.95 - 0.1 * self.tolerance;
        for errors in &errors[1..] {
            least = least.min(errors[row]);
        }
        let good = f32x16::splat(least.simd, 25.0 * self.tolerance + 2.0);
        let near = least.max(0.0).mul_add(1.5, 0.8 * self.tolerance);
        let (mut taken, mut once, mut twice) = (0, 0, 0);
        for (index, (trial, errors)) in trials.iter_mut().zip(errors).enumerate().rev() {
            trial.best.0[row] =
                if index > 0 { within(errors[row], least) & !taken } else { !taken };
            taken |= trial.best.0[row];
            trial.suits.0[row] = within(errors[row], near) | trial.best.0[row];
            twice |= once & trial.suits.0[row];
            once |= trial.suits.0[row];
        }
        let mut at_home = 0;
        for (trial, errors) in trials.iter_mut().zip(errors) {
            trial.certain.0[row] = trial.best.0[row] & within(errors[row], good) & !twice;
            trial.home.0[row] &=
                within(errors[row], good.min(least + 6.0 * self.tolerance)) & twice;
            at_home |= trial.home.0[row];
        }
        // A pixel that matches either way goes with its block.
        for trial in trials {
            trial.best.0[row] = trial.best.0[row] & !at_home | trial.home.0[row];
        }
    }
}

/// Gives pixels to one trial for certain.
#[inline(always)]
fn claim(trials: &mut [Trial], index: usize, pixels: Mask) {
    for trial in trials.iter_mut() {
        (trial.best, trial.certain) = (trial.best & !pixels, trial.certain & !pixels);
    }
    let trial = &mut trials[index];
    (trial.best, trial.certain) = (trial.best | pixels, trial.certain | pixels);
}
