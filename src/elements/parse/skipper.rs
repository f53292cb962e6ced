// SPDX-License-Identifier: MPL-2.0

//! Decides which pictures are not decoded: those that no combiner needs, and from which no picture
//! that is decoded may be predicted. Either can be known only some pictures later, so they wait here.

use std::collections::VecDeque;
use std::sync::{Arc, OnceLock};

use gst_video::{VideoCaptionMeta, VideoTimeCodeMeta};
use shutter_bitstream::{Picture, Reach};

use super::unit::Unit;
use crate::bridge::skipping::{Announced, Link};

/// The most pictures that wait, if the stream is live and if it is not.
const MAX_WAITING: (usize, usize) = (16, 128);
/// Nor do they for longer, or a demuxer would fill the queue of its audio and stop.
const LONGEST_WAIT: gst::ClockTime = gst::ClockTime::from_mseconds(500);

/// A picture's run, and its output order in that.
type Place = (u64, u64);

struct Waiting {
    unit: Unit,
    announced: Option<Arc<Announced>>,
    /// `None` if it is decoded whatever is needed.
    reach: Option<Reach>,
}

impl Waiting {
    fn is_skipped(&self) -> Option<bool> {
        let own = self.announced.as_ref().filter(|_| self.reach.is_some());
        own.map_or(Some(false), |own| own.is_skipped.get().copied())
    }
}

#[derive(Default)]
pub struct Skipper {
    /// Each with the place after which pictures are announced to it.
    links: Vec<(Arc<Link>, Option<Place>)>,
    pub is_live: bool,
    pub segment: gst::FormattedSegment<gst::ClockTime>,
    queue: VecDeque<Waiting>,
    run: u64,
    /// The last in output order so far, and the order of the first entry point.
    latest: Option<Place>,
    entry: Option<u64>,
    last_skipped: Option<gst::ClockTime>,
    skipped_in_a_row: usize,
    /// The most pictures by which one has waited here, and by which a decoder's delay has grown.
    longest_wait: usize,
    longest_delay: usize,
}

impl Skipper {
    pub fn set_links(&mut self, links: Vec<Arc<Link>>) {
        let known = std::mem::take(&mut self.links);
        for (gone, _) in &known {
            if !links.iter().any(|link| Arc::ptr_eq(link, gone)) {
                gone.lock().stop_forecast();
            }
        }
        for link in links {
            let from = known.iter().find(|(old, _)| Arc::ptr_eq(old, &link)).map(|old| old.1);
            if from.is_none() && self.latest.is_some() {
                link.lock().join_late(self.last_skipped);
            }
            self.links.push((link, from.unwrap_or(self.latest)));
        }
    }

    pub fn has_links(&self) -> bool {
        !self.links.is_empty()
    }

    /// In pictures.
    pub fn latency(&self) -> usize {
        self.longest_wait + self.longest_delay
    }

    /// Takes the next unit in decoding order. It is decoded unless it `may_go`. No sub-layer above
    /// `max` comes.
    pub fn push(&mut self, unit: Unit, may_go: bool, max: u8) {
        let picture = unit.picture.filter(|picture| !picture.hidden);
        let announced = picture.and_then(|picture| self.announce(&unit, &picture));
        let is_sure = announced.as_ref().is_some_and(|announced| !announced.is_doubtful);
        let is_plain = !unit.buffer.flags().contains(gst::BufferFlags::DISCONT);
        let reach = picture.filter(|_| may_go && is_sure && is_plain);
        let reach = reach.and_then(|picture| Reach::of(&picture, max));
        self.queue.push_back(Waiting { unit, announced, reach });
    }

    fn announce(&mut self, unit: &Unit, picture: &Picture) -> Option<Arc<Announced>> {
        let key = Some((self.run, picture.order));
        self.latest = self.latest.max(key);
        self.entry = self.entry.or(picture.entry.then_some(picture.order));
        if self.links.is_empty() {
            return None;
        }
        let (pts, duration) = (unit.buffer.pts(), unit.buffer.duration());
        let end = pts.zip(duration).and_then(|(pts, duration)| pts.checked_add(duration)).or(pts);
        let is_within = pts.is_some() && self.segment.clip(pts, end) == Some((pts, end));
        let is_decodable = self.entry.is_some_and(|entry| picture.order >= entry);
        let announced = Arc::new(Announced {
            stand_in: stand_in(unit),
            run: self.run,
            order: picture.order,
            reorder: picture.sequence.reorder,
            is_doubtful: !(is_within && is_decodable && picture.is_order_known)
                || picture.field
                || self.segment.rate() < 0.0,
            is_skipped: OnceLock::new(),
        });
        for (link, _) in self.links.iter().filter(|(_, from)| key > *from) {
            link.lock().announce(announced.clone());
        }
        Some(announced)
    }

