// SPDX-License-Identifier: MPL-2.0

//! Rewrites the index that the muxer wrote: at the front, with exact edits, colour and metadata.

use std::fs::File;

use anyhow::{Context, Result};
use mp4_atom::{Co64, Elst, ElstEntry, FixedPoint, Mdhd, Mvhd, Stco, Tkhd};

use super::tree::{Node, boxed, encoded, top_level};
use super::{EPOCH, label, picture, samples, tags, track};
use crate::header::{Kind, Metadata, Written};
use crate::read_at;
use crate::splice::splice;
use crate::time::to_ticks;

const UNEXPECTED: &str = "the muxer wrote an index that cannot be read";

/// `tracks` are in the muxer's order, with the video first.
pub fn finish(mut file: &File, tracks: &[Written], metadata: &Metadata) -> Result<()> {
    let top = top_level(&mut file)?;
    let find = |kind| top.iter().find(|place| &place.kind == kind).context(UNEXPECTED);
    let (brands, old_index) = (find(b"ftyp")?, find(b"moov")?);
    let bytes = old_index.read(&mut file)?;
    let moov = Node { kind: old_index.kind, body: &bytes, offset: 0 };
    let mut index = Index {
        metadata,
        movie: moov.decode().context(UNEXPECTED)?,
        created: metadata.created.map_or(0, |time| time.saturating_add(EPOCH).max(0) as u64),
        shift: 0,
        has_long_offsets: true,
    };
    // The offsets depend on the size of the index, and that on their width.
    let longest = index.moov(moov, tracks)?.len() as u64;
    index.has_long_offsets = old_index.start + longest > u64::from(u32::MAX);
    index.shift = index.moov(moov, tracks)?.len() as u64;
    let head = [read_at(&mut file, 0, brands.body.end)?, index.moov(moov, tracks)?].concat();
    Ok(splice(file, &head, brands.body.end..old_index.start, &[])?)
}

struct Index<'a> {
    metadata: &'a Metadata,
    movie: Mvhd,
    created: u64,
    /// How far the samples move.
    shift: u64,
    has_long_offsets: bool,
}

