//! Where the elements of a segment are.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

use mkv_element::io::blocking_impl::ReadFrom;
use mkv_element::prelude::{self as mkv, Element, VInt64};

use crate::formats::read_at;

pub struct Place {
    pub id: VInt64,
    pub start: u64,
    /// An element of unknown size, as in a live recording, reaches to the end of the file.
    pub body: Range<u64>,
}

impl Place {
    fn at(file: &mut (impl Read + Seek), start: u64, length: u64) -> io::Result<Option<Self>> {
        let bytes = read_at(file, start.min(length), 12)?;
        let mut rest = &bytes[..];
        let Ok(header) = mkv::Header::read_from(&mut rest) else { return Ok(None) };
        let body = start + (bytes.len() - rest.len()) as u64;
        let end = if header.size.is_unknown { length } else { body + header.size.value };
        Ok(Some(Self { id: header.id, start, body: body..end }))
    }
}

pub struct Layout {
    pub segment: Place,
    pub elements: Vec<Place>,
    pub is_cut_short: bool,
}

impl Layout {
    /// Steps over every cluster, since the seek head need not list what follows them.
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
        let mut elements = Vec::new();
        start = segment.body.start;
        while start < segment.body.end {
            let Some(place) = Place::at(file, start, length)? else { break };
            start = place.body.end;
            elements.push(place);
        }
        // A file that lacks only some of its index or tags still has every cluster.
        let last_is_cluster = elements.last().is_none_or(|last| last.id == mkv::Cluster::ID);
        let is_cut_short = last_is_cluster && start.max(segment.body.end) > length;
        Ok(Some(Self { segment, elements, is_cut_short }))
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
