// SPDX-License-Identifier: MPL-2.0

//! What went into the combiner and came out, for the closing lines.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;

use shutter_containers::time::{Time, seconds};

use super::exposures::Exposures;
use crate::cli::{Fill, Settings};
use crate::media::{Frame, as_number};
use crate::plan::Plan;
use crate::plan::timeline::Timeline;
use crate::report::{self, counted};

/// An angle that is nearer to the wanted one, as a share of it, is as good.
const NEAR: f64 = 0.03;
/// An exposure that is longer by no more than this part has gained nothing.
const SAME: f64 = 0.01;

#[derive(Default)]
pub struct Tally {
    /// Where the last decoded frame ends.
    pub input_end: Time,
    pub exposures: Exposures,
    /// The pictures that were not decoded.
    pub skipped: u64,
    pub outputs: u64,
    /// The combiner's, at the end.
    pub stats: Option<gst::Structure>,
    /// The times and the exposures of the frames that are in the combiner.
    inputs: VecDeque<(Range<Time>, f64)>,
    /// The outputs that have no more blur than the input.
    unblurred: u64,
    /// How many outputs reached each angle, in whole degrees.
    angles: BTreeMap<u32, u64>,
}

impl Tally {
    pub fn count_input(&mut self, frame: &Frame) {
        self.inputs.push_back((
            frame.time..frame.end(),
            frame.meta.exposure().unwrap_or(seconds(frame.duration)),
        ));
    }

    /// Tells whether an output that covers these times of the input has more blur than that.
    pub fn count_output(
        &mut self,
        times: Range<Time>,
        exposure: Option<f64>,
        timeline: &Timeline,
    ) -> bool {
        // The frame before may be the one that is shown, if repeats have moved it.
        while self.inputs.get(1).is_some_and(|(next, _)| next.end <= times.start) {
            self.inputs.pop_front();
        }
        let used = self.inputs.iter().take_while(|(own, _)| own.start <= times.end);
        let longest = used.map(|(_, own)| *own).fold(0.0, f64::max);
        let has_more_blur = exposure.unwrap_or(0.0) * timeline.speed > (1.0 + SAME) * longest;
        self.outputs += 1;
        self.unblurred += u64::from(!has_more_blur);
        if let Some(exposure) = exposure {
            *self
                .angles
                .entry((360.0 * exposure * as_number(timeline.rate)).round() as u32)
                .or_default() += 1;
        }
        has_more_blur
    }

    fn stat(&self, name: &str) -> u64 {
        self.stats.as_ref().and_then(|stats| stats.get(name).ok()).unwrap_or(0)
    }

    /// The median, in degrees.
    pub fn angle(&self) -> Option<u32> {
        let mut rest = self.angles.values().sum::<u64>().div_ceil(2);
        let median = self.angles.iter().find(|(_, count)| {
            rest = rest.saturating_sub(**count);
            rest == 0
        });
        median.map(|(&degrees, _)| degrees)
    }

    /// What to tell the user if frames got no blur, other than the few at cuts and at the end.
    pub fn missing_blur(&self, settings: &Settings) -> Option<String> {
        let Self { outputs, unblurred, .. } = *self;
        let which = if unblurred == outputs || self.stat("blended") + self.stat("filled") == 0 {
            String::new()
        } else if unblurred > 2 && unblurred * 5 > outputs {
            format!(" to {unblurred} of the {outputs} frames")
        } else {
            return None;
        };
        let why = match settings.fill {
            _ if settings.angle == Some(0.0) => "as --angle 0 asks. A larger --angle adds some",
            Fill::None => {
                "since one whole frame is nearest to the angle. --fill motion or a larger --angle adds some"
            }
            Fill::Motion => {
                "since the input's exposure is as long already. A larger --angle adds some, and so does a shorter --source-shutter"
            }
        };
        Some(format!("no blur was added{which}, {why}"))
    }

    /// Warns if most frames missed the angle, and sums the job up.
    pub fn conclude(&self, plan: &Plan) -> String {
        let mut text =
            format!("{} at {}", counted(self.outputs, "frame"), report::rate(plan.timeline.rate));
        if let Some(reached) = self.angle() {
            text += &format!(", {reached}° shutter");
            if let Some(wanted) = plan.settings.angle.filter(|&angle| angle > 0.0) {
                warn_if_missed(wanted, reached.into(), plan.settings.fill);
            }
        }
        let Some(stats) = &self.stats else { return text };
        if self.stat("filled") > 0 {
            let share = 100.0 * stats.get::<f64>("fallback-share").unwrap_or(0.0);
            text += &format!(", motion-compensated ({share:.1}% cross-faded)");
        } else if let Ok(domain) = stats.get::<&str>("domain") {
            text += &format!(", frame blending in the {domain} domain");
        }
        if let repeats @ 1.. = self.stat("detected-repeats") {
            text += &format!(", {} found", counted(repeats, "repeat"));
        }
        if self.skipped > 0 {
            text += &format!(", {} of the input's pictures skipped", self.skipped);
        }
        text
    }
}

fn warn_if_missed(wanted: f64, reached: f64, fill: Fill) {
    if (reached - wanted).abs() <= (NEAR * wanted).max(1.0) {
        return;
    }
    let why = match fill {
        Fill::Motion if reached > wanted => {
            "The input's own blur is longer, and cannot be taken out"
        }
        Fill::Motion => "The clip ends, or has a cut, within most windows",
        Fill::None => "--fill none has only whole frames to work with",
    };
    report::warn(format!(
        "an angle of {wanted} degrees cannot be reached: most frames have {reached}. {why}"
    ));
}
