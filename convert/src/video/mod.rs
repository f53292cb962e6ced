// SPDX-License-Identifier: MPL-2.0

//! The video: decoded, put in the clip's time, combined, turned upright and encoded.

mod blur;
mod colour;
mod combine;
mod decode;
mod encode;
mod feed;
mod needed;
mod picture;
mod pictures;
mod rate;
mod skip;
mod tally;

use std::sync::Arc;

use anyhow::{Context, Result};
use gst_video::{VideoBufferFlags, VideoInfo, VideoInterlaceMode, prelude::*};
use shutter_containers::colour::{Colour, Hdr};
use shutter_containers::header::Family;
use shutter_containers::orientation::Orientation;
use shutter_containers::time::Time;
use shutter_containers::timecode::Timecode;
use shutter_types::Transfer;

use crate::cli::Args;
use crate::clip::Clip;
use crate::exposure::Exposure;
use crate::media::mux::{Container, Output};
use crate::media::packet::{Packet, Packets};
use crate::media::source::Source;
use crate::media::survey::Stream;
use crate::report;
use crate::timeline::{Timeline, frame_time};

pub use combine::used_range;
pub use pictures::Pictures;
pub use tally::Tally;

/// The input's video.
#[derive(Clone)]
pub struct Video {
    pub stream: Stream,
    /// Of the first whole frame.
    pub format: VideoInfo,
    /// Of frames, or if it is interlaced of fields.
    pub rate: gst::Fraction,
    pub is_interlaced: bool,
    /// In the clip's time.
    pub start: Time,
    pub end: Time,
    /// Where its last frame starts.
    pub last: Time,
    pub colour: Colour,
    /// What the decoder says of the first frame, which shows when that changes.
    pub decoded_colour: Colour,
    pub hdr: Hdr,
    pub orientation: Orientation,
    /// One that the stream itself has.
    pub timecode: Option<Timecode>,
}

pub fn is_interlaced(frame: &Packet, format: &VideoInfo) -> bool {
    let is_flagged = frame.buffer.video_flags().contains(VideoBufferFlags::INTERLACED);
    format.is_interlaced() && (format.interlace_mode() != VideoInterlaceMode::Mixed || is_flagged)
}

/// For a stream without times. Of MPEG-4 part 2, only the decoder reads the rate, and it says
/// 25 fps when it finds none.
fn settle_rate(stream: &mut Stream, decoded: &VideoInfo) {
    if pictures::stated_rate(&stream.caps).is_some() {
        return;
    }
    let is_read = decoded.fps().numer() > 0 && decoded.fps() != gst::Fraction::from(25);
    if stream.media_type() == "video/mpeg" && is_read {
        return stream.caps.make_mut().set("framerate", decoded.fps());
    }
    let rate = report::rate(stream.pictures.rate(&stream.caps));
    report::warn(format!("the input states no rate that GStreamer reads, and is taken as {rate}"));
}

/// A recording that starts between key frames gives garbage at first, which the decoder does not
/// always flag. If that does not end, it is damage to be converted.
fn first_whole_frame(mut frames: Packets, whole_from: Option<Time>) -> Result<Packet> {
    const MOST_GARBAGE: usize = 600;
    let first = frames.next().context("it has no frame that can be decoded")??;
    let is_whole = |frame: &Packet| {
        !frame.buffer.flags().contains(gst::BufferFlags::CORRUPTED)
            && frame.time >= whole_from.map(|time| time - decode::ROUNDING)
    };
    let all = std::iter::once(first.clone()).chain(frames.map_while(Result::ok));
    Ok(all.take(MOST_GARBAGE).find(is_whole).unwrap_or(first))
}

