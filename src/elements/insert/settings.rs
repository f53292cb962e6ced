// SPDX-License-Identifier: MPL-2.0

use gst::glib;
use gst::prelude::*;
use shutter_bitstream::{Intervals, PAYLOAD_TYPE, PAYLOAD_TYPE_HM, Picture};
use shutter_types::{Conversion, Interval, Ratio};

use crate::bridge::failure::Failure;
use crate::bridge::meta::ShutterInfo;
use crate::bridge::units::ratio;
use crate::elements::properties::{
    DomainChoice, angle_property, checked, rate_property, stats_property,
};

#[derive(Debug, Clone)]
pub struct Settings {
    interval: gst::Fraction,
    shutter_angle: f64,
    sub_layer_intervals: Vec<gst::Fraction>,
    payload_type: u32,
    time_scale: u32,
    hint_framerate: gst::Fraction,
    hint_shutter_angle: f64,
    hint_phase: i32,
    hint_domain: DomainChoice,
    pub write_timing: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            interval: (-1).into(),
            shutter_angle: -1.0,
            sub_layer_intervals: Vec::new(),
            payload_type: PAYLOAD_TYPE,
            time_scale: 0,
            hint_framerate: 0.into(),
            hint_shutter_angle: -1.0,
            hint_phase: -1,
            hint_domain: DomainChoice::Auto,
            write_timing: false,
        }
    }
}

fn interval_property(name: &str, blurb: &str, least: i32) -> glib::ParamSpec {
    gst::ParamSpecFraction::builder(name)
        .nick("Interval")
        .blurb(blurb)
        .minimum(least.into())
        .maximum(i32::MAX.into())
        .default_value(least.into())
        .mutable_playing()
        .build()
}

impl Settings {
    pub fn properties() -> Vec<glib::ParamSpec> {
        vec![
            interval_property("interval", "The exposure in seconds (-1/1 = unset)", -1),
            angle_property(
                "shutter-angle",
                "Shutter angle",
                "The exposure in degrees of the caps' frame period, if interval is unset (-1 = unset)",
            )
            .build(),
            gst::ParamSpecArray::builder("sub-layer-intervals")
                .nick("Sub-layer intervals")
                .blurb("An exposure in seconds for each sub-layer, in place of a fixed one")
                .element_spec(&interval_property("sub-layer-interval", "In seconds", 0))
                .mutable_playing()
                .build(),
            glib::ParamSpecUInt::builder("payload-type")
                .nick("Payload type")
                .blurb("205 as published, or 203 for the HM reference software (H.265 only)")
                .minimum(PAYLOAD_TYPE_HM)
                .maximum(PAYLOAD_TYPE)
                .default_value(PAYLOAD_TYPE)
                .mutable_playing()
                .build(),
            glib::ParamSpecUInt::builder("time-scale")
                .nick("Time scale")
                .blurb("The units in a second (0 = one that makes the interval exact)")
                .mutable_playing()
                .build(),
            rate_property("hint-framerate", "Hinted rate", "The rate that receivers should show (0/1 = no hint)"),
            angle_property(
                "hint-shutter-angle",
                "Hinted angle",
                "The shutter angle that receivers should show (-1 = no hint)",
            )
            .build(),
            glib::ParamSpecInt::builder("hint-phase")
                .nick("Hinted phase")
                .blurb("The frames that receivers should skip before a window (-1 = no hint)")
                .minimum(-1)
                .maximum(i32::from(u16::MAX) - 1)
                .default_value(-1)
                .mutable_playing()
                .build(),
            glib::ParamSpecEnum::builder::<DomainChoice>("hint-domain")
                .nick("Hinted domain")
                .blurb("What receivers should average (auto = no hint)")
                .mutable_playing()
                .build(),
            glib::ParamSpecBoolean::builder("write-timing")
                .nick("Write timing")
                .blurb("Write each picture's time and duration, for streams without a container")
                .mutable_playing()
                .build(),
            stats_property("Counts of pictures, messages and key unit requests"),
        ]
    }

    pub fn set(&mut self, name: &str, value: &glib::Value) {
        match name {
            "interval" => self.interval = checked(value),
            "shutter-angle" => self.shutter_angle = checked(value),
            "sub-layer-intervals" => {
                let list = checked::<gst::ArrayRef>(value);
                self.sub_layer_intervals = list.iter().map(|entry| checked(entry)).collect();
            }
            "payload-type" => self.payload_type = checked(value),
            "time-scale" => self.time_scale = checked(value),
            "hint-framerate" => self.hint_framerate = checked(value),
            "hint-shutter-angle" => self.hint_shutter_angle = checked(value),
            "hint-phase" => self.hint_phase = checked(value),
            "hint-domain" => self.hint_domain = checked(value),
            "write-timing" => self.write_timing = checked(value),
            _ => unreachable!("no writable property {name}"),
        }
    }

