// SPDX-License-Identifier: MPL-2.0

//! Keeps the pictures that no output needs from the decoder, as `shutterparse skip-unneeded` does
//! within one pipeline. The frame before stands in for each, so that nothing else sees a difference.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::Result;
use shutter_bitstream::extract::Remains;
use shutter_bitstream::{Picture, Reach, Scanner, Standard, Syntax};
use shutter_containers::header::Edit;
use shutter_containers::time::Time;

use super::decode::ROUNDING;
use super::needed::Windows;
use super::tally::Tally;
use crate::exposure;
use crate::media::packet::{Packet, Packets, media_type};

/// The packets that are read before one is decided on. Between this and twice as many wait.
const LOOK_AHEAD: usize = 64;

#[derive(Clone)]
pub struct Skipping {
    pub windows: Windows,
    pub tally: Tally,
}

/// The pictures that were skipped, by their times, until the decoder has got that far.
#[derive(Clone, Default)]
pub struct Skipped(Arc<Mutex<BTreeMap<Time, Packet>>>);

impl Skipped {
    fn lock(&self) -> MutexGuard<'_, BTreeMap<Time, Packet>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Decoded frames, with stand-ins for these among them.
    pub fn restore(self, decoded: Packets) -> Packets {
        let (mut decoded, mut last) = (decoded.peekable(), None::<Packet>);
        Box::new(std::iter::from_fn(move || {
            let next = decoded.peek().map(|frame| frame.as_ref().ok().and_then(|frame| frame.time));
            let is_due = |time: &Time| next.is_none_or(|next| next > Some(time + ROUNDING / 8));
            let mut skipped = self.lock();
            if let Some(frame) = &last
                && let Some(entry) = skipped.first_entry().filter(|entry| is_due(entry.key()))
            {
                return Some(Ok(stand_in(frame, entry.remove())));
            }
            drop(skipped);
            let frame = decoded.next()?;
            last = frame.as_ref().ok().cloned();
            Some(frame)
        }))
    }
}

/// A frame's pixels, with the times and metas of a picture.
fn stand_in(frame: &Packet, picture: Packet) -> Packet {
    let mut buffer = frame.buffer.copy();
    let own = buffer.make_mut();
    super::encode::take_captions(own);
    exposure::remove_meta(own);
    // What cannot be copied would not have passed the decoder either.
    let _ = picture.buffer.copy_into(own, gst::BufferCopyFlags::META, ..);
    Packet { buffer, caps: frame.caps.clone(), ..picture }
}

struct Waiting {
    packet: Result<Packet>,
    picture: Option<Picture>,
    /// Its number, if it may go as far as it alone tells.
    number: Option<i128>,
    is_skipped: Option<bool>,
}

/// Coded packets, less those that are skipped.
pub struct Needed {
    coded: std::iter::Fuse<Packets>,
    skipping: Skipping,
    edit: Edit,
    skipped: Skipped,
    /// With the caps that it is for.
    scanner: Option<(Scanner, gst::Caps)>,
    /// Whether all pictures so far were on the cadence, and left the plan to the options.
    is_steady: bool,
    /// The numbers of the first picture, and of the last that all before have come for.
    unbroken: Option<(i128, i128)>,
    beyond: BTreeSet<i128>,
    queue: VecDeque<Waiting>,
}

impl Needed {
    pub fn new(coded: Packets, skipping: Skipping, edit: Edit, skipped: Skipped) -> Self {
        Self {
            coded: coded.fuse(),
            skipping,
            edit,
            skipped,
            scanner: None,
            is_steady: true,
            unbroken: None,
            beyond: BTreeSet::new(),
            queue: VecDeque::new(),
        }
    }

