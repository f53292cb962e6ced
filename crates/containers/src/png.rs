// SPDX-License-Identifier: MPL-2.0

//! The chunk by which a PNG is known to be ours. FFmpeg writes no text into one.

/// The signature and `IHDR`.
const HEADER: usize = 33;
/// With its length and its CRC.
const MARK: &[u8] = b"\0\0\0\x18tEXtSoftware\0shutter-convert\x99\x25\x4c\x51";

pub fn marked(image: &[u8]) -> Vec<u8> {
    let (header, rest) = image.split_at(HEADER.min(image.len()));
    [header, MARK, rest].concat()
}

/// From the start of a file.
pub fn is_marked(start: &[u8]) -> bool {
    start.get(HEADER..).is_some_and(|rest| rest.starts_with(MARK))
}
