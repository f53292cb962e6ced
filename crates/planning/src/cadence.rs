// SPDX-License-Identifier: MPL-2.0

//! Takes the rounding out of timestamps and durations.

use super::time::Grid;
use super::{Rate, Time};

/// The beat that the caps' rate gives, counted from the first frame or the last miss.
#[derive(Debug, Clone, Copy, Default)]
pub struct Cadence {
    rate: Option<Rate>,
    first: Option<Time>,
    origin: Option<Time>,
    after_seek: bool,
}

impl Cadence {
    pub fn set_rate(&mut self, rate: Option<Rate>) {
        if rate != self.rate {
            *self = Self { rate, ..Self::default() };
        }
    }

    pub fn seek(&mut self) {
        self.after_seek = true;
    }

    pub fn rate(&self) -> Option<Rate> {
        self.rate
    }

    pub fn period(&self) -> Option<Time> {
        self.rate.map(Rate::period)
    }

    /// The beat, if no frame has missed it.
    pub fn steady(&self) -> Option<Grid> {
        let origin = self.first.filter(|_| self.origin == self.first)?;
        Some(Grid { origin, rate: self.rate? })
    }

    fn tolerance(rate: Rate) -> Time {
        Time::MILLISECOND.min(rate.period() / 2)
    }

    fn snap(&self, origin: Option<Time>, time: Time) -> Option<Time> {
        let grid = Grid { origin: origin?, rate: self.rate? };
        let beat = grid.at(grid.floor(time + grid.rate.period() / 2));
        (beat.distance(time) <= Self::tolerance(grid.rate)).then_some(beat)
    }

    /// Where a frame with this timestamp starts.
    pub fn start(&mut self, time: Time) -> Time {
        if std::mem::take(&mut self.after_seek) && self.snap(self.first, time).is_some() {
            self.origin = self.first;
        }
        self.snap(self.origin, time).unwrap_or_else(|| {
            self.first.get_or_insert(time);
            *self.origin.insert(time)
        })
    }

    /// Where a frame started before a decoder cut it at the segment's start, given its end.
    pub fn unclipped(&self, end: Time) -> Option<Time> {
        let end = self.snap(self.first, end).or(self.snap(self.origin, end))?;
        Some(end - self.period()?)
    }

    /// How long a frame with this duration lasts, if that can be said yet.
    pub fn length(&self, duration: Option<Time>) -> Option<Time> {
        let Some((duration, rate)) = duration.zip(self.rate) else {
            return duration.or(self.period());
        };
        let periods = duration.whole(rate.period(), Self::tolerance(rate));
        Some(periods.filter(|&count| count > 0).map_or(duration, |count| rate.periods(count)))
    }
}
