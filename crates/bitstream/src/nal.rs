// SPDX-License-Identifier: MPL-2.0

//! NAL unit framing and emulation prevention.

use std::ops::Range;
use std::sync::LazyLock;

use memchr::memmem::Finder;

use super::Error;

/// The largest SEI or parameter set NAL unit that is read.
pub const MAX_SIZE: usize = 1 << 20;

static START_CODE: LazyLock<Finder> = LazyLock::new(|| Finder::new(&[0, 0, 1]));
static ESCAPE: LazyLock<Finder> = LazyLock::new(|| Finder::new(&[0, 0, 3]));

/// How NAL units are set apart in an access unit.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Framing {
    StartCodes,
    /// Each follows its length, in this many bytes (1 to 4).
    Lengths(usize),
}

impl Framing {
    /// Appends `nal` with its start code or length.
    pub fn write(self, nal: &[u8], out: &mut Vec<u8>) -> Result<(), Error> {
        match self {
            Self::StartCodes => out.extend([0, 0, 0, 1]),
            Self::Lengths(bytes) => {
                let (size, limit) = (nal.len(), (u32::MAX >> (32 - 8 * bytes)) as usize);
                if size > limit {
                    return Err(Error::TooLarge { size, limit });
                }
                out.extend(&(size as u32).to_be_bytes()[4 - bytes..]);
            }
        }
        out.extend(nal);
        Ok(())
    }

    /// If `data` ends with a NAL unit of `size` bytes: what precedes it, and the unit.
    pub fn split_last(self, data: &[u8], size: usize) -> Option<(&[u8], &[u8])> {
        let data = if self == Self::StartCodes { trim_zeros(data) } else { data };
        let (rest, nal) = data.split_at(data.len().checked_sub(size)?);
        let rest = match self {
            Self::StartCodes => rest.strip_suffix(&[0, 0, 1]),
            Self::Lengths(bytes) => rest.strip_suffix(&(size as u32).to_be_bytes()[4 - bytes..]),
        };
        Some((rest?, nal))
    }
}

pub fn trim_zeros(data: &[u8]) -> &[u8] {
    &data[..data.iter().rposition(|&byte| byte != 0).map_or(0, |at| at + 1)]
}

/// A NAL unit whose end has not been looked for yet, as that means reading all of it.
#[derive(Debug, Clone, Copy)]
pub struct Nal<'a> {
    /// The offset of its start code or length.
    pub start: usize,
    /// Its bytes, possibly followed by those of later NAL units.
    pub head: &'a [u8],
    offset: usize,
    length: Option<usize>,
}

impl<'a> Nal<'a> {
    /// The first NAL unit at or after offset `from`.
    pub fn find(data: &'a [u8], from: usize, framing: Framing) -> Result<Option<Self>, Error> {
        let rest = &data[from..];
        let (start, skip, length) = match framing {
            Framing::StartCodes => match START_CODE.find(rest) {
                Some(at) if at > 0 && rest[at - 1] == 0 => (at - 1, at + 3, None),
                Some(at) => (at, at + 3, None),
                None => return Ok(None),
            },
            Framing::Lengths(_) if rest.is_empty() => return Ok(None),
            Framing::Lengths(bytes) => {
                let field = rest.get(..bytes).ok_or(Error::Truncated("NALUnitLength"))?;
                let length = field.iter().fold(0, |sum, &byte| sum << 8 | usize::from(byte));
                (0, bytes, Some(length))
            }
        };
        let head = &rest[skip..];
        Ok(Some(Self {
            start: from + start,
            head: length.and_then(|length| head.get(..length)).unwrap_or(head),
            offset: from + skip,
            length,
        }))
    }

    /// Exactly its bytes, and the offset just past them.
    pub fn whole(&self) -> Result<(&'a [u8], usize), Error> {
        let bytes = match self.length {
            Some(length) if length > self.head.len() => {
                return Err(Error::OutOfRange("NALUnitLength"));
            }
            Some(_) => self.head,
            None => trim_zeros(&self.head[..START_CODE.find(self.head).unwrap_or(self.head.len())]),
        };
        Ok((bytes, self.offset + bytes.len()))
    }
}

/// The NAL units of an access unit, each with the range that it and its framing take, up to any damage.
pub fn units(data: &[u8], framing: Framing) -> impl Iterator<Item = (&[u8], Range<usize>)> {
    let mut from = 0;
    std::iter::from_fn(move || {
        let found = Nal::find(data, from, framing).ok()??;
        let unit;
        (unit, from) = found.whole().ok()?;
        Some((unit, found.start..from))
    })
}

/// Removes emulation prevention bytes, into `scratch`.
pub fn unescape<'a>(mut data: &[u8], scratch: &'a mut Vec<u8>) -> Result<&'a [u8], Error> {
    if data.len() > MAX_SIZE {
        return Err(Error::TooLarge { size: data.len(), limit: MAX_SIZE });
    }
    scratch.clear();
    while let Some(at) = ESCAPE.find(data) {
        scratch.extend(&data[..at + 2]);
        data = &data[at + 3..];
    }
    scratch.extend(data);
    Ok(scratch)
}

/// Appends `rbsp` with emulation prevention bytes.
pub fn escape(rbsp: &[u8], out: &mut Vec<u8>) {
    let mut zeros = 0;
    for &byte in rbsp {
        if zeros == 2 && byte <= 3 {
            out.push(3);
            zeros = 0;
        }
        zeros = if byte == 0 { zeros + 1 } else { 0 };
        out.push(byte);
    }
}
