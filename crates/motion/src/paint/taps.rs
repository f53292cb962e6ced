// SPDX-License-Identifier: MPL-2.0

//! The line that a moving pixel draws, as weights on whole pixels.

use fearless_simd::{f32x16, i32x16, prelude::*};
use shutter_types::SubExposure;

use super::super::vector::Vector;

/// The weights of a pixel and of the one below it.
#[derive(Debug, Clone, Copy)]
pub struct Tap {
    pub offset: (i32, i32),
    pub weights: [f32; 2],
}

#[derive(Debug, Default)]
pub struct Taps(pub Vec<Tap>);

/// Up to 16 steps along a line's longer side.
struct Steps {
    count: usize,
    /// The pixel on the shorter side that each is at or after.
    beside: [i32; 16],
    /// The weights of that pixel and of the next.
    near: [f32; 16],
    far: [f32; 16],
}

/// The area of a tent from -1 to 1, from its middle up to `x`.
#[inline(always)]
fn tent_area<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    let x = x.max(-1.0).min(1.0);
    x * x.abs().mul_add(-0.5, 1.0)
}

impl Steps {
    /// The steps from x = `first` on, of a line that is longer in x.
    #[inline(always)]
    fn new<S: Simd>(simd: S, first: i32, from: Vector, to: Vector, stroke: &SubExposure) -> Self {
        let (least, most) = (from.x.min(to.x), from.x.max(to.x));
        let x = f32x16::from_fn(simd, |lane| lane as f32) + first as f32;
        let (mut weights, places) = if most - least > 0.01 {
            // The middle of the part of the line that each pixel has a share in.
            let middles = ((x - 1.0).max(least) + (x + 1.0).min(most)) * 0.5;
            let shares = (tent_area(x - least) - tent_area(x - most)) * (most - least).recip();
            (shares, (middles - from.x) * (to.x - from.x).recip())
        } else {
            ((-(x - least).abs() + 1.0).max(0.0), f32x16::splat(simd, 0.5))
        };
        if !stroke.is_even() {
            weights *= f32x16::from_fn(simd, |lane| stroke.opening(places[lane]).max(1e-6));
        }
        let y = places.mul_add(to.y - from.y, from.y);
        let far = weights * (y - y.floor());
        Self {
            count: (most.ceil() as i32 - first + 1).min(16) as usize,
            beside: y.floor().to_int::<i32x16<S>>().to_array(),
            near: (weights - far).to_array(),
            far: far.to_array(),
        }
    }
}

impl Taps {
    /// Becomes the line from one offset to another, with a stroke's profile and weight.
    #[inline(always)]
    pub fn trace<S: Simd>(&mut self, simd: S, from: Vector, to: Vector, stroke: &SubExposure) {
        let is_upright = (to.y - from.y).abs() > (to.x - from.x).abs();
        let turned =
            |vector: Vector| if is_upright { Vector::new(vector.y, vector.x) } else { vector };
        let (from, to) = (turned(from), turned(to));
        self.0.clear();
        for first in (from.x.min(to.x).floor() as i32..=from.x.max(to.x).ceil() as i32).step_by(16)
        {
            let steps = Steps::new(simd, first, from, to, stroke);
            if is_upright {
                self.lay_upright(first, &steps)
            } else {
                self.lay_across(first, &steps)
            }
        }
        let scale =
            stroke.weight / self.0.iter().map(|tap| tap.weights[0] + tap.weights[1]).sum::<f32>();
        for tap in &mut self.0 {
            tap.weights = [tap.weights[0] * scale, tap.weights[1] * scale];
        }
    }

    /// Columns four apart come in a row: a processor forwards a store only to a load that it
    /// covers.
    #[inline(always)]
    fn lay_across(&mut self, left: i32, steps: &Steps) {
        for phase in 0..4 {
            for at in (phase..steps.count.min(16)).step_by(4) {
                self.0.push(Tap {
                    offset: (left + at as i32, steps.beside[at]),
                    weights: [steps.near[at], steps.far[at]],
                });
            }
        }
    }

    /// Two rows at a time, which touch three columns at most.
    #[inline(always)]
    fn lay_upright(&mut self, top: i32, steps: &Steps) {
        for upper in (0..steps.count.min(16)).step_by(2) {
            let lower = (upper + 1).min(steps.count - 1);
            let left = steps.beside[upper].min(steps.beside[lower]);
            for x in left..left + 3 {
                let weight = |at: usize| match x - steps.beside[at] {
                    0 => steps.near[at],
                    1 => steps.far[at],
                    _ => 0.0,
                };
                let weights = [weight(upper), if lower > upper { weight(lower) } else { 0.0 }];
                if weights != [0.0; 2] {
                    self.0.push(Tap { offset: (x, top + upper as i32), weights });
                }
            }
        }
    }

    /// Becomes `count` taps of weight 1, from no offset on, each `step` from the last. A step is
    /// whole pixels on its longer side.
    #[inline(always)]
    pub fn repeat(&mut self, step: Vector, count: usize) {
        self.0.clear();
        for index in 0..count {
            let at = step * index as f32;
            if step.x.abs() >= step.y.abs() {
                let (offset, rest) = Vector::new(at.x.round(), at.y).split();
                self.0.push(Tap { offset, weights: [1.0 - rest.y, rest.y] });
            } else {
                let ((x, y), rest) = Vector::new(at.x, at.y.round()).split();
                self.0.push(Tap { offset: (x, y), weights: [1.0 - rest.x, 0.0] });
                if rest.x > 0.0 {
                    self.0.push(Tap { offset: (x + 1, y), weights: [rest.x, 0.0] });
                }
            }
        }
    }
}

/// The variance, across and down, of the blur that sharing a pixel between two adds on a line.
#[inline(always)]
pub fn blur_of(from: Vector, to: Vector) -> Vector {
    let mean = |from: f32, to: f32| {
        let rest = |at: f32| at - at.floor();
        let area = |at: f32| at.floor() / 6.0 + rest(at) * rest(at) * (0.5 - rest(at) / 3.0);
        if (to - from).abs() < 0.01 {
            rest(from) * (1.0 - rest(from))
        } else {
            (area(to) - area(from)) / (to - from)
        }
    };
    Vector::new(mean(from.x, to.x), mean(from.y, to.y))
}
