// SPDX-License-Identifier: MPL-2.0

//! One open input.

use std::path::Path;
use std::ptr::{null, null_mut};

use anyhow::{Result, ensure};
use ffmpeg_next::packet::Mut;
use ffmpeg_next::{ffi, format};
use shutter_containers::tag::Tag;
use shutter_containers::time::Time;

use super::packet::Packet;
use super::track::Track;
use super::{Options, c_string, check, items, log, tags, text, ticks, time, url, with_options};

const MICROSECONDS: ffi::AVRational = ffi::AVRational { num: 1, den: 1_000_000 };
/// Not every version of FFmpeg marks these as having no times.
const BARE_STREAMS: &str =
    "av1 avs2 avs3 cavsvideo dirac dnxhd h261 h263 h264 hevc m4v mjpeg mpegvideo obu vc1";

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Chapter {
    pub start: Time,
    pub end: Time,
    pub title: String,
}

/// A packet as the index lists it.
#[derive(Debug, Clone, Copy)]
pub struct IndexEntry {
    pub offset: u64,
    pub size: u64,
    pub decode_time: Time,
}

/// What the demuxer complained of.
#[derive(Debug, Clone)]
pub struct Complaint {
    pub text: String,
    /// How far it had read by then, in bytes.
    pub offset: i64,
}

pub struct Demuxer {
    input: format::context::Input,
    /// Those that were found at the start.
    pub tracks: Vec<Track>,
    /// The last since it was taken.
    pub complaint: Option<Complaint>,
    /// The byte after the last packet.
    packet_end: Option<i64>,
}

/// Whether a file starts as some container or stream does, whatever its name.
pub fn is_media(start: &[u8]) -> bool {
    let mut padded = [start, &[0; ffi::AVPROBE_PADDING_SIZE as usize]].concat();
    let (buf, buf_size) = (padded.as_mut_ptr(), start.len() as i32);
    let data = ffi::AVProbeData { filename: c"".as_ptr(), buf, buf_size, mime_type: null() };
    // A lower score is a guess.
    let mut least = ffi::AVPROBE_SCORE_MAX / 4;
    // SAFETY: the buffer has the padding that is asked for.
    !unsafe { ffi::av_probe_input_format2(&data, 1, &mut least) }.is_null()
}

impl Demuxer {
    /// Reads the header alone. `format` is FFmpeg's name for it, if it is not to be guessed.
    pub fn open(path: &Path, format: Option<&str>, mut options: Options) -> Result<Self> {
        // A playlist must not lead anywhere else.
        options.push(("protocol_whitelist", "file,pipe".into()));
        let mut raw = null_mut();
        // SAFETY: the strings live through the calls, and the context is open if they succeed.
        let input = unsafe {
            let format =
                format.map_or(null(), |own| ffi::av_find_input_format(c_string(own).as_ptr()));
            let url = url(path, 0);
            check(with_options(&options, |options| {
                ffi::avformat_open_input(&mut raw, url.as_ptr(), format, options)
            }))?;
            format::context::Input::wrap(raw)
        };
        let mut demuxer = Self { input, tracks: Vec::new(), complaint: None, packet_end: None };
        demuxer.tracks = demuxer.current_tracks();
        Ok(demuxer)
    }

    /// Learns from the first packets what the header does not say. They are still read afterwards.
    pub fn analyse(&mut self) -> Result<()> {
        // SAFETY: the context is open.
        let code = unsafe { ffi::avformat_find_stream_info(self.input.as_mut_ptr(), null_mut()) };
        self.note_complaint();
        check(code)?;
        let mut tracks = self.current_tracks();
        for (track, stated) in tracks.iter_mut().zip(&self.tracks) {
            // The decoder's word has replaced the container's.
            track.colour = stated.colour;
        }
        self.tracks = tracks;
        Ok(())
    }

    fn raw(&self) -> &ffi::AVFormatContext {
        // SAFETY: the context is valid while it is owned.
        unsafe { &*self.input.as_ptr() }
    }

    fn streams(&self) -> &[*mut ffi::AVStream] {
        // SAFETY: as for the context.
        unsafe { items(self.raw().streams, self.raw().nb_streams) }
    }

    fn programmes(&self) -> impl Iterator<Item = &ffi::AVProgram> {
        // SAFETY: as for the context.
        unsafe { items(self.raw().programs, self.raw().nb_programs).iter().map(|own| &**own) }
    }

    /// With any that have turned up since the start.
    pub fn current_tracks(&self) -> Vec<Track> {
        // SAFETY: streams and programmes are valid while the context is.
        let track = |&stream: &*mut ffi::AVStream| unsafe {
            let mut track = Track::of(&*stream);
            track.id = match self.format().as_str() {
                "mov" | "mpegts" => track.id,
                "mpeg" => track.id & 0xff,
                _ => track.index as u64 + 1,
            };
            let has_it = |own: &ffi::AVProgram| {
                items(own.stream_index, own.nb_stream_indexes).contains(&(track.index as u32))
            };
            track.programme = self.programmes().position(has_it);
            track
        };
        self.streams().iter().map(track).collect()
    }

    /// FFmpeg's first name for it, such as `mov` or `matroska`.
    pub fn format(&self) -> String {
        self.input.format().name().split(',').next().unwrap_or_default().into()
    }

    /// FFmpeg finds some format or other for most bytes.
    pub fn is_sure_of_format(&self) -> bool {
        self.input.probe_score() > ffi::AVPROBE_SCORE_MAX / 2
    }

