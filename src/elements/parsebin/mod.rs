// SPDX-License-Identifier: MPL-2.0

//! `shutterparsebin`: the stock parser and `shutterparse` as one element, for autoplugging.

use gst::glib;
use gst::prelude::*;

mod imp;

glib::wrapper! {
    pub struct ShutterParseBin(ObjectSubclass<imp::ShutterParseBin>)
        @extends gst::Bin, gst::Element, gst::Object, @implements gst::ChildProxy;
}

pub fn register(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
    gst::Element::register(
        Some(plugin),
        "shutterparsebin",
        gst::Rank::NONE,
        ShutterParseBin::static_type(),
    )
}
