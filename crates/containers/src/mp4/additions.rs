// SPDX-License-Identifier: MPL-2.0

//! Adds to a finished file the boxes that libavformat cannot write.
//!
//! The muxer is given a comment as long as they are. They take its room, so no sample moves.

use std::fs::File;
use std::io::{Seek, SeekFrom, Write};
use std::os::unix::fs::FileExt;

use anyhow::{Context, Result};

use super::track::{self, Track, VIDEO_FIELDS};
use super::tree::{Node, boxed, places};
use super::{Movie, tags};
use crate::tag::Tag;

/// A `kind` box has a version, this scheme, and a role.
const ROLE_SCHEME: &[u8] = b"\0\0\0\0urn:mpeg:dash:role:2011\0";
/// The bytes of a timecode's sample entry that come before its boxes.
const TIMECODE_FIELDS: usize = 26;
const NO_LANGUAGE: [u8; 2] = [0x7f, 0xff];

#[derive(Debug, Clone, Default)]
pub struct Additions {
    /// Its tags and its own boxes are written.
    pub movie: Movie,
    /// The program that wrote the file.
    pub encoder: String,
    pub reel: Option<String>,
    /// For the tracks of id 1, 2 and so on. The first is the video.
    pub tracks: Vec<TrackAdditions>,
}

#[derive(Debug, Clone, Default)]
pub struct TrackAdditions {
    /// Its name, locale, tags, log curve and viewing environment are written.
    pub track: Track,
    /// Whether it also says what the samples are. The muxer knows only one kind of data.
    pub is_opaque: bool,
    /// Three small letters. For QuickTime, the muxer writes only those that the Macintosh had.
    pub language: Option<[u8; 3]>,
    /// Of DASH's scheme.
    pub roles: Vec<&'static str>,
    pub tags: Vec<Tag>,
}

impl Additions {
    /// The length that the comment needs.
    pub fn room(&self) -> usize {
        let of_track = |own: &TrackAdditions| {
            let Track { handler, media_header, descriptions, .. } = &own.track;
            let parts = [&own.labels(), &own.locale(), &own.video_boxes()];
            parts.iter().chain(&[handler, media_header, descriptions]).map(|part| part.len()).sum()
        };
        let own = [&self.user_data(), &self.movie.inner_boxes, &self.reel_name()].map(Vec::len);
        self.tracks.iter().map(of_track).chain(own).sum::<usize>() + 8
    }

    pub fn write(&self, mut file: &File) -> Result<()> {
        const UNEXPECTED: &str = "the muxer wrote an index that cannot be read";
        let length = file.seek(SeekFrom::End(0))?;
        let top = places(&mut file, 0..length)?;
        let place = top.iter().find(|place| &place.kind == b"moov").context(UNEXPECTED)?;
        let old = place.read(&mut file)?;
        let moov = Node { kind: place.kind, body: &old };
        let chapters = moov.path(&[b"udta", b"chpl"]).map(Node::bytes).unwrap_or_default();
        let user_data = boxed(b"udta", &[self.user_data(), chapters].concat());
        let each = |child: Node| match &child.kind {
            b"trak" => self.trak(child),
            b"udta" => Vec::new(),
            _ => child.bytes(),
        };
        let new = moov.rebuilt(0, each, &[&user_data[..], &self.movie.inner_boxes].concat());
        let spare = ((place.body.end - place.start) as usize).checked_sub(new.len() + 8);
        let padding = boxed(b"free", &vec![0; spare.context(UNEXPECTED)?]);
        file.write_all_at(&[new, padding].concat(), place.start)?;
        file.seek(SeekFrom::End(0))?;
        Ok(file.write_all(&self.movie.outer_boxes)?)
    }

    fn user_data(&self) -> Vec<u8> {
        [&self.movie.user_data[..], &tags::text_item(b"\xa9too", &self.encoder)].concat()
    }

    fn reel_name(&self) -> Vec<u8> {
        self.reel.iter().flat_map(|name| tags::text_item(b"name", name)).collect()
    }

