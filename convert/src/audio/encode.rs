// SPDX-License-Identifier: MPL-2.0

//! Samples to AAC, at the output's speed.

use std::ops::Range;

use anyhow::Result;
use shutter_containers::time::{MILLISECOND, Time, from_ticks};

use super::decode::Sound;
use super::raw::Unbroken;
use crate::media::packet::{Packet, Packets};
use crate::media::stage::{Segment, Stage};
use crate::timeline::Timeline;

/// The samples in a packet. The encoder's first packet only primes the decoder.
const PACKET: u64 = 1024;
/// Silence that pushes the last samples out of `scaletempo` and the encoder.
const TAIL: Time = 300 * MILLISECOND;

/// The packets of the whole output, for what is `heard` in the input.
pub fn packets(sound: Sound, heard: Range<Time>, timeline: &Timeline) -> Result<Packets> {
    let Sound { packets, format, .. } = sound;
    let (start, end) = (timeline.whole(heard.start), timeline.whole(heard.end));
    let tail = (TAIL as f64 * timeline.speed.max(1.0)) as Time;
    let mut samples: Packets =
        Box::new(Unbroken::new(packets, &format, heard.start..heard.end + tail));
    if timeline.speed != 1.0 {
        let segment = Segment { start: 0, speed: timeline.speed };
        let stretched = Stage::with_segment(samples, "scaletempo", segment)?;
        let untimed = stretched.map(|packet| Ok(Packet { time: None, ..packet? }));
        samples = Box::new(Unbroken::new(Box::new(untimed), &format, start..end + TAIL));
    }
    let bitrate = if format.channels() > 2 { 96_000 } else { 128_000 } * format.channels();
    let encoder = format!("avenc_aac bitrate={bitrate} ! aacparse ! audio/mpeg,stream-format=raw");
    // Counting is exact, and the encoder's timestamps differ between versions.
    let time = move |index: u64| {
        start + from_ticks(index * PACKET, format.rate()) - from_ticks(PACKET, format.rate())
    };
    let timed = (0..).zip(Stage::new(samples, &encoder)?).map(move |(index, packet)| {
        packet.map(|packet| packet.at(time(index), time(index + 1) - time(index)))
    });
    Ok(Box::new(
        timed.take_while(move |packet| !packet.as_ref().is_ok_and(|p| p.time >= Some(end))),
    ))
}
