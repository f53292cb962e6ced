// SPDX-License-Identifier: MPL-2.0

//! The parts of a stream one by one, for a reader that wants more of them than [`Scanner`] keeps.
//!
//! [`Scanner`]: crate::Scanner

use super::record::Record;
use super::{Standard, h264, h265};

pub use super::codec::{PictureFormat, SignalType};
pub use super::nal::{Framing, unescape, units};
pub use super::sei::{Message, USER_DATA_REGISTERED, messages, nal_unit as sei_unit};

/// The framing that a decoder configuration record states, and its NAL units up to any damage.
pub fn read_record(standard: Standard, record: &[u8]) -> (Option<Framing>, Vec<&[u8]>) {
    let (codec, mut reader) = (standard.codec(), Record::new(record));
    let _ = codec.read_record(&mut reader);
    let framing = codec.length_size(record).map(|size| Framing::Lengths(size.into()));
    (framing, reader.units.into_iter().map(|listed| &record[listed.range]).collect())
}

/// From the RBSP of an SPS. `None` if it is damaged, and for H.266, whose pictures can each have a
/// size of their own.
pub fn picture_format(standard: Standard, rbsp: &[u8]) -> Option<PictureFormat> {
    match standard {
        Standard::H264 => h264::sps::Sps::read(rbsp).ok().map(|(_, sps)| sps.format),
        Standard::H265 => h265::sps::Sps::read(rbsp).ok().map(|(_, sps)| sps.format),
        Standard::H266 => None,
    }
}
