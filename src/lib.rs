// SPDX-License-Identifier: MPL-2.0

//! A GStreamer plugin that reads and writes the shutter interval of H.265 and H.264 streams, and
//! converts frame rates with the motion blur that a camera would have given.
//!
//! An application that links the crate registers the elements once:
//!
//! ```
//! gst::init()?;
//! gstshutter::plugin_register_static()?;
//! let combine = gst::ElementFactory::make("shuttercombine")
//!     .property("framerate", gst::Fraction::new(24, 1))
//!     .build()?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The elements and their properties are described in `docs/elements.md`.

use gst::glib;

mod bridge;
mod elements;

fn plugin_init(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
    bridge::meta::register();
    elements::register(plugin)
}

gst::plugin_define!(
    shutter,
    env!("CARGO_PKG_DESCRIPTION"),
    plugin_init,
    concat!(env!("CARGO_PKG_VERSION"), "-", env!("COMMIT_ID")),
    "MPL-2.0",
    env!("CARGO_PKG_NAME"),
    env!("CARGO_PKG_NAME"),
    "The gst-plugin-shutter project",
    env!("BUILD_REL_DATE")
);
