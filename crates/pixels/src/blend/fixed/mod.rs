// SPDX-License-Identifier: MPL-2.0

//! Means of light in 16-bit fixed point, which has twice the lanes of floats.
//!
//! As in `light`, the result is the mean of the codes plus a correction: the signal of the mean
//! light, less the mean of the clamped signal.

mod camera;
mod hdr;
mod matrix;

use super::{Pass, rows};
use crate::bands::Band;
use crate::fixed_point::{FixedPoint, Widening};
use crate::macropixel::Macropixel;
use crate::{Colour, Layout, Level};
use camera::{CameraCurve, CameraKernel};
use hdr::{HdrCurve, HdrKernel};

enum FixedCurve {
    Camera(CameraCurve),
    Hdr(Box<HdrCurve>),
}

pub struct FixedKernel {
    layout: Layout,
    macropixel: Macropixel,
    level: Level,
    curve: FixedCurve,
}

impl FixedKernel {
    /// `None` for the frames and the instruction sets that it does not serve.
    pub fn new(layout: &Layout, colour: Colour, level: Level) -> Option<Self> {
        let (format, macropixel) = (&layout.format, Macropixel::new(&layout.format));
        let is_narrow = macropixel.lines.iter().all(|line| line.bytes <= 2 * format.sample_bytes());
        let is_known = cfg!(any(target_arch = "x86_64", target_arch = "aarch64"));
        let curve = match format.depth {
            _ if !(is_narrow && is_known && rows::serves(format)) || level.name == "baseline" => {
                return None;
            }
            8 => FixedCurve::Camera(CameraCurve::new(colour)?),
            // AVX-512 picks from tables of floats with one instruction.
            hdr::DEPTH if level.name != "avx512" => FixedCurve::Hdr(HdrCurve::new(colour)?.into()),
            _ => return None,
        };
        Some(Self { layout: *layout, macropixel, level, curve })
    }

    /// For a pass that [`Pass::is_convex`].
    pub fn run(&self, pass: &Pass, band: Band<f32>) {
        let level = self.level.simd;
        #[cfg(target_arch = "x86_64")]
        if let Some((simd, FixedCurve::Camera(curve))) = level.as_avx512().zip(Some(&self.curve)) {
            self.camera_band(simd, curve, pass, band);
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

    fn pixels(&self) -> usize {
        self.layout.format.macropixel.0 * self.layout.format.macropixel.1
    }

    fn band<S: Widening>(&self, simd: S, pass: &Pass, band: Band<f32>) {
        match &self.curve {
            FixedCurve::Camera(curve) => self.camera_band(simd, curve, pass, band),
            FixedCurve::Hdr(curve) => simd.vectorize(
                #[inline(always)]
                || {
                    let kernel = HdrKernel::new(simd, curve, self.pixels(), pass);
                    rows::run(&self.layout, &self.macropixel, pass, band, &kernel)
                },
            ),
        }
    }

    fn camera_band<S: FixedPoint>(
        &self,
        simd: S,
        curve: &CameraCurve,
        pass: &Pass,
        band: Band<f32>,
    ) {
        simd.vectorize(
            #[inline(always)]
            || {
                let kernel = CameraKernel::new(simd, curve, self.pixels(), pass);
                rows::run(&self.layout, &self.macropixel, pass, band, &kernel)
            },
        );
    }
}
