// SPDX-License-Identifier: MPL-2.0

//! Audio as AAC, at the output's speed.
//!
//! Decoder, time stretch and encoder all remember. For a part to have the very packets of the whole
//! without reading all before it, they start anew for each block of some seconds. Blocks overlap,
//! and the packets of the overlap are dropped.

mod block;

use std::collections::VecDeque;
use std::ops::Range;

use anyhow::Result;
use shutter_containers::time::{MILLISECOND, NEVER, Time};

use super::Carrier;
use crate::av::muxer::Stream;
use crate::av::packet::Packet;
use crate::av::sound::Layout;
use crate::plan::Plan;
use crate::probe::Other;
use block::{Block, Grid, Setup};

/// The packets of a block, and those that it starts earlier by. In slow motion there are as many
/// more as it is slower.
const BLOCK: f64 = 512.0;
const OVERLAP: f64 = 16.0;
/// How much of the input a decoder is given before what is used.
const DECODER_LEAD_IN: Time = 200 * MILLISECOND;

pub struct Transcoder {
    setup: Setup,
    length: i64,
    overlap: i64,
    /// The numbers of the part's packets.
    wanted: Range<i64>,
    active: VecDeque<Block>,
    /// The number of the next block to start.
    next: i64,
    /// How far the input has come, and where it ends at the latest.
    read: Option<Time>,
    end: Time,
    cuts_last: bool,
}

impl Transcoder {
    pub fn start(
        source: &Other,
        widest: Layout,
        layout: Layout,
        plan: &Plan,
    ) -> Result<(Stream, Self)> {
        let timeline = plan.timeline;
        let grid = Grid { start: timeline.whole(source.heard.start), rate: layout.rate };
        let setup = Setup {
            source: source.clone(),
            widest,
            layout,
            grid,
            timeline,
            findings: plan.findings.clone(),
        };
        let stream = Stream::of(&setup.encoder()?);
        let [length, overlap] =
            [BLOCK, OVERLAP].map(|count| (count / timeline.speed.min(1.0)) as i64);
        // The packet that only primes the decoder goes with the first that is heard.
        let number = |time: Time| if time <= grid.start { 0 } else { grid.first_from(time) };
        let wanted = number(timeline.start)..number(timeline.end);
        let stream = if wanted.start > 0 { stream.without_priming() } else { stream };
        let transcoder = Self {
            next: wanted.start / length,
            active: VecDeque::new(),
            read: None,
            end: source.heard.end,
            cuts_last: plan.container.has_boxes(),
            setup,
            length,
            overlap,
            wanted,
        };
        Ok((stream, transcoder))
    }

    /// The number of a block's first packet, with those of its overlap.
    fn first_of(&self, block: i64) -> i64 {
        (block * self.length - self.overlap).max(0)
    }

    /// The time of the input from which a block is given packets.
    fn given_from(&self, block: i64) -> Time {
        self.setup.timeline.input(self.setup.grid.time(self.first_of(block))) - DECODER_LEAD_IN
    }

    /// Starts the next block, if the input has come so far.
    fn start_block(&mut self, time: Time) -> Result<bool> {
        let start = self.next * self.length;
        if start >= self.wanted.end || self.next > 0 && time < self.given_from(self.next) {
            return Ok(false);
        }
        let kept = start.max(self.wanted.start)..(start + self.length).min(self.wanted.end);
        self.active.push_back(Block::new(&self.setup, self.first_of(self.next), kept)?);
        self.next += 1;
        Ok(true)
    }

    /// Has `work` done on each block that has started by a time of the input, and gives what is ready.
    fn advance(
        &mut self,
        time: Time,
        work: impl Fn(&mut Block, &Setup) -> Result<()>,
    ) -> Result<Vec<Packet>> {
        self.active.iter_mut().try_for_each(|block| work(block, &self.setup))?;
        let mut packets = Vec::new();
        loop {
            while let Some(first) = self.active.front_mut() {
                packets.append(&mut first.packets);
                if self.active.pop_front_if(|first| first.is_done()).is_none() {
                    break;
                }
            }
            if !self.start_block(time)? {
                break;
            }
            self.active.back_mut().map_or(Ok(()), |block| work(block, &self.setup))?;
        }
        let timeline = self.setup.timeline;
        let end = timeline.whole(self.end).min(timeline.end);
        let placed = packets.into_iter().filter_map(|packet| {
            let time = packet.time.filter(|&time| time < end)?;
            let duration =
                if self.cuts_last { packet.duration.min(end - time) } else { packet.duration };
            Some(packet.at(time - timeline.start, duration))
        });
        Ok(placed.collect())
    }
}

impl Carrier for Transcoder {
    fn needs(&self) -> Range<Time> {
        let Setup { timeline, grid, .. } = &self.setup;
        let last = grid.time(self.wanted.end.saturating_add(self.overlap));
        self.given_from(self.next)..if timeline.end == NEVER { NEVER } else { timeline.input(last) }
    }

    fn push(&mut self, mut packet: Packet) -> Result<Vec<Packet>> {
        let time = packet.any_time().or(self.read).unwrap_or(self.setup.source.heard.start);
        packet.time = Some(time);
        if !packet.is_hidden {
            self.read = self.read.max(packet.end());
        }
        self.advance(time.min(self.end), |block, setup| block.push(&packet, setup))
    }

    fn finish(&mut self) -> Result<Vec<Packet>> {
        let Some(read) = self.read else { return Ok(Vec::new()) };
        self.end = self.end.min(read);
        let end = self.setup.grid.first_from(self.setup.timeline.whole(self.end));
        self.wanted.end = self.wanted.end.min(end);
        self.advance(NEVER, |block, setup| block.finish(end, setup))
    }
}
