// SPDX-License-Identifier: MPL-2.0

//! Subtitles, caption tracks and data: packets that each hold for a while.

use std::ops::Range;

use anyhow::Result;
use shutter_containers::text;
use shutter_containers::time::{NEVER, SECOND, Time};

use super::Carrier;
use crate::av::codec::{Decoder, Encoder};
use crate::av::muxer::Stream;
use crate::av::packet::Packet;
use crate::av::track::Track;
use crate::plan::Plan;
use crate::plan::timeline::Timeline;
use crate::plan::tracks::{Carried, Method};
use crate::report;

/// A cue that started so long before a part is still looked for.
const LONGEST_CUE: Time = 10 * SECOND;

pub struct Cues {
    track: Track,
    timeline: Timeline,
    way: Way,
}

enum Way {
    Copy,
    /// A sample that the part starts in is kept whole.
    Data,
    SubRip(Decoder, Encoder),
    Plain(Decoder, PlainText),
}

impl Cues {
    pub fn start(carried: &Carried, plan: &Plan) -> Result<(Stream, Self)> {
        let track = &carried.source.track;
        let (stream, way) = match carried.method {
            Method::CopyData => (Stream::opaque(track), Way::Data),
            Method::ConvertCues => {
                let (decoder, is_plain) = (Decoder::new(track, 1)?, plan.container.has_boxes());
                let encoder =
                    Encoder::subtitles(if is_plain { "mov_text" } else { "subrip" }, &decoder)?;
                let stream = Stream::of(&encoder);
                (
                    stream,
                    if is_plain {
                        Way::Plain(decoder, PlainText::default())
                    } else {
                        Way::SubRip(decoder, encoder)
                    },
                )
            }
            _ => (Stream::copy_of(track), Way::Copy),
        };
        Ok((stream, Self { track: track.clone(), timeline: plan.timeline, way }))
    }
}

impl Carrier for Cues {
    fn needs(&self) -> Range<Time> {
        let lead = if matches!(self.way, Way::Data) { SECOND } else { LONGEST_CUE };
        self.timeline.input(self.timeline.start) - lead..self.timeline.input(self.timeline.end)
    }

    fn push(&mut self, mut packet: Packet) -> Result<Vec<Packet>> {
        let Some(time) = packet.any_time().filter(|_| !packet.bytes().is_empty()) else {
            return Ok(Vec::new());
        };
        let timeline = self.timeline;
        let [start, end] = [time, time + packet.duration]
            .map(|own| timeline.whole(own).min(timeline.end) - timeline.start);
        if start >= timeline.end - timeline.start || start < 0 && end <= 0 {
            return Ok(Vec::new());
        }
        let (shown, duration) = (start.max(0), end - start.max(0));
        if self.track.codec == "webvtt" {
            let escaped = text::escaped_webvtt(&String::from_utf8_lossy(packet.bytes()));
            packet = packet.with_bytes(escaped.as_bytes());
        }
        let unreadable = |_| {
            report::left_out(format!("cues of {} that cannot be read", self.track));
            Vec::new()
        };
        Ok(match &mut self.way {
            Way::Copy => vec![packet.at(shown, duration)],
            Way::Data => {
                if self.track.codec == "eia_608" {
                    packet = Packet::new(&caption_sample(packet.bytes()));
                }
                vec![packet.at(start, end - start)]
            }
            Way::SubRip(decoder, encoder) => {
                let events = decoder.events(&packet).unwrap_or_else(unreadable);
                let cues =
                    events.iter().map(|event| encoder.cue(event)).collect::<Result<Vec<_>>>()?;
                let cues = cues.iter().filter(|cue| !cue.is_empty());
                cues.map(|cue| Packet::new(cue).at(shown, duration)).collect()
            }
            Way::Plain(decoder, plain) => {
                let samples = plain.until(shown);
                for event in decoder.events(&packet).unwrap_or_else(unreadable) {
                    let styled = text::of_event(&event);
                    if text::unstyled(&styled) != styled || self.track.codec == "ass" {
                        report::left_out(format!(
                            "the styles of {}, which only .mkv holds",
                            self.track
                        ));
                    }
                    plain.shown.push((text::unstyled(&styled), end));
                }
                samples
            }
        })
    }

    fn finish(&mut self) -> Result<Vec<Packet>> {
        Ok(if let Way::Plain(_, plain) = &mut self.way { plain.until(NEVER) } else { Vec::new() })
    }
}

/// MP4 shows one sample at a time, so cues that overlap share samples.
#[derive(Default)]
struct PlainText {
    /// The cues that are shown from `since`, with their ends.
    shown: Vec<(String, Time)>,
    since: Time,
}

impl PlainText {
    /// The samples up to a time at which a cue may start.
    fn until(&mut self, time: Time) -> Vec<Packet> {
        let mut samples = Vec::new();
        while self.since < time {
            self.shown.retain(|(text, end)| *end > self.since && !text.is_empty());
            let end = self.shown.iter().map(|(_, end)| *end).fold(time, Time::min);
            let lines =
                self.shown.iter().map(|(text, _)| text.as_str()).collect::<Vec<_>>().join("\n");
            let text = &lines[..lines.floor_char_boundary(u16::MAX.into())];
            let sample = [&(text.len() as u16).to_be_bytes(), text.as_bytes()].concat();
            samples.extend(
                (!text.is_empty()).then(|| Packet::new(&sample).at(self.since, end - self.since)),
            );
            self.since = end;
        }
        samples
    }
}

/// FFmpeg gives QuickTime's captions as `cc_data`. The file has a box of pairs for each field.
fn caption_sample(triples: &[u8]) -> Vec<u8> {
    let of_field = |(field, name): (u8, &[u8; 4])| {
        let own = triples.as_chunks::<3>().0.iter().filter(|triple| triple[0] & 3 == field);
        let pairs: Vec<u8> = own.flat_map(|triple| [triple[1], triple[2]]).collect();
        let head = [(pairs.len() as u32 + 8).to_be_bytes(), *name].concat();
        if pairs.is_empty() { pairs } else { [head, pairs].concat() }
    };
    [(0, b"cdat"), (1, b"cdt2")].into_iter().flat_map(of_field).collect()
}
