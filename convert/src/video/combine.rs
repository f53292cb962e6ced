// SPDX-License-Identifier: MPL-2.0

//! The input's frames through `shuttercombine`, to the frames of the part.

use std::iter::Peekable;
use std::ops::Range;
use std::sync::Arc;

use anyhow::Result;
use gst::prelude::*;
use shutter_containers::time::{Time, seconds};
use shutter_types::Transfer;

use super::Settings;
use super::decode::{self, ROUNDING};
use super::feed::Feed;
use super::picture::Picture;
use super::tally::Tally;
use crate::cli::name_of;
use crate::clip::Clip;
use crate::exposure::{self, Exposure};
use crate::media::packet::{Packet, Packets};
use crate::media::source::Source;
use crate::media::stage::{Segment, Stage};
use crate::report;
use crate::timeline::{Timeline, frame_time, per_second};

/// The frames before a part that its first windows can depend on: a pre-blended group, and more.
const LEAD_IN: i64 = 16;

pub fn frames(
    clip: &Clip,
    picture: &Picture,
    exposure: Exposure,
    settings: &Settings,
) -> Result<(Packets, Tally)> {
    let Settings { args, timeline, .. } = *settings;
    let video = &clip.video;
    let from = timeline.input(timeline.start) - frame_time(LEAD_IN, video.rate) - ROUNDING;
    let from = from.max(video.start);
    let decoded =
        decode::frames(&clip.source, &video.stream, video.rate, Some(from), video.is_interlaced);
    let feed = Feed::new(decoded, video, picture, exposure, from);
    let tally = Tally::default();
    let counter = tally.clone();
    let counted =
        feed.inspect(move |frame| frame.iter().for_each(|frame| counter.count_input(frame)));

    let description = format!(
        "videoconvert ! videoscale method=catrom ! {} ! shuttercombine name=combine qos=false fill={} \
         motion-quality={} framerate={} shutter-angle={} shape={} rate={} domain={} transfer={} \
         max-duplication-time={}",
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
    );
    let stage = Stage::with_segment(Box::new(counted), &description, Segment::from(0))?;
    let numbers = timeline.frames(clip);
    let part = Part {
        combiner: stage.running.element("combine")?,
        combined: stage.peekable(),
        next: numbers.start,
        numbers,
        last: None,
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
    timeline: Timeline,
    /// Of the input's video if its packets tell, and by how much the decoder may fall short of it.
    length: Option<Time>,
    slack: Time,
    source: Arc<Source>,
    tally: Tally,
}

impl Part {
    fn number_of(timeline: &Timeline, frame: &Packet) -> i64 {
        (seconds(frame.time.unwrap_or(0)) * per_second(timeline.rate)).round() as i64
    }

    fn next_frame(&mut self) -> Result<Option<Packet>> {
        let (timeline, next) = (self.timeline, self.next);
        let is_due = |frame: &Result<Packet>| {
            !frame.as_ref().is_ok_and(|f| Self::number_of(&timeline, f) > next)
        };
        while let Some(frame) = self.combined.next_if(is_due).transpose()? {
            self.last = Some(frame.clone());
            if Self::number_of(&timeline, &frame) == next {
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
        let frame = match self.next_frame().transpose()? {
            Ok(frame) => frame,
            failure => return Some(failure),
        };
        let period = seconds(frame_time(1, self.timeline.rate));
        let angle = exposure::stated(&frame.buffer).map(|exposure| 360.0 * exposure / period);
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
