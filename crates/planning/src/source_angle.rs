// SPDX-License-Identifier: MPL-2.0

//! Follows the shutter angle of a source that does not state it, by the blur of its pictures.

use shutter_types::{AngleEstimate, AngleLikelihood};

use super::slot::Slot;
use super::{Angle, CUT_THRESHOLD, PictureHandle, Time};

/// How many pairs of pictures are measured in a second.
const PAIRS_PER_SECOND: i128 = 8;
/// How many in a row are measured when a shot starts.
pub const FIRST_PAIRS: u32 = 3;
/// The seconds in which what a pair has said fades to 1/e.
const FADE: f64 = 0.6;
/// Until a shot has given this weight of pairs, each estimate is taken at once.
const SETTLED: f32 = 2.5;
/// After that the angle starts to follow at this many degrees from the estimate, and stops at this.
const HYSTERESIS: (f32, f32) = (12.0, 1.0);
/// In degrees a second. A change of a tenth of the blur then takes three frames of 30.
const FASTEST_CHANGE: f64 = 180.0;

/// What is known of the pictures since the last cut.
#[derive(Debug, Default)]
struct Shot {
    likelihood: AngleLikelihood,
    /// The same pairs' weights, unfaded.
    weight: f32,
    pairs: u32,
    estimate: Option<AngleEstimate>,
    is_following: bool,
}

#[derive(Debug)]
pub struct AngleTracker<P> {
    last: Option<Slot<P>>,
    shot: Shot,
    /// It outlasts cuts and seeks, for until the next shot has said its own.
    degrees: f32,
}

impl<P> Default for AngleTracker<P> {
    fn default() -> Self {
        Self { last: None, shot: Shot::default(), degrees: AngleEstimate::UNKNOWN.degrees }
    }
}

impl<P: PictureHandle> AngleTracker<P> {
    /// The angle in use. It has no confidence while it is only left over.
    pub fn current(&self) -> AngleEstimate {
        let confidence = self.shot.estimate.map_or(0.0, |estimate| estimate.confidence);
        AngleEstimate { degrees: self.degrees, confidence }
    }

    /// Lets go of the last picture, as the next does not follow from it.
    pub fn interrupt(&mut self) {
        self.last = None;
    }

    pub fn start_shot(&mut self) {
        self.interrupt();
        self.shot = Shot::default();
    }

    /// The start of the picture held.
    pub fn held(&self) -> Option<Time> {
        self.last.as_ref().map(|slot| slot.start)
    }

    /// Takes the next slot, forwards or backwards, and gives its angle.
    pub fn follow(&mut self, slot: &Slot<P>) -> Angle {
        if let Some(last) = self.last.take() {
            let (before, after) =
                if last.start < slot.start { (&last, slot) } else { (slot, &last) };
            if before.touches(after) && !before.is_still_picture {
                self.take_pair(before, after);
            }
        }
        self.last = Some(slot.clone());
        Angle::from_degrees(self.degrees.into())
    }

    fn take_pair(&mut self, before: &Slot<P>, after: &Slot<P>) {
        let (first, second) = (&before.frame.picture, &after.frame.picture);
        if first.cuts_to(second, CUT_THRESHOLD) && !first.moves_to(second, CUT_THRESHOLD) {
            return self.start_shot();
        }
        let (shot, seconds) = (&mut self.shot, before.length.ratio(Time::SECOND));
        let earlier = std::mem::take(&mut shot.likelihood);
        shot.likelihood.add(&earlier, (-seconds / FADE).exp() as f32);
        if shot.pairs < FIRST_PAIRS || is_measured(before.start, after.start) {
            let own = first.angle_likelihood(second);
            shot.likelihood.add(&own, 1.0);
            shot.pairs = shot.pairs.saturating_add(1);
            shot.estimate = shot.likelihood.estimate().map(AngleEstimate::rounded);
            if let Some(estimate) = shot.estimate {
                self.degrees = if shot.weight < SETTLED { estimate.degrees } else { self.degrees };
                shot.weight += own.weight();
            }
        }
        let Some(estimate) = shot.estimate else { return };
        let miss = estimate.degrees - self.degrees;
        shot.is_following =
            miss.abs() > if shot.is_following { HYSTERESIS.1 } else { HYSTERESIS.0 };
        if shot.is_following {
            let most = (FASTEST_CHANGE * seconds) as f32;
            self.degrees += miss.clamp(-most, most);
        }
    }
}

/// Whether the pair of pictures that start at these times is one of the few that are measured.
pub fn is_measured(before: Time, after: Time) -> bool {
    let tick = |time: Time| (time + Time::MILLISECOND).nanos() * PAIRS_PER_SECOND / 1_000_000_000;
    tick(before) != tick(after)
}
