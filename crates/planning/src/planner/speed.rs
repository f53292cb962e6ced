// SPDX-License-Identifier: MPL-2.0

//! A stream that is played at another speed from some frame on.

use super::super::cadence::Cadence;
use super::super::pace::Pace;
use super::super::{PictureHandle, Rate, Time};
use super::{Planner, Span};

impl<P: PictureHandle> Planner<P> {
    /// Where a frame with this timestamp would start.
    pub fn on_cadence(&self, time: Time) -> Time {
        let mut cadence = self.source.slotter.cadence;
        cadence.start(time)
    }

    /// Frames now come at `rate`, and `stretch` gives a length at the old speed as it is now. The grid
    /// stays until the next seek.
    pub fn change_speed(&mut self, rate: Option<Rate>, stretch: impl Fn(Time) -> Time) {
        self.set_input_rate(rate);
        self.source.pace = Pace::default();
        self.longest_slot = stretch(self.longest_slot).min(Time::SECOND);
        self.anchor.seeks_origin = self.anchor.seeks_origin.or(self.anchor.origin).map(stretch);
        self.anchor.has_changed_speed = true;
    }

    /// The new speed starts with a frame at `time`, and has moved the far end of the span.
    pub fn go_on_from(&mut self, time: Time, span: Span) {
        self.source.slotter.cadence.start(time);
        self.span = span;
    }

    /// After a seek, times are as if the stream had always had its present speed.
    pub(super) fn forget_change_of_speed(&mut self) {
        if std::mem::take(&mut self.anchor.has_changed_speed) {
            let mut cadence = Cadence::default();
            cadence.set_rate(self.source.slotter.cadence.rate());
            self.anchor.origin.inspect(|&origin| _ = cadence.start(origin));
            self.source.slotter.cadence = cadence;
        }
    }
}
