// SPDX-License-Identifier: MPL-2.0

//! Which frames of a steady input the combiner's windows can touch.

use shutter_containers::time::{MILLISECOND, Time};
use shutter_planning::{self as planning, Angle, Rate, Shutter};
use shutter_types::Ratio;

use crate::cli::Fill;
use crate::plan::Plan;
use crate::probe::Clip;

#[derive(Debug, Clone, Copy)]
pub struct Windows {
    /// The first frame's, in the clip.
    origin: Time,
    /// Of an input frame, and of an output in the input's time.
    slot: planning::Time,
    period: planning::Time,
    /// How far before and after an output's time its frames lie.
    before: planning::Time,
    after: planning::Time,
}

impl Windows {
    /// `None` if every frame is looked at.
    pub fn of(clip: &Clip, plan: &Plan, shortest_exposure: f64) -> Option<Self> {
        let Plan { settings, timeline, .. } = plan;
        if !settings.no_detect_repeats {
            return None;
        }
        let period_at = |rate: gst::Fraction| Some(Rate::new(rate.numer(), rate.denom())?.period());
        let speed = Ratio::from_f64(timeline.speed)?;
        let slot = period_at(clip.video.rate)?;
        let period = period_at(timeline.rate)?.respeed(speed, Ratio::ONE);
        let is_filled = settings.fill == Fill::Motion;
        let shutter = Shutter {
            angle: settings.angle.map(Angle::from_degrees),
            fill: if is_filled { planning::Fill::Motion } else { planning::Fill::None },
            ..Shutter::default()
        };
        // The automatic angle takes the most frames where they have the least light.
        let shortest = planning::Time::from_nanos((shortest_exposure * 1e9) as i128);
        let opening = shutter.opening(period, slot, Some(shortest.max(planning::Time::ROUNDING)));
        let before = if is_filled { slot } else { planning::Time::ZERO };
        Some(Self { origin: clip.video.start, slot, period, before, after: opening.lag() + before })
    }

    /// The number of the frame at a time of the clip. `None` if that is off the cadence.
    pub fn number(&self, time: Time) -> Option<i128> {
        let [time, tolerance] =
            [time - self.origin, MILLISECOND].map(|own| planning::Time::from_nanos(own.into()));
        time.whole(self.slot, tolerance.min(self.slot / 4))
    }

    pub fn need(&self, number: i128) -> bool {
        // Less than the planner takes for no overlap, at any speed.
        let slack = planning::Time::ROUNDING / 2000;
        let (start, end) = (self.slot * number, self.slot * (number + 1));
        let last = (end + self.before - slack - self.period / 2).count(self.period);
        self.period * last + self.after > start + slack
    }
}
