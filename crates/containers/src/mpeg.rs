// SPDX-License-Identifier: MPL-2.0

//! MPEG transport and program streams, as far as the starts of their PES packets (ITU-T H.222.0).
//!
//! The demuxers pass over further programmes, unknown codecs and tracks that start late, without a word.

use std::collections::BTreeMap;
use std::io::{self, BufReader, Read, Seek};
use std::ops::RangeInclusive;

use super::header::{Family, Header, Kind, Track};
use super::number_at;
use super::time::{SECOND, Time};

const PACKET: usize = 188;
const SYNC: u8 = 0x47;
/// Timestamps count 90 000 a second, in 33 bits.
const RATE: i64 = 90_000;
const WRAP: i64 = 1 << 33;
/// A step back that is longer is no jitter.
pub const MOST_BACK: Time = SECOND / 5;
/// A longer step forwards is a join of two recordings, and no pause in one.
pub const MOST_FORWARDS: Time = 60 * SECOND;
/// The same, in timestamps.
const STEADY: RangeInclusive<i64> = -MOST_BACK * RATE / SECOND..=MOST_FORWARDS * RATE / SECOND;

/// The bytes from one transport packet to the next, and where the first starts. Blu-ray and AVCHD
/// put four bytes before each.
pub fn transport_layout(start: &[u8]) -> Option<(usize, usize)> {
    let mut layouts = [188, 192, 204].into_iter().flat_map(|n| (0..n).map(move |first| (n, first)));
    layouts.find(|(step, first)| (0..5).all(|index| start.get(first + index * step) == Some(&SYNC)))
}

/// A piece of a file can start within a pack.
pub fn starts_program(bytes: &[u8]) -> bool {
    memchr::memmem::find(bytes, b"\0\0\x01\xba").is_some()
}

/// Whether there were as many bytes.
fn fill(file: &mut impl Read, bytes: &mut [u8]) -> io::Result<bool> {
    match file.read_exact(bytes) {
        Err(cause) if cause.kind() == io::ErrorKind::UnexpectedEof => Ok(false),
        outcome => outcome.map(|()| true),
    }
}

/// `None` for padding and tables. Private streams hold sound, subtitles or data.
fn kind_of(stream_id: u8) -> Option<Kind> {
    match stream_id {
        0xc0..=0xdf => Some(Kind::Audio),
        0xe0..=0xef => Some(Kind::Video),
        0xbd | 0xfd => Some(Kind::Unknown),
        _ => None,
    }
}

fn listed(kinds: BTreeMap<u64, Kind>) -> Vec<Track> {
    kinds.into_iter().map(|(id, kind)| Track { id, kind, ..Track::default() }).collect()
}

/// A track's number is its PID.
pub fn read_transport(
    file: &mut (impl Read + Seek),
    (step, first): (usize, usize),
) -> io::Result<Header> {
    file.seek(io::SeekFrom::Start(first as u64))?;
    let mut file = BufReader::with_capacity(1 << 16, file);
    let mut header = Header { family: Family::Mpeg, has_steady_clock: true, ..Header::default() };
    let (mut kinds, mut times, mut has_long_pause) = (BTreeMap::new(), BTreeMap::new(), false);
    let mut packet = [0; PACKET];
    while fill(&mut file, &mut packet)? {
        if packet[0] != SYNC {
            // What follows is not known, and the demuxer finds its own way on.
            header.has_steady_clock = false;
            file.seek_relative(1 - PACKET as i64)?;
            continue;
        }
        file.seek_relative((step - PACKET) as i64)?;
        let Some((pid, pes)) = pes_start(&packet) else { continue };
        let Some(kind) = kind_of(pes[3]) else { continue };
        kinds.entry(pid).or_insert(kind);
        // Subtitles pause at will.
        let Some(time) = rising_time(pes).filter(|_| kind != Kind::Unknown) else { continue };
        let step = times.insert(pid, time).map_or(0, |last| time - last);
        header.has_steady_clock &= STEADY.contains(&step);
        has_long_pause |= (STEADY.end() + 1..WRAP / 2).contains(&step);
    }
    if has_long_pause {
        header.left_out.push("a pause of more than a minute, which is taken for a join".into());
    }
    Ok(Header { tracks: listed(kinds), ..header })
}

/// The PID and the payload of a transport packet in which a PES packet starts.
fn pes_start(packet: &[u8; PACKET]) -> Option<(u64, &[u8])> {
    let is_sound_start = packet[1] & 0xc0 == 0x40;
    let adaptation = if packet[3] & 0x20 == 0 { 0 } else { 1 + usize::from(packet[4]) };
    let payload = packet.get(4 + adaptation..).filter(|_| is_sound_start)?;
    let pid = number_at(packet, 1, 2)? & 0x1fff;
    matches!(payload, [0, 0, 1, _, ..]).then_some((pid, payload))
}

/// The time of decoding, which is that of presentation unless it follows it.
fn rising_time(pes: &[u8]) -> Option<i64> {
    let bits = match pes.get(7)? >> 6 {
        2 => number_at(pes, 9, 5)?,
        3 => number_at(pes, 14, 5)?,
        _ => return None,
    };
    Some(((bits >> 33 & 7) << 30 | (bits >> 17 & 0x7fff) << 15 | bits >> 1 & 0x7fff) as i64)
}

/// A track's number is its stream ID, or in a DVD's private stream the byte that starts the payload.
pub fn read_program(file: &mut (impl Read + Seek)) -> io::Result<Header> {
    file.rewind()?;
    let mut file = BufReader::with_capacity(1 << 16, file);
    let (mut kinds, mut code, mut byte) = (BTreeMap::new(), u32::MAX, [0]);
    let mut body = Vec::new();
    while fill(&mut file, &mut byte)? {
        code = code << 8 | u32::from(byte[0]);
        let mut length = [0; 2];
        if !(0x1bb..=0x1ff).contains(&code) || !fill(&mut file, &mut length)? {
            continue;
        }
        code = u32::MAX;
        body.resize(u16::from_be_bytes(length).into(), 0);
        let Some(kind) = fill(&mut file, &mut body)?.then(|| kind_of(byte[0])).flatten() else {
            continue;
        };
        let payload = body.get(2).and_then(|&more| body.get(3 + usize::from(more)..));
        match (byte[0], payload) {
            (0xbd, Some(&[id @ (0x20..=0x3f | 0x80..=0x8f | 0xa0..=0xaf), ..])) => {
                kinds.insert(id.into(), kind)
            }
            (0xbd, _) => None,
            (id, _) => kinds.insert(id.into(), kind),
        };
    }
    Ok(Header { family: Family::Mpeg, tracks: listed(kinds), ..Header::default() })
}
