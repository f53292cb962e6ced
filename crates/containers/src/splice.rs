// SPDX-License-Identifier: MPL-2.0

//! Changing the start of a large file without a second copy of it.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;

/// Makes the file `head`, the bytes that were in `kept`, and `tail`. `head` must reach at least to
/// where those were.
pub fn splice(file: &File, head: &[u8], kept: Range<u64>, tail: &[u8]) -> io::Result<()> {
    let shift = (head.len() as u64).checked_sub(kept.start).ok_or(io::ErrorKind::InvalidInput)?;
    let mut chunk = vec![0; 1 << 20];
    // From the end, so that nothing is overwritten before it has moved.
    let mut end = kept.end;
    while shift > 0 && end > kept.start {
        let start = end.saturating_sub(chunk.len() as u64).max(kept.start);
        let chunk = &mut chunk[..(end - start) as usize];
        file.read_exact_at(chunk, start)?;
        file.write_all_at(chunk, start + shift)?;
        end = start;
    }
    file.write_all_at(head, 0)?;
    file.write_all_at(tail, kept.end + shift)?;
    file.set_len(kept.end + shift + tail.len() as u64)
}
