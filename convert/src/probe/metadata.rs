// SPDX-License-Identifier: MPL-2.0

//! The clip's date, timecode, tags and chapters, and a camera's own boxes.

use std::ops::Range;
use std::path::PathBuf;

use shutter_containers::mp4::Movie;
use shutter_containers::tag::{Tag, value_of};
use shutter_containers::time::Time;
use shutter_containers::timecode::Timecode;

use crate::av::demuxer::Chapter;
use crate::av::track::Track;
use crate::input::source::Source;

/// How the name of the encoder starts in a file that we wrote.
pub const PROGRAM: &str = "shutter-convert";
const APPLE_LOCATION: &str = "com.apple.quicktime.location.iso6709";

/// Tags that describe the coding or the container, and so would be wrong in a new file. A name
/// that ends in `*` stands for all that start so.
const TECHNICAL: &str = "_statistics* alpha_mode application_platform aspectratio* bps* \
    company_name compatible_brands deviceconformancetemplate duration* encoder* file_package_* \
    generation_uid handler_name isvbr major_brand material_package_umid minor_version \
    number_of_* operational_pattern_ul product_* reel_umid rotate service_provider software \
    stereo_mode toolkit_version_num uid variant_bitrate vendor_id wmfsdk*";
/// Tags that are kept in another way.
const STRUCTURAL: [&str; 4] = ["creation_time", "modification_date", "reel_name", "timecode"];

#[derive(Default)]
pub struct Metadata {
    /// As ISO 8601.
    pub created: Option<String>,
    pub timecode: Option<Timecode>,
    pub reel: Option<String>,
    pub tags: Vec<Tag>,
    pub chapters: Vec<Chapter>,
    pub movie: Option<Movie>,
    /// An Insta360's, and the file that it is in.
    pub trailer: Option<(PathBuf, Range<u64>)>,
}

/// Those of some tags that say something of the content.
pub fn of_content(all: &[Tag]) -> Vec<Tag> {
    let is_technical = |name: &str| {
        let matches =
            |own: &str| own.strip_suffix('*').map_or(own == name, |start| name.starts_with(start));
        STRUCTURAL.contains(&name) || TECHNICAL.split(' ').any(matches)
    };
    // FFmpeg gives a tag that has a language twice, as in `location` and `location-eng`.
    let is_repeated = |tag: &Tag| {
        tag.name.rsplit_once('-').is_some_and(|(name, _)| value_of(all, name) == Some(&tag.value))
    };
    let is_placeholder = |tag: &Tag| tag.name == "service_name" && tag.value == "Service01";
    let is_content = |tag: &&Tag| {
        !tag.value.is_empty()
            && !is_technical(&tag.name)
            && !is_repeated(tag)
            && !is_placeholder(tag)
    };
    all.iter().filter(is_content).cloned().collect()
}

/// What a file that we wrote has for the name of its encoder.
pub fn our_mark(tags: &[Tag]) -> Option<&str> {
    let mut names =
        ["encoder", "service_provider"].into_iter().filter_map(|name| value_of(tags, name));
    names.find(|name| name.starts_with(PROGRAM))
}

impl Metadata {
    /// Of several chapters, the first speaks for all.
    pub(super) fn read(sources: &[Source], offsets: &[Time], video: &Track) -> Self {
        let Source { demuxer, movie, trailer, path, .. } = &sources[0];
        let mut all = demuxer.tags(video.programme);
        // Ogg has a clip's tags in its tracks.
        if demuxer.format() == "ogg" {
            all.extend(video.tags.iter().filter(|tag| tag.name != "language").cloned());
        }
        all.extend(sources[0].created.iter().map(|date| Tag::new("creation_time", date)));
        let anywhere = |name: &str| {
            let of_tracks = demuxer.tracks.iter().filter_map(|track| track.tag(name));
            value_of(&all, name)
                .or(video.tag(name))
                .into_iter()
                .chain(of_tracks)
                .next()
                .map(String::from)
        };
        let mut tags = of_content(&all);
        if value_of(&tags, "location").is_none() {
            tags.extend(value_of(&all, APPLE_LOCATION).map(|place| Tag::new("location", place)));
        }
        let chapters = sources.iter().zip(offsets).flat_map(|(source, offset)| {
            let moved = move |own: Chapter| Chapter {
                start: own.start + offset,
                end: own.end + offset,
                ..own
            };
            source.demuxer.chapters().into_iter().map(moved)
        });
        // A file that was never dated says 1904 or 1970, or in MXF the year 0.
        let is_date = |text: &String| text.as_str() >= "1970-01-02" && text.starts_with(['1', '2']);
        Self {
            created: anywhere("creation_time").or(anywhere("modification_date")).filter(is_date),
            timecode: anywhere("timecode").and_then(|label| Timecode::parse(&label)),
            reel: anywhere("reel_name"),
            tags,
            chapters: chapters.collect(),
            movie: movie.clone(),
            trailer: trailer.clone().map(|range| (path.clone(), range)),
        }
    }
}
