// SPDX-License-Identifier: MPL-2.0

//! Reads and rewrites the headers of H.264, H.265 and H.266: NAL units, parameter sets and SEI.
//!
//! [`Scanner`] reads access units, [`rewrite()`] changes their SEI, and [`extract`] keeps what
//! dropped pictures hold for others.
//!
//! This crate is internal to gst-plugin-shutter. Its Rust API carries no promise of stability.

#![forbid(unsafe_code)]

mod bits;
pub mod cdp;
mod codec;
mod error;
pub mod extract;
mod h264;
mod h265;
mod h266;
pub mod hint;
mod interval;
pub mod mdpm;
pub mod messages;
mod nal;
mod prediction;
mod record;
mod rewrite;
mod scan;
mod sei;
mod standard;

pub use error::Error;
pub use interval::{Intervals, PAYLOAD_TYPE, PAYLOAD_TYPE_HM, Syntax};
pub use prediction::Reach;
pub use rewrite::{Edit, Piece, record_without_intervals, rewrite};
pub use scan::{Picture, Scanner};
pub use standard::Standard;

#[cfg(test)]
mod order_tests;
#[cfg(test)]
mod tests;
