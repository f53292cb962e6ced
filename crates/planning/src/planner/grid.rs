// SPDX-License-Identifier: MPL-2.0

//! Where the grid lies, and laying windows on it.

use super::super::slot::Slot;
use super::super::window::Window;
use super::super::{Fill, PictureHandle, Shutter, Time};
use super::{Planner, ShutterAt, Span};

/// The furthest that a new segment or stream can step back, and still go on from the last.
const MAX_STEP_BACK: Time = Time::from_nanos(100_000_000);

impl<P: PictureHandle> Planner<P> {
    /// Makes sure that there is an origin, given the next slot.
    pub(super) fn place_grid(&mut self, slot: &Slot<P>) {
        let home = *self
            .anchor
            .origin
            .get_or_insert_with(|| grid_origin(slot, self.anchor.restart.take()));
        let goes_on = |step: Time| Time::ZERO - MAX_STEP_BACK <= step && step <= Time::SECOND;
        if let Some(before) = self
            .playback
            .cursor
            .handover
            .take()
            .filter(|before| goes_on(slot.start - before.reached))
        {
            let next = before.next_output;
            // Rounding in the segments must not move a grid that is already there.
            let is_there = self.grid().is_some_and(|grid| {
                grid.at(grid.ceil(next - Time::MILLISECOND / 100)).distance(next)
                    <= Time::MILLISECOND / 100
            });
            if !is_there {
                self.anchor.seeks_origin = Some(home);
                self.anchor.origin = Some(next);
            }
            self.playback.cursor.frontier = Some(next - Time::MILLISECOND / 100);
            self.playback.not_before = Some(next);
            self.playback.reached = Some(before.reached);
        }
        if let Some(frontier) =
            self.playback.cursor.frontier.filter(|_| self.playback.cursor.starts_on_frame)
        {
            let edge =
                if slot.start + Time::ROUNDING >= frontier { slot.start } else { slot.end() };
            if edge + Time::ROUNDING >= frontier {
                self.playback.cursor.starts_on_frame = false;
                // A frame that stands for long is no reason to show nothing until it ends.
                let is_near = self.rate.is_some_and(|rate| edge - frontier < rate.period());
                if is_near {
                    self.anchor.origin = Some(edge);
                    self.playback.cursor.frontier = Some(edge);
                }
            }
        }
    }

    pub(super) fn lay_windows(&mut self, slot: &Slot<P>, shutter_at: &mut impl ShutterAt<P>) {
        let Span { output: wanted, reverse, .. } = self.span.clone();
        let Some(grid) = self.grid() else {
            self.playback.cursor.frontier = Some(if reverse { slot.start } else { slot.end() });
            let first = self.playback.not_before.map_or(wanted.start, |end| end.max(wanted.start));
            if slot.end() > first + Time::ROUNDING && slot.start + Time::ROUNDING < wanted.end {
                let start = slot.start.max(first);
                let shutter = shutter_at(start, &slot.frame.picture);
                self.lay((start, slot.end() - start), shutter, slot);
            }
            return;
        };
        let period = grid.rate.period();
        let indices = grid.ceil(wanted.start)..grid.ceil(wanted.end);
        if !reverse {
            let first =
                grid.ceil(self.playback.cursor.frontier.unwrap_or(slot.start)).max(indices.start);
            let end = grid.ceil(slot.end()).min(indices.end);
            for time in (first..end).map(|index| grid.at(index)) {
                self.lay((time, period), shutter_at(time, &slot.frame.picture), slot);
            }
            self.playback.cursor.frontier = Some(grid.at(first.max(end)));
            return;
        }
        // Backwards, a window is laid as soon as a slot may touch its far end.
        let mut next =
            grid.ceil(self.playback.cursor.frontier.unwrap_or(slot.end())).min(indices.end);
        while indices.contains(&(next - 1)) {
            let time = grid.at(next - 1);
            let shutter = slot.apply_estimate(shutter_at(time, &slot.frame.picture));
            let opening = shutter.opening(period, slot.usual_length, slot.interval());
            if time + opening.lag() <= slot.start + Time::ROUNDING {
                break;
            }
            self.lay((time, period), shutter, slot);
            next -= 1;
        }
        self.playback.cursor.frontier = Some(grid.at(next));
    }

    fn lay(&mut self, times: (Time, Time), shutter: Shutter, slot: &Slot<P>) {
        self.windows_laid += 1;
        self.interpolates = shutter.fill == Fill::Motion;
        let slots = (self.playback.earlier.as_ref(), slot);
        let window = Window::new(self.windows_laid, times, shutter, slots, self.span.reverse);
        // A pause in the source is no reason to delay everything for good.
        let usual = self.source.pace.typical().min(slot.length);
        let period = if self.rate.is_some() { window.head.period } else { usual };
        let least = if self.whole_periods { period } else { Time::ZERO };
        let wait = if self.source.slotter.is_waiting() { usual } else { Time::ZERO };
        self.lag = window.lag_at(period, usual).max(least) + wait + self.look_ahead();
        self.windows.push_back(window);
    }
}

/// The start of the slot at about `start`, or of this one. In a pre-blended stream, the first
/// time from there on where outputs line up with the pictures: a pair's base picture, or a group's
/// first.
fn grid_origin<P>(slot: &Slot<P>, start: Option<Time>) -> Time {
    let age = start.map_or(Time::ZERO, |start| slot.start - start).max(Time::ZERO);
    let back = age.whole(slot.length, Time::MILLISECOND);
    let ahead = slot.frame.preblend.map_or(0, |preblend| {
        let first = if preblend.is_pair() { 2 } else { 1 };
        (first + back.unwrap_or(0) - i128::from(preblend.place))
            .rem_euclid(preblend.group_size.into())
    });
    slot.start + slot.length * ahead - back.map_or(age, |slots| slot.length * slots)
}