    fn trak(&self, trak: Node) -> Vec<u8> {
        if track::handler(trak) == Some(b"tmcd") {
            return with_entry_boxes(trak, TIMECODE_FIELDS, &self.reel_name());
        }
        let index = track::id(trak).and_then(|id| usize::try_from(id).ok()?.checked_sub(1));
        let Some(own) = index.and_then(|index| self.tracks.get(index)) else { return trak.bytes() };
        let each = |child: Node| match &child.kind {
            b"udta" => Vec::new(),
            b"mdia" if index == Some(0) => {
                let media = with_entry_boxes(child, VIDEO_FIELDS, &own.video_boxes());
                own.media(Node { body: &media[8..], ..child })
            }
            b"mdia" => own.media(child),
            _ => child.bytes(),
        };
        trak.rebuilt(0, each, &own.labels())
    }
}

/// A track or a part of one, with `boxes` in its sample entries in place of any of their kinds.
fn with_entry_boxes(node: Node, fields: usize, boxes: &[u8]) -> Vec<u8> {
    let added = Node { body: boxes, ..node };
    let unless_added = |old: Node| match added.child(&old.kind) {
        Some(_) => Vec::new(),
        None => old.bytes(),
    };
    match &node.kind {
        b"trak" | b"mdia" | b"minf" | b"stbl" => {
            node.rebuilt(0, |child| with_entry_boxes(child, fields, boxes), &[])
        }
        b"stsd" if !boxes.is_empty() => {
            node.rebuilt(8, |entry| entry.rebuilt(fields, unless_added, boxes), &[])
        }
        _ => node.bytes(),
    }
}

impl TrackAdditions {
    /// The `mdia` box, or one within it.
    fn media(&self, node: Node) -> Vec<u8> {
        let Track { handler, media_header, descriptions, .. } = &self.track;
        let each = |child: Node| match (&node.kind, &child.kind) {
            (b"mdia", b"minf") => [self.locale(), self.media(child)].concat(),
            (b"mdia", b"mdhd") => self.with_language(child.bytes()),
            _ if !self.is_opaque => child.bytes(),
            (b"mdia", b"hdlr") => handler.clone(),
            (b"minf", b"stbl") => self.media(child),
            (b"minf", _) if track::is_media_header(&child) => media_header.clone(),
            (b"stbl", b"stsd") => descriptions.clone(),
            _ => child.bytes(),
        };
        node.rebuilt(0, each, &[])
    }

    /// An `mdhd` box ends in its language, of five bits for each letter, and two more bytes.
    fn with_language(&self, mut header: Vec<u8>) -> Vec<u8> {
        if let Some((letters, [high, low, ..])) = self.language.zip(header.last_chunk_mut::<4>())
            && [*high, *low] == NO_LANGUAGE
        {
            let code = letters.iter().fold(0, |code, letter| code << 5 | u16::from(letter & 31));
            [*high, *low] = code.to_be_bytes();
        }
        header
    }

    fn labels(&self) -> Vec<u8> {
        let role = |name: &&str| boxed(b"kind", &[ROLE_SCHEME, name.as_bytes(), b"\0"].concat());
        let name = self.track.name.iter().flat_map(|name| boxed(b"name", name.as_bytes()));
        let items: Vec<u8> = self.roles.iter().flat_map(role).chain(name).collect();
        let mut boxes = [&self.track.tags[..], &tags::keyed_list(&self.tags)].concat();
        if !items.is_empty() {
            boxes.extend(boxed(b"udta", &items));
        }
        if self.is_opaque && self.track.is_description {
            boxes.extend(boxed(b"tref", &boxed(b"cdsc", &1u32.to_be_bytes())));
        }
        boxes
    }

    fn locale(&self) -> Vec<u8> {
        let bytes = |tag: &String| boxed(b"elng", &[&[0; 4], tag.as_bytes(), b"\0"].concat());
        self.track.locale.iter().flat_map(bytes).collect()
    }

    fn video_boxes(&self) -> Vec<u8> {
        let curve = self.track.log_curve.iter().flat_map(|name| boxed(b"logs", name.as_bytes()));
        curve.chain(self.track.ambient.iter().flat_map(|body| boxed(b"amve", body))).collect()
    }
}
