// SPDX-License-Identifier: MPL-2.0

//! The trailer that Insta360's cameras write after an MP4, with gyro data, GPS and exposures.
//!
//! It ends in a footer that holds its length. Each record before that is followed by its format,
//! its id and its length. Newer models pad the records, and list them in a last one of id 0.
//! Numbers are little-endian.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

use super::read_at;
use super::schedule::{Entry, Schedule};
use super::time::from_seconds;

const MAGIC: &[u8] = b"8db42d694ccc418790edff439fe026bf";
const FOOTER: u64 = 72;
const RECORD_FOOTER: u64 = 6;
const DIRECTORY: u8 = 0;
const SETTINGS: u8 = 1;
const EXPOSURES: u8 = 4;
/// Fields of the settings, which are a Protocol Buffers message.
const FIRST_FRAME_TIME: u64 = 24;
const COUNTS_MICROSECONDS: u64 = 62;

fn little(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |number, &digit| number << 8 | u64::from(digit))
}

/// Where the trailer lies, if the file has one.
pub fn find(file: &mut (impl Read + Seek)) -> io::Result<Option<Range<u64>>> {
    let end = file.seek(SeekFrom::End(0))?;
    let footer = read_at(file, end.saturating_sub(FOOTER), FOOTER)?;
    if footer.len() as u64 != FOOTER || !footer.ends_with(MAGIC) {
        return Ok(None);
    }
    Ok(Some(end - little(&footer[32..36]).max(FOOTER).min(end)..end))
}

/// The exposures in a trailer, with times from the first frame.
pub fn exposures(file: &mut (impl Read + Seek), trailer: Range<u64>) -> io::Result<Schedule> {
    let mut schedule = Schedule::default();
    let Some(record) = record(file, trailer.clone(), EXPOSURES)? else { return Ok(schedule) };
    let settings = self::record(file, trailer, SETTINGS)?.unwrap_or_default();
    let (entries, rest) = record.as_chunks::<16>();
    let first = entries.first().map(|entry| little(&entry[..8]));
    let origin = field(&settings, FIRST_FRAME_TIME).or(first).unwrap_or(0);
    let unit = if field(&settings, COUNTS_MICROSECONDS) == Some(1) { 1e-6 } else { 1e-3 };
    for (number, entry) in (1..).zip(entries) {
        let start = from_seconds((little(&entry[..8]) as f64 - origin as f64) * unit);
        let seconds = f64::from_bits(little(&entry[8..]));
        if Schedule::is_plausible(seconds) {
            schedule.add(Entry { start, seconds }, start);
        } else {
            schedule.note_damage(|| format!("entry {number} holds no exposure"));
        }
    }
    if !rest.is_empty() {
        schedule.note_damage(|| "its last exposure is cut short".into());
    }
    schedule.entries.sort_by_key(|entry| entry.start);
    // The camera meters before it records.
    let begun = schedule.entries.partition_point(|entry| entry.start <= 0);
    schedule.entries.drain(..begun.saturating_sub(1));
    Ok(schedule)
}

fn record(
    file: &mut (impl Read + Seek),
    trailer: Range<u64>,
    wanted: u8,
) -> io::Result<Option<Vec<u8>>> {
    let last = trailer.end.saturating_sub(FOOTER);
    let mut end = last;
    while end >= trailer.start + RECORD_FOOTER {
        let footer = read_at(file, end - RECORD_FOOTER, RECORD_FOOTER)?;
        let [_, id, ref length @ ..] = footer[..] else { break };
        let length = little(length);
        let Some(start) = (end - RECORD_FOOTER).checked_sub(length) else { break };
        if id == wanted {
            return read_at(file, start, length).map(Some);
        }
        if id == DIRECTORY && end == last {
            // Each entry has an id, a format, a length and an offset.
            let directory = read_at(file, start, length)?;
            let entry = directory.as_chunks::<10>().0.iter().find(|entry| entry[0] == wanted);
            let read = |entry: &[u8; 10]| {
                read_at(file, trailer.start + little(&entry[6..]), little(&entry[2..6]))
            };
            return entry.map(read).transpose();
        }
        end = start;
    }
    Ok(None)
}

/// A field of a Protocol Buffers message that is a whole number.
fn field(mut message: &[u8], number: u64) -> Option<u64> {
    loop {
        let key = varint(&mut message)?;
        let length = match key & 7 {
            0 if key >> 3 == number => return varint(&mut message),
            0 => varint(&mut message).map(|_| 0)?,
            1 => 8,
            2 => usize::try_from(varint(&mut message)?).ok()?,
            5 => 4,
            _ => return None,
        };
        message.split_off(..length)?;
    }
}

fn varint(bytes: &mut &[u8]) -> Option<u64> {
    let last = bytes.iter().take(10).position(|byte| byte & 0x80 == 0)?;
    let digits = bytes.split_off(..=last)?;
    Some(digits.iter().rev().fold(0, |number, digit| number << 7 | u64::from(digit & 0x7f)))
}
