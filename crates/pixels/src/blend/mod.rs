// SPDX-License-Identifier: MPL-2.0

//! Planes and weights to a plane.
//!
//! A [`Blender`] reads up to [`BATCH`] frames and writes their mean in one pass. A longer window
//! is folded into an [`Accumulator`], a batch at a time.

mod cut;
mod fixed;
mod light;
mod rows;
mod shortcut;
mod signal;

#[cfg(test)]
mod reference;
#[cfg(test)]
mod tests;

use shutter_types::Domain;

use crate::{Colour, Error, Layout, Level, Planes, PlanesMut, bands};

pub use cut::{CellGrid, Thumbnail};

/// The most frames that one pass reads.
pub const BATCH: usize = 8;

/// How frames are averaged.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Averaging {
    /// With colour weighted by alpha.
    In(Domain),
    /// Code values, each on its own, so that a signed sum undoes a mean.
    Codes,
}

/// A frame and its weight. Only the ratios of weights matter; their sum must be positive.
pub type WeightedPlanes<'a> = (Planes<'a>, f64);

/// The running sums of a window. Keep it for the next one, and its memory is used again.
#[derive(Debug, Default)]
pub struct Accumulator {
    /// The sum of the weights so far, or `None` when it is empty.
    weight: Option<f64>,
    single: Vec<f32>,
    /// Only for sums of deep codes.
    double: Vec<f64>,
}

impl Accumulator {
    pub fn clear(&mut self) {
        self.weight = None;
    }
}

/// One pass over a batch of frames.
struct Pass<'a> {
    terms: &'a [WeightedPlanes<'a>],
    /// The weight in the accumulator, if the pass continues from one.
    carried: Option<f64>,
    /// Whether it ends in a picture, and not in the accumulator.
    finishes: bool,
}

impl Pass<'_> {
    /// Whether the batch is the whole window.
    fn is_whole(&self) -> bool {
        self.finishes && self.carried.is_none()
    }

    /// Whether it is the whole window, and no weight is negative: a convex combination.
    fn is_convex(&self) -> bool {
        self.is_whole() && self.terms.iter().all(|term| term.1 >= 0.0)
    }

    /// The weights as kernels apply them, and zeros after the last.
    fn weights(&self) -> [f32; BATCH] {
        std::array::from_fn(|frame| self.terms.get(frame).map_or(0.0, |term| term.1 as f32))
    }

    /// The weight of the window so far, this batch included.
    fn total(&self) -> f64 {
        self.carried.unwrap_or(0.0) + self.weights().into_iter().map(f64::from).sum::<f64>()
    }
}

/// The weights as the least whole numbers in the same ratios, and their sum.
pub fn whole_numbers(weights: [f32; BATCH], total: f64) -> Option<([f32; BATCH], u32)> {
    const MAX_DENOMINATOR: u32 = 256;
    (1..=MAX_DENOMINATOR).find_map(|sum| {
        let scaled = weights.map(|weight| f64::from(weight) / total * f64::from(sum));
        let is_whole = |value: &f64| (value - value.round()).abs() < 1e-6 * f64::from(sum);
        scaled.iter().all(is_whole).then(|| (scaled.map(|value| value.round() as f32), sum))
    })
}

/// Blends frames of one layout and colour.
pub struct Blender {
    layout: Layout,
    level: Level,
    light: light::LightKernel,
    fixed: Option<fixed::FixedKernel>,
    /// The most threads that work on a frame; 0 for one per core.
    pub threads: usize,
}

impl Blender {
    pub fn new(layout: Layout, colour: Colour, level: Level) -> Self {
        Self {
            light: light::LightKernel::new(&layout, colour, level),
            fixed: fixed::FixedKernel::new(&layout, colour, level),
            layout,
            level,
            threads: 0,
        }
    }

    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// Writes the weighted mean of `terms` and of what `sums` holds, which is then empty.
    /// Without `out`, adds the terms to `sums` instead. A window keeps to one way of averaging.
    pub fn blend(
        &self,
        averaging: Averaging,
        terms: &[WeightedPlanes],
        sums: &mut Accumulator,
        out: Option<PlanesMut>,
    ) -> Result<(), Error> {
        if !(1..=BATCH).contains(&terms.len()) {
            return Err(Error::BatchSize(BATCH));
        }
        let pass = Pass { terms, carried: sums.weight, finishes: out.is_some() };
        let linear = averaging == Averaging::In(Domain::Linear) && !self.light.is_identity();
        if let Some(fixed) = self.fixed.as_ref().filter(|_| linear && pass.is_convex()) {
            bands::run(&self.layout, self.threads, out, &mut [], |band| fixed.run(&pass, band));
        } else if linear || averaging != Averaging::Codes && self.layout.format.alpha {
            let room = self.room(&pass, &mut sums.single, self.light.sums_per_row())?;
            bands::run(&self.layout, self.threads, out, room, |band| {
                self.light.run(&pass, linear, band);
            });
        } else if self.layout.format.depth > signal::SHALLOW_DEPTH {
            self.average_codes(&pass, &mut sums.double, out)?;
        } else {
            self.average_codes(&pass, &mut sums.single, out)?;
        }
        sums.weight = (!pass.finishes).then(|| pass.total());
        Ok(())
    }

    fn average_codes<T: signal::Sum + Default + Clone + Send>(
        &self,
        pass: &Pass,
        sums: &mut Vec<T>,
        out: Option<PlanesMut>,
    ) -> Result<(), Error> {
        let kernel = signal::SignalKernel::new(&self.layout, pass);
        let room = self.room(pass, sums, kernel.sums_per_row())?;
        bands::run(&self.layout, self.threads, out, room, |band| kernel.run(self.level, band));
        Ok(())
    }

    /// The accumulator memory that a pass needs: none for a whole window.
    fn room<'a, T: Default + Clone>(
        &self,
        pass: &Pass,
        sums: &'a mut Vec<T>,
        per_row: usize,
    ) -> Result<&'a mut [T], Error> {
        let size = per_row.saturating_mul(self.layout.macropixel_rows());
        crate::room(sums, if pass.is_whole() { 0 } else { size })
    }
}
