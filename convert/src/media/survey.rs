// SPDX-License-Identifier: MPL-2.0

//! One pass over the input, to learn what streams it has and what is in them.

use std::collections::BTreeSet;
use std::fmt;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::{Context, Result};
use gst::prelude::*;
use shutter_containers::header::{Edit, Family, Header, Kind, Track};
use shutter_containers::time::{NEVER, Time};

use super::clock::Clock;
use super::missing::codec_name;
use super::packet::{Packet, Times, media_type};
use super::source::{Source, attach, caps_of, id_of, parsed};
use crate::report;
use crate::video::Pictures;

#[derive(Debug, Clone)]
pub struct Stream {
    pub id: String,
    /// What the container says of it, or else the demuxer.
    pub track: Track,
    /// Those of its first packet.
    pub caps: gst::Caps,
    pub packets: u64,
    /// Each count of channels and rate that a sound has.
    pub layouts: BTreeSet<(i32, i32)>,
    /// From its first packet to the end of its last, in the track's own time.
    pub span: Option<Range<Time>>,
    /// How long the packets last that come before the first with a time.
    lead: Time,
    last_start: Option<Time>,
    step: Option<Time>,
    pub pictures: Pictures,
}

impl Stream {
    pub fn media_type(&self) -> &str {
        media_type(&self.caps)
    }

    /// The edits, each cut down to where the track has packets.
    pub fn edits(&self) -> Vec<Edit> {
        let span = self.span.clone().unwrap_or(0..NEVER);
        let stated =
            if self.track.edits.is_empty() { &[Edit::WHOLE] } else { &self.track.edits[..] };
        let cut = |edit: &Edit| {
            let (from, to) = (edit.from.max(span.start), edit.to.min(span.end));
            (from < to).then(|| Edit { from, to, at: edit.shown(from) })
        };
        stated.iter().filter_map(cut).collect()
    }

    /// When the clip shows it.
    pub fn shown(&self) -> Option<Range<Time>> {
        let edits = self.span.as_ref().map(|_| self.edits())?;
        Some(edits.first()?.at..edits.last().map(|last| last.shown(last.to))?)
    }

    fn count(&mut self, packet: &Packet) {
        if packet.is_header() {
            return;
        }
        if self.packets == 0 {
            self.caps = packet.caps.clone();
        }
        self.packets += 1;
        if self.track.kind == Kind::Video {
            self.pictures.count(packet);
        }
        self.layouts.extend(packet.field::<i32>("channels").zip(packet.field::<i32>("rate")));
        if let Some(start) = packet.time.or(packet.decode_time) {
            // Sound without a duration lasts as long as the packet before it, and a picture, which
            // may be out of order, as long as the shortest.
            let step = self.last_start.replace(start).map(|last| (start - last).abs());
            self.step = match self.track.kind {
                Kind::Audio => step,
                Kind::Video => step.into_iter().chain(self.step).filter(|&step| step > 0).min(),
                _ => None,
            };
            let own = packet.duration.filter(|&own| own > 0);
            let end = start + own.or(self.step).unwrap_or(0).max(1);
            let so_far = self.span.clone().unwrap_or(start - self.lead..end);
            self.span = Some(so_far.start.min(start)..so_far.end.max(end));
        } else if self.span.is_none() {
            self.lead += packet.duration.unwrap_or(0);
        }
    }
}

impl fmt::Display for Stream {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let kind = match self.track.kind {
            Kind::Video => "video",
            Kind::Audio => "audio",
            Kind::Subtitles => "subtitle",
            Kind::Metadata | Kind::Data | Kind::Unknown => "data",
        };
        let is_known = !self.media_type().contains("unknown") || self.track.codec.is_empty();
        let codec = if is_known { codec_name(&self.caps) } else { self.track.codec.clone() };
        let language = self.track.label.language.as_ref().map(|code| format!(", {code}"));
        write!(f, "{kind} track {} ({codec}{})", self.track.id, language.unwrap_or_default())
    }
}

