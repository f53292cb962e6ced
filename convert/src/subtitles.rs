// SPDX-License-Identifier: MPL-2.0

//! Subtitle and caption tracks.

use std::collections::BTreeSet;
use std::sync::Arc;

use anyhow::{Result, bail};
use shutter_containers::header::Family;
use shutter_containers::text;
use shutter_containers::time::{SECOND, Time};

use crate::media::mux::{Container, Output};
use crate::media::packet::{Packet, Packets};
use crate::media::source::Source;
use crate::media::survey::Stream;
use crate::report;
use crate::timeline::Timeline;

/// `None` if the part has none of them.
pub fn convert(
    source: &Arc<Source>,
    stream: &Stream,
    timeline: &Timeline,
    container: Container,
) -> Result<Option<Output>> {
    let mut packets = retimed(source.packets(stream)?, stream, *timeline).peekable();
    let Some(first) = packets.peek() else { return Ok(None) };
    let is_ssa = matches!(stream.media_type(), "application/x-ssa" | "application/x-ass");
    let fits = first.as_ref().is_ok_and(|first| container.takes(stream.track.kind, first));
    let packets: Packets = match stream.media_type() {
        "text/x-raw" if container != Container::Ts => cues(packets, stream, container)?,
        // The muxer would take these, and write them as of no known codec.
        "application/x-subtitle-unknown" if !stream.track.codec.contains("WEBVTT") => {
            bail!("GStreamer does not know it")
        }
        "application/x-subtitle-unknown" if container != Container::Ts => {
            cues(packets, stream, container)?
        }
        _ if fits => Box::new(packets),
        _ if is_ssa && container != Container::Ts => {
            report::left_out(format!("the styles of {stream}, which only .mkv holds"));
            cues(packets, stream, container)?
        }
        name if name.starts_with("closedcaption/") => bail!("only .mov holds it"),
        _ => bail!("GStreamer cannot write it in {container}"),
    };
    Output::new(stream, packets, 0..timeline.end - timeline.start)
}

fn retimed(packets: Packets, stream: &Stream, timeline: Timeline) -> Packets {
    let edits = stream.edits();
    Box::new(packets.flat_map(move |packet| {
        let packet = match packet {
            Ok(packet) => packet,
            Err(cause) => return vec![Err(cause)],
        };
        let shown = edits.iter().filter_map(|edit| {
            let own_end = packet.time? + packet.duration.unwrap_or(SECOND).max(1);
            let start = timeline.whole(edit.shown(packet.time?.max(edit.from))).max(timeline.start);
            let end = timeline.whole(edit.shown(own_end.min(edit.to))).min(timeline.end);
            (start < end).then(|| Ok(packet.clone().at(start - timeline.start, end - start)))
        });
        shown.collect()
    }))
}

struct Cue {
    start: Time,
    end: Time,
    text: String,
}

/// As plain text, which is small enough to hold.
fn cues(
    packets: impl Iterator<Item = Result<Packet>>,
    stream: &Stream,
    container: Container,
) -> Result<Packets> {
    let is_mp4 = container.family() == Family::Mp4;
    let mut cues = Vec::new();
    for packet in packets {
        let packet = packet?;
        let stored = String::from_utf8_lossy(&packet.buffer.map_readable()?).into_owned();
        let mut text = match (stream.media_type(), packet.field::<String>("format").as_deref()) {
            ("text/x-raw", Some("pango-markup")) => text::unescaped(&stored),
            ("text/x-raw", _) => stored,
            // In WebM, a cue's name and its settings come first.
            _ if stream.track.codec.starts_with("D_WEBVTT") => {
                text::unescaped(stored.splitn(3, '\n').last().unwrap_or_default())
            }
            _ if stream.track.codec.contains("WEBVTT") => text::unescaped(&stored),
            _ => text::unstyled(&text::of_event(&stored)),
        };
        if is_mp4 && text::unstyled(&text) != text {
            report::left_out(format!("the styles of {stream}, which only .mkv holds"));
            text = text::unstyled(&text);
        }
        let text = text.trim_end_matches('\0').to_owned();
        if let (Some(start), Some(end), false) = (packet.time, packet.end(), text.is_empty()) {
            cues.push(Cue { start, end, text });
        }
    }
    cues.sort_by_key(|cue| cue.start);
    let caps = gst::Caps::builder("text/x-raw").field("format", "utf8").build();
    let packet = move |cue: Cue| {
        let buffer = gst::Buffer::from_slice(cue.text.into_bytes());
        Ok(Packet::new(buffer, caps.clone()).at(cue.start, cue.end - cue.start))
    };
    Ok(Box::new(if is_mp4 { one_at_a_time(&cues) } else { cues }.into_iter().map(packet)))
}

/// MP4 shows one sample at a time, so cues that overlap share samples. They are in order.
fn one_at_a_time(cues: &[Cue]) -> Vec<Cue> {
    let edges: BTreeSet<Time> = cues.iter().flat_map(|cue| [cue.start, cue.end]).collect();
    let (mut waiting, mut shown) = (cues.iter().peekable(), Vec::new());
    let mut samples = Vec::new();
    for (&start, &end) in edges.iter().zip(edges.iter().skip(1)) {
        shown.extend(std::iter::from_fn(|| waiting.next_if(|cue| cue.start <= start)));
        shown.retain(|cue| cue.end > start);
        if !shown.is_empty() {
            let lines: Vec<&str> = shown.iter().map(|cue| cue.text.as_str()).collect();
            samples.push(Cue { start, end, text: lines.join("\n") });
        }
    }
    samples
}
