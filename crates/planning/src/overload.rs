// SPDX-License-Identifier: MPL-2.0

//! Steps the work on each output down while outputs are late, and up again when there is room.
//!
//! It reads no clock. All its times are running times of outputs.

use shutter_types::MotionQuality;

use super::Time;

/// How long outputs must be on time before a step up. A step that fails makes the next wait four
/// times as long, up to the second figure.
const HOLD: (Time, Time) = (Time::from_nanos(2_000_000_000), Time::from_nanos(128_000_000_000));
/// A step up has failed if it is taken back within this time.
const TRIAL: Time = Time::from_nanos(10_000_000_000);
/// The most of its time that the element may be expected to work after a step up.
const FULL_LOAD: f64 = 0.8;
/// Under this load, lateness is not of the element's making.
const LIGHT_LOAD: f64 = 0.5;
/// The outputs that a step down gets to take effect, before any is dropped.
const GRACE: u32 = 8;

/// The lateness that is still on time. Sinks show a frame until its period is over.
fn tolerance(period: Time) -> Time {
    period * 3 / 4
}

/// What outputs are made with, cheapest first.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    #[default]
    Blend,
    Motion(MotionQuality),
}

impl Level {
    pub const ALL: [Self; 4] = [
        Self::Blend,
        Self::Motion(MotionQuality::Fast),
        Self::Motion(MotionQuality::Normal),
        Self::Motion(MotionQuality::Best),
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Blend => "blend",
            Self::Motion(quality) => quality.name(),
        }
    }

    /// Its place in [`Self::ALL`].
    pub fn index(self) -> usize {
        match self {
            Self::Blend => 0,
            Self::Motion(quality) => 1 + quality as usize,
        }
    }

    /// About how many times as much the next level costs. A blend can cost nothing at all, so only a
    /// trial tells more.
    fn next_cost(self) -> f64 {
        [2.0, 2.2, 4.0, 1.0][self.index()]
    }
}

/// How late one output was, as a sink or the clock tells.
#[derive(Debug, Clone, Copy)]
pub struct Lateness {
    pub time: Time,
    /// Below 0 if it was early.
    pub by: Time,
}

/// A change of level.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Change {
    pub from: Level,
    pub to: Level,
}

/// What has been seen since the last change.
#[derive(Debug, Default)]
struct Spell {
    /// The last output before it, if it began with a change.
    after: Option<Time>,
    outputs: u32,
    last: Option<Time>,
    /// Since when outputs have been on time.
    on_time_since: Option<Time>,
    /// Since when they have been late by about as much, and how much.
    steady: Option<Lateness>,
}

#[derive(Debug, Default)]
pub struct Overload {
    wanted: Level,
    /// What it has stepped down to.
    limit: Option<Level>,
    spell: Spell,
    /// The time and the period of the last output.
    last_output: Option<(Time, Time)>,
    /// The part of the stream's time that the element has lately worked for.
    load: f64,
    /// The steps up that have failed in a row, and when the last was taken.
    failures: u32,
    raised_at: Option<Time>,
    /// A delay that stays however little is done, and so is another element's.
    excused: Time,
}

impl Overload {
    pub fn level(&self) -> Level {
        self.limit.map_or(self.wanted, |limit| limit.min(self.wanted))
    }

    pub fn is_stepped_down(&self) -> bool {
        self.level() < self.wanted
    }

    /// Another wish starts it anew.
    pub fn want(&mut self, wanted: Level) {
        if self.wanted != wanted {
            *self = Self { wanted, ..Self::default() };
        }
    }

    /// Starts anew at the level that is wanted.
    pub fn reset(&mut self) -> Option<Change> {
        let from = self.level();
        *self = Self { wanted: self.wanted, ..Self::default() };
        (from != self.wanted).then_some(Change { from, to: self.wanted })
    }

    /// Keeps the level, while running time starts anew.
    pub fn flush(&mut self) {
        (self.spell, self.last_output, self.raised_at) = Default::default();
    }

    /// Notes an output, made or dropped, and how long the element has worked since the one before.
    pub fn note_output(&mut self, time: Time, period: Time, worked: Time) {
        self.last_output = Some((time, period));
        self.spell.outputs = self.spell.outputs.saturating_add(1);
        let weight = 1.0 / f64::from(self.spell.outputs.min(GRACE));
        self.load += (worked.ratio(period.max(Time::MILLISECOND)) - self.load) * weight;
    }

    /// Whether late outputs may be dropped, since nothing else is left to do.
    pub fn may_drop(&self) -> bool {
        self.level() == Level::Blend && (self.spell.after.is_none() || self.spell.outputs >= GRACE)
    }

    /// Whether dropping outputs would shorten a delay, which only the clock has told of.
    pub fn is_behind(&self) -> bool {
        let limit = self.last_output.map(|(_, period)| (period * 4).max(Time::SECOND / 5));
        self.load > LIGHT_LOAD && self.spell.last.zip(limit).is_some_and(|(by, limit)| by > limit)
    }

    pub fn note_lateness(&mut self, lateness: Lateness) -> Option<Change> {
        let (now, period) = self.last_output?;
        // An output of the level before can still have been in a queue.
        if self.spell.after.is_some_and(|after| lateness.time <= after) {
            return None;
        }
        self.excuse(lateness, period);
        let by = lateness.by - self.excused;
        let before = self.spell.last.replace(by);
        if by <= tolerance(period) {
            let since = *self.spell.on_time_since.get_or_insert(now);
            return self.step_up(now, now - since);
        }
        self.spell.on_time_since = None;
        // The first output of a level pays for starting it.
        let is_growing = before.map_or(self.spell.after.is_none(), |before| by >= before);
        (is_growing || by > period * 2).then(|| self.step_down(now)).flatten()
    }

    fn excuse(&mut self, lateness: Lateness, period: Time) {
        self.excused = self.excused.min(lateness.by.max(Time::ZERO) + period / 4);
        let is_idle = self.level() == Level::Blend && self.load < LIGHT_LOAD;
        let steady =
            self.spell.steady.filter(|first| is_idle && first.by.distance(lateness.by) < period);
        let first = *self.spell.steady.insert(steady.unwrap_or(lateness));
        if lateness.time - first.time >= HOLD.0 && first.by - self.excused > tolerance(period) {
            self.excused = first.by.max(lateness.by);
        }
    }

    fn step_down(&mut self, now: Time) -> Option<Change> {
        let to = Level::ALL[self.level().index().checked_sub(1)?];
        if let Some(raised_at) = self.raised_at.take() {
            self.failures = if now - raised_at < TRIAL { self.failures + 1 } else { 0 };
        }
        Some(self.change(to, now))
    }

    fn step_up(&mut self, now: Time, on_time_for: Time) -> Option<Change> {
        let hold = (HOLD.0 * 4_i128.pow(self.failures.min(8))).min(HOLD.1);
        let has_room = self.load * self.level().next_cost() < FULL_LOAD;
        if !self.is_stepped_down() || on_time_for < hold || !has_room {
            return None;
        }
        if self.raised_at.replace(now).is_some_and(|before| now - before >= TRIAL) {
            self.failures = 0;
        }
        Some(self.change(Level::ALL[self.level().index() + 1], now))
    }

    fn change(&mut self, to: Level, now: Time) -> Change {
        let from = self.level();
        self.limit = Some(to);
        self.spell = Spell { after: Some(now), ..Spell::default() };
        Change { from, to }
    }
}
