// SPDX-License-Identifier: MPL-2.0

//! A window of frame interpolation: which stretches between frames make up its light.
//!
//! A frame stands for the middle of its exposure, and already holds the blur of that. Moving it
//! over a *path* of times adds the rest.

use shutter_types::{PairExposure, SubExposure};

use super::super::gathered::CANCELLED;
use super::super::slot::{Recovery, Slot};
use super::super::{
    Break, CUT_THRESHOLD, Content, Error, MAX_WINDOW_FRAMES, Output, PictureHandle, Shape, Shutter,
    Step, Time,
};
use super::{Blended, Head};

/// With more exposures in a window, an unbroken path is as good as laying them end to end.
const MAX_ABUTTING: i128 = 6;

/// A frame that is this many times nearer to a pair than its own are to each other shows no curve,
/// but a sudden start.
const NEAREST_OUTER: i128 = 3;

/// Two frames in a row, and the light that is made of them. Only the ratios of weights matter.
#[derive(Debug, Clone, PartialEq)]
pub struct FramePair<P> {
    pub frames: [P; 2],
    pub exposure: PairExposure,
    /// The frames just before and after, if they are of the same shot.
    pub outer: [Option<OuterFrame<P>>; 2],
    /// The starts of the pictures that the frames are made of.
    starts: Vec<Time>,
    /// From the middle of one frame's exposure to that of the other's.
    step: Time,
}

