// SPDX-License-Identifier: MPL-2.0

//! The date and tags in the header of an ASF file, such as a `.wmv`. The demuxer reads few of them.

use std::io::{self, Read, Seek};

use super::header::{Header, Tag};
use super::read_at;

const HEADER: &[u8] = b"\x30\x26\xb2\x75\x8e\x66\xcf\x11";
const FILE_PROPERTIES: &[u8] = b"\xa1\xdc\xab\x8c\x47\xa9\xcf\x11";
const DESCRIPTION: &[u8] = b"\x33\x26\xb2\x75\x8e\x66\xcf\x11";
const EXTENDED_DESCRIPTION: &[u8] = b"\x40\xa4\xd0\xd2\x07\xe3\xd2\x11";
const MARKERS: &[u8] = b"\x01\xcd\x87\xf4\x51\xa9\xcf\x11";
/// Seconds from 1601, where ASF counts from, to 1970.
const EPOCH: i64 = 11_644_473_600;

/// Each is without `WM/`.
const NAMES: [(&str, &str); 8] = [
    ("AlbumArtist", "album_artist"),
    ("AlbumTitle", "album"),
    ("Author", "artist"),
    ("Description", "comment"),
    ("EncodingSettings", "encoder"),
    ("ToolName", "encoder"),
    ("TrackNumber", "track"),
    ("Year", "date"),
];
/// How the names start of texts that describe the coding.
const TECHNICAL: [&str; 3] = ["WMFSDK", "ToolVersion", "DeviceConformance"];

pub fn starts(bytes: &[u8]) -> bool {
    bytes.starts_with(HEADER)
}

pub fn read(file: &mut (impl Read + Seek)) -> io::Result<Header> {
    let size = number(&mut &read_at(file, 16, 8)?[..], 8).unwrap_or(0);
    let bytes = read_at(file, 30, size.saturating_sub(30))?;
    let (mut header, mut rest) = (Header::default(), &bytes[..]);
    while let Some((id, body)) = object(&mut rest) {
        let metadata = &mut header.metadata;
        let is_sound = match &id[..8] {
            FILE_PROPERTIES => {
                metadata.created = created(body);
                true
            }
            DESCRIPTION => description(body, &mut metadata.tags).is_some(),
            EXTENDED_DESCRIPTION => extended_description(body, &mut metadata.tags).is_some(),
            MARKERS => {
                header.left_out.push("its markers, which GStreamer does not read".into());
                true
            }
            _ => true,
        };
        if !is_sound {
            header.left_out.push("any tags after damage in the file's metadata".into());
        }
    }
    Ok(header)
}

/// Takes a little-endian number of `length` bytes.
fn number(rest: &mut &[u8], length: usize) -> Option<u64> {
    let digits = rest.split_off(..length)?;
    Some(digits.iter().rev().fold(0, |number, &digit| number << 8 | u64::from(digit)))
}

/// Takes bytes that follow their 16-bit count.
fn counted<'a>(rest: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = number(rest, 2)? as usize;
    rest.split_off(..length)
}

/// Takes an object, and gives its identifier and its body.
fn object<'a>(rest: &mut &'a [u8]) -> Option<(&'a [u8], &'a [u8])> {
    let id = rest.split_off(..16)?;
    let size = usize::try_from(number(rest, 8)?).ok()?.checked_sub(24)?;
    Some((id, rest.split_off(..size)?))
}

fn text(bytes: &[u8]) -> String {
    let units: Vec<_> = bytes.as_chunks().0.iter().map(|&unit| u16::from_le_bytes(unit)).collect();
    String::from_utf16_lossy(&units).trim_end_matches('\0').to_owned()
}

fn created(properties: &[u8]) -> Option<i64> {
    let ticks = number(&mut properties.get(24..)?, 8)?;
    Some((ticks / 10_000_000) as i64 - EPOCH).filter(|&time| time > 0)
}

fn description(body: &[u8], tags: &mut Vec<Tag>) -> Option<()> {
    let (mut lengths, mut texts) = body.split_at_checked(10)?;
    for name in ["title", "artist", "copyright", "comment", "rating"] {
        let length = number(&mut lengths, 2)? as usize;
        tags.push(Tag::new(name, &text(texts.split_off(..length)?)));
    }
    Some(())
}

fn extended_description(mut rest: &[u8], tags: &mut Vec<Tag>) -> Option<()> {
    for _ in 0..number(&mut rest, 2)? {
        let name = text(counted(&mut rest)?);
        let (is_text, value) = (number(&mut rest, 2)? == 0, counted(&mut rest)?);
        let name = name.strip_prefix("WM/").unwrap_or(&name);
        if is_text && !TECHNICAL.iter().any(|start| name.starts_with(start)) {
            let usual = NAMES.iter().find(|(own, _)| *own == name);
            tags.push(Tag::new(usual.map_or(name, |(_, usual)| usual), &text(value)));
        }
    }
    Some(())
}
