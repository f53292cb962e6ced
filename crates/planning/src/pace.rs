// SPDX-License-Identifier: MPL-2.0

//! How long a source's frames usually last, whatever jitter and pauses do to single ones.

use std::collections::VecDeque;

use super::Time;

/// The slots that are remembered.
const RECENT: usize = 15;

#[derive(Debug, Clone, Default)]
pub struct Pace {
    lengths: VecDeque<Time>,
}

impl Pace {
    /// The median of the recent lengths.
    pub fn typical(&self) -> Time {
        let mut lengths: Vec<_> = self.lengths.iter().copied().collect();
        lengths.sort();
        lengths.get(lengths.len().saturating_sub(1) / 2).copied().unwrap_or_default()
    }

    /// Notes a slot's length, and gives the one to plan its windows on: that of the steady source
    /// that it is a jittered frame of, if it is. `stated` is the caps' period, `output` that of the
    /// outputs.
    pub fn follow(&mut self, length: Time, stated: Option<Time>, output: Option<Time>) -> Time {
        if self.lengths.len() == RECENT {
            self.lengths.pop_front();
        }
        self.lengths.push_back(length);
        let is_even =
            self.lengths.iter().all(|other| other.distance(length) <= Time::MILLISECOND / 100);
        if is_even {
            return length;
        }
        let mean = self.lengths.iter().fold(Time::ZERO, |sum, &length| sum + length)
            / self.lengths.len() as i128;
        let is_about = |steady: &Time| {
            let is_near = |other: Time| other.distance(*steady) < *steady / 3;
            (is_near(mean) || is_near(self.typical())) && length < *steady * 2
        };
        let part_of_output = output.map(|period| period / period.count(mean).max(1));
        stated.or(part_of_output).filter(is_about).unwrap_or(length)
    }
}
