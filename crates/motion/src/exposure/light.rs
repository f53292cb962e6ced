// SPDX-License-Identifier: MPL-2.0

//! Takes a patch to linear light, in which its blur is a plain mean.

use shutter_pixels::Colour;

use super::spectrum::{SIDE, Samples};

/// The light of each luma code of 8 bits, and of one more.
pub struct LightTable([f32; 257]);

impl LightTable {
    pub fn new(colour: &Colour) -> Self {
        let (black, range, _) = colour.range(8);
        let signal = |code: usize| ((code as f64 - black) / range).clamp(0.0, 1.0);
        Self(std::array::from_fn(|code| colour.curve.decode(signal(code)) as f32))
    }

    #[inline(always)]
    fn light(&self, code: f32) -> f32 {
        let below = (code as usize).min(255);
        self.0[below] + (self.0[below + 1] - self.0[below]) * (code - below as f32)
    }

    /// Makes codes light about its mean, in units of what one code is worth there. Noise is then
    /// of one size in dark patches and bright ones.
    pub fn linearise(&self, samples: &mut Samples) {
        let samples = samples.as_flattened_mut();
        let mut sums = [0.0; SIDE];
        for row in samples.chunks_exact_mut(SIDE) {
            for (sample, sum) in row.iter_mut().zip(&mut sums) {
                *sample = self.light(*sample);
                *sum += *sample;
            }
        }
        let mean = sums.iter().sum::<f32>() / samples.len() as f32;
        let code = self.0.partition_point(|&light| light < mean).clamp(4, 252);
        let per_code = (self.0[code + 4] - self.0[code - 4]) / 8.0;
        let gain = if per_code > 0.0 { per_code.recip() } else { 0.0 };
        samples.iter_mut().for_each(|sample| *sample = (*sample - mean) * gain);
    }
}
