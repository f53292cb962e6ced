// SPDX-License-Identifier: MPL-2.0

//! The colour, timecode and date in an MXF file's header (SMPTE ST 377-1), which the demuxer skips.

use std::collections::BTreeMap;
use std::io::{self, Read, Seek};

use super::colour::{Colour, UNSPECIFIED};
use super::header::{Family, Header};
use super::timecode::Timecode;
use super::{number_at, read_at};

/// How the keys start of a set with 16-bit tags, and of the pictures and sound.
const LOCAL_SET: &[u8] = b"\x06\x0e\x2b\x34\x02\x53";
const ESSENCE: &[u8] = b"\x06\x0e\x2b\x34\x01\x02";
/// H.273's codes for the registered labels, which count from 1.
const PRIMARIES: &[u8] = &[6, 5, 1, 9, 10, 12];
const TRANSFERS: &[u8] = &[4, 1, 7, 1, 12, 8, 17, 11, 14, 16, 18];
const MATRICES: &[u8] = &[6, 1, 7, 8, 0, 9];

type Items = BTreeMap<u16, Vec<u8>>;

pub fn starts(bytes: &[u8]) -> bool {
    bytes.starts_with(b"\x06\x0e\x2b\x34\x02\x05\x01\x01\x0d\x01\x02")
}

pub fn read(file: &mut (impl Read + Seek)) -> io::Result<Header> {
    let items = items(file)?;
    let number = |tag, length| number_at(items.get(&tag)?, 0, length);
    let mut header = Header { family: Family::Mxf, ..Header::default() };
    let parts = [(0x3219, PRIMARIES), (0x3210, TRANSFERS), (0x321a, MATRICES)];
    let [primaries, transfer, matrix] = parts.map(|(tag, codes)| {
        let label = items.get(&tag).filter(|label| label.iter().any(|&byte| byte != 0));
        let code = label.map_or(Some(UNSPECIFIED), |label| registered(label, codes));
        if code.is_none() {
            header.left_out.push("a camera's own colour label, such as for a log curve".into());
        }
        code.unwrap_or(UNSPECIFIED).into()
    });
    let black = number(0x3304, 4).filter(|_| number(0x3305, 4).is_some_and(|white| white > 0));
    header.colour = Colour {
        is_full_range: black.map(|black| black == 0),
        ..Colour::from_codes(primaries, transfer, matrix)
    };
    let rate = number(0x1502, 2).filter(|rate| (1..256).contains(rate));
    header.metadata.timecode = number(0x1501, 8).zip(rate).map(|(count, rate)| {
        Timecode::from_count(count & 0xffff_ffff, rate as u32, number(0x1503, 1) > Some(0))
    });
    header.metadata.created = items.get(&0x4405).and_then(|stamp| since_1970(stamp));
    Ok(header)
}

/// The first value of each tag in the sets before the essence. The tags that matter are fixed.
fn items(file: &mut (impl Read + Seek)) -> io::Result<Items> {
    let end = file.seek(io::SeekFrom::End(0))?;
    let (mut items, mut start) = (Items::new(), 0u64);
    while start < end {
        let head = read_at(file, start, 25)?;
        let Some(&first) = head.get(16).filter(|_| !head.starts_with(ESSENCE)) else { break };
        let more = usize::from(first.saturating_sub(0x80));
        let Some(length) =
            (if more == 0 { Some(first.into()) } else { number_at(&head, 17, more) })
        else {
            break;
        };
        let body = start + 17 + more as u64;
        if head.starts_with(LOCAL_SET) {
            let bytes = read_at(file, body, length)?;
            let mut rest = &bytes[..];
            while let Some(&[a, b, c, d]) = rest.split_off(..4) {
                let Some(value) = rest.split_off(..u16::from_be_bytes([c, d]).into()) else {
                    break;
                };
                items.entry(u16::from_be_bytes([a, b])).or_insert_with(|| value.to_vec());
            }
        }
        start = body.saturating_add(length);
    }
    Ok(items)
}

fn registered(label: &[u8], codes: &[u8]) -> Option<u8> {
    let &[4, 1, 1, 1, _, number, ..] = label.get(8..)? else { return None };
    codes.get(usize::from(number).checked_sub(1)?).copied()
}

fn since_1970(stamp: &[u8]) -> Option<i64> {
    let &[high, low, month @ 1..=12, day, hours, minutes, seconds, ..] = stamp else { return None };
    // In years that start in March, a leap day comes last.
    let year = i64::from(u16::from_be_bytes([high, low])) - i64::from(month < 3);
    let before_month = (153 * ((i64::from(month) + 9) % 12) + 2) / 5;
    let days = 365 * year + year / 4 - year / 100 + year / 400 + before_month + i64::from(day);
    let clock = (i64::from(hours) * 60 + i64::from(minutes)) * 60 + i64::from(seconds);
    Some((days - 719_469) * 86_400 + clock).filter(|&time| time > 0)
}
