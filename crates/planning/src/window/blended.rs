// SPDX-License-Identifier: MPL-2.0

//! A window that weighs frames as they are.

use super::super::gathered::{CANCELLED, Gathered};
use super::super::slot::{Recovery, Slot};
use super::super::{
    Break, Content, Error, MAX_WINDOW_FRAMES, Output, PictureHandle, Shape, Step, Time,
};
use super::Head;

#[derive(Debug)]
pub struct Blended<P> {
    head: Head,
    method: Method,
    gathered: Gathered<P>,
    /// The light still wanted under the exposure rule.
    missing: Option<Time>,
    /// The picture last gathered, while cuts are looked for.
    neighbour: Option<P>,
    /// Whether it takes no more slots.
    pub closed: bool,
    /// Whether it stayed open as long as it could.
    ran_out: bool,
    met_cut: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Method {
    Blend,
    /// Takes the frame that overlaps most; holds the best overlap so far.
    Nearest(Time),
    /// Takes the last coded picture, since a frame cannot be recovered.
    Coded,
    /// Takes the base picture of a pair, which is the two frames up to it.
    BasePicture,
}

impl<P: PictureHandle> Blended<P> {
    pub fn new(head: Head, slot: &Slot<P>) -> Self {
        let Head { time, period, ref shutter, opening, .. } = head;
        let is_two = |length: Time| length.whole(slot.length, Time::ROUNDING) == Some(2);
        let pair = slot
            .frame
            .preblend
            .filter(|preblend| preblend.is_pair() && shutter.shape == Shape::Box);
        let on_base = pair.is_some_and(|preblend| {
            let slots = (slot.start - time).whole(slot.length, Time::ROUNDING);
            slots.is_some_and(|slots| (slots + i128::from(preblend.place)) % 2 == 0)
        });
        let method = if on_base && is_two(period) && is_two(opening.length) {
            Method::BasePicture
        } else if opening.length <= slot.usual_length + Time::ROUNDING {
            Method::Nearest(Time::ZERO)
        } else {
            Method::Blend
        };
        Self {
            head,
            method,
            gathered: Gathered::default(),
            missing: opening.light,
            neighbour: None,
            closed: false,
            ran_out: false,
            met_cut: false,
        }
    }

    /// A window of one frame.
    pub fn of_frame(head: Head, slot: &Slot<P>) -> Self {
        let mut window = Self::new(head, slot);
        window.take_frame(slot);
        window
    }

    /// Whether it closes on the light gathered, and not at a planned time.
    fn is_metered(&self) -> bool {
        self.missing.is_some() && self.method == Method::Blend && !self.head.reverse
    }

    fn end(&self) -> Time {
        self.head.start()
            + if self.is_metered() { self.head.opening.longest } else { self.head.opening.length }
    }

    /// Whether it has nothing to show. Signed weights can cancel in a window that is not whole.
    pub fn is_empty(&self) -> bool {
        let Gathered { terms, total, sizes, .. } = &self.gathered;
        terms.is_empty() || *total <= sizes * CANCELLED
    }

    /// The starts of the pictures held.
    pub fn held(&self) -> impl Iterator<Item = Time> {
        self.gathered.terms.iter().map(|term| term.start)
    }

    /// Offers the next slot, and tells whether it was used.
    pub fn offer(&mut self, slot: &Slot<P>) -> Result<bool, Error> {
        let (from, to) = (slot.start.max(self.head.start()), slot.end().min(self.end()));
        let mut used = to - from > Time::ROUNDING;
        let lost = matches!(slot.recovery, Recovery::Lost);
        if used && lost && slot.frame.preblend.is_some_and(|preblend| !preblend.is_pair()) {
            self.method = Method::Coded;
        }
        match self.method {
            _ if !used => {}
            Method::Blend => used = self.gather(slot, from, to)?,
            Method::Nearest(best) => {
                used = to - from
                    > if self.head.reverse { best - Time::ROUNDING } else { best + Time::ROUNDING };
                if used {
                    self.method = Method::Nearest(to - from);
                    self.take_frame(slot);
                }
            }
            Method::BasePicture => {
                if self.head.reverse || self.is_empty() {
                    self.take_picture(slot);
                }
                self.closed = !self.head.reverse;
            }
            Method::Coded => self.take_picture(slot),
        }
        let left = if self.head.reverse {
            slot.start - self.head.start()
        } else {
            self.end() - slot.end()
        };
        self.ran_out = left <= Time::ROUNDING || matches!(self.method, Method::Nearest(_));
        self.closed |= match self.method {
            Method::Nearest(best) if !self.head.reverse => left <= best + Time::ROUNDING,
            _ => left <= Time::ROUNDING,
        };
        Ok(used)
    }

    /// Makes the window this slot's frame alone.
    pub fn take_frame(&mut self, slot: &Slot<P>) {
        self.gathered = Gathered::default();
        self.gathered.add_frame(slot, 1.0, &self.head.shutter);
        self.gathered.only = Some((slot.start, slot.length));
    }

