// SPDX-License-Identifier: MPL-2.0

//! From frames as they are stamped to slots: the stretch of time that each picture stands for.

use shutter_types::{Preblend, Repeat};

use super::cadence::Cadence;
use super::{Angle, PictureHandle, Shutter, Span, Time};

/// The length of an isolated frame that states none.
const LAST_RESORT: Time = Time::from_nanos(40_000_000);

/// A picture and what the stream says of it.
#[derive(Debug, Clone)]
pub struct Frame<P> {
    pub picture: P,
    pub start: Option<Time>,
    pub duration: Option<Time>,
    pub interval: Option<Time>,
    pub preblend: Option<Preblend>,
    /// In a pre-blended picture, the interval of its own frame alone.
    pub frame_interval: Option<Time>,
    pub repeat: Option<Repeat>,
}

impl<P> Frame<P> {
    /// The same with another picture.
    pub fn with_picture<Q>(&self, picture: Q) -> Frame<Q> {
        let Self { start, duration, interval, preblend, frame_interval, repeat, .. } = *self;
        Frame { picture, start, duration, interval, preblend, frame_interval, repeat }
    }

    fn is_repeat(&self) -> bool {
        self.repeat.is_some_and(|repeat| repeat.repeats)
    }
}

/// How a slot's frame is had from coded pictures.
#[derive(Debug, Clone)]
pub enum Recovery<P> {
    /// It is the picture.
    NotNeeded,
    /// It takes the picture before too.
    From {
        before: P,
        /// Of the picture before.
        start: Time,
        /// The sum of the two that is the frame.
        frame: P,
    },
    /// It would, but that one is missing.
    Lost,
}

#[derive(Debug, Clone)]
pub struct Slot<P> {
    pub frame: Frame<P>,
    pub start: Time,
    pub length: Time,
    /// The same, less jitter. Windows are planned on it.
    pub usual_length: Time,
    pub recovery: Recovery<P>,
    /// Whether it is a picture left standing, as in screen capture, and not one of a moving scene.
    pub is_still_picture: bool,
    /// The source's shutter angle at this slot, where that is estimated.
    pub estimated_angle: Option<Angle>,
}

impl<P: PictureHandle> Slot<P> {
    pub fn end(&self) -> Time {
        self.start + self.length
    }

    /// The interval of the frame that this slot gives to a window.
    pub fn interval(&self) -> Option<Time> {
        match (&self.recovery, self.frame.preblend) {
            (Recovery::NotNeeded, Some(preblend)) if preblend.is_mixed() => self.frame.interval,
            (_, Some(_)) => self.frame.frame_interval,
            (_, None) => self.frame.interval,
        }
    }

    /// A wish as it is for a window that is planned on this slot.
    pub fn apply_estimate(&self, shutter: Shutter) -> Shutter {
        Shutter { source_angle: self.estimated_angle.unwrap_or(shutter.source_angle), ..shutter }
    }

    /// Its frame, as one picture.
    pub fn recovered(&self) -> &P {
        match &self.recovery {
            Recovery::From { frame, .. } => frame,
            _ => &self.frame.picture,
        }
    }

    pub fn touches(&self, later: &Self) -> bool {
        self.end().distance(later.start) <= self.length.min(later.length) / 2
    }

    /// Finds how to recover the frame, given the slot before in output order.
    fn recover_from(&mut self, before: Option<&Self>) {
        let Some(preblend) = self.frame.preblend.filter(Preblend::is_mixed) else {
            return;
        };
        self.recovery = match before.filter(|before| before.touches(self)) {
            Some(before)
                if before.frame.preblend.is_some_and(|other| other.place + 1 == preblend.place) =>
            {
                let (start, before) = (before.start, before.frame.picture.clone());
                let own = preblend.weight.inverse().to_f64();
                let frame =
                    P::sum([(before.clone(), 1.0 - own), (self.frame.picture.clone(), own)]);
                Recovery::From { before, start, frame }
            }
            // Sub-layers were dropped on the way, so the pictures are the frames now.
            Some(_) => Recovery::NotNeeded,
            None => Recovery::Lost,
        };
    }
}

/// Where a frame falls among those before it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Arrival {
    InOrder,
    /// At or a little behind the last one.
    Stale,
    /// So far behind that time has started over.
    JumpedBack,
}

