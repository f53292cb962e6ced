// SPDX-License-Identifier: MPL-2.0

//! The true time of a picture, from the frames at which it and its neighbours first show.
//!
//! Padding and capture round each picture's time to a frame. A line through the nearby starts takes
//! most of that out, whatever the rate does. A steady cadence, such as 3:2, takes out all of it.

use std::ops::Range;

use super::hold::Hold;
use crate::Time;

/// The pictures to each side that the line goes through.
const REACH: usize = 5;
/// The most pictures in a cadence: 24 in 25 frames has 24.
const LONGEST_CADENCE: usize = 25;
/// Up to this many, a cadence is believed as soon as it starts over, while nothing belies it.
const SHORT_CADENCE: usize = 5;
/// The [`steepness`] at which pictures start to count as being at their true times already, and at
/// which they fully do. It takes more in a cadence, which is seldom anything but padding.
const UNEVEN_STEPS: (f64, f64) = (0.2, 0.35);
const CADENCE_BENEFIT: f64 = 0.25;

/// Of the hold `at` in a run of pictures. Of the run's last hold only the start counts. `None` if
/// there is no reason to move it. The output grid starts at `origin`.
pub fn true_start(run: &[Hold], at: usize, origin: Time) -> Option<Time> {
    let closed = &run[..run.len() - 1];
    if closed.iter().all(|hold| hold.frames == 1) {
        return None;
    }
    let (own, frame) = (run[at].start, run[at].frame_length());
    let near = at.saturating_sub(REACH)..run.len().min(at + REACH + 1);
    let mut start = own;
    if run[near.clone()].iter().any(|hold| hold.frames > 1) {
        start = on_line(run, near, at).clamp(own - frame / 2, own + frame / 2);
    }
    let mut unevenness = steepness(run);
    if let Some(cadence) = Cadence::around(closed, at) {
        let weight = cadence.weight(closed, at);
        start = mix(start, cadence.start(run, at, origin), weight);
        unevenness -= weight * CADENCE_BENEFIT;
    }
    let stays = (unevenness - UNEVEN_STEPS.0) / (UNEVEN_STEPS.1 - UNEVEN_STEPS.0);
    Some(mix(start, own, stays.clamp(0.0, 1.0)))
        .filter(|start| start.distance(own) > Time::ROUNDING)
}

/// `from` at a share of 0, and exactly `to` at 1.
fn mix(from: Time, to: Time, share: f64) -> Time {
    from + (to - from).scale((share * 1e6).round() as i128, 1_000_000)
}

/// Local linear regression, with triangular weights.
fn on_line(run: &[Hold], near: Range<usize>, at: usize) -> Time {
    let (mut total, mut first_moment, mut second_moment) = (0, 0, 0);
    let (mut sum, mut moment) = (Time::ZERO, Time::ZERO);
    for index in near {
        let (step, time) = (index as i128 - at as i128, run[index].start - run[at].start);
        let weight = REACH as i128 + 1 - step.abs();
        total += weight;
        first_moment += weight * step;
        second_moment += weight * step * step;
        sum = sum + time * weight;
        moment = moment + time * (weight * step);
    }
    let determinant = total * second_moment - first_moment * first_moment;
    run[at].start + (sum * second_moment - moment * first_moment) / determinant.max(1)
}

/// The power by which a picture's change grows with the length of the hold before it. It is 0 after
/// padding. It is near 1 where frames were lost, or a game took longer over them, and there even
/// steps in time would make uneven ones in the picture.
fn steepness(run: &[Hold]) -> f64 {
    let power = |holds: &[Hold]| {
        let ([first, second], sizes) = ([holds[0], holds[1]], [holds[1].entry?, holds[2].entry?]);
        let growth = f64::from(sizes[0].size / sizes[1].size).ln();
        let power = growth / first.length.ratio(second.length).ln();
        (first.frames != second.frames && power.is_finite()).then_some(power)
    };
    let mut powers: Vec<_> = run.windows(3).filter_map(power).collect();
    if powers.is_empty() {
        return 0.0;
    }
    powers.sort_by(f64::total_cmp);
    (powers[(powers.len() - 1) / 2] + powers[powers.len() / 2]) / 2.0
}

