//! Mends a stream's times where its container has too few, or files have been joined end to end.

use super::packet::Packet;
use super::survey::Stream;
use crate::formats::header::{Family, Kind};
use crate::formats::time::{SECOND, Time};
use crate::report;

/// A step back that is longer is no jitter.
const MOST_BACK: Time = SECOND / 5;
/// A step forwards that is longer is no pause in the recording.
const MOST_FORWARDS: Time = 60 * SECOND;

pub struct Clock {
    /// Only containers without an index can be joined like that, and subtitles pause at will.
    can_jump: bool,
    has_output_times: bool,
    /// A stream without a container has only the times that parsers guess.
    is_bare: bool,
    offset: Time,
    last: Option<Time>,
    end: Option<Time>,
}

impl Clock {
    pub fn new(family: Family, stream: &Stream) -> Self {
        let is_continuous = matches!(stream.track.kind, Kind::Video | Kind::Audio);
        Self {
            can_jump: family == Family::Other && is_continuous,
            has_output_times: family != Family::Avi,
            is_bare: stream.id.is_empty()
                && matches!(stream.media_type(), "video/x-h264" | "video/x-h265" | "video/x-h266"),
            offset: 0,
            last: None,
            end: None,
        }
    }

    pub fn place(&mut self, mut packet: Packet) -> Packet {
        if self.is_bare {
            return Packet { time: None, decode_time: None, ..packet };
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
