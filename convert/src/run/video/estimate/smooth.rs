// SPDX-License-Identifier: MPL-2.0

//! From the measurements of single pairs to an exposure for each frame that changes smoothly.

use shutter_containers::time::{SECOND, Time, seconds};
use shutter_planning::LONGEST_HOLD;
use shutter_types::{AngleEstimate, AngleLikelihood};

use super::measure::Measurement;
use crate::plan::exposure::{ESTIMATE_HELD, ESTIMATE_REACH};

/// The pairs this near give an estimate at each pair, and the estimates this near a frame's value.
const RADIUS: Time = SECOND;
/// The pictures to each side of a pair that say how long one lasts.
const PICTURES: usize = 4;
/// How far after a frame others have to be known.
pub const AHEAD: Time = 2 * RADIUS;
/// A step that is within this part of the clip's period is that, with its times rounded.
const ROUNDED: f64 = 0.03;

#[derive(Debug, Clone, Copy)]
pub struct FrameExposure {
    pub degrees: f64,
    pub seconds: f64,
    /// Whether it is only left over from an earlier frame.
    pub is_held: bool,
}

/// The estimate at a measured pair, and the seconds from picture to picture there.
struct Sample {
    time: Time,
    shot: u32,
    value: (AngleEstimate, f64),
}

/// A triangular weight for what is of one time and shot, if that is near another.
fn nearness(own: (Time, u32), (time, shot): (Time, u32)) -> Option<f64> {
    let distance = (own.0 - time).abs();
    (own.1 == shot && distance < RADIUS).then(|| 1.0 - distance as f64 / RADIUS as f64)
}

pub struct Smoother {
    /// The clip's.
    period: Time,
    frames: Vec<Measurement>,
    samples: Vec<Sample>,
    /// The frames that have been sampled, and those that have been given their value.
    sampled: usize,
    passed: usize,
    /// The last value that a frame had of its own, with its time, and the last frame's value.
    last_own: Option<(Time, FrameExposure)>,
    current: Option<FrameExposure>,
}

impl Smoother {
    pub fn new(period: Time) -> Self {
        Self {
            period,
            frames: Vec::new(),
            samples: Vec::new(),
            sampled: 0,
            passed: 0,
            last_own: None,
            current: None,
        }
    }

    pub fn add(&mut self, frame: Measurement) {
        self.frames.push(frame);
    }

    pub fn last_time(&self) -> Option<Time> {
        self.frames.last().map(|frame| frame.time)
    }

    /// Of the frame at a time, once those up to [`AHEAD`] after it have been added.
    pub fn at(&mut self, time: Time) -> Option<FrameExposure> {
        while let Some(&Measurement { time, shot, .. }) =
            self.frames.get(self.passed).filter(|own| own.time <= time)
        {
            while self.frames.get(self.sampled).is_some_and(|own| own.time < time + RADIUS) {
                self.samples.extend(self.sample(self.sampled));
                self.sampled += 1;
            }
            let near = self.samples.iter().filter_map(|own| {
                Some((&own.value, nearness((own.time, own.shot), (time, shot))?))
            });
            let own = mean(near, seconds(self.period));
            self.last_own = own.map(|own| (time, own)).or(self.last_own);
            let recent = self.last_own.filter(|(since, _)| time - since <= ESTIMATE_HELD);
            self.current = recent.map(|(_, last)| FrameExposure { is_held: own.is_none(), ..last });

            let old = self
                .frames
                .partition_point(|own| own.time < time - ESTIMATE_REACH)
                .min(self.passed);
            self.frames.drain(..old);
            self.samples.retain(|own| own.time > time - RADIUS);
            (self.sampled, self.passed) = (self.sampled - old, self.passed - old + 1);
        }
        self.current
    }

    /// If the frame of this index ends a measured pair, and those near it give an estimate.
    fn sample(&self, index: usize) -> Option<Sample> {
        let &Measurement { time, shot, .. } =
            self.frames.get(index).filter(|own| own.likelihood.is_some())?;
        let mut pooled = AngleLikelihood::default();
        for frame in &self.frames {
            if let Some((likelihood, weight)) =
                frame.likelihood.as_deref().zip(nearness((frame.time, frame.shot), (time, shot)))
            {
                pooled.add(likelihood, weight as f32);
            }
        }
        let pictures: Vec<_> = self.frames.iter().filter(|frame| !frame.is_repeat).collect();
        let step = step(&pictures, pictures.partition_point(|own| own.time < time));
        Some(Sample {
            time,
            shot,
            value: (pooled.estimate()?, seconds(step.unwrap_or(self.period))),
        })
    }
}

/// The mean time from one picture to the next, about one of them. `None` if they are far apart.
fn step(pictures: &[&Measurement], index: usize) -> Option<Time> {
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
