// SPDX-License-Identifier: MPL-2.0

//! What the coded pictures of a video say, gathered without decoding them.

use std::collections::BTreeSet;

use gst_video::{VideoTimeCodeFlags, VideoTimeCodeMeta};
use shutter_containers::dv;
use shutter_containers::nal::{Scanner, Standard};
use shutter_containers::time::{MILLISECOND, SECOND, Time};
use shutter_containers::timecode::Timecode;

use super::rate::Steps;
use crate::exposure::{self, Extremes};
use crate::media::packet::{Packet, media_type};
use crate::media::survey::Stream;
use crate::timeline::frame_time;

/// A packet at which decoding can start.
#[derive(Debug, Clone, Copy)]
struct Entry {
    index: u64,
    time: Time,
}

#[derive(Debug, Clone, Default)]
pub struct Pictures {
    count: u64,
    /// Those that have no time of their own.
    pub untimed: u64,
    steps: Steps,
    latest: Option<Time>,
    /// At most one for each second.
    entries: Vec<Entry>,
    starts_without_key: bool,
    /// The time of the first key frame, if the pictures before it need others that are not there.
    cut_in: Option<Time>,
    caps: Option<gst::Caps>,
    pub sizes: BTreeSet<(u32, u32)>,
    pub scanner: Option<Scanner>,
    pub exposures: Option<Extremes>,
    pub without_exposure: u64,
    /// Whether the exposures are from AVCHD's user data.
    pub is_camcorder: bool,
    pub timecode: Option<Timecode>,
}

/// From its meta, or else from the bytes of DV.
pub fn timecode_of(packet: &Packet) -> Option<Timecode> {
    let codes = [timecode_in_meta(&packet.buffer), timecode_in_dv(packet)];
    // Encoders that have none write zeros.
    codes.into_iter().flatten().find(|code| code.seconds > 0 || code.frames > 0)
}

fn timecode_in_meta(buffer: &gst::BufferRef) -> Option<Timecode> {
    let code = buffer.meta::<VideoTimeCodeMeta>()?.tc();
    Some(Timecode {
        seconds: (code.hours() * 60 + code.minutes()) * 60 + code.seconds(),
        frames: code.frames(),
        is_drop_frame: code.flags().contains(VideoTimeCodeFlags::DROP_FRAME),
    })
}

fn timecode_in_dv(packet: &Packet) -> Option<Timecode> {
    if media_type(&packet.caps) != "video/x-dv" {
        return None;
    }
    dv::timecode(&packet.buffer.map_readable().ok()?)
}

/// The frame rate in caps, if they have one.
pub fn stated_rate(caps: &gst::Caps) -> Option<gst::Fraction> {
    caps.structure(0)?.get::<gst::Fraction>("framerate").ok().filter(|rate| rate.numer() > 0)
}

impl Pictures {
    pub fn count(&mut self, packet: &Packet) {
        if self.caps.as_ref() != Some(&packet.caps) {
            self.take_caps(packet);
        }
        if let (Some(scanner), Ok(bytes)) = (&mut self.scanner, packet.buffer.map_readable()) {
            scanner.scan(&bytes);
        }
        match exposure::stated(&packet.buffer) {
            Some(seconds) => self.exposures = Extremes::with(self.exposures, seconds),
            None => self.without_exposure += 1,
        }
        if self.count == 0 {
            self.timecode = timecode_of(packet);
            self.starts_without_key = !packet.is_key();
        }
        if let Some(time) = packet.time {
            self.steps.add(time);
            self.latest = self.latest.max(Some(time));
            if packet.is_key() && self.entries.is_empty() {
                // Only H.264's decoder gives the leading pictures of an open group, made of nothing.
                let is_open = self.scanner.as_ref().is_some_and(|scanner| scanner.awaits_refresh);
                self.cut_in = (self.starts_without_key || is_open).then_some(time);
            }
            if packet.is_key() && self.entries.last().is_none_or(|last| time >= last.time + SECOND)
            {
                self.entries.push(Entry { index: self.count, time });
            }
        } else {
            self.untimed += 1;
        }
        self.count += 1;
    }

    fn take_caps(&mut self, packet: &Packet) {
        self.caps = Some(packet.caps.clone());
        let side = |name| packet.field::<i32>(name).map(i32::unsigned_abs);
        self.sizes.extend(side("width").zip(side("height")));
        let standard = match media_type(&packet.caps) {
            "video/x-h264" => Standard::H264,
            "video/x-h265" => Standard::H265,
            _ => return,
        };
        let record = packet.field::<gst::Buffer>("codec_data");
        let record = record.as_ref().and_then(|record| record.map_readable().ok());
        self.scanner.get_or_insert_with(|| Scanner::new(standard)).configure(record.as_deref());
    }

    /// The rate of packets.
    pub fn rate(&self, caps: &gst::Caps) -> gst::Fraction {
        let stated = stated_rate(caps);
        stated.filter(|_| self.untimed > 0).unwrap_or_else(|| self.steps.rate(stated))
    }

    /// When the clip's pictures start to be whole, if its first are not.
    pub fn whole_from(&self, stream: &Stream) -> Option<Time> {
        let edit = *stream.edits().first()?;
        Some(edit.shown(self.cut_in.filter(|&time| time < edit.to)?))
    }

    /// When the clip shows the last picture.
    pub fn last(&self, stream: &Stream) -> Option<Time> {
        Some(stream.edits().last()?.shown(self.latest.filter(|_| self.untimed == 0)?))
    }

    /// Where the video ends in the clip, as far as can be told without decoding it.
    pub fn end(&self, stream: &Stream, rate: gst::Fraction) -> Option<Time> {
        let shown = stream.shown();
        if self.untimed > 0 {
            let packet_rate = self.rate(&stream.caps);
            return Some(
                shown.map_or(0, |shown| shown.start) + frame_time(self.count as i64, packet_rate),
            );
        }
        // The last frame lasts a period at least, unless an edit ends first.
        let (shown, last) = (shown?, *stream.edits().last()?);
        let after_latest = self.last(stream)? + frame_time(1, rate);
        let is_cut = stream.span.as_ref().is_some_and(|span| last.to + MILLISECOND < span.end);
        let is_left_standing = shown.end > after_latest + 2 * MILLISECOND;
        Some(if is_cut || is_left_standing { shown.end } else { after_latest })
    }

    /// How many packets need not be decoded for the frames from a time of the track on. It starts
    /// one entry early, since pictures after an entry may refer to those before it.
    pub fn needless(&self, from: Time) -> u64 {
        let begun = self.entries.partition_point(|entry| entry.time <= from);
        let entry = begun.checked_sub(2).filter(|&entry| entry > 0 && self.untimed == 0);
        entry.map_or(0, |entry| self.entries[entry].index)
    }
}
