// SPDX-License-Identifier: MPL-2.0

//! One output that is being written.

use std::path::Path;
use std::ptr::{null, null_mut};

use anyhow::{Result, ensure};
use ffmpeg_next::codec::Parameters;
use ffmpeg_next::packet::Mut;
use ffmpeg_next::{ffi, format};
use shutter_containers::time::from_ticks;

use super::codec::Encoder;
use super::demuxer::Chapter;
use super::packet::Packet;
use super::side_data::Labels;
use super::track::{Disposition, Track};
use super::{NANOSECONDS, Options, c_string, check, items, rational, url, with_options};

/// Names, and values that need not be text.
pub type Tags = Vec<(String, Vec<u8>)>;

/// A track to be written.
#[derive(Clone)]
pub struct Stream {
    parameters: Parameters,
    time_base: ffi::AVRational,
    pub tags: Tags,
    pub disposition: Disposition,
    pub rate: Option<gst::Fraction>,
    pub labels: Labels,
}

impl Stream {
    fn new(parameters: Parameters, time_base: ffi::AVRational) -> Self {
        let (tags, labels, disposition) = (Tags::new(), Labels::default(), Disposition::empty());
        Self { parameters, time_base, tags, disposition, rate: None, labels }
    }

    fn raw(&mut self) -> &mut ffi::AVCodecParameters {
        // SAFETY: the parameters are ours.
        unsafe { &mut *self.parameters.as_mut_ptr() }
    }

    /// For the packets of a track of the input.
    pub fn copy_of(track: &Track) -> Self {
        let mut stream = Self::new(track.parameters.clone(), track.time_base);
        stream.raw().codec_tag = 0;
        stream
    }

    pub fn of(encoder: &Encoder) -> Self {
        let mut parameters = Parameters::new();
        // SAFETY: both are valid.
        unsafe {
            ffi::avcodec_parameters_from_context(parameters.as_mut_ptr(), encoder.context.as_ptr())
        };
        Self::new(parameters, encoder.context.time_base().into())
    }

    /// For samples that an MP4's muxer is only to store. GoPro's are the one kind that it takes.
    pub fn opaque(track: &Track) -> Self {
        let mut stream = Self::new(Parameters::new(), track.time_base);
        stream.raw().codec_type = ffi::AVMediaType::AVMEDIA_TYPE_DATA;
        stream.raw().codec_id = ffi::AVCodecID::AV_CODEC_ID_BIN_DATA;
        stream.with_codec_tag(b"gpmd")
    }

    pub fn attachment(contents: &[u8]) -> Self {
        let mut stream = Self::new(Parameters::new(), NANOSECONDS);
        let raw = stream.raw();
        raw.codec_type = ffi::AVMediaType::AVMEDIA_TYPE_ATTACHMENT;
        raw.extradata = super::codec::padded(contents);
        raw.extradata_size = contents.len() as i32;
        stream
    }

    /// Has a reader drop no samples at the start, but for those that Opus's own header names.
    pub fn without_priming(mut self) -> Self {
        let raw = self.raw();
        // SAFETY: the codec data lives as long as the parameters.
        let header = unsafe { items(raw.extradata, raw.extradata_size) };
        let pre_skip =
            header.strip_prefix(b"OpusHead").and_then(|rest| rest.get(2..)?.first_chunk());
        raw.initial_padding = pre_skip.map_or(0, |&count| u16::from_le_bytes(count).into());
        self
    }

    pub fn with_codec_tag(mut self, tag: &[u8; 4]) -> Self {
        self.raw().codec_tag = u32::from_le_bytes(*tag);
        self
    }

    /// The ticks in a second that it would like.
    pub fn with_time_scale(self, scale: u32) -> Self {
        Self { time_base: ffi::AVRational { num: 1, den: scale as i32 }, ..self }
    }
}

pub struct Muxer(format::context::Output);

/// # Safety
/// The dictionary is null or valid.
unsafe fn set_tags(dictionary: &mut *mut ffi::AVDictionary, tags: &Tags) {
    for (name, value) in tags {
        let (name, value) = (c_string(name), c_string(value));
        unsafe { ffi::av_dict_set(dictionary, name.as_ptr(), value.as_ptr(), 0) };
    }
}

impl Muxer {
    /// `format` is FFmpeg's name for it.
    pub fn create(path: &Path, format: &str) -> Result<Self> {
        let (mut raw, url, format) = (null_mut(), url(path, 1), c_string(format));
        // SAFETY: the strings live through the calls, and the context gets its owner at once.
        unsafe {
            let (name, url) = (format.as_ptr(), url.as_ptr());
            check(ffi::avformat_alloc_output_context2(&mut raw, null(), name, url))?;
            let muxer = Self(format::context::Output::wrap(raw));
            if (*(*raw).oformat).flags & ffi::AVFMT_NOFILE == 0 {
                check(ffi::avio_open(&mut (*raw).pb, url, ffi::AVIO_FLAG_WRITE))?;
            }
            Ok(muxer)
        }
    }

