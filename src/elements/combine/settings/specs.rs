// SPDX-License-Identifier: MPL-2.0

//! The properties, as GObject describes them.

use gst::glib;
use gst::prelude::*;

use super::Settings;
use super::transfer::TransferChoice;
use crate::elements::properties::{DomainChoice, angle_property, rate_property, stats_property};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, glib::Enum)]
#[enum_type(name = "GstShutterAngleRule")]
pub enum RuleChoice {
    #[default]
    #[enum_value(name = "The angle sets the length of the blur", nick = "span")]
    Span,
    #[enum_value(name = "The angle sets the light gathered", nick = "exposure")]
    Exposure,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, glib::Enum)]
#[enum_type(name = "GstShutterShape")]
pub enum ShapeChoice {
    #[default]
    #[enum_value(name = "Fully open throughout", nick = "box")]
    Box,
    #[enum_value(name = "Opens and closes at a steady speed", nick = "triangle")]
    Triangle,
    #[enum_value(name = "A raised cosine", nick = "cosine")]
    Cosine,
    #[enum_value(name = "A bell, three standard deviations to each side", nick = "gaussian")]
    Gaussian,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, glib::Enum)]
#[enum_type(name = "GstShutterFill")]
pub enum FillChoice {
    #[default]
    #[enum_value(name = "Frame blending only", nick = "none")]
    None,
    #[enum_value(
        name = "Motion-compensated frame interpolation, from optical flow",
        nick = "motion"
    )]
    Motion,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, glib::Enum)]
#[enum_type(name = "GstShutterMotionQuality")]
pub enum QualityChoice {
    #[enum_value(name = "Coarser flow, for live video on one core", nick = "fast")]
    Fast,
    #[default]
    #[enum_value(name = "Balanced", nick = "normal")]
    Normal,
    #[enum_value(name = "Finer flow at up to five times the cost, for files", nick = "best")]
    Best,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, glib::Enum)]
#[enum_type(name = "GstShutterFallback")]
pub enum FallbackChoice {
    #[default]
    #[enum_value(name = "Refuse their caps", nick = "none")]
    None,
    #[enum_value(name = "Drop and repeat them", nick = "nearest")]
    Nearest,
}

fn choice<T>(name: &str, nick: &str, blurb: &str) -> glib::ParamSpec
where
    T: StaticType
        + Default
        + glib::translate::FromGlib<i32>
        + glib::translate::IntoGlib<GlibType = i32>,
{
    glib::ParamSpecEnum::builder::<T>(name).nick(nick).blurb(blurb).mutable_playing().build()
}

fn source_angle_property(blurb: &str) -> glib::ParamSpecDoubleBuilder<'_> {
    angle_property("source-shutter-angle", "Source shutter angle", blurb)
        .maximum(360.0)
        .default_value(360.0)
}

impl Settings {
    /// For a renderer that has no optical flow, and cannot compare frames.
    #[cfg(feature = "gl")]
    pub fn blending_properties() -> Vec<glib::ParamSpec> {
        let keep = |spec: glib::ParamSpec| match spec.name() {
            "fill" | "motion-quality" | "show-flow" | "n-threads" | "detect-repeats" => None,
            "source-shutter-angle" => {
                let blurb = "The source's angle where the stream says nothing";
                Some(source_angle_property(blurb).minimum(0.0).build())
            }
            _ => Some(spec),
        };
        Self::properties().into_iter().filter_map(keep).collect()
    }

