// SPDX-License-Identifier: MPL-2.0

//! How well each shutter angle explains the spectrum along the motion, given that across it.
//!
//! The model is `along = gain * (across - noise) * blur + noise`. The gain, its tilt and the noise
//! are fitted anew for each angle, since few scenes have the same detail in every direction. What
//! is left to decide is where the blur has its zeros. The numbers were tuned on moving
//! photographs and on real clips.

use std::f32::consts::PI;
use std::sync::LazyLock;

use shutter_types::{ANGLE_STEP, AngleLikelihood, TRIED_ANGLES};

use super::spectrum::{BINS, BINS_PER_CYCLE, Spectra};
use crate::soft::ramp;

/// Lower bins hold the scene's layout. This one has hardly any blur, and so pins the gain down.
const FIRST_BIN: usize = 2;
/// A bin's say falls with its frequency by this power, and with its weight below this.
const SAY_POWER: f32 = -0.65;
const FULL_BIN: f32 = 50.0;
/// The window and uneven motion smear the zeros by this many cycles, and fill them to this.
const SMEAR: f32 = 0.2;
const DEEPEST: f32 = 0.001;
/// The variances of noise that are tried, in codes squared, at [`NOISE_FREQUENCY`].
const NOISES: [f32; 5] = [0.0, 0.35, 1.2, 3.5, 12.0];
const NOISE_FREQUENCY: f32 = 0.2;
/// The powers by which a bin's noise grows with its squared frequency (1 if white) and its detail.
const NOISE_POWERS: (f32, f32) = (0.4, 0.13);
/// The part of the power across that counts as detail, however much noise is taken off it.
const LEAST_DETAIL: f32 = 0.01;
/// The costs of the square of the gain's logarithm, and of its tilt.
const GAIN_COST: f32 = 0.03;
const TILT_COST: f32 = 0.23;
/// No model fits better than to this mean square, and the cost of each e-fold of it.
const BEST_FIT: f32 = 0.13;
const SHARPNESS: f32 = 10.0;
/// The power across, from 1 to 2 cycles, at which a pair starts to count and counts fully.
const DETAIL: (f32, f32) = (0.04, 2.5);

/// For each angle, the power that a box of its length leaves in each bin.
static BLURS: LazyLock<[[f32; BINS]; TRIED_ANGLES]> = LazyLock::new(|| {
    let sinc = |cycles: f32| if cycles == 0.0 { 1.0 } else { (PI * cycles).sin() / (PI * cycles) };
    let taps = (-4i8..=4).map(|tap| f32::from(tap) / 2.0).map(|at| (at, (-at * at / 2.0).exp()));
    let total: f32 = taps.clone().map(|(_, weight)| weight).sum();
    std::array::from_fn(|angle| {
        let length = angle as f32 * ANGLE_STEP / 360.0;
        std::array::from_fn(|bin| {
            let left = |at: f32| sinc((cycles(bin) + at * SMEAR) * length).powi(2);
            taps.clone().map(|(at, weight)| weight * left(at)).sum::<f32>() / total + DEEPEST
        })
    })
});

fn cycles(bin: usize) -> f32 {
    bin as f32 / BINS_PER_CYCLE
}

/// A bin that both directions have.
struct Point {
    bin: usize,
    /// Its share of the fit.
    say: f32,
    /// The logarithm of its frequency, about the mean of all.
    place: f32,
    log_along: f32,
    across: f32,
    /// The power of noise of variance 1.
    unit_noise: f32,
}

fn points(spectra: &Spectra) -> Vec<Point> {
    let point = |bin: usize| {
        let (along, across) = (spectra.along[bin], spectra.across[bin]);
        let weight = Some(along.weight.min(across.weight)).filter(|&weight| weight > 0.5)?;
        let [power, across] = [along, across].map(|own| own.power / own.weight + 1e-4);
        let unit = NOISE_FREQUENCY * NOISE_FREQUENCY;
        let by_frequency = (along.square / along.weight / unit).powf(NOISE_POWERS.0);
        Some(Point {
            bin,
            say: cycles(bin).powf(SAY_POWER) * (weight / FULL_BIN).min(1.0),
            place: cycles(bin).ln(),
            log_along: power.ln(),
            across,
            unit_noise: unit * by_frequency * across.powf(NOISE_POWERS.1),
        })
    };
    let mut points: Vec<_> = (FIRST_BIN..BINS).filter_map(point).collect();
    let total: f32 = points.iter().map(|point| point.say).sum();
    let middle = points.iter().map(|point| point.say * point.place).sum::<f32>() / total;
    for point in &mut points {
        point.say /= total;
        point.place -= middle;
    }
    points
}

/// Of one pair of frames, which counts for at most `weight` and moves by `speed` samples.
pub fn likelihood(spectra: &Spectra, weight: f32, speed: f32) -> AngleLikelihood {
    let points = points(spectra);
    let middle = points.iter().filter(|point| (1.0..=2.0).contains(&cycles(point.bin)));
    let detail = middle.clone().map(|point| point.across.ln()).sum::<f32>() / middle.count() as f32;
    if detail.is_nan() {
        return AngleLikelihood::default();
    }
    let errors = BLURS.each_ref().map(|blur| {
        NOISES.map(|noise| error(&points, blur, noise)).into_iter().fold(f32::INFINITY, f32::min)
    });
    AngleLikelihood::new(
        errors.map(|error| SHARPNESS * (error + BEST_FIT).ln()),
        weight * ramp(detail, DETAIL.0.ln(), DETAIL.1.ln()),
        speed,
    )
}

/// Weighted sums of the residuals of the logarithms, and of their slopes by the gain and the tilt.
#[derive(Default)]
struct Residuals {
    squares: f32,
    by_gain: f32,
    gain_squares: f32,
    by_tilt: f32,
    tilt_squares: f32,
}

/// The mean square that is left after two Gauss-Newton steps for the gain, and one for the tilt.
fn error(points: &[Point], blur: &[f32; BINS], noise: f32) -> f32 {
    let mut log_gain = 0.0;
    for _ in 0..2 {
        let sums = residuals(points, blur, noise, log_gain);
        log_gain += (sums.by_gain - GAIN_COST * log_gain) / (sums.gain_squares + GAIN_COST);
    }
    let sums = residuals(points, blur, noise, log_gain);
    let tilted_away = sums.by_tilt * sums.by_tilt / (sums.tilt_squares + TILT_COST);
    (sums.squares - tilted_away).max(0.0) + GAIN_COST * log_gain * log_gain
}

fn residuals(points: &[Point], blur: &[f32; BINS], noise: f32, log_gain: f32) -> Residuals {
    let (mut sums, gain) = (Residuals::default(), log_gain.exp());
    for point in points {
        // There cannot be much more noise along than there is of everything across.
        let (noise, most) = (noise * point.unit_noise, 2.0 * point.across);
        let noise = noise * most / (noise + most);
        let detail = (point.across - noise).max(LEAST_DETAIL * point.across);
        let blurred = gain * detail * blur[point.bin];
        let (residual, slope) =
            (point.log_along - (blurred + noise).ln(), blurred / (blurred + noise));
        sums.squares += point.say * residual * residual;
        sums.by_gain += point.say * slope * residual;
        sums.gain_squares += point.say * slope * slope;
        sums.by_tilt += point.say * slope * point.place * residual;
        sums.tilt_squares += point.say * (slope * point.place).powi(2);
    }
    sums
}
