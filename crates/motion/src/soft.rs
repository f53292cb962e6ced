// SPDX-License-Identifier: MPL-2.0

//! Soft thresholds.

/// From 0 at `from` to 1 at `to`.
#[inline(always)]
pub fn ramp(value: f32, from: f32, to: f32) -> f32 {
    ((value - from) / (to - from)).clamp(0.0, 1.0)
}

/// From 1 at 0, through a half at 1.
#[inline(always)]
pub fn falloff(value: f32) -> f32 {
    (1.0 + value * value).recip()
}
