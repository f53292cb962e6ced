//! Bytes to messages and back: NAL units, SEI and parameter sets. Knows nothing of GStreamer.
//!
//! [`Scanner`] reads access units and [`rewrite()`] changes their SEI. Both leave what differs
//! between standards to a [`codec::Codec`].

#![forbid(unsafe_code)]

mod bits;
mod codec;
mod error;
pub mod extract;
mod h264;
mod h265;
mod h266;
pub mod hint;
mod interval;
pub mod mdpm;
mod nal;
mod record;
mod rewrite;
mod scan;
mod sei;
mod standard;

pub use error::Error;
pub use interval::{Intervals, PAYLOAD_TYPE, PAYLOAD_TYPE_HM, Syntax};
pub use rewrite::{Edit, Piece, record_without_intervals, rewrite};
pub use scan::{Picture, Scanner};
pub use standard::Standard;

#[cfg(test)]
mod order_tests;
#[cfg(test)]
mod tests;
