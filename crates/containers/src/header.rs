// SPDX-License-Identifier: MPL-2.0

//! What a container says of a clip, in terms that suit every container.

use super::colour::{Colour, Hdr};
use super::orientation::Orientation;
use super::profile::Profile;
use super::schedule::Schedule;
use super::time::{NEVER, Time};
use super::timecode::Timecode;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Family {
    Mp4,
    Matroska,
    /// It has times of decoding alone.
    Avi,
    /// A transport or program stream.
    Mpeg,
    Mxf,
    /// Only GStreamer reads it.
    #[default]
    Other,
}

#[derive(Debug, Clone, Default)]
pub struct Header {
    pub family: Family,
    /// The container's media type, if GStreamer would guess another.
    pub media_type: Option<&'static str>,
    pub tracks: Vec<Track>,
    pub metadata: Metadata,
    /// Whether the file ends before its last audio or video does.
    pub is_cut_short: bool,
    /// Where its structure first breaks, in bytes.
    pub damage: Option<u64>,
    /// The length that a damaged file states.
    pub length: Option<Time>,
    /// Whether it is a transport stream whose timestamps never start again.
    pub has_steady_clock: bool,
    /// Of the video, in a container whose tracks are not listed.
    pub colour: Colour,
    /// What the demuxer is to read in place of the file's own bytes.
    pub patches: Vec<Patch>,
    /// The exposures in a GoPro's telemetry track.
    pub telemetry: Option<Schedule>,
    /// The picture profile in a GoPro's settings.
    pub profile: Option<Profile>,
    /// What the file holds that no output can, each with the reason.
    pub left_out: Vec<String>,
}

#[derive(Debug, Clone)]
pub struct Patch {
    pub offset: u64,
    pub bytes: Vec<u8>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Kind {
    Video,
    Audio,
    Subtitles,
    /// A track that has been read into [`Metadata`]: a timecode or chapters.
    Metadata,
    #[default]
    Data,
    /// Only the demuxer can tell.
    Unknown,
}

#[derive(Debug, Clone, Default)]
pub struct Track {
    pub id: u64,
    pub kind: Kind,
    /// The container's name for the codec.
    pub codec: String,
    pub label: Label,
    /// Empty if all of the track is shown, at its own times.
    pub edits: Vec<Edit>,
    pub colour: Colour,
    pub hdr: Hdr,
    /// The identifier of a log curve, in Apple's `logs` box.
    pub log_curve: Option<String>,
    pub orientation: Orientation,
    /// As [`Header::left_out`].
    pub left_out: Vec<String>,
}

/// How a player offers a track.
#[derive(Debug, Clone, Default)]
pub struct Label {
    /// Of ISO 639-2.
    pub language: Option<String>,
    /// Of BCP 47, such as `pt-BR`.
    pub locale: Option<String>,
    pub name: Option<String>,
    /// `None` if the container has no such flag.
    pub is_default: Option<bool>,
    pub roles: Vec<Role>,
    pub tags: Vec<Tag>,
}

/// Whom or what a track is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Forced,
    HearingImpaired,
    VisuallyImpaired,
    Descriptions,
    Original,
    Commentary,
}

/// The part of a track from `from` to `to` in its own time, which the clip shows from `at`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Edit {
    pub from: Time,
    pub to: Time,
    pub at: Time,
}

impl Edit {
    pub const WHOLE: Self = Self { from: -NEVER, to: NEVER, at: -NEVER };

    /// The clip's time for one of the track's.
    pub fn shown(&self, time: Time) -> Time {
        time - self.from + self.at
    }

    /// The track's time for one of the clip's.
    pub fn stored(&self, time: Time) -> Time {
        time - self.at + self.from
    }
}

/// A text tag. Names are those that FFmpeg shows, such as `title` and `location`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Tag {
    pub name: String,
    pub value: String,
}

impl Tag {
    pub fn new(name: &str, value: &str) -> Self {
        Self { name: name.to_lowercase(), value: value.trim_end_matches('\0').to_owned() }
    }

    /// Whether it describes the coding or the container, and so would be wrong in a new file.
    pub fn is_technical(&self) -> bool {
        const NAMES: [&str; 9] = [
            "bps",
            "compatible_brands",
            "duration",
            "handler_name",
            "major_brand",
            "minor_version",
            "number_of_bytes",
            "number_of_frames",
            "vendor_id",
        ];
        let name = self.name.as_str();
        NAMES.contains(&name) || name.starts_with("_statistics") || name.starts_with("encoder")
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Chapter {
    pub start: Time,
    pub title: String,
}

#[derive(Debug, Clone, Default)]
pub struct Metadata {
    /// In seconds since 1970.
    pub created: Option<i64>,
    pub timecode: Option<Timecode>,
    pub tags: Vec<Tag>,
    pub chapters: Vec<Chapter>,
    pub native: Native,
}

/// Metadata as its container holds it, for an output of the same family.
#[derive(Debug, Clone, Default)]
pub struct Native {
    pub family: Family,
    /// For MP4, the contents of `udta`. For Matroska, the `Attachments` element.
    pub user_data: Vec<u8>,
    /// For MP4, the `meta` and `uuid` boxes.
    pub boxes: Vec<u8>,
    /// The names of what these hold beyond [`Metadata::tags`].
    pub opaque: Vec<String>,
}

/// A track that a muxer has written, and what is to be said of it.
#[derive(Debug, Clone)]
pub struct Written {
    pub kind: Kind,
    pub label: Label,
    /// The time of its first packet, which may precede `start` to prime a decoder.
    pub first: Time,
    pub start: Time,
    pub end: Time,
    pub colour: Colour,
    pub hdr: Hdr,
    /// As [`Track::log_curve`].
    pub log_curve: Option<String>,
}
