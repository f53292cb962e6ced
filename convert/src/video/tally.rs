// SPDX-License-Identifier: MPL-2.0

//! What went into the combiner and came out, for the closing lines.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use shutter_containers::time::Time;

use super::Settings;
use super::blur::InputExposures;
use crate::cli::{Args, Fill};
use crate::media::packet::Packet;
use crate::report;

/// An angle that is nearer to the wanted one, as a share of it, is as good.
const NEAR: f64 = 0.03;

#[derive(Default)]
struct Counts {
    input_end: Time,
    exposures: InputExposures,
    /// The pictures that were not decoded.
    skipped: u64,
    outputs: u64,
    /// The outputs that have no more blur than the input.
    unblurred: u64,
    /// How many outputs reached each angle, in whole degrees.
    angles: BTreeMap<u32, u64>,
    /// The combiner's, at the last output.
    stats: Option<gst::Structure>,
}

#[derive(Clone, Default)]
pub struct Tally(Arc<Mutex<Counts>>);

impl Tally {
    fn counts(&self) -> MutexGuard<'_, Counts> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn count_input(&self, frame: &Packet) {
        let mut counts = self.counts();
        counts.input_end = frame.end().unwrap_or(0);
        counts.exposures.add(frame);
    }

    pub fn count_skipped(&self) {
        self.counts().skipped += 1;
    }

    /// Tells whether the next output has more blur than the input, in whose time it is given.
    pub fn count_blur(&self, times: Range<Time>, exposure: f64) -> bool {
        let mut counts = self.counts();
        let has_more = counts.exposures.has_more_blur(times, exposure);
        counts.unblurred += u64::from(!has_more);
        has_more
    }

    /// From the start of the video.
    pub fn input_end(&self) -> Time {
        self.counts().input_end
    }

    pub fn count_output(&self, angle: Option<f64>, stats: gst::Structure) {
        let mut counts = self.counts();
        counts.outputs += 1;
        if let Some(angle) = angle {
            *counts.angles.entry(angle.round() as u32).or_default() += 1;
        }
        counts.stats = Some(stats);
    }

    /// What to tell the user if frames got no blur, other than the few at cuts and at the end.
    pub fn missing_blur(&self, args: &Args) -> Option<String> {
        let Counts { outputs, unblurred, ref stats, .. } = *self.counts();
        let made = |kind| stats.as_ref().and_then(|stats| stats.get::<u64>(kind).ok());
        let which = if unblurred == outputs || [made("blended"), made("filled")] == [Some(0); 2] {
            String::new()
        } else if unblurred > 2 && unblurred * 5 > outputs {
            format!(" to {unblurred} of the {outputs} frames")
        } else {
            return None;
        };
        let why = match args.fill {
            _ if args.angle == Some(0.0) => "as --angle 0 asks. A larger --angle adds some",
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
    pub fn conclude(&self, settings: &Settings) -> String {
        let counts = self.counts();
        let (args, rate) = (settings.args, report::rate(settings.timeline.rate));
        let mut text = format!(
            "{} frame{} at {rate}",
            counts.outputs,
            if counts.outputs == 1 { "" } else { "s" }
        );
        let mut rest = counts.angles.values().sum::<u64>().div_ceil(2);
        let median = counts.angles.iter().find(|(_, count)| {
            rest = rest.saturating_sub(**count);
            rest == 0
        });
        if let Some(reached) = median.map(|(&degrees, _)| f64::from(degrees)) {
            text += &format!(", {reached}° shutter");
            if let Some(wanted) = args.angle.filter(|&angle| angle > 0.0) {
                warn_if_missed(wanted, reached, args.fill);
            }
        }
        let Some(stats) = &counts.stats else { return text };
        if stats.get::<u64>("filled").is_ok_and(|filled| filled > 0) {
            let share = 100.0 * stats.get::<f64>("fallback-share").unwrap_or(0.0);
            text += &format!(", motion-compensated ({share:.1}% cross-faded)");
        } else if let Ok(domain) = stats.get::<&str>("domain") {
            text += &format!(", frame blending in the {domain} domain");
        }
        if let Ok(repeats @ 1..) = stats.get::<u64>("detected-repeats") {
            text += &format!(", {repeats} repeat{} found", if repeats == 1 { "" } else { "s" });
        }
        if counts.skipped > 0 {
            text += &format!(", {} of the input's pictures skipped", counts.skipped);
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
