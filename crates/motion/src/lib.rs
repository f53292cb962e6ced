// SPDX-License-Identifier: MPL-2.0

//! Optical flow between two frames, and motion-compensated interpolation along it.
//!
//! A flow depends on its two frames alone, and nothing depends on the threads.
//!
//! This crate is internal to gst-plugin-shutter. Its Rust API carries no promise of stability.

#![forbid(unsafe_code)]

mod flow;
mod layers;
mod lighting;
mod luma;
mod own_blur;
mod paint;
mod sampler;
mod search;
mod trust;
mod vector;

#[cfg(test)]
mod tests;

use shutter_pixels::{Colour, Error, Layout, Level, Planes, PlanesMut, room};
use shutter_types::{Domain, PairExposure};

use paint::{FramePainter, Sprite, SweepPass};

pub use flow::Flow;
pub use luma::Pyramid;

/// What does the work.
#[derive(Debug, Clone, Copy)]
struct Workers {
    level: Level,
    /// The most threads; 0 for one per core.
    threads: usize,
}

/// Two frames in a row, their motion, and the light that is wanted of them.
pub struct PlanesPair<'a> {
    pub frames: [Planes<'a>; 2],
    pub flow: &'a Flow,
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
    sums: Vec<Sprite>,
}

impl LightSum {
    pub fn clear(&mut self) {
        self.weights = None;
    }
}

/// Fills windows from frames of one layout and colour.
pub struct Interpolator {
    layout: Layout,
    level: Level,
    painter: FramePainter,
    /// The most threads that work on a frame; 0 for one per core.
    pub threads: usize,
}

impl Interpolator {
    pub fn new(layout: Layout, colour: Colour, level: Level) -> Self {
        Self { painter: FramePainter::new(&layout, colour, level), layout, level, threads: 0 }
    }

    fn workers(&self) -> Workers {
        Workers { level: self.level, threads: self.threads }
    }

    /// Makes `pyramid` that of a frame.
    pub fn reduce(&self, frame: &Planes, pyramid: &mut Pyramid) -> Result<(), Error> {
        pyramid.read(&self.layout, frame, self.workers())
    }

    /// The motion between two frames that this interpolator has reduced. They are said to be `exposed`
    /// for this part of the time from one to the other.
    pub fn flow(&self, before: &Pyramid, after: &Pyramid, exposed: f32) -> Flow {
        Flow::new([before, after], exposed, self.workers())
    }

    /// Writes the mean light of `sweeps` and of what `sums` holds, which is then empty. Without
    /// `out`, adds to `sums` instead. Gives the share of the window so far that is a cross-fade.
    ///
    /// A window keeps to one domain, and its weights must sum to more than 0.
    pub fn fill(
        &self,
        domain: Domain,
        sweeps: &[PlanesPair],
        sums: &mut LightSum,
        out: Option<PlanesMut>,
    ) -> Result<f64, Error> {
        let mut weights = sums.weights.unwrap_or_default();
        let chosen = |sweep: &PlanesPair| sweep.exposure.chosen(sweep.flow.holds_own_blur);
        let mut strokes: Vec<_> = sweeps.iter().map(chosen).collect();
        // What a cut has left of a window can lie between two instants.
        if weights.sizes == 0.0 && out.is_some() && strokes.iter().all(Vec::is_empty) {
            strokes = sweeps.iter().map(|sweep| sweep.exposure.path.clone()).collect();
        }
        for (sweep, strokes) in sweeps.iter().zip(&strokes) {
            for weight in strokes.iter().map(|stroke| f64::from(stroke.weight)) {
                weights.total += weight;
                weights.sizes += weight.abs();
                weights.fallen_back += weight.abs() * f64::from(1.0 - sweep.flow.trust.mean);
            }
        }
        let (continues, finishes) = (sums.weights.is_some(), out.is_some());
        let pass = SweepPass {
            sweeps,
            strokes: &strokes,
            linear: domain == Domain::Linear,
            continues,
            total: weights.total,
            is_signed: weights.total < weights.sizes,
        };
        let size = if finishes && !continues { 0 } else { self.painter.sums() };
        self.painter.run(&pass, self.workers(), room(&mut sums.sums, size)?, out);
        sums.weights = (!finishes).then_some(weights);
        Ok(weights.fallen_back / weights.sizes.max(f64::MIN_POSITIVE))
    }
}
