// SPDX-License-Identifier: MPL-2.0

//! Decodes a stretch of the video, and measures the blur of a few pairs of pictures each second.

use std::ops::Range;

use anyhow::{Context, Result};
use gst_video::{VideoFrameRef, VideoInfo, prelude::*};
use shutter_containers::time::{SECOND, Time};
use shutter_motion::{Flow, Interpolator, Pyramid};
use shutter_pixels::blend::Thumbnail;
use shutter_pixels::{Colour, Curve, Format, Layout, Level, Planes};
use shutter_planning::{CUT_THRESHOLD, FIRST_PAIRS, LONGEST_HOLD, is_measured};
use shutter_types::{AngleLikelihood, Change, MotionQuality, Transfer};

use super::Request;
use crate::clip::Clip;
use crate::media::packet::Packet;
use crate::media::stage::Stage;
use crate::report;
use crate::video::{self, Video};

/// One thread for each core.
const THREADS: usize = 0;

/// What was found out about one frame, and the step to it from the one before.
pub struct Frame {
    pub time: Time,
    /// It counts the cuts so far.
    pub shot: u32,
    /// Whether it looks like the frame before, and repeats are detected.
    pub is_repeat: bool,
    pub likelihood: Option<Box<AngleLikelihood>>,
}

/// The frames in a range of the clip's time. They end at a failure, which is left to the
/// conversion to report.
pub fn read(clip: &Clip, range: Range<Time>, request: &Request) -> Vec<Frame> {
    let mut frames = Vec::new();
    report::start_progress("Estimating the exposure");
    let _ = read_into(&mut frames, clip, range, request);
    report::end_progress();
    frames
}

fn read_into(
    frames: &mut Vec<Frame>,
    clip: &Clip,
    range: Range<Time>,
    request: &Request,
) -> Result<()> {
    let video = &clip.video;
    let (start, end) = (range.start.max(video.start), range.end.min(video.end));
    let (width, height) = (video.format.width(), video.format.height());
    let description = format!(
        "videoconvert dither=none ! videoscale ! video/x-raw,format=I420,width={width},height={height}"
    );
    let mut meter = Meter::new(video, request);
    for packet in Stage::new(video::decoded_from(clip, start), &description)? {
        let packet = packet?;
        let time = packet.time.unwrap_or(0).max(video.start);
        if time >= end {
            break;
        }
        if packet.end() > Some(start) && frames.last().is_none_or(|last| last.time < time) {
            frames.push(meter.take(packet, time)?);
            report::progress((time - start) as f64 / (end - start) as f64);
        }
    }
    Ok(())
}

/// The frame before the one that is being taken.
struct Last {
    packet: Packet,
    thumbnail: Thumbnail,
    /// When its picture was first shown, and what change that was.
    since: Time,
    entry: Option<Change>,
}

struct Meter {
    layout: Layout,
    interpolator: Interpolator,
    pyramids: [Pyramid; 2],
    detects_repeats: bool,
    last: Option<Last>,
    shot: u32,
    /// When it started, and how many of its pairs were measured.
    shot_start: Option<Time>,
    pairs_in_shot: u32,
}

impl Meter {
    fn new(video: &Video, request: &Request) -> Self {
        let (width, height) = (video.format.width() as usize, video.format.height() as usize);
        let layout = Layout { format: Format::I420, width, height };
        // Of other curves, the usual one is near enough to find the length of a blur.
        let labelled = match video.colour.transfer {
            Some(16) => Transfer::Pq,
            Some(18) => Transfer::Hlg,
            _ => Transfer::Bt709,
        };
        let colour = Colour {
            curve: Curve::from(request.transfer.unwrap_or(labelled)),
            kr_kb: (0.2126, 0.0722),
            full_range: video.format.is_yuv() && video.colour.is_full_range == Some(true),
        };
        Self {
            layout,
            interpolator: Interpolator::new(layout, colour, Level::best(), MotionQuality::Normal),
            pyramids: Default::default(),
            detects_repeats: request.detects_repeats,
            last: None,
            shot: 0,
            shot_start: None,
            pairs_in_shot: 0,
        }
    }

    fn take(&mut self, packet: Packet, time: Time) -> Result<Frame> {
        let mapped = map(&packet)?;
        let own = planes(&mapped, &self.layout)?;
        let thumbnail = Thumbnail::new(&self.layout, &own);
        let mut frame = Frame { time, shot: self.shot, is_repeat: false, likelihood: None };
        let (mut since, mut entry) = (time, None);
        self.shot_start.get_or_insert(time);
        if let Some(last) = self.last.take() {
            let earlier = map(&last.packet)?;
            let pair = [&planes(&earlier, &self.layout)?, &own];
            let change = *entry.insert(shutter_motion::change(&self.layout, Level::best(), pair));
            // What brought a picture that has since stood still says nothing of its noise.
            let is_recent = time - last.since <= LONGEST_HOLD.nanos() as Time;
            if change.is_noise(last.entry.filter(|_| is_recent)) {
                frame.is_repeat = self.detects_repeats;
                (since, entry) = (last.since, last.entry);
            } else if last.thumbnail.cuts_to(&thumbnail, CUT_THRESHOLD)
                && self.flow(pair)?.is_cut(CUT_THRESHOLD, true)
            {
                self.shot += 1;
                self.shot_start = Some(time);
                self.pairs_in_shot = 0;
                frame.shot = self.shot;
            } else if self.is_due(last.since, time) {
                let flow = self.flow(pair)?;
                let likelihood = self.interpolator.angle_likelihood(&self.pyramids[0], &flow);
                frame.likelihood = Some(Box::new(likelihood));
                self.pairs_in_shot = self.pairs_in_shot.saturating_add(1);
            }
        }
        drop(mapped);
        self.last = Some(Last { packet, thumbnail, since, entry });
        Ok(frame)
    }

    fn is_due(&self, before: Time, after: Time) -> bool {
        let planned = |time: Time| shutter_planning::Time::from_nanos(time.into());
        // Reading can start anywhere in a shot, which must not matter for long.
        let is_early = self.shot_start.is_some_and(|start| after - start < SECOND / 2);
        is_early && self.pairs_in_shot < FIRST_PAIRS || is_measured(planned(before), planned(after))
    }

    fn flow(&mut self, pair: [&Planes; 2]) -> Result<Flow> {
        for (frame, pyramid) in pair.into_iter().zip(&mut self.pyramids) {
            self.interpolator.reduce(frame, pyramid, THREADS)?;
        }
        Ok(self.interpolator.flow(self.pyramids.each_ref(), THREADS))
    }
}

fn map(packet: &Packet) -> Result<VideoFrameRef<&gst::BufferRef>> {
    let info = VideoInfo::from_caps(&packet.caps)?;
    VideoFrameRef::from_buffer_ref_readable(packet.buffer.as_ref(), &info)
        .context("a frame cannot be read")
}

fn planes<'a>(frame: &'a VideoFrameRef<&gst::BufferRef>, layout: &Layout) -> Result<Planes<'a>> {
    let data = [frame.plane_data(0)?, frame.plane_data(1)?, frame.plane_data(2)?];
    let strides = [0, 1, 2].map(|plane| frame.plane_stride()[plane] as usize);
    Ok(Planes::new(layout, data, strides)?)
}
