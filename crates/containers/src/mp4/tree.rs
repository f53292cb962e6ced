// SPDX-License-Identifier: MPL-2.0

//! Boxes within boxes.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

use anyhow::Result;
use mp4_atom::{Atom, Encode};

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
}

pub fn top_level(file: &mut (impl Read + Seek)) -> io::Result<Vec<Place>> {
    let length = file.seek(SeekFrom::End(0))?;
    let (mut places, mut start) = (Vec::new(), 0);
    while start < length {
        let Some(place) = Place::of(&read_at(file, start, 16)?, start, length) else { break };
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
    /// Of the body, in the file.
    pub offset: u64,
}

impl<'a> Node<'a> {
    /// The same box, without the fields that come before its children.
    pub fn after(self, fields: usize) -> Self {
        let body = self.body.get(fields..).unwrap_or_default();
        Self { body, offset: self.offset + fields as u64, ..self }
    }

    /// The children, up to any that is damaged.
    pub fn children(self) -> impl Iterator<Item = Node<'a>> {
        let mut start = 0;
        std::iter::from_fn(move || {
            let place = Place::of(&self.body[start..], start as u64, self.body.len() as u64)?;
            let end = usize::try_from(place.body.end).ok()?;
            let body = self.body.get(place.body.start as usize..end)?;
            start = end;
            Some(Node { kind: place.kind, body, offset: self.offset + place.body.start })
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

    /// The first child of a type, if it is whole.
    pub fn decode<T: Atom>(self) -> Option<T> {
        T::decode_body(&mut self.child(&T::KIND.into())?.body).ok()
    }

    pub fn bytes(self) -> Vec<u8> {
        boxed(&self.kind, self.body)
    }
}

pub fn boxed(kind: &Name, body: &[u8]) -> Vec<u8> {
    [&(body.len() as u32 + 8).to_be_bytes(), kind, body].concat()
}

pub fn encoded(atom: &impl Atom) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    atom.encode(&mut bytes)?;
    Ok(bytes)
}
