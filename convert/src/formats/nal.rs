//! What H.264 and H.265 streams say of their pictures, which decoders pass on only in part.

use std::collections::BTreeSet;

use mp4_atom::{Atom, Avcc, Hvcc};

use super::colour::{Colour, Hdr, LightLevels, Mastering};
use super::number_at;
use super::orientation::Orientation;
use super::sequence::Sequence;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Standard {
    H264,
    H265,
}

const REGISTERED_DATA: usize = 4;
/// How registered user data starts: the country, the provider and what that has defined.
const CAPTIONS: &[u8] = b"\xb5\x00\x31GA94\x03";
const HDR10_PLUS: &[u8] = b"\xb5\x00\x3c\x00\x01\x04";

/// Gathers facts from a stream's access units. Of each, the first counts.
#[derive(Debug, Clone)]
pub struct Scanner {
    standard: Standard,
    /// The bytes in the length before each unit, or `None` for start codes.
    length_size: Option<usize>,
    last_sequence: Vec<u8>,
    /// Whether it is H.264 that has had no IDR picture yet.
    pub awaits_refresh: bool,
    /// Every size of picture. Parsers give the container's.
    pub sizes: BTreeSet<(u32, u32)>,
    pub colour: Option<Colour>,
    pub hdr: Hdr,
    pub orientation: Option<Orientation>,
    /// The transfer function that the stream prefers to the one in its parameter sets.
    pub preferred_transfer: Option<u8>,
    /// What describes the coded pictures, and cannot be given to new ones.
    pub left_out: BTreeSet<&'static str>,
}

impl Scanner {
    pub fn new(standard: Standard) -> Self {
        Self {
            standard,
            length_size: None,
            last_sequence: Vec::new(),
            awaits_refresh: standard == Standard::H264,
            sizes: BTreeSet::new(),
            colour: None,
            hdr: Hdr::default(),
            orientation: None,
            preferred_transfer: None,
            left_out: BTreeSet::new(),
        }
    }

    /// Takes the `avcC` or `hvcC` record of the units that follow. Those without have start codes.
    pub fn configure(&mut self, record: Option<&[u8]>) {
        let length_at = if self.standard == Standard::H264 { 4 } else { 21 };
        self.length_size = record.and_then(|r| r.get(length_at)).map(|b| usize::from(b & 3) + 1);
        let Some(mut record) = record else { return };
        let units = match self.standard {
            Standard::H264 => Avcc::decode_body(&mut record).map(|r| r.sequence_parameter_sets),
            Standard::H265 => Hvcc::decode_body(&mut record)
                .map(|record| record.arrays.into_iter().flat_map(|array| array.nalus).collect()),
        };
        for unit in units.unwrap_or_default() {
            self.read_unit(&unit);
        }
    }

    pub fn scan(&mut self, access_unit: &[u8]) {
        for unit in units(access_unit, self.length_size) {
            self.read_unit(unit);
        }
    }

    fn read_unit(&mut self, unit: &[u8]) {
        let &[first, second, ..] = unit else { return };
        match self.standard {
            Standard::H264 => match first & 0x1f {
                5 => self.awaits_refresh = false,
                6 => self.read_messages(&unescaped(&unit[1..])),
                7 => self.read_sequence(unit),
                20 | 21 => self.leave_out("the stream's second view or layer"),
                _ => {}
            },
            Standard::H265 if first & 1 != 0 || second >> 3 != 0 => {
                self.leave_out("the stream's second view or layer");
            }
            Standard::H265 => match first >> 1 {
                33 => self.read_sequence(unit),
                39 => self.read_messages(&unescaped(&unit[2..])),
                62 => self.leave_out("Dolby Vision's metadata"),
                _ => {}
            },
        }
    }

    fn read_sequence(&mut self, unit: &[u8]) {
        if unit == self.last_sequence {
            return;
        }
        self.last_sequence = unit.into();
        let sequence = match self.standard {
            Standard::H264 => Sequence::of_h264(&unescaped(&unit[1..])),
            Standard::H265 => Sequence::of_h265(&unescaped(&unit[2..])),
        };
        if let Some(Sequence { size, colour }) = sequence {
            self.sizes.insert(size);
            self.colour.get_or_insert(colour);
        }
    }

    fn leave_out(&mut self, what: &'static str) {
        self.left_out.insert(what);
    }

