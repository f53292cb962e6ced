// SPDX-License-Identifier: MPL-2.0

//! AVI files, of which the demuxer hides that they are cut short, and reads only some tags.

use std::io::{self, Read, Seek, SeekFrom};

use super::header::{Family, Header, Tag};
use super::read_at;

const NAMES: [(&[u8; 4], &str); 15] = [
    (b"IART", "artist"),
    (b"ICMT", "comment"),
    (b"ICOP", "copyright"),
    (b"ICRD", "date"),
    (b"IENG", "engineer"),
    (b"IGNR", "genre"),
    (b"IKEY", "keywords"),
    (b"ILNG", "language"),
    (b"INAM", "title"),
    (b"IPRD", "album"),
    (b"IPRT", "track"),
    (b"ISBJ", "subject"),
    (b"ISFT", "encoder"),
    (b"ISMP", "timecode"),
    (b"ISRC", "source"),
];

pub fn starts(bytes: &[u8]) -> bool {
    bytes.starts_with(b"RIFF") && bytes.get(8..12) == Some(b"AVI ")
}

/// The file is a row of `RIFF` chunks, each with its size, which is all ones if it was streamed.
pub fn read(file: &mut (impl Read + Seek)) -> io::Result<Header> {
    let (length, mut end) = (file.seek(SeekFrom::End(0))?, 0);
    while let [b'R', b'I', b'F', b'F', a, b, c, d] = read_at(file, end.min(length), 8)?[..] {
        match u32::from_le_bytes([a, b, c, d]) {
            u32::MAX => break,
            size => end += 8 + u64::from(size),
        }
    }
    let mut header =
        Header { family: Family::Avi, is_cut_short: end > length, ..Header::default() };
    header.metadata.tags = tags(file, length)?;
    Ok(header)
}

/// Those in the lists of the first `RIFF` chunk: all of `INFO`, and the header's timecode.
fn tags(file: &mut (impl Read + Seek), length: u64) -> io::Result<Vec<Tag>> {
    let (mut tags, mut start) = (Vec::new(), 12);
    while let Ok(head) = <[u8; 12]>::try_from(read_at(file, length.min(start), 12)?) {
        let size = u64::from(u32::from_le_bytes([head[4], head[5], head[6], head[7]]));
        if let (b"LIST", kind @ (b"INFO" | b"hdrl")) = (&head[..4], &head[8..]) {
            let list = read_at(file, start + 12, size.saturating_sub(4))?;
            let wanted = chunks(&list).filter(|(id, _)| kind == b"INFO" || id == b"ISMP");
            tags.extend(wanted.map(|(id, text)| tag(id, text)));
        }
        start += 8 + size.next_multiple_of(2);
    }
    Ok(tags)
}

fn chunks(mut rest: &[u8]) -> impl Iterator<Item = ([u8; 4], &[u8])> {
    std::iter::from_fn(move || {
        let id = rest.split_off(..4)?.try_into().ok()?;
        let size = u32::from_le_bytes(rest.split_off(..4)?.try_into().ok()?) as usize;
        let body = rest.split_off(..size)?;
        rest = rest.get(size % 2..).unwrap_or_default();
        Some((id, body))
    })
}

/// The text has no stated encoding. What is not UTF-8 is taken as Latin-1.
fn tag(id: [u8; 4], text: &[u8]) -> Tag {
    let text = text.split(|&byte| byte == 0).next().unwrap_or_default();
    let latin = |bytes: &[u8]| bytes.iter().copied().map(char::from).collect::<String>();
    let name = NAMES.iter().find(|(known, _)| **known == id);
    let name = name.map_or_else(|| latin(&id), |(_, name)| (*name).to_owned());
    Tag::new(&name, &str::from_utf8(text).map_or_else(|_| latin(text), String::from))
}
