// SPDX-License-Identifier: MPL-2.0

//! Times and durations, which may be negative.

/// Nanoseconds.
pub type Time = i64;

pub const MILLISECOND: Time = 1_000_000;
pub const SECOND: Time = 1_000_000_000;
/// Later than anything in a clip, and so small that sums of a few cannot overflow.
pub const NEVER: Time = 1 << 58;

/// The time of `ticks` at `rate` ticks in a second.
pub fn from_ticks(ticks: u64, rate: u32) -> Time {
    let rate = u128::from(rate.max(1));
    ((u128::from(ticks) * SECOND as u128 + rate / 2) / rate).min(NEVER as u128) as Time
}

/// The nearest count of ticks. A negative time has none.
pub fn to_ticks(time: Time, rate: u32) -> u64 {
    ((time.max(0) as u128 * u128::from(rate) + SECOND as u128 / 2) / SECOND as u128) as u64
}

pub fn from_seconds(seconds: f64) -> Time {
    ((seconds * SECOND as f64).round() as Time).clamp(-NEVER, NEVER)
}

pub fn seconds(time: Time) -> f64 {
    time as f64 / SECOND as f64
}
