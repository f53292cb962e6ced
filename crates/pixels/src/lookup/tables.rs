// SPDX-License-Identifier: MPL-2.0

//! Nearest-entry tables. They hold any curve, but are read one lane at a time.

use fearless_simd::{f32x16, i32x16, prelude::*};

use super::{Curve, Lookup};

const STEPS: usize = 8192;
const LAST: f32 = STEPS as f32 - 1.0;

/// A function from 0 to 1, in even steps.
struct Table(Box<[f32; STEPS]>);

impl Table {
    fn new(function: impl Fn(f64) -> f64) -> Self {
        Self(Box::new(std::array::from_fn(|at| function(at as f64 / f64::from(LAST)) as f32)))
    }

    /// `x` is from 0 to 1. The mask only spares a bounds check.
    #[inline(always)]
    fn at<S: Simd>(&self, x: f32x16<S>) -> f32x16<S> {
        let steps: i32x16<S> = x.mul_add(LAST, 0.5).to_int();
        let steps = steps & (STEPS as i32 - 1);
        let mut entries = [0.0; 16];
        for (entry, &step) in entries.iter_mut().zip(steps.as_array()) {
            *entry = self.0[step as usize % STEPS];
        }
        f32x16::load_array(x.simd, entries)
    }
}

/// Encodes by the fourth root of the light, which keeps the steps small near black.
pub struct Roots(Table);

impl Roots {
    pub fn new(curve: Curve) -> Self {
        Self(Table::new(|root| curve.encode(root.powi(4))))
    }

    #[inline(always)]
    pub fn at<S: Simd>(&self, light: f32x16<S>) -> f32x16<S> {
        self.0.at(light.max(0.0).min(1.0).sqrt().sqrt())
    }
}

pub struct Tables {
    decode: Table,
    encode: Roots,
}

impl Tables {
    pub fn new(curve: Curve) -> Self {
        Self { decode: Table::new(|signal| curve.decode(signal)), encode: Roots::new(curve) }
    }
}

impl<S: Simd> Lookup<S> for Tables {
    #[inline(always)]
    fn decode(&self, signal: f32x16<S>) -> f32x16<S> {
        self.decode.at(signal)
    }

    #[inline(always)]
    fn encode(&self, light: f32x16<S>) -> f32x16<S> {
        self.encode.at(light)
    }
}
