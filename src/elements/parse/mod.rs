// SPDX-License-Identifier: MPL-2.0

//! `shutterparse`: reads the shutter interval and the hints, and tags each access unit.

use gst::glib;
use gst::prelude::*;

mod announce;
mod imp;
mod parser;
mod picture;
mod restamp;
mod salvage;
mod settings;
mod shedder;
mod skipper;
mod unit;

glib::wrapper! {
    pub struct ShutterParse(ObjectSubclass<imp::ShutterParse>)
        @extends gst_base::BaseTransform, gst::Element, gst::Object;
}

pub fn register(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
    gst::Element::register(
        Some(plugin),
        "shutterparse",
        gst::Rank::NONE,
        ShutterParse::static_type(),
    )
}

pub fn properties() -> Vec<glib::ParamSpec> {
    settings::Settings::properties()
}
