// SPDX-License-Identifier: MPL-2.0

//! All that is known of the input before it is converted.

use std::fmt;
use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use shutter_containers::header::Kind;
use shutter_containers::read_header;
use shutter_containers::time::{SECOND, Time};

use crate::media::source::Source;
use crate::media::survey::{self, Stream, Survey};
use crate::video::Video;
use crate::{exposure, report};

pub struct Clip {
    pub source: Arc<Source>,
    pub video: Video,
    /// The streams other than that video.
    pub others: Vec<Stream>,
    /// The demuxer's tags for the whole clip.
    pub tags: gst::TagList,
    /// Where its picture or sound first starts and last ends.
    pub start: Time,
    pub end: Time,
}

/// The failure of a clip whose video has been read, but gives no frame.
#[derive(Debug)]
pub struct Undecodable {
    cause: anyhow::Error,
    /// What the stream says of its exposure.
    pub interval: Option<String>,
}

impl fmt::Display for Undecodable {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:#}", self.cause)
    }
}

impl std::error::Error for Undecodable {}

impl Clip {
    /// Reads the whole file, an MPEG stream twice, and decodes up to its first whole picture.
    pub fn open(path: &Path, salvages: bool) -> Result<Self> {
        // Opening a pipe would wait for its writer.
        let facts = std::fs::metadata(path).context("cannot read it")?;
        ensure!(facts.is_file(), "it is not a file");
        ensure!(facts.len() > 0, "it is empty");
        let header = read_header(&mut File::open(path).context("cannot read it")?)?;
        let source = Arc::new(Source { path: path.into(), header, salvages });
        if source.header.is_cut_short {
            source.cut_short("the file ends before its last picture or sound does")?;
        }
        if let Some(offset) = source.header.damage {
            report::left_out(format!("what cannot be read after damage at byte {offset}"));
        }
        let Survey { mut streams, tags, stated_length, missing } = survey::run(&source)?;
        // A cover picture is a video of one frame.
        let rank =
            |stream: &Stream| (stream.packets <= 1, stream.track.label.is_default == Some(false));
        let videos = streams.iter().enumerate().filter(|(_, s)| s.track.kind == Kind::Video);
        let (index, _) = videos
            .min_by_key(|(_, stream)| rank(stream))
            .context(missing.unwrap_or("it has no video".into()))?;
        let stream = streams.remove(index);
        let interval = exposure::in_stream(&stream.pictures);
        let video =
            Video::open(&source, stream).map_err(|cause| Undecodable { cause, interval })?;

        let sounds = streams.iter().filter(|stream| stream.track.kind == Kind::Audio);
        let shown: Vec<_> =
            sounds.filter_map(Stream::shown).chain(Some(video.start..video.end)).collect();
        let start = shown.iter().map(|span| span.start).fold(video.start, Time::min);
        let end = shown.iter().map(|span| span.end).fold(video.end, Time::max);
        let last = streams.iter().filter_map(Stream::shown).map(|s| s.end).fold(end, Time::max);
        if let Some(stated) = stated_length.filter(|&stated| last + SECOND / 2 < stated) {
            let (last, stated) = (report::time(last), report::time(stated));
            source.cut_short(&format!("the file ends at {last} of {stated}"))?;
        }
        Ok(Self { source, video, others: streams, tags, start, end })
    }
}
