// SPDX-License-Identifier: MPL-2.0

//! `qtdemux` loses samples at the ends of edits, and after any duration that the file states. So
//! it is shown no edits, no duration of the movie, and far longer ones of the tracks.

use super::tree::Node;
use crate::header::Patch;
use crate::number_at;

pub fn of(moov: Node) -> Vec<Patch> {
    let hide = |node: Node| Patch { offset: node.offset - 4, bytes: b"free".to_vec() };
    let mut patches: Vec<Patch> = moov.path(&[b"mvex", b"mehd"]).map(hide).into_iter().collect();
    patches.extend(moov.child(b"mvhd").and_then(|header| duration(header, |_, _| 0)));
    for trak in moov.all(b"trak") {
        patches.extend(trak.all(b"edts").map(hide));
        // A track of duration 0 would be passed over.
        let longer = |stated, second| 2 * stated + 60 * second;
        patches.extend(trak.path(&[b"mdia", b"mdhd"]).and_then(|header| duration(header, longer)));
    }
    patches
}

/// Changes a known duration by a function of it and the time scale, which comes before it.
fn duration(header: Node, new: impl Fn(u64, u64) -> u64) -> Option<Patch> {
    let is_short = *header.body.first()? == 0;
    // All ones would mean unknown, as 0 does.
    let (at, size, most) = if is_short { (16, 4, (1 << 32) - 2) } else { (24, 8, 1 << 62) };
    let stated = number_at(header.body, at, size).filter(|&ticks| 0 < ticks && ticks < most)?;
    let ticks = new(stated, number_at(header.body, at - 4, 4)?).min(most);
    Some(Patch {
        offset: header.offset + at as u64,
        bytes: ticks.to_be_bytes()[8 - size..].to_vec(),
    })
}