    pub fn get(&self, name: &str) -> glib::Value {
        match name {
            "interval" => self.interval.to_value(),
            "shutter-angle" => self.shutter_angle.to_value(),
            "sub-layer-intervals" => gst::Array::new(self.sub_layer_intervals.clone()).to_value(),
            "payload-type" => self.payload_type.to_value(),
            "time-scale" => self.time_scale.to_value(),
            "hint-framerate" => self.hint_framerate.to_value(),
            "hint-shutter-angle" => self.hint_shutter_angle.to_value(),
            "hint-phase" => self.hint_phase.to_value(),
            "hint-domain" => self.hint_domain.to_value(),
            "write-timing" => self.write_timing.to_value(),
            _ => unreachable!("no property {name}"),
        }
    }

    pub fn payload_type(&self) -> Result<u32, Failure> {
        match self.payload_type {
            known @ (PAYLOAD_TYPE | PAYLOAD_TYPE_HM) => Ok(known),
            other => {
                Err(Failure::settings(format!("payload-type must be 205 or 203, not {other}")))
            }
        }
    }

    /// Whether a property gives the interval.
    pub fn has_interval(&self) -> bool {
        !self.sub_layer_intervals.is_empty()
            || self.interval.numer() >= 0
            || self.shutter_angle >= 0.0
    }

    /// What is to be written for a picture, in a stream of this rate and this many sub-layers.
    pub fn intervals(
        &self,
        info: &ShutterInfo,
        picture: &Picture,
        rate: Option<Ratio>,
        sub_layers: std::ops::RangeInclusive<usize>,
    ) -> Result<Option<Intervals>, Failure> {
        let exact = |seconds: &gst::Fraction| Interval {
            units: seconds.numer().unsigned_abs(),
            time_scale: seconds.denom().unsigned_abs(),
        };
        let (property, list) = if !self.sub_layer_intervals.is_empty() {
            let (given, needed) = (self.sub_layer_intervals.len(), sub_layers.start());
            if !sub_layers.contains(&given) {
                return Err(Failure::settings(format!(
                    "sub-layer-intervals lists {given} sub-layers, but the stream has {needed}"
                )));
            }
            ("sub-layer-intervals", self.sub_layer_intervals.iter().map(exact).collect())
        } else if self.interval.numer() >= 0 {
            ("interval", vec![exact(&self.interval)])
        } else if self.shutter_angle >= 0.0 {
            ("shutter-angle", vec![self.angle_interval(rate)?])
        } else if let Some(list) = own_list(info, picture) {
            ("the stream's list", list)
        } else if picture.intervals.is_none()
            && picture.camcorder.is_some()
            && picture.camcorder == info.interval
        {
            // It can change with each picture, and a message would hide that.
            return Ok(None);
        } else if let Some(interval) = info.sequence_interval() {
            ("the buffers' interval", vec![interval.reduced()])
        } else {
            return Ok(None);
        };
        let time_scale = Some(self.time_scale).filter(|&scale| scale > 0);
        Intervals::new(&list, time_scale).map(Some).ok_or_else(|| {
            Failure::settings(match time_scale {
                Some(scale) => format!(
                    "At time-scale={scale}, {property} is under one unit or does not fit 32 bits"
                ),
                None => format!(
                    "No 32-bit time scale holds {property} exactly. Set time-scale to round it"
                ),
            })
        })
    }

    fn angle_interval(&self, rate: Option<Ratio>) -> Result<Interval, Failure> {
        let rate = rate.ok_or_else(|| {
            Failure::settings(
                "shutter-angle needs a frame rate, and the stream has none. Set interval instead",
            )
        })?;
        let microdegrees = (self.shutter_angle * 1e6).round() as u128;
        Interval::nearest(microdegrees * u128::from(rate.den), 360_000_000 * u128::from(rate.num))
            .ok_or_else(|| {
                Failure::settings("At this frame rate, shutter-angle does not fit 32 bits")
            })
    }

    /// The conversion hint for a stream of this rate, whose `own` hint gives what is not set. It is
    /// the default one if nothing is set.
    pub fn conversion(&self, source: Option<Ratio>, own: Conversion) -> Conversion {
        let rate = ratio(self.hint_framerate);
        let degrees = Some(self.hint_shutter_angle).filter(|&degrees| degrees >= 0.0);
        let (phase, domain) = (self.hint_phase.try_into().ok(), self.hint_domain.chosen());
        let is_set = rate.is_some() || degrees.is_some() || phase.is_some() || domain.is_some();
        let own = if is_set { own } else { Conversion::default() };
        let (rate, degrees) = (rate.or(own.rate), degrees.or(own.degrees()));
        let frames = source.zip(rate).map_or(0.0, |(source, rate)| {
            (source.to_f64() / rate.to_f64() * degrees.unwrap_or(180.0) / 360.0 - 0.01).max(1.0)
        });
        Conversion {
            rate,
            millidegrees: degrees.map(|degrees| (degrees * 1000.0).round() as u32),
            phase: phase.or(own.phase),
            domain: domain.or(own.domain),
            buffers: frames.ceil() as u16,
            ..Conversion::default()
        }
    }
}

/// The stream's own list of intervals, if that is where the meta's came from.
fn own_list(info: &ShutterInfo, picture: &Picture) -> Option<Vec<Interval>> {
    let own = picture.intervals.filter(|own| own.list() == info.sub_layer_units)?;
    (0..own.sub_layers()?).map(|sub_layer| own.of(sub_layer)).collect()
}
