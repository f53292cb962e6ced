// SPDX-License-Identifier: MPL-2.0

//! What libavformat does not read or write: cameras' telemetry, trailers and sidecars, and a few
//! boxes of MP4 and elements of Matroska.
//!
//! This crate is internal to gst-plugin-shutter. Its Rust API carries no promise of stability.

#![forbid(unsafe_code)]

pub mod asf;
pub mod dji;
pub mod dv;
pub mod gpmf;
pub mod insta360;
pub mod matroska;
pub mod mp4;
pub mod orientation;
pub mod png;
pub mod profile;
pub mod rtmd;
pub mod schedule;
pub mod tag;
pub mod text;
pub mod time;
pub mod timecode;

use std::io::{Read, Seek};

/// Up to `length` bytes from `offset`. A damaged length costs no more memory than the file's size.
pub fn read_at(
    file: &mut (impl Read + Seek),
    offset: u64,
    length: u64,
) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.seek(std::io::SeekFrom::Start(offset))?;
    file.by_ref().take(length).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// The big-endian number in `length` bytes at `offset`, if they are there.
fn number_at(bytes: &[u8], offset: usize, length: usize) -> Option<u64> {
    let digits = bytes.get(offset..)?.get(..length)?;
    Some(digits.iter().fold(0, |number, &digit| number << 8 | u64::from(digit)))
}
