// SPDX-License-Identifier: MPL-2.0

//! The description of one track.

use mp4_atom::{Elst, Matrix, Mdhd, Mvhd, Tkhd};

use super::tree::Node;
use super::{label, picture};
use crate::header::{Edit, Kind, Label, Track};
use crate::number_at;
use crate::orientation::Orientation;
use crate::time::{NEVER, from_ticks};
use crate::timecode::Timecode;

pub fn sample_table(trak: Node) -> Option<Node> {
    trak.path(&[b"mdia", b"minf", b"stbl"])
}

fn sample_entry(trak: Node) -> Option<Node> {
    sample_table(trak)?.child(b"stsd")?.after(8).children().next()
}

pub fn handler(trak: Node<'_>) -> Option<&[u8]> {
    trak.path(&[b"mdia", b"hdlr"])?.body.get(8..12)
}

pub fn read(trak: Node, movie: &Mvhd, is_fragmented: bool) -> Option<Track> {
    let header: Tkhd = trak.decode()?;
    let media: Mdhd = trak.child(b"mdia")?.decode()?;
    let entry = sample_entry(trak)?;
    let kind = match handler(trak)? {
        b"vide" => Kind::Video,
        b"soun" => Kind::Audio,
        b"text" | b"sbtl" | b"subt" | b"subp" | b"clcp" => Kind::Subtitles,
        _ => Kind::Data,
    };
    // QuickTime's own numbers for languages are no letters. The demuxer knows those.
    let is_language = |code: &String| code.bytes().all(|b| b.is_ascii_lowercase()) && code != "und";
    let mut track = Track {
        id: header.track_id.into(),
        kind,
        codec: String::from_utf8_lossy(&entry.kind).into_owned(),
        label: Label {
            language: Some(media.language).filter(is_language),
            is_default: Some(header.enabled),
            ..label::read(trak)
        },
        orientation: orientation(&header.matrix).then(orientation(&movie.matrix)),
        ..Track::default()
    };
    if let Some(list) = trak.child(b"edts").and_then(Node::decode) {
        read_edits(&mut track, &list, movie.timescale, media.timescale);
    }
    // The header of a fragmented file is written before its length is known.
    if let Some(last) = track.edits.last_mut().filter(|_| is_fragmented) {
        last.to = NEVER;
    }
    if kind == Kind::Video {
        picture::read(&mut track, entry);
        if trak.child(b"uuid").is_some() {
            track.left_out.push("the video track's own uuid box, such as a 360° label".into());
        }
    }
    Some(track)
}

fn orientation(matrix: &Matrix) -> Orientation {
    let [a, b, c, d] = [matrix.a, matrix.b, matrix.c, matrix.d].map(|n| f64::from(n) / 65_536.0);
    if a * d == b * c { Orientation::default() } else { Orientation { a, b, c, d } }
}

fn read_edits(track: &mut Track, list: &Elst, movie_rate: u32, media_rate: u32) {
    let mut at = 0;
    for entry in &list.entries {
        let duration = from_ticks(entry.segment_duration, movie_rate);
        if let Some(from) = entry.media_time.map(|ticks| from_ticks(ticks, media_rate)) {
            let to = if duration == 0 && list.entries.len() == 1 { NEVER } else { from + duration };
            match track.edits.last_mut() {
                Some(last) if last.to == from && last.shown(from) == at => last.to = to,
                _ if to > from => track.edits.push(Edit { from, to, at }),
                _ => {}
            }
            if (entry.media_rate.integer(), entry.media_rate.decimal()) != (1, 0) {
                track.left_out.push("the speed of an edit, which is played at its own".into());
            }
        }
        at = (at + duration).min(NEVER);
    }
}

/// The tracks that hold this one's chapters.
pub fn chapter_ids(trak: Node) -> Vec<u64> {
    let ids = trak.path(&[b"tref", b"chap"]).map_or(&[][..], |list| list.body);
    ids.as_chunks().0.iter().map(|&id| u32::from_be_bytes(id).into()).collect()
}

/// A timecode track's sample is the count of frames since midnight.
pub fn timecode(trak: Node, sample: &[u8]) -> Option<Timecode> {
    let entry = sample_entry(trak)?.body;
    let is_drop_frame = number_at(entry, 12, 4)? & 1 == 1;
    let stated = number_at(entry, 24, 1).filter(|&rate| rate > 0)?;
    // GoPro states 29 labels in a second of 29.97 frames, and counts 30.
    let (second, frame) = (number_at(entry, 16, 4)?, number_at(entry, 20, 4)?.max(1));
    let rate =
        Some((second + frame / 2) / frame).filter(|&rate| rate == stated + 1).unwrap_or(stated);
    Some(Timecode::from_count(number_at(sample, 0, 4)?, rate as u32, is_drop_frame))
}
