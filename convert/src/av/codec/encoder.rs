// SPDX-License-Identifier: MPL-2.0

//! Pictures, sound and cues to packets.

use anyhow::{Context as _, Result, ensure};
use ffmpeg_next::codec::Context;
use ffmpeg_next::packet::Mut;
use ffmpeg_next::{encoder, ffi};

use super::{Decoder, VideoCodec, open, padded};
use crate::av::colour::fields;
use crate::av::hardware::Device;
use crate::av::packet::Packet;
use crate::av::picture::{Format, Picture};
use crate::av::sound::{Layout, Sound};
use crate::av::{Options, c_string, check, is_drained, items, rational};

pub struct Encoder {
    pub(in crate::av) context: Context,
    device: Option<Device>,
}

impl Encoder {
    /// Times count frames. `has_header` keeps parameter sets out of the packets.
    pub fn video(
        codec: VideoCodec,
        format: &Format,
        rate: gst::Fraction,
        has_header: bool,
        options: &Options,
    ) -> Result<Self> {
        let is_on_device = codec.takes_only_frames_on_device();
        let device = is_on_device.then(|| Device::new(codec.0, format)).transpose()?;
        let set_up = |raw: &mut ffi::AVCodecContext| {
            (raw.width, raw.height) = (format.width as i32, format.height as i32);
            raw.pix_fmt = format.pixel.0;
            raw.sample_aspect_ratio = rational(format.aspect);
            raw.framerate = rational(rate);
            raw.time_base = ffi::AVRational { num: rate.denom(), den: rate.numer() };
            raw.field_order = ffi::AVFieldOrder::AV_FIELD_PROGRESSIVE;
            raw.thread_count = 0;
            raw.flags |= if has_header { ffi::AV_CODEC_FLAG_GLOBAL_HEADER as i32 } else { 0 };
            // SAFETY: the context is ours.
            unsafe {
                format.colour.write(fields!(&raw mut *raw, colorspace, chroma_sample_location))
            };
            device.iter().for_each(|device| device.attach(raw));
            Ok(())
        };
        Ok(Self { context: open(codec.0, options, set_up)?, device })
    }

    /// It takes planar floats, 1024 at a time.
    pub fn aac(layout: Layout, bitrate: u32) -> Result<Self> {
        let codec = encoder::find_by_name("aac").context("this FFmpeg has no encoder for AAC")?;
        let set_up = |raw: &mut ffi::AVCodecContext| {
            raw.sample_fmt = ffi::AVSampleFormat::AV_SAMPLE_FMT_FLTP;
            raw.sample_rate = layout.rate as i32;
            raw.time_base = ffi::AVRational { num: 1, den: raw.sample_rate };
            raw.bit_rate = bitrate.into();
            raw.flags |= ffi::AV_CODEC_FLAG_GLOBAL_HEADER as i32;
            layout.write(&mut raw.ch_layout);
            Ok(())
        };
        Ok(Self { context: open(codec, &Options::new(), set_up)?, device: None })
    }

    /// For the events that `source` gives.
    pub fn subtitles(name: &str, source: &Decoder) -> Result<Self> {
        let codec = encoder::find_by_name(name);
        let codec = codec.with_context(|| format!("this FFmpeg has no encoder for {name}"))?;
        let set_up = |raw: &mut ffi::AVCodecContext| {
            // SAFETY: the styles live as long as the decoder.
            let styles = unsafe {
                let source = &*source.0.as_ptr();
                items(source.subtitle_header, source.subtitle_header_size)
            };
            (raw.subtitle_header, raw.subtitle_header_size) = (padded(styles), styles.len() as i32);
            raw.time_base = ffi::AVRational { num: 1, den: 1000 };
            Ok(())
        };
        Ok(Self { context: open(codec, &Options::new(), set_up)?, device: None })
    }

    pub fn codec_data(&self) -> &[u8] {
        // SAFETY: it lives as long as the context.
        unsafe {
            items((*self.context.as_ptr()).extradata, (*self.context.as_ptr()).extradata_size)
        }
    }

    /// The packets that are ready after this one.
    pub fn picture(&mut self, picture: &Picture, number: i64, is_key: bool) -> Result<Vec<Packet>> {
        let mut picture = picture.clone();
        picture.labelled();
        if let Some(device) = &self.device {
            picture.frame = device.upload(&picture.frame)?;
        }
        picture.frame.set_pts(Some(number));
        let kind =
            if is_key { ffmpeg_next::picture::Type::I } else { ffmpeg_next::picture::Type::None };
        picture.frame.set_kind(kind);
        self.encode(Some(&picture.frame))
    }

    pub fn sound(&mut self, sound: &Sound) -> Result<Vec<Packet>> {
        self.encode(Some(&sound.frame))
    }

    pub fn finish(&mut self) -> Result<Vec<Packet>> {
        self.encode(None)
    }

    fn encode(&mut self, frame: Option<&ffmpeg_next::Frame>) -> Result<Vec<Packet>> {
        let (mut packets, base) = (Vec::new(), self.context.time_base().into());
        // SAFETY: the encoder is open, and takes a reference of its own to the frame.
        unsafe {
            let raw = self.context.as_mut_ptr();
            check(ffi::avcodec_send_frame(
                raw,
                frame.map_or(std::ptr::null(), |own| own.as_ptr()),
            ))?;
            loop {
                let mut coded = ffmpeg_next::Packet::empty();
                let code = ffi::avcodec_receive_packet(raw, coded.as_mut_ptr());
                if is_drained(code) {
                    return Ok(packets);
                }
                check(code)?;
                packets.push(Packet::of(coded, base));
            }
        }
    }

    /// The bytes of a cue that is one event of SubStation Alpha.
    pub fn cue(&mut self, event: &str) -> Result<Vec<u8>> {
        let (event, mut bytes) = (c_string(event), vec![0; 4 * event.len() + 1024]);
        // SAFETY: both structures are valid as zeros, and all that they point to outlives the call.
        let length = check(unsafe {
            let mut rectangle: ffi::AVSubtitleRect = std::mem::zeroed();
            rectangle.type_ = ffi::AVSubtitleType::SUBTITLE_ASS;
            rectangle.ass = event.as_ptr().cast_mut();
            let (mut cue, mut only): (ffi::AVSubtitle, _) =
                (std::mem::zeroed(), &raw mut rectangle);
            (cue.rects, cue.num_rects) = (&raw mut only, 1);
            let raw = self.context.as_mut_ptr();
            ffi::avcodec_encode_subtitle(raw, bytes.as_mut_ptr(), bytes.len() as i32, &cue)
        })?;
        ensure!(length as usize <= bytes.len(), "a cue is too long");
        bytes.truncate(length as usize);
        Ok(bytes)
    }
}
