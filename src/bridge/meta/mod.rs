// SPDX-License-Identifier: MPL-2.0

//! `GstShutterMeta`, typed. `docs/meta.md` lists its fields.

mod encoded;
mod events;

use gst::meta::CustomMeta;
use shutter_types::{Conversion, Domain, Interval, Preblend, Repeat, Scheme};

use crate::bridge::units::{fraction, ratio};

pub use encoded::{EncodedInfoEvents, InfoSender};
pub use events::{InfoEvents, Scope, TIME_ROUNDING};

const NAME: &str = "GstShutterMeta";

/// With no tags, since decoders and encoders keep only the metas whose tags they know.
/// The stock transform copies it with any part of a buffer, which parsers rely on.
pub fn register() {
    if !CustomMeta::is_registered(NAME) {
        CustomMeta::register(NAME, &[]);
    }
}

/// A conversion hint, placed in time.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct TimedHint {
    pub conversion: Conversion,
    /// The output order of the picture that brought it. A picture can be decoded before the one
    /// that brings its hint, so of those seen so far in output order the highest holds.
    pub order: u64,
    /// The timestamp where the rate's grid starts, in nanoseconds.
    pub start: Option<i64>,
}

/// What is known of one picture.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct ShutterInfo {
    pub interval: Option<Interval>,
    pub sub_layer: u8,
    pub sub_layer_units: Option<Vec<u32>>,
    pub preblend: Option<Preblend>,
    /// In a pre-blended picture, the interval of one of its frames.
    pub frame_interval: Option<Interval>,
    pub repeat: Option<Repeat>,
    pub hint: Option<TimedHint>,
}

impl ShutterInfo {
    /// The fields in a buffer's first meta.
    pub fn of(buffer: &gst::BufferRef) -> Option<Self> {
        Some(Self::read(CustomMeta::from_buffer(buffer, NAME).ok()?.structure()))
    }

    pub fn is_meta(meta: &gst::MetaRef<gst::Meta>) -> bool {
        meta.try_as_custom_meta().is_some_and(|meta| meta.has_name(NAME))
    }

    /// Takes every meta of ours off a buffer.
    pub fn strip(buffer: &mut gst::BufferRef) {
        while CustomMeta::from_mut_buffer(buffer, NAME).and_then(|meta| meta.remove()).is_ok() {}
    }

    /// Makes these the buffer's one meta of ours.
    pub fn attach(&self, buffer: &mut gst::BufferRef) {
        Self::strip(buffer);
        if let Ok(mut meta) = CustomMeta::add(buffer, NAME) {
            self.write(meta.mut_structure());
        }
    }

    /// Whether the next picture of the same sequence may well say something else.
    pub fn vary(&self) -> bool {
        self.sub_layer_units.is_some()
            || self.preblend.is_some()
            || self.repeat.is_some()
            || self.hint.is_some()
    }

    /// The one interval that stands for the picture's whole sequence: that of a frame at full rate.
    pub fn sequence_interval(&self) -> Option<Interval> {
        if self.preblend.is_some() {
            return self.frame_interval;
        }
        let top = self.sub_layer_units.as_ref().and_then(|list| list.last().copied());
        self.interval.map(|own| Interval { units: top.unwrap_or(own.units), ..own })
    }

    pub fn to_structure(&self, name: &str) -> gst::Structure {
        let mut fields = gst::Structure::new_empty(name);
        self.write(&mut fields);
        fields
    }

    fn write(&self, fields: &mut gst::StructureRef) {
        for (interval, units, time_scale) in [
            (self.interval, "units", "time-scale"),
            (self.frame_interval, "frame-units", "frame-time-scale"),
        ] {
            if let Some(interval) = interval {
                fields.set(units, interval.units);
                fields.set(time_scale, interval.time_scale);
            }
        }
        fields.set("temporal-id", u32::from(self.sub_layer));
        fields.set_if_some("sub-layer-units", self.sub_layer_units.clone().map(gst::Array::new));
        if let Some(preblend) = self.preblend {
            fields.set("preblend", if preblend.is_pair() { "pair" } else { "cumulative" });
            fields.set("preblend-weight", fraction(preblend.weight));
            fields.set("group-size", u32::from(preblend.group_size));
            fields.set("group-place", u32::from(preblend.place));
        }
        if let Some(repeat) = self.repeat {
            fields.set("repeat", repeat.repeats);
            fields.set_if_some("scene-framerate", repeat.scene_rate.map(fraction));
        }
        if let Some(TimedHint { conversion, order, start }) = self.hint {
            fields.set("hint-order", order);
            fields.set_if_some("hint-framerate", conversion.rate.map(fraction));
            fields.set_if_some("hint-shutter-angle", conversion.degrees());
            fields.set_if_some("hint-phase", conversion.phase.map(u32::from));
            fields.set_if_some("hint-domain", conversion.domain.map(Domain::name));
            fields.set_if_some("hint-start", start);
            fields.set_if("hint-buffers", u32::from(conversion.buffers), conversion.buffers > 0);
            fields.set_if("hint-once", true, conversion.once);
        }
    }

    /// Anyone can write the meta, so a field of the wrong type or out of range counts as absent.
    fn read(fields: &gst::StructureRef) -> Self {
        let uint = |name: &str| fields.get::<u32>(name).ok();
        let byte = |name: &str| u8::try_from(uint(name)?).ok();
        let short = |name: &str| u16::try_from(uint(name)?).ok();
        let positive = |name: &str| ratio(fields.get(name).ok()?);
        let interval = |units: &str, time_scale: &str| {
            Some(Interval {
                units: uint(units)?,
                time_scale: uint(time_scale).filter(|&scale| scale > 0)?,
            })
        };
        let preblend = || {
            Some(Preblend {
                scheme: match fields.get("preblend").ok()? {
                    "pair" => Scheme::Pair,
                    "cumulative" => Scheme::Cumulative,
                    _ => return None,
                },
                group_size: byte("group-size")?,
                place: byte("group-place")?,
                weight: positive("preblend-weight")?,
            })
        };
        let hint = |order| TimedHint {
            conversion: Conversion {
                rate: positive("hint-framerate"),
                millidegrees: (fields.get::<f64>("hint-shutter-angle").ok())
                    .filter(|degrees| (0.0..=3600.0).contains(degrees))
                    .map(|degrees| (degrees * 1000.0).round() as u32),
                phase: short("hint-phase"),
                domain: match fields.get("hint-domain") {
                    Ok("linear") => Some(Domain::Linear),
                    Ok("signal") => Some(Domain::Signal),
                    _ => None,
                },
                buffers: short("hint-buffers").unwrap_or(0),
                once: fields.get("hint-once").unwrap_or(false),
                age: None,
            },
            order,
            start: fields.get("hint-start").ok(),
        };
        let list = fields.get::<gst::ArrayRef>("sub-layer-units").ok();
        Self {
            interval: interval("units", "time-scale"),
            sub_layer: byte("temporal-id").unwrap_or(0),
            sub_layer_units: list
                .and_then(|list| list.iter().map(|units| units.get().ok()).collect()),
            preblend: preblend().filter(Preblend::is_valid),
            frame_interval: interval("frame-units", "frame-time-scale"),
            repeat: fields
                .get("repeat")
                .ok()
                .map(|repeats| Repeat { repeats, scene_rate: positive("scene-framerate") }),
            hint: fields.get("hint-order").ok().map(hint),
        }
    }
}
