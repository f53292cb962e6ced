use gst::glib;
use gst::prelude::*;

use crate::cores::exposure::{Angle, Fill, Rule, Shape, Shutter};
use crate::cores::facts::{Conversion, Domain};
use crate::elements::properties::{
    DomainChoice, angle_property, checked, rate_property, stats_property,
};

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
    #[enum_value(name = "Blend the frames as they are", nick = "none")]
    None,
    #[enum_value(name = "Move frames along their motion", nick = "motion")]
    Motion,
}

#[derive(Debug, Clone)]
pub struct Settings {
    pub framerate: gst::Fraction,
    shutter_angle: f64,
    fill: FillChoice,
    phase: i32,
    domain: DomainChoice,
    source_shutter_angle: f64,
    angle_rule: RuleChoice,
    shape: ShapeChoice,
    /// As given, and as a shape.
    weights: Option<(gst::Array, Shape)>,
    scene_cut_threshold: f64,
    pub drop_repeats: bool,
    pub n_threads: u32,
    /// Why the last `weights` were not taken, until the user has been told.
    pub refusal: Option<String>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            framerate: 0.into(),
            shutter_angle: -1.0,
            fill: FillChoice::None,
            phase: -1,
            domain: DomainChoice::Auto,
            source_shutter_angle: 360.0,
            angle_rule: RuleChoice::Span,
            shape: ShapeChoice::Box,
            weights: None,
            scene_cut_threshold: 0.0,
            drop_repeats: false,
            n_threads: 0,
            refusal: None,
        }
    }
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

impl Settings {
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
            choice::<FillChoice>("fill", "Fill", "What is done about the time that the camera did not see"),
            glib::ParamSpecInt::builder("phase")
                .nick("Phase")
                .blurb("Source frames to skip before the window opens (-1 = the stream's hint, else 0)")
                .minimum(-1)
                .default_value(-1)
                .mutable_playing()
                .build(),
            choice::<DomainChoice>("domain", "Domain", "What is averaged"),
            angle_property("source-shutter-angle", "Source shutter angle", "The source's angle where the stream says nothing")
                .minimum(0.0)
                .maximum(360.0)
                .default_value(360.0)
                .build(),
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
                .blurb("Give each scene its own frames back, as variable-rate video")
                .mutable_playing()
                .build(),
            glib::ParamSpecUInt::builder("n-threads")
                .nick("Threads")
                .blurb("The most threads that work on a frame (0 = one for each core)")
                .mutable_playing()
                .build(),
            stats_property("Counts of frames, and the last window"),
        ]
    }

    pub fn set(&mut self, name: &str, value: &glib::Value) {
        match name {
            "framerate" => self.framerate = checked(value),
            "shutter-angle" => self.shutter_angle = checked(value),
            "fill" => self.fill = checked(value),
            "phase" => self.phase = checked(value),
            "domain" => self.domain = checked(value),
            "source-shutter-angle" => self.source_shutter_angle = checked(value),
            "angle-rule" => self.angle_rule = checked(value),
            "shape" => self.shape = checked(value),
            "weights" => self.set_weights(checked(value)),
            "scene-cut-threshold" => self.scene_cut_threshold = checked(value),
            "drop-repeats" => self.drop_repeats = checked(value),
            "n-threads" => self.n_threads = checked(value),
            _ => unreachable!("no writable property {name}"),
        }
    }

    fn set_weights(&mut self, given: gst::Array) {
        let steps: Vec<f64> = given.iter().map(|weight| checked(weight)).collect();
        self.refusal = None;
        match (!steps.is_empty()).then(|| Shape::steps(&steps)).transpose() {
            Ok(shape) => self.weights = shape.map(|shape| (given, shape)),
            Err(cause) => self.refusal = Some(format!("Refused the new weights: {cause}.")),
        }
    }

    pub fn get(&self, name: &str) -> glib::Value {
        match name {
            "framerate" => self.framerate.to_value(),
            "shutter-angle" => self.shutter_angle.to_value(),
            "fill" => self.fill.to_value(),
            "phase" => self.phase.to_value(),
            "domain" => self.domain.to_value(),
            "source-shutter-angle" => self.source_shutter_angle.to_value(),
            "angle-rule" => self.angle_rule.to_value(),
            "shape" => self.shape.to_value(),
            "weights" => self.weights.clone().unwrap_or_default().0.to_value(),
            "scene-cut-threshold" => self.scene_cut_threshold.to_value(),
            "drop-repeats" => self.drop_repeats.to_value(),
            "n-threads" => self.n_threads.to_value(),
            _ => unreachable!("no property {name}"),
        }
    }

    /// What the user asks of a window, with the stream's hint for whatever the user left open.
    pub fn shutter(&self, hint: &Conversion, preblended: bool) -> Shutter {
        let degrees = Some(self.shutter_angle).filter(|&degrees| degrees >= 0.0);
        let domain = self.domain.chosen().or(hint.domain);
        Shutter {
            angle: degrees.or(hint.degrees()).map(Angle::from_degrees),
            phase: self.phase.try_into().unwrap_or(hint.phase.unwrap_or(0).into()),
            rule: match self.angle_rule {
                RuleChoice::Span => Rule::Span,
                RuleChoice::Exposure => Rule::Exposure,
            },
            fill: match self.fill {
                FillChoice::None => Fill::None,
                FillChoice::Motion => Fill::Motion,
            },
            source_angle: Angle::from_degrees(self.source_shutter_angle),
            shape: match (&self.weights, self.shape) {
                (Some((_, steps)), _) => steps.clone(),
                (None, ShapeChoice::Box) => Shape::Box,
                (None, ShapeChoice::Triangle) => Shape::Triangle,
                (None, ShapeChoice::Cosine) => Shape::Cosine,
                (None, ShapeChoice::Gaussian) => Shape::Gaussian,
            },
            cut_threshold: self.scene_cut_threshold as f32,
            domain: domain.unwrap_or(if preblended { Domain::Signal } else { Domain::Linear }),
        }
    }
}
