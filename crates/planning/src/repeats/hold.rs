// SPDX-License-Identifier: MPL-2.0

//! Frames in a row that look alike, and whether they are one picture or a scene at rest.

use std::ops::Range;

use shutter_types::Change;

use crate::Time;

/// What is held for longer, or for more frames, stands still. Animation on threes is just within it.
pub const LONGEST_HOLD: Time = Time::from_nanos(135_000_000);
pub const MAX_HOLD_FRAMES: usize = 16;
/// The holds to each side that say what length is usual.
const NEIGHBOURS: usize = 3;
/// Repeats differ by at most this part of what pictures do. Else it is motion, that is just slow.
const REPEAT_CHANGE: f32 = 0.5;

#[derive(Debug, Clone, Copy)]
pub struct Hold {
    pub start: Time,
    pub length: Time,
    pub frames: usize,
    /// From the frame before it, if there is one.
    pub entry: Option<Change>,
    /// The largest [`Change::peak`] between its own frames.
    noise: f32,
}

impl Hold {
    pub fn new(times: Range<Time>, entry: Option<Change>) -> Self {
        Self { start: times.start, length: times.end - times.start, frames: 1, entry, noise: 0.0 }
    }

    pub fn extend(&mut self, end: Time, change: Change) {
        self.length = end - self.start;
        self.frames += 1;
        self.noise = self.noise.max(change.peak);
    }

    pub fn frame_length(&self) -> Time {
        self.length / self.frames as i128
    }

    pub fn is_too_long(&self) -> bool {
        self.length > LONGEST_HOLD || self.frames > MAX_HOLD_FRAMES
    }
}

/// Whether one of some holds in a row is a picture and its repeats, if any.
pub fn is_one_picture(holds: &[Hold], at: usize) -> bool {
    let hold = &holds[at];
    if hold.is_too_long() || hold.frames == 1 {
        return !hold.is_too_long();
    }
    let exit = holds.get(at + 1).and_then(|next| next.entry);
    let stands_out =
        hold.entry.iter().chain(&exit).all(|change| hold.noise < REPEAT_CHANGE * change.peak);
    // The last hold may go on, and the first of a stream may have begun before it.
    let around = at.saturating_sub(NEIGHBOURS)..(at + NEIGHBOURS + 1).min(holds.len() - 1);
    let mut others: Vec<_> = around
        .filter(|&other| other != at && holds[other].entry.is_some())
        .map(|other| holds[other].frames)
        .collect();
    others.sort_unstable();
    let is_usual = others.len() >= 2 && 2 * hold.frames <= 3 * others[(others.len() - 1) / 2] + 2;
    stands_out && is_usual
}
