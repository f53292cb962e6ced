// SPDX-License-Identifier: MPL-2.0

//! What went into the combiner and came out, for the closing lines.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use shutter_containers::time::Time;

use super::Settings;
use crate::cli::Fill;
use crate::media::packet::Packet;
use crate::report;

/// An angle that is nearer to the wanted one, as a share of it, is as good.
const NEAR: f64 = 0.03;

#[derive(Default)]
struct Counts {
    input_end: Time,
    outputs: u64,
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
        self.counts().input_end = frame.end().unwrap_or(0);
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