/// Holds whose lengths come round again and again.
struct Cadence {
    pictures: usize,
    holds: Range<usize>,
    /// How many more holds bear it out than it takes to believe it. `None` if all there are do.
    margin: Option<usize>,
}

impl Cadence {
    /// The one that runs longest through the start of hold `at`, if it has repeats.
    fn around(closed: &[Hold], at: usize) -> Option<Self> {
        let all = (1..=LONGEST_CADENCE).rev().filter_map(|count| Self::of(closed, at, count));
        let longest = all.max_by_key(|cadence| cadence.holds.len())?;
        closed[longest.holds.clone()].iter().any(|hold| hold.frames > 1).then_some(longest)
    }

    fn of(closed: &[Hold], at: usize, pictures: usize) -> Option<Self> {
        let last = closed.len().checked_sub(pictures)?;
        let recurs = |&index: &usize| {
            closed[index].length.distance(closed[index + pictures].length) <= Time::ROUNDING
        };
        let seed = at.saturating_sub(pictures).min(last);
        let start = seed - (0..seed).rev().take_while(recurs).count();
        let end = seed + (seed..last).take_while(recurs).count() + pictures;
        let is_whole_run = end - start == closed.len() && pictures <= SHORT_CADENCE;
        let needed = if is_whole_run { pictures + 1 } else { 2 * pictures };
        let margin = Some((end - start).checked_sub(needed)?).filter(|_| !is_whole_run);
        Some(Self { pictures, holds: start..end, margin }).filter(|own| own.is_rounding(closed))
    }

    /// The first round of it.
    fn round<'a>(&self, holds: &'a [Hold]) -> &'a [Hold] {
        &holds[self.holds.start..][..self.pictures]
    }

    fn period(&self, holds: &[Hold]) -> Time {
        let length = self.round(holds).iter().fold(Time::ZERO, |sum, hold| sum + hold.length);
        length / self.pictures as i128
    }

    /// For each picture of the first round, where the cadence starts if that one is on time.
    fn origins(&self, holds: &[Hold]) -> impl Iterator<Item = Time> {
        let period = self.period(holds);
        (0..).zip(self.round(holds)).map(move |(index, hold)| hold.start - period * index)
    }

    /// Whether rounding an even rate to frames could give it.
    fn is_rounding(&self, holds: &[Hold]) -> bool {
        let extremes = self.origins(holds).max().zip(self.origins(holds).min());
        let frame = holds[self.holds.start].frame_length();
        extremes.is_some_and(|(latest, earliest)| latest - earliest <= frame + Time::ROUNDING)
    }

    /// The frames leave the phase open by up to one of them. A stream that was padded has its first
    /// picture at the grid's origin, so that phase is taken where it fits.
    fn start(&self, run: &[Hold], at: usize, grid: Time) -> Time {
        let period = self.period(run);
        let sum = self.origins(run).fold(Time::ZERO, |sum, origin| sum + origin);
        let origin = sum / self.pictures as i128;
        let on_grid = grid + period * (origin - grid).count(period);
        let fits = on_grid.distance(origin) + Time::ROUNDING < run[at].frame_length();
        (if fits { on_grid } else { origin }) + period * (at - self.holds.start) as i128
    }

    /// It gives way to the line near where it breaks or is first believed, so that times do not jump there.
    fn weight(&self, closed: &[Hold], at: usize) -> f64 {
        let since = (self.holds.start > 0).then(|| at - self.holds.start);
        let until = (self.holds.end < closed.len()).then(|| self.holds.end - at);
        since.into_iter().chain(until).chain(self.margin).fold(REACH, usize::min) as f64
            / REACH as f64
    }
}
