// SPDX-License-Identifier: MPL-2.0

//! The packets of a clip, in its own time, from one file or from several chapters in turn.

use std::collections::{BTreeSet, VecDeque};

use anyhow::Result;
use shutter_containers::time::{NEVER, SECOND, Time, seconds};

use super::clock::{self, Clock};
use super::cut_short;
use super::source::Source;
use crate::av::packet::Packet;
use crate::av::track::{Kind, Track};
use crate::media::{ROUNDING, as_number, frame_time};
use crate::report;

/// How far before a time a seek aims, until it lands before a key frame that is early enough.
const MARGINS: [Time; 5] = [0, 2 * SECOND, 8 * SECOND, 32 * SECOND, 128 * SECOND];

pub struct Reader {
    /// They have the same tracks.
    pub sources: Vec<Source>,
    /// The index of the video that the chapters are joined by.
    video: usize,
    salvages: bool,
    position: Position,
    /// Packets that have been read, and are to come again.
    pending: VecDeque<Packet>,
    /// The tracks that turned up late, and have been named.
    late: BTreeSet<usize>,
}

/// Where in the clip the reader is.
#[derive(Default)]
struct Position {
    chapter: usize,
    /// What is added to the chapter's own times.
    offset: Time,
    clock: Clock,
    /// How far its video and all its tracks have come, in its own time.
    video_end: Option<Time>,
    end: Option<Time>,
    has_given_video: bool,
}

impl Reader {
    pub fn new(sources: Vec<Source>, video: usize, salvages: bool) -> Self {
        let (pending, late) = Default::default();
        Self { sources, video, salvages, position: Position::default(), pending, late }
    }

    fn video_of(&self, chapter: usize) -> &Track {
        &self.sources[chapter].demuxer.tracks[self.video]
    }

    /// Has packets come again, before any that have not been read.
    pub fn put_back(&mut self, packets: Vec<Packet>) {
        packets.into_iter().rev().for_each(|packet| self.pending.push_front(packet));
    }

    pub fn read(&mut self) -> Result<Option<Packet>> {
        if let Some(packet) = self.pending.pop_front() {
            return Ok(Some(packet));
        }
        while let Some(source) = self.sources.get_mut(self.position.chapter) {
            let earlier = source.demuxer.complaint.take();
            let outcome = source.demuxer.read();
            let mut complaint = source.demuxer.complaint.take();
            let damage = earlier.or(complaint.take_if(|_| matches!(outcome, Ok(Some(_)))));
            if let Some(damage) = damage.filter(|_| !source.lacks_packets()) {
                let (offset, text) = (damage.offset, damage.text);
                report::left_out(format!(
                    "what cannot be read around damage at byte {offset} ({text})"
                ));
            }
            match outcome {
                Ok(Some(packet)) if packet.track < source.demuxer.tracks.len() => {
                    return Ok(Some(self.place(packet)));
                }
                Ok(Some(packet)) if self.late.insert(packet.track) => {
                    let track = &source.demuxer.current_tracks()[packet.track];
                    report::left_out(format!(
                        "{track}: it starts too late to be known at the start"
                    ));
                }
                Ok(Some(_)) => {}
                Ok(None) => self.end_chapter(complaint.map(|complaint| complaint.text))?,
                Err(cause) => {
                    self.end_chapter(complaint.map(|c| c.text).or(Some(cause.to_string())))?
                }
            }
        }
        Ok(None)
    }

    fn place(&mut self, mut packet: Packet) -> Packet {
        let Self { sources, position, video, .. } = self;
        let demuxer = &sources[position.chapter].demuxer;
        let track = &demuxer.tracks[packet.track];
        let is_continuous = matches!(track.kind, Kind::Video | Kind::Audio);
        let jump = match demuxer.times_can_jump() {
            true => position.clock.offset(&packet, is_continuous),
            false => 0,
        };
        let latest = sources[position.chapter].latest_time(&demuxer.tracks[*video], position.end);
        if packet.time.max(packet.decode_time) > Some(latest) {
            report::warn("timestamps far past the input's stated end are taken for damage");
            (packet.time, packet.decode_time) = (None, None);
        }
        let end = packet.end().filter(|_| !packet.is_hidden).map(|end| end + jump);
        position.end = position.end.max(end);
        if packet.track == *video {
            // These have times of decoding alone, and FFmpeg guesses some of the others.
            if matches!(demuxer.format().as_str(), "avi" | "asf") && packet.decode_time.is_some() {
                packet.time = None;
            }
            let period =
                track.rate.filter(|_| packet.duration == 0).map_or(0, |own| frame_time(1, own));
            position.video_end = position.video_end.max(end.map(|end| end + period));
            let is_first = !std::mem::replace(&mut position.has_given_video, true);
            if is_first && position.chapter > 0 && !track.codec_data().is_empty() {
                packet.set_new_codec_data(track.codec_data());
            }
        }
        packet.time = packet.time.map(|time| time + jump + position.offset);
        packet.decode_time = packet.decode_time.map(|time| time + jump + position.offset);
        packet
    }