#[derive(Default)]
pub struct Survey {
    pub streams: Vec<Stream>,
    pub tags: gst::TagList,
    /// The length in a header that only the demuxer reads.
    pub stated_length: Option<Time>,
    /// The plug-in for want of which a stream was passed over.
    pub missing: Option<String>,
}

type Shared = Arc<Mutex<Survey>>;

fn lock(survey: &Shared) -> MutexGuard<'_, Survey> {
    survey.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn run(source: &Arc<Source>) -> Result<Survey> {
    let survey = Shared::default();
    let (shared, file) = (survey.clone(), source.clone());
    let running = source.demux("", move |pipeline, pad| watch(&file, &shared, pipeline, pad))?;
    let reader: gst::Element = running.element("file")?;
    let size = std::fs::metadata(&source.path)?.len() as f64;
    report::start_progress("Reading");
    running.start()?;
    let outcome = running.finish(|| {
        let position = reader.query_position::<gst::format::Bytes>();
        report::progress(position.map_or(0.0, |bytes| *bytes as f64 / size));
    });
    report::end_progress();
    let stated_length = source.header.length.or(stated_length(&running.pipeline));
    let missing = running.outcome.missing();
    if may_hide_tracks(&running.pipeline) {
        report::left_out("any tracks and tags that GStreamer does not read from this container");
    }
    drop(running);

    let survey = Survey { stated_length, missing, ..std::mem::take(&mut *lock(&survey)) };
    match outcome {
        Err(cause) if survey.streams.iter().all(|stream| stream.packets == 0) => return Err(cause),
        Err(cause) => source.cut_short(&format!("it cannot be read to its end: {cause}"))?,
        Ok(()) => {}
    }
    Ok(survey)
}

/// Other demuxers measure the file that there is, or guess.
fn stated_length(pipeline: &gst::Pipeline) -> Option<Time> {
    let states_length = |element: &gst::Element| {
        let name = element.factory().map(|factory| factory.name());
        matches!(name.as_deref(), Some("flvdemux" | "mxfdemux" | "asfdemux"))
    };
    let demuxer = pipeline.iterate_recurse().find(|element| states_length(&element))?;
    let lengths =
        demuxer.src_pads().into_iter().filter_map(|p| p.query_duration::<gst::ClockTime>());
    lengths.min().map(|length| length.nseconds() as Time)
}

/// These demuxers pass over what they do not know, and we do not read their containers ourselves.
fn may_hide_tracks(pipeline: &gst::Pipeline) -> bool {
    let factories = pipeline.iterate_recurse().into_iter().flatten().filter_map(|e| e.factory());
    factories.map(|factory| factory.name()).any(|name| match name.strip_prefix("avdemux_") {
        Some(format) => !["gif", "ivf", "yuv4mpegpipe"].contains(&format),
        None => name == "rmdemux",
    })
}

fn kind_of(caps: &gst::Caps) -> Kind {
    match media_type(caps).split_once('/').unwrap_or_default() {
        ("video" | "image", _) | ("application", "mxf" | "ogg" | "x-3gp") => Kind::Video,
        ("audio", _) => Kind::Audio,
        ("text" | "subtitle" | "subpicture" | "closedcaption", _) => Kind::Subtitles,
        ("application", "x-ass" | "x-ssa" | "x-teletext") => Kind::Subtitles,
        _ => Kind::Data,
    }
}

/// The container's word on the stream that has this name, and appears after `earlier` others.
fn track_of(header: &Header, id: &str, caps: &gst::Caps, earlier: usize) -> Track {
    // The name starts with the track's number.
    let radix = if header.family == Family::Mpeg { 16 } else { 10 };
    let number = id.split(':').next().and_then(|number| u64::from_str_radix(number, radix).ok());
    let stated = header.tracks.iter().find(|track| Some(track.id) == number);
    let mut track = match stated {
        Some(track) if header.family != Family::Mpeg => track.clone(),
        _ => Track {
            id: stated.map_or(earlier as u64 + 1, |track| track.id),
            kind: kind_of(caps),
            colour: header.colour,
            ..Track::default()
        },
    };
    let label = &mut track.label;
    let of_locale = label.locale.as_deref().and_then(|tag| long_code(tag.split('-').next()?));
    label.language = label.language.take().or(of_locale);
    track
}

