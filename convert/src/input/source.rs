// SPDX-License-Identifier: MPL-2.0

//! One input: a file, a sequence of images, or the standard input.

use std::fs::File;
use std::io::IsTerminal;
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use shutter_containers::time::{NEVER, SECOND, Time};
use shutter_containers::{asf, insta360, matroska, mp4, read_at};

use crate::av::demuxer::{self, Demuxer};
use crate::av::track::{Kind, Track};
use crate::media::frame_time;
use crate::media::sequence::Sequence;
use crate::report;

/// The rate of pictures that state none.
pub const DEFAULT_RATE: i32 = 25;
/// How much of a file tells its type.
const PROBED_BYTES: u64 = 1 << 16;
/// How far a timestamp can jump past the end that a header states.
const MOST_OVERRUN: Time = 60 * SECOND;
/// The bytes of a frame of DV are a multiple of one of these.
const DV_FRAMES: [u64; 2] = [120_000, 144_000];
const UNKNOWN_TYPE: &str = "it is no type of stream that FFmpeg reads";

pub struct Source {
    pub path: PathBuf,
    pub demuxer: Demuxer,
    /// `None` unless it is one file.
    pub size: Option<u64>,
    /// Whether that size shows that it is cut short, which its demuxer would not say.
    is_too_small: bool,
    /// What FFmpeg does not read of it.
    pub movie: Option<mp4::Movie>,
    pub matroska_tracks: Vec<matroska::Track>,
    /// An ASF's date, as ISO 8601.
    pub created: Option<String>,
    /// Where an Insta360's trailer lies.
    pub trailer: Option<Range<u64>>,
}

/// Whether it can be read only once.
pub fn is_pipe(path: &Path) -> bool {
    use std::os::unix::fs::FileTypeExt;
    path == "-" || path.metadata().is_ok_and(|facts| facts.file_type().is_fifo())
}

/// Whether a file starts as some clip does.
pub fn is_media(path: &Path) -> bool {
    let start = File::open(path).and_then(|mut file| read_at(&mut file, 0, PROBED_BYTES));
    start.is_ok_and(|start| demuxer::is_media(&start))
}

pub fn warn_of_default_rate() {
    report::warn(format!(
        "the input states no rate, and is taken as {DEFAULT_RATE} fps. --source-fps gives another"
    ));
}

impl Source {
    /// `rate` is that of a sequence of images.
    pub fn open(path: &Path, rate: Option<gst::Fraction>) -> Result<Self> {
        let mut source = match Sequence::unless_file(path) {
            Some(sequence) => Self::with(path, open_images(&sequence, rate)?),
            None if is_pipe(path) => {
                ensure!(path != "-" || !std::io::stdin().is_terminal(), "nothing is piped in");
                Self::with(path, Demuxer::open(path, None, Vec::new())?)
            }
            None => Self::open_file(path)?,
        };
        let analysed = source.demuxer.analyse();
        let has_video = source.demuxer.tracks.iter().any(|track| track.kind == Kind::Video);
        ensure!(
            has_video || source.demuxer.is_sure_of_format() || source.size.is_none(),
            UNKNOWN_TYPE
        );
        analysed?;
        Ok(source)
    }

    fn with(path: &Path, demuxer: Demuxer) -> Self {
        let matroska_tracks = Vec::new();
        Self {
            path: path.into(),
            demuxer,
            size: None,
            is_too_small: false,
            movie: None,
            matroska_tracks,
            created: None,
            trailer: None,
        }
    }

