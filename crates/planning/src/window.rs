//! One output's window: gathers the slots that fall in it, and weighs them.

use shutter_types::Domain;

use super::gathered::{CANCELLED, Gathered, Term};
use super::shutter::Opening;
use super::slot::{Recovery, Slot};
use super::sweep::{FramePair, Sweeper};
use super::{Error, Fill, MAX_WINDOW_FRAMES, PictureHandle, Shape, Shutter, Step, Time};

#[derive(Debug, Clone, PartialEq)]
pub enum Content<P> {
    /// One picture, as it is.
    Picture(P),
    /// The weighted mean of these, in output order, and of what was folded if `folded`.
    Mean { terms: Vec<Term<P>>, folded: bool },
    /// The light of these, in output order, and of what was folded if `folded`.
    Filled { pairs: Vec<FramePair<P>>, folded: bool },
    /// The output before, again.
    Previous,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Output<P> {
    pub window: u64,
    pub time: Time,
    pub period: Time,
    pub content: Content<P>,
    pub domain: Domain,
    /// The exposure reached.
    pub exposure: Time,
    pub frames: u32,
    /// Whether the exposure rule ran out of time before it had its light.
    pub cut_short: bool,
    /// The slot of a frame that is shown for more than one period.
    pub slow_slot: Option<(Time, Time)>,
    /// Whether it shows the same slot as the output before.
    pub repeats: bool,
    pub discont: bool,
}

#[derive(Debug)]
pub struct Window<P> {
    pub id: u64,
    pub time: Time,
    pub period: Time,
    shutter: Shutter,
    opening: Opening,
    reverse: bool,
    method: Method,
    gathered: Gathered<P>,
    /// In a window that is filled, this takes the slots.
    sweeper: Option<Box<Sweeper<P>>>,
    /// The light still wanted under the exposure rule.
    missing: Option<Time>,
    /// The picture last gathered, while cuts are looked for.
    neighbour: Option<P>,
    /// Whether it takes no more slots.
    closed: bool,
    /// Whether it stayed open as long as it could.
    ran_out: bool,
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

impl<P: PictureHandle> Window<P> {
    /// Plans a window on what `slot` says of the source.
    pub fn new(
        id: u64,
        (time, period): (Time, Time),
        mut shutter: Shutter,
        slot: &Slot<P>,
        reverse: bool,
    ) -> Self {
        let mut opening = shutter.opening(period, slot.usual_length, slot.interval());
        let opens = time + opening.offset;
        if shutter.fill == Fill::Motion
            && (slot.is_still_picture || tiles(slot, &shutter, opens, opening.length))
        {
            shutter = shutter.unfilled(slot.usual_length, slot.interval());
            opening = shutter.opening(period, slot.usual_length, slot.interval());
        }
        let sweeper = (shutter.fill == Fill::Motion)
            .then(|| Box::new(Sweeper::new(opens, opening.length, shutter.clone(), slot, reverse)));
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
            id,
            time,
            period,
            shutter,
            opening,
            reverse,
            method,
            gathered: Gathered::default(),
            sweeper,
            missing: opening.light,
            neighbour: None,
            closed: false,
            ran_out: false,
        }
    }

    pub fn start(&self) -> Time {
        self.time + self.opening.offset
    }

    /// Whether it closes on the light gathered, and not at a planned time.
    fn is_metered(&self) -> bool {
        self.missing.is_some() && self.method == Method::Blend && !self.reverse
    }

    /// From its output's time until all its frames have come, had it this period and such slots.
    pub fn lag_at(&self, period: Time, slot: Time) -> Time {
        let Opening { offset, length, overrun, .. } = self.opening;
        (offset + length).share(period, self.period) + overrun.min(slot)
    }

    fn end(&self) -> Time {
        self.start() + if self.is_metered() { self.opening.longest } else { self.opening.length }
    }

    pub fn is_closed(&self) -> bool {
        self.closed
    }

    /// Whether it has nothing to show. Signed weights can cancel in a window that is not whole.
    pub fn is_empty(&self) -> bool {
        let has_frames = |sweeper: &Sweeper<P>| sweeper.has_light() || sweeper.nearest().is_some();
        let Gathered { terms, total, sizes, .. } = &self.gathered;
        (terms.is_empty() || *total <= sizes * CANCELLED)
            && !self.sweeper.as_deref().is_some_and(has_frames)
    }

