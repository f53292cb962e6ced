// SPDX-License-Identifier: MPL-2.0

//! Between GStreamer's units and ours.

use gst::prelude::*;
use shutter_bitstream::hint;
use shutter_planning::{Rate, Time};
use shutter_types::{Interval, Ratio};

/// `None` unless the fraction is positive.
pub fn ratio(fraction: gst::Fraction) -> Option<Ratio> {
    Ratio::new(fraction.numer().try_into().ok()?, fraction.denom().try_into().ok()?)
}

/// For ratios whose terms fit a signed fraction.
pub fn fraction(ratio: Ratio) -> gst::Fraction {
    gst::Fraction::new(ratio.num as i32, ratio.den as i32)
}

pub fn rate(fraction: gst::Fraction) -> Option<Rate> {
    Rate::new(fraction.numer(), fraction.denom())
}

pub fn time(clock_time: gst::ClockTime) -> Time {
    Time::from_nanos(clock_time.nseconds().into())
}

/// `None` if it is negative or too large.
pub fn clock_time(time: Time) -> Option<gst::ClockTime> {
    let nanos = u64::try_from(time.nanos()).ok().filter(|&nanos| nanos != u64::MAX)?;
    Some(gst::ClockTime::from_nseconds(nanos))
}

pub fn period_of(rate: Ratio) -> Time {
    Time::from_seconds(rate.den, rate.num)
}

pub fn interval_time(interval: Interval) -> Time {
    Time::from_seconds(interval.units, interval.time_scale)
}

/// A length as a fraction of a second: the simple one that rounding to nanoseconds came from, if
/// there is one.
pub fn seconds(length: Time) -> Option<Ratio> {
    let (num, den) = length.seconds();
    let is_near =
        |near: &Ratio| Time::from_seconds(near.num, near.den).distance(length) <= Time::ROUNDING;
    [1000, 1 << 17]
        .into_iter()
        .find_map(|limit| Ratio::nearest(num, den, limit).filter(is_near))
        .or_else(|| Ratio::nearest(num, den, Ratio::SIGNED))
}

/// A time in ticks of the hints' clock, and back.
pub fn hint_ticks(time: gst::ClockTime) -> u64 {
    time.nseconds().mul_div_round(hint::CLOCK, *gst::ClockTime::SECOND).unwrap_or(0)
}

pub fn hint_time(ticks: i128) -> Time {
    Time::SECOND.scale(ticks, hint::CLOCK.into())
}