    fn open_file(path: &Path) -> Result<Self> {
        let facts = path.metadata().context("cannot read it")?;
        ensure!(!facts.is_dir(), "it is a folder. --output-dir converts the clips in one");
        ensure!(facts.is_file(), "it is not a file");
        ensure!(facts.len() > 0, "it is empty");
        let file = &mut File::open(path).context("cannot read it")?;
        let start = read_at(file, 0, PROBED_BYTES)?;
        let movie = mp4::starts(&start).then(|| mp4::read(file)).transpose()?;
        let demuxer = match Demuxer::open(
            path,
            misjudged_format(&start),
            vec![("pattern_type", "none".into())],
        ) {
            Err(_) if !demuxer::is_media(&start) => bail!(UNKNOWN_TYPE),
            opened => opened?,
        };
        Ok(Self {
            size: Some(facts.len()),
            is_too_small: match demuxer.format().as_str() {
                "dv" => DV_FRAMES.iter().all(|&bytes| facts.len() % bytes != 0),
                _ => asf::size_of_packets(&start) > Some(facts.len()),
            },
            created: asf::created(&start).and_then(|seconds| {
                Some(
                    gst::glib::DateTime::from_unix_utc(seconds).ok()?.format("%FT%TZ").ok()?.into(),
                )
            }),
            trailer: if movie.is_some() { insta360::find(file)? } else { None },
            movie,
            matroska_tracks: match demuxer.format().as_str() {
                "matroska" => matroska::tracks(file)?,
                _ => Vec::new(),
            },
            ..Self::with(path, demuxer)
        })
    }

    /// What an MP4's boxes say of a track.
    pub fn boxes(&self, track: &Track) -> Option<&mp4::Track> {
        self.movie.as_ref()?.tracks.get(&track.id)
    }

    /// Where a track ends. Only MP4 says so exactly.
    pub fn end_of(&self, track: &Track) -> Option<Time> {
        self.movie.as_ref().and(Some(track.start? + track.length?))
    }

    /// Whether its header or its index lists pictures or audio that are not there.
    pub fn lacks_packets(&self) -> bool {
        let (Some(movie), Some(size)) = (&self.movie, self.size) else { return self.is_too_small };
        let tracks = self.demuxer.tracks.iter();
        let played = tracks.filter(|track| matches!(track.kind, Kind::Video | Kind::Audio));
        let mut entries = played.flat_map(|track| self.demuxer.index(track));
        movie.is_cut_short || entries.any(|entry| entry.offset + entry.size > size)
    }

    /// In a header that a file keeps when it is cut short, and that has no index of all packets.
    pub fn stated_length(&self, video: &Track) -> Option<Time> {
        match self.demuxer.format().as_str() {
            "matroska" | "flv" | "mxf" | "asf" => self.demuxer.stated_length(),
            "avi" => Some(frame_time(video.packets? as i64, video.packet_rate?)),
            _ => None,
        }
    }

    /// The latest time that a packet can have, after others that have `reached` one. A damaged
    /// timestamp would otherwise leave a picture standing for days.
    pub fn latest_time(&self, video: &Track, reached: Option<Time>) -> Time {
        let stated = self.stated_length(video).map(|length| video.start.unwrap_or(0) + length);
        stated.zip(reached).map_or(NEVER, |(stated, reached)| stated.max(reached) + MOST_OVERRUN)
    }
}

/// FFmpeg takes a transport stream of a few packets for a program stream.
fn misjudged_format(start: &[u8]) -> Option<&'static str> {
    const PACKET: usize = 188;
    (start.len() >= 3 * PACKET && start.iter().step_by(PACKET).all(|&byte| byte == 0x47))
        .then_some("mpegts")
}

fn open_images(sequence: &Sequence, rate: Option<gst::Fraction>) -> Result<Demuxer> {
    let numbers = sequence.numbers().context("cannot read its folder")?;
    let first = numbers.first().context("no image has such a name")?;
    if let Some(pair) = numbers.windows(2).find(|pair| pair[1] != pair[0] + 1) {
        bail!("{} is missing", sequence.path(pair[0] + 1).display());
    }
    if rate.is_none() {
        warn_of_default_rate();
    }
    let options = vec![
        ("pattern_type", "sequence".into()),
        ("start_number", first.to_string()),
        ("framerate", rate.unwrap_or(DEFAULT_RATE.into()).to_string()),
    ];
    Demuxer::open(&sequence.pattern(), Some("image2"), options)
}
