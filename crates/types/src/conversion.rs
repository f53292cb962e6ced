// SPDX-License-Identifier: MPL-2.0

use super::Ratio;

/// What is averaged.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Domain {
    /// Light, as on a sensor.
    Linear,
    /// Code values.
    #[default]
    Signal,
}

impl Domain {
    pub fn name(self) -> &'static str {
        match self {
            Self::Linear => "linear",
            Self::Signal => "signal",
        }
    }
}

/// How the author wants the pictures converted. With nothing set, it cancels the one before.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Conversion {
    pub rate: Option<Ratio>,
    pub millidegrees: Option<u32>,
    pub phase: Option<u16>,
    pub domain: Option<Domain>,
    /// How many pictures a window takes; 0 if unknown.
    pub buffers: u16,
    /// Holds for its own picture alone.
    pub once: bool,
    /// How long before this picture the rate's grid started, at 90 kHz, so that a seek finds that
    /// grid.
    pub age: Option<u64>,
}

impl Conversion {
    pub fn degrees(&self) -> Option<f64> {
        self.millidegrees.map(|angle| f64::from(angle) / 1000.0)
    }
}