impl<P> FramePair<P> {
    /// Its own frames and the outer ones.
    pub fn pictures(&self) -> impl Iterator<Item = &P> {
        self.frames.iter().chain(self.outer.iter().flatten().map(|outer| &outer.frame))
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct OuterFrame<P> {
    pub frame: P,
    /// The time from the pair's nearer frame to it, over the time between the pair's frames.
    pub distance: f32,
}

/// What a window has taken since it opened, or since a break.
#[derive(Debug)]
struct Run<P> {
    /// Where its first slot starts (backwards: ends).
    edge: Time,
    /// In the order that they came.
    pairs: Vec<FramePair<P>>,
    folded: bool,
    frames: u32,
    /// How much of the path they cover.
    covered: Time,
    total: f64,
    sizes: f64,
    /// The frame to show while no pair is taken.
    nearest: Option<Nearest<P>>,
}

impl<P> Run<P> {
    fn starting_at(edge: Time) -> Self {
        Self {
            edge,
            pairs: Vec::new(),
            folded: false,
            frames: 0,
            covered: Time::ZERO,
            total: 0.0,
            sizes: 0.0,
            nearest: None,
        }
    }

    /// Whether it can be shown. Signed weights can cancel in a window that is not whole.
    fn has_light(&self) -> bool {
        self.total > self.sizes * CANCELLED
    }
}

/// The slot that overlaps a window most.
#[derive(Debug)]
struct Nearest<P> {
    slot: Slot<P>,
    overlap: Time,
}

#[derive(Debug)]
pub struct Interpolated<P> {
    head: Head,
    opens: Time,
    closes: Time,
    /// The interval of the frame that it was planned on.
    interval: Time,
    /// The first and the last time of the path.
    path: (Time, Time),
    /// The slot last offered, and the one before that.
    last: Option<Slot<P>>,
    second_last: Option<Slot<P>>,
    /// Whether the slots so far have reached the window.
    has_started: bool,
    /// Whether the newest pair waits for the frame beyond it.
    lacks_outer: bool,
    /// Whether the slots so far are all that the path needs.
    is_complete: bool,
    /// Whether the path is the very time of the nearest frame.
    is_on_frame: bool,
    run: Run<P>,
    truncated_by: Option<Break>,
    pub closed: bool,
}

/// The middle of a frame's exposure.
fn middle<P: PictureHandle>(slot: &Slot<P>, shutter: &Shutter) -> Time {
    slot.start + shutter.interval(slot.length, slot.interval()).min(slot.length) / 2
}

/// The start of the picture before, if the frame needs that too.
fn earliest_start<P>(slot: &Slot<P>) -> Time {
    match slot.recovery {
        Recovery::From { start, .. } => start,
        _ => slot.start,
    }
}

impl<P: PictureHandle> Interpolated<P> {
    /// `earlier` is the slot that came before `slot`.
    pub fn new(head: Head, slot: &Slot<P>, earlier: Option<&Slot<P>>) -> Self {
        let (opens, length) = (head.start(), head.opening.length);
        let interval = (middle(slot, &head.shutter) - slot.start) * 2;
        let exposure = length.max(interval);
        // Blurs add as squares do. A path of just the difference would leave the streak short.
        let own_share = interval.ratio(exposure);
        let path =
            exposure.scale(((1.0 - own_share * own_share).sqrt() * 1e9) as i128, 1_000_000_000);
        let path = if length <= interval + interval / 100 { Time::ZERO } else { path };
        let first = opens + (exposure - path) / 2;
        let first = if path == Time::ZERO { opens + interval / 2 } else { first };
        Self {
            head,
            opens,
            closes: opens + length.max(Time::ROUNDING * 4),
            interval,
            path: (first, first + path),
            last: earlier.cloned(),
            second_last: None,
            has_started: false,
            lacks_outer: false,
            is_complete: false,
            is_on_frame: false,
            run: Run::starting_at(opens),
            truncated_by: None,
            closed: false,
        }
    }

    /// Offers the next slot, and tells whether it was used.
    pub fn offer(&mut self, slot: &Slot<P>) -> Result<bool, Error> {
        let (second_last, last) = (self.second_last.take(), self.last.take());
        let mut used = false;
        if let Some(last) = last.as_ref().filter(|_| std::mem::take(&mut self.lacks_outer)) {
            used = self.attach_outer(last, slot, usize::from(!self.head.reverse));
        }
        if slot.end() <= self.opens + Time::ROUNDING {
            self.is_complete = self.head.reverse;
        } else if !self.is_complete {
            used |= self.advance([second_last.as_ref(), last.as_ref()], slot);
        }
        self.closed = self.is_complete && !self.lacks_outer;
        if !self.closed {
            self.second_last = last.filter(|_| !self.is_complete);
            self.last = Some(slot.clone());
        }
        if self.run.frames > MAX_WINDOW_FRAMES + 1 { Err(Error::WindowTooLong) } else { Ok(used) }
    }

    /// Two slots that came in a row, with the earlier in time first.
    fn in_order<'a>(&self, first: &'a Slot<P>, next: &'a Slot<P>) -> (&'a Slot<P>, &'a Slot<P>) {
        if self.head.reverse { (next, first) } else { (first, next) }
    }

    /// Takes the way from the last slot to this one, and tells whether that was of use.
    fn advance(&mut self, [second_last, last]: [Option<&Slot<P>>; 2], slot: &Slot<P>) -> bool {
        let mut used = false;
        let has_started = std::mem::replace(&mut self.has_started, true);
        match last.filter(|_| has_started) {
            None => self.start_run(slot),
            Some(last) => {
                let (before, after) = self.in_order(last, slot);
                let is_needed = self.is_needed(before);
                let broken_by = is_needed.then(|| self.break_between(before, after)).flatten();
                self.truncated_by = broken_by.or(self.truncated_by);
                if is_needed && broken_by.is_none() {
                    used = self.take_pair(before, after);
                    self.lacks_outer = used;
                    if let Some(outer) = second_last.filter(|_| used) {
                        self.attach_outer(last, outer, usize::from(self.head.reverse));
                    }
                } else if self.outweighs_rest(before, after) {
                    self.is_complete = true;
                    return false;
                } else {
                    self.start_run(slot);
                }
            }
        }
        self.is_complete = if self.head.reverse {
            slot.start <= self.opens + Time::ROUNDING
        } else {
            !self.is_needed(slot)
        };
        used | self.note_nearest(slot)
    }

    /// Gives the newest pair the frame beyond `near`, on its earlier `side` (0) or its later (1).
    /// Tells whether the scene runs on to it.
    fn attach_outer(&mut self, near: &Slot<P>, outer: &Slot<P>, side: usize) -> bool {
        let (before, after) = if side == 0 { (outer, near) } else { (near, outer) };
        let is_joined = self.break_between(before, after).is_none();
        let step = middle(after, &self.head.shutter) - middle(before, &self.head.shutter);
        if let Some(pair) =
            self.run.pairs.last_mut().filter(|pair| is_joined && step * NEAREST_OUTER > pair.step)
        {
            let distance = step.ratio(pair.step) as f32;
            pair.outer[side] = Some(OuterFrame { frame: outer.recovered().clone(), distance });
            pair.starts.extend([earliest_start(outer), outer.start]);
        }
        is_joined
    }

    fn start_run(&mut self, slot: &Slot<P>) {
        self.run = Run::starting_at(if self.head.reverse { slot.end() } else { slot.start });
    }

    /// Whether the path goes on after this frame.
    fn is_needed(&self, slot: &Slot<P>) -> bool {
        middle(slot, &self.head.shutter) + Time::ROUNDING < self.path.1
    }

    /// `None` if the scene can be taken to move from one frame to the other.
    fn break_between(&self, before: &Slot<P>, after: &Slot<P>) -> Option<Break> {
        let is_lost = |slot: &Slot<P>| matches!(slot.recovery, Recovery::Lost);
        if !before.touches(after) || is_lost(before) || is_lost(after) {
            return Some(Break::MissingFrames);
        }
        if before.is_still_picture {
            return Some(Break::StillPicture);
        }
        let threshold = Some(self.head.shutter.cut_threshold).filter(|&threshold| threshold > 0.0);
        let (first, second) = (&before.frame.picture, &after.frame.picture);
        let moves = first.moves_to(second, threshold.unwrap_or(CUT_THRESHOLD));
        (!moves).then_some(Break::SceneCut)
    }

    /// At a break, whether the side that has come has more of the window than the side to come.
    /// The earlier side wins a tie.
    fn outweighs_rest(&self, before: &Slot<P>, after: &Slot<P>) -> bool {
        let weight = |from: Time, to: Time| {
            let place =
                |time: Time| (time - self.opens).ratio(self.closes - self.opens).clamp(0.0, 1.0);
            (place(to) - place(from)) * self.head.shutter.shape.mean(place(from), place(to))
        };
        if self.head.reverse {
            weight(after.start, self.run.edge) > weight(self.opens, before.end()) + CANCELLED
        } else {
            weight(self.run.edge, before.end()) + CANCELLED >= weight(after.start, self.closes)
        }
    }

    fn note_nearest(&mut self, slot: &Slot<P>) -> bool {
        let overlap = slot.end().min(self.closes) - slot.start.max(self.opens);
        let is_on_frame = self.path.0 == self.path.1
            && middle(slot, &self.head.shutter).distance(self.path.0) <= Time::ROUNDING;
        let to_beat = match &self.run.nearest {
            _ if is_on_frame => Time::ZERO - Time::SECOND,
            None => Time::ZERO,
            Some(best) if self.head.reverse => best.overlap - Time::ROUNDING,
            Some(best) => best.overlap + Time::ROUNDING,
        };
        let is_nearest = overlap > to_beat && self.run.frames == 0 && !self.is_on_frame;
        if is_nearest {
            self.run.nearest = Some(Nearest { slot: slot.clone(), overlap });
            self.is_on_frame = is_on_frame;
        }
        is_nearest
    }

    /// Takes the part of the path that lies between two frames, and tells whether there is any.
    fn take_pair(&mut self, before: &Slot<P>, after: &Slot<P>) -> bool {
        let (start, end) = (middle(before, &self.head.shutter), middle(after, &self.head.shutter));
        // No earlier frame is in the window, so the first is moved back as well as on.
        let is_first = before.start <= self.opens + Time::ROUNDING;
        let from = if is_first { self.path.0 } else { self.path.0.max(start) };
        let to = self.path.1.min(end);
        let time = |at: Time| (at - start).ratio(end - start).clamp(-1.0, 1.0) as f32;
        let length = self.path.1 - self.path.0;
        let parts = if length == Time::ZERO && from + Time::ROUNDING < end {
            vec![SubExposure::even(time(from), time(from), 1.0)]
        } else if to - from > Time::ROUNDING {
            let place = |at: Time| (at - self.path.0).ratio(length);
            parts(&self.head.shutter.shape, (place(from), place(to)), (time(from), time(to)))
        } else {
            return false;
        };
        let abutting = self.abutting().map(|(first, count)| {
            let instants = (0..count).map(|index| first + self.interval * index);
            // One that falls on a frame belongs to the pair that ends there.
            let is_here = |at: &Time| {
                (is_first || *at > start + Time::ROUNDING) && *at <= end + Time::ROUNDING
            };
            let instant = |at: Time| SubExposure::even(time(at), time(at), (count as f32).recip());
            instants.filter(is_here).map(instant).collect()
        });
        let exposed = self.interval.ratio(end - start).min(1.0) as f32;
        let run = &mut self.run;
        run.covered = run.covered + (to - from);
        if parts.is_empty() {
            return false;
        }
        for part in &parts {
            run.total += f64::from(part.weight);
            run.sizes += f64::from(part.weight.abs());
        }
        run.frames = run.frames.max(1) + 1;
        run.pairs.push(FramePair {
            frames: [before.recovered().clone(), after.recovered().clone()],
            exposure: PairExposure { path: parts, abutting, exposed },
            outer: [None, None],
            starts: vec![earliest_start(before), before.start, after.start],
            step: end - start,
        });
        self.run.nearest = None;
        true
    }

    /// If a few exposures end to end make up the window, the middle of the first and their count.
    fn abutting(&self) -> Option<(Time, i128)> {
        let length = self.closes - self.opens;
        let count = length.whole(self.interval, self.interval / 30)?;
        let first = self.opens + (length - self.interval * (count - 1)) / 2;
        let is_even = self.head.shutter.shape == Shape::Box;
        (is_even && (2..=MAX_ABUTTING).contains(&count)).then_some((first, count))
    }

    pub fn is_empty(&self) -> bool {
        !self.run.has_light() && self.run.nearest.is_none()
    }

    /// The starts of the pictures held.
    pub fn held(&self) -> impl Iterator<Item = Time> {
        let slots = self
            .last
            .iter()
            .chain(&self.second_last)
            .chain(self.run.nearest.iter().map(|nearest| &nearest.slot));
        let in_pairs = self.run.pairs.iter().flat_map(|pair| pair.starts.iter().copied());
        slots.flat_map(|slot| [earliest_start(slot), slot.start]).chain(in_pairs)
    }

    /// Gives up all pairs of frames but the newest, which the window needs to finish with.
    pub fn fold(&mut self) -> Option<Step<P>> {
        let older = self.run.pairs.len().checked_sub(1).filter(|&older| older > 0)?;
        Some(Step::FoldPairs {
            window: self.head.id,
            time: self.head.time,
            pairs: self.run.pairs.drain(..older).collect(),
            domain: self.head.shutter.domain,
            continues: std::mem::replace(&mut self.run.folded, true),
        })
    }

    /// The exposure that the pairs reach.
    fn exposure(&self) -> Time {
        let missed = self.path.1 - self.path.0 - self.run.covered;
        let missed = if missed <= Time::ROUNDING * 2 { Time::ZERO } else { missed };
        let is_instant = self.path.0 == self.path.1;
        let reached = if is_instant { Time::ZERO } else { self.closes - self.opens - missed };
        reached.max(self.interval)
    }

    pub fn finish(self) -> Output<P> {
        let exposure = self.exposure();
        let output = if self.run.has_light() {
            let Run { mut pairs, folded, frames, .. } = self.run;
            if self.head.reverse {
                pairs.reverse();
            }
            self.head.output(
                Content::Interpolated { pairs, folded },
                exposure,
                self.interval,
                frames,
            )
        } else if let Some(nearest) = &self.run.nearest {
            let output = Blended::of_frame(self.head, &nearest.slot).finish();
            // What follows a frame at its very time is moved, and so is no repeat of it.
            Output { slow_slot: output.slow_slot.filter(|_| !self.is_on_frame), ..output }
        } else {
            self.head.output(Content::Previous, Time::ZERO, Time::ZERO, 0)
        };
        Output { truncated_by: self.truncated_by, ..output }
    }
}

/// The sub-exposures between two places of a shape, which are at these times: one for each run
/// of steps that have the same sign.
fn parts(shape: &Shape, places: (f64, f64), times: (f32, f32)) -> Vec<SubExposure> {
    let openings = |from: f64, to: f64| -> [f32; SubExposure::STEPS] {
        let place = |step: usize| {
            let part = from + (to - from) * step as f64 / SubExposure::STEPS as f64;
            places.0 + (places.1 - places.0) * part
        };
        std::array::from_fn(|step| shape.mean(place(step), place(step + 1)) as f32)
    };
    let time = |part: f64| times.0 + (times.1 - times.0) * part as f32;
    let mut parts = Vec::new();
    let mut from = 0.0;
    for run in openings(0.0, 1.0).chunk_by(|a, b| (*a < 0.0) == (*b < 0.0)) {
        let to = from + run.len() as f64 / SubExposure::STEPS as f64;
        let same_sign =
            |opening: f32| if run[0] < 0.0 { opening.min(0.0) } else { opening.max(0.0) };
        let openings = openings(from, to).map(same_sign);
        let mut part = SubExposure::shaped(time(from), time(to), 1.0, openings);
        part.weight =
            run.iter().sum::<f32>() * ((places.1 - places.0) / SubExposure::STEPS as f64) as f32;
        parts.extend(Some(part).filter(|part| part.weight.abs() > 1e-9));
        from = to;
    }
    parts
}
