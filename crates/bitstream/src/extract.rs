// SPDX-License-Identifier: MPL-2.0

//! What has to outlive a picture that is dropped, and where it goes.

use super::codec::{NalKind, Scope};
use super::messages::{self, CAPTIONS};
use super::rewrite::replace_messages;
use super::sei::{self, Message};
use super::{Error, Picture, Piece, Scanner, nal};

#[derive(Debug, Default)]
pub struct Remains {
    /// Framed NAL units for the end of the last access unit that stays.
    pub earlier: Vec<u8>,
    /// Framed NAL units for the start of the next.
    pub later: Vec<u8>,
    /// Caption triples, without padding.
    pub captions: Vec<u8>,
}

impl Remains {
    /// Of an access unit, when sub-layers up to `max` stay.
    pub fn of(scanner: &Scanner, data: &[u8], max: u8) -> Self {
        let (codec, mut remains, mut scratch) = (scanner.codec(), Self::default(), Vec::new());
        for (unit, range) in units(scanner, data) {
            match codec.scope(unit) {
                (Scope::Earlier, own) if own <= max => remains.earlier.extend(&data[range]),
                (Scope::Later, own) if own <= max => remains.later.extend(&data[range]),
                _ if codec.kind(unit) == NalKind::Sei => {
                    let rbsp = nal::unescape(&unit[codec.header_size()..], &mut scratch);
                    let messages = sei::messages(rbsp.unwrap_or_default()).flatten();
                    let captions = messages.filter(is_captions);
                    remains.captions.extend(captions.flat_map(|message| triples(message.payload)));
                }
                _ => {}
            }
        }
        remains
    }
}

pub(super) fn units<'a>(
    scanner: &Scanner,
    data: &'a [u8],
) -> impl Iterator<Item = (&'a [u8], std::ops::Range<usize>)> + use<'a> {
    scanner.framing().into_iter().flat_map(move |framing| nal::units(data, framing))
}

fn is_captions(message: &Message) -> bool {
    message.payload_type == sei::USER_DATA_REGISTERED && message.payload.starts_with(CAPTIONS)
}

/// The triples of a caption message that are marked as valid.
fn triples(payload: &[u8]) -> Vec<u8> {
    let Some([flags, _, rest @ ..]) = payload.strip_prefix(CAPTIONS) else {
        return Vec::new();
    };
    let count = if flags & 0x40 == 0 { 0 } else { flags & 0x1f };
    let listed = rest.chunks_exact(3).take(count.into());
    listed.filter(|triple| triple[0] & 4 != 0).flatten().copied().collect()
}

/// The sub-layer of the first slice of any layer, for an access unit with none of the base layer.
pub fn sub_layer(scanner: &Scanner, data: &[u8]) -> Option<u8> {
    let mut scopes = units(scanner, data).map(|(unit, _)| scanner.codec().scope(unit));
    scopes.find(|(scope, _)| *scope == Scope::Slice).map(|(_, sub_layer)| sub_layer)
}

/// Whether a length-prefixed NAL unit before the first slice holds a start code, and so others.
pub fn hides_units(scanner: &Scanner, data: &[u8]) -> bool {
    let mut before =
        units(scanner, data).take_while(|(unit, _)| scanner.codec().scope(unit).0 != Scope::Slice);
    before.any(|(unit, _)| memchr::memmem::find(unit, &[0, 0, 1]).is_some())
}

/// Puts framed parameter sets at the start of an access unit, after any delimiter or end.
pub fn with_sets(scanner: &Scanner, data: &[u8], sets: Vec<u8>) -> Vec<Piece> {
    let is_first =
        |unit| matches!(scanner.codec().scope(unit).0, Scope::Delimiter | Scope::Earlier);
    let first = units(scanner, data).take_while(|(unit, _)| is_first(unit)).last();
    let at = first.map_or(0, |(_, range)| range.end);
    let pieces = [Piece::Kept(0..at), Piece::New(sets), Piece::Kept(at..data.len())];
    pieces
        .into_iter()
        .filter(|piece| !matches!(piece, Piece::Kept(range) if range.is_empty()))
        .collect()
}

/// Adds caption triples before and after a picture's own.
pub fn with_captions(
    scanner: &Scanner,
    picture: &Picture,
    data: &[u8],
    [before, after]: [&[u8]; 2],
) -> Result<Vec<Piece>, Error> {
    replace_messages(scanner, picture, data, is_captions, |own| {
        let own: Vec<_> = own.iter().flat_map(|payload| triples(payload)).collect();
        messages::of_captions(&[before, &own, after].concat())
    })
}
