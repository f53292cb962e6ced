// SPDX-License-Identifier: MPL-2.0

//! All that is known of the input before it is converted: its headers, and its first packets.

pub mod metadata;
mod rate;
pub mod records;
pub mod video;

use std::ops::Range;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use shutter_containers::time::{NEVER, Time, from_ticks};
use shutter_containers::{matroska, mp4};

use crate::av::packet::Packet;
use crate::av::track::{Disposition, Kind, Track};
use crate::input::cut_short;
use crate::input::reader::Reader;
use crate::input::source::Source;
use metadata::Metadata;
use records::Records;
use video::{Undecodable, Video};

pub struct Clip {
    pub video: Video,
    /// The tracks other than that video.
    pub others: Vec<Other>,
    pub metadata: Metadata,
    pub records: Records,
    /// Where its picture or its audio first starts.
    pub start: Time,
    /// Where its video ends, if the headers give an idea of that.
    pub expected_end: Option<Time>,
    /// Whether it is made of several files.
    pub is_joined: bool,
}

#[derive(Clone)]
pub struct Other {
    pub track: Track,
    pub label: Label,
    /// When audio is heard, without what primes its decoder. Not every container knows the end.
    pub heard: Range<Time>,
    /// The time of its first packet.
    pub origin: Time,
}

/// What FFmpeg does not read of a track.
#[derive(Debug, Clone, Default)]
pub struct Label {
    pub boxes: Option<mp4::Track>,
    pub entry: Option<matroska::Track>,
}

impl Label {
    fn of(source: &Source, track: &Track) -> Self {
        let entry = source.matroska_tracks.get(track.index).cloned();
        Self { boxes: source.boxes(track).cloned(), entry }
    }

    pub fn is_encrypted(&self) -> bool {
        self.boxes.as_ref().is_some_and(|boxes| boxes.is_encrypted)
    }

    pub fn has_several_edits(&self) -> bool {
        self.boxes.as_ref().is_some_and(|boxes| boxes.has_several_edits)
    }
}

pub struct Request<'a> {
    /// One clip, or its chapters.
    pub paths: &'a [PathBuf],
    /// For pictures that have no times.
    pub rate: Option<gst::Fraction>,
    pub salvages: bool,
}

/// The reader is at the clip's start, and reads nothing a second time.
pub fn open(request: &Request) -> Result<(Clip, Reader)> {
    let sources = open_chapters(request)?;
    let tracks = sources[0].demuxer.tracks.clone();
    // A cover picture can be a video of one frame.
    let rank = |track: &&Track| {
        (track.packets == Some(1), !track.disposition.contains(Disposition::DEFAULT))
    };
    let videos = tracks.iter().filter(|track| track.kind == Kind::Video);
    let track = videos.min_by_key(rank).context("it has no video")?;
    let label = Label::of(&sources[0], track);
    ensure!(!label.is_encrypted(), "its video is encrypted");
    if sources.iter().any(Source::lacks_packets) {
        cut_short(request.salvages, "the file ends before its last picture or sound does")?;
    }

    let mut reader = Reader::new(sources, track.index, request.salvages);
    let mut head = Vec::new();
    let offsets = reader.offsets();
    let records = Records::find(&reader.sources, &offsets, track.index, &label);
    let video = match Video::open(&mut reader, &mut head, track, label, request.rate) {
        Ok(video) => video,
        Err(mut cause) => {
            if let Some(failure) = cause.downcast_mut::<Undecodable>() {
                failure.recorded = records.exposures(-NEVER..NEVER);
            }
            return Err(cause);
        }
    };
    let other = |own: &Track| other(&reader, own, &head);
    let others: Vec<_> = tracks.iter().filter(|own| own.index != track.index).map(other).collect();
    let sounds = others.iter().filter(|other| other.track.kind == Kind::Audio);
    let start = sounds.map(|other| other.heard.start).fold(video.start, Time::min);
    let clip = Clip {
        metadata: Metadata::read(&reader.sources, &offsets, track),
        records,
        expected_end: offsets.last().copied().filter(|&end| end > video.start),
        is_joined: reader.sources.len() > 1,
        video,
        others,
        start,
    };
    reader.put_back(head);
    Ok((clip, reader))
}

fn open_chapters(request: &Request) -> Result<Vec<Source>> {
    let mut sources: Vec<Source> = Vec::new();
    for path in request.paths {
        let opened = Source::open(path, request.rate);
        let Some(first) = sources.first() else {
            sources.push(opened?);
            continue;
        };
        let source = opened.with_context(|| path.display().to_string())?;
        let codecs = |source: &Source| -> Vec<String> {
            source.demuxer.tracks.iter().map(|track| track.codec.clone()).collect()
        };
        let (own, wanted) = (codecs(&source).join(", "), codecs(first).join(", "));
        let name = path.display();
        ensure!(
            own == wanted,
            "{name} is no chapter of it: its tracks are {own}, and not {wanted}"
        );
        let mut pairs = first.demuxer.tracks.iter().zip(&source.demuxer.tracks);
        ensure!(
            pairs.all(|(a, b)| a.kind != Kind::Audio || a.layout() == b.layout()),
            "{name} is no chapter of it: its audio has other channels or another rate"
        );
        let turns = |source: &Source| -> Vec<_> {
            let tracks = source.demuxer.tracks.iter();
            tracks.map(|track| track.labels.orientation.unwrap_or_default().filters()).collect()
        };
        ensure!(
            turns(&source) == turns(first),
            "{name} is no chapter of it: it is turned another way"
        );
        sources.push(source);
    }
    Ok(sources)
}

fn other(reader: &Reader, track: &Track, head: &[Packet]) -> Other {
    let source = &reader.sources[0];
    let first = head.iter().find(|packet| packet.track == track.index);
    let origin = first.and_then(Packet::any_time);
    let priming = first.map_or(0, |first| from_ticks(first.priming(), track.layout().rate));
    let primed = origin.map(|time| time + priming);
    let start =
        if source.movie.is_some() { track.start.or(primed) } else { primed.or(track.start) };
    Other {
        track: track.clone(),
        label: Label::of(source, track),
        heard: start.unwrap_or(NEVER)..reader.end_of(track.index).unwrap_or(NEVER),
        origin: origin.or(start).unwrap_or(0),
    }
}
