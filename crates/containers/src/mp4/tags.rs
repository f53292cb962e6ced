// SPDX-License-Identifier: MPL-2.0

//! Tags and chapters, in the four ways that MP4 files hold them: QuickTime's user data, 3GPP's,
//! iTunes' list, and a list with keys.

use super::tree::{Name, Node, boxed};
use crate::header::{Chapter, Family, Metadata, Tag};
use crate::number_at;
use crate::time::{from_ticks, to_ticks};

/// Where a name has several boxes, the first is written.
const NAMES: [(&Name, &str); 21] = [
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
    (b"FIRM", "firmware"),
];
const APPLE_LOCATION: &str = "com.apple.quicktime.location.iso6709";
/// Nero's chapters are in units of 100 ns.
const CHAPTER_RATE: u32 = 10_000_000;
pub const MOST_CHAPTERS: usize = 255;
const UTF_8: u64 = 1;

/// UTF-8, or UTF-16 after a byte-order mark.
pub fn text(bytes: &[u8]) -> String {
    let Some(wide) = bytes.strip_prefix(b"\xfe\xff") else {
        return String::from_utf8_lossy(bytes).into_owned();
    };
    let units: Vec<u16> = wide.as_chunks().0.iter().map(|&unit| u16::from_be_bytes(unit)).collect();
    String::from_utf16_lossy(&units)
}

fn name_of(kind: &Name) -> String {
    match NAMES.iter().find(|(known, _)| *known == kind) {
        Some((_, name)) => (*name).to_owned(),
        None => {
            kind.iter().filter(|byte| byte.is_ascii_graphic()).map(|&b| char::from(b)).collect()
        }
    }
}

/// What a `moov` or a `trak` holds.
pub fn read(parent: Node) -> Metadata {
    let mut metadata = Metadata::default();
    metadata.native.family = Family::Mp4;
    for node in parent.children() {
        match &node.kind {
            b"udta" => node.children().for_each(|item| read_user_data(&mut metadata, item)),
            b"meta" => read_list(&mut metadata, node),
            b"uuid" => metadata.native.opaque.push("uuid".into()),
            _ => {}
        }
        if matches!(&node.kind, b"meta" | b"uuid") {
            metadata.native.boxes.extend(node.bytes());
        }
    }
    let apple = metadata.tags.iter().find(|tag| tag.name == APPLE_LOCATION).cloned();
    if !metadata.tags.iter().any(|tag| tag.name == "location") {
        metadata.tags.extend(apple.map(|tag| Tag::new("location", &tag.value)));
    }
    metadata.tags.retain(|tag| !tag.is_technical() && !tag.value.is_empty());
    metadata
}

fn read_user_data(metadata: &mut Metadata, item: Node) {
    let value = match &item.kind {
        b"chpl" => return metadata.chapters = chapters(item.body).unwrap_or_default(),
        b"free" | b"name" => return,
        b"meta" => None,
        b"loci" => location(item.body).map(|place| Tag::new("location", &place)),
        b"FIRM" => Some(Tag::new("firmware", &text(item.body))),
        b"titl" => Some(Tag::new("title", &text(item.after(6).body))),
        b"auth" => Some(Tag::new("artist", &text(item.after(6).body))),
        b"dscp" => Some(Tag::new("comment", &text(item.after(6).body))),
        b"cprt" => Some(Tag::new("copyright", &text(item.after(6).body))),
        // A length and a language come first.
        [0xa9, ..] => number_at(item.body, 0, 2)
            .and_then(|length| item.after(4).body.get(..length as usize))
            .map(|value| Tag::new(&name_of(&item.kind), &text(value))),
        _ => None,
    };
    match value {
        Some(tag) => metadata.tags.push(tag),
        None if &item.kind == b"meta" => read_list(metadata, item),
        None => metadata.native.opaque.push(name_of(&item.kind)),
    }
    metadata.native.user_data.extend(item.bytes());
}

