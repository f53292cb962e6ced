// SPDX-License-Identifier: MPL-2.0

//! MP4 and QuickTime files.
//!
//! `mp4_atom` decodes single boxes. Its reader of whole trees refuses a file for one odd box, and
//! would not write back what it does not know, so `tree` walks them.

mod finish;
mod label;
mod patches;
mod picture;
mod samples;
mod tags;
mod track;
mod tree;

use std::io::{Read, Seek, SeekFrom};

use anyhow::{Context, Result, ensure};
use mp4_atom::Mvhd;

use super::header::{Family, Header, Kind};
use super::{gpmf, read_at};
use tree::Node;

pub use finish::finish;
pub use picture::dolby_vision;
pub use tags::MOST_CHAPTERS;

/// Seconds from 1904, where MP4 counts from, to 1970.
const EPOCH: i64 = 2_082_844_800;
/// A `uuid` box that is larger holds a preview or telemetry, and no description.
const LARGEST_UUID_BOX: u64 = 1 << 20;

pub fn starts(bytes: &[u8]) -> bool {
    let first = bytes.get(4..8).unwrap_or_default();
    matches!(first, b"ftyp" | b"moov" | b"mdat" | b"wide" | b"free" | b"skip")
}

pub fn read(file: &mut (impl Read + Seek)) -> Result<Header> {
    let length = file.seek(SeekFrom::End(0))?;
    let top = tree::top_level(file)?;
    let place = top.iter().find(|place| &place.kind == b"moov" && place.body.end <= length);
    let place = place.context("it has no index, as when a recording or a download is cut off")?;
    let bytes = place.read(file)?;
    let moov = Node { kind: place.kind, body: &bytes, offset: place.body.start };
    ensure!(
        moov.child(b"cmov").is_none(),
        "its index is compressed, as in old QuickTime files. `ffmpeg -c copy` writes a plain one"
    );
    let movie: Mvhd = moov.decode().context("its movie header is damaged")?;

    let mut header = Header { family: Family::Mp4, ..Header::default() };
    header.patches = patches::of(moov);
    header.metadata = tags::read(moov);
    header.profile = moov.path(&[b"udta", b"GPMF"]).and_then(|node| gpmf::profile(node.body));
    // Zero is unknown. Some cameras count from 1970.
    header.metadata.created = i64::try_from(movie.creation_time)
        .ok()
        .filter(|&time| time > 0)
        .map(|time| if time >= EPOCH { time - EPOCH } else { time });
    for place in top.iter().filter(|place| &place.kind == b"uuid") {
        if place.body.end <= length && place.body.end - place.start <= LARGEST_UUID_BOX {
            let native = &mut header.metadata.native;
            native.boxes.extend(tree::boxed(b"uuid", &place.read(file)?));
            native.opaque.push("uuid".into());
        } else {
            header
                .left_out
                .push("a large box of the camera's own, which may not fit new video".into());
        }
    }

    let is_fragmented = moov.child(b"mvex").is_some();
    header.is_cut_short = is_fragmented
        && top.last().is_some_and(|last| match &last.kind {
            b"mdat" => last.body.end > length,
            kind => kind == b"moof",
        });
    let chapter_ids: Vec<u64> = moov.all(b"trak").flat_map(track::chapter_ids).collect();
    for trak in moov.all(b"trak") {
        let Some(mut track) = track::read(trak, &movie, is_fragmented) else { continue };
        let table = samples::Table::of(trak).unwrap_or_default();
        if chapter_ids.contains(&track.id) && track.kind == Kind::Subtitles {
            track.kind = Kind::Metadata;
            header.metadata.chapters = table.chapters(file)?;
        } else if track.codec == "tmcd" && header.metadata.timecode.is_none() {
            let first = table.samples().next().map(|sample| read_at(file, sample.offset, 4));
            header.metadata.timecode =
                track::timecode(trak, &first.transpose()?.unwrap_or_default());
            if header.metadata.timecode.is_some() {
                track.kind = Kind::Metadata;
            }
        } else if track.codec == "gpmd" && header.telemetry.is_none() {
            let edit = track.edits.first().copied();
            header.telemetry = Some(table.telemetry(file, edit)?);
        } else if matches!(track.kind, Kind::Video | Kind::Audio) {
            header.is_cut_short |= table.reaches_beyond(length, track.kind);
        }
        ensure!(track.codec != "encv", "its video is encrypted");
        header.tracks.push(track);
    }
    Ok(header)
}
