// SPDX-License-Identifier: MPL-2.0

//! `shuttercombine`: merges and drops frames to give another rate and shutter angle.
//!
//! `imp.rs` and `system/` are the element for system memory, and `gl/` is that for textures. The rest
//! deals with time, and serves any [`renderer::Renderer`].

use gst::glib;
use gst::prelude::*;

mod combiner;
mod driver;
#[cfg(feature = "gl")]
mod gl;
mod imp;
mod nearest;
mod renderer;
mod seek;
mod settings;
mod stats;
mod status;
mod sums;
mod system;
mod timeline;
mod transform;

glib::wrapper! {
    pub struct ShutterCombine(ObjectSubclass<imp::ShutterCombine>)
        @extends gst_base::BaseTransform, gst::Element, gst::Object;
}

pub fn register(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
    #[cfg(feature = "gl")]
    gl::register(plugin)?;
    gst::Element::register(
        Some(plugin),
        "shuttercombine",
        gst::Rank::NONE,
        ShutterCombine::static_type(),
    )
}