    /// The next unit whose fate is known, and whether it is skipped.
    pub fn pop(&mut self) -> Option<(Unit, bool)> {
        if self.queue.front()?.is_skipped().is_none() {
            self.decide();
        }
        let most = if self.is_live { MAX_WAITING.0 } else { MAX_WAITING.1 };
        let durations = self.queue.iter().filter_map(|waiting| waiting.unit.buffer.duration());
        let length = durations.fold(gst::ClockTime::ZERO, gst::ClockTime::saturating_add);
        let is_full = self.queue.len() > most || length > LONGEST_WAIT;
        self.queue.front()?.is_skipped().or(is_full.then_some(false))?;
        let first = self.queue.pop_front()?;
        let is_skipped = first.announced.is_some_and(|own| *own.is_skipped.get_or_init(|| false));
        self.longest_wait = self.longest_wait.max(self.queue.len());
        self.skipped_in_a_row = if is_skipped { self.skipped_in_a_row + 1 } else { 0 };
        // A decoder gives a frame once so many more pictures have come, however far apart they are.
        let reorder = first.unit.picture.map_or(0, |picture| picture.sequence.reorder);
        self.longest_delay = self.longest_delay.max((reorder + 1) * self.skipped_in_a_row);
        Some((first.unit, is_skipped))
    }

    /// From the last to the first, since a picture can go only with all that may refer to it. The
    /// links stay locked, so that no combiner takes on a new plan meanwhile.
    fn decide(&mut self) {
        let mut links: Vec<_> = self.links.iter().map(|(link, _)| link.lock()).collect();
        for (at, waiting) in self.queue.iter().enumerate().rev() {
            let undecided = waiting.announced.as_ref().filter(|_| waiting.is_skipped().is_none());
            let Some((announced, reach)) = undecided.zip(waiting.reach) else { continue };
            let mut answers: Vec<_> =
                links.iter_mut().map(|link| link.needs(announced).map(|needs| !needs)).collect();
            answers.push(Some(!links.is_empty()));
            let later = self.queue.range(at + 1..);
            let later = later.filter_map(|later| Some((later.unit.picture?, later.is_skipped())));
            answers.push(reach.allows_dropping(later));
            let must_stay = answers.contains(&Some(false));
            if must_stay || !answers.contains(&None) {
                let _ = announced.is_skipped.set(!must_stay);
                if !must_stay {
                    self.last_skipped = self.last_skipped.max(announced.stand_in.pts());
                }
            }
        }
    }

    /// For an event at which a combiner may end its windows. What is not known to be unneeded by now
    /// is decoded.
    pub fn end_run(&mut self) {
        self.decide();
        for announced in self.queue.iter().filter_map(|waiting| waiting.announced.as_ref()) {
            let _ = announced.is_skipped.set(false);
        }
        self.run += 1;
    }

    /// The next picture may be one at which decoding cannot start.
    pub fn expect_entry(&mut self) {
        self.entry = None;
    }

    /// Drops what waits.
    pub fn flush(&mut self) {
        self.queue.clear();
        self.run += 1;
        (self.latest, self.entry, self.last_skipped) = (None, None, None);
    }
}

/// What a decoder would have copied from the picture to its frame.
fn stand_in(unit: &Unit) -> gst::Buffer {
    let mut stand_in = gst::Buffer::new();
    let own = stand_in.make_mut();
    own.set_pts(unit.buffer.pts());
    own.set_duration(unit.buffer.duration());
    for meta in unit.buffer.iter_meta::<VideoCaptionMeta>() {
        VideoCaptionMeta::add(own, meta.caption_type(), meta.data());
    }
    if let Some(meta) = unit.buffer.meta::<VideoTimeCodeMeta>() {
        VideoTimeCodeMeta::add(own, &meta.tc());
    }
    unit.info.iter().for_each(|info| info.attach(own));
    stand_in
}
