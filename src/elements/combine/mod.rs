//! `shuttercombine`: merges and drops frames to give another rate and shutter angle.

use gst::glib;
use gst::prelude::*;

mod captions;
mod flow;
mod imp;
mod intent;
mod picture;
mod render;
mod seek;
mod settings;
mod stats;
mod stream;
mod timecode;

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
