// SPDX-License-Identifier: MPL-2.0

//! Boxes within boxes.

use std::io::{self, Read, Seek};
use std::ops::Range;

use crate::{number_at, read_at};

pub type Name = [u8; 4];

/// Where a box is. Its body may reach beyond what holds it.
pub struct Place {
    pub kind: Name,
    pub start: u64,
    pub body: Range<u64>,
}

impl Place {
    /// From the first bytes of a box at `start`, in a parent that ends at `end`.
    fn of(head: &[u8], start: u64, end: u64) -> Option<Self> {
        let kind = head.get(4..8)?.try_into().ok()?;
        let (head_size, size) = match number_at(head, 0, 4)? {
            0 => (8, end - start),
            1 => (16, number_at(head, 8, 8)?),
            size => (8, size),
        };
        let body = start + head_size..start.checked_add(size)?;
        (size >= head_size).then_some(Self { kind, start, body })
    }

    pub fn read(&self, file: &mut (impl Read + Seek)) -> io::Result<Vec<u8>> {
        read_at(file, self.body.start, self.body.end - self.body.start)
    }

    /// The body of an index, less the tables of samples that are nearly all of it.
    pub fn read_without_tables(&self, file: &mut (impl Read + Seek)) -> io::Result<Vec<u8>> {
        let mut body = Vec::new();
        let is_whole = |child: &Place| child.body.end <= self.body.end;
        for child in places(file, self.body.clone())?.into_iter().filter(is_whole) {
            let bytes = match (&self.kind, &child.kind) {
                (b"moov", b"trak")
                | (b"trak", b"mdia")
                | (b"mdia", b"minf")
                | (b"minf", b"stbl") => child.read_without_tables(file)?,
                (b"stbl", kind) if kind != b"stsd" => continue,
                _ => child.read(file)?,
            };
            body.extend(boxed(&child.kind, &bytes));
        }
        Ok(body)
    }
}

/// The boxes in a stretch of a file.
pub fn places(file: &mut (impl Read + Seek), within: Range<u64>) -> io::Result<Vec<Place>> {
    let (mut places, mut start) = (Vec::new(), within.start);
    while start < within.end {
        let Some(place) = Place::of(&read_at(file, start, 16)?, start, within.end) else { break };
        start = place.body.end;
        places.push(place);
    }
    Ok(places)
}

/// A box in memory.
#[derive(Clone, Copy)]
pub struct Node<'a> {
    pub kind: Name,
    pub body: &'a [u8],
}

impl<'a> Node<'a> {
    /// The same box, without the fields that come before its children.
    pub fn after(self, fields: usize) -> Self {
        Self { body: self.body.get(fields..).unwrap_or_default(), ..self }
    }

    /// The children, up to any that is damaged.
    pub fn children(self) -> impl Iterator<Item = Node<'a>> {
        let mut start = 0;
        std::iter::from_fn(move || {
            let place = Place::of(&self.body[start..], start as u64, self.body.len() as u64)?;
            let end = usize::try_from(place.body.end).ok()?;
            let body = self.body.get(place.body.start as usize..end)?;
            start = end;
            Some(Node { kind: place.kind, body })
        })
    }

    pub fn all(self, kind: &'a Name) -> impl Iterator<Item = Node<'a>> {
        self.children().filter(move |child| &child.kind == kind)
    }

    pub fn child(self, kind: &Name) -> Option<Self> {
        self.children().find(|child| &child.kind == kind)
    }

    pub fn path(self, kinds: &[&Name]) -> Option<Self> {
        kinds.iter().try_fold(self, |node, kind| node.child(kind))
    }

    pub fn bytes(self) -> Vec<u8> {
        boxed(&self.kind, self.body)
    }

    /// The box with its first `fields` bytes, what `each` makes of every child, and `more` boxes.
    pub fn rebuilt(self, fields: usize, each: impl Fn(Self) -> Vec<u8>, more: &[u8]) -> Vec<u8> {
        let mut body: Vec<u8> = self.body.iter().take(fields).copied().collect();
        body.extend(self.after(fields).children().flat_map(each));
        body.extend(more);
        boxed(&self.kind, &body)
    }
}

pub fn boxed(kind: &Name, body: &[u8]) -> Vec<u8> {
    [&(body.len() as u32 + 8).to_be_bytes(), kind, body].concat()
}
