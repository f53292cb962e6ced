// SPDX-License-Identifier: MPL-2.0

//! The input's frames, in the clip's time.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::Result;
use shutter_containers::header::Edit;
use shutter_containers::time::{MILLISECOND, NEVER, Time};

use super::skip::{Needed, Skipped, Skipping};
use crate::media::clock::has_output_times;
use crate::media::packet::{Packet, Packets, in_turn, media_type};
use crate::media::source::Source;
use crate::media::stage::Stage;
use crate::media::survey::Stream;
use crate::report;
use crate::timeline::frame_time;

/// Containers round times by as much.
pub const ROUNDING: Time = 3 * MILLISECOND / 2;

/// Each frame lasts until the next. Those that end before `from` may be left out.
pub fn frames(
    source: &Arc<Source>,
    stream: &Stream,
    rate: gst::Fraction,
    from: Option<Time>,
    deinterlaces: bool,
    skipping: Option<Skipping>,
) -> Packets {
    let (source, stream, is_probe) = (source.clone(), stream.clone(), from.is_none());
    let from = from.unwrap_or(-NEVER);
    let mut edits = if stream.pictures.untimed > 0 { vec![Edit::WHOLE] } else { stream.edits() };
    let is_in_turn = !has_output_times(source.header.family, &stream) && !deinterlaces;
    let checks = !is_probe && !deinterlaces && stream.pictures.untimed == 0;
    let skipping = skipping.filter(|_| checks && !is_in_turn && edits.len() == 1);
    // The edit before `from` is needed too, since its last frame stands until the next starts.
    edits.drain(..edits.iter().rposition(|edit| edit.at <= from).unwrap_or(0));
    in_turn(edits, move |edit| {
        let needless = stream.pictures.needless(edit.stored(from).clamp(edit.from, edit.to));
        let awaited = Awaited::default();
        let mut passed = 0;
        let is_needed = move |packet: &Result<Packet>| {
            let is_picture = packet.as_ref().is_ok_and(|packet| !packet.is_header());
            passed += u64::from(is_picture);
            !is_picture || passed > needless
        };
        let coded = source.packets(&stream)?.filter(is_needed).map(|p| p.map(for_decoder));
        let (mut coded, skipped): (Packets, _) = (Box::new(coded), Skipped::default());
        if let Some(skipping) = skipping.clone() {
            coded = Box::new(Needed::new(coded, skipping, edit, skipped.clone()));
        }
        let sent = awaited.clone();
        let coded = coded.inspect(move |packet| packet.iter().for_each(|packet| sent.add(packet)));
        let mut description =
            "decodebin force-sw-decoders=true ! video/x-raw; video/x-raw(format:Interlaced)"
                .to_owned();
        if deinterlaces {
            // The other methods show each field late, or mix in its neighbours.
            description += " ! videoconvert ! deinterlace mode=interlaced fields=all method=linear";
        }
        let has_no_times = stream.span.is_none();
        let salvages = source.salvages && !is_probe;
        let decoded = Stage::new(Box::new(coded), &description)?
            .take_while(move |frame| frame.is_ok() || !salvages)
            .map(move |frame| {
                let mut frame = as_frame(frame?);
                if is_in_turn {
                    frame.time = awaited.take_earliest();
                } else if has_no_times {
                    frame.time = None;
                } else if checks {
                    awaited.check(&frame, edit.stored(from).max(edit.from));
                }
                Ok(frame)
            });
        Ok(Box::new(Shown::new(skipped.restore(Box::new(decoded)), edit, frame_time(1, rate))))
    })
}

fn for_decoder(mut packet: Packet) -> Packet {
    let is_coded = |fields: &&mut gst::StructureRef| fields.name() != "video/x-raw";
    if let Some(fields) = packet.caps.make_mut().structure_mut(0).filter(is_coded) {
        // Decoders prefer the demuxer's word on colour to the stream's, and demuxers get it wrong.
        fields.remove_field("colorimetry");
        // DNxHR, which the demuxer of GStreamer 1.22 has no name for.
        if fields.name() == "video/x-gst-fourcc-AVdh" {
            fields.set_name("video/x-dnxhd");
        }
        if fields.name() == "image/jpeg" {
            fields.set("parsed", true);
        }
    }
    packet
}

