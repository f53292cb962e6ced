// SPDX-License-Identifier: MPL-2.0

//! The inserter's work on one stream.

use shutter_bitstream::hint::{Hints, Timing};
use shutter_bitstream::{Edit, Intervals, Picture, Syntax, extract, rewrite};
use shutter_types::Conversion;

use super::settings::Settings;
use super::switch::{Requests, Switch};
use super::watch::Watch;
use crate::bridge::coded::{self, UnitReader};
use crate::bridge::failure::Failure;
use crate::bridge::meta::EncodedInfoEvents;
use crate::bridge::units::{hint_ticks, ratio, seconds, time};

/// As many as the message can list.
const MAX_SUB_LAYERS: usize = 8;

/// What has been written since the stream started, or since a flush.
#[derive(Default)]
struct Written {
    interval: Switch,
    conversion: Conversion,
    /// The timestamp where the conversion's rate began.
    rate_start: Option<gst::ClockTime>,
}

#[derive(Default)]
pub struct Inserter {
    reader: Option<UnitReader>,
    written: Written,
    pub watch: Watch,
    pub info_events: EncodedInfoEvents,
    /// The conversion hint that the stream itself has.
    own_conversion: Conversion,
    pictures: u64,
    intervals: u64,
    hints: u64,
    key_units: u64,
}

impl Inserter {
    pub fn stats(&self) -> gst::Structure {
        gst::Structure::builder("application/x-shutterinsert-stats")
            .field("pictures", self.pictures)
            .field("intervals", self.intervals)
            .field("hints", self.hints)
            .field("key-unit-requests", self.key_units)
            .build()
    }

    /// The intervals that the current sequence states.
    pub fn intervals(&self) -> Option<Intervals> {
        self.written.interval.written
    }

    pub fn set_caps(&mut self, caps: &gst::CapsRef) {
        self.reader = Some(UnitReader::new(caps, Syntax::Published, self.reader.take()));
    }

    /// Starts over with what follows a flush or belongs to another stream.
    pub fn restart(&mut self) {
        self.written = Written::default();
        self.watch.restart();
        self.info_events = EncodedInfoEvents::default();
        if let Some(reader) = &mut self.reader {
            reader.scanner.seek();
        }
    }

    /// Rewrites an access unit, whose timestamp is at `running_time`.
    pub fn process(
        &mut self,
        buffer: &mut gst::BufferRef,
        running_time: Option<gst::ClockTime>,
        settings: &Settings,
    ) -> Result<Requests, Failure> {
        let reader = self.reader.as_mut().ok_or(gst::FlowError::NotNegotiated)?;
        let (picture, info) = (reader.scan(buffer), self.info_events.info(buffer, running_time));
        let has_hint = settings.conversion(None, Conversion::default()) != Conversion::default();
        if settings.has_interval() || info.interval.is_some() || has_hint || settings.write_timing {
            self.watch.follow_tags(picture.as_ref(), || {
                buffer.map_readable().is_ok_and(|data| extract::hides_units(&reader.scanner, &data))
            });
        }
        let Some(picture) = picture else {
            return Ok(Requests::default());
        };
        if let Some(preblend) = info.preblend {
            self.watch.follow_layers(&picture, preblend);
        }
        let rate = ratio(reader.rate).or(picture.sequence.rate);
        let own = picture.hints.conversion.filter(|own| !own.once);
        if picture.starts_sequence || own.is_some() {
            self.own_conversion = own.unwrap_or_default();
        }
        let conversion =
            settings.conversion(rate, picture.hints.conversion.unwrap_or(self.own_conversion));
        let sub_layers = match picture.sequence.sub_layers.map(usize::from) {
            Some(count) => count..=count,
            None if picture.layered => usize::from(picture.sub_layer) + 1..=MAX_SUB_LAYERS,
            None => 1..=1,
        };
        let requests = self
            .written
            .interval
            .follow(&picture, settings.intervals(&info, &picture, rate, sub_layers)?);
        let timing = running_time.filter(|_| settings.write_timing).map(|running_time| Timing {
            presentation: hint_ticks(running_time),
            duration: buffer.duration().map(time).and_then(seconds),
        });
        let edit = Edit {
            intervals: self.written.interval.written,
            payload_type: settings.payload_type()?,
            hints: Hints {
                conversion: self.conversion(conversion, &picture, buffer.pts()),
                preblend: info.preblend,
                repeat: info.repeat,
                timing,
            },
        };
        let has_hints = edit.hints != Hints::default();
        self.pictures += 1;
        self.intervals += u64::from(picture.entry && edit.intervals.is_some());
        self.hints += u64::from(has_hints);
        self.key_units += u64::from(requests.key_unit);
        if edit.intervals.is_some() || has_hints {
            self.apply(&edit, &picture, buffer)?;
        }
        Ok(requests)
    }

    /// The hint to write: when it changes, wherever a receiver can join, and in place of the stream's own.
    fn conversion(
        &mut self,
        wanted: Conversion,
        picture: &Picture,
        pts: Option<gst::ClockTime>,
    ) -> Option<Conversion> {
        let Written { conversion: written, rate_start: start, .. } = &mut self.written;
        if wanted.rate != written.rate {
            *start = pts;
        }
        let changed = std::mem::replace(written, wanted) != wanted;
        let age = pts.zip(*start).and_then(|(pts, start)| pts.checked_sub(start));
        let is_due = picture.entry || picture.hints.conversion.is_some();
        (changed || is_due && wanted != Conversion::default())
            .then_some(Conversion { age: wanted.rate.and(age).map(hint_ticks), ..wanted })
    }

    fn apply(
        &self,
        edit: &Edit,
        picture: &Picture,
        buffer: &mut gst::BufferRef,
    ) -> Result<(), Failure> {
        let reader = self.reader.as_ref().ok_or(gst::FlowError::NotNegotiated)?;
        coded::splice(buffer, |data| rewrite(&reader.scanner, picture, data, edit))
    }
}
