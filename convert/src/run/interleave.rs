// SPDX-License-Identifier: MPL-2.0

//! Holds the other tracks' packets until the video has caught up.
//!
//! The video is seconds behind the reader, or in slow motion minutes. The muxer would give up
//! waiting for it, and write a file that players have to seek about in.

use std::collections::{BTreeMap, VecDeque};

use anyhow::{Context, Result};
use shutter_containers::time::{MILLISECOND, NEVER, Time};

use crate::av::muxer::Muxer;
use crate::av::packet::Packet;

/// Past this, as when a picture is left standing for hours, they are written in any case.
const MOST_BYTES: usize = 64 << 20;

pub struct Interleaver {
    muxer: Muxer,
    waiting: VecDeque<Packet>,
    bytes: usize,
    video_time: Time,
    last_times: BTreeMap<usize, Time>,
}

impl Interleaver {
    pub fn new(muxer: Muxer) -> Self {
        Self {
            muxer,
            waiting: VecDeque::new(),
            bytes: 0,
            video_time: -NEVER,
            last_times: BTreeMap::new(),
        }
    }

    pub fn write_all(&mut self, track: usize, packets: Vec<Packet>) -> Result<()> {
        for mut packet in packets {
            // Muxers take no time that does not rise.
            let last = self.last_times.entry(track).or_insert(-NEVER);
            let time = packet.time.filter(|time| time > last).unwrap_or(*last + MILLISECOND);
            (packet.track, packet.time, packet.decode_time, *last) =
                (track, Some(time), Some(time), time);
            self.bytes += packet.bytes().len();
            self.waiting.push_back(packet);
        }
        self.write_due()
    }

    /// It is the first track.
    pub fn write_video(&mut self, packets: Vec<Packet>) -> Result<()> {
        for packet in packets {
            self.video_time = packet.decode_time.unwrap_or(self.video_time);
            self.write_due()?;
            self.muxer.write(&packet).context("cannot write the video")?;
        }
        Ok(())
    }

    pub fn end_video(&mut self) -> Result<()> {
        self.video_time = NEVER;
        self.write_due()
    }

    fn write_due(&mut self) -> Result<()> {
        while let Some(packet) = self
            .waiting
            .pop_front_if(|next| next.time <= Some(self.video_time) || self.bytes > MOST_BYTES)
        {
            self.bytes -= packet.bytes().len();
            self.muxer
                .write(&packet)
                .with_context(|| format!("cannot write track {}", packet.track + 1))?;
        }
        Ok(())
    }

    pub fn finish(self) -> Result<()> {
        self.muxer.finish().context("cannot write the output")
    }
}
