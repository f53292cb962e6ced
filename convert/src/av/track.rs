// SPDX-License-Identifier: MPL-2.0

//! What a demuxer says of a track.

use std::fmt;

use ffmpeg_next::codec::Parameters;
use ffmpeg_next::ffi::{self, AVMediaType};
use shutter_containers::tag::{Tag, value_of};
use shutter_containers::time::{Time, from_ticks};

use super::colour::{Colour, fields};
use super::side_data::Labels;
use super::sound::Layout;
use super::{fraction, items, tags, text, time};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Video,
    Audio,
    Subtitles,
    Data,
    /// A font, a cover picture or another file.
    Attachment,
}

/// Whom or what a track is for, as FFmpeg's flags.
pub type Disposition = ffmpeg_next::format::stream::Disposition;

#[derive(Clone)]
pub struct Track {
    pub index: usize,
    /// What its container calls it.
    pub id: u64,
    pub kind: Kind,
    /// FFmpeg's name, or else the container's.
    pub codec: String,
    /// The container's four letters for it.
    pub codec_tag: String,
    pub tags: Vec<Tag>,
    pub disposition: Disposition,
    /// As far as the container states them.
    pub start: Option<Time>,
    pub length: Option<Time>,
    pub packets: Option<u64>,
    pub rate: Option<gst::Fraction>,
    /// In AVI, that of all packets, of which some may be empty.
    pub packet_rate: Option<gst::Fraction>,
    pub aspect: Option<gst::Fraction>,
    pub colour: Colour,
    pub labels: Labels,
    /// The programme of a transport stream that it is in.
    pub programme: Option<usize>,
    /// The bytes of an attachment.
    pub contents: Vec<u8>,
    pub(super) parameters: Parameters,
    pub(super) time_base: ffi::AVRational,
}

impl Track {
    /// # Safety
    /// The stream is one of an open demuxer.
    pub(super) unsafe fn of(stream: &ffi::AVStream) -> Self {
        let raw = unsafe { &*stream.codecpar };
        let mut parameters = Parameters::new();
        unsafe { ffi::avcodec_parameters_copy(parameters.as_mut_ptr(), raw) };
        let disposition = Disposition::from_bits_retain(stream.disposition);
        let is_cover = disposition.contains(Disposition::ATTACHED_PIC);
        let kind = match raw.codec_type {
            _ if is_cover => Kind::Attachment,
            AVMediaType::AVMEDIA_TYPE_VIDEO => Kind::Video,
            AVMediaType::AVMEDIA_TYPE_AUDIO => Kind::Audio,
            AVMediaType::AVMEDIA_TYPE_SUBTITLE => Kind::Subtitles,
            AVMediaType::AVMEDIA_TYPE_ATTACHMENT => Kind::Attachment,
            _ => Kind::Data,
        };
        let letters = raw.codec_tag.to_le_bytes().into_iter().filter(u8::is_ascii_graphic);
        let codec_tag: String = letters.map(char::from).collect();
        let codec = unsafe { text(ffi::avcodec_get_name(raw.codec_id)) };
        let is_unnamed = matches!(codec.as_str(), "none" | "bin_data") && !codec_tag.is_empty();
        let contents = match kind {
            _ if is_cover => unsafe { items(stream.attached_pic.data, stream.attached_pic.size) },
            Kind::Attachment => unsafe { items(raw.extradata, raw.extradata_size) },
            _ => &[],
        };
        Self {
            index: stream.index as usize,
            id: stream.id.unsigned_abs().into(),
            kind,
            codec: if is_unnamed { codec_tag.clone() } else { codec },
            codec_tag,
            tags: unsafe { tags(stream.metadata) },
            disposition,
            start: time(stream.start_time, stream.time_base),
            length: time(stream.duration, stream.time_base).filter(|&length| length > 0),
            packets: u64::try_from(stream.nb_frames).ok().filter(|&count| count > 0),
            rate: fraction(stream.avg_frame_rate).or(fraction(stream.r_frame_rate)),
            packet_rate: fraction(ffi::AVRational {
                num: stream.time_base.den,
                den: stream.time_base.num,
            }),
            aspect: fraction(stream.sample_aspect_ratio),
            colour: unsafe { Colour::read(fields!(stream.codecpar, color_space, chroma_location)) },
            labels: Labels::of_stream(stream),
            programme: None,
            contents: contents.into(),
            parameters,
            time_base: stream.time_base,
        }
    }

    pub(super) fn raw(&self) -> &ffi::AVCodecParameters {
        // SAFETY: the parameters are valid while they are owned.
        unsafe { &*self.parameters.as_ptr() }
    }

    pub fn tag(&self, name: &str) -> Option<&str> {
        value_of(&self.tags, name)
    }

    pub fn codec_data(&self) -> &[u8] {
        // SAFETY: it lives as long as the parameters.
        unsafe { items(self.raw().extradata, self.raw().extradata_size) }
    }

    pub fn profile(&self) -> Option<String> {
        // SAFETY: the name is a constant or null.
        let name =
            unsafe { text(ffi::avcodec_profile_name(self.raw().codec_id, self.raw().profile)) };
        Some(name).filter(|name| !name.is_empty())
    }

    /// Whether its pictures can come in another order than they are shown in.
    pub fn is_reordered(&self) -> bool {
        self.raw().video_delay > 0
    }

    /// Of its first packets.
    pub fn layout(&self) -> Layout {
        Layout::of(&self.raw().ch_layout, self.raw().sample_rate)
    }

    /// How long a packet of audio lasts, if its size tells.
    pub fn duration_of(&self, bytes: usize) -> Option<Time> {
        let raw = std::ptr::from_ref(self.raw()).cast_mut();
        // SAFETY: it only reads the parameters.
        let samples = unsafe { ffi::av_get_audio_frame_duration2(raw, bytes as i32) };
        (samples > 0).then(|| from_ticks(samples as u64, self.layout().rate))
    }

    /// The bytes of one sample of all channels, if it is uncompressed audio.
    pub fn sample_bytes(&self) -> Option<usize> {
        // SAFETY: it only computes.
        let bits = unsafe { ffi::av_get_exact_bits_per_sample(self.raw().codec_id) };
        let bytes = bits as usize / 8 * self.layout().channels as usize;
        (self.codec.starts_with("pcm_") && bytes > 0).then_some(bytes)
    }
}

impl fmt::Display for Track {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let kind = match self.kind {
            Kind::Video => "video",
            Kind::Audio => "audio",
            Kind::Subtitles => "subtitle",
            Kind::Data | Kind::Attachment => "data",
        };
        let language = self.tag("language").filter(|&code| code != "und");
        let language = language.map(|code| format!(", {code}")).unwrap_or_default();
        write!(f, "{kind} track {} ({}{language})", self.id, self.codec)
    }
}
