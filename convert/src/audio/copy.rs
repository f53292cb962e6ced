// SPDX-License-Identifier: MPL-2.0

//! An audio track's own packets, in the whole output's time.

use std::iter::Peekable;
use std::sync::Arc;

use anyhow::Result;
use gst_audio::AudioClippingMeta;
use shutter_containers::header::{Edit, Family};
use shutter_containers::time::{MILLISECOND, Time, from_ticks};

use super::raw;
use crate::media::clock::OPUS_RATE;
use crate::media::mux::Container;
use crate::media::packet::{Packet, Packets};
use crate::media::source::Source;
use crate::media::stage::Stage;
use crate::media::survey::Stream;
use crate::timeline::Timeline;

/// Timestamps that are this near to the end of the packet before are only rounded.
const ROUNDING: Time = 2 * MILLISECOND;

pub fn packets(
    source: &Arc<Source>,
    stream: &Stream,
    edit: Edit,
    timeline: &Timeline,
    container: Container,
) -> Result<Packets> {
    let mut packets = source.packets(stream)?;
    let is_adts = stream.caps.structure(0).is_some_and(|s| s.get("stream-format") == Ok("adts"));
    if is_adts && container != Container::Ts {
        packets = Stage::new(packets, "aacparse ! audio/mpeg,stream-format=raw")?.boxed();
    }
    let packets: Packets =
        Box::new(packets.filter(move |p| !p.as_ref().is_ok_and(Packet::is_header)));
    let timed =
        Timed { packets: packets.peekable(), next: None, last_duration: 0, start: edit.from };

    // What a decoder needs before the first sample that is heard.
    let priming = match stream.media_type() {
        "audio/x-opus" => 80 * MILLISECOND,
        "audio/x-raw" | "audio/x-flac" | "audio/x-alac" | "audio/x-alaw" | "audio/x-mulaw" => 0,
        _ => 10 * MILLISECOND,
    };
    let is_wanted = move |packet: &Packet| {
        packet.end() > Some(edit.from - priming) && packet.time < Some(edit.to - 1000)
    };
    let timeline = *timeline;
    let edges = [edit.from, edit.to].map(|edge| timeline.whole(edit.shown(edge)));
    let placed = timed.filter(move |p| p.as_ref().map_or(true, is_wanted)).map(move |packet| {
        let packet = packet?;
        let (time, duration) = (packet.time.unwrap_or(0), packet.duration.unwrap_or(0));
        Ok(packet.at(timeline.whole(edit.shown(time)), duration))
    });
    if stream.media_type() == "audio/x-raw" {
        let (start, end) = (edges[0].max(timeline.start), edges[1].min(timeline.end));
        let samples = raw::between(Box::new(placed), start..end);
        // QuickTime's uncompressed sound can have no gap.
        return if container == Container::Mov {
            raw::gapless(samples, start..end)
        } else {
            Ok(samples)
        };
    }
    if stream.media_type() == "audio/x-opus" && container.family() == Family::Matroska {
        return Ok(Box::new(placed.map(|packet| packet.map(without_pre_skip))));
    }
    Ok(Box::new(placed))
}

/// Gives each packet a time and a duration, without the rounding of its container.
struct Timed {
    packets: Peekable<Packets>,
    next: Option<Time>,
    last_duration: Time,
    start: Time,
}

impl Iterator for Timed {
    type Item = Result<Packet>;

    fn next(&mut self) -> Option<Self::Item> {
        let mut packet = match self.packets.next()? {
            Ok(packet) => packet,
            failure => return Some(failure),
        };
        let stated = packet.time.or(self.next).unwrap_or(self.start);
        let following = self.packets.peek().and_then(|next| next.as_ref().ok()?.time);
        let own = packet.duration.filter(|&duration| duration > 0);
        let duration =
            own.or(following.map(|next| next - stated)).unwrap_or(self.last_duration).max(0);
        self.last_duration = duration;
        let clipped = take_start_clip(&mut packet);
        let (stated, duration) = (stated - clipped, duration + clipped);
        let time = self.next.filter(|next| (stated - next).abs() < ROUNDING).unwrap_or(stated);
        self.next = Some(time + duration);
        Some(Ok(packet.at(time, duration)))
    }
}

/// Demuxers leave the start of Opus out of its first packet's time, and say so in a meta.
fn take_start_clip(packet: &mut Packet) -> Time {
    let Some((start, end)) = packet.clipped_samples() else { return 0 };
    let buffer = packet.buffer.make_mut();
    let _ = buffer.meta_mut::<AudioClippingMeta>().map(|meta| meta.remove());
    if end > 0 {
        let count = gst::format::Default::from_u64;
        AudioClippingMeta::add(buffer, count(0), count(end));
    }
    from_ticks(start, OPUS_RATE)
}

/// Matroska states the delay that Opus's header has, so a first packet that starts by that much
/// early is on time.
fn without_pre_skip(packet: Packet) -> Packet {
    let delay = || {
        let header =
            packet.field::<gst::Array>("streamheader")?.first()?.get::<gst::Buffer>().ok()?;
        let samples = header.map_readable().ok()?.get(10..12)?.try_into().ok()?;
        Some(from_ticks(u16::from_le_bytes(samples).into(), OPUS_RATE))
    };
    match (packet.time, packet.end()) {
        (Some(time @ ..0), Some(end))
            if delay().is_some_and(|delay| (time + delay).abs() < ROUNDING) =>
        {
            packet.at(0, end)
        }
        _ => packet,
    }
}
