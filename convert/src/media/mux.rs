// SPDX-License-Identifier: MPL-2.0

//! Writing the output's tracks into its container.

use std::fmt;
use std::fs::File;
use std::ops::Range;
use std::os::fd::AsRawFd;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};

use anyhow::{Context, Result, bail};
use gst::prelude::*;
use shutter_containers::header::{Family, Kind, Metadata, Written};
use shutter_containers::time::Time;
use shutter_containers::{matroska, mp4};

use super::packet::{Packet, Packets, media_type};
use super::stage::{Running, Segment};
use super::survey::Stream;
use crate::report;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Container {
    Mp4,
    Mov,
    Mkv,
    Ts,
}

impl Container {
    pub fn of(output: &Path) -> Result<Self> {
        let extension = output.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        Ok(match extension.as_str() {
            "mp4" | "m4v" => Self::Mp4,
            "mov" => Self::Mov,
            "mkv" => Self::Mkv,
            "ts" => Self::Ts,
            _ => bail!("the name of the output must end in .mp4, .mov, .mkv or .ts"),
        })
    }

    pub fn family(self) -> Family {
        match self {
            Self::Mp4 | Self::Mov => Family::Mp4,
            Self::Mkv => Family::Matroska,
            Self::Ts => Family::Mpeg,
        }
    }

    /// The movie's time scale holds the length of frames at every common rate.
    fn muxer(self) -> &'static str {
        match self {
            Self::Mp4 => {
                "mp4mux name=mux movie-timescale=120000 force-create-timecode-trak=true start-gap-threshold=0"
            }
            Self::Mov => "qtmux name=mux movie-timescale=120000 start-gap-threshold=0",
            Self::Mkv => "matroskamux name=mux",
            Self::Ts => "mpegtsmux name=mux",
        }
    }

    /// Whether the muxer takes a stream that starts with this packet. Its templates promise more
    /// than it does, so it is tried.
    pub fn takes(self, kind: Kind, first: &Packet) -> bool {
        let trial = || {
            let running =
                Running::new(&format!("{} ! fakesink sync=false async=false", self.muxer()))?;
            let packets = Box::new(std::iter::once(Ok(first.clone())));
            let source = self.add_track(&running, kind, first)?;
            running.feed(&source, packets, Segment::from(first.time.unwrap_or(0)));
            running.start()?;
            running.finish(|| ())
        };
        !self.garbles(first) && trial().is_ok()
    }

    /// Whether the muxer would write it so that it cannot be played whole.
    fn garbles(self, first: &Packet) -> bool {
        match media_type(&first.caps) {
            "audio/x-tta" | "audio/x-speex" => true,
            // Its header gets no depth.
            "audio/x-adpcm" => self == Self::Mkv,
            // AAC whose layout is spelt out in its codec data has no number for ADTS.
            "audio/mpeg" if self == Self::Ts => {
                let data = first.field::<gst::Buffer>("codec_data");
                let byte = data.and_then(|data| data.map_readable().ok()?.get(1).copied());
                byte.is_some_and(|byte| !(1..8).contains(&(byte >> 3 & 15)))
            }
            _ => false,
        }
    }

    fn add_track(self, running: &Running, kind: Kind, first: &Packet) -> Result<gst_app::AppSrc> {
        let is_caption = media_type(&first.caps).starts_with("closedcaption");
        let template = match kind {
            _ if self == Self::Ts => "sink_%d",
            Kind::Video => "video_%u",
            Kind::Audio => "audio_%u",
            _ if is_caption => "caption_%u",
            _ => "subtitle_%u",
        };
        let muxer: gst::Element = running.element("mux")?;
        let template = muxer.pad_template(template).filter(|t| t.caps().can_intersect(&first.caps));
        let pad = template.and_then(|template| muxer.request_pad(&template, None, None));
        let pad = pad.context("the muxer does not take a track")?;
        let rate = first.field::<gst::Fraction>("framerate").filter(|_| kind == Kind::Video);
        if let Some(rate) = rate.filter(|_| self.family() == Family::Mp4) {
            // Whole ticks for each frame, and fine ones.
            let frames = rate.numer().unsigned_abs();
            pad.set_property("trak-timescale", frames * 12_000u32.div_ceil(frames));
        }
        let source = gst_app::AppSrc::builder().caps(&first.caps).build();
        running.pipeline.add(&source)?;
        source.static_pad("src").context("no source pad")?.link(&pad)?;
        Ok(source)
    }
}

