// SPDX-License-Identifier: MPL-2.0

//! The pictures that are on their way from a parser to one combiner.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use shutter_planning::Need;

use super::{Announced, Forecaster};
use crate::bridge::meta::TIME_ROUNDING;

/// More pictures than queues hold. It bounds what is kept if no frame ever comes.
const MAX_ENTRIES: usize = 4096;
/// The frames in a row that have to come as announced before any is skipped. One would not show that
/// an element in between stretches time.
const PROOF: u32 = 2;
/// A new plan can need this many of the frames before its first window.
const LOOK_BACK: u32 = 3;

/// Nothing else is locked or called while its state is, but other links by the one parser.
#[derive(Default)]
pub struct Link(Mutex<LinkState>);

impl Link {
    pub fn lock(&self) -> MutexGuard<'_, LinkState> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

struct Entry {
    picture: Arc<Announced>,
    /// Set once the forecaster has had it.
    needs: Option<Vec<Need>>,
}

impl Entry {
    fn is_skipped(&self) -> bool {
        self.picture.is_skipped.get() == Some(&true)
    }

    fn end(&self) -> Option<gst::ClockTime> {
        self.picture.stand_in.pts()?.checked_add(self.picture.stand_in.duration()?)
    }

    /// Whether it starts about where the picture before has ended, so that none can come between.
    fn follows(&self, end: Option<gst::ClockTime>) -> bool {
        let own = &self.picture.stand_in;
        let gap = own.pts().zip(end).map(|(pts, end)| pts.absdiff(end));
        gap.zip(own.duration()).is_some_and(|(gap, duration)| gap < duration / 4)
    }

    fn matches(&self, pts: gst::ClockTime) -> bool {
        let is_clipped = |own| self.picture.is_doubtful && own < pts && self.end() > Some(pts);
        let own = self.picture.stand_in.pts().filter(|_| !self.is_skipped());
        own.is_some_and(|own| own.absdiff(pts) <= TIME_ROUNDING || is_clipped(own))
    }
}

/// How far the frames that come can be taken for the pictures that were announced.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
enum Trust {
    /// None of this run has come.
    #[default]
    Untried,
    /// So many have come in a row.
    Matched(u32),
    /// Something in between changes their times.
    Refused,
}

#[derive(Default)]
pub struct LinkState {
    /// In output order.
    entries: VecDeque<Entry>,
    /// The run and the end of the last that has gone.
    run: Option<u64>,
    end: Option<gst::ClockTime>,
    trust: Trust,
    /// Whether the link was made with pictures on their way, and the last time skipped before that.
    joined_late: Option<Option<gst::ClockTime>>,
    /// How many more frames have to come until the last skipped one no longer matters.
    recovering: u32,
    forecaster: Option<Box<dyn Forecaster>>,
    /// How many entries it has had, and whether it takes no more.
    fed: usize,
    is_stuck: bool,
}

/// What a combiner is to do with a frame.
#[derive(Debug, Default)]
pub struct Arrival {
    /// The stand-ins that go before it.
    pub skipped: Vec<gst::Buffer>,
    /// Whether it is to be dropped, as frames beside it were skipped before the link was made.
    pub is_stray: bool,
}

/// The parser's side.
impl LinkState {
    /// For a link that is made in the middle of a stream. Only pictures that are shown after all so far
    /// may be announced.
    pub fn join_late(&mut self, last_skipped: Option<gst::ClockTime>) {
        *self = Self { joined_late: Some(last_skipped), ..Self::default() };
    }

    pub fn announce(&mut self, picture: Arc<Announced>) {
        let key = |picture: &Announced| (picture.run, picture.order);
        let at = self.entries.partition_point(|entry| key(&entry.picture) <= key(&picture));
        if at < self.fed {
            self.stop_forecast();
        }
        self.entries.insert(at, Entry { picture, needs: None });
        if self.entries.len() > MAX_ENTRIES {
            self.stop_forecast();
            self.entries.pop_front();
        }
    }

    /// `None` until later pictures have shown that.
    pub fn needs(&mut self, picture: &Arc<Announced>) -> Option<bool> {
        self.feed();
        let entry = self.entries.iter().rfind(|entry| Arc::ptr_eq(&entry.picture, picture));
        let Some(entry) = entry.filter(|_| self.forecaster.is_some()) else { return Some(true) };
        let mut is_known = entry.needs.is_some();
        for need in entry.needs.iter().flatten().map(Need::is_needed) {
            if need == Some(true) {
                return need;
            }
            is_known &= need.is_some();
        }
        if is_known { Some(false) } else { self.is_stuck.then_some(true) }
    }

