// SPDX-License-Identifier: MPL-2.0

//! Tags, in QuickTime's user data, in iTunes' list and in a list with keys.

use super::Movie;
use super::tree::{Name, Node, boxed};
use crate::number_at;
use crate::tag::{CAPTURE_RATE, Tag};

/// The text tags that libavformat reads. Where a name has several boxes, the first is written.
const NAMES: [(&Name, &str); 22] = [
    (b"\xa9nam", "title"),
    (b"\xa9ART", "artist"),
    (b"\xa9aut", "artist"),
    (b"aART", "album_artist"),
    (b"\xa9alb", "album"),
    (b"\xa9cmt", "comment"),
    (b"\xa9inf", "comment"),
    (b"\xa9day", "date"),
    (b"\xa9gen", "genre"),
    (b"\xa9wrt", "composer"),
    (b"cprt", "copyright"),
    (b"\xa9cpy", "copyright"),
    (b"desc", "description"),
    (b"\xa9des", "description"),
    (b"keyw", "keywords"),
    (b"\xa9mak", "make"),
    (b"\xa9mod", "model"),
    (b"\xa9too", "encoder"),
    (b"\xa9swr", "encoder"),
    (b"\xa9xyz", "location"),
    (b"loci", "location"),
    (b"FIRM", "firmware"),
];
const UTF_8: u8 = 1;

pub fn name_of(kind: &Name) -> String {
    kind.iter().filter(|byte| byte.is_ascii_graphic()).map(|&byte| char::from(byte)).collect()
}

pub fn read(movie: &mut Movie, moov: Node) {
    for item in moov.all(b"udta").flat_map(Node::children) {
        match &item.kind {
            // The chapters are written anew, and so is the name of the program that wrote the file.
            b"chpl" | b"free" | b"\xa9too" => continue,
            b"meta" => movie.user_data.extend(without_capture_rate(item)),
            _ => movie.user_data.extend(item.bytes()),
        }
        if &item.kind == b"GPMF" {
            movie.settings = item.body.into();
        }
        if &item.kind != b"meta" && !NAMES.iter().any(|(kind, _)| **kind == item.kind) {
            movie.opaque.push(name_of(&item.kind));
        }
    }
    movie.inner_boxes.extend(moov.all(b"meta").flat_map(without_capture_rate));
    for node in moov.all(b"uuid") {
        movie.inner_boxes.extend(node.bytes());
        movie.opaque.push("uuid".into());
    }
}

/// That rate is not the one of new frames.
fn without_capture_rate(meta: Node) -> Vec<u8> {
    // QuickTime's box has no version.
    let fields = if meta.body.get(4..8) == Some(b"hdlr") { 0 } else { 4 };
    let keys = meta.after(fields).child(b"keys");
    let is_it = |key: Node| key.body.eq_ignore_ascii_case(CAPTURE_RATE.as_bytes());
    let Some(index) = keys.and_then(|keys| keys.after(8).children().position(is_it)) else {
        return meta.bytes();
    };
    let is_other = |item: &Node| number_at(&item.kind, 0, 4) != Some(index as u64 + 1);
    let others = |list: Node| -> Vec<u8> {
        list.children().filter(is_other).flat_map(Node::bytes).collect()
    };
    let each = |child: Node| match &child.kind {
        b"ilst" => boxed(b"ilst", &others(child)),
        _ => child.bytes(),
    };
    meta.rebuilt(fields, each, &[])
}

fn handler(kind: &Name) -> Vec<u8> {
    boxed(b"hdlr", &[&[0; 8][..], kind, &[0; 13]].concat())
}

fn list_item(kind: &Name, value: &str) -> Vec<u8> {
    boxed(kind, &boxed(b"data", &[&[0, 0, 0, UTF_8, 0, 0, 0, 0], value.as_bytes()].concat()))
}

/// A text of QuickTime's, in no language.
pub fn text_item(kind: &Name, value: &str) -> Vec<u8> {
    const UNDETERMINED: [u8; 2] = [0x55, 0xc4];
    let text = &value[..value.floor_char_boundary(u16::MAX.into())];
    boxed(kind, &[&(text.len() as u16).to_be_bytes(), &UNDETERMINED, text.as_bytes()].concat())
}

/// A `meta` box that holds tags of any name.
pub fn keyed_list(tags: &[Tag]) -> Vec<u8> {
    if tags.is_empty() {
        return Vec::new();
    }
    let mut keys = [[0; 4], (tags.len() as u32).to_be_bytes()].concat();
    let mut items = Vec::new();
    for (number, tag) in (1u32..).zip(tags) {
        // Apple's programs know this key in no other spelling.
        keys.extend(boxed(b"mdta", tag.name.replace("iso6709", "ISO6709").as_bytes()));
        items.extend(list_item(&number.to_be_bytes(), &tag.value));
    }
    boxed(b"meta", &[handler(b"mdta"), boxed(b"keys", &keys), boxed(b"ilst", &items)].concat())
}

impl Movie {
    /// For the tags of another container. libavformat would write either those that have a box of
    /// their own, or all with keys, which players do not show.
    pub fn from_tags(tags: &[Tag]) -> Self {
        let (mut user_data, mut items, mut others) = (Vec::new(), Vec::new(), Vec::new());
        for tag in tags {
            match NAMES.iter().find(|(_, name)| *name == tag.name).map(|(kind, _)| *kind) {
                Some(kind @ b"\xa9xyz") => user_data.extend(text_item(kind, &tag.value)),
                None | Some(b"FIRM") => others.push(tag.clone()),
                Some(kind) => items.extend(list_item(kind, &tag.value)),
            }
        }
        if !items.is_empty() {
            let list = [vec![0; 4], handler(b"mdir"), boxed(b"ilst", &items)].concat();
            user_data.extend(boxed(b"meta", &list));
        }
        Self { user_data, inner_boxes: keyed_list(&others), ..Self::default() }
    }
}
