//! An audio track as samples, in a layout and at a rate that AAC has.

use std::sync::Arc;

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
    let first = decoded(source, stream)?.next().context("none of it can be decoded")??;
    let (channels, own_mask) = layout_of(&first);
    let own_rate = first.field::<i32>("rate").unwrap_or(48_000).unsigned_abs();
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
    let is_mixed =
        channels > 2 && (channels > 6 || own_mask != 0) && own_mask != LAYOUTS[count - 1];
    let matrix = if is_mixed { mix::property(channels, own_mask) } else { String::new() };
    let convert = format!("audioconvert {matrix} ! audioresample ! {}", format.to_caps()?);

    let edits = stream.edits();
    let (source, stream) = (source.clone(), stream.clone());
    let packets = in_turn(edits, move |edit| {
        let placed = decoded(&source, &stream)?.map(|packet| packet.map(with_positions));
        let all = Stage::new(Box::new(placed), &convert)?;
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
