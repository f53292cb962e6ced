// SPDX-License-Identifier: MPL-2.0

//! The values that the other crates and the elements share: intervals, ratios and hints.
//!
//! This crate is internal to gst-plugin-shutter. Its Rust API carries no promise of stability.

#![forbid(unsafe_code)]

mod angle_likelihood;
mod change;
mod conversion;
mod interval;
mod preblend;
mod quality;
mod ratio;
mod repeat;
mod sub_exposure;
mod transfer;

pub use angle_likelihood::{ANGLE_STEP, AngleEstimate, AngleLikelihood, TRIED_ANGLES};
pub use change::Change;
pub use conversion::{Conversion, Domain};
pub use interval::Interval;
pub use preblend::{MAX_GROUP, Preblend, Scheme};
pub use quality::MotionQuality;
pub use ratio::Ratio;
pub use repeat::Repeat;
pub use sub_exposure::{PairExposure, SubExposure};
pub use transfer::Transfer;
