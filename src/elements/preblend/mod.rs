// SPDX-License-Identifier: MPL-2.0

//! `shutterpreblend`: mixes frames so that one stream serves several frame rates.

use gst::glib;
use gst::prelude::*;

mod imp;
mod preblender;
mod settings;

glib::wrapper! {
    pub struct ShutterPreblend(ObjectSubclass<imp::ShutterPreblend>)
        @extends gst_base::BaseTransform, gst::Element, gst::Object;
}

pub fn register(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
    gst::Element::register(
        Some(plugin),
        "shutterpreblend",
        gst::Rank::NONE,
        ShutterPreblend::static_type(),
    )
}
