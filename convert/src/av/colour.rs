// SPDX-License-Identifier: MPL-2.0

//! Colour as ITU-T H.273 numbers it, which FFmpeg does too.

use ffmpeg_next::ffi;

pub const RGB: u8 = 0;
pub const BT709: u8 = 1;
pub const BT601: u8 = 6;
pub const LINEAR: u8 = 8;
pub const SRGB: u8 = 13;
pub const PQ: u8 = 16;
const UNSPECIFIED: u8 = 2;

/// Each part is `None` where it is not stated.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Colour {
    pub primaries: Option<u8>,
    pub transfer: Option<u8>,
    pub matrix: Option<u8>,
    pub is_full_range: Option<bool>,
    /// The chroma sample location type of H.264 and H.265: 0 is left, 1 centre and 2 top left.
    pub chroma_location: Option<u8>,
}

/// Pointers to the five fields that frames, codecs and their parameters each have, in the order of
/// [`Colour`]. They are taken as numbers, since a stream can put any there.
pub(super) type Fields = [*mut u32; 5];

macro_rules! fields {
    ($of:expr, $matrix:ident, $location:ident) => {{
        let of = $of;
        [
            (&raw const (*of).color_primaries) as *mut u32,
            (&raw const (*of).color_trc) as *mut u32,
            (&raw const (*of).$matrix) as *mut u32,
            (&raw const (*of).color_range) as *mut u32,
            (&raw const (*of).$location) as *mut u32,
        ]
    }};
}
pub(super) use fields;

impl Colour {
    /// # Safety
    /// The fields can be read.
    pub(super) unsafe fn read(fields: Fields) -> Self {
        let [primaries, transfer, matrix, range, location] = fields.map(|field| unsafe { *field });
        // Others are unspecified or reserved.
        let stated = |code: u32, last| {
            matches!(code, 1 | 4..).then_some(code as u8).filter(|_| code <= last)
        };
        Self {
            primaries: stated(primaries, 12).or((primaries == 22).then_some(22)),
            transfer: stated(transfer, 18),
            matrix: stated(matrix, 14).or((matrix == 0).then_some(RGB)),
            is_full_range: matches!(range, 1 | 2).then_some(range == 2),
            chroma_location: (1..=6).contains(&location).then(|| location as u8 - 1),
        }
    }

    /// # Safety
    /// The fields can be written.
    pub(super) unsafe fn write(&self, fields: Fields) {
        let [primaries, transfer, matrix] = self.codes();
        let range = self.is_full_range.map_or(0, |is_full| 1 + u8::from(is_full));
        let location = self.chroma_location.map_or(0, |location| location + 1);
        for (field, code) in fields.into_iter().zip([primaries, transfer, matrix, range, location])
        {
            unsafe { *field = code.into() };
        }
    }

    /// Primaries, transfer and matrix.
    pub fn codes(&self) -> [u8; 3] {
        [self.primaries, self.transfer, self.matrix].map(|code| code.unwrap_or(UNSPECIFIED))
    }

    /// The same as words.
    pub fn names(&self) -> [String; 3] {
        // SAFETY: a frame that is all zeros is valid, and each name is a constant or null.
        let names = unsafe {
            let mut frame: ffi::AVFrame = std::mem::zeroed();
            self.write(fields!(&raw mut frame, colorspace, chroma_location));
            let primaries = ffi::av_color_primaries_name(frame.color_primaries);
            let transfer = ffi::av_color_transfer_name(frame.color_trc);
            [primaries, transfer, ffi::av_color_space_name(frame.colorspace)]
                .map(|n| super::text(n))
        };
        names.map(|name| if name == "unknown" { "unspecified".into() } else { name })
    }

    /// With the parts that are not stated taken from `other`.
    pub fn or(self, other: Self) -> Self {
        Self {
            primaries: self.primaries.or(other.primaries),
            transfer: self.transfer.or(other.transfer),
            matrix: self.matrix.or(other.matrix),
            is_full_range: self.is_full_range.or(other.is_full_range),
            chroma_location: self.chroma_location.or(other.chroma_location),
        }
    }
}