/// Makes slots. A slot waits for the next frame only where that can change it.
#[derive(Debug)]
pub struct Slotter<P> {
    pub cadence: Cadence,
    /// Wait for repeats even before one has been seen.
    pub expects_repeats: bool,
    /// The longest time from one frame to the next that the first is taken to last.
    pub repeat_limit: Option<Time>,
    pub has_repeats: bool,
    pub has_preblends: bool,
    last_step: Option<Time>,
    recent: Recent<P>,
}

/// The latest frames, which a seek makes void.
#[derive(Debug)]
struct Recent<P> {
    /// The last frame's start, and its length if known.
    last: Option<(Time, Option<Time>)>,
    /// With whether its length is only a guess.
    waiting: Option<(Slot<P>, bool)>,
    /// The last slot made, if the next may be recovered from it.
    before: Option<Slot<P>>,
}

impl<P> Default for Recent<P> {
    fn default() -> Self {
        Self { last: None, waiting: None, before: None }
    }
}

impl<P> Default for Slotter<P> {
    fn default() -> Self {
        Self {
            cadence: Cadence::default(),
            expects_repeats: false,
            repeat_limit: None,
            has_repeats: false,
            has_preblends: false,
            last_step: None,
            recent: Recent::default(),
        }
    }
}

impl<P: PictureHandle> Slotter<P> {
    /// Forgets the frames so far, but not the cadence.
    pub fn reset(&mut self) {
        self.recent = Recent::default();
        self.cadence.seek();
    }

    /// Lets go of the picture kept for recovery.
    pub fn forget(&mut self) {
        self.recent.before = None;
    }

    /// The last frame's start, and its length or a guess.
    pub fn last(&self) -> Option<(Time, Time)> {
        self.recent.last.map(|(start, length)| (start, length.unwrap_or(self.guess())))
    }

    /// A copy with another picture in the slot that waits, and none to recover from.
    pub fn with_pictures<Q>(&self, picture: impl FnOnce() -> Q) -> Slotter<Q> {
        let waiting = self.recent.waiting.as_ref().map(|(slot, is_guessed)| {
            let Slot { start, length, usual_length, is_still_picture, estimated_angle, .. } = *slot;
            let (frame, recovery) = (slot.frame.with_picture(picture()), Recovery::NotNeeded);
            let slot = Slot {
                frame,
                start,
                length,
                usual_length,
                recovery,
                is_still_picture,
                estimated_angle,
            };
            (slot, *is_guessed)
        });
        let Self {
            cadence,
            expects_repeats,
            repeat_limit,
            has_repeats,
            has_preblends,
            last_step,
            ..
        } = *self;
        let recent = Recent { last: self.recent.last, waiting, before: None };
        Slotter {
            cadence,
            expects_repeats,
            repeat_limit,
            has_repeats,
            has_preblends,
            last_step,
            recent,
        }
    }

    pub fn is_waiting(&self) -> bool {
        self.recent.waiting.is_some()
    }

    /// The starts of the pictures held.
    pub fn held(&self) -> impl Iterator<Item = Time> {
        let waiting = self.recent.waiting.iter().map(|(slot, _)| slot);
        waiting.chain(&self.recent.before).map(|slot| slot.start)
    }

    fn guess(&self) -> Time {
        self.last_step.unwrap_or(LAST_RESORT)
    }

    /// Gives a frame a start on the cadence, and a duration if one is known.
    pub fn stamp(&mut self, frame: &mut Frame<P>, span: &Span) -> Arrival {
        let mut duration = frame.duration.filter(|&duration| duration > Time::ZERO);
        // Decoders cut the frames at a segment's edges. Their slots are still whole.
        if let (Some(start), Some(short)) = (frame.start, duration)
            && self.cadence.length(duration) < self.cadence.period()
        {
            if start == span.input.start
                && let Some(whole) = self.cadence.unclipped(start + short)
            {
                frame.start = Some(whole);
                duration = None;
            } else if start + short == span.input.end {
                duration = None;
            }
        }
        frame.duration =
            self.cadence.length(duration.filter(|&duration| duration > Time::ROUNDING));
        let start = frame.start.unwrap_or_else(|| match self.recent.last {
            Some((start, _)) if span.reverse => start - frame.duration.unwrap_or(self.guess()),
            Some((start, length)) => start + length.unwrap_or(self.guess()),
            None => span.input.start,
        });
        let mut cadence = self.cadence;
        let start = *frame.start.insert(cadence.start(start));
        let behind = self
            .recent
            .last
            .map(|(last, _)| if span.reverse { start - last } else { last - start });
        let arrival = match behind {
            Some(behind) if behind > Time::SECOND => Arrival::JumpedBack,
            Some(behind) if behind + Time::ROUNDING >= Time::ZERO => return Arrival::Stale,
            _ => Arrival::InOrder,
        };
        self.cadence = cadence;
        arrival
    }

