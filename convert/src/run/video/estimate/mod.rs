// SPDX-License-Identifier: MPL-2.0

//! The exposure of a clip that states none, from its motion blur.
//!
//! A second decoder runs ahead of the first, so each frame's value rests on those before and after
//! it. It rests on nothing further away than a fixed reach, and so is the same in any part.

mod measure;
mod smooth;

use std::ops::Range;

use anyhow::Result;
use shutter_containers::time::Time;
use shutter_types::Transfer;

use super::source;
use crate::media::{Coded, Frame, Stage};
use crate::plan::exposure::Exposure;
use crate::plan::findings::{Finding, Findings};
use crate::probe::video::Video;
use measure::Meter;
use smooth::{AHEAD, FrameExposure, Smoother};

pub struct Estimator<'a> {
    /// `None` once they have ended.
    frames: Option<Stage<'a, Frame>>,
    meter: Meter,
    smoother: Smoother,
    measured: Range<Time>,
    /// Where the last frame so far ends.
    end: Time,
    /// The first time that needs a value, if frames before those that are measured may have left one.
    doubtful_from: Option<Time>,
}

impl<'a> Estimator<'a> {
    /// The codes are in `curve`, if that is not the one that they are labelled with.
    pub fn new(
        coded: Stage<'a, Coded>,
        video: &'a Video,
        exposure: &Exposure,
        curve: Option<Transfer>,
        detects_repeats: bool,
    ) -> Result<Self> {
        let measured = exposure.measured.clone().unwrap_or_default();
        Ok(Self {
            frames: Some(source::frames(
                video.decoding.timing.needed_from(measured.start, coded),
                video,
                None,
            )?),
            meter: Meter::new(video, curve, detects_repeats)?,
            smoother: Smoother::new(exposure.period),
            doubtful_from: (measured.start > video.start).then_some(exposure.range.start),
            end: measured.start,
            measured,
        })
    }

    /// Of the frame at a time, which is later than the last that was asked for.
    pub fn at(&mut self, time: Time, findings: &Findings) -> Result<Option<FrameExposure>> {
        while self.smoother.last_time().is_none_or(|last| last < time + AHEAD)
            && let Some(frames) = &mut self.frames
        {
            // A failure is left to the conversion to report.
            match frames.next().and_then(Result::ok).filter(|frame| frame.time < self.measured.end)
            {
                Some(frame) if frame.end() > self.measured.start => {
                    self.end = frame.end();
                    self.smoother.add(self.meter.take(&frame)?);
                }
                Some(_) => {}
                None => self.frames = None,
            }
        }
        let exposure = self.smoother.at(time);
        let is_first = self.doubtful_from.take_if(|from| time >= *from).is_some();
        if is_first && !findings.lacks_estimate && exposure.is_none_or(|own| own.is_held) {
            findings.raise(Finding::NoEstimate)?;
        }
        Ok(exposure)
    }

    /// Whether no frame is shown at a time that has been asked for.
    pub fn has_ended_before(&self, time: Time) -> bool {
        self.frames.is_none() && self.end <= time
    }
}