/// Starts to count a stream that has appeared.
fn watch(
    source: &Arc<Source>,
    survey: &Shared,
    pipeline: &gst::Pipeline,
    pad: &gst::Pad,
) -> Result<()> {
    let (id, caps) = (id_of(pad), caps_of(pad).unwrap_or_else(gst::Caps::new_empty));
    let index = {
        let streams = &mut lock(survey).streams;
        let track = track_of(&source.header, &id, &caps, streams.len());
        let pictures = Pictures::default();
        streams.push(Stream {
            id,
            track,
            caps,
            packets: 0,
            layouts: BTreeSet::new(),
            span: None,
            lead: 0,
            last_start: None,
            step: None,
            pictures,
        });
        streams.len() - 1
    };
    let last = parsed(pipeline, pad)?;
    let parser = last
        .parent_element()
        .filter(|last| last.factory().is_some_and(|kind| kind.name() == "shutterparse"))
        .map(|parser| parser.downgrade());
    let clock = Mutex::new(Clock::new(&source.header, &lock(survey).streams[index]));
    let (survey, source) = (survey.clone(), source.clone());
    let sink = attach(pipeline, &last, "fakesink sync=false async=false enable-last-sample=false")?;
    let kinds = gst::PadProbeType::DATA_DOWNSTREAM;
    sink.static_pad("sink").context("no sink pad")?.add_probe(kinds, move |pad, info| {
        let survey = &mut *lock(&survey);
        let stream = &mut survey.streams[index];
        let listed = info.buffer_list().into_iter().flat_map(|list| list.iter_owned());
        let buffers = listed.chain(info.buffer().cloned());
        for packet in buffers.filter_map(|buffer| packet(pad, &buffer, source.times())) {
            stream.count(&clock.lock().unwrap_or_else(PoisonError::into_inner).place(packet));
        }
        match info.event().map(|event| event.view()) {
            Some(gst::EventView::Tag(event)) if event.tag().scope() == gst::TagScope::Global => {
                survey.tags.make_mut().insert(event.tag(), gst::TagMergeMode::Keep);
            }
            Some(gst::EventView::Tag(event)) if source.header.family != Family::Matroska => {
                let label = &mut stream.track.label;
                label.language = label.language.take().or_else(|| language(event.tag()));
                // Ogg has a clip's tags in its video.
                if (source.header.family, stream.track.kind) == (Family::Other, Kind::Video) {
                    survey.tags.make_mut().insert(event.tag(), gst::TagMergeMode::Keep);
                }
            }
            Some(gst::EventView::Eos(_)) => {
                let stats = parser.as_ref().and_then(|p| p.upgrade()).map(|p| p.property("stats"));
                let from =
                    stats.and_then(|stats: gst::Structure| stats.get::<String>("source").ok());
                stream.pictures.is_camcorder = from.as_deref() == Some("mdpm");
            }
            _ => {}
        }
        gst::PadProbeReturn::Ok
    });
    Ok(())
}

fn packet(pad: &gst::Pad, buffer: &gst::Buffer, times: Times) -> Option<Packet> {
    let (event, caps) = (pad.sticky_event::<gst::event::Segment>(0)?, pad.current_caps()?);
    let sample = gst::Sample::builder().buffer(buffer).caps(&caps).segment(event.segment()).build();
    Packet::from_sample(&sample, times)
}

fn language(tags: &gst::TagListRef) -> Option<String> {
    long_code(tags.get::<gst::tags::LanguageCode>()?.get())
}

/// A language's three letters.
fn long_code(code: &str) -> Option<String> {
    let long = gst_tag::language_codes::language_code_iso_639_2b(code).map(|code| code.as_str());
    Some(long.unwrap_or(code).to_owned()).filter(|code| code.len() == 3 && code != "und")
}