impl fmt::Display for Container {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, ".{}", format!("{self:?}").to_lowercase())
    }
}

/// A track of the output, in the part's time.
pub struct Output {
    first: Packet,
    rest: Packets,
    pub facts: Written,
}

impl Output {
    /// `shown` is the most that is to be played of the packets. `None` if there are none.
    pub fn new(stream: &Stream, mut packets: Packets, shown: Range<Time>) -> Result<Option<Self>> {
        let Some(first) = packets.next().transpose()? else { return Ok(None) };
        let time = first.time.unwrap_or(shown.start);
        let facts = Written {
            kind: stream.track.kind,
            label: stream.track.label.clone(),
            first: time,
            start: shown.start.max(time),
            end: shown.end,
            colour: Default::default(),
            hdr: Default::default(),
            log_curve: None,
        };
        Ok(Some(Self { first, rest: packets, facts }))
    }

    pub fn first(&self) -> &Packet {
        &self.first
    }
}

/// The video comes first.
pub fn write(
    container: Container,
    file: &File,
    tracks: Vec<Output>,
    metadata: &Metadata,
) -> Result<()> {
    let sink = format!("fdsink fd={} sync=false async=false", file.as_raw_fd());
    let running = Running::new(&format!("{} ! {sink}", container.muxer()))?;
    // No muxer takes a time before 0. In MP4, edits undo this shift.
    let earliest = tracks.iter().map(|track| track.facts.first).fold(0, Time::min);
    let mut written = Vec::new();
    let mut sources = Vec::new();
    for Output { first, rest, facts } in tracks {
        let source = container.add_track(&running, facts.kind, &first)?;
        let end = Arc::new(AtomicI64::new(facts.start));
        let (reached, limit) = (end.clone(), facts.end);
        let packets = std::iter::once(Ok(first)).chain(rest).map(move |packet| {
            let mut packet = packet?;
            reached.fetch_max(packet.end().unwrap_or(0), Ordering::Relaxed);
            // So that the track's samples last as long as its edit, whichever a reader goes by.
            if let Some(time) = packet.time.filter(|_| container.family() == Family::Mp4) {
                packet.duration = packet.duration.map(|whole| whole.min(limit - time).max(1));
            }
            Ok(packet)
        });
        running.feed(&source, Box::new(packets), Segment::from(earliest));
        sources.push(source);
        written.push((facts, end));
    }
    if container == Container::Ts {
        sources.iter().zip(&written).for_each(|(source, (facts, _))| label_in_ts(source, facts));
    }
    running.start()?;
    running.finish(|| ())?;
    drop(running);

    let cut = |(facts, end): (Written, Arc<AtomicI64>)| Written {
        end: facts.end.min(end.load(Ordering::Relaxed)),
        ..facts
    };
    let written: Vec<Written> = written.into_iter().map(cut).collect();
    let end = written.iter().map(|track| track.end).fold(0, Time::max);
    let finished = match container.family() {
        Family::Mp4 => mp4::finish(file, &written, metadata),
        Family::Matroska => matroska::finish(file, &written, metadata, end - earliest),
        _ => Ok(()),
    };
    finished.context("cannot write the output")
}

fn label_in_ts(source: &gst_app::AppSrc, facts: &Written) {
    let label = &facts.label;
    if let Some(code) = label.language.as_deref() {
        let mut tags = gst::TagList::new();
        tags.make_mut().add::<gst::tags::LanguageCode>(&code, gst::TagMergeMode::Replace);
        source.send_event(gst::event::Tag::new(tags));
    }
    if label.name.is_some() || !label.tags.is_empty() || !label.roles.is_empty() {
        report::left_out("the names, flags and tags of tracks, which .ts cannot hold");
    }
}
