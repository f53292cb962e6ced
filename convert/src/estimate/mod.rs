// SPDX-License-Identifier: MPL-2.0

//! The exposure of a clip that states none, from its motion blur.
//!
//! The video is read once beforehand, so each frame's value rests on those before and after it. It
//! rests on nothing further away than a fixed reach, and so is the same in any part.

mod measure;
mod smooth;

use std::fmt;
use std::ops::Range;

use shutter_containers::schedule::{Entry, Schedule};
use shutter_containers::time::{SECOND, Time, seconds};
use shutter_types::Transfer;

use crate::clip::Clip;
use crate::exposure::written;
use crate::timeline::frame_time;
use smooth::{FrameExposure, HELD, REACH};

/// What is taken where nothing is known, in degrees.
pub const ASSUMED: f64 = 180.0;
/// Angles that lie closer together are reported as one.
const STEADY: f64 = 30.0;

pub struct Request {
    /// The frames that need a value, in the clip's time.
    pub range: Range<Time>,
    pub transfer: Option<Transfer>,
    /// Whether repeats are taken for part of the picture before them.
    pub detects_repeats: bool,
}

#[derive(Debug, Clone)]
pub struct Estimate {
    pub schedule: Schedule,
    /// Of the frames that have an estimate, by their angles.
    known: Vec<FrameExposure>,
    pub is_partial: bool,
}

impl Estimate {
    /// `None` if no frame of the range has one.
    pub fn find(clip: &Clip, request: &Request) -> Option<Self> {
        let Range { start, end } = request.range;
        let period = frame_time(1, clip.video.rate);
        let exposures = |lead: Time| {
            let range = start - lead - REACH..end + REACH;
            let mut all = smooth::exposures(&measure::read(clip, range, request), period);
            all.drain(..all.partition_point(|(time, _)| *time <= start).saturating_sub(1));
            all.retain(|(time, _)| *time < end);
            all
        };
        let mut frames = exposures(SECOND);
        let is_own = |(_, first): &(Time, Option<FrameExposure>)| first.is_some_and(|e| !e.is_held);
        if start - SECOND - REACH > clip.video.start && !frames.first().is_some_and(is_own) {
            frames = exposures(SECOND + HELD);
        }
        let assumed = seconds(period) * ASSUMED / 360.0;
        let entry = |&(start, exposure): &(Time, Option<FrameExposure>)| Entry {
            start,
            seconds: exposure.map_or(assumed, |exposure| exposure.seconds),
        };
        let schedule = Schedule { entries: frames.iter().map(entry).collect(), end, damage: None };
        let mut known: Vec<_> = frames.iter().filter_map(|(_, exposure)| *exposure).collect();
        known.sort_by(|a, b| a.degrees.total_cmp(&b.degrees));
        let is_partial = known.len() < frames.len();
        (!known.is_empty()).then_some(Self { schedule, known, is_partial })
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let count = self.known.len();
        let [least, median, most] = [0, count / 2, count - 1].map(|at| self.known[at]);
        let (time, degrees) =
            (written(1.0 / (1.0 / median.seconds).round().max(1.0)), median.degrees);
        write!(f, "{time} s (estimated from the motion blur: {degrees:.0} degrees")?;
        if most.degrees - least.degrees > STEADY {
            write!(f, ", ranging from {:.0} to {:.0}", least.degrees, most.degrees)?;
        }
        write!(f, ")")
    }
}