    /// Gives the forecaster the pictures whose place in output order is sure.
    fn feed(&mut self) {
        while let Some(forecaster) = self.forecaster.as_mut().filter(|_| !self.is_stuck)
            && let Some(entry) = self.entries.get(self.fed)
        {
            let end = self.fed.checked_sub(1).map_or(self.end, |last| self.entries[last].end());
            let is_same_run = Some(entry.picture.run) == self.run;
            let later = self.entries.len() - self.fed - 1;
            if is_same_run && !entry.follows(end) && later < entry.picture.reorder {
                return;
            }
            let is_sure = is_same_run && !entry.picture.is_doubtful;
            let needs = is_sure.then(|| forecaster.push(&entry.picture.stand_in)).flatten();
            self.is_stuck = needs.is_none();
            self.entries[self.fed].needs = needs;
            self.fed += usize::from(!self.is_stuck);
        }
    }
}

/// The combiner's side.
impl LinkState {
    /// For a flush, or a stop.
    pub fn clear(&mut self) {
        *self = Self::default();
    }

    pub fn arrive(&mut self, frame: &gst::BufferRef) -> Arrival {
        let pts = frame.pts();
        let at = pts.and_then(|pts| self.entries.iter().position(|entry| entry.matches(pts)));
        if let Some(last_skipped) = self.joined_late.filter(|_| at.is_none()) {
            return Arrival { skipped: Vec::new(), is_stray: pts.is_some() && pts < last_skipped };
        }
        let is_earlier = |entry: &&Entry| entry.picture.stand_in.pts() < pts;
        let passed = at.unwrap_or_else(|| self.entries.iter().take_while(is_earlier).count());
        let is_late = self.joined_late.take().is_some();
        let mut arrival = Arrival::default();
        let run = self.entries.get(passed).map(|entry| entry.picture.run);
        for _ in 0..passed {
            let Some(entry) = self.pop() else { break };
            if entry.is_skipped() {
                let is_of_this_run = run.is_none_or(|run| run == entry.picture.run);
                arrival.skipped.extend(is_of_this_run.then(|| entry.picture.stand_in.clone()));
            } else if !entry.picture.is_doubtful && !is_late {
                self.note_loss();
            }
        }
        let Some(entry) = at.and_then(|_| self.pop()) else {
            if let Some(run) = self.entries.front().map(|entry| entry.picture.run) {
                self.enter(run);
            }
            self.trust = Trust::Refused;
            self.stop_forecast();
            return arrival;
        };
        let lengths = entry.picture.stand_in.duration().zip(frame.duration());
        let is_as_long =
            lengths.is_none_or(|(own, got)| own.absdiff(got) <= gst::ClockTime::MSECOND);
        self.trust = match self.trust {
            Trust::Refused => Trust::Refused,
            _ if !is_as_long => Trust::Matched(0),
            Trust::Untried => Trust::Matched(1),
            Trust::Matched(count) => Trust::Matched(count.saturating_add(1)),
        };
        if !is_as_long {
            self.stop_forecast();
        }
        arrival
    }

    /// A decoder can lose a frame. But if the very first do not come, times may have been shifted.
    fn note_loss(&mut self) {
        self.stop_forecast();
        self.trust = match self.trust {
            Trust::Matched(_) => Trust::Matched(0),
            Trust::Untried | Trust::Refused => Trust::Refused,
        };
    }

    /// The stand-in for the next picture, if that was skipped. Unless the frames so far `are_all`
    /// of their run, it has to follow them without a hole.
    pub fn next_skipped(&mut self, are_all: bool) -> Option<gst::Buffer> {
        let next = self.entries.front().filter(|next| next.is_skipped())?;
        (are_all || next.follows(self.end)).then_some(())?;
        Some(self.pop()?.picture.stand_in.clone())
    }

    fn enter(&mut self, run: u64) {
        if self.run.replace(run) != Some(run) {
            self.trust = Trust::Untried;
        }
    }

    fn pop(&mut self) -> Option<Entry> {
        self.feed();
        if self.fed == 0 {
            self.stop_forecast();
        }
        let entry = self.entries.pop_front()?;
        self.fed = self.fed.saturating_sub(1);
        self.enter(entry.picture.run);
        self.end = entry.end();
        self.recovering =
            if entry.is_skipped() { LOOK_BACK } else { self.recovering.saturating_sub(1) };
        Some(entry)
    }

    /// Whether a forecaster for the pictures after the last that has gone would be of use.
    pub fn wants_forecast(&self) -> bool {
        self.forecaster.is_none() && matches!(self.trust, Trust::Matched(PROOF..))
    }

    pub fn set_forecaster(&mut self, forecaster: Box<dyn Forecaster>) {
        self.stop_forecast();
        self.forecaster = Some(forecaster);
    }

    /// No more pictures are skipped.
    pub fn stop_forecast(&mut self) {
        if self.forecaster.take().is_some() {
            self.entries.iter_mut().for_each(|entry| entry.needs = None);
        }
        (self.fed, self.is_stuck) = (0, false);
    }

    /// Whether any plan would have all of its frames from here on.
    pub fn has_all_frames(&self) -> bool {
        self.forecaster.is_none()
            && self.recovering == 0
            && !self.entries.iter().any(Entry::is_skipped)
    }
}
