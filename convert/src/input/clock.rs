// SPDX-License-Identifier: MPL-2.0

//! Puts end to end the pieces of a stream that has been joined byte for byte.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::Result;
use shutter_containers::time::{SECOND, Time};

use crate::av::demuxer::Demuxer;
use crate::av::packet::Packet;
use crate::report;

/// A step further back or forwards than these is a join.
const MOST_BACK: Time = SECOND / 5;
const MOST_FORWARDS: Time = 60 * SECOND;
/// The places in a file at which its clock is sampled.
const SAMPLES: u64 = 8;

#[derive(Default)]
pub struct Clock {
    /// What is added to the times of the latest piece.
    offset: Time,
    /// For each track, the offset of the piece that it is in, and its last time of decoding.
    tracks: BTreeMap<usize, (Time, Time)>,
    end: Option<Time>,
}

impl Clock {
    /// What to add to a packet's times. A track that pauses at will is not `continuous`.
    pub fn offset(&mut self, packet: &Packet, is_continuous: bool) -> Time {
        let Some(now) = packet.decode_time.or(packet.time).filter(|_| is_continuous) else {
            return self.tracks.get(&packet.track).map_or(self.offset, |&(offset, _)| offset);
        };
        let (mut offset, last) =
            self.tracks.get(&packet.track).copied().unwrap_or((self.offset, now));
        let end = self.end.unwrap_or(now);
        let is_behind = offset != self.offset;
        let has_paused = if is_behind { now - last } else { now + offset - end } > MOST_FORWARDS;
        if now - last < -MOST_BACK || has_paused {
            if !is_behind {
                report::warn("the input's timestamps jump, so its pieces are put end to end");
                self.offset = end - packet.time.unwrap_or(now);
            }
            offset = self.offset;
        }
        self.tracks.insert(packet.track, (offset, now));
        self.end = self.end.max(packet.end().map(|end| end + offset));
        offset
    }
}

/// Whether a file's times seem to rise without a join, so that they can be sought.
pub fn is_steady(path: &Path, size: u64) -> Result<bool> {
    let mut demuxer = Demuxer::open(path, None, Vec::new())?;
    let mut times = Vec::new();
    for place in 0..=SAMPLES {
        demuxer.seek_to_byte((size / SAMPLES * place).min(size - size / 100))?;
        let packets = std::iter::from_fn(|| demuxer.read().ok().flatten());
        times.extend(packets.take(100).find_map(|packet| packet.any_time()));
    }
    let mut steps: Vec<Time> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
    steps.sort_unstable();
    let Some(&usual) = steps.get(steps.len() / 2) else { return Ok(false) };
    // Bytes are spread unevenly over time, but a join makes one step far shorter or longer.
    Ok(steps.iter().all(|&step| step > usual / 4 && step < usual + MOST_FORWARDS.max(usual)))
}
