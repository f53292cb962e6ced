// SPDX-License-Identifier: MPL-2.0

//! What H.264 and H.265 streams say of their pictures, which decoders pass on only in part.

use std::collections::BTreeSet;

use shutter_bitstream::describe::{self, Framing, Message, SignalType, USER_DATA_REGISTERED};
use shutter_bitstream::extract::CAPTIONS;

use super::colour::{Colour, Hdr, LightLevels, Mastering};
use super::number_at;
use super::orientation::Orientation;

pub use shutter_bitstream::Standard;

/// How the registered user data starts: the country, the provider and what that has defined.
const HDR10_PLUS: &[u8] = b"\xb5\x00\x3c\x00\x01\x04";

/// Reads a stream's access units. Of each kind of message, the first counts.
#[derive(Debug, Clone)]
pub struct Scanner {
    standard: Standard,
    framing: Framing,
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
            framing: Framing::StartCodes,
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
        let Some(record) = record else {
            self.framing = Framing::StartCodes;
            return;
        };
        let (framing, units) = describe::read_record(self.standard, record);
        self.framing = framing.unwrap_or(Framing::StartCodes);
        units.into_iter().for_each(|unit| self.read_unit(unit));
    }

    pub fn scan(&mut self, access_unit: &[u8]) {
        for (unit, _) in describe::units(access_unit, self.framing) {
            self.read_unit(unit);
        }
    }

    fn read_unit(&mut self, unit: &[u8]) {
        let &[first, second, ..] = unit else { return };
        match self.standard {
            Standard::H264 => match first & 0x1f {
                5 => self.awaits_refresh = false,
                6 => self.read_messages(&unit[1..]),
                7 => self.read_sequence(&unit[1..]),
                20 | 21 => self.leave_out("the stream's second view or layer"),
                _ => {}
            },
            Standard::H265 if first & 1 != 0 || second >> 3 != 0 => {
                self.leave_out("the stream's second view or layer");
            }
            Standard::H265 => match first >> 1 {
                33 => self.read_sequence(&unit[2..]),
                39 => self.read_messages(&unit[2..]),
                62 => self.leave_out("Dolby Vision's metadata"),
                _ => {}
            },
            Standard::H266 => {}
        }
    }

    fn read_sequence(&mut self, body: &[u8]) {
        if body == self.last_sequence {
            return;
        }
        self.last_sequence = body.into();
        let mut scratch = Vec::new();
        let rbsp = describe::unescape(body, &mut scratch).unwrap_or_default();
        if let Some(format) = describe::picture_format(self.standard, rbsp) {
            self.sizes.insert(format.size.into());
            self.colour.get_or_insert(colour(self.standard, format.signal));
        }
    }

    fn leave_out(&mut self, what: &'static str) {
        self.left_out.insert(what);
    }

    fn read_messages(&mut self, body: &[u8]) {
        let mut scratch = Vec::new();
        let rbsp = describe::unescape(body, &mut scratch).unwrap_or_default();
        for Message { payload_type, payload } in describe::messages(rbsp).flatten() {
            match payload_type {
                USER_DATA_REGISTERED if payload.starts_with(HDR10_PLUS) => {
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

fn colour(standard: Standard, signal: SignalType) -> Colour {
    let from_codes = |[primaries, transfer, matrix]: [u8; 3]| {
        Colour::from_codes(primaries.into(), transfer.into(), matrix.into())
    };
    let stated = signal.colour.map(from_codes).unwrap_or_default();
    // x265 says "limited" of a stream that it was told nothing of.
    let means_limited = standard != Standard::H265 || stated != Colour::default();
    Colour {
        is_full_range: signal.is_full_range.filter(|&is_full| is_full || means_limited),
        chroma_location: signal.chroma_location,
        ..stated
    }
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
    let framing = if has_lengths { Framing::Lengths(4) } else { Framing::StartCodes };
    let is_slice = |unit: &[u8]| unit.first().is_some_and(|header| header >> 1 < 32);
    let has_captions = |unit: &[u8]| memchr::memmem::find(unit, CAPTIONS).is_some();
    let (slice, range) = describe::units(access_unit, framing)
        .find(|(unit, _)| is_slice(unit) || has_captions(unit))
        .filter(|(unit, _)| is_slice(unit))?;
    let count = (triplets.len() / 3).min(31);
    let payload = [CAPTIONS, &[0x40 | count as u8, 0xff], &triplets[..3 * count], &[0xff]].concat();
    let message = Message { payload_type: USER_DATA_REGISTERED, payload: &payload };
    // A prefix SEI unit in the slice's sub-layer.
    let unit = describe::sei_unit(&[39 << 1, slice.get(1)? & 7], &[message]);
    let mut framed = Vec::new();
    framing.write(&unit, &mut framed).ok()?;
    Some((range.start, framed))
}
