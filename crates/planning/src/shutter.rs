// SPDX-License-Identifier: MPL-2.0

//! From the wanted angle to where a window opens and how long it lasts.

use std::fmt;

use shutter_types::Domain;

use super::{Angle, Shape, Time};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Rule {
    /// The angle sets the length of the blur.
    #[default]
    Span,
    /// The angle sets the light gathered.
    Exposure,
}

/// What is done about the time that the camera did not see.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Fill {
    #[default]
    None,
    /// Frames are moved along their motion.
    Motion,
}

/// What is wanted of one window.
#[derive(Debug, Clone, PartialEq)]
pub struct Shutter {
    /// `None` is automatic.
    pub angle: Option<Angle>,
    pub phase: u32,
    pub rule: Rule,
    pub fill: Fill,
    /// The exposure of frames that state none.
    pub source_angle: Angle,
    pub shape: Shape,
    /// 0 is off.
    pub cut_threshold: f32,
    /// Where light is averaged, signed sums of pictures have to be taken beforehand.
    pub domain: Domain,
}

impl Default for Shutter {
    fn default() -> Self {
        Self {
            angle: None,
            phase: 0,
            rule: Rule::Span,
            fill: Fill::None,
            source_angle: Angle::FULL,
            shape: Shape::Box,
            cut_threshold: 0.0,
            domain: Domain::Signal,
        }
    }
}

/// The frames after its end that an interpolated window needs: one to move towards, and one that
/// shows how the motion curves.
pub const LOOK_AHEAD: i128 = 2;

/// A window as planned for a steady source.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Opening {
    /// From the output's time to the window's start.
    pub offset: Time,
    pub length: Time,
    /// How long it may stay open in all.
    pub longest: Time,
    /// Under the exposure rule, the light that it is to gather.
    pub light: Option<Time>,
    /// How long after its end the last frame that it needs can start.
    pub overrun: Time,
}

impl Opening {
    /// From the output's time until all its frames have come.
    pub fn lag(&self) -> Time {
        self.offset + self.length + self.overrun
    }
}

impl Shutter {
    /// A frame's own interval: the one that it states, else by the source's angle.
    pub(super) fn interval(&self, slot: Time, stated: Option<Time>) -> Time {
        stated.unwrap_or_else(|| self.source_angle.of(slot))
    }

    /// How much of its slot a frame's exposure fills. One that no camera exposed fills all.
    pub(super) fn exposure(&self, slot: Time, stated: Option<Time>) -> Time {
        Some(self.interval(slot, stated)).filter(|&lit| lit > Time::ZERO).unwrap_or(slot).min(slot)
    }

    /// The longest that a window of this period can last, but for snapping to whole slots.
    pub fn longest(&self, period: Time) -> Time {
        self.angle.map_or(period, |angle| angle.of(period).max(period))
    }

    /// The window for an output of `period`, when frames fill `slot` and state `interval`.
    pub fn opening(&self, period: Time, slot: Time, interval: Option<Time>) -> Opening {
        if self.fill == Fill::Motion {
            let length = self.exact_angle(slot, interval).of(period);
            let offset = self.offset(period, slot, length);
            return Opening {
                offset,
                length,
                longest: length,
                light: None,
                overrun: slot * LOOK_AHEAD,
            };
        }
        let lit = self.exposure(slot, interval);
        let by_angle = |angle: Angle| match self.rule {
            Rule::Span => angle.of(period),
            // Bounded, so that a tiny exposure overflows nothing.
            Rule::Exposure => angle.of(period).share(slot, lit.max(slot / (1 << 20))),
        };
        let snapped = |length: Time| {
            let length = length.whole(slot, slot / 100).map_or(length, |count| slot * count);
            length.max(slot.min(period))
        };
        let wanted = snapped(match (self.angle, period.whole(slot, slot / 10_000)) {
            (Some(angle), _) => by_angle(angle),
            _ if self.interval(slot, interval) == Time::ZERO => Time::ZERO,
            (None, Some(frames @ 1..)) => slot * self.automatic(frames, slot, lit),
            (None, _) => by_angle(Angle::HALF),
        });
        let longest = snapped(self.longest(period));
        let length = wanted.min(longest);
        Opening {
            offset: self.offset(period, slot, length),
            overrun: Time::ZERO,
            length,
            longest: if self.rule == Rule::Span { length } else { longest },
            light: (self.rule == Rule::Exposure).then(|| wanted.share(lit, slot)),
        }
    }

    /// The phase in slots, lowered until a window of `length` ends inside the period.
    fn offset(&self, period: Time, slot: Time, length: Time) -> Time {
        let room = period - length + Time::ROUNDING * 2 + slot / 10_000;
        slot * (room - slot / 2).count(slot).clamp(0, self.phase.into())
    }

    /// The angle of a window that is filled. Frames that no camera exposed get blur only if asked.
    fn exact_angle(&self, slot: Time, interval: Option<Time>) -> Angle {
        let is_unexposed = self.interval(slot, interval) == Time::ZERO;
        self.angle.unwrap_or(if is_unexposed { Angle::ZERO } else { Angle::HALF })
    }

    /// The same with one frame to a window, and no look at any.
    pub fn nearest(self) -> Self {
        Self {
            angle: Some(Angle::ZERO),
            rule: Rule::Span,
            fill: Fill::None,
            cut_threshold: 0.0,
            ..self
        }
    }

    /// The same wish, made of the frames as they are.
    pub(super) fn unfilled(self, slot: Time, interval: Option<Time>) -> Self {
        let angle = Some(self.exact_angle(slot, interval));
        Self { angle, rule: Rule::Span, fill: Fill::None, ..self }
    }

    /// The count of frames, out of `frames` in a period, that comes nearest 180 degrees.
    fn automatic(&self, frames: i128, slot: Time, lit: Time) -> i128 {
        let step = if self.rule == Rule::Span { slot } else { lit };
        let half = slot * frames / 2;
        let miss = |count: i128| (lit + step * (count - 1)).distance(half);
        let below = ((half - lit - step / 2).count(step) + 1).clamp(1, frames);
        let above = frames.min(below + 1);
        if miss(below).distance(miss(above)) <= Time::ROUNDING {
            if below % 2 == 1 { below } else { above }
        } else if miss(below) < miss(above) {
            below
        } else {
            above
        }
    }
}

impl fmt::Display for Shutter {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { angle, phase, rule, fill, source_angle, shape, cut_threshold, domain } = self;
        match angle {
            Some(angle) => write!(f, "angle {angle}")?,
            None => write!(f, "automatic angle")?,
        }
        write!(f, ", rule {rule:?}, fill {fill:?}, shape {shape:?}, phase {phase}")?;
        write!(f, ", domain {}, scene cut threshold {cut_threshold}", domain.name())?;
        write!(f, ", source angle {source_angle} where the stream states none")
    }
}
