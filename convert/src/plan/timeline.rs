// SPDX-License-Identifier: MPL-2.0

//! How times in the input become times in the output.
//!
//! The whole clip has one output time, and one grid of frames in it. A part is a stretch of that,
//! from one frame's time to another's, so parts join whatever their edges were asked to be.

use anyhow::{Result, ensure};
use shutter_containers::time::{NEVER, Time, from_seconds, seconds};

use crate::cli::{Rate, Settings};
use crate::media::{ROUNDING, as_number, frame_time};
use crate::probe::Clip;
use crate::report;

#[derive(Debug, Clone, Copy)]
pub struct Timeline {
    pub rate: gst::Fraction,
    pub speed: f64,
    /// The time in the input at which the whole output starts.
    origin: Time,
    /// The time of the first frame in the whole output.
    grid_start: Time,
    /// What `--start` asks for.
    asked: Time,
    /// The part, in the whole output's time.
    pub start: Time,
    pub end: Time,
}

impl Timeline {
    pub fn new(clip: &Clip, settings: &Settings) -> Result<Self> {
        let rate = match settings.fps {
            Rate::Fixed(rate) => rate,
            Rate::Source => clip.video.rate,
            Rate::Half => clip.video.rate / 2,
        };
        let (speed, asked) = (settings.speed, settings.start.unwrap_or(0));
        ensure!(settings.end.is_none_or(|end| end > asked), "--end must be later than --start");
        let mut timeline =
            Self { rate, speed, origin: clip.start, grid_start: 0, asked, start: 0, end: NEVER };
        timeline.grid_start = timeline.whole(clip.video.start);
        timeline.start = timeline.edge_at(clip.start + asked);
        timeline.end = settings.end.map_or(NEVER, |end| timeline.edge_at(clip.start + end));
        timeline.check(clip.video.decoding.end)?;
        Ok(timeline)
    }

    /// Fails if the part has no frame of a video that ends at this time of the input.
    pub fn check(&self, video_end: Time) -> Result<()> {
        let length = video_end - self.origin;
        let end = report::time(length);
        ensure!(self.asked < length, "--start is not before the video's end, at {end}");
        let has_frames = self.first_frame() < self.end_frame(video_end);
        ensure!(has_frames, "no frame of the output lies between --start and --end");
        Ok(())
    }

    /// Where in the whole output a part would start, at a time of the input.
    pub fn edge_at(&self, input: Time) -> Time {
        let whole = self.whole(input);
        if whole <= self.grid_start { whole } else { self.frame_time(self.next_frame(whole)) }
    }

    /// The first frame that is not before a time. Rounding in timestamps and typing is let pass.
    fn next_frame(&self, whole: Time) -> i64 {
        let frames = seconds(whole - self.grid_start) * as_number(self.rate);
        (frames - 0.02).ceil().max(0.0) as i64
    }

    pub fn first_frame(&self) -> i64 {
        self.next_frame(self.start)
    }

    /// The number after the part's last frame, if the video ends at this time of the input.
    pub fn end_frame(&self, video_end: Time) -> i64 {
        self.next_frame(self.end).min(self.next_frame(self.whole(video_end)).max(1))
    }

    /// When the frame starts that is shown at a time. Both count from the input's start.
    pub fn shown_since(&self, time: Time) -> Time {
        let whole = self.whole(self.origin + time);
        let next = self.next_frame(whole);
        let number =
            if self.frame_time(next) > whole + ROUNDING { (next - 1).max(0) } else { next };
        self.input(self.frame_time(number)) - self.origin
    }

    /// The part that is this one's first frame.
    pub fn one_frame(mut self) -> Self {
        let number = self.first_frame();
        (self.start, self.end) = (self.frame_time(number), self.frame_time(number + 1));
        self
    }

    /// In the whole output.
    pub fn frame_time(&self, index: i64) -> Time {
        self.grid_start + frame_time(index, self.rate)
    }

    /// The time in the whole output for one in the input.
    pub fn whole(&self, input: Time) -> Time {
        match input {
            NEVER.. => NEVER,
            _ if self.speed == 1.0 => input - self.origin,
            _ => from_seconds(seconds(input - self.origin) / self.speed),
        }
    }

    /// The reverse of [`Self::whole`].
    pub fn input(&self, whole: Time) -> Time {
        match whole {
            NEVER.. => NEVER,
            _ => self.origin + from_seconds(seconds(whole) * self.speed),
        }
    }
}
