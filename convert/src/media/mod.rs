// SPDX-License-Identifier: MPL-2.0

//! GStreamer's pipelines as iterators.
//!
//! Each track is read by a demuxer of its own, and only as fast as the muxer takes it. So memory
//! stays flat however a file is interleaved, and times are worked out in plain code between stages.

pub mod clock;
pub mod missing;
pub mod mux;
pub mod packet;
mod reader;
pub mod source;
pub mod stage;
pub mod survey;
mod transport;
