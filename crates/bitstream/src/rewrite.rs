// SPDX-License-Identifier: MPL-2.0

//! Puts messages into an access unit, and takes out those that they replace.

use std::ops::Range;

use super::codec::NalKind;
use super::hint::Hints;
use super::nal::{self, Nal};
use super::record::Record;
use super::sei::{self, Message};
use super::{Error, Intervals, Picture, Scanner};

/// What an access unit is to say.
#[derive(Debug, Clone, Copy)]
pub struct Edit {
    /// The sequence's intervals; `None` leaves such messages as they are.
    pub intervals: Option<Intervals>,
    /// The payload type for them, where the standard has a choice.
    pub payload_type: u32,
    /// Hints of other kinds stay.
    pub hints: Hints,
}

/// A stretch of the rewritten access unit.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Piece {
    Kept(Range<usize>),
    New(Vec<u8>),
}

/// Applies `edit` to `data`, which `scanner` has just read as `picture`.
pub fn rewrite(
    scanner: &Scanner,
    picture: &Picture,
    data: &[u8],
    edit: &Edit,
) -> Result<Vec<Piece>, Error> {
    let codec = scanner.codec();
    let has_hints = edit.hints != Hints::default();
    let is_replaced = |message: &Message| match message.payload_type {
        sei::USER_DATA_UNREGISTERED => has_hints && Hints::recognises(message.payload),
        other => edit.intervals.is_some() && codec.is_interval_type(other),
    };
    replace_messages(scanner, picture, data, is_replaced, |mut old| {
        let payload_type = Some(edit.payload_type).filter(|&wanted| codec.is_interval_type(wanted));
        let intervals = edit
            .intervals
            .iter()
            .flat_map(|intervals| codec.write_interval(intervals, picture.sub_layer, picture.entry))
            .map(|payload| (payload_type.unwrap_or(super::PAYLOAD_TYPE), payload));
        old.retain(|payload| Hints::recognises(payload));
        let hints = has_hints.then(|| (sei::USER_DATA_UNREGISTERED, edit.hints.write(&old)));
        intervals.chain(hints).collect()
    })
}

/// Takes messages out, and puts in the types and payloads that `make` gives for their payloads.
///
/// New messages go right before the first slice, which is after all that the standards put first.
/// Every other NAL unit and message keeps its bytes, and so does whatever is damaged.
pub(super) fn replace_messages(
    scanner: &Scanner,
    picture: &Picture,
    data: &[u8],
    is_replaced: impl Fn(&Message) -> bool,
    make: impl FnOnce(Vec<Vec<u8>>) -> Vec<(u32, Vec<u8>)>,
) -> Result<Vec<Piece>, Error> {
    let codec = scanner.codec();
    let framing = scanner.framing().ok_or(Error::Truncated("codec_data"))?;

    // Each change puts new bytes in the place of a range, in order.
    let mut changes = Vec::new();
    let mut old = Vec::new();
    let mut insertion = None;
    let mut scratch = Vec::new();
    let mut from = 0;
    while let Ok(Some(found)) = Nal::find(data, from, framing) {
        let kind = codec.kind(found.head);
        if insertion.is_none() && matches!(kind, NalKind::Slice(_) | NalKind::SlicePrefix(_)) {
            insertion = Some(changes.len());
            changes.push((found.start..found.start, Vec::new()));
        }
        let Ok((unit, end)) = found.whole() else { break };
        from = end;
        let Some((header, body)) = unit.split_at_checked(codec.header_size()) else {
            continue;
        };
        if kind != NalKind::Sei {
            continue;
        }
        let rbsp = nal::unescape(body, &mut scratch).unwrap_or_default();
        let messages: Result<Vec<_>, _> = sei::messages(rbsp).collect();
        let (gone, kept): (Vec<_>, Vec<_>) = messages.into_iter().flatten().partition(&is_replaced);
        if gone.is_empty() {
            continue;
        }
        old.extend(gone.into_iter().map(|message| message.payload.to_vec()));
        let mut bytes = Vec::new();
        if !kept.is_empty() {
            framing.write(&sei::nal_unit(header, &kept), &mut bytes)?;
        }
        changes.push((found.start..end, bytes));
    }

    let inserted = &mut changes[insertion.ok_or(Error::Truncated("the access unit"))?].1;
    for (payload_type, payload) in make(old) {
        let message = Message { payload_type, payload: &payload };
        let header = codec.sei_header(picture.sub_layer);
        framing.write(&sei::nal_unit(&header, &[message]), inserted)?;
    }

    let mut pieces = Vec::new();
    let mut done = 0;
    for (range, bytes) in changes {
        if range.is_empty() && bytes.is_empty() {
            continue;
        }
        pieces.extend((done < range.start).then_some(Piece::Kept(done..range.start)));
        pieces.extend((!bytes.is_empty()).then_some(Piece::New(bytes)));
        done = range.end;
    }
    pieces.extend((done < data.len()).then_some(Piece::Kept(done..data.len())));
    Ok(pieces)
}

/// A configuration record without its shutter interval messages. `None` if it has none.
pub fn record_without_intervals(scanner: &Scanner, record: &[u8]) -> Option<Vec<u8>> {
    let (codec, mut reader) = (scanner.codec(), Record::new(record));
    codec.read_record(&mut reader).ok()?;
    let (mut new, mut scratch) = (record.to_vec(), Vec::new());
    // From the end, so that earlier offsets hold.
    for listed in reader.units.into_iter().rev() {
        let unit = &record[listed.range.clone()];
        let Some(count_at) = listed.count_at.filter(|_| codec.kind(unit) == NalKind::Sei) else {
            continue;
        };
        let (header, body) = unit.split_at(codec.header_size());
        let messages: Result<Vec<_>, _> =
            sei::messages(nal::unescape(body, &mut scratch).ok()?).collect();
        let is_interval = |message: &Message| codec.is_interval_type(message.payload_type);
        let (gone, kept): (Vec<_>, Vec<_>) = messages.into_iter().flatten().partition(is_interval);
        if gone.is_empty() {
            continue;
        }
        let mut bytes = Vec::new();
        if kept.is_empty() {
            let count = u16::from_be_bytes([new[count_at], new[count_at + 1]]) - 1;
            new[count_at..count_at + 2].copy_from_slice(&count.to_be_bytes());
        } else {
            nal::Framing::Lengths(2).write(&sei::nal_unit(header, &kept), &mut bytes).ok()?;
        }
        new.splice(listed.range.start - 2..listed.range.end, bytes);
    }
    (new != record).then_some(new)
}