    fn has_flag(&self, flag: i32) -> bool {
        // SAFETY: an open context has a format, which is a constant.
        unsafe { (*self.raw().iformat).flags & flag != 0 }
    }

    /// Whether it is a bare stream, whose times are only guessed.
    pub fn has_no_times(&self) -> bool {
        let format = self.format();
        let is_bare = format.ends_with("_pipe") || BARE_STREAMS.split(' ').any(|own| own == format);
        is_bare || self.has_flag(ffi::AVFMT_NOTIMESTAMPS)
    }

    /// Whether files of its kind can be joined byte for byte.
    pub fn times_can_jump(&self) -> bool {
        self.has_flag(ffi::AVFMT_TS_DISCONT)
    }

    /// Of all tracks. It may have been measured or guessed.
    pub fn length(&self) -> Option<Time> {
        time(self.raw().duration, MICROSECONDS).filter(|&length| length > 0)
    }

    /// The same, if the header states it.
    pub fn stated_length(&self) -> Option<Time> {
        let stated = ffi::AVDurationEstimationMethod::AVFMT_DURATION_FROM_STREAM;
        self.length().filter(|_| self.raw().duration_estimation_method == stated)
    }

    /// With those of one programme.
    pub fn tags(&self, programme: Option<usize>) -> Vec<Tag> {
        let of_programme = programme.and_then(|index| self.programmes().nth(index));
        let all = [Some(self.raw().metadata), of_programme.map(|own| own.metadata)];
        // SAFETY: the dictionaries are valid while the context is.
        all.into_iter().flatten().flat_map(|dictionary| unsafe { tags(dictionary) }).collect()
    }

    pub fn chapters(&self) -> Vec<Chapter> {
        // SAFETY: chapters are valid while the context is.
        let chapter = |&raw: &*mut ffi::AVChapter| unsafe {
            let title = ffi::av_dict_get((*raw).metadata, c"title".as_ptr(), null(), 0).as_ref();
            let start = time((*raw).start, (*raw).time_base)?;
            let end = time((*raw).end, (*raw).time_base).unwrap_or(start);
            Some(Chapter {
                start,
                end,
                title: title.map(|own| text(own.value)).unwrap_or_default(),
            })
        };
        let all = unsafe { items(self.raw().chapters, self.raw().nb_chapters) };
        all.iter().filter_map(chapter).collect()
    }

    /// In MP4, it lists every packet.
    pub fn index(&self, track: &Track) -> impl Iterator<Item = IndexEntry> {
        let (stream, base) = (self.streams()[track.index], track.time_base);
        // SAFETY: an entry is valid until the next packet is read, and null ends them.
        (0..).map_while(move |at| unsafe {
            let entry = ffi::avformat_index_get_entry(stream, at).as_ref()?;
            let (offset, size) = (entry.pos.max(0) as u64, entry.size().max(0) as u64);
            Some(IndexEntry { offset, size, decode_time: time(entry.timestamp, base)? })
        })
    }

    fn note_complaint(&mut self) {
        if let Some(line) = log::take().filter(|line| line.is_of_container) {
            self.complaint = Some(Complaint { text: line.text, offset: self.offset() });
        }
    }

    fn offset(&self) -> i64 {
        let file = self.raw().pb;
        // SAFETY: this asks for the position, and moves nothing.
        if file.is_null() { 0 } else { unsafe { ffi::avio_seek(file, 0, libc::SEEK_CUR) } }
    }

    pub fn read(&mut self) -> Result<Option<Packet>> {
        let mut coded = ffmpeg_next::Packet::empty();
        let mut code = ffi::AVERROR(libc::EAGAIN);
        log::take();
        while code == ffi::AVERROR(libc::EAGAIN) {
            // SAFETY: the context is open, and the packet is ours.
            code = unsafe { ffi::av_read_frame(self.input.as_mut_ptr(), coded.as_mut_ptr()) };
        }
        self.note_complaint();
        // SAFETY: the file is null or open.
        let file = unsafe { self.raw().pb.as_ref() };
        // Some older demuxers call the end of a file an error of input.
        let is_at_end = file.is_some_and(|file| file.eof_reached != 0 && file.error == 0);
        if code == ffi::AVERROR_EOF || code == ffi::AVERROR(libc::EIO) && is_at_end {
            check(file.map_or(0, |file| file.error))?;
            // y4m's demuxer drops half a frame and says nothing.
            let has_rest = self.packet_end.is_some_and(|end| end < self.offset());
            ensure!(!has_rest || self.format() != "yuv4mpegpipe", "its last frame is not whole");
            return Ok(None);
        }
        check(code)?;
        self.packet_end = Some((coded.position() as i64).saturating_add(coded.size() as i64));
        // SAFETY: a packet is of one of the streams.
        let base = unsafe { (*self.streams()[coded.stream()]).time_base };
        Ok(Some(Packet::of(coded, base)))
    }

    /// To a key frame before a time of a track, or as near as the container tells.
    pub fn seek(&mut self, track: &Track, time: Time) -> Result<()> {
        let ticks = ticks(Some(time), track.time_base);
        self.seek_with(track.index as i32, ticks, ffi::AVSEEK_FLAG_BACKWARD)
    }

    pub fn seek_to_byte(&mut self, offset: u64) -> Result<()> {
        self.seek_with(-1, offset as i64, ffi::AVSEEK_FLAG_BYTE)
    }

    fn seek_with(&mut self, track: i32, to: i64, flags: i32) -> Result<()> {
        self.packet_end = None;
        // SAFETY: the context is open.
        check(unsafe { ffi::av_seek_frame(self.input.as_mut_ptr(), track, to, flags) }).map(drop)
    }
}
