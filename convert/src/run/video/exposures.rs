// SPDX-License-Identifier: MPL-2.0

//! Gives each frame its exposure, and says afterwards where they came from.

use std::collections::BTreeMap;

use anyhow::Result;
use shutter_containers::schedule::Schedule;
use shutter_containers::time::{SECOND, seconds};

use super::estimate::Estimator;
use crate::cli::Shutter;
use crate::media::Frame;
use crate::plan::Plan;
use crate::plan::exposure::{ASSUMED, Exposure};
use crate::plan::findings::Finding;
use crate::probe::Clip;
use crate::probe::video::Statement;
use crate::report;

/// Estimates that lie closer together are reported as one, in degrees.
const STEADY: u32 = 30;

/// What the frames have had so far.
#[derive(Debug, Clone, Default)]
pub struct Exposures {
    /// The shortest and the longest that the stream has stated.
    stated: Option<[f64; 2]>,
    pub has_unstated: bool,
    /// For each estimated angle in whole degrees, the frames and the seconds of one.
    estimated: BTreeMap<u32, (u64, f64)>,
    has_unestimated: bool,
}

/// One source of exposures, as it is reported.
pub struct Source {
    pub text: String,
    /// A word for it, and the shortest and the longest of the camera's, in seconds.
    pub kind: &'static str,
    pub seconds: [f64; 2],
}

pub fn stamp(
    frame: &mut Frame,
    plan: &Plan,
    estimator: Option<&mut Estimator>,
    seen: &mut Exposures,
) -> Result<()> {
    let Plan { exposure, findings, .. } = plan;
    // This is in the parser's time, and the output has a grid of its own.
    frame.meta.remove(&["hint-start"]);
    let (stated, matters) = (frame.meta.exposure(), frame.end() > exposure.range.start);
    // Looking at the frame's middle forgives rounded times.
    let middle = frame.time + exposure.period / 2;
    let estimate = estimator.map(|estimator| estimator.at(middle, findings)).transpose()?.flatten();
    if matters {
        seen.count_stated(stated);
    }
    if matters && stated.is_none() {
        seen.count_estimate(estimate.map(|own| (own.degrees, own.seconds)));
        if exposure.trusts_stream {
            findings.raise(Finding::NoStatement)?;
        }
    }
    let recorded = || exposure.recorded.as_ref()?.0.at(middle);
    let known =
        exposure.given_seconds().or(stated.or_else(recorded).map(|own| exposure.in_file(own)));
    let seconds = known.or(estimate.map(|own| own.seconds)).or(exposure.assumed);
    // The stream's own fields say more than one number.
    if let Some(seconds) = seconds.filter(|&own| exposure.given.is_some() || Some(own) != stated) {
        frame.meta.set_exposure(seconds);
    }
    // The combiner adds blur to frames that no camera exposed only if it is asked to.
    if seconds == Some(0.0) {
        frame.meta.suggest_angle(180.0);
    }
    Ok(())
}

fn widened(so_far: Option<[f64; 2]>, seconds: f64) -> Option<[f64; 2]> {
    let [shortest, longest] = so_far.unwrap_or([seconds; 2]);
    Some([shortest.min(seconds), longest.max(seconds)])
}

fn source(kind: &'static str, seconds: [f64; 2], from: &str) -> Source {
    let text = match seconds.map(report::exposure) {
        [shortest, longest] if shortest == longest => format!("{longest} s ({from})"),
        [shortest, longest] => format!("{longest} to {shortest} s ({from})"),
    };
    Source { text, kind, seconds }
}

pub fn of_stream(statement: &Statement, seconds: [f64; 2]) -> Source {
    source(
        "stream",
        seconds,
        if statement.is_of_camcorder { "the stream's AVCHD data" } else { "the stream" },
    )
}

pub fn of_camera(schedule: &Schedule, record: &str) -> Source {
    let extremes = schedule.entries.iter().map(|entry| entry.seconds).fold(None, widened);
    source("camera", extremes.unwrap_or_default(), record)
}

/// As the line `Interval:` has them.
pub fn joined(sources: &[Source]) -> String {
    sources.iter().map(|source| source.text.as_str()).collect::<Vec<_>>().join("; elsewhere ")
}

impl Exposures {
    pub fn count_stated(&mut self, seconds: Option<f64>) {
        self.stated = seconds.map_or(self.stated, |seconds| widened(self.stated, seconds));
        self.has_unstated |= seconds.is_none();
    }

    /// Of degrees and seconds.
    pub fn count_estimate(&mut self, estimate: Option<(f64, f64)>) {
        match estimate {
            Some((degrees, seconds)) => {
                self.estimated.entry(degrees.round() as u32).or_insert((0, seconds)).0 += 1
            }
            None => self.has_unestimated = true,
        }
    }

    pub fn is_estimated(&self) -> bool {
        !self.estimated.is_empty()
    }

    /// In the order in which they count.
    pub fn sources(&self, clip: &Clip, exposure: &Exposure) -> Vec<Source> {
        let of_angle =
            |degrees: f64| seconds(exposure.period) * degrees / 360.0 / exposure.slowdown();
        let mut sources = Vec::new();
        if let Some(given) = exposure.given {
            let time = match given {
                Shutter::Seconds(time) => time,
                Shutter::Degrees(degrees) => of_angle(degrees),
            };
            return vec![source("option", [time; 2], "--source-shutter")];
        }
        sources.extend(self.stated.map(|seconds| of_stream(&clip.video.statement, seconds)));
        if !self.has_unstated && self.stated.is_some() {
            return sources;
        }
        if let Some((schedule, from)) = &exposure.recorded {
            let mut own = of_camera(schedule, from);
            if clip
                .expected_end
                .is_some_and(|end| schedule.end + 2 * SECOND < end.min(exposure.range.end))
            {
                own.text += &format!(
                    ", whose last value holds from {}",
                    report::time(schedule.end - clip.start)
                );
            }
            sources.push(own);
            return sources;
        }
        sources.extend(self.estimate(exposure.slowdown()));
        if self.has_unestimated || !self.is_estimated() {
            let degrees = if exposure.assumed.is_some() { ASSUMED } else { 360.0 };
            let text = format!("not stated, so taken as {degrees} degrees");
            sources.push(Source { text, kind: "assumed", seconds: [of_angle(degrees); 2] });
        }
        sources
    }

    fn estimate(&self, slowdown: f64) -> Option<Source> {
        let ((least, (_, shortest)), (most, (_, longest))) =
            (self.estimated.first_key_value()?, self.estimated.last_key_value()?);
        let mut rest = self.estimated.values().map(|(count, _)| count).sum::<u64>() / 2 + 1;
        let (degrees, (_, median)) = self.estimated.iter().find(|(_, (count, _))| {
            rest = rest.saturating_sub(*count);
            rest == 0
        })?;
        let time = report::exposure(1.0 / (slowdown / median).round().max(1.0));
        let range = if most - least > STEADY {
            format!(", ranging from {least} to {most}")
        } else {
            String::new()
        };
        let text = format!("{time} s (estimated from the motion blur: {degrees} degrees{range})");
        Some(Source { text, kind: "estimated", seconds: [shortest / slowdown, longest / slowdown] })
    }
}
