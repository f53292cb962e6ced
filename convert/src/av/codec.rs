// SPDX-License-Identifier: MPL-2.0

//! Decoders and encoders.

use anyhow::{Context as _, Result, ensure};
use ffmpeg_next::codec::Context;
use ffmpeg_next::packet::{Mut, Ref};
use ffmpeg_next::{Codec, decoder, encoder, ffi, frame, media};
use shutter_containers::time::Time;

use super::colour::fields;
use super::hardware::Device;
use super::packet::Packet;
use super::picture::{Format, Picture};
use super::pixel::Pixel;
use super::sound::{Layout, Sound};
use super::track::Track;
use super::{NANOSECONDS, Options, c_string, check, fraction, is_drained, items, rational};
use super::{text, with_options};

/// A copy that FFmpeg may own, with the zeros after it that it asks for.
pub(super) fn padded(bytes: &[u8]) -> *mut u8 {
    let whole = [bytes, &[0; ffi::AV_INPUT_BUFFER_PADDING_SIZE as usize]].concat();
    // SAFETY: it reads that many bytes.
    unsafe { ffi::av_memdup(whole.as_ptr().cast(), whole.len()).cast() }
}

/// `set_up` fills the context in before it is opened.
fn open(
    codec: Codec,
    options: &Options,
    set_up: impl FnOnce(&mut ffi::AVCodecContext) -> Result<()>,
) -> Result<Context> {
    let mut context = Context::new_with_codec(codec);
    // SAFETY: the context is ours, and is for that codec.
    let raw = unsafe { &mut *context.as_mut_ptr() };
    set_up(raw)?;
    check(with_options(options, |all| unsafe { ffi::avcodec_open2(raw, codec.as_ptr(), all) }))?;
    Ok(context)
}

pub struct Decoder(Context);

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

/// A video encoder that this FFmpeg has.
#[derive(Clone, Copy)]
pub struct VideoCodec(Codec);

impl VideoCodec {
    pub fn named(name: &str) -> Option<Self> {
        let codec = encoder::find_by_name(&name.replace('\0', ""));
        codec.filter(|codec| codec.medium() == media::Type::Video).map(Self)
    }

    pub fn name(&self) -> &str {
        self.0.name()
    }

    /// FFmpeg's name for what it writes, such as `hevc`.
    pub fn standard(&self) -> String {
        // SAFETY: the codec and the name are constants.
        unsafe { text(ffi::avcodec_get_name((*self.0.as_ptr()).id)) }
    }

    pub fn has_option(&self, name: &str) -> bool {
        // SAFETY: a pointer to a class can stand in for an object of it.
        unsafe {
            let mut class = (*self.0.as_ptr()).priv_class;
            let (object, name) = ((&raw mut class).cast(), c_string(name));
            let flags = ffi::AV_OPT_SEARCH_FAKE_OBJ;
            !ffi::av_opt_find(object, name.as_ptr(), std::ptr::null(), 0, flags).is_null()
        }
    }

    /// Empty if it takes any.
    fn listed_pixels(&self) -> Vec<Pixel> {
        // SAFETY: the list is a constant that ends in NONE, or null.
        unsafe {
            #[cfg(has_supported_config)]
            let list = {
                let (mut list, kind) =
                    (std::ptr::null(), ffi::AVCodecConfig::AV_CODEC_CONFIG_PIX_FORMAT);
                let (context, codec) = (std::ptr::null(), self.0.as_ptr());
                ffi::avcodec_get_supported_config(
                    context,
                    codec,
                    kind,
                    0,
                    &mut list,
                    std::ptr::null_mut(),
                );
                list.cast::<i32>()
            };
            #[cfg(not(has_supported_config))]
            let list = (*self.0.as_ptr()).pix_fmts.cast::<i32>();
            let count = if list.is_null() { 0 } else { usize::MAX };
            (0..count).map_while(|at| Pixel::numbered(*list.add(at))).collect()
        }
    }

    fn takes_only_frames_on_device(&self) -> bool {
        let listed = self.listed_pixels();
        !listed.is_empty() && listed.iter().all(|pixel| pixel.is_on_device())
    }

    /// The formats that it takes from memory.
    pub fn pixels(&self) -> Vec<Pixel> {
        let mut all = self.listed_pixels();
        if self.takes_only_frames_on_device() {
            all = ["nv12", "p010le"].into_iter().filter_map(Pixel::named).collect();
        } else if all.is_empty() {
            all.extend(Pixel::all());
        }
        all.retain(|pixel| pixel.is_plain() && *pixel == pixel.without_range());
        all
    }
}

pub struct Encoder {
    pub(super) context: Context,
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
