// SPDX-License-Identifier: MPL-2.0

//! An audio track as samples, in a layout and at a rate that AAC has.

use std::sync::{Arc, Mutex, PoisonError};

use anyhow::{Context, Result};
use gst_audio::{AudioFormat, AudioInfo};

use super::{mix, raw};
use crate::media::packet::{Packet, Packets, in_turn};
use crate::media::source::Source;
use crate::media::stage::Stage;
use crate::media::survey::Stream;

/// The encoder's rates, and its layouts for 1 to 6 channels as GStreamer's masks.
const RATES: [u32; 12] =
    [8000, 11_025, 12_000, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000, 64_000, 88_200, 96_000];
const LAYOUTS: [u64; 6] = [0, 0x3, 0x7, 0x107, 0x37, 0x3f];
/// 5.1 with its surround channels at the sides.
const SIDE_SURROUND: u64 = 0xc0f;

pub struct Sound {
    /// In the input clip's time.
    pub packets: Packets,
    pub format: AudioInfo,
    /// How it differs from the track, as the end of a sentence.
    pub change: String,
}

fn decoded(source: &Arc<Source>, stream: &Stream) -> Result<Stage> {
    Stage::new(source.packets(stream)?, "decodebin ! audio/x-raw")
}

pub fn sound(source: &Arc<Source>, stream: &Stream) -> Result<Sound> {
    let most =
        stream.layouts.last().filter(|_| stream.layouts.len() > 1).map_or(0, |&(most, _)| most);
    let first = decoded(source, stream)?.next().context("none of it can be decoded")??;
    let is_widest = |packet: &Packet| packet.field("channels") >= Some(most);
    let widest = match is_widest(&first) {
        true => first,
        false => decoded(source, stream)?.map_while(Result::ok).find(is_widest).unwrap_or(first),
    };
    let (channels, own_mask) = layout_of(&widest);
    let rates = stream.layouts.iter().map(|&(_, rate)| rate).filter(|_| most > 0);
    let own_rate = rates.chain(widest.field("rate")).max().unwrap_or(48_000).unsigned_abs();
    let rate = RATES.into_iter().find(|&rate| rate >= own_rate).unwrap_or(96_000);
    let (count, mut change) = match channels {
        1 | 2 => (channels, String::new()),
        7.. if own_mask == 0 => (2, format!(", with its {channels} channels mixed to stereo")),
        3..=6 if own_mask == 0 => (channels, ", with its channels taken as surround sound".into()),
        3..=6 if own_mask == LAYOUTS[channels - 1] => (channels, String::new()),
        6 if own_mask == SIDE_SURROUND => (6, String::new()),
        _ => (6, format!(", with its {channels} channels mixed to 5.1")),
    };
    if rate != own_rate {
        change += &format!(", at {rate} Hz");
    }
    let mut caps = gst_audio::AudioCapsBuilder::new_interleaved()
        .format(AudioFormat::F32le)
        .rate(rate as i32)
        .channels(count as i32);
    if count > 1 {
        caps = caps.channel_mask(LAYOUTS[count - 1]);
    }
    let format = AudioInfo::from_caps(&caps.build())?;
    let wanted = format.clone();
    let edits = stream.edits();
    let (source, stream) = (source.clone(), stream.clone());
    let packets = in_turn(edits, move |edit| {
        let all = converted(decoded(&source, &stream)?.boxed(), wanted.clone());
        let until_end = all.take_while(move |p| !p.as_ref().is_ok_and(|p| p.time >= Some(edit.to)));
        let shown = move |packet: Packet| {
            let time = packet.time.map(|time| edit.shown(time));
            Packet { time, ..packet }
        };
        Ok(raw::between(
            Box::new(until_end.map(move |p| p.map(shown))),
            edit.at..edit.shown(edit.to),
        ))
    });
    Ok(Sound { packets, format, change })
}

/// Each run of packets with one layout goes through a mix of its own.
fn converted(packets: Packets, wanted: AudioInfo) -> Packets {
    let packets = Arc::new(Mutex::new(packets.map(|packet| packet.map(with_positions)).peekable()));
    let runs = std::iter::from_fn(move || {
        let mut coming = packets.lock().unwrap_or_else(PoisonError::into_inner);
        let first = match coming.next()? {
            Ok(first) => first,
            Err(cause) => return Some(Err(cause)),
        };
        drop(coming);
        let (layout, packets) = (layout_of(&first), packets.clone());
        let rest = std::iter::from_fn(move || {
            let mut coming = packets.lock().unwrap_or_else(PoisonError::into_inner);
            coming.next_if(|next| next.as_ref().is_ok_and(|next| layout_of(next) == layout))
        });
        let matrix = matrix(layout, wanted.channels() as usize);
        Some(wanted.to_caps().map_err(Into::into).and_then(|caps| {
            let run = Box::new(std::iter::once(Ok(first)).chain(rest));
            Ok(Stage::new(run, &format!("audioconvert {matrix} ! audioresample ! {caps}"))?.boxed())
        }))
    });
    in_turn(runs, |run| run)
}

/// `audioconvert`'s property, where its own mix to `count` channels will not do.
fn matrix((channels, mask): (usize, u64), count: usize) -> String {
    let is_unplaced = mask == 0 && channels > 6 && count == 2;
    let is_other = count == 6 && mask != LAYOUTS[5] && mask != 0;
    if is_unplaced || is_other { mix::property(channels, mask) } else { String::new() }
}

fn layout_of(packet: &Packet) -> (usize, u64) {
    let channels = packet.field::<i32>("channels").unwrap_or(1).max(1) as usize;
    (channels, packet.field::<gst::Bitmask>("channel-mask").map_or(0, |mask| mask.0))
}

/// Channels that have no positions get AAC's, in their own order.
fn with_positions(mut packet: Packet) -> Packet {
    if let (channels @ 2..=6, 0) = layout_of(&packet) {
        packet.caps.make_mut().set("channel-mask", gst::Bitmask(LAYOUTS[channels - 1]));
    }
    packet
}