fn read_list(metadata: &mut Metadata, meta: Node) {
    // QuickTime's has no version.
    let meta = if meta.body.get(4..8) == Some(b"hdlr") { meta } else { meta.after(4) };
    let keys: Vec<Node> =
        meta.child(b"keys").iter().flat_map(|keys| keys.after(8).children()).collect();
    for item in meta.child(b"ilst").into_iter().flat_map(Node::children) {
        let key = (u32::from_be_bytes(item.kind) as usize).checked_sub(1).and_then(|i| keys.get(i));
        let name = key.copied().or(item.child(b"name").map(|name| name.after(4)));
        let name = name.map_or_else(|| name_of(&item.kind), |name| text(name.body));
        match item.child(b"data").filter(|data| number_at(data.body, 0, 4) == Some(UTF_8)) {
            Some(data) => metadata.tags.push(Tag::new(&name, &text(data.after(8).body))),
            None => metadata.native.opaque.push(name),
        }
    }
}

/// 3GPP's location, as ISO 6709. After a name and a role it has three numbers of 16.16 bits.
fn location(body: &[u8]) -> Option<String> {
    let numbers = 6 + body.get(6..)?.iter().position(|&byte| byte == 0)? + 2;
    let number = |i: usize| Some(f64::from(number_at(body, numbers + 4 * i, 4)? as i32) / 65_536.0);
    let (longitude, latitude, altitude) = (number(0)?, number(1)?, number(2)?);
    let height = if altitude == 0.0 { String::new() } else { format!("{altitude:+.3}") };
    Some(format!("{latitude:+08.4}{longitude:+09.4}{height}/"))
}

fn chapters(body: &[u8]) -> Option<Vec<Chapter>> {
    let mut rest = body.get(if *body.first()? == 0 { 4 } else { 8 }..)?;
    let count = *rest.split_off_first()?;
    let chapter = |_| {
        let start = from_ticks(number_at(rest.split_off(..8)?, 0, 8)?, CHAPTER_RATE);
        let length = usize::from(*rest.split_off_first()?);
        Some(Chapter { start, title: text(rest.split_off(..length)?) })
    };
    (0..count).map(chapter).collect()
}

fn chapter_list(chapters: &[Chapter]) -> Vec<u8> {
    let chapters = &chapters[..chapters.len().min(MOST_CHAPTERS)];
    let mut body = vec![1, 0, 0, 0, 0, 0, 0, 0, chapters.len() as u8];
    for chapter in chapters {
        let title = &chapter.title[..chapter.title.floor_char_boundary(255)];
        body.extend(to_ticks(chapter.start, CHAPTER_RATE).to_be_bytes());
        body.push(title.len() as u8);
        body.extend(title.as_bytes());
    }
    boxed(b"chpl", &body)
}

fn handler(kind: &Name) -> Vec<u8> {
    boxed(b"hdlr", &[&[0; 8][..], kind, &[0; 13]].concat())
}

fn list_item(kind: &Name, value: &str) -> Vec<u8> {
    boxed(kind, &boxed(b"data", &[&[0, 0, 0, UTF_8 as u8, 0, 0, 0, 0], value.as_bytes()].concat()))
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

/// The boxes for the end of a `moov`.
pub fn boxes(metadata: &Metadata) -> Vec<u8> {
    let (mut user_data, others) = match metadata.native.family {
        Family::Mp4 => (metadata.native.user_data.clone(), metadata.native.boxes.clone()),
        _ => translated(&metadata.tags),
    };
    if !metadata.chapters.is_empty() {
        user_data.extend(chapter_list(&metadata.chapters));
    }
    [boxed(b"udta", &user_data), others].concat()
}

/// The user data for the tags that have a box of their own, and a list of the others.
fn translated(tags: &[Tag]) -> (Vec<u8>, Vec<u8>) {
    const UNDETERMINED: [u8; 2] = [0x55, 0xc4];
    let (mut user_data, mut items, mut others) = (Vec::new(), Vec::new(), Vec::new());
    for tag in tags {
        let kind = NAMES.iter().find(|(_, name)| *name == tag.name).map(|(kind, _)| *kind);
        match (kind, u16::try_from(tag.value.len())) {
            (Some(kind @ b"\xa9xyz"), Ok(length)) => {
                let body = [&length.to_be_bytes(), &UNDETERMINED, tag.value.as_bytes()].concat();
                user_data.extend(boxed(kind, &body));
            }
            (None | Some(b"FIRM"), _) => others.push(tag.clone()),
            (Some(kind), _) => items.extend(list_item(kind, &tag.value)),
        }
    }
    if !items.is_empty() {
        let list = [vec![0; 4], handler(b"mdir"), boxed(b"ilst", &items)].concat();
        user_data.extend(boxed(b"meta", &list));
    }
    (user_data, keyed_list(&others))
}
