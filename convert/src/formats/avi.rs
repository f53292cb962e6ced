//! AVI files, of which the demuxer hides that they are cut short.

use std::io::{self, Read, Seek, SeekFrom};

use super::header::{Family, Header};
use super::read_at;

pub fn starts(bytes: &[u8]) -> bool {
    bytes.starts_with(b"RIFF") && bytes.get(8..12) == Some(b"AVI ")
}

/// The file is a row of `RIFF` chunks, each with its size, which is all ones if it was streamed.
pub fn read(file: &mut (impl Read + Seek)) -> io::Result<Header> {
    let (length, mut end) = (file.seek(SeekFrom::End(0))?, 0);
    while let [b'R', b'I', b'F', b'F', a, b, c, d] = read_at(file, end.min(length), 8)?[..] {
        match u32::from_le_bytes([a, b, c, d]) {
            u32::MAX => break,
            size => end += 8 + u64::from(size),
        }
    }
    Ok(Header { family: Family::Avi, is_cut_short: end > length, ..Header::default() })
}