impl Video {
    /// Decodes up to the first whole frame.
    pub fn open(source: &Arc<Source>, mut stream: Stream) -> Result<Self> {
        let frames =
            decode::frames(source, &stream, stream.pictures.rate(&stream.caps), None, false, None);
        let first = first_whole_frame(frames, stream.pictures.whole_from(&stream))?;
        let format = VideoInfo::from_caps(&first.caps)?;
        if stream.span.is_none() {
            settle_rate(&mut stream, &format);
        }
        let rate = stream.pictures.rate(&stream.caps);
        let is_interlaced = is_interlaced(&first, &format);
        let rate = match format.fps() {
            _ if !is_interlaced => rate,
            // Each field may be a packet of its own.
            stated if stated.numer() > 0 && rate == stated * 2 => rate,
            _ => rate * 2,
        };
        let start = first.time.unwrap_or(0);
        let end = stream.pictures.end(&stream, rate).unwrap_or(start + frame_time(1, rate));
        let scanner = stream.pictures.scanner.as_ref();
        let in_stream = scanner.and_then(|scanner| scanner.orientation).unwrap_or_default();
        let is_turned = stream.track.orientation != Orientation::default();
        Ok(Self {
            colour: colour::of_input(&stream, &first.caps),
            decoded_colour: colour::of_caps(&first.caps),
            last: stream.pictures.last(&stream).unwrap_or(end),
            hdr: colour::hdr_of_input(&stream, &first.caps),
            orientation: if is_turned { stream.track.orientation } else { in_stream },
            timecode: stream.pictures.timecode.or(pictures::timecode_of(&first)),
            stream,
            format,
            rate,
            is_interlaced,
            start,
            end,
        })
    }

    pub fn describe(&self) -> String {
        picture::describe(self)
    }
}

pub struct Settings<'a> {
    pub args: &'a Args,
    pub timeline: Timeline,
    pub container: Container,
    /// In place of the one that the input is labelled with.
    pub transfer: Option<Transfer>,
    /// Of the first frame.
    pub timecode: Option<Timecode>,
}

/// The clip's frames, or its fields as frames. Those that end before `from` may be left out.
pub fn decoded_from(clip: &Clip, from: Time) -> Packets {
    needed_from(clip, from, None)
}

/// The same, with stand-ins for those that `skipping` finds no use for.
fn needed_from(clip: &Clip, from: Time, skipping: Option<skip::Skipping>) -> Packets {
    let Video { stream, rate, is_interlaced, .. } = &clip.video;
    decode::frames(&clip.source, stream, *rate, Some(from), *is_interlaced, skipping)
}

/// Starts the work, which goes on as the track is read.
pub fn convert(clip: &Clip, exposure: Exposure, settings: &Settings) -> Result<(Output, Tally)> {
    let video = &clip.video;
    video.stream.track.left_out.iter().for_each(report::left_out);
    let lost = video.start - video.stream.shown().map_or(0, |shown| shown.start);
    // An edit that starts within a frame costs the rest of that one.
    if lost > frame_time(1, video.stream.pictures.rate(&video.stream.caps)) + decode::ROUNDING {
        let lost = report::time(lost);
        report::left_out(format!(
            "the first {lost} of pictures, which need earlier ones to be decoded"
        ));
    }
    for what in video.stream.pictures.scanner.iter().flat_map(|scanner| &scanner.left_out) {
        report::left_out(format!("{what}, which does not fit new pictures"));
    }
    if video.stream.pictures.is_camcorder {
        report::left_out(
            "the date and settings in the camcorder's stream, which the encoders do not write",
        );
    }
    let log_curve = video.stream.track.log_curve.clone();
    if log_curve.is_some() && settings.container.family() != Family::Mp4 {
        report::left_out("Apple's label of the log curve, which needs .mp4 or .mov");
    }
    let picture = picture::Picture::plan(video, settings)?;
    let (frames, tally) = combine::frames(clip, &picture, exposure, settings)?;
    let packets = encode::packets(frames, &picture, settings)?;
    let shown = 0..settings.timeline.end - settings.timeline.start;
    let mut track = Output::new(&video.stream, packets, shown)?.context("no frame came out")?;
    track.facts.colour = picture.colour;
    track.facts.hdr = picture.hdr;
    track.facts.log_curve = log_curve;
    Ok((track, tally))
}
