// SPDX-License-Identifier: MPL-2.0

//! SEI messages of any type, for a program that carries them from one stream into another.

use super::codec::{NalKind, Scope};
use super::extract::units;
use super::nal::{self, Framing};
use super::sei::{self, Message};
use super::{Scanner, Standard};

/// A payload type, and the payload.
pub type Owned = (u32, Vec<u8>);

/// How ATSC A/53 captions start: country, provider, identifier and type.
pub(super) const CAPTIONS: &[u8] = b"\xb5\x00\x31GA94\x03";
/// The most triples in one message.
const MAX_TRIPLES: usize = 31;

/// As many messages as it takes to hold some `cc_data`.
pub fn of_captions(triples: &[u8]) -> Vec<Owned> {
    let message = |triples: &[u8]| {
        let header = [0xc0 | (triples.len() / 3) as u8, 0xff];
        (sei::USER_DATA_REGISTERED, [CAPTIONS, &header, triples, &[0xff]].concat())
    };
    triples.chunks(3 * MAX_TRIPLES).map(message).collect()
}

/// Those of an access unit.
pub fn read(scanner: &Scanner, data: &[u8]) -> Vec<Owned> {
    let (codec, mut all, mut scratch) = (scanner.codec(), Vec::new(), Vec::new());
    for (unit, _) in units(scanner, data).filter(|(unit, _)| codec.kind(unit) == NalKind::Sei) {
        let rbsp = nal::unescape(&unit[codec.header_size()..], &mut scratch).unwrap_or_default();
        all.extend(sei::messages(rbsp).flatten().map(|own| (own.payload_type, own.payload.into())));
    }
    all
}

/// Whether an access unit has a slice of a second view or layer.
pub fn has_other_layers(scanner: &Scanner, data: &[u8]) -> bool {
    let codec = scanner.codec();
    let is_of_base = |unit| matches!(codec.kind(unit), NalKind::Slice(_));
    units(scanner, data).any(|(unit, _)| codec.scope(unit).0 == Scope::Slice && !is_of_base(unit))
}

/// An access unit of a byte stream, with a NAL unit for each message before its first slice.
pub fn insert(standard: Standard, data: &[u8], messages: &[Owned]) -> Vec<u8> {
    let codec = standard.codec();
    let slice = nal::units(data, Framing::StartCodes).find_map(|(unit, range)| {
        let (scope, sub_layer) = codec.scope(unit);
        (scope == Scope::Slice).then_some((range.start, sub_layer))
    });
    let Some((at, sub_layer)) = slice else { return data.into() };
    let mut whole = data[..at].to_vec();
    for (payload_type, payload) in messages {
        let message = Message { payload_type: *payload_type, payload };
        whole.extend([0, 0, 0, 1]);
        whole.extend(sei::nal_unit(&codec.sei_header(sub_layer), &[message]));
    }
    whole.extend(&data[at..]);
    whole
}