    /// The picture in a packet, and its number if it holds nothing for others.
    fn read(&mut self, packet: &Packet) -> Option<(Picture, Option<i128>)> {
        if self.scanner.is_none() {
            self.scanner = Some((scanner_for(packet)?, packet.caps.clone()));
        }
        let (scanner, _) = self.scanner.as_mut().filter(|(_, caps)| *caps == packet.caps)?;
        let data = packet.buffer.map_readable().ok()?;
        let picture = scanner.scan(&data, &data).filter(|picture| !picture.field)?;
        let Remains { earlier, later, captions } = Remains::of(scanner, &data, u8::MAX);
        let has_metas = packet.buffer.meta::<gst_video::VideoCaptionMeta>().is_some();
        let is_alone = earlier.is_empty() && later.is_empty() && (captions.is_empty() || has_metas);
        let number = self.skipping.windows.number(self.edit.shown(packet.time?))?;
        let (_, last) = self.unbroken.get_or_insert((number, number));
        let is_new = number <= *last || self.beyond.insert(number);
        while self.beyond.remove(&(*last + 1)) {
            *last += 1;
        }
        let is_plain =
            is_new && self.beyond.len() < LOOK_AHEAD && !exposure::steers(&packet.buffer);
        is_plain.then_some((picture, Some(number).filter(|_| is_alone && !picture.hidden)))
    }

    fn fill(&mut self) {
        while self.is_steady
            && self.queue.len() < 2 * LOOK_AHEAD
            && let Some(packet) = self.coded.next()
        {
            let read = packet.as_ref().ok().and_then(|packet| self.read(packet));
            self.is_steady = read.is_some();
            let (picture, number) = read.unzip();
            self.queue.push_back(Waiting {
                packet,
                picture,
                number: number.flatten(),
                is_skipped: None,
            });
        }
    }

    /// Decides on all but the newest, from the last to the first, since a picture can go only with
    /// all that may refer to it.
    fn decide(&mut self) {
        let (first, last) = self.unbroken.unwrap_or_default();
        let is_whole = self.queue.len() < 2 * LOOK_AHEAD;
        let due = if is_whole { self.queue.len() } else { LOOK_AHEAD };
        for at in (0..self.queue.len()).rev() {
            let Waiting { picture, number, is_skipped: None, .. } = self.queue[at] else {
                continue;
            };
            // A frame lasts until the next, so that has to be known.
            let number = number.filter(|&own| self.is_steady && first < own && own < last);
            let is_unneeded = number.is_some_and(|number| !self.skipping.windows.need(number));
            let reach = picture.filter(|_| is_unneeded).and_then(|own| Reach::of(&own, u8::MAX));
            let later = self.queue.range(at + 1..);
            let later = later.filter_map(|later| Some((later.picture?, later.is_skipped)));
            let is_skipped = reach.and_then(|reach| reach.allows_dropping(later)) == Some(true);
            self.queue[at].is_skipped = Some(is_skipped).filter(|_| is_skipped || at < due);
        }
    }
}

fn scanner_for(packet: &Packet) -> Option<Scanner> {
    let standard = match media_type(&packet.caps) {
        "video/x-h264" => Standard::H264,
        "video/x-h265" => Standard::H265,
        "video/x-h266" => Standard::H266,
        _ => return None,
    };
    let mut scanner = Scanner::new(standard, Syntax::Published);
    let record = packet.field::<gst::Buffer>("codec_data");
    let record = record.as_ref().and_then(|record| record.map_readable().ok());
    scanner.configure(record.as_deref());
    Some(scanner)
}

impl Iterator for Needed {
    type Item = Result<Packet>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if self.queue.front().is_none_or(|first| first.is_skipped.is_none()) {
                self.fill();
                self.decide();
            }
            match self.queue.pop_front() {
                Some(Waiting { packet: Ok(packet), is_skipped: Some(true), .. }) => {
                    self.skipping.tally.count_skipped();
                    self.skipped.lock().extend(packet.time.map(|time| (time, packet)));
                }
                Some(waiting) => return Some(waiting.packet),
                None => return self.coded.next(),
            }
        }
    }
}
