// SPDX-License-Identifier: MPL-2.0

//! Keeps the pictures that no output needs from the decoder, as `shutterparse skip-unneeded` does
//! within a pipeline, whose decoder passes the combiner's wishes upstream.

use std::cell::RefCell;
use std::collections::{BTreeSet, VecDeque};

use anyhow::Result;
use shutter_bitstream::extract::Remains;
use shutter_bitstream::{Picture, Reach, Scanner, Syntax};

use super::needed::Windows;
use super::tally::Tally;
use crate::input::decode::Timing;
use crate::media::{Coded, Stage, buffer, standard_of};
use crate::plan::Plan;
use crate::probe::Clip;

/// The packets that are read before one is decided on. Between this and twice as many wait.
const LOOK_AHEAD: usize = 64;

/// Marks them as skipped.
pub fn unneeded<'a>(
    coded: Stage<'a, Coded>,
    clip: &Clip,
    plan: &Plan,
    tally: &'a RefCell<Tally>,
) -> Stage<'a, Coded> {
    let (video, track) = (&clip.video, clip.video.track());
    let stated = video.statement.seconds.filter(|_| plan.exposure.given.is_none());
    let shortest = match plan.exposure.measured {
        Some(_) => 0.0,
        None => stated.into_iter().fold(plan.exposure.shortest(), f64::min),
    };
    let is_edited = video.label.has_several_edits();
    let is_plain = video.decoding.timing == Timing::Stated && !video.is_interlaced && !is_edited;
    let known = standard_of(&track.codec).zip(Windows::of(clip, plan, shortest));
    let Some((standard, windows)) = known.filter(|_| is_plain) else { return coded };
    let mut scanner = Scanner::new(standard, Syntax::Published);
    scanner.configure(buffer::record(track.codec_data()));
    Box::new(Needed {
        coded,
        windows,
        shortest: if plan.exposure.given.is_some() { 0.0 } else { shortest },
        tally,
        scanner,
        is_steady: true,
        unbroken: None,
        beyond: BTreeSet::new(),
        queue: VecDeque::new(),
    })
}

struct Waiting {
    coded: Result<Coded>,
    picture: Option<Picture>,
    /// Its number, if it may go as far as it alone tells.
    number: Option<i128>,
    is_skipped: Option<bool>,
}

struct Needed<'a> {
    coded: Stage<'a, Coded>,
    windows: Windows,
    /// The shortest exposure of the stream's that the windows allow for.
    shortest: f64,
    tally: &'a RefCell<Tally>,
    scanner: Scanner,
    /// Whether all pictures so far were on the cadence, and left the plan to the options.
    is_steady: bool,
    /// The numbers of the first picture, and of the last that all before have come for.
    unbroken: Option<(i128, i128)>,
    beyond: BTreeSet<i128>,
    queue: VecDeque<Waiting>,
}

impl Needed<'_> {
    /// The picture in a packet, and its number if it holds nothing for others.
    fn read(&mut self, Coded { packet, meta, .. }: &Coded) -> Option<(Picture, Option<i128>)> {
        if let Some(codec_data) = packet.new_codec_data() {
            self.scanner.configure(buffer::record(codec_data));
        }
        let data = packet.bytes();
        let picture = self.scanner.scan(data, data).filter(|picture| !picture.field)?;
        let Remains { earlier, later, captions } = Remains::of(&self.scanner, data, u8::MAX);
        let is_alone =
            earlier.is_empty() && later.is_empty() && captions.is_empty() && !packet.is_hidden;
        let number = self.windows.number(packet.time?)?;
        let (_, last) = self.unbroken.get_or_insert((number, number));
        let is_new = number <= *last || self.beyond.insert(number);
        while self.beyond.remove(&(*last + 1)) {
            *last += 1;
        }
        let is_planned = !meta.steers() && meta.exposure().is_none_or(|own| own >= self.shortest);
        let is_plain = is_new && self.beyond.len() < LOOK_AHEAD && is_planned;
        is_plain.then_some((picture, Some(number).filter(|_| is_alone && !picture.hidden)))
    }

    fn fill(&mut self) {
        while self.is_steady
            && self.queue.len() < 2 * LOOK_AHEAD
            && let Some(coded) = self.coded.next()
        {
            let read = coded.as_ref().ok().and_then(|coded| self.read(coded));
            self.is_steady = read.is_some();
            let (picture, number) = read.unzip();
            self.queue.push_back(Waiting {
                coded,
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
            let is_unneeded = number.is_some_and(|number| !self.windows.need(number));
            let reach = picture.filter(|_| is_unneeded).and_then(|own| Reach::of(&own, u8::MAX));
            let later = self.queue.range(at + 1..);
            let later = later.filter_map(|later| Some((later.picture?, later.is_skipped)));
            let is_skipped = reach.and_then(|reach| reach.allows_dropping(later)) == Some(true);
            self.queue[at].is_skipped = Some(is_skipped).filter(|_| is_skipped || at < due);
        }
    }
}

impl Iterator for Needed<'_> {
    type Item = Result<Coded>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.queue.front().is_none_or(|first| first.is_skipped.is_none()) {
            self.fill();
            self.decide();
        }
        let Some(Waiting { coded, is_skipped, .. }) = self.queue.pop_front() else {
            return self.coded.next();
        };
        let is_skipped = is_skipped == Some(true);
        self.tally.borrow_mut().skipped += u64::from(is_skipped);
        Some(coded.map(|coded| Coded { is_skipped, ..coded }))
    }
}
