// SPDX-License-Identifier: MPL-2.0

//! The text in an FLV file's `onMetaData` (AMF 0), of which the demuxer reads little.

use std::io::{self, Read, Seek};

use super::header::{Header, Tag};
use super::{number_at, read_at};

const SCRIPT: u8 = 18;
const MOST_NESTING: u32 = 16;
/// Texts that describe the coding or the program that wrote the file.
const TECHNICAL: [&str; 3] = ["audiocodecid", "metadatacreator", "videocodecid"];

const NUMBER: u8 = 0;
const BOOLEAN: u8 = 1;
const TEXT: u8 = 2;
const OBJECT: u8 = 3;
const NULL: u8 = 5;
const UNDEFINED: u8 = 6;
const MAP: u8 = 8;
const END: u8 = 9;
const ARRAY: u8 = 10;
const DATE: u8 = 11;
const LONG_TEXT: u8 = 12;

pub fn starts(bytes: &[u8]) -> bool {
    bytes.starts_with(b"FLV\x01")
}

pub fn read(file: &mut (impl Read + Seek)) -> io::Result<Header> {
    let mut header = Header::default();
    let first = number_at(&read_at(file, 5, 4)?, 0, 4).unwrap_or(0) + 4;
    let head = read_at(file, first, 11)?;
    let Some(size) = number_at(&head, 1, 3).filter(|_| head[0] == SCRIPT) else {
        return Ok(header);
    };
    let script = read_at(file, first + 11, size)?;
    if let Some(rest) = script.strip_prefix(b"\x02\0\x0aonMetaData") {
        let mut reader = Reader { rest, tags: Vec::new() };
        if reader.value("", 0).is_none() {
            header.left_out.push("any tags after damage in the file's metadata".into());
        }
        header.metadata.tags = reader.tags;
    }
    Ok(header)
}

struct Reader<'a> {
    rest: &'a [u8],
    tags: Vec<Tag>,
}

impl Reader<'_> {
    fn number(&mut self, length: usize) -> Option<u64> {
        number_at(self.rest.split_off(..length)?, 0, length)
    }

    /// A text whose size takes `length` bytes.
    fn text(&mut self, length: usize) -> Option<String> {
        let size = self.number(length)? as usize;
        Some(String::from_utf8_lossy(self.rest.split_off(..size)?).into_owned())
    }

    /// Passes over a value, and keeps the texts among the outermost's members.
    fn value(&mut self, name: &str, depth: u32) -> Option<()> {
        match *self.rest.split_off_first().filter(|_| depth <= MOST_NESTING)? {
            kind @ (TEXT | LONG_TEXT) => {
                let text = self.text(if kind == TEXT { 2 } else { 4 })?;
                if depth == 1 && !name.is_empty() && !TECHNICAL.contains(&name) {
                    self.tags.push(Tag::new(name, &text));
                }
                Some(())
            }
            OBJECT => self.members(depth + 1),
            MAP => self.number(4).and_then(|_| self.members(depth + 1)),
            ARRAY => (0..self.number(4)?).try_for_each(|_| self.value("", depth + 1)),
            NUMBER => self.rest.split_off(..8).map(drop),
            BOOLEAN => self.rest.split_off(..1).map(drop),
            DATE => self.rest.split_off(..10).map(drop),
            NULL | UNDEFINED => Some(()),
            _ => None,
        }
    }

    /// Some writers leave the last end mark out.
    fn members(&mut self, depth: u32) -> Option<()> {
        while !self.rest.is_empty() {
            let name = self.text(2)?;
            if let Some(rest) = self.rest.strip_prefix(&[END]) {
                self.rest = rest;
                break;
            }
            self.value(&name, depth)?;
        }
        Some(())
    }
}
