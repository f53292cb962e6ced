// SPDX-License-Identifier: MPL-2.0

//! Which input a range of outputs takes.

use shutter_types::Ratio;

use super::shutter::LOOK_AHEAD;
use super::time::Grid;
use super::{Fill, Shutter, Time};

/// What a planner has learnt of its stream, for widening seeks.
#[derive(Debug, Clone, Copy, Default)]
pub struct SeekMargins {
    pub(super) grid: Option<Grid>,
    /// Where slots start, if they have all kept to one beat.
    pub(super) cadence: Option<Grid>,
    pub(super) longest_slot: Time,
    /// How long a frame waits for later ones before any window gets it.
    pub(super) look_ahead: Time,
    /// Whether a frame can need the picture before it.
    pub(super) recovers: bool,
}

impl SeekMargins {
    /// The same, but not counting on the grid to be where it is now.
    pub fn unsteady(self) -> Self {
        Self { cadence: None, ..self }
    }

    /// For a stream that is played at another speed.
    pub fn respeed(self, from: Ratio, to: Ratio) -> Self {
        Self { longest_slot: self.longest_slot.respeed(from, to), ..self.unsteady() }
    }

    /// Where the input must start for the outputs from `start` on to be whole.
    pub fn input_start(&self, start: Time, shutter: &Shutter) -> Time {
        let before = i128::from(self.recovers) + i128::from(shutter.fill == Fill::Motion);
        let needed = match self.grid.zip(self.cadence) {
            Some((grid, slots)) => slots.at(slots.floor(grid.at(grid.ceil(start))) - before),
            None => start - self.longest_slot * (1 + before) - self.look_ahead,
        };
        if needed + Time::ROUNDING < start { needed } else { start }
    }

    /// Where the input must end for the outputs before `end` to be whole.
    pub fn input_end(&self, end: Time, period: Time, shutter: &Shutter) -> Time {
        let after =
            if shutter.fill == Fill::Motion { self.longest_slot * LOOK_AHEAD } else { Time::ZERO };
        let reach = shutter.longest(period) + after + self.look_ahead;
        let needed = match self.grid.zip(self.cadence) {
            Some((grid, slots)) => slots.at(slots.ceil(grid.at(grid.ceil(end) - 1) + reach)),
            None => end + reach + self.longest_slot,
        };
        if needed > end + Time::ROUNDING { needed } else { end }
    }
}
