// SPDX-License-Identifier: MPL-2.0

//! One block of a frame, and how well it matches places in another.

use fearless_simd::{f32x16, prelude::*};

use super::super::luma::Luma;
use super::super::vector::Vector;
use super::model::Brightness;
use super::samples::{BLOCK, Samples, difference, dot, product, read, read_between, scaled};
use super::structure::Structure;

const PIXELS: f32 = (BLOCK * BLOCK) as f32;
/// The part of a steady difference over a whole block that is put down to the lighting.
pub const FORGIVEN: f32 = 0.8;
/// Keeps a step small where there is little to go by, in squared codes for each pixel.
const DAMPING: f32 = 0.05;
/// Blocks are matched from left to right, so what lies this far on is fetched early.
const AHEAD: i32 = 40;
/// How far a wide search looks up and down. To the sides it looks 16 pixels.
const WIDE_REACH: i32 = 12;

/// How a template differs from a place in the other frame.
#[derive(Debug, Clone, Copy, Default)]
pub struct Match {
    pub vector: Vector,
    /// The mean squared difference.
    pub cost: f32,
    /// The mean difference.
    pub offset: f32,
}

#[derive(Clone, Copy)]
pub struct Template<'a, S: Simd> {
    simd: S,
    source: &'a Luma,
    target: &'a Luma,
    corner: (i32, i32),
    /// As bright as they would be in the target.
    samples: Samples<S>,
    /// They sum to 1.
    weights: Samples<S>,
    forgiven: f32,
}

