// SPDX-License-Identifier: MPL-2.0

//! Coded pictures to frames, each of which lasts until the next.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use anyhow::Result;
use shutter_containers::time::{NEVER, Time};

use super::cut_short;
use crate::av::codec::Decoder;
use crate::av::packet::Packet;
use crate::av::picture::Picture;
use crate::av::track::Track;
use crate::media::meta::Meta;
use crate::media::{Coded, Frame, ROUNDING, Stage, frame_time, stage, standard_of};
use crate::report;

/// The most bytes of pictures that are held, in the hope of a later key frame to start from.
const MOST_HELD: usize = 64 << 20;
/// More pictures than any decoder holds.
const MOST_AWAITED: usize = 256;

/// Where frames get their times from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Timing {
    /// Each from its own packet.
    Stated,
    /// The container has times in the order of decoding, as AVI does. Frames take them in turn.
    InTurn,
    /// It has none.
    Counted,
}

#[derive(Clone)]
pub struct Decoding {
    pub track: Track,
    pub timing: Timing,
    /// If so, the pictures before the first key frame are passed over.
    pub marks_keys: bool,
    /// Of frames.
    pub rate: gst::Fraction,
    /// The time of a first frame that has none.
    pub start: Time,
    /// Where the video ends at the latest.
    pub end: Time,
}

/// From when on lost and damaged pictures matter, and what is done if the last are lost.
#[derive(Clone, Copy)]
pub struct Checks {
    pub from: Time,
    pub salvages: bool,
}

impl Timing {
    /// The key frames that have to come before a frame. Turns are right from the second on.
    pub fn keys(self) -> usize {
        if self == Self::InTurn { 2 } else { 1 }
    }

    /// Leaves out the pictures that no frame from a time on needs.
    pub fn needed_from<'a>(self, time: Time, mut coded: Stage<'a, Coded>) -> Stage<'a, Coded> {
        let (mut held, mut is_reached) = (VecDeque::<Coded>::new(), self == Self::Counted);
        let (mut last_key, mut bytes) = (0, 0);
        stage(move || {
            while !is_reached && let Some(next) = coded.next().transpose()? {
                let packet = &next.packet;
                if packet.is_key
                    && !packet.is_hidden
                    && packet.any_time().is_some_and(|own| own <= time)
                {
                    held.drain(..if self.keys() > 1 { last_key } else { held.len() });
                    (last_key, bytes) = (held.len(), 0);
                }
                bytes += packet.bytes().len();
                is_reached = packet.decode_time.or(packet.time) > Some(time) || bytes > MOST_HELD;
                held.push_back(next);
            }
            held.pop_front().map(Ok).or_else(|| coded.next()).transpose()
        })
    }
}

/// What is known of a picture that has not come out of the decoder.
struct Awaited {
    time: Option<Time>,
    duration: Time,
    meta: Meta,
}

pub struct Frames<'a> {
    coded: Stage<'a, Coded>,
    decoding: Decoding,
    checks: Option<Checks>,
    pub decoder: Decoder,
    /// The pictures that have been taken, by whose numbers the decoder's are known.
    count: i64,
    has_key: bool,
    has_ended: bool,
    awaited: BTreeMap<i64, Awaited>,
    turns: BTreeSet<Time>,
    skipped: BTreeMap<Time, Meta>,
    /// The frames so far. The last waits to learn its end.
    ready: VecDeque<Frame>,
    shown: i64,
}

impl<'a> Frames<'a> {
    pub fn new(
        coded: Stage<'a, Coded>,
        decoding: &Decoding,
        checks: Option<Checks>,
        threads: i32,
    ) -> Result<Self> {
        Ok(Self {
            coded,
            decoder: Decoder::new(&decoding.track, threads)?,
            decoding: decoding.clone(),
            checks,
            count: 0,
            has_key: !decoding.marks_keys,
            has_ended: false,
            awaited: BTreeMap::new(),
            turns: BTreeSet::new(),
            skipped: BTreeMap::new(),
            ready: VecDeque::new(),
            shown: 0,
        })
    }

    fn period(&self) -> Time {
        frame_time(1, self.decoding.rate)
    }

    /// Whether what happens to a picture of this time is to be reported.
    fn matters(&self, time: Option<Time>) -> bool {
        self.checks.is_some_and(|checks| time.is_none_or(|time| time >= checks.from))
    }

    fn warn_of_loss(&self, time: Option<Time>) {
        if self.matters(time) && self.shown > 0 {
            report::left_out("pictures that cannot be decoded: the ones before them stay longer");
        }
    }

    fn send(&mut self, Coded { packet, meta, is_skipped }: Coded) {
        self.count += 1;
        self.has_key |= packet.is_key;
        let time = match self.decoding.timing {
            Timing::Stated if self.decoding.track.is_reordered() => packet.time,
            Timing::Stated | Timing::InTurn => packet.any_time(),
            Timing::Counted => None,
        };
        if let Some(time) = time.filter(|_| is_skipped) {
            self.skipped.insert(time, meta);
            return;
        }
        // An empty packet would end the stream.
        if !self.has_key || packet.bytes().is_empty() {
            return;
        }
        if !packet.is_hidden {
            self.turns.extend(time.filter(|_| self.decoding.timing == Timing::InTurn));
            self.awaited.insert(self.count, Awaited { time, duration: packet.duration, meta });
        }
        let mut numbered: Packet = packet;
        (numbered.time, numbered.decode_time) = (Some(self.count), None);
        if self.decoder.send(Some(&numbered)).is_err() {
            self.warn_of_loss(time);
        }
    }

