// SPDX-License-Identifier: MPL-2.0

//! Decides which frames make each output, and with what weights. It never sees a pixel.
//!
//! A [`Planner`] takes each [`Frame`] as it arrives and answers with [`Step`]s, such as "the
//! output at 7/24 s is pictures 35 to 37, weighing the same". `docs/windows.md` has the rules.
//!
//! This crate is internal to gst-plugin-shutter. Its Rust API carries no promise of stability.

#![forbid(unsafe_code)]

mod cadence;
mod gathered;
mod margins;
mod output;
pub mod overload;
mod pace;
mod planner;
mod repeats;
mod shape;
pub mod shedding;
mod shutter;
mod slot;
mod source_angle;
mod time;
mod window;

use shutter_types::{AngleLikelihood, Change};

pub use gathered::Term;
pub use margins::SeekMargins;
pub use output::{Break, Content, Output};
pub use planner::{Forecast, Need, Planner, Progress, ShutterAt, Span, Step};
pub use repeats::{LONGEST_HOLD, MAX_WAITING, REPEAT_LOOK_AHEAD, REPEAT_MEMORY};
pub use shape::Shape;
pub use shutter::{Fill, Rule, Shutter};
pub use slot::Frame;
pub use source_angle::{FIRST_PAIRS, is_measured};
pub use time::{Angle, Rate, Time};
pub use window::{FramePair, OuterFrame};

#[cfg(test)]
mod tests;

/// The most pictures that a planner holds, the one that it is being given included. Up to
/// [`MAX_WAITING`] more wait while it detects repeats.
pub const MAX_HELD: usize = 8;
/// The most frames in one window.
pub const MAX_WINDOW_FRAMES: u32 = 16_384;
/// The most outputs that one frame or one hole makes.
pub const MAX_RAISE: i128 = 4096;
/// The threshold for scene cuts, where they have to be found and the user has set none.
pub const CUT_THRESHOLD: f32 = 0.3;

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("a window would hold more than the limit of {MAX_WINDOW_FRAMES} frames")]
    WindowTooLong,
    #[error("the frame rate would be raised by more than the limit of {MAX_RAISE} times")]
    RaisedTooFar,
}

/// Refuses a conversion between steady rates that would pass a limit.
pub fn check_limits(input: Rate, output: Rate, shutter: &Shutter) -> Result<(), Error> {
    let (slot, period) = (input.period(), output.period());
    if slot > period * MAX_RAISE + Time::ROUNDING {
        return Err(Error::RaisedTooFar);
    }
    if shutter.opening(period, slot, None).length > slot * MAX_WINDOW_FRAMES.into() + Time::ROUNDING
    {
        return Err(Error::WindowTooLong);
    }
    Ok(())
}

/// A handle on a picture. The planner keeps a clone for as long as it needs the picture.
pub trait PictureHandle: Clone {
    /// Whether there is a scene cut between this picture and the next.
    fn cuts_to(&self, next: &Self, threshold: f32) -> bool;
    /// The opposite, judged with the motion between them known.
    fn moves_to(&self, next: &Self, threshold: f32) -> bool {
        !self.cuts_to(next, threshold)
    }
    /// How the next picture differs from this one, if that can be told.
    fn change_to(&self, _next: &Self) -> Option<Change> {
        None
    }
    /// What this picture's blur, beside its motion to the next, says of its exposure.
    fn angle_likelihood(&self, _next: &Self) -> AngleLikelihood {
        AngleLikelihood::default()
    }
    /// A picture that stands for this signed sum of code values.
    fn sum(terms: [(Self, f64); 2]) -> Self;
}
