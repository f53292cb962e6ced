// SPDX-License-Identifier: MPL-2.0

//! Optical flow between two frames, and motion-compensated interpolation along it.
//!
//! There are three stages, with plain data between them: `estimate` gives a [`Flow`], `judge` makes
//! [`Layers`] of that by confidence and occlusion, and `render` warps the frames along those. The
//! numbers that were tuned are in `tuning`. Nothing depends on the threads.
//!
//! Beside them, `exposure` reads the shutter angle from the blur along a flow, and [`change()`] tells
//! a repeated frame from a new one.
//!
//! This crate is internal to gst-plugin-shutter. Its Rust API carries no promise of stability.

#![forbid(unsafe_code)]

mod change;
mod estimate;
mod exposure;
mod field;
mod grid;
mod judge;
mod layers;
mod own_blur;
mod plane;
mod pyramid;
mod quality;
mod render;
mod sampler;
mod soft;
mod tuning;
mod vector;

#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;

use fearless_simd::dispatch;
use shutter_pixels::{Colour, Error, Layout, Level, Planes, PlanesMut, room};
use shutter_types::{AngleLikelihood, Domain, MotionQuality, PairExposure};

pub use change::change;
use exposure::LightTable;
pub use field::Flow;
pub use judge::{Neighbourhood, OuterFrame};
pub use layers::Layers;
pub use pyramid::Pyramid;
use quality::Effort;
use render::{Pass, Renderer};

/// What does the work.
#[derive(Debug, Clone, Copy)]
struct Workers {
    level: Level,
    /// The most threads; 0 for one per core.
    threads: usize,
    effort: &'static Effort,
}

/// Two frames in a row, their motion, and the light that is wanted of them.
pub struct PlanesPair<'a> {
    pub frames: [Planes<'a>; 2],
    pub layers: &'a Layers,
    /// See [`Interpolator::holds_own_blur`].
    pub holds_own_blur: f32,
    pub exposure: &'a PairExposure,
}

/// The sums of a window's weights.
#[derive(Debug, Clone, Copy, Default)]
struct Weights {
    total: f64,
    /// Of their sizes, and of the part of those that went to a cross-fade.
    sizes: f64,
    fallen_back: f64,
}

/// The light of a window so far. Keep it for the next one, and its memory is used again.
#[derive(Debug, Default)]
pub struct LightSum {
    /// `None` when it is empty.
    weights: Option<Weights>,
    sums: Vec<f32>,
}

impl LightSum {
    pub fn clear(&mut self) {
        self.weights = None;
    }
}

/// Fills windows from frames of one layout and colour. Its methods take the most `threads` that may
/// work on them, or 0 for one per core.
pub struct Interpolator {
    layout: Layout,
    level: Level,
    effort: &'static Effort,
    renderer: Renderer,
    light: LightTable,
    /// Whether outputs show the flow in place of the picture.
    pub show_flow: bool,
}

impl Interpolator {
    pub fn new(layout: Layout, colour: Colour, level: Level, quality: MotionQuality) -> Self {
        let effort = Effort::of(quality);
        Self {
            effort,
            renderer: Renderer::new(&layout, colour, level, effort),
            light: LightTable::new(&colour),
            layout,
            level,
            show_flow: false,
        }
    }

    fn workers(&self, threads: usize) -> Workers {
        Workers { level: self.level, threads, effort: self.effort }
    }

    /// Makes `pyramid` that of a frame.
    pub fn reduce(
        &self,
        frame: &Planes,
        pyramid: &mut Pyramid,
        threads: usize,
    ) -> Result<(), Error> {
        pyramid.read(&self.layout, frame, self.workers(threads))
    }

    /// The optical flow between two frames.
    pub fn flow(&self, pyramids: [&Pyramid; 2], threads: usize) -> Flow {
        estimate::flow(pyramids, self.workers(threads))
    }

    /// Which pixels of two frames move how.
    pub fn layers(&self, frames: &Neighbourhood, threads: usize) -> Layers {
        judge::layers(frames, self.workers(threads))
    }

    /// How sure it is, from 0 to 1, that two frames hold the blur of being `exposed` for this part
    /// of the time from one to the other.
    pub fn holds_own_blur(&self, pyramids: [&Pyramid; 2], flow: &Flow, exposed: f32) -> f32 {
        let lumas = pyramids.map(Pyramid::luma);
        let (field, scale) = (&flow.fields[0], pyramids[0].scale);
        dispatch!(self.level.simd, simd => own_blur::sureness(simd, lumas, field, scale, exposed))
    }

    /// What the blur of the earlier frame of `flow`, whose pyramid this is, says of its exposure.
    pub fn angle_likelihood(&self, pyramid: &Pyramid, flow: &Flow) -> AngleLikelihood {
        exposure::likelihood(pyramid, flow, &self.light)
    }

    /// Writes the mean light of `pairs` and of what `sums` holds, which is then empty. Without
    /// `out`, adds to `sums` instead. Gives the share of the window so far that is a cross-fade.
    ///
    /// A window keeps to one domain, and its weights must sum to more than 0.
    pub fn fill(
        &self,
        domain: Domain,
        pairs: &[PlanesPair],
        sums: &mut LightSum,
        out: Option<PlanesMut>,
        threads: usize,
    ) -> Result<f64, Error> {
        let mut weights = sums.weights.unwrap_or_default();
        let chosen = |pair: &PlanesPair| pair.exposure.chosen(pair.holds_own_blur);
        let mut exposures: Vec<_> = pairs.iter().map(chosen).collect();
        // What a cut has left of a window can lie between two instants.
        if weights.sizes == 0.0 && out.is_some() && exposures.iter().all(Vec::is_empty) {
            exposures = pairs.iter().map(|pair| pair.exposure.path.clone()).collect();
        }
        for (pair, exposures) in pairs.iter().zip(&exposures) {
            for weight in exposures.iter().map(|exposure| f64::from(exposure.weight)) {
                weights.total += weight;
                weights.sizes += weight.abs();
                weights.fallen_back += weight.abs() * f64::from(pair.layers.fallback_share());
            }
        }
        let (continues, finishes) = (sums.weights.is_some(), out.is_some());
        let pass = Pass {
            pairs,
            exposures: &exposures,
            linear: domain == Domain::Linear,
            continues,
            shows_flow: self.show_flow,
            total: weights.total,
            is_signed: weights.total < weights.sizes,
        };
        let size = if finishes && !continues { 0 } else { self.renderer.sums() };
        self.renderer.run(&pass, threads, room(&mut sums.sums, size)?, out);
        sums.weights = (!finishes).then_some(weights);
        Ok(weights.fallen_back / weights.sizes.max(f64::MIN_POSITIVE))
    }
}
