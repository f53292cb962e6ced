// SPDX-License-Identifier: MPL-2.0

//! Exposures that a camera recorded beside its pictures.

use super::time::Time;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Entry {
    /// In the clip's time.
    pub start: Time,
    pub seconds: f64,
}

#[derive(Debug, Clone, Default)]
pub struct Schedule {
    /// In order of time.
    pub entries: Vec<Entry>,
    /// Where the last entry ends.
    pub end: Time,
    /// The first thing that could not be read.
    pub damage: Option<String>,
}

impl Schedule {
    /// Whether a camera could have exposed a video frame for so long.
    pub fn is_plausible(seconds: f64) -> bool {
        (1e-6..=60.0).contains(&seconds)
    }

    /// Adds an entry that lasts until `end`.
    pub fn add(&mut self, entry: Entry, end: Time) {
        self.entries.push(entry);
        self.end = self.end.max(end);
    }

    /// Adds a later schedule, whose times count from `offset`.
    pub fn append(&mut self, later: Self, offset: Time) {
        // A camera's records can run on after its last picture.
        if let Some(first) = later.entries.first() {
            self.entries.retain(|entry| entry.start < first.start + offset);
        }
        for entry in later.entries {
            self.add(Entry { start: entry.start + offset, ..entry }, later.end + offset);
        }
        self.damage = self.damage.take().or(later.damage);
    }

    pub fn note_damage(&mut self, what: impl FnOnce() -> String) {
        self.damage.get_or_insert_with(what);
    }

    /// The exposure in force at a time. The first and the last entry hold beyond the ends.
    pub fn at(&self, time: Time) -> Option<f64> {
        let begun = self.entries.partition_point(|entry| entry.start <= time);
        self.entries.get(begun.saturating_sub(1)).map(|entry| entry.seconds)
    }
}