    /// The starts of the pictures held.
    pub fn held(&self) -> impl Iterator<Item = Time> {
        let taken = self.sweeper.iter().flat_map(|sweeper| sweeper.held());
        self.gathered.terms.iter().map(|term| term.start).chain(taken)
    }

    /// Offers the next slot, and tells whether it was used.
    pub fn offer(&mut self, slot: &Slot<P>) -> Result<bool, Error> {
        if self.closed {
            return Ok(false);
        }
        if let Some(sweeper) = &mut self.sweeper {
            let used = sweeper.offer(slot);
            self.closed = sweeper.closed;
            return if sweeper.frames() > MAX_WINDOW_FRAMES + 1 {
                Err(Error::WindowTooLong)
            } else {
                Ok(used)
            };
        }
        let (from, to) = (slot.start.max(self.start()), slot.end().min(self.end()));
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
                    > if self.reverse { best - Time::ROUNDING } else { best + Time::ROUNDING };
                if used {
                    self.method = Method::Nearest(to - from);
                    self.take_frame(slot);
                }
            }
            Method::BasePicture => {
                if self.reverse || self.is_empty() {
                    self.take_picture(slot);
                }
                self.closed = !self.reverse;
            }
            Method::Coded => self.take_picture(slot),
        }
        let left = if self.reverse { slot.start - self.start() } else { self.end() - slot.end() };
        self.ran_out = left <= Time::ROUNDING || matches!(self.method, Method::Nearest(_));
        self.closed |= match self.method {
            Method::Nearest(best) if !self.reverse => left <= best + Time::ROUNDING,
            _ => left <= Time::ROUNDING,
        };
        Ok(used)
    }

    /// Makes the window this slot's frame alone.
    pub fn take_frame(&mut self, slot: &Slot<P>) {
        self.gathered = Gathered::default();
        self.gathered.add_frame(slot, 1.0, &self.shutter);
        self.gathered.only = Some((slot.start, slot.length));
    }

    fn take_picture(&mut self, slot: &Slot<P>) {
        let mut coded = slot.clone();
        (coded.recovery, coded.frame.preblend) = (Recovery::NotNeeded, None);
        self.take_frame(&coded);
    }

    fn gather(&mut self, slot: &Slot<P>, from: Time, to: Time) -> Result<bool, Error> {
        let lit = self.shutter.exposure(slot.length, slot.interval());
        let place = |time: Time| (time - self.start()).ratio(self.opening.length);
        let mut places = (place(from), place(to));
        let light = match self.missing.zip(self.opening.light) {
            None => (slot.start + lit).min(to) - from,
            Some((missing, wanted)) => {
                let light = (to - from).share(lit, slot.length).min(missing);
                if self.is_metered() && self.opening.length < self.opening.longest {
                    let place = |missing: Time| (wanted - missing).ratio(wanted);
                    places = (place(missing), place(missing - light));
                }
                self.missing = Some(missing - light);
                self.closed = missing - light <= Time::ROUNDING.min(lit / 100);
                light
            }
        };
        let weight = light.ratio(Time::SECOND) * self.shutter.shape.mean(places.0, places.1);
        if light <= Time::ROUNDING.min(lit / 100) || weight.abs() < 1e-9 * light.ratio(Time::SECOND)
        {
            return Ok(false);
        }
        if self.is_cut_before(slot) {
            let rest = if self.reverse { (0.0, places.1) } else { (places.0, 1.0) };
            let light = self.opening.length.ratio(Time::SECOND) * lit.ratio(slot.length);
            let to_come = light * (rest.1 - rest.0) * self.shutter.shape.mean(rest.0, rest.1);
            // The earlier side wins a tie.
            let edge = if self.reverse { 1.0 + CANCELLED } else { 1.0 - CANCELLED };
            if self.gathered.total * self.gathered.unit.unwrap_or(0.0) >= to_come * edge {
                (self.closed, self.missing) = (true, self.missing.map(|_| Time::ZERO));
                return Ok(false);
            }
            self.gathered = Gathered::default();
        }
        let gathered = &mut self.gathered;
        if gathered.frames > MAX_WINDOW_FRAMES {
            return Err(Error::WindowTooLong);
        }
        gathered.add_frame(slot, weight, &self.shutter);
        gathered.light = gathered.light + light;
        let (first, last) = gathered.lit.unwrap_or((from, from));
        gathered.lit = Some((first.min(from), last.max(from + light)));
        Ok(true)
    }

    fn is_cut_before(&mut self, slot: &Slot<P>) -> bool {
        let (threshold, picture) = (self.shutter.cut_threshold, &slot.frame.picture);
        if threshold <= 0.0 {
            return false;
        }
        let neighbour = self.neighbour.replace(picture.clone());
        neighbour.is_some_and(|neighbour| neighbour.cuts_to(picture, threshold))
    }

    /// Gives up all terms but the newest, which later slots may still change.
    pub fn fold(&mut self) -> Option<Step<P>> {
        let (window, time, domain) = (self.id, self.time, self.shutter.domain);
        if let Some(sweeper) = &mut self.sweeper {
            let (pairs, continues) = sweeper.fold()?;
            return Some(Step::FoldPairs { window, time, pairs, domain, continues });
        }
        let terms = &mut self.gathered.terms;
        let older = terms.len().checked_sub(1).filter(|&older| older > 0)?;
        let first = usize::from(self.reverse);
        let terms = terms.drain(first..first + older).collect();
        let continues = std::mem::replace(&mut self.gathered.folded, true);
        Some(Step::Fold { window, time, terms, domain, continues })
    }

    pub fn finish(mut self) -> Output<P> {
        let Some(sweeper) = self.sweeper.take() else {
            return self.finish_gathered();
        };
        if let Some((slot, is_on_frame)) = sweeper.nearest() {
            self.take_frame(slot);
            // What follows such a frame is moved, and so is no repeat of it.
            self.gathered.only.take_if(|_| is_on_frame);
        }
        let output = self.finish_gathered();
        if !sweeper.has_light() {
            return output;
        }
        let (taken, exposure) = sweeper.finish();
        let content = Content::Filled { pairs: taken.pairs, folded: taken.folded };
        Output { content, exposure, frames: taken.frames, ..output }
    }

    fn finish_gathered(self) -> Output<P> {
        let empty = self.is_empty();
        let Gathered { mut terms, folded, frames, light, lit, longest_interval, only, .. } =
            self.gathered;
        // Relative to the earliest, so that playing backwards rounds the same way.
        if let Some(unit) = terms.first().filter(|_| !folded).map(|first| first.weight.abs()) {
            terms.iter_mut().for_each(|term| term.weight /= unit);
        }
        let reached = match self.opening.light {
            Some(_) => light,
            None => lit.map_or(Time::ZERO, |(first, last)| last - first),
        };
        let exposure = reached.max(longest_interval);
        let wanted = self.opening.light.filter(|_| self.opening.length == self.opening.longest);
        Output {
            window: self.id,
            time: self.time,
            period: self.period,
            content: match terms.len() {
                _ if empty => Content::Previous,
                1 if !folded => Content::Picture(terms.remove(0).picture),
                _ => Content::Mean { terms, folded },
            },
            domain: self.shutter.domain,
            exposure,
            frames,
            cut_short: self.ran_out
                && exposure > Time::ZERO
                && wanted.is_some_and(|wanted| exposure < wanted - wanted / 100),
            slow_slot: only.filter(|&(_, length)| length > self.period + self.period / 100),
            repeats: false,
            discont: false,
        }
    }
}

/// Whether whole frames like this one, each exposed throughout, make up a window.
fn tiles<P: PictureHandle>(slot: &Slot<P>, shutter: &Shutter, opens: Time, length: Time) -> bool {
    shutter.interval(slot.length, slot.interval()) >= slot.length - slot.length / 100
        && (opens - slot.start).whole(slot.length, Time::ROUNDING).is_some()
        && length.whole(slot.length, slot.length / 1000).is_some_and(|slots| slots > 0)
}
