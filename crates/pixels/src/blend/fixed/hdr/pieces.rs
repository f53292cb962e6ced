// SPDX-License-Identifier: MPL-2.0

//! A function of 16-bit lanes as eight polynomials, whose coefficients are picked by byte shuffles.

use fearless_simd::{prelude::*, u16x8};

use super::super::matrix::{lane, times};
use crate::fixed_point::{FixedPoint, Lanes};
use crate::lookup::minimax;

const PIECES: usize = 8;
/// Of a piece. Each is centred on a multiple of this, from 0 on.
pub const WIDTH: f64 = 4096.0;

/// By piece, then by power. Each polynomial's argument runs from -1 to 1 across its piece.
#[derive(Debug, Clone, Copy)]
pub struct Pieces<const TERMS: usize>([[f64; TERMS]; PIECES]);

impl<const TERMS: usize> Pieces<TERMS> {
    /// Fits `function` from `first` to `last`. Errors count by `weight`.
    pub fn new(
        (first, last): (f64, f64),
        function: impl Fn(f64) -> f64,
        weight: impl Fn(f64) -> f64,
    ) -> Self {
        Self(std::array::from_fn(|piece| {
            let argument = |within: f64| (piece as f64 + within / 2.0) * WIDTH;
            let within = |argument: f64| 2.0 * (argument / WIDTH - piece as f64);
            // A sliver of a piece would get coefficients that overflow.
            let (from, to) = (within(first).max(-1.0), within(last).clamp(0.0, 1.0));
            minimax(from, to, |at| function(argument(at)), |at| weight(argument(at)))
        }))
    }

    /// Infinite where a lane could not hold a step of the sum.
    pub fn at(&self, argument: f64) -> f64 {
        let piece = (argument / WIDTH).round().clamp(0.0, PIECES as f64 - 1.0);
        let within = 2.0 * (argument / WIDTH - piece);
        self.0[piece as usize].iter().rfold(0.0, |sum, term| {
            let sum = sum * within + term;
            if sum.abs().max(term.abs()) < i16::MAX.into() { sum } else { f64::INFINITY }
        })
    }

    /// For the function times a `factor` of at most 1.
    #[inline(always)]
    pub fn tables<S: Simd>(&self, simd: S, factor: f64) -> Tables<S, TERMS> {
        let mut tables = [Lanes::<S>::splat(simd, 0); TERMS];
        for (power, table) in tables.iter_mut().enumerate() {
            let terms = self.0.map(|terms| lane(terms[power] * factor));
            *table = Lanes::<S>::block_splat(u16x8::load_array(simd, terms));
        }
        Tables(tables)
    }
}

/// By power, the coefficients of all pieces.
#[derive(Clone, Copy)]
pub struct Tables<S: Simd, const TERMS: usize>([Lanes<S>; TERMS]);

impl<S: FixedPoint, const TERMS: usize> Tables<S, TERMS> {
    /// For R, G and B in step, so that no product waits for the one before it. Each argument is
    /// signed, and lies in one of the pieces.
    #[inline(always)]
    pub fn at(&self, simd: S, arguments: [Lanes<S>; 3]) -> [Lanes<S>; 3] {
        let (mut bytes, mut withins, mut sums) = (arguments, arguments, arguments);
        for channel in 0..3 {
            bytes[channel] = times(simd, arguments[channel], 8) * 0x0202 + 0x0100;
            withins[channel] <<= 4;
        }
        for (power, table) in self.0.iter().enumerate().rev() {
            for ((sum, bytes), within) in sums.iter_mut().zip(bytes).zip(withins) {
                let term = table.swizzle_dyn_within_blocks(bytes.to_bytes());
                *sum = if power + 1 == TERMS { term } else { simd.product(*sum, within) + term };
            }
        }
        sums
    }
}
