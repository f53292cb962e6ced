// SPDX-License-Identifier: MPL-2.0

//! What is to be made of a clip: all that is decided before a frame is converted.

pub mod container;
pub mod encoding;
pub mod exposure;
pub mod findings;
pub mod metadata;
pub mod pictures;
pub mod timeline;
pub mod tracks;
pub mod transfer;

use std::ops::Range;

use anyhow::Result;
use shutter_containers::time::{NEVER, SECOND, Time};
use shutter_planning::REPEAT_MEMORY;

use crate::cli::Settings;
use crate::media::{ROUNDING, frame_time};
use crate::probe::Clip;
use container::Container;
use encoding::Encoding;
use exposure::Exposure;
use findings::Findings;
use pictures::Pictures;
use timeline::Timeline;
use transfer::NamedTransfer;

/// The frames before a part that its first windows can depend on: a pre-blended group, and more.
const LEAD_IN: i64 = 16;
/// How much earlier the frames start that the times of repeated pictures can depend on. Each time
/// looks back, and a window is planned on the times of the last few pictures.
const REPEATS_LEAD_IN: Time = 2 * REPEAT_MEMORY.nanos() as Time + SECOND;
/// The longest angle that a hint can ask for.
const LONGEST_HINT: f64 = 3600.0;

/// For the video. [`tracks`] and [`metadata`] have the rest.
pub struct Plan {
    pub settings: Settings,
    pub container: Container,
    pub timeline: Timeline,
    pub encoding: Encoding,
    pub pictures: Pictures,
    pub exposure: Exposure,
    pub transfer: Option<NamedTransfer>,
    pub findings: Findings,
    /// The times of the input from which frames are combined, and from which the combiner sees them.
    pub combined_from: Time,
    pub seen_from: Time,
}

impl Plan {
    pub fn new(
        clip: &Clip,
        settings: &Settings,
        container: Container,
        findings: &Findings,
    ) -> Result<Self> {
        let timeline = Timeline::new(clip, settings)?;
        let transfer = NamedTransfer::find(clip, settings.transfer);
        let encoding = Encoding::new(settings, container, clip.video.format.pixel, timeline.rate)?;
        let curve = transfer.as_ref().map(|named| named.transfer);
        let pictures = Pictures::new(&clip.video, settings, &encoding, curve, findings)?;
        let exposure =
            Exposure::new(clip, settings, used_range(clip, &timeline, settings), findings);
        let first =
            timeline.input(timeline.start) - frame_time(LEAD_IN, clip.video.rate) - ROUNDING;
        let lead_in = if settings.no_detect_repeats { 0 } else { REPEATS_LEAD_IN };
        Ok(Self {
            settings: settings.clone(),
            container,
            timeline,
            encoding,
            pictures,
            exposure,
            transfer,
            findings: findings.clone(),
            combined_from: first.max(clip.video.start),
            seen_from: (first - lead_in).max(clip.video.start),
        })
    }

    /// For the one frame at `--start`, with no more of the input looked at than `reach` to each side.
    pub fn for_preview(
        clip: &Clip,
        settings: &Settings,
        findings: &Findings,
        reach: Time,
    ) -> Result<Self> {
        // The frame is combined as it would be for the codec, so that needs a container.
        let mut plan = Self::new(clip, settings, Container::Mkv, findings)?;
        let timeline = plan.timeline.one_frame();
        let time = timeline.input(timeline.start);
        plan.timeline = timeline;
        plan.seen_from = plan.seen_from.max(plan.combined_from.min(time - reach));
        let measured = (time - reach).max(clip.video.start)..timeline.input(timeline.end) + reach;
        plan.exposure.measured = plan.exposure.measured.and(Some(measured));
        plan.exposure.range.start = time;
        Ok(plan)
    }

    /// The time of the input from which the video is decoded.
    pub fn decoded_from(&self) -> Time {
        self.exposure.measured.as_ref().map_or(NEVER, |range| range.start).min(self.seen_from)
    }
}

/// The times of the input whose exposure matters to the part.
fn used_range(clip: &Clip, timeline: &Timeline, settings: &Settings) -> Range<Time> {
    let margin = SECOND + frame_time(3, clip.video.rate);
    let periods = (settings.angle.unwrap_or(LONGEST_HINT) / 360.0).ceil() as i64;
    let last_window = timeline.end.saturating_add(frame_time(periods, timeline.rate));
    let end = if timeline.end == NEVER { NEVER } else { timeline.input(last_window) + margin };
    timeline.input(timeline.start) - margin..end
}
