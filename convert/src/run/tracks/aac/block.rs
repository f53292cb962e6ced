// SPDX-License-Identifier: MPL-2.0

//! One stretch of audio: decoded, mixed, made gapless, stretched and encoded.

use std::ops::Range;

use anyhow::Result;
use shutter_containers::time::{MILLISECOND, NEVER, Time, from_ticks, seconds, to_ticks};

use crate::av::codec::{Decoder, Encoder};
use crate::av::filter::Filters;
use crate::av::packet::Packet;
use crate::av::sound::{Layout, Sound};
use crate::media::ROUNDING;
use crate::plan::findings::{Finding, Findings};
use crate::plan::timeline::Timeline;
use crate::probe::Other;
use crate::report;
use crate::run::tracks::mix;

/// The samples in a packet.
const PACKET: u64 = 1024;
/// Timestamps that are further from the count of samples mean a gap or an overlap.
const JITTER: Time = 30 * MILLISECOND;

/// The times of packets in the whole output. Packet 0 only primes the decoder.
#[derive(Clone, Copy)]
pub struct Grid {
    pub start: Time,
    pub rate: u32,
}

impl Grid {
    pub fn time(&self, number: i64) -> Time {
        let length = |packets: u64| from_ticks(packets.saturating_mul(PACKET), self.rate);
        (self.start + length(number as u64) - length(1)).min(NEVER)
    }

    /// The first packet that does not start before a time.
    pub fn first_from(&self, time: Time) -> i64 {
        let packets = seconds(time - self.start) * f64::from(self.rate) / PACKET as f64;
        (packets - 1e-5).ceil().max(0.0) as i64 + 1
    }
}

/// What all blocks of a track share.
pub struct Setup {
    pub source: Other,
    /// The most that the input is known to have, and the output's.
    pub widest: Layout,
    pub layout: Layout,
    pub grid: Grid,
    pub timeline: Timeline,
    pub findings: Findings,
}

impl Setup {
    pub fn encoder(&self) -> Result<Encoder> {
        let channels = self.layout.channels;
        Encoder::aac(self.layout, channels * if channels > 2 { 96_000 } else { 128_000 })
    }

    /// One `atempo` takes 0.5 to 2 without skipping samples.
    fn stretch(&self) -> Result<Filters> {
        let speed = self.timeline.speed;
        let steps = speed.log2().abs().ceil();
        let tempo =
            format!("atempo={},", speed.powf(1.0 / steps).clamp(0.5, 2.0)).repeat(steps as usize);
        let silence = Sound::new(self.layout, &vec![0.0; self.layout.channels as usize])?;
        Filters::for_sound(
            &silence,
            &format!("{tempo}aformat=sample_fmts=fltp,asetnsamples={PACKET}"),
        )
    }
}

pub struct Block {
    decoder: Decoder,
    /// With the layout and the format of samples that it is for.
    mixer: Option<(Filters, Layout, String)>,
    /// Mixed samples and their time. They wait to learn whether the next cut them short.
    held: Option<(Vec<f32>, Time)>,
    /// The time in the input of the first sample, and the samples since.
    start: Time,
    placed: u64,
    stretch: Filters,
    encoder: Encoder,
    /// The number of the encoder's next packet, and those that are kept.
    next: i64,
    kept: Range<i64>,
    /// Those that are ready, in the whole output's time.
    pub packets: Vec<Packet>,
}

impl Block {
    pub fn new(setup: &Setup, first: i64, kept: Range<i64>) -> Result<Self> {
        Ok(Self {
            decoder: Decoder::new(&setup.source.track, 1)?,
            mixer: None,
            held: None,
            start: setup.timeline.input(setup.grid.time(first + 1)),
            placed: 0,
            stretch: setup.stretch()?,
            encoder: setup.encoder()?,
            next: first,
            kept,
            packets: Vec::new(),
        })
    }

    pub fn is_done(&self) -> bool {
        self.next >= self.kept.end
    }

    pub fn push(&mut self, packet: &Packet, setup: &Setup) -> Result<()> {
        if self.is_done() {
            return Ok(());
        }
        // A decoder that starts within a stream may refuse its first packets.
        if self.decoder.send(Some(packet)).is_err() && packet.time > Some(self.start) {
            report::left_out(format!(
                "what cannot be decoded of {}: it is silent there",
                setup.source.track
            ));
        }
        self.take_decoded(setup)
    }

    /// Goes on with silence up to the packet of this number.
    pub fn finish(&mut self, end: i64, setup: &Setup) -> Result<()> {
        self.kept.end = self.kept.end.min(end);
        let _ = self.decoder.send(None);
        self.take_decoded(setup)?;
        self.end_mixer(setup)?;
        self.place(Vec::new(), NEVER, setup)?;
        self.add_silence(u64::MAX, setup)
    }

