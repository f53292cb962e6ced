// SPDX-License-Identifier: MPL-2.0

//! Finds repeats that the stream does not mark, and makes one slot of each picture, at its true time.

mod hold;
mod retime;

use std::collections::VecDeque;
use std::ops::Range;

use super::slot::Slot;
use super::{PictureHandle, Time};
pub use hold::LONGEST_HOLD;
use hold::{Hold, MAX_HOLD_FRAMES, is_one_picture};

/// A picture waits for at most this many more to start.
const PICTURES_AHEAD: usize = 7;
/// The longest that a frame waits while repeats are detected.
pub const REPEAT_LOOK_AHEAD: Time = Time::from_nanos(300_000_000);
/// The most frames that wait while repeats are detected.
pub const MAX_WAITING: usize = PICTURES_AHEAD * MAX_HOLD_FRAMES;
/// No picture's true time depends on pictures that are older than this.
pub const REPEAT_MEMORY: Time = Time::from_nanos(2_200_000_000);
/// Nor on more of them: two rounds of the longest cadence, and a few.
const PICTURES_BEHIND: usize = 56;

#[derive(Debug)]
pub struct RepeatFinder<P> {
    /// The last is still open.
    holds: Vec<Hold>,
    /// The slots of the newest holds, which have yet to be given.
    waiting: VecDeque<Vec<Slot<P>>>,
    /// Where the first of those starts, if it has been moved.
    moved_start: Option<Time>,
    /// The last slot, while the picture stands still and so nothing waits.
    standing: Option<Slot<P>>,
    ready: VecDeque<Slot<P>>,
    /// Where the output grid starts, which is where a steady cadence is likeliest to.
    pub origin: Option<Time>,
    /// The repeats found since this was last taken.
    pub found: u64,
}

impl<P> Default for RepeatFinder<P> {
    fn default() -> Self {
        Self {
            holds: Vec::new(),
            waiting: VecDeque::new(),
            moved_start: None,
            standing: None,
            ready: VecDeque::new(),
            origin: None,
            found: 0,
        }
    }
}

impl<P: PictureHandle> RepeatFinder<P> {
    /// Where the newest slot that waits ends.
    pub fn reached(&self) -> Option<Time> {
        Some(self.waiting.back()?.last()?.end())
    }

    pub fn waiting_frames(&self) -> usize {
        self.waiting.iter().map(Vec::len).sum()
    }

    pub fn next_slot(&mut self) -> Option<Slot<P>> {
        self.ready.pop_front()
    }

    /// Lets a slot through as it is, after all that waits.
    pub fn pass(&mut self, slot: Slot<P>) {
        self.finish();
        self.ready.push_back(slot);
    }

    /// Gives all that waits, by what is known now.
    pub fn finish(&mut self) {
        while !self.waiting.is_empty() {
            self.give_oldest();
        }
        self.holds.clear();
        self.standing = None;
    }

    pub fn push(&mut self, slot: Slot<P>) {
        // Pre-blended pictures need each other, and a stream that marks repeats knows best.
        if slot.frame.preblend.is_some() || slot.frame.repeat.is_some() {
            return self.pass(slot);
        }
        let last = self.waiting.back().and_then(|slots| slots.last()).or(self.standing.as_ref());
        let last = last.filter(|last| last.touches(&slot));
        let change = last.and_then(|last| last.frame.picture.change_to(&slot.frame.picture));
        if change.is_none() {
            self.finish();
        }
        let end = slot.end();
        let entry = self.holds.last().and_then(|hold| hold.entry);
        match (change.filter(|change| change.is_noise(entry)), self.waiting.back_mut()) {
            (Some(_), None) => {
                self.standing = Some(slot.clone());
                return self.ready.push_back(slot);
            }
            (Some(noise), Some(slots)) => {
                self.holds.last_mut().into_iter().for_each(|hold| hold.extend(end, noise));
                slots.push(slot);
            }
            (None, _) => {
                self.standing = None;
                self.holds.push(Hold::new(slot.start..end, change));
                self.waiting.push_back(vec![slot]);
            }
        }
        if self.holds.last().is_some_and(Hold::is_too_long) {
            let last = self.waiting.back().and_then(|slots| slots.last()).cloned();
            self.finish();
            self.standing = last;
        }
        while self.waiting.len() > PICTURES_AHEAD
            || self.waiting.front().is_some_and(|slots| end - slots[0].start > REPEAT_LOOK_AHEAD)
        {
            self.give_oldest();
        }
    }

    fn give_oldest(&mut self) {
        let at = self.holds.len() - self.waiting.len();
        let Some(mut slots) = self.waiting.pop_front() else { return };
        let start = self.moved_start.take();
        if is_one_picture(&self.holds, at) {
            self.found += slots.len() as u64 - 1;
            slots.truncate(1);
            slots[0].length = self.holds[at].length;
        }
        if let Some(start) = start {
            slots[0].length = slots[0].end() - start;
            slots[0].start = start;
        }
        self.moved_start = self.true_start(at + 1, slots[0].start);
        if let Some(end) = self.moved_start {
            slots[0].length = end - slots[0].start;
        }
        self.ready.extend(slots);
        let since = self.holds[at].start - REPEAT_MEMORY;
        let old = self.holds.partition_point(|hold| hold.start < since);
        self.holds.drain(..old.max(at.saturating_sub(PICTURES_BEHIND)));
    }

    /// Of the first hold that waits, which has to come `after` a time. `None` if it is not moved.
    fn true_start(&self, at: usize, after: Time) -> Option<Time> {
        let frame = self.waiting.front().filter(|_| is_one_picture(&self.holds, at))?.first()?;
        let run = Some(self.run_around(at - 1)).filter(|run| run.contains(&(at - 1)))?;
        // The first hold of a stream may be the rest of a longer one.
        let first = run.start + usize::from(self.holds[run.start].entry.is_none());
        let origin = self.origin.unwrap_or(self.holds[0].start);
        let start = retime::true_start(&self.holds[first..=run.end], at - first, origin)?;
        let least = frame.length / 32;
        Some(start.min(frame.end() - least)).filter(|&start| start >= after + least)
    }

    /// The closed holds in a row about one, each of which is one picture.
    fn run_around(&self, at: usize) -> Range<usize> {
        let is_other = |&index: &usize| !is_one_picture(&self.holds, index);
        let open = self.holds.len() - 1;
        let start = (0..=at).rev().find(is_other).map_or(0, |other| other + 1);
        start..(at..open).find(is_other).unwrap_or(open)
    }
}
