// SPDX-License-Identifier: MPL-2.0

//! Optical flow as plain data: what an estimator gives, and all that the later stages know of it.

use std::sync::OnceLock;

use crate::grid::Grid;
use crate::tuning::FAINT_CONTRAST;
use crate::vector::Vector;

/// The motion of the patch around one point of a frame. Levels are in codes of 8 bits.
#[derive(Debug, Clone, Copy, Default)]
pub struct Node {
    /// To the other frame.
    pub vector: Vector,
    /// The root mean square of the patch's differences from where it goes, and from its own mean.
    pub error: f32,
    pub contrast: f32,
    /// Its mean luma, Cb and Cr.
    pub tone: [f32; 3],
    /// How much brighter it is in the other frame.
    pub brightening: f32,
}

impl Node {
    /// Its error as a part of its contrast. Unrelated patches have about 1.
    #[inline(always)]
    pub fn mismatch(&self) -> f32 {
        self.error / (self.contrast + FAINT_CONTRAST)
    }

    #[inline(always)]
    pub fn tone_distance(&self, other: &Self) -> f32 {
        let [a, b] = [self.tone, other.tone];
        (a[0] - b[0]).abs() + (a[1] - b[1]).abs() + (a[2] - b[2]).abs()
    }
}

pub type Field = Grid<Node>;

/// The motion between two frames, in pixels of the first level of their pyramids.
#[derive(Debug)]
pub struct Flow {
    /// Forward from the earlier frame, and backward from the later.
    pub(crate) fields: [Field; 2],
    /// Kept here by the second stage, which wants each for three pairs.
    pub(crate) confidences: [OnceLock<Grid<Option<f32>>>; 2],
}

impl Flow {
    pub(crate) fn new(fields: [Field; 2]) -> Self {
        Self { fields, confidences: Default::default() }
    }
}