    /// Forgets the pictures that will not come out any more, now that this one has.
    fn forget_lost(&mut self, number: i64, time: Option<Time>, is_key: bool) {
        let is_stated = self.decoding.timing == Timing::Stated;
        let is_earlier =
            |own: &Awaited| own.time.zip(time).is_some_and(|(own, now)| own < now - ROUNDING);
        let is_lost = |&earlier: &i64, own: &mut Awaited| {
            earlier + (MOST_AWAITED as i64) < number
                || is_key && earlier < number
                || is_stated && is_earlier(own)
        };
        let lost: Vec<_> = self.awaited.extract_if(.., is_lost).collect();
        for (_, own) in lost {
            self.turns.pop_first();
            // Other codecs have packets that give no picture, and so may a second field.
            let is_picture = standard_of(&self.decoding.track.codec).is_some();
            let is_whole = own.duration + ROUNDING >= self.period();
            if is_picture && is_whole && own.time.is_some() {
                self.warn_of_loss(own.time);
            }
        }
    }

    fn take(&mut self, picture: Picture, number: Option<i64>) {
        let number = number.or(self.awaited.keys().next().copied()).unwrap_or(0);
        let own = self.awaited.remove(&number);
        let stated = own.as_ref().and_then(|own| own.time);
        self.forget_lost(number, stated, picture.is_key());
        let Decoding { timing, start, rate, .. } = self.decoding;
        let stated = match timing {
            Timing::Stated => stated,
            Timing::InTurn => self.turns.pop_first(),
            Timing::Counted => Some(start + frame_time(self.shown, rate)),
        };
        self.restore_skipped(stated.unwrap_or(-NEVER));
        let time = match (stated, self.ready.back().map(|last| last.time)) {
            (Some(time), Some(last)) if time <= last => last + self.period() / 2,
            (Some(time), _) => time,
            (None, last) => last.map_or(start, |last| last + self.period()),
        };
        if picture.is_damaged() && self.matters(Some(time)) {
            report::warn("some pictures are damaged, and are converted as the decoder mends them");
        }
        let (duration, meta) = own.map(|own| (own.duration, own.meta)).unwrap_or_default();
        self.show(Frame { captions: picture.captions(), picture, time, duration, meta });
    }

    /// The frame before stands in for each, so that nothing later sees a difference.
    fn restore_skipped(&mut self, until: Time) {
        while let Some(entry) = self.skipped.first_entry().filter(|entry| *entry.key() < until) {
            let (time, meta) = entry.remove_entry();
            if let Some(picture) = self.ready.back().map(|last| last.picture.clone()) {
                self.show(Frame { picture, time, duration: 0, meta, captions: Vec::new() });
            }
        }
    }

    fn show(&mut self, mut frame: Frame) {
        if let Some(last) = self.ready.back_mut() {
            last.duration = frame.time - last.time;
        }
        // A last frame lasts a period, unless it is left standing or an edit ends first.
        if frame.duration < self.period() + 2 * ROUNDING {
            frame.duration = self.period();
        }
        if self.decoding.end > frame.time + ROUNDING {
            frame.duration = frame.duration.min(self.decoding.end - frame.time);
        }
        self.ready.push_back(frame);
        self.shown += 1;
    }

    fn end(&mut self) -> Result<()> {
        self.restore_skipped(NEVER);
        let decoded = self.ready.back().map(Frame::end);
        let length = self.awaited.values().filter_map(|own| own.time).max();
        match (self.checks, decoded.zip(length)) {
            (Some(checks), Some((decoded, length))) if decoded + 3 * self.period() < length => {
                let [decoded, length] =
                    [decoded, length].map(|end| report::time(end - self.decoding.start));
                cut_short(
                    checks.salvages,
                    &format!("only {decoded} of its {length} of video can be decoded"),
                )
            }
            _ => Ok(()),
        }
    }

    /// Decodes until a frame's end is known.
    pub fn read(&mut self) -> Result<Option<Frame>> {
        let mut failures = 0;
        while self.ready.len() < 2 && failures < MOST_AWAITED {
            match self.decoder.picture() {
                Ok(Some((picture, number))) => self.take(picture, number),
                Err(_) => {
                    failures += usize::from(self.has_ended);
                    self.warn_of_loss(self.ready.back().map(Frame::end));
                }
                Ok(None) if self.has_ended => {
                    self.end()?;
                    self.awaited.clear();
                    break;
                }
                Ok(None) => match self.coded.next().transpose()? {
                    Some(coded) => self.send(coded),
                    None => {
                        self.has_ended = true;
                        let _ = self.decoder.send(None);
                    }
                },
            }
        }
        Ok(self.ready.pop_front())
    }
}
