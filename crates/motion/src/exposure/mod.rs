// SPDX-License-Identifier: MPL-2.0

//! Estimates the shutter angle, which is the length of the motion blur over that of the motion.
//!
//! Blur takes detail away along the motion and leaves it across. So patches that move as one are
//! taken to the frequency domain, their spectra in the two directions are pooled, and each angle is
//! tried on those.

mod fit;
mod light;
mod patches;
mod spectrum;

#[cfg(test)]
mod tests;

use shutter_types::AngleLikelihood;

use crate::field::Flow;
use crate::pyramid::Pyramid;
pub use light::LightTable;
use spectrum::{SIDE, Spectra};

/// A pair of frames with fewer patches counts for less.
const ENOUGH_PATCHES: f32 = 8.0;
/// Patches of more power than this all count the same, so that no bright edge decides alone.
const STRONG: f32 = 20.0;

/// By the blur of the earlier frame of `flow`, whose pyramid this is.
pub fn likelihood(pyramid: &Pyramid, flow: &Flow, table: &LightTable) -> AngleLikelihood {
    let measure = |patch: &patches::Patch| {
        let mut samples = [[0.0; SIDE]; SIDE];
        pyramid.read_octave(patch.octave, patch.corner, &mut samples);
        table.linearise(&mut samples);
        let spectra = Spectra::of(&samples, patch.motion);
        ((spectra.mean_power() + STRONG).recip(), spectra)
    };
    let patches = patches::choose(pyramid, flow);
    let measured: Vec<_> = patches.iter().map(measure).collect();
    let count = patches.len() as f32;
    let speed = patches.iter().map(|patch| patch.motion.length()).sum::<f32>() / count;
    let mean_weight = measured.iter().map(|(weight, _)| weight).sum::<f32>() / count;
    let mut pooled = Spectra::default();
    for (weight, spectra) in &measured {
        pooled.add(spectra, weight / mean_weight);
    }
    fit::likelihood(&pooled, (count / ENOUGH_PATCHES).min(1.0), speed)
}
