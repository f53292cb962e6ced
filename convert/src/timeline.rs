// SPDX-License-Identifier: MPL-2.0

//! How times in the input become times in the output.
//!
//! The whole clip has one output time, and one grid of frames in it. A part is a stretch of that,
//! from one frame's time to another's, so parts join whatever their edges were asked to be.

use anyhow::{Result, ensure};
use shutter_containers::time::{NEVER, SECOND, Time, from_seconds, seconds};

use crate::cli::Args;
use crate::clip::Clip;
use crate::report;

/// The time of a frame, counted from 0 at a constant rate.
pub fn frame_time(index: i64, rate: gst::Fraction) -> Time {
    let (frames, ticks) = (i128::from(rate.numer()), i128::from(rate.denom()) * i128::from(SECOND));
    (i128::from(index) * ticks + frames / 2).div_euclid(frames).min(NEVER.into()) as Time
}

pub fn per_second(rate: gst::Fraction) -> f64 {
    f64::from(rate.numer()) / f64::from(rate.denom())
}

#[derive(Debug, Clone, Copy)]
pub struct Timeline {
    pub rate: gst::Fraction,
    pub speed: f64,
    /// The time in the input at which the whole output starts.
    origin: Time,
    /// The time of the first frame in the whole output.
    grid_start: Time,
    /// The part, in the whole output's time.
    pub start: Time,
    pub end: Time,
}

impl Timeline {
    pub fn new(clip: &Clip, rate: gst::Fraction, args: &Args) -> Result<Self> {
        let mut timeline = Self {
            rate,
            speed: args.speed,
            origin: clip.start,
            grid_start: 0,
            start: 0,
            end: NEVER,
        };
        timeline.grid_start = timeline.whole(clip.video.start);
        let start = args.start.unwrap_or(0);
        ensure!(args.end.is_none_or(|end| end > start), "--end must be later than --start");
        let length = clip.video.end - clip.start;
        ensure!(
            start < length,
            "--start is not before the video's end, at {}",
            report::time(length)
        );
        timeline.start = timeline.edge(start);
        timeline.end = args.end.map_or(NEVER, |end| timeline.edge(end));
        let frames = timeline.frames(clip);
        ensure!(!frames.is_empty(), "no frame of the output lies between --start and --end");
        Ok(timeline)
    }

    /// A part's edge, for a time that counts from the input's start.
    fn edge(&self, time: Time) -> Time {
        let whole = self.whole(self.origin + time);
        if whole <= self.grid_start { whole } else { self.frame_time(self.next_frame(whole)) }
    }

    /// The first frame that is not before a time. Rounding in timestamps and typing is let pass.
    fn next_frame(&self, whole: Time) -> i64 {
        let frames = seconds(whole - self.grid_start) * per_second(self.rate);
        (frames - 0.02).ceil().max(0.0) as i64
    }

    pub fn first_frame(&self) -> i64 {
        self.next_frame(self.start)
    }

    /// The numbers of the part's frames.
    pub fn frames(&self, clip: &Clip) -> std::ops::Range<i64> {
        let whole_count = self.next_frame(self.whole(clip.video.end)).max(1);
        self.first_frame()..self.next_frame(self.end).min(whole_count)
    }

    /// In the whole output.
    pub fn frame_time(&self, index: i64) -> Time {
        self.grid_start + frame_time(index, self.rate)
    }

    /// The time in the whole output for one in the input.
    pub fn whole(&self, input: Time) -> Time {
        if self.speed == 1.0 {
            return input - self.origin;
        }
        from_seconds(seconds(input - self.origin) / self.speed)
    }

    /// The reverse of [`Self::whole`].
    pub fn input(&self, whole: Time) -> Time {
        self.origin + from_seconds(seconds(whole) * self.speed)
    }
}
