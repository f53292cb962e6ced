// SPDX-License-Identifier: MPL-2.0

//! An audio track's own packets.

use std::ops::Range;

use anyhow::Result;
use shutter_containers::time::{MILLISECOND, Time, from_ticks, seconds, to_ticks};

use super::Carrier;
use crate::av::codec::Decoder;
use crate::av::muxer::Stream;
use crate::av::packet::Packet;
use crate::av::sound::Layout;
use crate::av::track::Track;
use crate::plan::Plan;
use crate::plan::container::Container;
use crate::plan::findings::{Finding, Findings};
use crate::plan::timeline::Timeline;
use crate::probe::Other;

/// Timestamps that are this near to the end of the packet before are only rounded.
const ROUNDING: Time = 2 * MILLISECOND;
/// Uncompressed audio that is further from it has a gap.
const JITTER: Time = 30 * MILLISECOND;

pub struct Copier {
    track: Track,
    container: Container,
    timeline: Timeline,
    findings: Findings,
    /// These are in the whole output's time. The last two are where the last packet that was read
    /// ends, and the last that was written.
    heard: Range<Time>,
    read: Option<Time>,
    written: Option<Time>,
    /// Where the packets of a joined clip are counted from.
    grid_start: Option<Time>,
    /// For a codec whose every packet can have other channels, which only `.ts` allows.
    watcher: Option<Decoder>,
}

impl Copier {
    pub fn start(source: &Other, plan: &Plan, is_joined: bool) -> (Stream, Self) {
        let (track, timeline) = (&source.track, plan.timeline);
        let can_change = track.codec_data().is_empty() && track.sample_bytes().is_none();
        let is_watched = can_change && plan.container != Container::Ts;
        let watcher = is_watched.then(|| Decoder::new(track, 1).ok()).flatten();
        let copier = Self {
            track: track.clone(),
            container: plan.container,
            timeline,
            findings: plan.findings.clone(),
            heard: timeline.whole(source.heard.start)..timeline.whole(source.heard.end),
            read: None,
            written: None,
            grid_start: is_joined.then(|| timeline.whole(source.origin)),
            watcher,
        };
        // The input's count is of packets that may not be kept. Their times say the same.
        (Stream::copy_of(track).without_priming().with_time_scale(track.layout().rate), copier)
    }

    fn watch(&mut self, packet: &Packet) -> Result<()> {
        let Some(decoder) = &mut self.watcher else { return Ok(()) };
        // What cannot be decoded is copied all the same.
        let _ = decoder.send(Some(packet));
        while let Ok(Some(sound)) = decoder.sound() {
            let (Layout { channels, rate, .. }, own) = (sound.layout, self.track.layout());
            if (channels, rate) != (own.channels, own.rate) {
                self.findings.raise(Finding::OtherLayout(self.track.index, sound.layout))?;
            }
        }
        Ok(())
    }

    /// What a decoder needs before the first sample that is heard.
    fn priming(&self) -> Time {
        match self.track.codec.as_str() {
            "opus" => 80 * MILLISECOND,
            "flac" | "alac" => 0,
            _ => 10 * MILLISECOND,
        }
    }

    /// A chapter's audio can end within a packet, which is played whole all the same. So each packet
    /// gets the nearest whole number of packets for its time, and no error adds up.
    fn on_grid(&self, time: Time, packet: &Packet) -> Option<(Time, Time)> {
        let start = self.grid_start.filter(|_| self.track.sample_bytes().is_none())?;
        let (exact, rate) =
            (self.track.duration_of(packet.bytes().len())?, self.track.layout().rate);
        let count = (seconds(time - start) / seconds(exact)).round() as u64;
        Some((start + from_ticks(count.checked_mul(to_ticks(exact, rate))?, rate), exact))
    }

