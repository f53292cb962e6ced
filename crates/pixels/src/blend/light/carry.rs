// SPDX-License-Identifier: MPL-2.0

use fearless_simd::{f32x16, prelude::*};

use super::super::Pass;
use crate::macropixel::LANES;

/// A tile's part of the accumulator, which every pass walks in the same order.
/// It is empty when one pass does the whole window.
pub struct Carry<'a> {
    sums: &'a mut [f32],
    continues: bool,
    finishes: bool,
}

impl<'a> Carry<'a> {
    #[inline(always)]
    pub fn new(pass: &Pass, sums: &'a mut [f32]) -> Self {
        Self { sums, continues: pass.carried.is_some(), finishes: pass.finishes }
    }

    #[inline(always)]
    pub fn is_used(&self) -> bool {
        !self.sums.is_empty()
    }

    /// Merges `value` with what the passes before left in its place, and leaves it for the next.
    #[inline(always)]
    pub fn merge<S: Simd>(
        &mut self,
        value: &mut f32x16<S>,
        merged: impl FnOnce(f32x16<S>, f32x16<S>) -> f32x16<S>,
    ) {
        let Some(place) = self.sums.split_off_mut(..LANES) else {
            return;
        };
        if self.continues {
            *value = merged(f32x16::from_slice(value.simd, place), *value);
        }
        if !self.finishes {
            value.store_slice(place);
        }
    }

    #[inline(always)]
    pub fn add<S: Simd>(&mut self, value: &mut f32x16<S>) {
        self.merge(
            value,
            #[inline(always)]
            |before, now| before + now,
        );
    }
}
