// SPDX-License-Identifier: MPL-2.0

//! From the measurements of single pairs to an exposure for each frame that changes smoothly.

use shutter_containers::time::{SECOND, Time, seconds};
use shutter_planning::LONGEST_HOLD;
use shutter_types::{AngleEstimate, AngleLikelihood};

use super::measure::Frame;

/// The pairs this near give an estimate at each pair, and the estimates this near a frame's value.
const RADIUS: Time = SECOND;
/// The pictures to each side of a pair that say how long one lasts.
const PICTURES: usize = 4;
/// The furthest that any frame lies which has a say in another's own value.
pub const REACH: Time = 2 * RADIUS + SECOND;
/// For how long the last value is kept where there is none.
pub const HELD: Time = 30 * SECOND;
/// A step that is within this part of the clip's period is that, with its times rounded.
const ROUNDED: f64 = 0.03;

#[derive(Debug, Clone, Copy)]
pub struct FrameExposure {
    pub degrees: f64,
    pub seconds: f64,
    /// Whether it is only left over from an earlier frame.
    pub is_held: bool,
}

/// What is known at the time of a measured pair.
struct Sample<T> {
    time: Time,
    shot: u32,
    value: T,
}

/// The samples of a shot that are near a time, with triangular weights.
fn near<T>(samples: &[Sample<T>], time: Time, shot: u32) -> impl Iterator<Item = (&T, f64)> {
    let first = samples.partition_point(|sample| sample.time <= time - RADIUS);
    let within = samples[first..].iter().take_while(move |sample| sample.time < time + RADIUS);
    within
        .filter(move |sample| sample.shot == shot)
        .map(move |sample| (&sample.value, 1.0 - (sample.time - time).abs() as f64 / RADIUS as f64))
}

/// For each frame, its time and its exposure if that is known. `period` is the clip's.
pub fn exposures(frames: &[Frame], period: Time) -> Vec<(Time, Option<FrameExposure>)> {
    let estimates = estimates(frames, period);
    let mut last: Option<(Time, FrameExposure)> = None;
    let exposure = |frame: &Frame| {
        let own = mean(near(&estimates, frame.time, frame.shot), seconds(period));
        last = own.map(|own| (frame.time, own)).or(last);
        let recent = last.filter(|(time, _)| frame.time - time <= HELD);
        (frame.time, recent.map(|(_, last)| FrameExposure { is_held: own.is_none(), ..last }))
    };
    frames.iter().map(exposure).collect()
}

/// At each measured pair that has one: the estimate, and the seconds from picture to picture.
fn estimates(frames: &[Frame], period: Time) -> Vec<Sample<(AngleEstimate, f64)>> {
    let pictures: Vec<_> = frames.iter().filter(|frame| !frame.is_repeat).collect();
    let measured = pictures.iter().enumerate().filter_map(|(index, frame)| {
        let value = (frame.likelihood.as_deref()?, index);
        Some(Sample { time: frame.time, shot: frame.shot, value })
    });
    let measured: Vec<_> = measured.collect();
    let estimate = |&Sample { time, shot, value: (_, index) }: &Sample<_>| {
        let mut pooled = AngleLikelihood::default();
        for ((likelihood, _), weight) in near(&measured, time, shot) {
            pooled.add(likelihood, weight as f32);
        }
        let step = seconds(step(&pictures, index).unwrap_or(period));
        Some(Sample { time, shot, value: (pooled.estimate()?, step) })
    };
    measured.iter().filter_map(estimate).collect()
}

/// The mean time from one picture to the next, about one of them. `None` if they are far apart.
fn step(pictures: &[&Frame], index: usize) -> Option<Time> {
    let around = index.saturating_sub(PICTURES)..pictures.len().min(index + PICTURES + 1);
    let mut times: Vec<_> = pictures[around].iter().map(|picture| picture.time).collect();
    times.retain(|time| (time - pictures[index].time).abs() < RADIUS);
    let steps = times.windows(2).map(|pair| pair[1] - pair[0]);
    let moving = steps.filter(|&step| step <= LONGEST_HOLD.nanos() as Time);
    moving.clone().sum::<Time>().checked_div(moving.count() as Time)
}

fn mean<'a>(
    estimates: impl Iterator<Item = (&'a (AngleEstimate, f64), f64)>,
    period: f64,
) -> Option<FrameExposure> {
    let (mut total, mut degrees, mut step) = (0.0, 0.0, 0.0);
    for ((estimate, own_step), nearness) in estimates {
        let weight = nearness * f64::from(estimate.confidence);
        total += weight;
        degrees += weight * f64::from(estimate.degrees);
        step += weight * own_step;
    }
    let mean = AngleEstimate { degrees: (degrees / total) as f32, confidence: 1.0 };
    let degrees = f64::from(mean.rounded().degrees);
    let step = Some(step / total).filter(|step| (step / period - 1.0).abs() > ROUNDED);
    let seconds = step.unwrap_or(period) * degrees / 360.0;
    (total > 0.0).then_some(FrameExposure { degrees, seconds, is_held: false })
}
