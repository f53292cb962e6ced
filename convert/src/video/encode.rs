// SPDX-License-Identifier: MPL-2.0

//! The part's frames, upright and encoded, with their captions and timecode.

use anyhow::Result;
use gst_video::{
    ValidVideoTimeCode, VideoCaptionMeta, VideoCaptionType, VideoTimeCodeFlags, VideoTimeCodeMeta,
};
use shutter_containers::nal::caption_unit;
use shutter_containers::time::Time;
use shutter_containers::timecode::Timecode;

use super::picture::Picture;
use super::{Settings, colour};
use crate::cli::{Codec, Quality};
use crate::media::mux::Container;
use crate::media::packet::{Packet, Packets};
use crate::media::stage::{Segment, Stage};
use crate::report;
use crate::timeline::{frame_time, per_second};

/// The frames by which both encoders' pyramids of B frames delay a picture.
const REORDERING: i64 = 2;

pub fn packets(frames: Packets, picture: &Picture, settings: &Settings) -> Result<Packets> {
    let Settings { args, timeline, container, timecode, .. } = *settings;
    let mut description = String::new();
    if picture.crop != (0, 0) {
        description += &format!("videocrop right={} bottom={} ! ", picture.crop.0, picture.crop.1);
    }
    if let Some(direction) = picture.orientation.direction() {
        let format = picture.format.format();
        description += &format!(
            "videoconvert ! videoflip video-direction={direction} ! videoconvert ! video/x-raw,format={format} ! "
        );
    }
    description += &encoder(picture, settings);

    let frames = frames.map(|frame| frame.map(without_timecode));
    let coded = Stage::with_segment(Box::new(frames), &description, Segment::from(0))?;
    let (codec, start) = (args.codec, timeline.frame_time(timeline.first_frame()) - timeline.start);
    Ok(Box::new((0..).zip(coded).map(move |(index, packet): (i64, Result<Packet>)| {
        let mut packet = packet?;
        // The encoders' own times go wrong in clips too short to have B frames.
        let in_turn = start + frame_time(index, timeline.rate);
        let is_near = |time: &Time| (time - in_turn).abs() < frame_time(32, timeline.rate);
        packet.time = packet.time.filter(is_near).or(Some(in_turn));
        packet.decode_time = Some(start + frame_time(index - REORDERING, timeline.rate));
        packet.duration =
            Some(frame_time(index + 1, timeline.rate) - frame_time(index, timeline.rate));
        if codec == Codec::H265 {
            write_captions(&mut packet, container)?;
        }
        if let Some(timecode) = timecode.filter(|_| index == 0) {
            add_timecode(&mut packet, timecode, timeline.rate)?;
        }
        Ok(packet)
    })))
}

fn encoder(picture: &Picture, settings: &Settings) -> String {
    let Settings { args, timeline, container, .. } = *settings;
    // A key frame every five seconds keeps seeking quick.
    let key_interval = (5.0 * per_second(timeline.rate)).ceil().min(600.0);
    let mut options = vec!["open-gop=0".to_owned(), format!("keyint={key_interval}")];
    // `x264enc` overrides the rate control in its options.
    let element = match (args.codec, args.quality) {
        (Codec::H264, Quality::Lossless) => "x264enc pass=quant quantizer=0".to_owned(),
        (Codec::H264, Quality::RateFactor(factor)) => {
            format!(
                "x264enc pass=qual vbv-buf-capacity=0 quantizer={}",
                factor.round().clamp(1.0, 50.0)
            )
        }
        (Codec::H265, quality) => {
            options.push(match quality {
                Quality::RateFactor(factor) => format!("crf={factor}"),
                Quality::Lossless => "lossless=1".into(),
            });
            "x265enc log-level=none".to_owned()
        }
    };
    let (display_option, levels_option) = match args.codec {
        Codec::H264 => ("mastering-display", "cll"),
        Codec::H265 => ("master-display", "max-cll"),
    };
    if let Some(display) = picture.hdr.mastering {
        let [gx, gy, bx, by, rx, ry, wx, wy] = display.points;
        let light = format!("L({},{})", display.max_luminance, display.min_luminance);
        options.push(format!(
            "{display_option}=G({gx},{gy})B({bx},{by})R({rx},{ry})WP({wx},{wy}){light}"
        ));
    }
    if let Some(levels) = picture.hdr.light_levels {
        options.push(format!("{levels_option}={},{}", levels.content, levels.frame_average));
    }
    if args.codec == Codec::H265 {
        let parts =
            ["colorprim", "transfer", "colormatrix"].iter().zip(colour::names(&picture.colour));
        options.extend(parts.map(|(part, name)| format!("{part}={}", name.unwrap_or("2"))));
        options.extend(
            picture
                .colour
                .chroma_location
                .filter(|&at| at <= 5)
                .map(|at| format!("chromaloc={at}")),
        );
    }
    let options = options.join(":");
    let in_stream = container == Container::Ts;
    let (name, format) = match args.codec {
        Codec::H264 => ("h264", "avc"),
        Codec::H265 => ("h265", "hvc1"),
    };
    format!(
        "{element} option-string=\"{options}\" ! {name}parse config-interval={} \
         ! video/x-{name},stream-format={},alignment=au ! shutterinsert",
        if in_stream { -1 } else { 0 },
        if in_stream { "byte-stream" } else { format },
    )
}

fn without_timecode(mut frame: Packet) -> Packet {
    while frame.buffer.meta::<VideoTimeCodeMeta>().is_some() {
        let _ = frame.buffer.make_mut().meta_mut::<VideoTimeCodeMeta>().map(|meta| meta.remove());
    }
    frame
}

/// MP4's muxer makes a timecode track from the first picture's.
fn add_timecode(packet: &mut Packet, timecode: Timecode, rate: gst::Fraction) -> Result<()> {
    let [hours, minutes, seconds] = timecode.clock();
    let mut flags = VideoTimeCodeFlags::empty();
    flags.set(VideoTimeCodeFlags::DROP_FRAME, timecode.is_drop_frame);
    let code =
        ValidVideoTimeCode::new(rate, None, flags, hours, minutes, seconds, timecode.frames, 0)?;
    VideoTimeCodeMeta::add(packet.buffer.make_mut(), &code);
    Ok(())
}

/// Takes a buffer's captions off it, and gives those that are plain `cc_data`.
pub fn take_captions(buffer: &mut gst::BufferRef) -> Vec<u8> {
    let mut triplets = Vec::new();
    while let Some(meta) = buffer.meta_mut::<VideoCaptionMeta>() {
        if meta.caption_type() == VideoCaptionType::Cea708Raw {
            triplets.extend_from_slice(meta.data());
        } else {
            report::left_out(
                "captions in the video that are not ATSC's, which the encoders do not write",
            );
        }
        if meta.remove().is_err() {
            break;
        }
    }
    triplets
}

/// `x264enc` does this itself.
fn write_captions(packet: &mut Packet, container: Container) -> Result<()> {
    let triplets = take_captions(packet.buffer.make_mut());
    if triplets.is_empty() {
        return Ok(());
    }
    let bytes = packet.buffer.map_readable()?;
    let Some((at, unit)) = caption_unit(&bytes, container != Container::Ts, &triplets) else {
        return Ok(());
    };
    let whole = [&bytes[..at], &unit, &bytes[at..]].concat();
    drop(bytes);
    packet.buffer.make_mut().replace_all_memory(gst::Memory::from_mut_slice(whole));
    Ok(())
}