    fn read_messages(&mut self, mut rest: &[u8]) {
        while let Some((kind, payload)) = next_message(&mut rest) {
            match kind {
                REGISTERED_DATA if payload.starts_with(HDR10_PLUS) => {
                    self.leave_out("the per-scene metadata of HDR10+");
                }
                19 => self.leave_out("the description of film grain"),
                45 => self.leave_out("the label for stereo frame packing"),
                47 => self.orientation = self.orientation.or(orientation(payload)),
                137 => self.hdr.mastering = self.hdr.mastering.or(Mastering::read(payload)),
                144 => self.hdr.light_levels = self.hdr.light_levels.or(LightLevels::read(payload)),
                147 => {
                    self.preferred_transfer = self.preferred_transfer.or(payload.first().copied());
                }
                148 => self.leave_out("the ambient viewing environment"),
                _ => {}
            }
        }
    }
}

fn units(mut bytes: &[u8], length_size: Option<usize>) -> Vec<&[u8]> {
    let Some(size) = length_size else {
        let starts: Vec<usize> = memchr::memmem::find_iter(bytes, b"\0\0\x01").collect();
        let ends = starts.iter().skip(1).copied().chain([bytes.len()]);
        return starts.iter().zip(ends).map(|(start, end)| &bytes[start + 3..end]).collect();
    };
    let mut units = Vec::new();
    while let Some((unit, rest)) =
        number_at(bytes, 0, size).and_then(|length| bytes[size..].split_at_checked(length as usize))
    {
        units.push(unit);
        bytes = rest;
    }
    units
}

/// Without the bytes that keep start codes out of a unit.
fn unescaped(bytes: &[u8]) -> Vec<u8> {
    let is_escape = |at: usize| bytes[..=at].ends_with(b"\0\0\x03");
    (0..bytes.len()).filter(|&at| !is_escape(at)).map(|at| bytes[at]).collect()
}

/// The type and the payload of the next SEI message.
fn next_message<'a>(rest: &mut &'a [u8]) -> Option<(usize, &'a [u8])> {
    let mut number = || {
        let full = rest.iter().position(|&byte| byte != 0xff)?;
        let number = 255 * full + usize::from(rest[full]);
        *rest = &rest[full + 1..];
        Some(number)
    };
    let (kind, size) = (number()?, number()?);
    Some((kind, rest.split_off(..size)?))
}

/// The message has flags to cancel and to mirror, and then an anticlockwise turn in 16 bits.
fn orientation(payload: &[u8]) -> Option<Orientation> {
    let bits = number_at(payload, 0, 3).filter(|bits| bits >> 23 == 0)?;
    let degrees = (bits >> 5 & 0xffff) as f64 * 360.0 / 65_536.0;
    let mirror = Orientation::mirrored(bits >> 22 & 1 == 1, bits >> 21 & 1 == 1);
    Some(mirror.then(Orientation::clockwise(-degrees)))
}

/// Where ATSC A/53 captions go in an H.265 access unit, and the bytes to put there.
/// `None` if it has captions already, or no slice.
pub fn caption_unit(
    access_unit: &[u8],
    has_lengths: bool,
    triplets: &[u8],
) -> Option<(usize, Vec<u8>)> {
    let units = units(access_unit, has_lengths.then_some(4));
    let first_slice = units.iter().position(|unit| unit.first().is_some_and(|b| b >> 1 < 32))?;
    let before = &units[..first_slice];
    if before.iter().any(|unit| memchr::memmem::find(unit, CAPTIONS).is_some()) {
        return None;
    }
    let slice = units[first_slice];
    let count = (triplets.len() / 3).min(31);
    let payload = [CAPTIONS, &[0x40 | count as u8, 0xff], &triplets[..3 * count], &[0xff]].concat();
    // A prefix SEI unit in the slice's sub-layer.
    let mut unit = vec![39 << 1, slice.get(1)? & 7, REGISTERED_DATA as u8, payload.len() as u8];
    for byte in payload.into_iter().chain([0x80]) {
        if byte <= 3 && unit.ends_with(&[0, 0]) {
            unit.push(3);
        }
        unit.push(byte);
    }
    let slice_at = slice.as_ptr().addr() - access_unit.as_ptr().addr();
    Some(if has_lengths {
        (slice_at - 4, [&(unit.len() as u32).to_be_bytes(), &unit[..]].concat())
    } else {
        (slice_at - 3, [&b"\0\0\x01"[..], &unit].concat())
    })
}
