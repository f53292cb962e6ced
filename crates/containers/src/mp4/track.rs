// SPDX-License-Identifier: MPL-2.0

//! What the boxes of one track say.

use super::tree::Node;
use crate::number_at;

/// The bytes of a video's sample entry that come before its boxes.
pub const VIDEO_FIELDS: usize = 78;

#[derive(Debug, Clone, Default)]
pub struct Track {
    pub name: Option<String>,
    /// Of BCP 47, such as `pt-BR`.
    pub locale: Option<String>,
    pub is_encrypted: bool,
    /// Whether it plays more than one stretch of its samples.
    pub has_several_edits: bool,
    /// The identifier of a log curve, in Apple's `logs` box.
    pub log_curve: Option<String>,
    /// The ambient viewing environment, whose box has the layout of the SEI message.
    pub ambient: Option<Vec<u8>>,
    /// What no output can hold, each with the reason.
    pub left_out: Vec<String>,
    /// Its `meta` box, in which a phone names its lens.
    pub(super) tags: Vec<u8>,
    /// The boxes that say what kind of track it is.
    pub(super) handler: Vec<u8>,
    pub(super) media_header: Vec<u8>,
    pub(super) descriptions: Vec<u8>,
    /// Whether it is marked as metadata of another track.
    pub(super) is_description: bool,
}

pub fn id(trak: Node) -> Option<u64> {
    let header = trak.child(b"tkhd")?.body;
    number_at(header, if header.first()? == &0 { 12 } else { 20 }, 4)
}

pub fn handler(trak: Node<'_>) -> Option<&[u8]> {
    trak.path(&[b"mdia", b"hdlr"])?.body.get(8..12)
}

pub fn is_media_header(node: &Node) -> bool {
    matches!(&node.kind, b"gmhd" | b"nmhd" | b"sthd")
}

fn text(node: Node) -> String {
    String::from_utf8_lossy(node.body).trim_matches('\0').to_owned()
}

/// With its id.
pub fn read(trak: Node) -> Option<(u64, Track)> {
    let information = trak.path(&[b"mdia", b"minf"])?;
    let descriptions = information.path(&[b"stbl", b"stsd"])?;
    let entry = descriptions.after(8).children().next()?;
    let mut track = Track {
        name: trak.path(&[b"udta", b"name"]).map(text),
        locale: trak.path(&[b"mdia", b"elng"]).map(text),
        is_encrypted: matches!(&entry.kind, b"encv" | b"enca"),
        tags: trak.all(b"meta").flat_map(Node::bytes).collect(),
        handler: trak.path(&[b"mdia", b"hdlr"])?.bytes(),
        media_header: information
            .children()
            .filter(is_media_header)
            .flat_map(Node::bytes)
            .collect(),
        descriptions: descriptions.bytes(),
        is_description: trak.path(&[b"tref", b"cdsc"]).is_some(),
        ..Track::default()
    };
    if let Some(list) = trak.path(&[b"edts", b"elst"]) {
        read_edits(&mut track, list.body);
    }
    if handler(trak)? == b"vide" {
        read_video_entry(&mut track, entry);
        if trak.child(b"uuid").is_some() {
            track.left_out.push("the video track's own uuid box, such as a 360° label".into());
        }
    }
    Some((id(trak)?, track))
}

/// An edit is a duration, a time in the track that is -1 for a pause, and a speed of 16.16 bits.
fn read_edits(track: &mut Track, list: &[u8]) {
    let width = if list.first() == Some(&0) { 4 } else { 8 };
    let edits = list.get(8..).unwrap_or_default().chunks_exact(2 * width + 4);
    let mut played = edits.filter(|edit| edit[width] != 0xff);
    track.has_several_edits = played.clone().count() > 1;
    if played.any(|edit| !edit.ends_with(&[0, 1, 0, 0])) {
        track.left_out.push("the speed of an edit, which is played at its own".into());
    }
}

fn read_video_entry(track: &mut Track, entry: Node) {
    for node in entry.after(VIDEO_FIELDS).children() {
        let mut leave_out = |what: &str| track.left_out.push(what.into());
        match &node.kind {
            b"logs" => track.log_curve = Some(text(node)),
            b"amve" => track.ambient = node.body.get(..8).map(Vec::from),
            b"gama" => leave_out("QuickTime's gamma value, which no video encoder takes"),
            b"clap" if crops(entry.body, node.body) == Some(true) => {
                leave_out("the container's crop: the whole picture is kept");
            }
            b"vexu" => leave_out("the label for stereo or 360° video"),
            _ => {}
        }
    }
}

/// Whether a clean aperture is smaller than the picture.
fn crops(entry: &[u8], aperture: &[u8]) -> Option<bool> {
    let side = |at| number_at(aperture, at, 4)?.checked_div(number_at(aperture, at + 4, 4)?);
    Some(side(0)? < number_at(entry, 24, 2)? || side(8)? < number_at(entry, 26, 2)?)
}