impl<'a, S: Simd> Template<'a, S> {
    #[inline(always)]
    pub fn new(
        simd: S,
        [source, target]: [&'a Luma; 2],
        corner: (i32, i32),
        brightness: Brightness,
    ) -> Self {
        source.prefetch(corner.0 + AHEAD, corner.1 + 1, BLOCK);
        let samples = read(simd, source, corner.0, corner.1);
        Self {
            simd,
            source,
            target,
            corner,
            samples: scaled(&samples, brightness.gain, brightness.offset),
            weights: [f32x16::splat(simd, PIXELS.recip()); BLOCK / 2],
            forgiven: FORGIVEN,
        }
    }

    /// The mean of its samples, and their variance.
    #[inline(always)]
    pub fn tone(&self) -> (f32, f32) {
        let mean = dot(&self.samples, &self.weights);
        let spread = scaled(&self.samples, 1.0, -mean);
        (mean, dot(&product(&spread, &self.weights), &spread))
    }

    #[inline(always)]
    fn corner_at(&self, vector: Vector) -> Vector {
        Vector::new(self.corner.0 as f32, self.corner.1 as f32) + vector
    }

    #[inline(always)]
    fn residual(&self, vector: Vector) -> Samples<S> {
        difference(&read_between(self.simd, self.target, self.corner_at(vector)), &self.samples)
    }

    /// The same with `weights` in place of its own, or `None` if they sum to under `least`.
    #[inline(always)]
    fn weighted(&self, weights: &Samples<S>, least: f32) -> Option<Self> {
        let sum = (weights[0] + weights[1] + weights[2] + weights[3]).reduce_sum();
        if sum > least {
            Some(Self { weights: scaled(weights, sum.recip(), 0.0), ..*self })
        } else {
            None
        }
    }

    /// Whether all of it stays in the frame.
    #[inline(always)]
    pub fn stays(&self, vector: Vector) -> bool {
        let corner = self.corner_at(vector);
        let last = |size: usize| size.saturating_sub(BLOCK) as f32 + 0.5;
        corner.x.min(corner.y) >= -0.5
            && corner.x <= last(self.target.width)
            && corner.y <= last(self.target.height)
    }

    /// The part of it that stays in the frame, if that is enough to go by.
    #[inline(always)]
    pub fn staying(&self, vector: Vector) -> Option<Self> {
        let corner = self.corner_at(vector);
        let columns = f32x16::from_fn(self.simd, |lane| (lane % BLOCK) as f32) + corner.x;
        let across = columns.simd_ge(-0.5) & columns.simd_le(self.target.width as f32 - 0.5);
        let mut rows = f32x16::from_fn(self.simd, |lane| (lane / BLOCK) as f32) + corner.y;
        let mut weights = self.weights;
        for weight in &mut weights {
            let inside =
                across & rows.simd_ge(-0.5) & rows.simd_le(self.target.height as f32 - 0.5);
            *weight = inside.select(*weight, f32x16::splat(self.simd, 0.0));
            rows += 2.0;
        }
        self.weighted(&weights, 0.3)
    }

    /// The part of it that `vector` does not explain, where differences are over `floor` squared.
    #[inline(always)]
    pub fn unexplained(&self, vector: Vector, floor: f32) -> Option<Self> {
        let residual = self.residual(vector);
        let mut weights = product(&residual, &residual);
        let cap = 2.0 * dot(&weights, &self.weights);
        for weight in &mut weights {
            *weight = ((*weight - floor) * (cap + floor).recip()).max(0.0).min(1.0);
        }
        Some(Self { forgiven: 0.0, ..self.weighted(&weights, 1.0)? })
    }

    #[inline(always)]
    fn judge(&self, vector: Vector, residual: &Samples<S>) -> Match {
        let offset = dot(residual, &self.weights);
        let squares = dot(&product(residual, &self.weights), residual);
        Match { vector, cost: (squares - self.forgiven * offset * offset).max(0.0), offset }
    }

    #[inline(always)]
    pub fn at(&self, vector: Vector) -> Match {
        self.judge(vector, &self.residual(vector))
    }

    /// Its slopes across and down, weighted and less what is forgiven, and their structure.
    #[inline(always)]
    fn slopes(&self) -> ([Samples<S>; 2], Structure) {
        let (x, y) = self.corner;
        let mut plain = [self.samples; 2];
        let mut weighted = plain;
        for (axis, (dx, dy)) in [(1, 0), (0, 1)].into_iter().enumerate() {
            let ahead = read(self.simd, self.source, x + dx, y + dy);
            plain[axis] = scaled(
                &difference(&ahead, &read(self.simd, self.source, x - dx, y - dy)),
                0.5,
                0.0,
            );
            let mean = dot(&plain[axis], &self.weights);
            weighted[axis] =
                product(&scaled(&plain[axis], 1.0, -self.forgiven * mean), &self.weights);
        }
        let structure = Structure {
            xx: dot(&weighted[0], &plain[0]),
            xy: dot(&weighted[0], &plain[1]),
            yy: dot(&weighted[1], &plain[1]),
        };
        (weighted, structure)
    }

    /// The best match near `start`, by Gauss-Newton steps (Lucas and Kanade).
    #[inline(always)]
    pub fn refine(&self, start: Vector, noise: f32) -> (Match, Structure) {
        let ((x, y), _) = self.corner_at(start).split();
        self.target.prefetch(x + AHEAD, y + 1, BLOCK);
        let (slopes, structure) = self.slopes();
        let mut vector = start;
        let mut best = Match { vector, cost: f32::INFINITY, offset: 0.0 };
        for _ in 0..5 {
            let residual = self.residual(vector);
            let reached = self.judge(vector, &residual);
            if reached.cost >= best.cost {
                break;
            }
            best = reached;
            let pull = Vector::new(dot(&slopes[0], &residual), dot(&slopes[1], &residual));
            let step = structure.solve(pull, DAMPING + 0.6 * noise);
            vector = vector - step * step.size().max(1.0).recip();
            // So small a step is safe untried.
            if step.size() < 0.08 {
                best.vector = vector;
                break;
            }
        }
        (best, structure)
    }

    /// The best whole-pixel vector within a wide reach of `centre`. Near ones win ties.
    #[inline(always)]
    pub fn search_widely(&self, centre: Vector) -> Vector {
        let mut pixels = [(0, 0.0, 0.0); BLOCK * BLOCK];
        let mut count = 0;
        for at in 0..BLOCK * BLOCK {
            let (sample, weight) = (self.samples[at / 16][at % 16], self.weights[at / 16][at % 16]);
            pixels[count] = (at / BLOCK * self.target.stride + at % BLOCK, sample, weight);
            count += usize::from(weight > 0.003);
        }
        let ((x, y), _) = (centre + Vector::new(0.5, 0.5)).split();
        let lanes = f32x16::from_fn(self.simd, |lane| lane as f32);
        let mut best = (f32::INFINITY, Vector::ZERO);
        for down in -WIDE_REACH..=WIDE_REACH {
            let target = self.target.from(self.corner.0 + x - 16, self.corner.1 + y + down);
            let mut costs = [f32x16::splat(self.simd, 0.0); 2];
            for &(at, sample, weight) in &pixels[..count] {
                for (cost, places) in costs.iter_mut().zip(target[at..at + 32].chunks_exact(16)) {
                    let residual = f32x16::from_slice(self.simd, places) - sample;
                    *cost = (residual * weight).mul_add(residual, *cost);
                }
            }
            for (cost, left) in costs.into_iter().zip([-16, 0]) {
                let distance = (lanes + left as f32).abs() + down.abs() as f32;
                let cost = (cost + 0.5) * distance.mul_add(0.02, 1.0);
                let least = cost.reduce_min();
                if least < best.0 {
                    let lane = cost.simd_eq(least).to_bitmask().trailing_zeros() as i32;
                    best = (least, Vector::new((x + left + lane) as f32, (y + down) as f32));
                }
            }
        }
        best.1
    }
}