    /// Whether a format's muxer writes a header with this track.
    pub fn takes(format: &str, stream: &Stream) -> bool {
        let trial = |mut muxer: Self| {
            muxer.add(stream, 0)?;
            muxer.start(&Tags::new(), &Options::new())
        };
        Self::create("/dev/null".as_ref(), format).and_then(trial).is_ok()
    }

    fn raw(&mut self) -> &mut ffi::AVFormatContext {
        // SAFETY: the context is ours.
        unsafe { &mut *self.0.as_mut_ptr() }
    }

    /// An `id` of 0 leaves the choice to the muxer.
    pub fn add(&mut self, stream: &Stream, id: usize) -> Result<()> {
        // SAFETY: the new stream is valid while the context is, and takes copies of what it is given.
        unsafe {
            let raw = ffi::avformat_new_stream(self.raw(), null());
            ensure!(!raw.is_null(), "there are too many tracks");
            let raw = &mut *raw;
            check(ffi::avcodec_parameters_copy(raw.codecpar, stream.parameters.as_ptr()))?;
            raw.id = id as i32;
            raw.time_base = stream.time_base;
            raw.disposition = stream.disposition.bits();
            raw.sample_aspect_ratio = (*raw.codecpar).sample_aspect_ratio;
            raw.avg_frame_rate = stream.rate.map_or(raw.avg_frame_rate, rational);
            set_tags(&mut raw.metadata, &stream.tags);
            for (kind, bytes) in stream.labels.for_stream() {
                #[cfg(has_coded_side_data)]
                let room = {
                    let own = &mut *raw.codecpar;
                    let (all, count) = (&mut own.coded_side_data, &mut own.nb_coded_side_data);
                    let side = ffi::av_packet_side_data_new(all, count, kind, bytes.len(), 0);
                    side.as_ref().map_or(null_mut(), |side| side.data)
                };
                #[cfg(not(has_coded_side_data))]
                let room = ffi::av_stream_new_side_data(raw, kind, bytes.len());
                ensure!(!room.is_null(), "out of memory");
                room.copy_from(bytes.as_ptr(), bytes.len());
            }
        }
        Ok(())
    }

    pub fn add_chapter(&mut self, chapter: &Chapter) -> Result<()> {
        const MILLISECONDS: (i32, i32) = (1, 1000);
        let [start, end] = [chapter.start, chapter.end].map(|time| (time + 500_000) / 1_000_000);
        let id = i64::from(self.0.nb_chapters()) + 1;
        self.0.add_chapter(id, MILLISECONDS, start, end, chapter.title.replace('\0', ""))?;
        Ok(())
    }

    pub fn start(&mut self, tags: &Tags, options: &Options) -> Result<()> {
        let raw = self.raw();
        // SAFETY: the context has its file and its streams.
        unsafe {
            set_tags(&mut raw.metadata, tags);
            check(with_options(options, |options| ffi::avformat_init_output(raw, options)))?;
            // That has put the library's name in place of the encoder's.
            set_tags(&mut raw.metadata, tags);
            check(ffi::avformat_write_header(raw, null_mut())).map(drop)
        }
    }

    pub fn write(&mut self, packet: &Packet) -> Result<()> {
        let raw = self.raw();
        // SAFETY: the header has been written, and the muxer takes the packet's reference.
        unsafe {
            let stream = items(raw.streams, raw.nb_streams)[packet.track];
            let mut coded = packet.stamped((*stream).time_base);
            // Matroska's times include Opus's delay, which the muxer adds itself from FFmpeg 6 on.
            let codec = &*(*stream).codecpar;
            let is_old = ffi::avformat_version() >> 16 < 60
                && super::text((*raw.oformat).name) == "matroska";
            if is_old && codec.codec_id == ffi::AVCodecID::AV_CODEC_ID_OPUS {
                let delay = from_ticks(codec.initial_padding.unsigned_abs().into(), 48_000);
                let time = packet.time.unwrap_or(0) + delay;
                coded = packet.clone().at(time, packet.duration).stamped((*stream).time_base);
            }
            check(ffi::av_interleaved_write_frame(raw, coded.as_mut_ptr())).map(drop)
        }
    }

    pub fn finish(mut self) -> Result<()> {
        let raw = self.raw();
        // SAFETY: the header has been written. Closing leaves null in place of the file.
        unsafe {
            check(ffi::av_write_trailer(raw))?;
            check(ffi::avio_closep(&mut raw.pb)).map(drop)
        }
    }
}
