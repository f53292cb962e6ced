// SPDX-License-Identifier: MPL-2.0

//! What the motion blur of some frames says of the shutter angle that they were shot at.

/// The angles that are tried run from 0 to a little over 360 degrees, so that 360 has two sides.
pub const TRIED_ANGLES: usize = 64;
pub const ANGLE_STEP: f32 = 6.0;

/// Frames of one scene err in the same way, so more than this many make nothing surer.
const INDEPENDENT_PAIRS: f32 = 2.0;
/// An angle of 0 would mean that no camera exposed the frames, which blur cannot show.
const LEAST_DEGREES: f32 = 5.0;
/// In pixels. However well the model fits, a scene's own grain can hide this much blur.
const HIDDEN_BLUR: f32 = 0.2;
/// The mean deviations, in degrees, at which confidence is 1 and 0.
const DEVIATIONS: (f32, f32) = (5.0, 45.0);
/// The least confidence of an estimate that is used.
const KNOWN: f32 = 0.25;
/// Angles that people choose, and at which exposures join without a gap or an overlap.
const ROUND_ANGLES: [f32; 3] = [90.0, 180.0, 360.0];
/// What is within this part of one is taken for it.
const NEAR_ROUND: f32 = 0.05;

/// The default says nothing.
#[derive(Debug, Clone, PartialEq)]
pub struct AngleLikelihood {
    /// The negative logarithm for each angle, times the weight.
    costs: [f32; TRIED_ANGLES],
    /// In pairs of frames that are rich in detail.
    weight: f32,
    /// In pixels a frame, times the weight.
    speed: f32,
}

impl Default for AngleLikelihood {
    fn default() -> Self {
        Self { costs: [0.0; TRIED_ANGLES], weight: 0.0, speed: 0.0 }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct AngleEstimate {
    pub degrees: f32,
    /// From 0 to 1.
    pub confidence: f32,
}

impl AngleLikelihood {
    /// Of one pair of frames, which counts for `weight` from 0 to 1 and moves at `speed` pixels.
    pub fn new(costs: [f32; TRIED_ANGLES], weight: f32, speed: f32) -> Self {
        let least = costs.into_iter().fold(f32::INFINITY, f32::min);
        let own = Self {
            costs: costs.map(|cost| (cost - least) * weight),
            weight,
            speed: speed * weight,
        };
        if own.costs.iter().all(|cost| cost.is_finite()) { own } else { Self::default() }
    }

    pub fn weight(&self) -> f32 {
        self.weight
    }

    pub fn add(&mut self, other: &Self, share: f32) {
        self.costs.iter_mut().zip(other.costs).for_each(|(own, other)| *own += share * other);
        self.weight += share * other.weight;
        self.speed += share * other.speed;
    }

    /// The median of the posterior. `None` if that is too wide to be of use.
    pub fn estimate(&self) -> Option<AngleEstimate> {
        let speed = Some(self.speed / self.weight).filter(|&speed| speed > 0.0)?;
        let sharpness = (INDEPENDENT_PAIRS / self.weight).min(1.0);
        let least = self.costs.into_iter().fold(f32::INFINITY, f32::min);
        let odds = self.costs.map(|cost| ((least - cost) * sharpness).exp());
        let total: f32 = odds.iter().sum();
        let mut rest = total / 2.0;
        let mut median = -0.5;
        for own in odds {
            median += if rest > own { 1.0 } else { rest / own };
            rest -= own;
            if rest <= 0.0 {
                break;
            }
        }
        let distances = (0u8..).zip(odds).map(|(at, own)| own * (f32::from(at) - median).abs());
        let spread = ANGLE_STEP * distances.sum::<f32>() / total;
        let deviation = spread.hypot(360.0 * HIDDEN_BLUR / speed);
        let confidence = ((DEVIATIONS.1 - deviation) / (DEVIATIONS.1 - DEVIATIONS.0)).min(1.0);
        let degrees = (median * ANGLE_STEP).clamp(LEAST_DEGREES, 360.0);
        (confidence >= KNOWN).then_some(AngleEstimate { degrees, confidence })
    }
}

impl AngleEstimate {
    /// What is taken while nothing is known.
    pub const UNKNOWN: Self = Self { degrees: 180.0, confidence: 0.0 };

    /// Drawn to a round angle that is near, with no jump on the way.
    pub fn rounded(self) -> Self {
        let pull = |round: f32| {
            let (miss, near) = (self.degrees - round, NEAR_ROUND * round);
            let kept = 2.0 * (miss.abs() - near).max(0.0);
            (kept < miss.abs()).then(|| round + kept.copysign(miss))
        };
        Self { degrees: ROUND_ANGLES.into_iter().find_map(pull).unwrap_or(self.degrees), ..self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Of a normal distribution.
    fn normal(mean: f32, deviation: f32) -> AngleLikelihood {
        let cost = |at: usize| ((at as f32 * ANGLE_STEP - mean) / deviation).powi(2) / 2.0;
        AngleLikelihood::new(std::array::from_fn(cost), 1.0, 20.0)
    }

    #[test]
    fn two_equal_pairs_meet_in_the_middle() {
        let mut both = normal(100.0, 10.0);
        both.add(&normal(140.0, 10.0), 1.0);
        let estimate = both.estimate().unwrap();
        assert!((estimate.degrees / 120.0 - 1.0).abs() < 0.02, "{estimate:?}");
        assert!(estimate.confidence > normal(120.0, 10.0).estimate().unwrap().confidence);
    }

    #[test]
    fn nothing_or_anything_is_no_estimate() {
        assert_eq!(AngleLikelihood::default().estimate(), None);
        assert_eq!(normal(180.0, 100.0).estimate(), None);
        assert_eq!(AngleLikelihood::new([f32::NAN; TRIED_ANGLES], 1.0, 20.0).estimate(), None);
    }

    #[test]
    fn rounding_reaches_the_round_angles_and_never_jumps() {
        let rounded = |degrees| AngleEstimate { degrees, confidence: 1.0 }.rounded().degrees;
        assert_eq!([92.0, 174.0, 350.0, 45.0].map(rounded), [90.0, 180.0, 360.0, 45.0]);
        let all: Vec<_> = (5u16..=360).map(f32::from).map(rounded).collect();
        assert!(all.windows(2).all(|pair| (0.0..2.01).contains(&(pair[1] - pair[0]))));
    }
}
