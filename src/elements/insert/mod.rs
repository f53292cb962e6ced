// SPDX-License-Identifier: MPL-2.0

//! `shutterinsert`: writes the shutter interval and the hints into access units.

use gst::glib;
use gst::prelude::*;

mod imp;
mod inserter;
mod settings;
mod switch;
mod watch;

glib::wrapper! {
    pub struct ShutterInsert(ObjectSubclass<imp::ShutterInsert>)
        @extends gst_base::BaseTransform, gst::Element, gst::Object;
}

pub fn register(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
    gst::Element::register(
        Some(plugin),
        "shutterinsert",
        gst::Rank::NONE,
        ShutterInsert::static_type(),
    )
}
