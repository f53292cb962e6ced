// SPDX-License-Identifier: MPL-2.0

//! The boxes of MP4 and QuickTime files that libavformat passes over.
//!
//! [`read`] gathers them from an input, and [`Additions`] puts them into an output.

mod additions;
mod tags;
mod track;
mod tree;

use std::collections::BTreeMap;
use std::io::{Read, Seek, SeekFrom};

use anyhow::{Context, Result};

use tree::Node;

pub use additions::{Additions, TrackAdditions};
pub use track::Track;

/// A box that is larger holds a preview or telemetry, and no description.
const LARGEST_OWN_BOX: u64 = 1 << 20;

#[derive(Debug, Clone, Default)]
pub struct Movie {
    /// By their ids.
    pub tracks: BTreeMap<u64, Track>,
    /// The contents of `udta`.
    user_data: Vec<u8>,
    /// The `meta` and `uuid` boxes in the index, and those beside it.
    inner_boxes: Vec<u8>,
    outer_boxes: Vec<u8>,
    /// The names of what these hold beyond text tags.
    pub opaque: Vec<String>,
    /// GoPro's, in GPMF.
    pub settings: Vec<u8>,
    /// What no output can hold, each with the reason.
    pub left_out: Vec<String>,
    /// Whether it ends within a fragment.
    pub is_cut_short: bool,
}

pub fn starts(bytes: &[u8]) -> bool {
    let first = bytes.get(4..8).unwrap_or_default();
    matches!(first, b"ftyp" | b"moov" | b"mdat" | b"wide" | b"free" | b"skip")
}

pub fn read(file: &mut (impl Read + Seek)) -> Result<Movie> {
    let length = file.seek(SeekFrom::End(0))?;
    let top = tree::places(file, 0..length)?;
    let place = top.iter().find(|place| &place.kind == b"moov" && place.body.end <= length);
    let place = place.context("it has no index, as when a recording or a download is cut off")?;
    let bytes = place.read_without_tables(file)?;
    let moov = Node { kind: place.kind, body: &bytes };

    let mut movie = Movie::default();
    tags::read(&mut movie, moov);
    movie.tracks.extend(moov.all(b"trak").filter_map(track::read));
    movie.is_cut_short = moov.child(b"mvex").is_some()
        && top.last().is_some_and(|last| match &last.kind {
            b"mdat" => last.body.end > length,
            kind => kind == b"moof",
        });
    for place in top.iter().filter(|place| matches!(&place.kind, b"uuid" | b"meta")) {
        if place.body.end > length || place.body.end - place.start > LARGEST_OWN_BOX {
            let what = "a large box of the camera's own, which may not fit new video";
            movie.left_out.push(what.into());
            continue;
        }
        let body = place.read(file)?;
        // Sony describes the camera and the lens in XML. Other `meta` boxes list still pictures.
        let node = Node { kind: place.kind, body: &body };
        if &place.kind == b"uuid" || node.after(4).child(b"xml ").is_some() {
            movie.outer_boxes.extend(node.bytes());
            movie.opaque.push(tags::name_of(&place.kind));
        }
    }
    Ok(movie)
}
