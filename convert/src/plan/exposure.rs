// SPDX-License-Identifier: MPL-2.0

//! Where each frame's exposure is to come from.

use std::ops::Range;

use shutter_containers::schedule::Schedule;
use shutter_containers::time::{NEVER, SECOND, Time, seconds};

use super::findings::Findings;
use crate::cli::{Fill, Settings, Shutter};
use crate::media::{as_number, frame_time};
use crate::probe::Clip;
use crate::report;

/// What is taken where nothing is known, in degrees.
pub const ASSUMED: f64 = 180.0;
/// The furthest that any frame lies which has a say in another's estimate.
pub const ESTIMATE_REACH: Time = 3 * SECOND;
/// For how long the last estimate is kept where there is none.
pub const ESTIMATE_HELD: Time = 10 * SECOND;
/// A camera's rate that is this near the file's, as a factor, is the same one: phones shoot unevenly.
const SAME_RATE: f64 = 1.3;
/// An exposure that is longer than a frame by no more than this factor has only been rounded.
const WHOLE_FRAME: f64 = 1.01;

/// The sources, in the order in which they count for each frame. The stream's own comes second.
#[derive(Debug, Clone, Default)]
pub struct Exposure {
    pub given: Option<Shutter>,
    /// With the name of the camera's record.
    pub recorded: Option<(Schedule, String)>,
    /// The stretch of the input that an estimate rests on, if one is made.
    pub measured: Option<Range<Time>>,
    /// `None` leaves a frame exposed for as long as it lasts.
    pub assumed: Option<f64>,
    /// Whether frames that state nothing would be estimated, though none is expected.
    pub trusts_stream: bool,
    /// The frames that need a value.
    pub range: Range<Time>,
    /// Of the input's frames.
    pub period: Time,
    /// The camera's rate and what says so, if the file plays at another.
    pub capture: Option<(f64, String)>,
}

impl Exposure {
    pub fn new(clip: &Clip, settings: &Settings, range: Range<Time>, findings: &Findings) -> Self {
        let video = &clip.video;
        let is_other = |(rate, _): &(f64, _)| {
            !(1.0 / SAME_RATE..SAME_RATE).contains(&(rate / as_number(video.rate)))
        };
        let mut exposure = Self {
            given: settings.source_shutter,
            range: range.clone(),
            period: frame_time(1, video.rate),
            // Where a frame is two fields, it is not known which the camera has counted.
            capture: clip
                .records
                .capture_rate
                .clone()
                .filter(|own| is_other(own) && !video.is_interlaced),
            ..Self::default()
        };
        if let Some(given) = exposure.given_seconds() {
            if given > WHOLE_FRAME * seconds(exposure.period) {
                report::warn(
                    "--source-shutter is longer than a frame, and is taken as 360 degrees",
                );
            }
            return exposure;
        }
        exposure.recorded = clip.records.exposures(range.clone());
        if exposure.recorded.is_none() && settings.fill == Fill::Motion {
            exposure.assumed = Some(seconds(exposure.period) * ASSUMED / 360.0);
            exposure.trusts_stream = video.statement.seconds.is_some() && !findings.lacks_statement;
            exposure.measured = (!exposure.trusts_stream).then_some(-NEVER..NEVER);
            exposure.narrow(range, video.start, findings);
        }
        exposure
    }

    /// Has an estimate made only for the frames in a range, of a video that starts at `first`.
    pub fn narrow(&mut self, range: Range<Time>, first: Time, findings: &Findings) {
        let lead =
            SECOND + ESTIMATE_REACH + if findings.lacks_estimate { ESTIMATE_HELD } else { 0 };
        let measured = (range.start - lead).max(first)..(range.end + ESTIMATE_REACH).min(NEVER);
        self.measured = self.measured.take().and(Some(measured));
        self.range.start = range.start;
    }

    /// How many times slower than life the file plays.
    pub fn slowdown(&self) -> f64 {
        self.capture.as_ref().map_or(1.0, |(rate, _)| rate * seconds(self.period))
    }

    /// The seconds of the file that an exposure of the camera's lasts. One that cannot be the
    /// camera's, since it is longer than its frame, is the file's already.
    pub fn in_file(&self, of_camera: f64) -> f64 {
        let slowed = of_camera * self.slowdown();
        if slowed > WHOLE_FRAME * seconds(self.period) { of_camera } else { slowed }
    }

    /// Those of the file.
    pub fn given_seconds(&self) -> Option<f64> {
        Some(match self.given? {
            Shutter::Seconds(time) => self.in_file(time),
            Shutter::Degrees(degrees) => seconds(self.period) * degrees / 360.0,
        })
    }

    /// No frame's is shorter, as far as can be told beforehand.
    pub fn shortest(&self) -> f64 {
        let entries = self.recorded.iter().flat_map(|(schedule, _)| &schedule.entries);
        let others = entries.map(|entry| self.in_file(entry.seconds)).chain(self.assumed);
        self.given_seconds().unwrap_or_else(|| others.fold(seconds(self.period), f64::min))
    }
}
