// SPDX-License-Identifier: MPL-2.0

//! Chooses one patch's vector among some, and improves on it.

use fearless_simd::prelude::*;

use super::Estimate;
use super::patch::{Match, Patch, Tensor};
use crate::field::Node;
use crate::pyramid::Image;
use crate::soft::ramp;
use crate::tuning::{DISAGREEMENT, FAINT_CONTRAST, GOOD_MATCH, NOISE, POOR_MATCH};
use crate::vector::Vector;

/// In pixels: a step that needs no check, and the longest that gradients can tell.
const SMALL_STEP: f32 = 0.2;
const MAX_STEP: f32 = 1.5;

pub struct Choice<'a, S: Simd> {
    patch: Patch<S>,
    middle: Vector,
    other: &'a Image,
    /// Of Lucas and Kanade's, from the best candidate.
    steps: usize,
}

impl<'a, S: Simd> Choice<'a, S> {
    #[inline(always)]
    pub fn new(simd: S, [own, other]: [&'a Image; 2], middle: Vector, steps: usize) -> Self {
        Self { patch: Patch::new(simd, own, middle), middle, other, steps }
    }

    /// How much of the patch a vector leaves in the frame, from 0 to 1.
    #[inline(always)]
    fn share_inside(&self, vector: Vector) -> f32 {
        let ((width, height), target) = (self.other.size(), self.middle + vector);
        let along = |at: f32, size: usize| {
            ramp(if 2.0 * at < size as f32 { at } else { size as f32 - at }, -2.0, 2.0)
        };
        along(target.x, width) * along(target.y, height)
    }

    /// What leaves the frame cannot be compared, and counts as a poor match.
    #[inline(always)]
    fn cost(&self, found: &Match<S>) -> f32 {
        let unseen = (POOR_MATCH * self.patch.contrast).powi(2);
        unseen + (found.cost - unseen) * self.share_inside(found.vector)
    }

    /// Takes a Lucas-Kanade step, if that helps.
    #[inline(always)]
    fn improved(&self, found: Match<S>) -> Match<S> {
        let step = if self.share_inside(found.vector) < 1.0 {
            Vector::ZERO
        } else {
            self.patch.step(&found)
        };
        // Interpolation changes the cost by more than a small step does.
        if step.size() < SMALL_STEP {
            return found.moved(step);
        }
        let stepped =
            self.patch.compare(self.other, found.vector + step * (MAX_STEP / step.size()).min(1.0));
        if stepped.cost < found.cost { stepped } else { found }
    }

    /// The best of some candidates, by its cost and by how it agrees with the `neighbours`. `faintest`
    /// is as in [`Estimate`].
    #[inline(always)]
    pub fn among(
        &self,
        candidates: &[Vector],
        neighbours: &[Vector; 4],
        faintest: f32,
    ) -> Estimate {
        let Patch { tone, contrast, tensor, .. } = self.patch;
        let mut best = self.patch.compare(self.other, candidates[0]);
        let mut least = self.score(&best, neighbours);
        for &vector in &candidates[1..] {
            let found = self.patch.compare(self.other, vector);
            let mut score = self.score(&found, neighbours);
            // The edge of a bar matches all along itself, and its neighbours are no guide to that.
            if vector == Vector::ZERO && contrast > FAINT_CONTRAST && found.cost < NOISE / 2.0 {
                score = 0.0;
            }
            if score < least {
                least = score;
                best = found;
            }
        }
        for step in 0..self.steps {
            // A small step was taken on trust, and left the differences as they were.
            if step > 0 {
                best = self.patch.compare(self.other, best.vector);
            }
            best = self.improved(best);
        }
        // A pattern that is too fine for a level above has misled it. If it repeats, then of the
        // places where it matches, the nearest is taken.
        if contrast / 3.0 > faintest && best.vector.size() > MAX_STEP {
            let mut near = self.patch.compare(self.other, Vector::ZERO);
            for _ in 0..3 {
                near = self.improved(near);
            }
            if near.cost.sqrt() < GOOD_MATCH * contrast {
                best = near;
            }
        }
        let Match { vector, brightening, .. } = best;
        Estimate {
            node: Node { vector, error: self.cost(&best).sqrt(), contrast, tone, brightening },
            faintest,
            tensor: if self.share_inside(vector) < 1.0 { Tensor::default() } else { tensor },
        }
    }

    #[inline(always)]
    fn score(&self, found: &Match<S>, neighbours: &[Vector; 4]) -> f32 {
        let mut disagreement = 0.0;
        for neighbour in neighbours {
            let distance = neighbour.distance(found.vector);
            disagreement += distance / (distance + DISAGREEMENT);
        }
        (self.cost(found) + NOISE * NOISE) * (1.0 + disagreement)
    }
}
