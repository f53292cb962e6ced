// SPDX-License-Identifier: MPL-2.0

//! The exposure and the capture rate in a sample of Sony's real-time metadata track, `rtmd`.
//!
//! A sample starts with the length of its header. Then come items of a 16-bit tag, a 16-bit length
//! and a value, and among them the keys of the sets that they belong to (SMPTE RDD 18).

use anyhow::{Context, Result, ensure};

use super::number_at;
use super::schedule::Schedule;

const CAPTURE_RATE: u64 = 0x8106;
const SHUTTER_TIME: u64 = 0x8109;
/// How the 16 bytes of a set's key start.
const KEY: u64 = 0x060e;
/// The length of a set, whose items follow.
const SET: u64 = 0x8300;

/// In seconds. `None` if the sample states none.
pub fn exposure(sample: &[u8]) -> Result<Option<f64>> {
    let seconds = ratio(sample, SHUTTER_TIME)?;
    ensure!(seconds.is_none_or(Schedule::is_plausible), "tag 0x8109 holds no exposure");
    Ok(seconds)
}

/// In frames a second.
pub fn capture_rate(sample: &[u8]) -> Option<f64> {
    ratio(sample, CAPTURE_RATE).ok()?
}

fn ratio(sample: &[u8], wanted: u64) -> Result<Option<f64>> {
    let mut at = number_at(sample, 0, 2).context("a sample has no header")? as usize;
    // Zeros pad a sample.
    while let Some(tag @ 1..) = number_at(sample, at, 2) {
        let length = number_at(sample, at + 2, 2).context("an item is cut short")? as usize;
        if tag == wanted {
            let terms = number_at(sample, at + 4, 4).zip(number_at(sample, at + 8, 4));
            let (over, under) = terms.filter(|_| length == 8).context("an item is cut short")?;
            return Ok(Some(over as f64 / under as f64));
        }
        at += match tag {
            KEY => 16,
            SET => 4,
            _ => 4 + length,
        };
    }
    Ok(None)
}
