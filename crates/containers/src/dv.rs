// SPDX-License-Identifier: MPL-2.0

//! The timecode in a frame of DV (IEC 61834), which libavformat reads only from bare DV.

use super::timecode::Timecode;

const BLOCK: usize = 80;
const TIMECODE: u8 = 0x13;

/// A frame's second and third blocks each hold six packs of five bytes.
pub fn timecode(frame: &[u8]) -> Option<Timecode> {
    let is_50_hz = frame.get(3)? & 0x80 != 0;
    let blocks = frame.chunks_exact(BLOCK).skip(1).take(2);
    let mut packs = blocks.flat_map(|block| block[3..].chunks_exact(8).take(6));
    packs.find_map(|pack| {
        let &[_, _, _, TIMECODE, frames, seconds, minutes, hours] = pack else { return None };
        let clock = [decimal(hours & 0x3f, 24)?, decimal(minutes & 0x7f, 60)?];
        Some(Timecode {
            seconds: (clock[0] * 60 + clock[1]) * 60 + decimal(seconds & 0x7f, 60)?,
            frames: decimal(frames & 0x3f, 30)?,
            is_drop_frame: !is_50_hz && frames & 0x40 != 0,
        })
    })
}

/// Two decimal digits that are less than `limit`. A camera with no timecode writes all ones.
fn decimal(digits: u8, limit: u32) -> Option<u32> {
    let (tens, ones) = (u32::from(digits >> 4), u32::from(digits & 15));
    Some(tens * 10 + ones).filter(|&number| ones < 10 && number < limit)
}
