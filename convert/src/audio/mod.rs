// SPDX-License-Identifier: MPL-2.0

//! Audio tracks: copied if they can be, and else encoded as AAC.
//!
//! Either way a track is made for the whole clip, and a part takes the packets that start in it.
//! So joined parts have every packet once.

mod copy;
mod decode;
mod encode;
mod mix;
mod raw;

use std::sync::Arc;

use anyhow::{Context, Error, Result, anyhow};
use shutter_containers::time::Time;

use crate::media::mux::{Container, Output};
use crate::media::packet::{Packet, Packets};
use crate::media::source::Source;
use crate::media::survey::Stream;
use crate::report;
use crate::timeline::Timeline;

/// `None` if the track does not sound during the part.
pub fn convert(
    source: &Arc<Source>,
    stream: &Stream,
    timeline: &Timeline,
    container: Container,
) -> Result<Option<Output>> {
    let heard = stream.shown().context("none of it is played")?;
    let shown = timeline.whole(heard.start)..timeline.whole(heard.end);
    let output = |packets| {
        let (start, end) = (shown.start.max(timeline.start), shown.end.min(timeline.end));
        let packets = of_part(packets, shown.start, *timeline);
        Output::new(stream, packets, start - timeline.start..end - timeline.start)
    };
    let why = match stream.edits()[..] {
        _ if timeline.speed != 1.0 => "for its new speed".to_owned(),
        _ if stream.layouts.len() > 1 && container != Container::Ts => {
            "since its channels or its rate change".to_owned()
        }
        [edit] => match copy::packets(source, stream, edit, timeline, container).and_then(output) {
            Ok(None) => return Ok(None),
            Ok(Some(track)) if container.takes(stream.track.kind, track.first()) => {
                return Ok(Some(track));
            }
            _ => format!("since GStreamer cannot copy it into {container}"),
        },
        _ => "to apply its edits".to_owned(),
    };
    let encoded = decode::sound(source, stream).and_then(|sound| {
        let change = sound.change.clone();
        Ok((output(encode::packets(sound, heard, timeline)?)?, change))
    });
    let (track, change) =
        encoded.map_err(|cause: Error| anyhow!("it has to be re-encoded {why}, but {cause:#}"))?;
    if track.is_some() {
        report::warn(format!("{stream} is re-encoded as AAC{change}, {why}"));
    }
    Ok(track)
}

/// Those before `sounds_from` prime the decoder, and go with the first that is heard.
fn of_part(packets: Packets, sounds_from: Time, timeline: Timeline) -> Packets {
    let start_of = move |packet: &Packet| packet.time.unwrap_or(sounds_from).max(sounds_from);
    let packets = packets
        .skip_while(move |packet| packet.as_ref().is_ok_and(|p| start_of(p) < timeline.start))
        .take_while(move |packet| !packet.as_ref().is_ok_and(|p| start_of(p) >= timeline.end));
    Box::new(packets.map(move |packet| {
        let packet = packet?;
        let (time, duration) = (packet.time.unwrap_or(0), packet.duration.unwrap_or(0));
        Ok(packet.at(time - timeline.start, duration))
    }))
}
