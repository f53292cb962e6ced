// SPDX-License-Identifier: MPL-2.0

//! The power spectrum of a patch, along its motion and across it.

use std::f32::consts::PI;
use std::sync::LazyLock;

use microfft::Complex32;

use crate::vector::Vector;

pub const SIDE: usize = 64;
/// Frequencies are counted in cycles per length of the motion. An exposure of 360 degrees then has
/// its first zero at 1, whatever the speed.
pub const BINS_PER_CYCLE: f32 = 6.0;
pub const BINS: usize = 48;
/// The speed, in samples a frame, at which the last bin is the finest detail that there is.
pub const FASTEST: f32 = 2.0 * BINS as f32 / BINS_PER_CYCLE;
/// In cycles a sample. Below it, the window leaks the patch's mean and slope.
const LOWEST: f32 = 1.2 / SIDE as f32;
/// How far from its axis a wedge reaches: at the origin, and for each cycle out.
const WEDGE: (f32, f32) = (0.3, 0.3);

pub type Samples = [[f32; SIDE]; SIDE];

/// A Hann window whose squares sum to 1, so that white noise has its variance as its power.
static WINDOW: LazyLock<[f32; SIDE]> = LazyLock::new(|| {
    let norm = (SIDE as f32 * 3.0 / 8.0).sqrt();
    std::array::from_fn(|at| (PI * (at as f32 + 0.5) / SIDE as f32).sin().powi(2) / norm)
});

/// Weighted sums over the frequencies near one.
#[derive(Debug, Clone, Copy, Default)]
pub struct Bin {
    pub weight: f32,
    /// Times the square of the frequency, which makes a photograph's about level.
    pub power: f32,
    /// Of the frequency, in cycles a sample.
    pub square: f32,
}

impl Bin {
    pub fn add(&mut self, other: Self, weight: f32) {
        self.weight += weight * other.weight;
        self.power += weight * other.power;
        self.square += weight * other.square;
    }
}

#[derive(Debug, Clone)]
pub struct Spectra {
    pub along: [Bin; BINS],
    pub across: [Bin; BINS],
}

impl Default for Spectra {
    fn default() -> Self {
        Self { along: [Bin::default(); BINS], across: [Bin::default(); BINS] }
    }
}

impl Spectra {
    /// Of samples about 0 that move by `motion` from frame to frame.
    pub fn of(samples: &Samples, motion: Vector) -> Self {
        let mut spectra = Self::default();
        for (column, coefficients) in transform(samples).iter().enumerate() {
            let x = column as f32 / SIDE as f32;
            // The first column holds both of each pair of opposite frequencies.
            let rows = if column == 0 { SIDE / 2 } else { SIDE };
            for (row, coefficient) in coefficients[..rows].iter().enumerate() {
                let y = row as f32 / SIDE as f32 - if row < SIDE / 2 { 0.0 } else { 1.0 };
                let square = x * x + y * y;
                if !(LOWEST * LOWEST..=0.25).contains(&square) {
                    continue;
                }
                let own = Bin { weight: 1.0, power: coefficient.norm_sqr() * square, square };
                let along = (x * motion.x + y * motion.y).abs();
                let across = (x * motion.y - y * motion.x).abs();
                add_to_wedge(&mut spectra.along, own, along, across);
                add_to_wedge(&mut spectra.across, own, across, along);
            }
        }
        spectra
    }

    /// Of the bins from half a cycle on.
    pub fn mean_power(&self) -> f32 {
        let mut all = Bin::default();
        for bins in [&self.along, &self.across] {
            bins[BINS_PER_CYCLE as usize / 2..].iter().for_each(|bin| all.add(*bin, 1.0));
        }
        all.power / all.weight.max(f32::MIN_POSITIVE)
    }

    pub fn add(&mut self, other: &Self, weight: f32) {
        for (own, other) in [(&mut self.along, &other.along), (&mut self.across, &other.across)] {
            own.iter_mut().zip(other).for_each(|(own, other)| own.add(*other, weight));
        }
    }
}

/// Shares a frequency that lies `out` along an axis and `aside` from it between two bins.
#[inline(always)]
fn add_to_wedge(bins: &mut [Bin; BINS], own: Bin, out: f32, aside: f32) {
    let (reach, place) = (WEDGE.0 + WEDGE.1 * out, out * BINS_PER_CYCLE);
    if aside < reach && place < (BINS - 1) as f32 {
        let weight = 1.0 - (aside / reach).powi(2);
        let index = place as usize;
        let upper = place - index as f32;
        bins[index].add(own, weight * (1.0 - upper));
        bins[index + 1].add(own, weight * upper);
    }
}

/// The half of the windowed Fourier transform that the other mirrors, column by column.
fn transform(samples: &Samples) -> [[Complex32; SIDE]; SIDE / 2] {
    let (mut columns, window) = ([[Complex32::default(); SIDE]; SIDE / 2], &*WINDOW);
    for (y, row) in samples.iter().enumerate() {
        let mut row = std::array::from_fn(|x| row[x] * window[x] * window[y]);
        let coefficients = microfft::real::rfft_64(&mut row);
        // The highest frequency is packed in here, and is not wanted.
        coefficients[0].im = 0.0;
        for (column, coefficient) in columns.iter_mut().zip(coefficients) {
            column[y] = *coefficient;
        }
    }
    for column in &mut columns {
        let _ = microfft::complex::cfft_64(column);
    }
    columns
}
