//! The work itself, in plain Rust. Nothing here knows of GStreamer.

pub mod bitstream;
pub mod blend;
pub mod exposure;
pub mod facts;
pub mod motion;
pub mod pixels;
#[cfg(feature = "gl")]
pub mod shader;
