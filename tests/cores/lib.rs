//! The plugin's cores. That this builds shows that they need no GStreamer.

#[path = "../../src/bitstream/mod.rs"]
pub mod bitstream;
#[path = "../../src/blend/mod.rs"]
pub mod blend;
#[path = "../../src/exposure/mod.rs"]
pub mod exposure;
