// SPDX-License-Identifier: MPL-2.0

//! How far the shutter is open over a window.

use std::f64::consts::{PI, SQRT_2, TAU};
use std::sync::Arc;

/// The most steps in a custom shape.
const MAX_STEPS: usize = 16_384;
/// How many times their sum the sizes of the steps may add up to. More only amplifies noise.
const MAX_GAIN: f64 = 100.0;
/// The window spans three standard deviations to each side.
const SIGMA: f64 = 1.0 / 6.0;

#[derive(Debug, Clone, Default, PartialEq)]
pub enum Shape {
    #[default]
    Box,
    Triangle,
    /// A raised cosine, which starts and ends closed.
    Cosine,
    Gaussian,
    /// Equal steps, as the area under the curve at the end of each, after a first 0.
    Steps(Arc<[f64]>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum StepsError {
    #[error("there are more than the limit of {MAX_STEPS}")]
    TooMany,
    #[error("they are not all finite numbers")]
    NotFinite,
    #[error("they sum to zero, or to under 1/{MAX_GAIN} of their sizes")]
    ZeroSum,
}

impl Shape {
    pub fn steps(weights: &[f64]) -> Result<Self, StepsError> {
        let sum: f64 = weights.iter().sum();
        let sizes: f64 = weights.iter().map(|weight| weight.abs()).sum();
        if weights.len() > MAX_STEPS {
            return Err(StepsError::TooMany);
        } else if !sizes.is_finite() {
            return Err(StepsError::NotFinite);
        } else if sum.abs() <= sizes / MAX_GAIN {
            return Err(StepsError::ZeroSum);
        }
        let areas = weights.iter().scan(0.0, |area, weight| {
            *area += weight / sum;
            Some(*area)
        });
        Ok(Self::Steps(std::iter::once(0.0).chain(areas).collect()))
    }

    /// The mean opening between two points of a window that runs from 0 to 1. About 1 overall.
    pub fn mean(&self, from: f64, to: f64) -> f64 {
        match self {
            Self::Box => 1.0,
            _ if to <= from => 0.0,
            _ => (self.area(to) - self.area(from)) / (to - from),
        }
    }

    fn area(&self, to: f64) -> f64 {
        let x = to.clamp(0.0, 1.0);
        match self {
            Self::Box => x,
            Self::Triangle if x < 0.5 => 2.0 * x * x,
            Self::Triangle => 1.0 - 2.0 * (1.0 - x) * (1.0 - x),
            Self::Cosine => x - libm::sin(2.0 * PI * x) / TAU,
            Self::Gaussian => libm::erf((x - 0.5) / (SIGMA * SQRT_2)) / 2.0,
            Self::Steps(areas) => {
                let place = x * (areas.len() - 1) as f64;
                let step = (place as usize).min(areas.len() - 2);
                areas[step] + (areas[step + 1] - areas[step]) * (place - step as f64)
            }
        }
    }
}