    pub fn properties() -> Vec<glib::ParamSpec> {
        vec![
            rate_property(
                "framerate",
                "Frame rate",
                "The output rate (0/1 = what downstream asks for, else the stream's hint, else the input's)",
            ),
            angle_property(
                "shutter-angle",
                "Shutter angle",
                "The exposure in degrees of the output period (-1 = the stream's hint, else automatic; 0 = one frame)",
            )
            .controllable()
            .build(),
            choice::<FillChoice>("fill", "Fill", "Whether frame interpolation (optical flow and motion compensation) fills the time between the source's exposures"),
            choice::<QualityChoice>("motion-quality", "Motion quality", "How much work motion compensation spends on a picture. Under overload it steps down from this"),
            glib::ParamSpecBoolean::builder("show-flow")
                .nick("Show flow")
                .blurb("Draw the optical flow in place of motion-compensated pictures: hue is direction, saturation is speed, and brightness is confidence")
                .mutable_playing()
                .build(),
            glib::ParamSpecInt::builder("phase")
                .nick("Phase")
                .blurb("Source frames to skip before the window opens (-1 = the stream's hint, else 0)")
                .minimum(-1)
                .default_value(-1)
                .mutable_playing()
                .build(),
            choice::<DomainChoice>("domain", "Domain", "Whether linear light or code values are averaged"),
            choice::<TransferChoice>("transfer", "Transfer function", "The curve between code values and light, such as a camera's log curve, in place of that of the caps. The output keeps it"),
            source_angle_property("The source's angle where the stream says nothing (-1 = estimate it from the motion blur)").build(),
            choice::<RuleChoice>("angle-rule", "Angle rule", "What the angle means when the source's is under 360"),
            choice::<ShapeChoice>("shape", "Shape", "How the shutter opens and closes"),
            gst::ParamSpecArray::builder("weights")
                .nick("Weights")
                .blurb("A shape of equal steps, stretched over the window (empty = use shape)")
                .element_spec(&glib::ParamSpecDouble::builder("weight").build())
                .mutable_playing()
                .build(),
            glib::ParamSpecDouble::builder("scene-cut-threshold")
                .nick("Scene cut threshold")
                .blurb("How much two frames must differ to be a cut, which is never blended across (0 = off)")
                .minimum(0.0)
                .maximum(1.0)
                .mutable_playing()
                .build(),
            glib::ParamSpecBoolean::builder("drop-repeats")
                .nick("Drop repeats")
                .blurb("Drop the frames that the stream marks as repeats, and output a variable rate")
                .mutable_playing()
                .build(),
            glib::ParamSpecBoolean::builder("detect-repeats")
                .nick("Detect repeats")
                .blurb("Find duplicate frames that the stream does not mark, and put the real pictures at their true times. It adds 0.3 s of latency")
                .mutable_playing()
                .build(),
            glib::ParamSpecUInt::builder("n-threads")
                .nick("Threads")
                .blurb("The most threads that work on a frame (0 = one for each core)")
                .mutable_playing()
                .build(),
            glib::ParamSpecBoolean::builder("widen-seeks")
                .nick("Widen seeks")
                .blurb("Extend accurate seeks upstream, so that the first and last outputs get all of their frames")
                .default_value(true)
                .mutable_playing()
                .build(),
            glib::ParamSpecInt::builder("max-rate")
                .nick("Maximum rate")
                .blurb("The highest output rate, in frames a second (implies drop-only, unless the rate is raised)")
                .minimum(1)
                .default_value(i32::MAX)
                .mutable_playing()
                .build(),
            glib::ParamSpecBoolean::builder("drop-only")
                .nick("Drop only")
                .blurb("Never raise the rate or repeat a frame")
                .mutable_playing()
                .build(),
            glib::ParamSpecDouble::builder("rate")
                .nick("Rate")
                .blurb("How many times as fast the stream is played")
                .minimum(0.0001)
                .maximum(100_000.0)
                .default_value(1.0)
                .mutable_playing()
                .build(),
            glib::ParamSpecUInt64::builder("max-duplication-time")
                .nick("Maximum duplication time")
                .blurb("The longest time between two frames that is filled with repeats, in ns (0 = holes of up to a second)")
                .mutable_playing()
                .build(),
            choice::<FallbackChoice>("fallback", "Fallback", "What is done with frames that cannot be blended"),
            stats_property("Counts of frames, and the last window"),
        ]
    }
}
