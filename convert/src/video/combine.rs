// SPDX-License-Identifier: MPL-2.0

//! The input's frames through `shuttercombine`, to the frames of the part.

use std::iter::Peekable;
use std::ops::Range;
use std::sync::Arc;

use anyhow::Result;
use gst::prelude::*;
use shutter_containers::time::{NEVER, SECOND, Time, from_seconds, seconds};
use shutter_planning::REPEAT_MEMORY;
use shutter_types::Transfer;

use super::Settings;
use super::decode::ROUNDING;
use super::feed::Feed;
use super::needed::Windows;
use super::picture::Picture;
use super::skip::Skipping;
use super::tally::Tally;
use crate::cli::{Args, name_of};
use crate::clip::Clip;
use crate::exposure::{self, Exposure};
use crate::media::packet::{Packet, Packets};
use crate::media::source::Source;
use crate::media::stage::{Segment, Stage};
use crate::report;
use crate::timeline::{Timeline, frame_time, per_second};

/// The frames before a part that its first windows can depend on: a pre-blended group, and more.
const LEAD_IN: i64 = 16;
/// How much earlier the frames start that the times of repeated pictures can depend on. Each time
/// looks back, and a window is planned on the times of the last few pictures.
const REPEATS_LEAD_IN: Time = 2 * REPEAT_MEMORY.nanos() as Time + SECOND;

/// The longest angle that a hint can ask for.
const LONGEST_HINT: f64 = 3600.0;

/// The times of the input whose exposure matters to the part.
pub fn used_range(clip: &Clip, timeline: &Timeline, args: &Args) -> Range<Time> {
    let margin = SECOND + frame_time(3, clip.video.rate);
    let periods = (args.angle.unwrap_or(LONGEST_HINT) / 360.0).ceil() as i64;
    let last_window = timeline.end.saturating_add(frame_time(periods, timeline.rate));
    let end = if timeline.end == NEVER { NEVER } else { timeline.input(last_window) + margin };
    timeline.input(timeline.start) - margin..end
}

pub fn frames(
    clip: &Clip,
    picture: &Picture,
    exposure: Exposure,
    settings: &Settings,
) -> Result<(Packets, Tally)> {
    let Settings { args, timeline, .. } = *settings;
    let video = &clip.video;
    let from = timeline.input(timeline.start) - frame_time(LEAD_IN, video.rate) - ROUNDING;
    // The combiner looks at the frames before this, but makes no output of them.
    let skipped = (from - video.start).max(0);
    let from = if args.no_detect_repeats { from } else { from - REPEATS_LEAD_IN }.max(video.start);
    let is_estimated = exposure.is_estimated();
    let tally = Tally::default();
    let windows = Windows::of(clip, &exposure, settings);
    let skipping = windows.map(|windows| Skipping { windows, tally: tally.clone() });
    let feed = Feed::new(super::needed_from(clip, from, skipping), video, picture, exposure, from);
    let counter = tally.clone();
    let counted =
        feed.inspect(move |frame| frame.iter().for_each(|frame| counter.count_input(frame)));

    let description = format!(
        "videoconvert ! videoscale method=catrom ! {} ! shuttercombine name=combine qos=false fill={} \
         motion-quality={} framerate={} shutter-angle={} shape={} rate={} domain={} transfer={} \
         max-duplication-time={} detect-repeats={}",
        picture.format.to_caps()?,
        name_of(args.fill),
        name_of(args.motion_quality),
        timeline.rate,
        args.angle.unwrap_or(-1.0),
        name_of(args.shape),
        timeline.speed,
        if picture.has_known_light { "auto" } else { "signal" },
        settings.transfer.map_or("auto", Transfer::nick),
        i64::MAX,
        !args.no_detect_repeats,
    );
    let stage = Stage::with_segment(Box::new(counted), &description, Segment::from(skipped))?;
    let numbers = timeline.frames(clip);
    let part = Part {
        combiner: stage.running.element("combine")?,
        combined: stage.peekable(),
        next: numbers.start,
        numbers,
        last: None,
        offset: from_seconds(seconds(skipped) / timeline.speed) - skipped,
        is_estimated,
        timeline,
        length: (video.stream.pictures.untimed == 0).then_some(video.end - video.start),
        slack: frame_time(3, video.rate),
        source: clip.source.clone(),
        tally: tally.clone(),
    };
    Ok((Box::new(part), tally))
}

/// The part's frames, one for each number, in the part's time.
struct Part {
    combined: Peekable<Stage>,
    combiner: gst::Element,
    numbers: Range<i64>,
    next: i64,
    last: Option<Packet>,
    /// From the time of a combined frame to that on the grid.
    offset: Time,
    /// Whether the input's exposure is an estimate, which the output must not state as a fact.
    is_estimated: bool,
    timeline: Timeline,
    /// Of the input's video if its packets tell, and by how much the decoder may fall short of it.
    length: Option<Time>,
    slack: Time,
    source: Arc<Source>,
    tally: Tally,
}

impl Part {
    fn next_frame(&mut self) -> Result<Option<Packet>> {
        let (rate, offset, next) = (per_second(self.timeline.rate), self.offset, self.next);
        let number_of =
            |frame: &Packet| (seconds(frame.time.unwrap_or(0) + offset) * rate).round() as i64;
        let is_due = |frame: &Result<Packet>| !frame.as_ref().is_ok_and(|f| number_of(f) > next);
        while let Some(frame) = self.combined.next_if(is_due).transpose()? {
            self.last = Some(frame.clone());
            if number_of(&frame) == next {
                return Ok(Some(frame));
            }
        }
        if self.combined.peek().is_none() {
            let Some(length) = self.length else { return Ok(None) };
            let decoded = self.tally.input_end();
            if decoded + self.slack < length {
                let (decoded, length) = (report::time(decoded), report::time(length));
                self.source.cut_short(&format!(
                    "only {decoded} of its {length} of video can be decoded"
                ))?;
                return Ok(None);
            }
        }
        // The nearest picture stands in, without its captions.
        let coming = self.combined.peek().and_then(|frame| frame.as_ref().ok());
        Ok(self.last.as_ref().or(coming).cloned().map(|mut frame| {
            super::encode::take_captions(frame.buffer.make_mut());
            frame
        }))
    }
}

impl Iterator for Part {
    type Item = Result<Packet>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.next >= self.numbers.end {
            return None;
        }
        let mut frame = match self.next_frame().transpose()? {
            Ok(frame) => frame,
            failure => return Some(failure),
        };
        let period = seconds(frame_time(1, self.timeline.rate));
        let reached = exposure::stated(&frame.buffer);
        let speed = self.timeline.speed;
        let rate = self.timeline.rate;
        let in_input = |number| from_seconds(seconds(frame_time(number, rate)) * speed);
        let times = in_input(self.next)..in_input(self.next + 1);
        let has_more_blur = self.tally.count_blur(times, reached.unwrap_or(0.0) * speed);
        if self.is_estimated && !has_more_blur {
            exposure::withdraw(frame.buffer.make_mut());
        }
        let angle = reached.map(|exposure| 360.0 * exposure / period);
        self.tally.count_output(angle, self.combiner.property("stats"));
        let (start, end) =
            (self.timeline.frame_time(self.next), self.timeline.frame_time(self.next + 1));
        self.next += 1;
        report::progress(
            (self.next - self.numbers.start) as f64
                / (self.numbers.end - self.numbers.start) as f64,
        );
        Some(Ok(frame.at(start - self.timeline.start, end - start)))
    }
}
