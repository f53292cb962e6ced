// SPDX-License-Identifier: MPL-2.0

use super::Ratio;

/// A picture of a scene that is slower than the stream.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Repeat {
    /// Whether it repeats the picture before, or is the one that may be repeated.
    pub repeats: bool,
    pub scene_rate: Option<Ratio>,
}