impl Index<'_> {
    fn moov(&self, moov: Node, tracks: &[Written]) -> Result<Vec<u8>> {
        let video = tracks.first().context(UNEXPECTED)?;
        let timecode = Written { kind: Kind::Metadata, label: Default::default(), ..video.clone() };
        let end = tracks.iter().map(|track| track.end).max().unwrap_or_default();
        let mut body = encoded(&Mvhd {
            creation_time: self.created,
            modification_time: self.created,
            duration: to_ticks(end, self.movie.timescale),
            ..self.movie.clone()
        })?;
        let mut tracks = tracks.iter();
        for trak in moov.all(b"trak") {
            let is_timecode = track::handler(trak) == Some(b"tmcd");
            let written =
                if is_timecode { &timecode } else { tracks.next().context(UNEXPECTED)? };
            body.extend(self.trak(trak, written)?);
        }
        body.extend(tags::boxes(self.metadata));
        Ok(boxed(b"moov", &body))
    }

    fn trak(&self, trak: Node, written: &Written) -> Result<Vec<u8>> {
        let edits = self.edits(trak, written).context(UNEXPECTED)?;
        let header: Tkhd = trak.decode().context(UNEXPECTED)?;
        let mut body = encoded(&Tkhd {
            creation_time: self.created,
            modification_time: self.created,
            duration: edits.entries.iter().map(|edit| edit.segment_duration).sum(),
            enabled: written.label.is_default.unwrap_or(header.enabled),
            // Players choose one track from each group.
            alternate_group: match written.kind {
                Kind::Audio => 1,
                Kind::Subtitles => 2,
                _ => 0,
            },
            ..header
        })?;
        body.extend(boxed(b"edts", &encoded(&edits)?));
        for node in trak.children().filter(|node| matches!(&node.kind, b"tref" | b"mdia")) {
            body.extend(self.rewritten(node, written)?);
        }
        body.extend(label::boxes(&written.label));
        Ok(boxed(b"trak", &body))
    }

    fn edits(&self, trak: Node, written: &Written) -> Option<Elst> {
        let media: Mdhd = trak.child(b"mdia")?.decode()?;
        // The muxer's own edit skips the delay that reordering adds.
        let own: Elst = trak.child(b"edts").and_then(Node::decode).unwrap_or_default();
        let delay = own.entries.iter().find_map(|edit| edit.media_time).unwrap_or(0);
        let ticks = |time| to_ticks(time, self.movie.timescale);
        let entry = |segment_duration, media_time| ElstEntry {
            segment_duration,
            media_time,
            media_rate: FixedPoint::new(1, 0),
        };
        let skipped = delay + to_ticks(written.start - written.first, media.timescale);
        let shown = entry(ticks(written.end).saturating_sub(ticks(written.start)), Some(skipped));
        let wait =
            Some(ticks(written.start)).filter(|&wait| wait > 0).map(|wait| entry(wait, None));
        Some(Elst { entries: wait.into_iter().chain([shown]).collect() })
    }

    fn rewritten(&self, node: Node, written: &Written) -> Result<Vec<u8>> {
        if !matches!(&node.kind, b"mdia" | b"minf" | b"stbl") {
            return Ok(node.bytes());
        }
        let mut body = Vec::new();
        for child in node.children() {
            body.extend(match &child.kind {
                b"mdhd" => encoded(&Mdhd {
                    creation_time: self.created,
                    modification_time: self.created,
                    language: written.label.language.as_deref().unwrap_or("und").into(),
                    ..node.decode().context(UNEXPECTED)?
                })?,
                b"minf" => {
                    [label::locale(&written.label), self.rewritten(child, written)?].concat()
                }
                b"stco" | b"co64" => self.offsets(node)?,
                b"stsd" if written.kind == Kind::Video => descriptions(child, written),
                b"stsd" => with_opus_mended(child.bytes()),
                _ => self.rewritten(child, written)?,
            });
        }
        Ok(boxed(&node.kind, &body))
    }

    fn offsets(&self, table: Node) -> Result<Vec<u8>> {
        let offsets = samples::chunk_offsets(table).context(UNEXPECTED)?;
        let moved = offsets.into_iter().map(|offset| offset + self.shift);
        if self.has_long_offsets {
            encoded(&Co64 { entries: moved.collect() })
        } else {
            encoded(&Stco { entries: moved.map(|offset| offset as u32).collect() })
        }
    }
}

/// The video's sample entries, with our colour in place of the muxer's.
fn descriptions(stsd: Node, video: &Written) -> Vec<u8> {
    let mut body: Vec<u8> = stsd.body.iter().take(8).copied().collect();
    for entry in stsd.after(8).children() {
        let mut fields: Vec<u8> = entry.body.iter().take(picture::FIELDS).copied().collect();
        let is_colour = |node: &Node| matches!(&node.kind, b"colr" | b"mdcv" | b"clli");
        let kept = entry.after(picture::FIELDS).children().filter(|node| !is_colour(node));
        fields.extend(kept.flat_map(Node::bytes));
        fields.extend(picture::boxes(video));
        body.extend(boxed(&entry.kind, &fields));
    }
    boxed(b"stsd", &body)
}

/// Some versions of the muxer write the numbers of Opus's box in Ogg's byte order, which has a
/// player skip a third of a second. The sample rate shows it.
fn with_opus_mended(mut stsd: Vec<u8>) -> Vec<u8> {
    let fields = memchr::memmem::find(&stsd, b"dOps").and_then(|at| stsd.get_mut(at + 6..at + 14));
    if let Some(fields) = fields.filter(|fields| fields[2] != 0) {
        [0..2, 2..6, 6..8].into_iter().for_each(|number| fields[number].reverse());
    }
    stsd
}