    fn end_chapter(&mut self, failure: Option<String>) -> Result<()> {
        let Position { chapter, offset, video_end, end, .. } = self.position;
        let (source, video) = (&self.sources[chapter], self.video_of(chapter));
        let name = if self.sources.len() > 1 {
            source.path.display().to_string()
        } else {
            "the file".into()
        };
        let (end, is_whole) = (end.unwrap_or(0), !source.lacks_packets());
        if let Some(stated) = source.stated_length(video).filter(|&own| end + SECOND / 2 < own) {
            let (end, stated) = (report::time(end), report::time(stated));
            cut_short(self.salvages, &format!("{name} ends at {end} of {stated}"))?;
        } else if let Some(cause) = failure.filter(|_| is_whole) {
            cut_short(self.salvages, &format!("{name} cannot be read to its end: {cause}"))?;
        }
        let measured = video_end.map(|end| unrounded(end, video));
        let video_end = source.end_of(video).filter(|_| is_whole).or(measured).unwrap_or(0);
        self.position = self.start_of(chapter + 1, offset + video_end);
        Ok(())
    }

    /// The position at the start of a chapter, whose video is to start at a time of the clip.
    fn start_of(&self, chapter: usize, time: Time) -> Position {
        let own = (chapter < self.sources.len()).then(|| self.video_of(chapter).start).flatten();
        Position { chapter, offset: time - own.unwrap_or(0), ..Position::default() }
    }

    /// What is added to each chapter's times, as far as the headers tell.
    pub fn offsets(&self) -> Vec<Time> {
        let mut offsets = vec![0];
        for (chapter, source) in self.sources.iter().enumerate() {
            let video = self.video_of(chapter);
            let guessed = video.start.unwrap_or(0) + source.demuxer.length().unwrap_or(0);
            let end = offsets[chapter] + source.end_of(video).unwrap_or(guessed);
            offsets.push(self.start_of(chapter + 1, end).offset);
        }
        offsets
    }

    /// Where in the clip the track with an index ends, if the headers say so exactly.
    pub fn end_of(&self, track: usize) -> Option<Time> {
        let (last, before) = self.sources.split_last()?;
        Some(last.end_of(&last.demuxer.tracks[track])? + self.offsets()[before.len()])
    }

    /// Passes over as much as it can, so that `keys` key frames still come at or before a time.
    /// Only what has been [put back](Self::put_back) may have been read.
    pub fn seek(&mut self, time: Time, keys: usize) -> Result<()> {
        let read_until = self.pending.iter().filter_map(Packet::any_time).max().unwrap_or(-NEVER);
        if time < read_until + SECOND || self.position.chapter > 0 {
            return Ok(());
        }
        let offsets = self.offsets();
        let is_passed = |chapter: &usize| {
            let end = self.sources[*chapter].end_of(self.video_of(*chapter));
            end.is_some_and(|end| offsets[*chapter] + end <= time)
        };
        let chapter = (0..self.sources.len() - 1).take_while(is_passed).count();
        let Source { path, demuxer, size, .. } = &self.sources[chapter];
        let (path, can_jump) = (path.clone(), demuxer.times_can_jump());
        let is_steady = |size| !can_jump || clock::is_steady(&path, size).unwrap_or(false);
        if !size.map_or(demuxer.format() == "image2", is_steady) || demuxer.has_no_times() {
            return Ok(());
        }
        let (video, offset) = (self.video_of(chapter).clone(), offsets[chapter]);
        let restart = |reader: &mut Self| {
            reader.pending.clear();
            reader.position = Position { chapter, offset, ..Position::default() };
        };
        for margin in MARGINS.into_iter().skip(can_jump.into()) {
            restart(self);
            let target = time - offset - margin;
            if self.sources[chapter].demuxer.seek(&video, target).is_ok()
                && self.has_keys(time, keys)?
            {
                return Ok(());
            }
            if target < video.start.unwrap_or(0) {
                break;
            }
        }
        restart(self);
        self.sources[chapter] = Source::open(&path, video.rate)?;
        Ok(())
    }

    /// Reads ahead to tell whether so many key frames come at or before a time.
    fn has_keys(&mut self, time: Time, mut keys: usize) -> Result<bool> {
        let mut packets = Vec::new();
        let chapter = self.position.chapter;
        while keys > 0 && self.position.chapter == chapter {
            // The end of the file is no fault here.
            let Ok(Some(packet)) = self.sources[chapter].demuxer.read() else { break };
            if packet.track >= self.sources[chapter].demuxer.tracks.len() {
                continue;
            }
            let packet = self.place(packet);
            if packet.track == self.video && !packet.is_hidden {
                if packet.decode_time.or(packet.time) > Some(time) {
                    break;
                }
                keys -=
                    usize::from(packet.is_key && packet.any_time().is_some_and(|own| own <= time));
            }
            packets.push(packet);
        }
        // A demuxer that lands within a packet says so.
        self.sources[chapter].demuxer.complaint = None;
        self.put_back(packets);
        Ok(keys == 0)
    }
}

/// A video's end, as a whole number of frames if it is that but for its container's rounding.
fn unrounded(end: Time, video: &Track) -> Time {
    let Some((start, rate)) = video.start.zip(video.rate) else { return end };
    let exact = start + frame_time((seconds(end - start) * as_number(rate)).round() as i64, rate);
    if (exact - end).abs() < 2 * ROUNDING { exact } else { end }
}