    /// With its time in the whole output, less the rounding of its container.
    fn compressed(&mut self, packet: Packet, stated: Time, duration: Time) -> Option<Packet> {
        // Those that prime the decoder go with the first that is heard.
        let is_in_part =
            (self.timeline.start..self.timeline.end).contains(&stated.max(self.heard.start));
        let is_heard =
            stated + duration > self.heard.start - self.priming() && stated < self.heard.end - 1000;
        if !is_in_part || !is_heard {
            return None;
        }
        let time = self.written.filter(|next| (stated - next).abs() < ROUNDING).unwrap_or(stated);
        self.written = Some(time + duration);
        // So that the track ends with the part, whether a reader goes by its samples or its edit.
        let left = self.heard.end.min(self.timeline.end) - time;
        Some(packet.at(
            time,
            if self.container.has_boxes() { duration.min(left).max(1) } else { duration },
        ))
    }

    /// It is cut at any sample. In QuickTime it can have no gap, so silence fills any.
    fn uncompressed(&mut self, packet: &Packet, stated: Time, size: usize) -> Vec<Packet> {
        let rate = self.track.layout().rate;
        let (start, end) =
            (self.heard.start.max(self.timeline.start), self.heard.end.min(self.timeline.end));
        let time = self.written.filter(|next| (stated - next).abs() < JITTER).unwrap_or(stated);
        let mut packets = Vec::new();
        let mut add = |written: &mut Option<Time>, time: Time, bytes: &[u8]| {
            let duration = from_ticks((bytes.len() / size) as u64, rate);
            packets.push(Packet::new(bytes).at(time, duration));
            *written = Some(time + duration);
        };
        let silence = match self.track.codec.as_str() {
            "pcm_u8" => 0x80,
            "pcm_alaw" => 0xd5,
            "pcm_mulaw" => 0xff,
            _ => 0,
        };
        let second = Packet::new(&vec![
            silence;
            if time > self.written.unwrap_or(time) {
                rate as usize * size
            } else {
                0
            }
        ]);
        while let Some(next) = self.written.filter(|_| self.container == Container::Mov)
            && let samples @ 1.. = to_ticks(time.min(end) - next, rate).min(rate.into())
        {
            add(&mut self.written, next, &second.bytes()[..samples as usize * size]);
        }
        let index =
            |edge: Time| (to_ticks(edge - time, rate) as usize).min(packet.bytes().len() / size);
        let (first, last) = (index(self.written.unwrap_or(start)), index(end));
        if first < last {
            let time = (time + from_ticks(first as u64, rate)).max(start);
            add(&mut self.written, time, &packet.bytes()[first * size..last * size]);
        }
        packets
    }
}

impl Carrier for Copier {
    fn needs(&self) -> Range<Time> {
        self.timeline.input(self.timeline.start)..self.timeline.input(self.timeline.end)
    }

    fn push(&mut self, packet: Packet) -> Result<Vec<Packet>> {
        let stated = packet.any_time().map(|time| self.timeline.whole(time));
        let stated = stated.or(self.read).unwrap_or(self.heard.start);
        let exact = self.track.duration_of(packet.bytes().len());
        let is_rounded =
            |exact: &Time| packet.duration == 0 || (exact - packet.duration).abs() < ROUNDING;
        let duration = exact.filter(is_rounded).unwrap_or(packet.duration);
        let (stated, duration) = self.on_grid(stated, &packet).unwrap_or((stated, duration));
        let packets = match self.track.sample_bytes() {
            Some(size) => self.uncompressed(&packet, stated, size),
            // Where chapters meet, one's last packet or the next's first is one too many.
            None if self.read.is_some_and(|end| stated + duration / 2 + ROUNDING < end) => {
                return Ok(Vec::new());
            }
            None => self.compressed(packet, stated, duration).into_iter().collect(),
        };
        self.read = Some(stated + duration);
        packets.iter().try_for_each(|packet| self.watch(packet))?;
        let moved = |mut packet: Packet| {
            packet.time = packet.time.map(|time| time - self.timeline.start);
            packet
        };
        Ok(packets.into_iter().map(moved).collect())
    }
}
