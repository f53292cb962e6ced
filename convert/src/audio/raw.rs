// SPDX-License-Identifier: MPL-2.0

//! Uncompressed sound, which can be cut at any sample.

use std::ops::Range;

use anyhow::Result;
use gst_audio::AudioInfo;
use shutter_containers::time::{MILLISECOND, Time, from_ticks, to_ticks};

use crate::media::packet::{Packet, Packets};

/// Timestamps that are further from the count of samples mean a gap or an overlap.
const JITTER: Time = 30 * MILLISECOND;

fn count(packet: &Packet, format: &AudioInfo) -> u64 {
    (packet.buffer.size() / format.bpf() as usize) as u64
}

fn slice(packet: &Packet, format: &AudioInfo, samples: Range<u64>) -> Result<Packet> {
    let byte = |sample: u64| sample as usize * format.bpf() as usize;
    let bytes = byte(samples.start)..byte(samples.end);
    let buffer = packet.buffer.copy_region(gst::BufferCopyFlags::MEMORY, bytes)?;
    Ok(Packet::new(buffer, packet.caps.clone()))
}

/// The samples that lie between two times.
pub fn between(packets: Packets, times: Range<Time>) -> Packets {
    let cut = move |packet: Packet| {
        let format = AudioInfo::from_caps(&packet.caps)?;
        let Some(time) = packet.time else { return Ok(Some(packet)) };
        let index = |edge: Time| to_ticks(edge - time, format.rate()).min(count(&packet, &format));
        let (first, end) = (index(times.start), index(times.end));
        if first >= end {
            return Ok(None);
        }
        let length = |samples| from_ticks(samples, format.rate());
        let start = (time + length(first)).max(times.start);
        Ok(Some(slice(&packet, &format, first..end)?.at(start, length(end - first))))
    };
    Box::new(packets.filter_map(move |packet| packet.and_then(&cut).transpose()))
}

/// With silence for any samples that are missing between two times.
pub fn gapless(packets: Packets, times: Range<Time>) -> Result<Packets> {
    let mut packets = packets.peekable();
    let Some(Ok(first)) = packets.peek() else { return Ok(Box::new(packets)) };
    let (caps, start) = (first.caps.clone(), first.time.unwrap_or(times.start));
    let all = Unbroken::new(Box::new(packets), &AudioInfo::from_caps(&caps)?, start..times.end);
    Ok(Box::new(all.map(move |packet| {
        let packet = Packet { caps: caps.clone(), ..packet? };
        let (time, duration) = (packet.time.unwrap_or(0), packet.duration.unwrap_or(0));
        Ok(packet.at(start + time, duration))
    })))
}

/// Exactly the samples of a stretch of time, with silence for any that are missing, and timed
/// from 0. A packet without a time follows the one before.
pub struct Unbroken {
    packets: Packets,
    format: AudioInfo,
    start: Time,
    length: u64,
    done: u64,
    /// A packet that waits for silence to reach it.
    held: Option<Packet>,
}

impl Unbroken {
    pub fn new(packets: Packets, format: &AudioInfo, times: Range<Time>) -> Self {
        let length = to_ticks(times.end - times.start, format.rate());
        let packets = Box::new(packets.fuse());
        Self { packets, format: format.clone(), start: times.start, length, done: 0, held: None }
    }

    /// At most a second of it, so that a long gap takes no memory.
    fn silence(&self, samples: u64) -> Result<Packet> {
        let samples = samples.min(self.format.rate().into()).min(self.length - self.done);
        let mut bytes = vec![0; samples as usize * self.format.bpf() as usize];
        self.format.format_info().fill_silence(&mut bytes);
        Ok(Packet::new(gst::Buffer::from_mut_slice(bytes), self.format.to_caps()?))
    }

    fn next_samples(&mut self) -> Result<Packet> {
        let rate = self.format.rate();
        loop {
            let is_awaited = self.held.is_some();
            let Some(packet) = self.held.take().map(Ok).or_else(|| self.packets.next()) else {
                return self.silence(u64::MAX);
            };
            let packet = packet?;
            let now = self.start + from_ticks(self.done, rate);
            let tolerance = if is_awaited || self.done == 0 { 0 } else { JITTER };
            let late = packet.time.map(|time| time - now).filter(|late| late.abs() > tolerance);
            let (gap, overlap) =
                late.map_or((0, 0), |late| (to_ticks(late, rate), to_ticks(-late, rate)));
            if gap > 0 {
                self.held = Some(packet);
                return self.silence(gap);
            }
            let end = count(&packet, &self.format).min(overlap + self.length - self.done);
            if overlap < end {
                return slice(&packet, &self.format, overlap..end);
            }
        }
    }
}

impl Iterator for Unbroken {
    type Item = Result<Packet>;

    fn next(&mut self) -> Option<Self::Item> {
        (self.done < self.length).then(|| {
            let packet = self.next_samples()?;
            let start = from_ticks(self.done, self.format.rate());
            self.done += count(&packet, &self.format);
            Ok(packet.at(start, from_ticks(self.done, self.format.rate()) - start))
        })
    }
}
