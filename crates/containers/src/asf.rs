// SPDX-License-Identifier: MPL-2.0

//! The date and the size in the header of an ASF file, such as `.wmv`.

const HEADER: &[u8] = b"\x30\x26\xb2\x75\x8e\x66\xcf\x11\xa6\xd9\x00\xaa\x00\x62\xce\x6c";
const FILE_PROPERTIES: &[u8] = b"\xa1\xdc\xab\x8c\x47\xa9\xcf\x11\x8e\xe4\x00\xc0\x0c\x20\x53\x65";
const BROADCAST: u64 = 1;
/// Its times count units of 100 ns from 1601, which is this many seconds before 1970.
const EPOCH: i64 = 11_644_473_600;

/// A field of the file's properties, by its place after the object's id.
fn property(start: &[u8], place: usize) -> Option<u64> {
    let objects = start.strip_prefix(HEADER)?;
    let at = objects.windows(FILE_PROPERTIES.len()).position(|id| id == FILE_PROPERTIES)?;
    Some(u64::from_le_bytes(*objects.get(at + FILE_PROPERTIES.len() + place..)?.first_chunk()?))
}

/// The bytes of its packets, from the start of a file. A broadcast does not know them.
pub fn size_of_packets(start: &[u8]) -> Option<u64> {
    let (count, flags_and_size) = (property(start, 40)?, property(start, 72)?);
    count.checked_mul(flags_and_size >> 32).filter(|_| flags_and_size & BROADCAST == 0)
}

/// In seconds since 1970, from the start of a file.
pub fn created(start: &[u8]) -> Option<i64> {
    let ticks = property(start, 32)?;
    Some((ticks / 10_000_000) as i64 - EPOCH)
}
