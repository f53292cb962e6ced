// SPDX-License-Identifier: MPL-2.0

//! Packets to pictures, sound and cues.

use anyhow::{Context as _, Result};
use ffmpeg_next::codec::Context;
use ffmpeg_next::packet::{Mut, Ref};
use ffmpeg_next::{Codec, decoder, ffi, frame};
use shutter_containers::time::Time;

use super::open;
use crate::av::packet::Packet;
use crate::av::picture::Picture;
use crate::av::sound::Sound;
use crate::av::track::Track;
use crate::av::{NANOSECONDS, Options, check, fraction, is_drained, items, text};

pub struct Decoder(pub(super) Context);

impl Decoder {
    /// `threads` is 0 for one on each core.
    pub fn new(track: &Track, threads: i32) -> Result<Self> {
        // Only libvpx reads WebM's transparency.
        let with_alpha = match (track.codec.as_str(), track.tag("alpha_mode")) {
            ("vp8", Some("1")) => decoder::find_by_name("libvpx"),
            ("vp9", Some("1")) => decoder::find_by_name("libvpx-vp9"),
            _ => None,
        };
        // SAFETY: a codec is a constant.
        let usual = || unsafe {
            let raw = ffi::avcodec_find_decoder(track.raw().codec_id);
            (!raw.is_null()).then(|| Codec::wrap(raw))
        };
        let codec = with_alpha.or_else(usual);
        let codec =
            codec.with_context(|| format!("this FFmpeg has no decoder for {}", track.codec))?;
        let set_up = |raw: &mut ffi::AVCodecContext| {
            // SAFETY: both are valid.
            check(unsafe { ffi::avcodec_parameters_to_context(raw, track.raw()) })?;
            raw.pkt_timebase = NANOSECONDS;
            raw.thread_count = threads;
            // Else a crop at the left is rounded to a whole line of the cache.
            raw.flags |= ffi::AV_CODEC_FLAG_UNALIGNED as i32;
            raw.framerate = ffi::AVRational { num: 0, den: 1 };
            Ok(())
        };
        open(codec, &Options::new(), set_up).map(Self)
    }

    /// `None` ends the stream.
    pub fn send(&mut self, packet: Option<&Packet>) -> Result<()> {
        let coded = packet.map(|packet| packet.stamped(NANOSECONDS));
        let raw = coded.as_ref().map_or(std::ptr::null(), Ref::as_ptr);
        // SAFETY: the decoder is open.
        check(unsafe { ffi::avcodec_send_packet(self.0.as_mut_ptr(), raw) }).map(drop)
    }

    fn receive(&mut self, frame: &mut ffmpeg_next::Frame) -> Result<bool> {
        // SAFETY: the decoder is open, and the frame is ours.
        let code = unsafe { ffi::avcodec_receive_frame(self.0.as_mut_ptr(), frame.as_mut_ptr()) };
        if is_drained(code) { Ok(false) } else { check(code).map(|_| true) }
    }

    /// With the time of its packet.
    pub fn picture(&mut self) -> Result<Option<(Picture, Option<Time>)>> {
        let mut frame = frame::Video::empty();
        if !self.receive(&mut frame)? {
            return Ok(None);
        }
        let time = frame.pts();
        Ok(Some((Picture::of(frame)?, time)))
    }

    pub fn sound(&mut self) -> Result<Option<Sound>> {
        let mut frame = frame::Audio::empty();
        Ok(self.receive(&mut frame)?.then(|| Sound::of(frame, None)))
    }

    /// The events of SubStation Alpha that a packet of text subtitles holds.
    pub fn events(&mut self, packet: &Packet) -> Result<Vec<String>> {
        let (mut coded, mut is_there) = (packet.stamped(NANOSECONDS), 0);
        // SAFETY: a subtitle that is all zeros is empty. Its rectangles are valid until it is freed.
        unsafe {
            let (raw, mut cue) = (self.0.as_mut_ptr(), std::mem::zeroed());
            check(ffi::avcodec_decode_subtitle2(raw, &mut cue, &mut is_there, coded.as_mut_ptr()))?;
            let events =
                items(cue.rects, cue.num_rects).iter().map(|&own| text((*own).ass)).collect();
            ffi::avsubtitle_free(&mut cue);
            Ok(events)
        }
    }

    /// What the stream has said of it so far.
    pub fn rate(&self) -> Option<gst::Fraction> {
        fraction(self.0.frame_rate().into())
    }
}
