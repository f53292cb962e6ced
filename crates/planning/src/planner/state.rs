// SPDX-License-Identifier: MPL-2.0

//! What a planner remembers, grouped by what makes it forget.

use super::super::Time;
use super::super::pace::Pace;
use super::super::repeats::RepeatFinder;
use super::super::slot::{Slot, Slotter};
use super::super::source_angle::AngleTracker;

/// What is known of the input. It lasts until another stream starts.
#[derive(Debug)]
pub struct Source<P> {
    pub slotter: Slotter<P>,
    pub pace: Pace,
    pub repeats: RepeatFinder<P>,
    pub angle: AngleTracker<P>,
}

impl<P> Default for Source<P> {
    fn default() -> Self {
        Self {
            slotter: Slotter::default(),
            pace: Pace::default(),
            repeats: RepeatFinder::default(),
            angle: AngleTracker::default(),
        }
    }
}

/// Where the output grid lies. It lasts through seeks.
#[derive(Debug, Clone, Copy, Default)]
pub struct Anchor {
    pub origin: Option<Time>,
    /// The origin that seeks go back to, while the grid is carried over from another segment.
    pub seeks_origin: Option<Time>,
    /// About where the grid starts, when it has no origin.
    pub restart: Option<Time>,
    /// Whether times have been counted on from a change of speed, since the last seek.
    pub has_changed_speed: bool,
}

impl Anchor {
    /// A grid that starts with the frame at about `start`, or else with the next one.
    pub fn near(start: Option<Time>) -> Self {
        Self { restart: start, ..Self::default() }
    }
}

/// How far the stream has been played. It lasts until a seek, or until time jumps back.
#[derive(Debug)]
pub struct Playback<P> {
    pub cursor: Cursor,
    pub history: History,
    /// How far slots have come.
    pub reached: Option<Time>,
    /// At a variable rate, where the outputs of the segment before have ended.
    pub not_before: Option<Time>,
    /// The last slot, while the span has had no window.
    pub unshown: Option<Slot<P>>,
    /// The last slot, while the next window may want it for the curve of its motion.
    pub earlier: Option<Slot<P>>,
}

impl<P> Default for Playback<P> {
    fn default() -> Self {
        Self {
            cursor: Cursor::default(),
            history: History::default(),
            reached: None,
            not_before: None,
            unshown: None,
            earlier: None,
        }
    }
}

impl<P> Playback<P> {
    /// After a gap, the next frame says where things stand.
    pub fn forget_position(&mut self) {
        self.cursor.frontier = None;
        self.reached = None;
    }
}

/// Where the next window goes. It lasts as long as both the grid and the playback.
#[derive(Debug, Clone, Copy, Default)]
pub struct Cursor {
    /// How far windows have been laid: the next one starts here (backwards: ends here).
    pub frontier: Option<Time>,
    /// How far the segment or stream before had come, until a slot shows whether this one goes on.
    pub handover: Option<Progress>,
    /// Whether the grid is new, and has yet to be moved onto a frame.
    pub starts_on_frame: bool,
}

/// What the next output needs to know of those before. It lasts until a gap.
#[derive(Debug, Clone, Copy, Default)]
pub struct History {
    /// `None` until there is an output to repeat.
    pub shown: Option<Shown>,
    /// Whether the next output follows another with no discontinuity.
    pub is_continuous: bool,
}

#[derive(Debug, Clone, Copy)]
pub struct Shown {
    pub empty: bool,
    pub slow_slot: Option<(Time, Time)>,
}

/// How far a stream has been played.
#[derive(Debug, Clone, Copy)]
pub struct Progress {
    /// Where the next output starts.
    pub next_output: Time,
    /// Where the last slot has ended.
    pub reached: Time,
}
