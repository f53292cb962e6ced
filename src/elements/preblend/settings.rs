// SPDX-License-Identifier: MPL-2.0

use gst::glib;
use gst::prelude::*;
use shutter_types::{MAX_GROUP, Preblend, Ratio, Scheme};

use crate::bridge::failure::Failure;
use crate::bridge::units::ratio;
use crate::elements::properties::{checked, stats_property};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, glib::Enum)]
#[enum_type(name = "GstShutterScheme")]
pub enum SchemeChoice {
    #[default]
    #[enum_value(name = "Every second picture also holds the frame before it", nick = "pair")]
    Pair,
    #[enum_value(name = "Each picture is the mean of its group so far", nick = "cumulative")]
    Cumulative,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Settings {
    scheme: SchemeChoice,
    weight: gst::Fraction,
    group_size: u8,
    base_picture: u8,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            scheme: SchemeChoice::Pair,
            weight: gst::Fraction::new(1, 2),
            group_size: 5,
            base_picture: 1,
        }
    }
}

impl Settings {
    pub fn properties() -> Vec<glib::ParamSpec> {
        let default = Self::default();
        let in_group = |name, nick, blurb, least: u8, default: u8| {
            glib::ParamSpecUInt::builder(name)
                .nick(nick)
                .blurb(blurb)
                .minimum(least.into())
                .maximum(MAX_GROUP.into())
                .default_value(default.into())
                .mutable_playing()
                .build()
        };
        vec![
            glib::ParamSpecEnum::builder::<SchemeChoice>("scheme")
                .nick("Scheme")
                .blurb("How frames are mixed")
                .mutable_playing()
                .build(),
            gst::ParamSpecFraction::builder("weight")
                .nick("Weight")
                .blurb("In a pair, the part of the base picture that is its own frame")
                .minimum(gst::Fraction::new(1, 16))
                .maximum(1.into())
                .default_value(default.weight)
                .mutable_playing()
                .build(),
            in_group(
                "group-size",
                "Group size",
                "The frames in a cumulative group",
                2,
                default.group_size,
            ),
            in_group(
                "base-picture",
                "Base picture",
                "Which picture of each cumulative group falls on frames 0, N, 2N and so on",
                1,
                default.base_picture,
            ),
            stats_property("Counts of frames"),
        ]
    }

    pub fn set(&mut self, name: &str, value: &glib::Value) {
        match name {
            "scheme" => self.scheme = checked(value),
            "weight" => self.weight = checked(value),
            "group-size" => self.group_size = checked::<u32>(value) as u8,
            "base-picture" => self.base_picture = checked::<u32>(value) as u8,
            _ => unreachable!("no writable property {name}"),
        }
    }

    pub fn get(&self, name: &str) -> glib::Value {
        match name {
            "scheme" => self.scheme.to_value(),
            "weight" => self.weight.to_value(),
            "group-size" => u32::from(self.group_size).to_value(),
            "base-picture" => u32::from(self.base_picture).to_value(),
            _ => unreachable!("no property {name}"),
        }
    }

    pub fn group_size(&self) -> u8 {
        if self.scheme == SchemeChoice::Pair { 2 } else { self.group_size }
    }

    /// What picture `index` of the stream holds, when `earlier` frames of its group are at hand.
    pub fn picture(&self, index: u64, earlier: usize) -> Result<Preblend, Failure> {
        let group_size = self.group_size();
        let (scheme, base, weight) = match self.scheme {
            SchemeChoice::Pair => (Scheme::Pair, 2, ratio(self.weight).filter(|_| earlier > 0)),
            SchemeChoice::Cumulative => {
                (Scheme::Cumulative, self.base_picture, Ratio::new(1, earlier as u32 + 1))
            }
        };
        if base > group_size {
            return Err(Failure::settings(format!(
                "base-picture={base} is past group-size={group_size}"
            )));
        }
        Ok(Preblend {
            scheme,
            group_size,
            place: ((index + u64::from(base) - 1) % u64::from(group_size)) as u8 + 1,
            weight: weight.unwrap_or(Ratio::ONE),
        })
    }
}
