// SPDX-License-Identifier: MPL-2.0

use gst::glib;
use gst::prelude::*;
use shutter_bitstream::Syntax;

use crate::elements::properties::{checked, stats_property};

pub const ALL_SUB_LAYERS: u8 = 6;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, glib::Enum)]
#[enum_type(name = "GstShutterSyntax")]
pub enum SyntaxChoice {
    #[default]
    #[enum_value(name = "The published layout", nick = "published")]
    Published,
    #[enum_value(name = "The draft with units for each sub-layer", nick = "draft-ticks")]
    DraftTicks,
    #[enum_value(name = "The draft with a ratio for each sub-layer", nick = "draft-ratio")]
    DraftRatio,
}

#[derive(Debug, Clone, Copy)]
pub struct Settings {
    syntax: SyntaxChoice,
    pub max_temporal_id: u8,
    pub preblend_weight: gst::Fraction,
    pub read_mdpm: bool,
    pub skip_unneeded: bool,
    pub drop_late_sub_layers: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            syntax: SyntaxChoice::default(),
            max_temporal_id: ALL_SUB_LAYERS,
            preblend_weight: 0.into(),
            read_mdpm: true,
            skip_unneeded: false,
            drop_late_sub_layers: false,
        }
    }
}

impl Settings {
    pub fn properties() -> Vec<glib::ParamSpec> {
        vec![
            glib::ParamSpecEnum::builder::<SyntaxChoice>("syntax")
                .nick("Syntax")
                .blurb("The layout of H.265 messages of payload type 203")
                .mutable_playing()
                .build(),
            glib::ParamSpecUInt::builder("max-temporal-id")
                .nick("Highest sub-layer")
                .blurb("Drop the sub-layers above this one, and correct the times of what remains")
                .maximum(ALL_SUB_LAYERS.into())
                .default_value(ALL_SUB_LAYERS.into())
                .mutable_playing()
                .build(),
            gst::ParamSpecFraction::builder("preblend-weight")
                .nick("Pre-blend weight")
                .blurb("The pair pre-blend weight of a stream that does not state it (0/1 = none)")
                .minimum(0.into())
                .maximum(1.into())
                .default_value(0.into())
                .mutable_playing()
                .build(),
            glib::ParamSpecBoolean::builder("read-mdpm")
                .nick("Read MDPM")
                .blurb(
                    "Without a shutter interval SEI, use the exposure that AVCHD camcorders state",
                )
                .default_value(true)
                .mutable_playing()
                .build(),
            glib::ParamSpecBoolean::builder("skip-unneeded")
                .nick("Skip unneeded")
                .blurb("Keep from the decoder the pictures that no combiner downstream needs")
                .mutable_playing()
                .build(),
            glib::ParamSpecBoolean::builder("drop-late-sub-layers")
                .nick("Drop late sub-layers")
                .blurb("Drop the top sub-layers while QoS events say that frames are late")
                .mutable_playing()
                .build(),
            stats_property("Counts of pictures and faults, and the current interval"),
        ]
    }

    pub fn set(&mut self, name: &str, value: &glib::Value) {
        match name {
            "syntax" => self.syntax = checked(value),
            "max-temporal-id" => self.max_temporal_id = checked::<u32>(value) as u8,
            "preblend-weight" => self.preblend_weight = checked(value),
            "read-mdpm" => self.read_mdpm = checked(value),
            "skip-unneeded" => self.skip_unneeded = checked(value),
            "drop-late-sub-layers" => self.drop_late_sub_layers = checked(value),
            _ => unreachable!("no writable property {name}"),
        }
    }

    pub fn get(&self, name: &str) -> glib::Value {
        match name {
            "syntax" => self.syntax.to_value(),
            "max-temporal-id" => u32::from(self.max_temporal_id).to_value(),
            "preblend-weight" => self.preblend_weight.to_value(),
            "read-mdpm" => self.read_mdpm.to_value(),
            "skip-unneeded" => self.skip_unneeded.to_value(),
            "drop-late-sub-layers" => self.drop_late_sub_layers.to_value(),
            _ => unreachable!("no property {name}"),
        }
    }

    pub fn syntax(&self) -> Syntax {
        match self.syntax {
            SyntaxChoice::Published => Syntax::Published,
            SyntaxChoice::DraftTicks => Syntax::DraftTicks,
            SyntaxChoice::DraftRatio => Syntax::DraftRatio,
        }
    }
}
