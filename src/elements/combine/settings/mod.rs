// SPDX-License-Identifier: MPL-2.0

mod specs;
mod transfer;

use gst::glib;
use gst::prelude::*;
use shutter_planning::overload::Level;
use shutter_planning::{Angle, Fill, Rule, Shape, Shutter, Time};
use shutter_types::{Conversion, Domain, MotionQuality, Ratio, Transfer};

use crate::elements::properties::{DomainChoice, checked};
use specs::{FallbackChoice, FillChoice, QualityChoice, RuleChoice, ShapeChoice};
use transfer::TransferChoice;

#[derive(Debug, Clone)]
pub struct Settings {
    pub framerate: gst::Fraction,
    shutter_angle: f64,
    fill: FillChoice,
    motion_quality: QualityChoice,
    pub show_flow: bool,
    phase: i32,
    domain: DomainChoice,
    transfer: TransferChoice,
    source_shutter_angle: f64,
    angle_rule: RuleChoice,
    shape: ShapeChoice,
    /// As given, and as a shape.
    weights: Option<(gst::Array, Shape)>,
    scene_cut_threshold: f64,
    pub drop_repeats: bool,
    pub detect_repeats: bool,
    pub n_threads: u32,
    pub widen_seeks: bool,
    pub max_rate: i32,
    pub drop_only: bool,
    rate: f64,
    max_duplication_time: u64,
    fallback: FallbackChoice,
    /// Why the last `weights` were not taken, until the user has been told.
    pub refusal: Option<String>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            framerate: 0.into(),
            shutter_angle: -1.0,
            fill: FillChoice::None,
            motion_quality: QualityChoice::Normal,
            show_flow: false,
            phase: -1,
            domain: DomainChoice::Auto,
            transfer: TransferChoice::Auto,
            source_shutter_angle: 360.0,
            angle_rule: RuleChoice::Span,
            shape: ShapeChoice::Box,
            weights: None,
            scene_cut_threshold: 0.0,
            drop_repeats: false,
            detect_repeats: false,
            n_threads: 0,
            widen_seeks: true,
            max_rate: i32::MAX,
            drop_only: false,
            rate: 1.0,
            max_duplication_time: 0,
            fallback: FallbackChoice::None,
            refusal: None,
        }
    }
}

impl Settings {
    pub fn set(&mut self, name: &str, value: &glib::Value) {
        match name {
            "framerate" => self.framerate = checked(value),
            "shutter-angle" => self.shutter_angle = checked(value),
            "fill" => self.fill = checked(value),
            "motion-quality" => self.motion_quality = checked(value),
            "show-flow" => self.show_flow = checked(value),
            "phase" => self.phase = checked(value),
            "domain" => self.domain = checked(value),
            "transfer" => self.transfer = checked(value),
            "source-shutter-angle" => self.source_shutter_angle = checked(value),
            "angle-rule" => self.angle_rule = checked(value),
            "shape" => self.shape = checked(value),
            "weights" => self.set_weights(checked(value)),
            "scene-cut-threshold" => self.scene_cut_threshold = checked(value),
            "drop-repeats" => self.drop_repeats = checked(value),
            "detect-repeats" => self.detect_repeats = checked(value),
            "n-threads" => self.n_threads = checked(value),
            "widen-seeks" => self.widen_seeks = checked(value),
            "max-rate" => self.max_rate = checked(value),
            "drop-only" => self.drop_only = checked(value),
            "rate" => self.rate = checked(value),
            "max-duplication-time" => self.max_duplication_time = checked(value),
            "fallback" => self.fallback = checked(value),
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
            "motion-quality" => self.motion_quality.to_value(),
            "show-flow" => self.show_flow.to_value(),
            "phase" => self.phase.to_value(),
            "domain" => self.domain.to_value(),
            "transfer" => self.transfer.to_value(),
            "source-shutter-angle" => self.source_shutter_angle.to_value(),
            "angle-rule" => self.angle_rule.to_value(),
            "shape" => self.shape.to_value(),
            "weights" => self.weights.clone().unwrap_or_default().0.to_value(),
            "scene-cut-threshold" => self.scene_cut_threshold.to_value(),
            "drop-repeats" => self.drop_repeats.to_value(),
            "detect-repeats" => self.detect_repeats.to_value(),
            "n-threads" => self.n_threads.to_value(),
            "widen-seeks" => self.widen_seeks.to_value(),
            "max-rate" => self.max_rate.to_value(),
            "drop-only" => self.drop_only.to_value(),
            "rate" => self.rate.to_value(),
            "max-duplication-time" => self.max_duplication_time.to_value(),
            "fallback" => self.fallback.to_value(),
            _ => unreachable!("no property {name}"),
        }
    }

    /// As in `videorate`, `max-rate` still lets downstream ask for more frames than there are.
    pub fn drops_only(&self, raises_rate: bool) -> bool {
        self.drop_only || self.max_rate < i32::MAX && !raises_rate
    }

    pub fn transfer(&self) -> Option<Transfer> {
        self.transfer.chosen()
    }

    pub fn speed(&self) -> Ratio {
        Ratio::from_f64(self.rate).unwrap_or_default()
    }

    pub fn repeat_limit(&self) -> Option<Time> {
        (self.max_duplication_time > 0).then(|| Time::from_nanos(self.max_duplication_time.into()))
    }

    /// Of frames that state none, in degrees. `None` if it is to be estimated.
    pub fn source_angle(&self) -> Option<f64> {
        Some(self.source_shutter_angle).filter(|&degrees| degrees >= 0.0)
    }

    pub fn interpolates(&self) -> bool {
        self.fill == FillChoice::Motion
    }

    /// What outputs are made at while they are on time.
    pub fn level(&self) -> Level {
        match self.motion_quality {
            _ if !self.interpolates() => Level::Blend,
            QualityChoice::Fast => Level::Motion(MotionQuality::Fast),
            QualityChoice::Normal => Level::Motion(MotionQuality::Normal),
            QualityChoice::Best => Level::Motion(MotionQuality::Best),
        }
    }

    pub fn falls_back(&self) -> bool {
        self.fallback == FallbackChoice::Nearest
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
            source_angle: self.source_angle().map_or(Angle::HALF, Angle::from_degrees),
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