/// VP8 has packets that only others refer to (RFC 6386, 9.1).
fn is_shown(packet: &Packet) -> bool {
    let first_byte = || packet.buffer.map_readable().ok()?.first().copied();
    media_type(&packet.caps) != "video/x-vp8" || first_byte().is_none_or(|byte| byte & 0x10 != 0)
}

/// The deinterlacer fails on a field that comes alone.
fn as_frame(mut picture: Packet) -> Packet {
    if picture.field::<String>("interlace-mode").as_deref() != Some("alternate") {
        return picture;
    }
    report::warn("each field is coded as a picture, and becomes a frame of half the height");
    let height = picture.field::<i32>("height").unwrap_or(0);
    let caps = picture.caps.make_mut();
    caps.set_features_simple(None);
    caps.set("interlace-mode", "progressive");
    caps.set("height", (height + 1) / 2);
    picture
}

/// The times of the pictures that have gone into the decoder and not come out.
#[derive(Clone, Default)]
struct Awaited(Arc<Mutex<BTreeSet<Time>>>);

impl Awaited {
    fn add(&self, packet: &Packet) {
        let mut times = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        times.extend(packet.time.filter(|_| is_shown(packet)));
        // Far more than a decoder holds.
        if times.len() > 4096 {
            times.pop_first();
        }
    }

    /// The time of the next frame, where times are in the order of decoding.
    fn take_earliest(&self) -> Option<Time> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).pop_first()
    }

    /// Warns if the frame is damaged, or any before it and since `from` is lost.
    fn check(&self, frame: &Packet, from: Time) {
        let Some(time) = frame.time else { return };
        let mut times = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let is_loss = times.iter().any(|&lost| from <= lost && lost < time - ROUNDING);
        times.retain(|&awaited| awaited > time + ROUNDING);
        if is_loss {
            report::left_out("pictures that cannot be decoded: the ones before them stay longer");
        }
        if time >= from && frame.buffer.flags().contains(gst::BufferFlags::CORRUPTED) {
            report::warn("some pictures are damaged, and are converted as the decoder mends them");
        }
    }
}

/// The frames that one edit shows.
struct Shown {
    decoded: Packets,
    edit: Edit,
    period: Time,
    /// The frame whose end is not known yet, and its time in the track.
    held: Option<(Packet, Time)>,
    is_over: bool,
}

impl Shown {
    fn new(decoded: Packets, edit: Edit, period: Time) -> Self {
        Self { decoded, edit, period, held: None, is_over: false }
    }

    /// Holds the next frame, and gives the one before it with its start and end.
    fn advance(&mut self) -> Result<Option<(Packet, Time, Time)>> {
        let last = self.held.take();
        let Some(frame) = self.decoded.next().transpose()? else {
            self.is_over = true;
            return Ok(last.map(|(frame, start)| (frame, start, start + self.period)));
        };
        let last_time = last.as_ref().map(|(_, time)| *time);
        let own = frame.time.filter(|&time| Some(time) > last_time);
        let time = own.unwrap_or_else(|| last_time.map_or(0, |last| last + self.period));
        self.is_over = time >= self.edit.to;
        self.held = Some((frame, time));
        Ok(last.map(|(frame, start)| (frame, start, time)))
    }
}

impl Iterator for Shown {
    type Item = Result<Packet>;

    fn next(&mut self) -> Option<Self::Item> {
        while !self.is_over {
            let (frame, start, end) = match self.advance() {
                Ok(Some(timed)) => timed,
                Ok(None) => continue,
                Err(cause) => return Some(Err(cause)),
            };
            let Edit { from, to, .. } = self.edit;
            // A frame that the edit starts in is shown only if it stands for a while.
            let is_before = start < from - ROUNDING && end < from + self.period + ROUNDING;
            if !is_before && start < to - ROUNDING.min(to - from - 1) {
                let start = start.max(from);
                return Some(Ok(frame.at(self.edit.shown(start), end.min(to) - start)));
            }
        }
        None
    }
}
