// SPDX-License-Identifier: MPL-2.0

//! What a window comes to.

use shutter_types::Domain;

use super::{FramePair, Term, Time};

#[derive(Debug, Clone, PartialEq)]
pub enum Content<P> {
    /// One picture, as it is.
    Picture(P),
    /// The weighted mean of these, in output order, and of what was folded if `folded`.
    Mean { terms: Vec<Term<P>>, folded: bool },
    /// The light of these, in output order, and of what was folded if `folded`.
    Interpolated { pairs: Vec<FramePair<P>>, folded: bool },
    /// The output before, again.
    Previous,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Output<P> {
    pub window: u64,
    pub time: Time,
    pub period: Time,
    pub content: Content<P>,
    pub domain: Domain,
    /// The exposure reached.
    pub exposure: Time,
    /// Whether that is just a frame's own, and an estimate.
    pub is_estimated: bool,
    pub frames: u32,
    /// Whether the exposure rule ran out of time before it had its light.
    pub cut_short: bool,
    /// What kept frames of the window out of it.
    pub truncated_by: Option<Break>,
    /// The slot of a frame that is shown for more than one period.
    pub slow_slot: Option<(Time, Time)>,
    /// Whether it shows the same slot as the output before.
    pub repeats: bool,
    pub discont: bool,
}

/// Why two frames in a row cannot be mixed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Break {
    SceneCut,
    /// Frames are missing between them, or one cannot be recovered from a pre-blended stream.
    MissingFrames,
    /// The first is a picture left standing.
    StillPicture,
}
