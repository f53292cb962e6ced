// SPDX-License-Identifier: MPL-2.0

//! Frames and what they carry, and the way to and from GStreamer's elements.

pub mod buffer;
pub mod element;
pub mod meta;
pub mod sequence;

use anyhow::Result;
use shutter_bitstream::Standard;
use shutter_containers::time::{MILLISECOND, NEVER, SECOND, Time};

use crate::av::packet::Packet;
use crate::av::picture::Picture;
use meta::Meta;

/// Containers round times by as much.
pub const ROUNDING: Time = 3 * MILLISECOND / 2;

/// A coded picture.
#[derive(Clone)]
pub struct Coded {
    pub packet: Packet,
    pub meta: Meta,
    /// Whether it is kept from the decoder, since no output needs it.
    pub is_skipped: bool,
}

#[derive(Clone)]
pub struct Frame {
    pub picture: Picture,
    pub time: Time,
    pub duration: Time,
    pub meta: Meta,
    /// ATSC A/53's `cc_data`.
    pub captions: Vec<u8>,
}

impl Frame {
    pub fn end(&self) -> Time {
        self.time + self.duration
    }
}

/// One stage of the video's way. Each pulls from the one before, so memory stays flat.
pub type Stage<'a, T> = Box<dyn Iterator<Item = Result<T>> + 'a>;

/// A stage whose items come from a function that can fail.
pub fn stage<'a, T>(mut next: impl FnMut() -> Result<Option<T>> + 'a) -> Stage<'a, T> {
    Box::new(std::iter::from_fn(move || next().transpose()).fuse())
}

/// The time of a frame, counted from 0 at a constant rate.
pub fn frame_time(index: i64, rate: gst::Fraction) -> Time {
    let (frames, ticks) = (i128::from(rate.numer()), i128::from(rate.denom()) * i128::from(SECOND));
    (i128::from(index) * ticks + frames / 2).div_euclid(frames).min(NEVER.into()) as Time
}

pub fn as_number(fraction: gst::Fraction) -> f64 {
    f64::from(fraction.numer()) / f64::from(fraction.denom())
}

/// For FFmpeg's name of a codec whose streams can state their exposure.
pub fn standard_of(codec: &str) -> Option<Standard> {
    match codec {
        "h264" => Some(Standard::H264),
        "hevc" => Some(Standard::H265),
        "vvc" => Some(Standard::H266),
        _ => None,
    }
}
