// SPDX-License-Identifier: MPL-2.0

use super::{Interval, Ratio};

/// The largest pre-blend group.
pub const MAX_GROUP: u8 = 7;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scheme {
    Pair,
    Cumulative,
}

/// A picture that is `weight` times its own frame, plus the rest times the picture before it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Preblend {
    pub scheme: Scheme,
    pub group_size: u8,
    /// From 1. The base picture of a pair is the second.
    pub place: u8,
    /// 1 for a frame that is not mixed; 1/3 for the mean of three.
    pub weight: Ratio,
}

impl Preblend {
    pub fn is_valid(&self) -> bool {
        let Ratio { num, den } = self.weight;
        let fits_scheme = match self.scheme {
            Scheme::Pair => self.group_size == 2 && num <= den && (self.place == 2 || num == den),
            Scheme::Cumulative => num == 1 && den <= u32::from(self.place),
        };
        fits_scheme
            && (2..=MAX_GROUP).contains(&self.group_size)
            && (1..=self.group_size).contains(&self.place)
    }

    pub fn is_pair(&self) -> bool {
        self.scheme == Scheme::Pair
    }

    /// Whether the picture holds more than its own frame.
    pub fn is_mixed(&self) -> bool {
        self.weight.num != self.weight.den
    }

    /// How many frames the picture holds.
    pub fn frames(&self) -> u32 {
        match self.scheme {
            Scheme::Pair => 1 + u32::from(self.is_mixed()),
            Scheme::Cumulative => self.weight.den,
        }
    }

    /// From the first light in the picture to the last, given one frame's interval and the rate.
    pub fn interval(&self, frame: Interval, rate: Ratio) -> Option<Interval> {
        if self.frames() == 1 {
            return Some(frame);
        }
        let scale = u128::from(frame.time_scale);
        let earlier = u128::from(self.frames() - 1) * u128::from(rate.den) * scale;
        let last = u128::from(frame.units) * u128::from(rate.num);
        Interval::nearest(earlier + last, scale * u128::from(rate.num))
    }
}
