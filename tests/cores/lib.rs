//! The plugin's cores. That this builds shows that they need no GStreamer.

#[path = "../../src/cores/mod.rs"]
pub mod cores;
