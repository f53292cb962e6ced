// SPDX-License-Identifier: MPL-2.0

//! Times, rates and angles, in integers.

use std::fmt;
use std::ops::{Add, Div, Mul, Sub};

use num_integer::Integer;
use shutter_types::Ratio;

/// Ticks in a nanosecond. With these factors the periods of all common rates (120000/1001 and
/// 2997/100 among them), their whole angles, and the 90 kHz and 27 MHz clocks are whole ticks.
/// Anything else is rounded once, to half an attosecond.
const NANOSECOND: i128 = 32 * 243 * 49 * 11 * 13 * 37;

/// A time or a length of time.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Time(i128);

impl Time {
    pub const ZERO: Self = Self(0);
    pub const MILLISECOND: Self = Self::from_nanos(1_000_000);
    pub const SECOND: Self = Self::from_nanos(1_000_000_000);
    /// What rounding to nanoseconds can leave. Less than this is no overlap and no hole.
    pub const ROUNDING: Self = Self::from_nanos(4);

    pub const fn from_nanos(nanos: i128) -> Self {
        Self(nanos * NANOSECOND)
    }

    /// `num / den` seconds; `den` is not 0.
    pub fn from_seconds(num: u32, den: u32) -> Self {
        Self::SECOND.scale(num.into(), den.into())
    }

    /// Rounded down.
    pub const fn nanos(self) -> i128 {
        self.0.div_euclid(NANOSECOND)
    }

    /// The length in seconds, as a numerator and a denominator.
    pub fn seconds(self) -> (u128, u128) {
        (self.0.unsigned_abs(), Self::SECOND.0 as u128)
    }

    /// `self * num / den`, rounded down; `den` is positive.
    pub fn scale(self, num: i128, den: i128) -> Self {
        let exact = |num: i128, den: i128| Some(self.0.checked_mul(num)?.div_euclid(den));
        let reduced = || exact(num / num.gcd(&den), den / num.gcd(&den));
        let rough = || (self.0 as f64 * (num as f64 / den as f64)) as i128;
        Self(exact(num, den).or_else(reduced).unwrap_or_else(rough))
    }

    /// What lasts this long when it is played at one speed, at another.
    pub fn respeed(self, from: Ratio, to: Ratio) -> Self {
        let product = |a: u32, b: u32| i128::from(a) * i128::from(b);
        self.scale(product(from.num, to.den), product(from.den, to.num))
    }

    /// `self * part / whole`.
    pub fn share(self, part: Self, whole: Self) -> Self {
        if self == whole { part } else { self.scale(part.0, whole.0.max(1)) }
    }

    /// The whole number of `unit`s that is nearest.
    pub fn count(self, unit: Self) -> i128 {
        (self + unit / 2).0.div_euclid(unit.0.max(1))
    }

    /// The number of `unit`s that this is, to within `tolerance`.
    pub fn whole(self, unit: Self, tolerance: Self) -> Option<i128> {
        Some(self.count(unit)).filter(|&count| self.distance(unit * count) <= tolerance)
    }

    pub fn distance(self, other: Self) -> Self {
        Self((self.0 - other.0).abs())
    }

    pub fn ratio(self, whole: Self) -> f64 {
        self.0 as f64 / whole.0.max(1) as f64
    }
}

/// In seconds, to the microsecond.
impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:.6} s", self.ratio(Self::SECOND))
    }
}

impl Add for Time {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl Sub for Time {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}

impl Mul<i128> for Time {
    type Output = Self;
    fn mul(self, count: i128) -> Self {
        Self(self.0 * count)
    }
}

impl Div<i128> for Time {
    type Output = Self;
    fn div(self, parts: i128) -> Self {
        Self(self.0.div_euclid(parts))
    }
}

/// Frames per second.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Rate {
    num: i128,
    den: i128,
}

impl Rate {
    /// `None` unless both terms are positive.
    pub fn new(num: i32, den: i32) -> Option<Self> {
        (num > 0 && den > 0)
            .then(|| Self { num: (num / num.gcd(&den)).into(), den: (den / num.gcd(&den)).into() })
    }

    /// `num / den` times as many.
    pub fn times(self, num: u32, den: u32) -> Self {
        let (num, den) = (self.num * i128::from(num), self.den * i128::from(den));
        Self { num: num / num.gcd(&den), den: den / num.gcd(&den) }
    }

    pub fn period(self) -> Time {
        self.periods(1)
    }

    /// The length of `count` periods, worked out whole so that no rounding adds up.
    pub fn periods(self, count: i128) -> Time {
        let (seconds, rest) = (count * self.den).div_mod_floor(&self.num);
        Time::SECOND * seconds + Time::SECOND * rest / self.num
    }

    /// The number of whole periods in `time`, rounded down.
    pub fn count(self, time: Time) -> i128 {
        let (seconds, rest) = time.0.div_mod_floor(&Time::SECOND.0);
        (seconds * self.num + rest * self.num / Time::SECOND.0).div_euclid(self.den)
    }
}

/// Points one period apart, on both sides of an origin.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Grid {
    pub origin: Time,
    pub rate: Rate,
}

impl Grid {
    pub fn at(self, index: i128) -> Time {
        self.origin + self.rate.periods(index)
    }

    /// The last point that is not after `time`, give or take rounding.
    pub fn floor(self, time: Time) -> i128 {
        self.rate.count(time + Time::ROUNDING - self.origin)
    }

    /// The first point that is not before `time`, give or take rounding.
    pub fn ceil(self, time: Time) -> i128 {
        self.rate.count(time - Time::ROUNDING - self.origin) + 1
    }
}

/// A shutter angle, in millionths of a degree. 360 degrees is one period.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Angle(i128);

impl Angle {
    pub const ZERO: Self = Self(0);
    pub const HALF: Self = Self(180_000_000);
    pub const FULL: Self = Self(360_000_000);

    pub fn from_degrees(degrees: f64) -> Self {
        Self((degrees * 1e6).round() as i128)
    }

    pub fn of(self, period: Time) -> Time {
        period.scale(self.0, Self::FULL.0)
    }
}

impl fmt::Display for Angle {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} degrees", self.0 as f64 * 360.0 / Self::FULL.0 as f64)
    }
}
