// SPDX-License-Identifier: MPL-2.0

//! Carries closed captions over from every input frame, at the pace that the output rate allows.
//!
//! Caption bytes are queued as they are and never decoded, so what we do not understand survives.

use std::collections::VecDeque;

use gst_video::{VideoCaptionMeta, VideoCaptionType as Kind};
use shutter_bitstream::cdp::{self, Triple};
use shutter_planning::{MAX_WINDOW_FRAMES, Time};

/// Per second: byte pairs in each CEA-608 field, and triples of all kinds in CEA-708.
const FIELD_RATE: f64 = 30.0;
const TRIPLE_RATE: f64 = 600.0;
/// The most triples that the five bits of `cc_count` can count.
const MAX_COUNT: usize = 31;
/// The most that wait in a queue. Only input that is itself over the legal rate gets there.
const MAX_WAITING: usize = 4096;
const PADDING: Triple = [0xfa, 0, 0];
const DTVCC: usize = 2;

/// The captions that came in one kind of meta.
#[derive(Debug)]
struct Track {
    kind: Kind,
    /// Field 1, field 2, and DTVCC packets.
    queues: [VecDeque<Triple>; 3],
    /// The pairs that each field may send, and which field is next. Up to one can be saved, so a
    /// legal source never has to wait for the rounding of the output's share.
    credits: [f64; 2],
    turn: usize,
    /// Of the last DTVCC packet, the triples that are queued and those that have yet to come. It is
    /// kept back until it is whole, since padding would end it.
    unfinished: usize,
    missing: usize,
    cdp: cdp::Wrapper,
}

impl Track {
    /// Queues a meta's data, and tells whether there was room.
    fn take(&mut self, data: &[u8]) -> bool {
        let data = if self.kind == Kind::Cea708Cdp { self.cdp.unwrap(data) } else { data };
        let size = if self.kind == Kind::Cea608Raw { 2 } else { 3 };
        let mut room = true;
        for bytes in data.chunks_exact(size) {
            let triple = [bytes[0], bytes[size - 2], bytes[size - 1]];
            let queue = match self.kind {
                Kind::Cea608Raw => 0,
                Kind::Cea608S3341a => usize::from(triple[0] & 0x80 == 0),
                _ if triple[0] & 4 == 0 => continue,
                _ => DTVCC.min((triple[0] & 3).into()),
            };
            if queue != DTVCC && (triple[1] | triple[2]) & 0x7f == 0 {
                continue;
            }
            if self.queues[queue].len() == MAX_WAITING {
                room = false;
                self.queues[queue].pop_front();
            }
            self.queues[queue].push_back(triple);
            if queue == DTVCC {
                self.follow_packet(triple);
            }
        }
        room
    }

    fn follow_packet(&mut self, [marker, header, _]: Triple) {
        const START: u8 = 3;
        if marker & 3 == START {
            // The size is in pairs of bytes, and 0 is the most.
            let size = usize::from(header & 0x3f);
            self.unfinished = 0;
            self.missing = if size == 0 { 64 } else { size };
        }
        self.missing = self.missing.saturating_sub(1);
        self.unfinished = if self.missing == 0 { 0 } else { self.unfinished + 1 };
    }

    fn next_dtvcc(&mut self) -> Triple {
        let is_whole = self.queues[DTVCC].len() > self.unfinished;
        self.queues[DTVCC].pop_front_if(|_| is_whole).unwrap_or(PADDING)
    }

    fn is_empty(&self) -> bool {
        self.queues.iter().all(VecDeque::is_empty)
    }

