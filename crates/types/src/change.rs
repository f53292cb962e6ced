// SPDX-License-Identifier: MPL-2.0

//! How a frame differs from the one before, and whether coding one picture twice would explain it.
//!
//! The limits lie just above what x264 leaves between repeats at a rate factor of 28.

/// No coding changes one sample by this much, but a hairline or a digit does.
const SHARP: u8 = 110;
/// An excess up to the first is noise anywhere. Up to the second it is noise among pictures that
/// differ by far more: by this many times its peak.
const EXCESS: (f32, f32) = (3.0, 12.0);
const FAR_MORE: f32 = 2.5;

/// In codes of 8 bits.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Change {
    /// Of the means of large blocks, so that it grows with the length of a move.
    pub size: f32,
    /// The mean absolute difference of the small block that differs most.
    pub peak: f32,
    /// The most that a small block differs by, beyond what its detail and the rest of the frame
    /// lead one to expect. It is measured only up to [`Self::MAX_EXCESS`].
    pub excess: f32,
    /// Of any one sample.
    pub largest: u8,
}

impl Change {
    pub const MAX_EXCESS: f32 = EXCESS.1;

    /// `entry` is the change that brought the picture before, if that is known.
    pub fn is_noise(&self, entry: Option<Self>) -> bool {
        let is_dwarfed = entry.is_some_and(|entry| entry.peak > FAR_MORE * self.peak);
        self.largest < SHARP && self.excess < if is_dwarfed { EXCESS.1 } else { EXCESS.0 }
    }
}
