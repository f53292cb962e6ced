// SPDX-License-Identifier: MPL-2.0

//! Mends a stream's times where its container has too few, or files have been joined end to end.

use shutter_containers::header::{Family, Header, Kind};
use shutter_containers::mpeg::{MOST_BACK, MOST_FORWARDS};
use shutter_containers::time::{MILLISECOND, Time, from_ticks};

use super::packet::{Packet, media_type};
use super::survey::Stream;
use crate::report;

/// What Opus counts its samples in, whatever its sound was recorded at.
pub const OPUS_RATE: u32 = 48_000;

pub struct Clock {
    /// Only containers without an index can be joined like that, and subtitles pause at will.
    can_jump: bool,
    has_output_times: bool,
    /// A stream without a container has only the times that parsers guess.
    is_bare: bool,
    family: Family,
    offset: Time,
    last: Option<Time>,
    end: Option<Time>,
    /// Where the last packet ended, if its own bytes tell.
    counted: Option<Time>,
    /// The time of the next packet, until one has had its own.
    lead: Option<Time>,
    /// Whether it is a video with edits, which need a time on every packet.
    is_edited: bool,
    previous: Option<Time>,
}

/// Whether the container gives a video's packets the times at which they are shown.
pub fn has_output_times(family: Family, stream: &Stream) -> bool {
    family != Family::Avi && (family, stream.media_type()) != (Family::Mxf, "video/x-h264")
}

/// From the table of contents at its start (RFC 6716, 3.1).
fn opus_duration(packet: &Packet) -> Option<Time> {
    let bytes = packet.buffer.map_readable().ok()?;
    let configuration = usize::from(bytes.first()? >> 3);
    let half_milliseconds = match configuration {
        ..12 => [20, 40, 80, 120][configuration % 4],
        12..16 => [20, 40][configuration % 2],
        _ => [5, 10, 20, 40][configuration % 4],
    };
    let frames = match bytes[0] & 3 {
        0 => 1,
        3 => bytes.get(1)? & 0x3f,
        _ => 2,
    };
    Some(Time::from(frames) * half_milliseconds * MILLISECOND / 2)
}

/// From the count of samples in a block, with which the codec's data starts.
fn adpcm_duration(packet: &Packet) -> Option<Time> {
    let data = packet.field::<gst::Buffer>("codec_data")?;
    let samples = u16::from_le_bytes(*data.map_readable().ok()?.first_chunk()?);
    let number = |name| packet.field::<i32>(name).map(i32::unsigned_abs).filter(|&n| n > 0);
    let blocks = packet.buffer.size() as u64 / u64::from(number("block_align")?);
    Some(from_ticks(blocks * u64::from(samples), number("rate")?))
}

impl Clock {
    pub fn new(header: &Header, stream: &Stream) -> Self {
        let is_continuous = matches!(stream.track.kind, Kind::Video | Kind::Audio);
        let is_mpeg_4 = stream.caps.structure(0).is_some_and(|s| s.get("mpegversion") == Ok(4));
        let is_guessed = matches!(
            stream.media_type(),
            "video/x-h264" | "video/x-h265" | "video/x-h266" | "image/jpeg"
        );
        Self {
            can_jump: matches!(header.family, Family::Mpeg | Family::Other)
                && !header.has_steady_clock
                && is_continuous,
            has_output_times: has_output_times(header.family, stream),
            is_bare: stream.id.is_empty() && (is_guessed || is_mpeg_4),
            family: header.family,
            offset: 0,
            last: None,
            end: None,
            counted: None,
            is_edited: stream.track.kind == Kind::Video && !stream.track.edits.is_empty(),
            previous: None,
            lead: stream.span.as_ref().map(|span| span.start),
        }
    }

    /// A transport stream times only some packets of Opus, and AVI times ADPCM by a bit rate that
    /// is often wrong.
    fn count(&mut self, packet: Packet) -> Packet {
        let (time, duration) = match media_type(&packet.caps) {
            "audio/x-opus" if self.family == Family::Mpeg => {
                // Other demuxers leave what is clipped out of the times.
                let clipped =
                    packet.clipped_samples().map_or(0, |(start, _)| from_ticks(start, OPUS_RATE));
                let time = packet.time.or(self.counted).map(|time| time + clipped);
                (time, opus_duration(&packet).map(|whole| (whole - clipped).max(0)))
            }
            "audio/x-adpcm" if self.family == Family::Avi => {
                (self.counted.or(packet.time), adpcm_duration(&packet))
            }
            _ => return packet,
        };
        let Some((time, duration)) = time.zip(duration) else { return packet };
        self.counted = Some(time + duration);
        packet.at(time, duration)
    }

    /// Decoders would put packets that come before the first timestamp at 0, however far off that is.
    fn lead_in(&mut self, packet: &mut Packet) {
        if packet.time.or(packet.decode_time).is_some() {
            self.lead = None;
        } else if let Some(lead) = self.lead.as_mut().filter(|_| !packet.is_header()) {
            packet.time = Some(*lead);
            *lead += packet.duration.unwrap_or(0);
        }
    }

    pub fn place(&mut self, packet: Packet) -> Packet {
        if self.is_bare {
            return Packet { time: None, decode_time: None, ..packet };
        }
        let mut packet = self.count(packet);
        self.lead_in(&mut packet);
        if self.is_edited {
            // Parsers take away a time that is the same as the one before.
            packet.time = packet.time.or(self.previous);
            self.previous = packet.time;
        }
        if !self.has_output_times {
            packet.time = packet.decode_time.or(packet.time);
        }
        // Only the order of decoding is sure to rise.
        let rising = packet.decode_time.or(packet.time.filter(|_| packet.is_key()));
        let Some(now) = rising.filter(|_| self.can_jump) else { return self.moved(packet) };
        let step = self.last.replace(now).map_or(0, |last| now - last);
        if let Some(end) = self.end.filter(|_| !(-MOST_BACK..=MOST_FORWARDS).contains(&step)) {
            report::warn("the input's timestamps jump, so its pieces are put end to end");
            self.offset = end - packet.time.unwrap_or(now);
            packet.buffer.make_mut().set_flags(gst::BufferFlags::DISCONT);
        }
        self.moved(packet)
    }

    fn moved(&mut self, mut packet: Packet) -> Packet {
        packet.time = packet.time.map(|time| time + self.offset);
        packet.decode_time = packet.decode_time.map(|time| time + self.offset);
        self.end = self.end.max(packet.end());
        packet
    }
}
