// SPDX-License-Identifier: MPL-2.0

//! Where the elements of a segment are.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

use mkv_element::io::blocking_impl::ReadFrom;
use mkv_element::prelude::{self as mkv, Element, VInt64};

use crate::read_at;

/// The IDs of what a segment holds, and of what a cluster holds. Voids and checksums are in both.
const IN_SEGMENT: [VInt64; 10] = [
    mkv::SeekHead::ID,
    mkv::Info::ID,
    mkv::Tracks::ID,
    mkv::Cluster::ID,
    mkv::Cues::ID,
    mkv::Attachments::ID,
    mkv::Chapters::ID,
    mkv::Tags::ID,
    mkv::Void::ID,
    mkv::Crc32::ID,
];
const IN_CLUSTER: [u64; 9] = [0xe7, 0xa7, 0xab, 0xa3, 0xa0, 0xaf, 0x5854, 0xec, 0xbf];

pub struct Place {
    pub id: VInt64,
    pub start: u64,
    /// An element of unknown size, as in a live recording, reaches to the end of the file.
    pub body: Range<u64>,
    has_size: bool,
}

impl Place {
    fn at(file: &mut (impl Read + Seek), start: u64, length: u64) -> io::Result<Option<Self>> {
        let bytes = read_at(file, start.min(length), 12)?;
        let mut rest = &bytes[..];
        let Ok(header) = mkv::Header::read_from(&mut rest) else { return Ok(None) };
        let head = bytes.len() - rest.len();
        // A size is unknown if all its bits are ones, in however many bytes.
        let size_bytes = (head - bytes[0].leading_zeros().min(3) as usize - 1).min(8);
        let has_size = !header.size.is_unknown && header.size.value != (1 << (7 * size_bytes)) - 1;
        let body = start + head as u64;
        let end = if has_size { body + header.size.value } else { length };
        Ok(Some(Self { id: header.id, start, body: body..end, has_size }))
    }

    /// Where the row of a cluster's blocks ends.
    fn end_of_blocks(&self, file: &mut (impl Read + Seek), length: u64) -> io::Result<u64> {
        let mut end = self.body.start;
        while end < self.body.end {
            match Self::at(file, end, length)? {
                Some(child) if IN_CLUSTER.contains(&child.id.as_encoded()) => end = child.body.end,
                _ => break,
            }
        }
        Ok(end)
    }
}

pub struct Layout {
    pub segment: Place,
    pub elements: Vec<Place>,
    pub is_cut_short: bool,
    /// The first place that holds no element where one is due.
    pub damage: Option<u64>,
}

impl Layout {
    /// Steps over every block, since the seek head need not list what follows them.
    pub fn of(file: &mut (impl Read + Seek)) -> io::Result<Option<Self>> {
        let length = file.seek(SeekFrom::End(0))?;
        let mut start = 0;
        let segment = loop {
            match Place::at(file, start, length)? {
                Some(place) if place.id == mkv::Segment::ID => break place,
                Some(place) => start = place.body.end,
                None => return Ok(None),
            }
        };
        let (mut elements, mut damage) = (Vec::new(), None);
        start = segment.body.start;
        while start < segment.body.end.min(length) {
            let place = Place::at(file, start, length)?;
            let Some(mut place) = place.filter(|place| IN_SEGMENT.contains(&place.id)) else {
                damage.get_or_insert(start);
                break;
            };
            if place.id == mkv::Cluster::ID {
                let end = place.end_of_blocks(file, length)?;
                if !place.has_size {
                    place.body.end = end;
                } else if end != place.body.end && place.body.end <= length {
                    damage.get_or_insert(end.min(place.body.end));
                }
            }
            start = place.body.end;
            elements.push(place);
        }
        // A file that lacks only some of its index or tags still has every cluster.
        let last_is_cluster = elements.last().is_none_or(|last| last.id == mkv::Cluster::ID);
        let is_cut_short = last_is_cluster && start.max(segment.body.end) > length;
        Ok(Some(Self { segment, elements, is_cut_short, damage }))
    }

    /// The elements of a type that can be decoded. `damaged` is called for each other one.
    pub fn all<T: Element>(
        &self,
        file: &mut (impl Read + Seek),
        mut damaged: impl FnMut(),
    ) -> io::Result<Vec<T>> {
        let mut found = Vec::new();
        for place in self.elements.iter().filter(|place| place.id == T::ID) {
            let bytes = read_at(file, place.body.start, place.body.end - place.body.start)?;
            match T::decode_body(&mut &bytes[..]) {
                Ok(element) => found.push(element),
                Err(_) => damaged(),
            }
        }
        Ok(found)
    }
}
