// SPDX-License-Identifier: MPL-2.0

//! Changes of the `rate` property.

use shutter_planning::Rate;
use shutter_types::Ratio;

use super::Combiner;
use super::timecode::Timecodes;
use crate::bridge::units::{rate, time};
use crate::elements::action::Action;

impl Combiner {
    /// The rate at which frames of this stated rate are played.
    pub(super) fn played_rate(&self, stated: gst::Fraction) -> Option<Rate> {
        Some(rate(stated)?.times(self.speed.num, self.speed.den))
    }

    /// Has the next segment played at `speed`.
    pub(super) fn set_speed(&mut self, speed: Ratio) {
        let before = std::mem::replace(&mut self.speed, speed);
        if before != speed {
            self.log.speed(speed);
            self.timecodes = Timecodes::default();
            let rate = self.rates.and_then(|rates| self.played_rate(rates.input));
            self.planner.change_speed(rate, |length| length.respeed(before, speed));
        }
    }

    /// Plays at `speed` from a buffer on. The open windows and the grid go on as they are.
    pub(super) fn change_speed(&mut self, speed: Ratio, buffer: &gst::BufferRef) {
        if speed == self.speed {
            return;
        }
        let own = buffer.pts().filter(|_| !self.timeline.span.reverse);
        let at = own.map_or(self.last_time, |pts| self.timeline.planned(time(pts)));
        let at = self.planner.on_cadence(at);
        let timeline = self.timeline.at_speed(speed, at);
        if timeline.segment != self.timeline.segment {
            self.notices.push_back(Action::Segment(timeline.segment.clone()));
        }
        self.set_speed(speed);
        self.planner.go_on_from(at, timeline.span.clone());
        self.timeline = timeline;
    }
}
