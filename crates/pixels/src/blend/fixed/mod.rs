// SPDX-License-Identifier: MPL-2.0

//! Means of light in 16-bit fixed point, for 8-bit Y'CbCr with a camera's curve. That has twice the
//! lanes of floats, and needs no table.
//!
//! As in `light`, the result is the mean of the codes plus a correction: the signal of the mean
//! light, less the mean of the clamped signal.

mod arithmetic;
mod constants;

use super::{Pass, rows};
use crate::bands::Band;
use crate::fixed_point::FixedPoint;
use crate::macropixel::Macropixel;
use crate::{Colour, Layout, Level};
use arithmetic::Arithmetic;
use constants::Constants;

pub struct FixedKernel {
    layout: Layout,
    macropixel: Macropixel,
    level: Level,
    constants: Constants,
}

impl FixedKernel {
    /// `None` for the frames and the instruction sets that it does not serve.
    pub fn new(layout: &Layout, colour: Colour, level: Level) -> Option<Self> {
        let macropixel = Macropixel::new(&layout.format);
        let is_narrow =
            layout.format.depth == 8 && macropixel.lines.iter().all(|line| line.bytes <= 2);
        let is_known = cfg!(any(target_arch = "x86_64", target_arch = "aarch64"));
        let serves =
            is_narrow && is_known && rows::serves(&layout.format) && level.name != "baseline";
        let constants = Constants::new(colour).filter(|_| serves)?;
        Some(Self { layout: *layout, macropixel, level, constants })
    }

    /// For a pass that [`Pass::is_convex`].
    pub fn run(&self, pass: &Pass, band: Band<f32>) {
        let level = self.level.simd;
        #[cfg(target_arch = "x86_64")]
        if let Some(simd) = level.as_avx512() {
            self.band(simd, pass, band);
        } else if let Some(simd) = level.as_avx2() {
            self.band(simd, pass, band);
        } else if let Some(simd) = level.as_sse4_2() {
            self.band(simd, pass, band);
        }
        #[cfg(target_arch = "aarch64")]
        if let Some(simd) = level.as_neon() {
            self.band(simd, pass, band);
        }
    }

    fn band<S: FixedPoint>(&self, simd: S, pass: &Pass, band: Band<f32>) {
        simd.vectorize(
            #[inline(always)]
            || {
                rows::run(
                    &self.layout,
                    &self.macropixel,
                    pass,
                    band,
                    &Arithmetic::new(simd, self, pass),
                )
            },
        );
    }
}