    fn take_decoded(&mut self, setup: &Setup) -> Result<()> {
        while let Ok(Some(mut sound)) = self.decoder.sound() {
            if sound.layout.channels > setup.widest.channels
                || sound.layout.rate > setup.widest.rate
            {
                setup
                    .findings
                    .raise(Finding::OtherLayout(setup.source.track.index, sound.layout))?;
            }
            sound.layout = mix::with_places(sound.layout);
            sound.time = sound.time.map(|time| unrounded(time, &sound, setup.source.origin));
            let (layout, format) = (sound.layout, sound.sample_format());
            if self
                .mixer
                .as_ref()
                .is_none_or(|(_, own, own_format)| (own, own_format) != (&layout, &format))
            {
                self.end_mixer(setup)?;
                self.mixer = Some((
                    Filters::for_sound(&sound, &mix::filters(layout, setup.layout))?,
                    layout,
                    format,
                ));
            }
            self.mixer.as_mut().map_or(Ok(()), |(mixer, ..)| mixer.send_sound(sound))?;
            self.take_mixed(setup)?;
        }
        Ok(())
    }

    fn end_mixer(&mut self, setup: &Setup) -> Result<()> {
        self.mixer.as_mut().map_or(Ok(()), |(mixer, ..)| mixer.end())?;
        self.take_mixed(setup)?;
        self.mixer = None;
        Ok(())
    }

    fn take_mixed(&mut self, setup: &Setup) -> Result<()> {
        while let Some(sound) = self.mixer.as_mut().map_or(Ok(None), |(mixer, ..)| mixer.sound())? {
            self.place(sound.samples().into(), sound.time.unwrap_or(self.start), setup)?;
        }
        Ok(())
    }

    /// Holds these samples, and puts the ones before at their time: after silence, or less their start.
    fn place(&mut self, samples: Vec<f32>, next: Time, setup: &Setup) -> Result<()> {
        let Some((samples, time)) = self.held.replace((samples, next)) else { return Ok(()) };
        let Layout { channels, rate, .. } = setup.layout;
        let is_edited = setup.source.label.has_several_edits();
        let tolerance = if is_edited { ROUNDING } else { JITTER };
        let count = (samples.len() / channels as usize) as u64;
        // An edit ends within a packet.
        let is_cut = time + from_ticks(count, rate) > next + tolerance;
        let end =
            to_ticks(if is_cut { next } else { setup.source.heard.end } - time, rate).min(count);
        let late = time - self.start - from_ticks(self.placed, rate);
        let late = if late.abs() > tolerance || self.placed == 0 { late } else { 0 };
        self.add_silence(to_ticks(late, rate), setup)?;
        let range =
            [to_ticks(-late, rate).min(end), end].map(|index| index as usize * channels as usize);
        self.add(&samples[range[0]..range[1]], setup)
    }

    fn add_silence(&mut self, mut count: u64, setup: &Setup) -> Result<()> {
        while count > 0 && !self.is_done() {
            let some = count.min(PACKET);
            self.add(&vec![0.0; some as usize * setup.layout.channels as usize], setup)?;
            count -= some;
        }
        Ok(())
    }

    fn add(&mut self, samples: &[f32], setup: &Setup) -> Result<()> {
        if samples.is_empty() || self.is_done() {
            return Ok(());
        }
        // The encoder refuses what is no number.
        let finite: Vec<f32> =
            samples.iter().map(|&own| if own.is_finite() { own } else { 0.0 }).collect();
        let sound = Sound::new(setup.layout, &finite)?;
        self.placed += sound.count();
        self.stretch.send_sound(sound)?;
        while let Some(sound) = self.stretch.sound()? {
            for packet in self.encoder.sound(&sound)? {
                let (start, end) = (setup.grid.time(self.next), setup.grid.time(self.next + 1));
                self.packets
                    .extend(self.kept.contains(&self.next).then(|| packet.at(start, end - start)));
                self.next += 1;
            }
        }
        Ok(())
    }
}

/// Blocks must agree to the sample. Where frames are all as long, a time is a whole number of them.
fn unrounded(time: Time, sound: &Sound, origin: Time) -> Time {
    let length = sound.count() as f64 / f64::from(sound.layout.rate);
    let frames = (seconds(time - origin) / length).round().max(0.0) as u64;
    let exact = origin + from_ticks(frames.saturating_mul(sound.count()), sound.layout.rate);
    // A time that is exact may still lie near that by chance.
    let is_rounded = time % MILLISECOND == 0 && (exact - time).abs() < ROUNDING;
    if is_rounded { exact } else { time }
}
