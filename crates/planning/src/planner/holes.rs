// SPDX-License-Identifier: MPL-2.0

//! Times that have no frame, and frames that come alone.

use std::ops::Range;

use super::super::slot::{Frame, Slot};
use super::super::{Error, MAX_RAISE, PictureHandle, Rate, Time};
use super::state::History;
use super::{Planner, ShutterAt, Step};

impl<P: PictureHandle> Planner<P> {
    /// Notes that upstream has no frame for `gap`. It is just a hole if it fits in a period, or if
    /// the frames were `lost` and it is short enough to repeat the last output over.
    pub fn skip(
        &mut self,
        gap: Range<Time>,
        lost: bool,
        shutter_at: &mut impl ShutterAt<P>,
    ) -> Result<(), Error> {
        let end = if self.span.reverse { gap.start } else { gap.end };
        let longest = self.rate.map(|rate| {
            if lost {
                self.source.slotter.repeat_limit.unwrap_or(Time::SECOND)
            } else {
                rate.period()
            }
        });
        let is_short = |(reached, longest): (Time, Time)| reached.distance(end) < longest;
        let reached = self.source.repeats.reached().or(self.playback.reached);
        if reached.zip(longest).is_some_and(is_short) {
            return Ok(());
        }
        self.drain(shutter_at)?;
        let covered =
            self.playback.cursor.frontier.filter(|_| !self.span.reverse).unwrap_or(gap.start);
        if covered < gap.end || gap.is_empty() {
            self.steps.push_back(Step::Gap(gap.start.max(covered).min(gap.end)..gap.end));
            self.playback.forget_position();
        }
        Ok(())
    }

    /// A short hole is left to the windows in it. A longer one is a gap.
    pub(super) fn cross_hole(&mut self, slot: &Slot<P>) {
        let reverse = self.span.reverse;
        let (near, far) = if reverse { (slot.end(), slot.start) } else { (slot.start, slot.end()) };
        let Some(reached) = self.playback.reached.replace(far) else {
            return;
        };
        let hole = if reverse { reached - near } else { near - reached };
        let is_filled = match self.source.slotter.repeat_limit {
            None => hole <= Time::SECOND + Time::ROUNDING,
            Some(limit) => {
                let least = self.rate.map_or(slot.length, Rate::period);
                hole < least / 2 || hole + slot.length.min(least) <= limit + Time::ROUNDING
            }
        };
        if is_filled
            && self.rate.is_none_or(|rate| hole <= rate.periods(MAX_RAISE) + Time::ROUNDING)
        {
            return;
        }
        self.close_all();
        let from = self.playback.cursor.frontier.take().unwrap_or(reached);
        let to = self.grid().map_or(near, |grid| grid.at(grid.ceil(near)));
        let (from, to) = if reverse { (to, from) } else { (from, to) };
        let gap = from.max(self.span.output.start)..to.min(self.span.output.end);
        self.steps.extend((!gap.is_empty()).then_some(Step::Gap(gap)));
        self.playback.history = History::default();
    }

    /// Shows a frame for one period only, if it would stand for longer than repeats may.
    pub(super) fn shorten_standing(&self, slot: &mut Slot<P>) {
        if let Some((rate, limit)) = self.rate.zip(self.source.slotter.repeat_limit)
            && slot.length > limit
        {
            slot.length = slot.length.min(rate.period());
        }
    }

    /// Under `drop_only`, whether there is no telling that more frames will come for its window.
    pub(super) fn is_isolated(&self, frame: &Frame<P>) -> bool {
        if !self.drop_only || self.span.reverse || frame.preblend.is_some() {
            return false;
        }
        let Some((slot, rate)) = self.source.slotter.cadence.period().zip(self.rate) else {
            return true;
        };
        let hole = frame
            .start
            .zip(self.source.repeats.reached().or(self.playback.reached))
            .map_or(Time::ZERO, |(start, reached)| start - reached);
        slot + Time::ROUNDING >= rate.period()
            || hole >= rate.period()
            || frame.duration > Some(rate.period())
    }

    /// Shows an isolated frame in the period that it starts in, unless that has its output.
    pub(super) fn show_at_once(&mut self, slot: Slot<P>, shutter_at: &mut impl ShutterAt<P>) {
        self.place_grid(&slot);
        // The rest of an endless frame is a hole, and not something to lay windows over.
        let longest = self.rate.map_or(slot.length, |rate| rate.periods(MAX_RAISE));
        self.playback.reached = Some(slot.start + slot.length.min(longest));
        let (time, period) = match self.grid() {
            // A little early is on time.
            Some(grid) => {
                (grid.at(grid.floor(slot.start + grid.rate.period() / 8)), grid.rate.period())
            }
            None => (slot.start, slot.length),
        };
        let is_free = self.rate.is_none()
            || self
                .playback
                .cursor
                .frontier
                .is_none_or(|frontier| time + Time::ROUNDING >= frontier);
        if is_free && time + period > self.span.output.start && time < self.span.output.end {
            self.playback.cursor.frontier = Some(time + period);
            self.show_frame((time, period), &slot, shutter_at);
        }
    }
}
