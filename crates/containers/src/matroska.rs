// SPDX-License-Identifier: MPL-2.0

//! A Matroska track's locale, crop and pose, which not every libavformat reads, and none writes.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::os::unix::fs::FileExt;

use super::orientation::Orientation;
use super::{number_at, read_at};

const SEGMENT: u64 = 0x1853_8067;
const TRACKS: u64 = 0x1654_ae6b;
const TRACK_ENTRY: u64 = 0xae;
const LANGUAGE: u64 = 0x22_b59c;
const LANGUAGE_BCP_47: u64 = 0x22_b59d;
const VIDEO: u64 = 0xe0;
const CROPS: [u64; 4] = [0x54aa, 0x54bb, 0x54cc, 0x54dd];
const PROJECTION: u64 = 0x7670;
const PROJECTION_TYPE: u64 = 0x7671;
/// Yaw, pitch and roll.
const POSE: [u64; 3] = [0x7673, 0x7674, 0x7675];
/// How far into a file its tracks are looked for.
const HEAD: u64 = 1 << 16;

#[derive(Debug, Clone, Default)]
pub struct Track {
    /// Of BCP 47, such as `pt-BR`.
    pub locale: Option<String>,
    pub is_cropped: bool,
    pub orientation: Orientation,
}

/// In the order of their entries.
pub fn tracks(file: &mut (impl Read + Seek)) -> io::Result<Vec<Track>> {
    Ok(entries(&read_at(file, 0, HEAD)?).map(track).collect())
}

fn entries(head: &[u8]) -> impl Iterator<Item = &[u8]> {
    let tracks = child(child(head, SEGMENT), TRACKS);
    children(tracks).filter(|(id, _)| *id == TRACK_ENTRY).map(|(_, body)| body)
}

fn track(entry: &[u8]) -> Track {
    let video = child(entry, VIDEO);
    let is_set = |body: &[u8]| body.iter().any(|&byte| byte != 0);
    let projection = Some(child(video, PROJECTION)).filter(|p| !is_set(child(p, PROJECTION_TYPE)));
    let [yaw, pitch, roll] = POSE.map(|id| float(child(projection.unwrap_or_default(), id)));
    let locale = String::from_utf8_lossy(child(entry, LANGUAGE_BCP_47));
    Track {
        locale: Some(locale.trim_end_matches('\0').to_owned()).filter(|tag| !tag.is_empty()),
        is_cropped: CROPS.iter().any(|&id| is_set(child(video, id))),
        orientation: Orientation::mirrored(yaw.abs() > 90.0, pitch.abs() > 90.0)
            .then(Orientation::clockwise(-roll)),
    }
}

fn float(body: &[u8]) -> f64 {
    let single = body.try_into().map(|bytes| f32::from_be_bytes(bytes).into());
    let value = single.or(body.try_into().map(f64::from_be_bytes));
    value.ok().filter(|value| value.is_finite()).unwrap_or(0.0)
}

/// A number whose first set bit tells its length: that length, and the number with the bit.
fn vint(bytes: &[u8]) -> Option<(usize, u64)> {
    let length = bytes.first().filter(|&&first| first != 0)?.leading_zeros() as usize + 1;
    Some((length, number_at(bytes, 0, length)?))
}

/// Ids and bodies. The last may be cut short.
fn children(mut bytes: &[u8]) -> impl Iterator<Item = (u64, &[u8])> {
    std::iter::from_fn(move || {
        let (id_length, id) = vint(bytes)?;
        let (size_length, marked) = vint(&bytes[id_length..])?;
        bytes = &bytes[id_length + size_length..];
        let size = (marked ^ 1 << (7 * size_length)).min(bytes.len() as u64);
        Some((id, bytes.split_off(..size as usize)?))
    })
}

/// Empty if there is none.
fn child(bytes: &[u8], id: u64) -> &[u8] {
    children(bytes).find(|(own, _)| *own == id).map_or(&[], |(_, body)| body)
}

/// What to give the muxer as a track's language, so that [`split_languages`] can make two elements
/// of it without moving any. `language` has three letters.
pub fn joined_language(language: &str, locale: &str) -> Vec<u8> {
    let locale = &locale.as_bytes()[..locale.len().min(100)];
    let id = &LANGUAGE_BCP_47.to_be_bytes()[5..];
    [language.as_bytes(), id, &[0x80 | locale.len() as u8], locale].concat()
}

/// Ends each [joined language](joined_language) of a finished file after its three letters.
pub fn split_languages(mut file: &File) -> io::Result<()> {
    let head = read_at(&mut file, 0, HEAD)?;
    for language in entries(&head).map(|entry| child(entry, LANGUAGE)) {
        if number_at(language, 3, 3) == Some(LANGUAGE_BCP_47) {
            let size_at = language.as_ptr().addr() - head.as_ptr().addr() - 1;
            file.write_all_at(&[0x83], size_at as u64)?;
        }
    }
    Ok(())
}