    fn attach(&mut self, buffer: &mut gst::BufferRef, period: Time) {
        // 29.97 fps carries as much in a frame as 30 fps does.
        let fps = Time::SECOND.ratio(period.min(Time::SECOND * 10));
        let fps = if (fps / fps.round() - 1.0).abs() < 0.002 { fps.round() } else { fps };
        let earned = FIELD_RATE / fps;
        self.credits = self.credits.map(|credit| (credit + earned).min(earned + 1.0));
        let mut triples = Vec::new();
        let mut sent = [0.0; 2];
        while (triples.len() as f64) < 2.0 * earned {
            let may_send = |&field: &usize| {
                !self.queues[field].is_empty()
                    && self.credits[field] > 0.999
                    && sent[field] < earned
            };
            let Some(field) = [self.turn, 1 - self.turn].into_iter().find(may_send) else { break };
            triples.extend(self.queues[field].pop_front());
            self.credits[field] -= 1.0;
            sent[field] += 1.0;
            self.turn = 1 - field;
        }
        if matches!(self.kind, Kind::Cea708Raw | Kind::Cea708Cdp) {
            let count = ((TRIPLE_RATE / fps + 1e-9) as usize).max(1 + triples.len());
            triples.resize_with(count, || self.next_dtvcc());
        }
        let is_period = |num, den| Time::from_seconds(num, den).distance(period) <= Time::ROUNDING;
        for triples in triples.chunks(MAX_COUNT) {
            let (kind, data) = match self.kind {
                Kind::Cea608Raw => {
                    (self.kind, triples.iter().flat_map(|triple| [triple[1], triple[2]]).collect())
                }
                Kind::Cea708Cdp => match self.cdp.wrap(triples, is_period) {
                    Some(packet) => (self.kind, packet),
                    None => (Kind::Cea708Raw, triples.concat()),
                },
                _ => (self.kind, triples.concat()),
            };
            VideoCaptionMeta::add(buffer, kind, &data);
        }
    }
}

#[derive(Debug, Default)]
pub struct Captions {
    /// The metas of frames whose output has not come yet, with the frame's time.
    arrived: VecDeque<(Time, Kind, Vec<u8>)>,
    tracks: Vec<Track>,
    /// Set when captions had to be dropped.
    pub overflowed: bool,
}

impl Captions {
    pub fn are_in(buffer: &gst::BufferRef) -> bool {
        buffer.meta::<VideoCaptionMeta>().is_some()
    }

    pub fn take(&mut self, buffer: &gst::BufferRef, time: Time) {
        for meta in buffer.iter_meta::<VideoCaptionMeta>() {
            self.arrived.push_back((time, meta.caption_type(), meta.data().to_vec()));
        }
        while self.arrived.len() > MAX_WINDOW_FRAMES as usize {
            self.queue(1);
        }
    }

    /// Makes all that has arrived due, for when times start over.
    pub fn queue_all(&mut self) {
        self.queue(self.arrived.len());
        self.tracks.iter_mut().for_each(|track| track.unfinished = 0);
    }

    fn queue(&mut self, count: usize) {
        for (_, kind, data) in self.arrived.drain(..count) {
            let known = self.tracks.iter().position(|track| track.kind == kind);
            let at = known.unwrap_or_else(|| {
                self.tracks.push(Track {
                    kind,
                    queues: Default::default(),
                    credits: [1.0; 2],
                    turn: 0,
                    unfinished: 0,
                    missing: 0,
                    cdp: cdp::Wrapper::default(),
                });
                self.tracks.len() - 1
            });
            self.overflowed |= !self.tracks[at].take(&data);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.arrived.is_empty() && self.tracks.iter().all(Track::is_empty)
    }

    /// Gives an output what is due by `end`. With the rate unchanged, metas stay as they are.
    pub fn attach(
        &mut self,
        buffer: &mut gst::BufferRef,
        end: Time,
        period: Time,
        same_rate: bool,
    ) {
        let due = self.arrived.iter().take_while(|(time, ..)| *time + Time::ROUNDING < end).count();
        if same_rate && self.tracks.iter().all(Track::is_empty) {
            for (_, kind, data) in self.arrived.drain(..due) {
                VideoCaptionMeta::add(buffer, kind, &data);
            }
            return;
        }
        self.queue(due);
        self.tracks.iter_mut().for_each(|track| track.attach(buffer, period));
    }

    /// Gives an output all that is queued, in as many metas as that takes.
    pub fn attach_rest(&mut self, buffer: &mut gst::BufferRef, period: Time) {
        for track in &mut self.tracks {
            track.unfinished = 0;
            while !track.is_empty() {
                track.attach(buffer, period.max(Time::SECOND / 60));
            }
        }
    }
}
