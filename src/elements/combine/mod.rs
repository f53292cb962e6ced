//! `shuttercombine`: merges and drops frames to give another rate and shutter angle.
//!
//! `imp.rs` and `system.rs` are the element for system memory. The rest deals with time, and serves
//! any [`renderer::Renderer`].

use gst::glib;
use gst::prelude::*;

mod combiner;
mod driver;
mod imp;
mod nearest;
mod renderer;
mod seek;
mod settings;
mod stats;
mod status;
mod system;
mod timeline;

glib::wrapper! {
    pub struct ShutterCombine(ObjectSubclass<imp::ShutterCombine>)
        @extends gst_base::BaseTransform, gst::Element, gst::Object;
}

pub fn register(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
    gst::Element::register(
        Some(plugin),
        "shuttercombine",
        gst::Rank::NONE,
        ShutterCombine::static_type(),
    )
}