    /// The slot of a stamped frame, by its own duration or a guess.
    pub fn own_slot(&mut self, frame: Frame<P>) -> Slot<P> {
        let start = frame.start.unwrap_or_default();
        let last = self.recent.last.replace((start, frame.duration));
        self.last_step = last.map(|(last, _)| last.distance(start)).or(self.last_step);
        let length = frame.duration.unwrap_or(self.guess().min(Time::SECOND));
        Slot {
            start,
            length,
            usual_length: length,
            recovery: Recovery::NotNeeded,
            is_still_picture: false,
            estimated_angle: None,
            frame,
        }
    }

    /// Takes a stamped frame, and gives the slots that are complete now.
    pub fn push(&mut self, frame: Frame<P>, reverse: bool) -> [Option<Slot<P>>; 2] {
        self.has_repeats |= frame.is_repeat();
        self.has_preblends |= frame.preblend.is_some();
        let (last, guessed) = (self.recent.last, frame.duration.is_none());
        let slot = self.own_slot(frame);
        let start = slot.start;
        if reverse {
            return [self.push_reverse(slot, guessed), None];
        }
        if let Some((original, was_guessed)) = &mut self.recent.waiting {
            let latest = self
                .repeat_limit
                .map_or(original.end() + Time::SECOND, |limit| original.start + limit);
            if *was_guessed && start <= latest.max(original.end()) || start < original.end() {
                original.length = start - original.start;
            }
            if slot.frame.is_repeat() && joins(original, &slot) {
                original.length = slot.end() - original.start;
                *was_guessed = guessed;
                return [None, None];
            }
        }
        let complete = self.finish();
        // A duration that ran past this frame was wrong, so this frame's may be wrong too.
        let doubted = last.is_some_and(|(last, length)| {
            length.is_some_and(|length| last + length - start > Time::MILLISECOND.max(length / 8))
        });
        // One wrong duration would hide every frame under it, so a long one has to prove itself.
        let usual = self.cadence.period().map_or(Time::SECOND, |period| period + period / 2);
        let doubted = doubted || slot.length > usual;
        let may_repeat = self.expects_repeats || self.has_repeats || slot.frame.repeat.is_some();
        self.recent.waiting = Some((slot, guessed));
        [complete, (!guessed && !doubted && !may_repeat).then(|| self.finish()).flatten()]
    }

    /// Backwards, the next frame is the one before: every slot waits for it.
    fn push_reverse(&mut self, mut slot: Slot<P>, guessed: bool) -> Option<Slot<P>> {
        let mut later = self.recent.waiting.take().map(|(later, _)| later);
        if let Some(next) = &mut later {
            if guessed && next.start <= slot.end() + Time::SECOND || next.start < slot.end() {
                slot.length = next.start - slot.start;
            }
            next.recover_from(Some(&slot));
            if next.frame.is_repeat() && joins(&slot, next) {
                slot.length = next.end() - slot.start;
                later = None;
            }
        }
        self.recent.waiting = Some((slot, false));
        later
    }

    /// Gives the slot that waits, as it stands.
    pub fn finish(&mut self) -> Option<Slot<P>> {
        let (mut slot, _) = self.recent.waiting.take()?;
        slot.recover_from(self.recent.before.as_ref());
        self.recent.before =
            slot.frame.preblend.map(|_| Slot { recovery: Recovery::NotNeeded, ..slot.clone() });
        Some(slot)
    }
}

/// Whether a repeat extends a slot. An endless run of repeats still gives a slot each second.
fn joins<P: PictureHandle>(original: &Slot<P>, repeat: &Slot<P>) -> bool {
    original.touches(repeat) && repeat.end() - original.start <= Time::SECOND + Time::ROUNDING
}
