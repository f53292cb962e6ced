// SPDX-License-Identifier: MPL-2.0

//! Properties that several elements have.

use gst::glib;
use gst::prelude::*;
use shutter_types::Domain;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, glib::Enum)]
#[enum_type(name = "GstShutterDomain")]
pub enum DomainChoice {
    #[default]
    #[enum_value(
        name = "The stream's hint, else signal if pre-blended, else linear",
        nick = "auto"
    )]
    Auto,
    #[enum_value(name = "Average light, as a sensor does", nick = "linear")]
    Linear,
    #[enum_value(name = "Average code values", nick = "signal")]
    Signal,
}

impl DomainChoice {
    pub fn chosen(self) -> Option<Domain> {
        match self {
            Self::Auto => None,
            Self::Linear => Some(Domain::Linear),
            Self::Signal => Some(Domain::Signal),
        }
    }
}

/// The value of a property, whose type GObject has checked.
pub fn checked<'a, T: glib::value::FromValue<'a>>(value: &'a glib::Value) -> T {
    value.get().expect("GObject checks the types of properties")
}

pub fn stats_property(blurb: &str) -> glib::ParamSpec {
    glib::ParamSpecBoxed::builder::<gst::Structure>("stats")
        .nick("Statistics")
        .blurb(blurb)
        .read_only()
        .build()
}

/// A property for a frame rate, where 0/1 is unset.
pub fn rate_property(name: &str, nick: &str, blurb: &str) -> glib::ParamSpec {
    gst::ParamSpecFraction::builder(name)
        .nick(nick)
        .blurb(blurb)
        .minimum(0.into())
        .maximum(i32::MAX.into())
        .default_value(0.into())
        .mutable_playing()
        .build()
}

/// A property for a shutter angle, where -1 is unset.
pub fn angle_property<'a>(
    name: &'a str,
    nick: &'a str,
    blurb: &'a str,
) -> glib::ParamSpecDoubleBuilder<'a> {
    glib::ParamSpecDouble::builder(name)
        .nick(nick)
        .blurb(blurb)
        .minimum(-1.0)
        .maximum(3600.0)
        .default_value(-1.0)
        .mutable_playing()
}