    pub fn drop_stand_in(&mut self) {
        if !self.closed && !self.head.reverse && matches!(self.method, Method::Nearest(_)) {
            self.method = Method::Nearest(Time::ZERO);
            self.gathered = Gathered::default();
        }
    }

    fn take_picture(&mut self, slot: &Slot<P>) {
        let mut coded = slot.clone();
        coded.recovery = Recovery::NotNeeded;
        coded.frame.preblend = None;
        self.take_frame(&coded);
    }

    fn gather(&mut self, slot: &Slot<P>, from: Time, to: Time) -> Result<bool, Error> {
        let lit = self.head.shutter.exposure(slot.length, slot.interval());
        let place = |time: Time| (time - self.head.start()).ratio(self.head.opening.length);
        let mut places = (place(from), place(to));
        let light = match self.missing.zip(self.head.opening.light) {
            None => (slot.start + lit).min(to) - from,
            Some((missing, wanted)) => {
                let light = (to - from).share(lit, slot.length).min(missing);
                if self.is_metered() && self.head.opening.length < self.head.opening.longest {
                    let place = |missing: Time| (wanted - missing).ratio(wanted);
                    places = (place(missing), place(missing - light));
                }
                self.missing = Some(missing - light);
                self.closed = missing - light <= Time::ROUNDING.min(lit / 100);
                light
            }
        };
        let weight = light.ratio(Time::SECOND) * self.head.shutter.shape.mean(places.0, places.1);
        if light <= Time::ROUNDING.min(lit / 100) || weight.abs() < 1e-9 * light.ratio(Time::SECOND)
        {
            return Ok(false);
        }
        if self.is_cut_before(slot) {
            self.met_cut = true;
            let rest = if self.head.reverse { (0.0, places.1) } else { (places.0, 1.0) };
            let light = self.head.opening.length.ratio(Time::SECOND) * lit.ratio(slot.length);
            let to_come = light * (rest.1 - rest.0) * self.head.shutter.shape.mean(rest.0, rest.1);
            // The earlier side wins a tie.
            let edge = if self.head.reverse { 1.0 + CANCELLED } else { 1.0 - CANCELLED };
            if self.gathered.total * self.gathered.unit.unwrap_or(0.0) >= to_come * edge {
                self.closed = true;
                self.missing = self.missing.map(|_| Time::ZERO);
                return Ok(false);
            }
            self.gathered = Gathered::default();
        }
        let gathered = &mut self.gathered;
        if gathered.frames > MAX_WINDOW_FRAMES {
            return Err(Error::WindowTooLong);
        }
        gathered.add_frame(slot, weight, &self.head.shutter);
        gathered.light = gathered.light + light;
        let (first, last) = gathered.lit.unwrap_or((from, from));
        gathered.lit = Some((first.min(from), last.max(from + light)));
        Ok(true)
    }

    fn is_cut_before(&mut self, slot: &Slot<P>) -> bool {
        let (threshold, picture) = (self.head.shutter.cut_threshold, &slot.frame.picture);
        if threshold <= 0.0 {
            return false;
        }
        let neighbour = self.neighbour.replace(picture.clone());
        neighbour.is_some_and(|neighbour| neighbour.cuts_to(picture, threshold))
    }

    /// Gives up all terms but the newest, which later slots may still change.
    pub fn fold(&mut self) -> Option<Step<P>> {
        let (window, time, domain) = (self.head.id, self.head.time, self.head.shutter.domain);
        let terms = &mut self.gathered.terms;
        let older = terms.len().checked_sub(1).filter(|&older| older > 0)?;
        let first = usize::from(self.head.reverse);
        let terms = terms.drain(first..first + older).collect();
        let continues = std::mem::replace(&mut self.gathered.folded, true);
        Some(Step::Fold { window, time, terms, domain, continues })
    }

    pub fn finish(self) -> Output<P> {
        let empty = self.is_empty();
        let Gathered { mut terms, folded, frames, light, lit, longest_interval, only, .. } =
            self.gathered;
        // Relative to the earliest, so that playing backwards rounds the same way.
        if let Some(unit) = terms.first().filter(|_| !folded).map(|first| first.weight.abs()) {
            terms.iter_mut().for_each(|term| term.weight /= unit);
        }
        let reached = match self.head.opening.light {
            Some(_) => light,
            None => lit.map_or(Time::ZERO, |(first, last)| last - first),
        };
        let exposure = reached.max(longest_interval);
        let wanted = self
            .head
            .opening
            .light
            .filter(|_| self.head.opening.length == self.head.opening.longest);
        let content = match terms.len() {
            _ if empty => Content::Previous,
            1 if !folded => Content::Picture(terms.remove(0).picture),
            _ => Content::Mean { terms, folded },
        };
        Output {
            truncated_by: self.met_cut.then_some(Break::SceneCut),
            cut_short: self.ran_out
                && exposure > Time::ZERO
                && wanted.is_some_and(|wanted| exposure < wanted - wanted / 100),
            slow_slot: only
                .filter(|&(_, length)| length > self.head.period + self.head.period / 100),
            ..self.head.output(content, exposure, longest_interval, frames)
        }
    }
}
