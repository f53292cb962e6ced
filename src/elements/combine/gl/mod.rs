// SPDX-License-Identifier: MPL-2.0

//! `glshuttercombine`: the combiner for frames in GL textures.

use gst::glib;
use gst::prelude::*;

mod imp;
mod renderer;

glib::wrapper! {
    pub struct GlShutterCombine(ObjectSubclass<imp::GlShutterCombine>)
        @extends gst_gl::GLBaseFilter, gst_base::BaseTransform, gst::Element, gst::Object;
}

pub fn register(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
    gst::Element::register(
        Some(plugin),
        "glshuttercombine",
        gst::Rank::NONE,
        GlShutterCombine::static_type(),
    )
}
