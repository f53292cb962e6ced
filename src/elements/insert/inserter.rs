//! The inserter's work on one stream.

use crate::bridge::coded::{self, UnitReader};
use crate::bridge::failure::Failure;
use crate::bridge::meta::Facts;
use crate::bridge::units::{hint_ticks, ratio, seconds, time};
use crate::cores::bitstream::hint::{Hints, Timing};
use crate::cores::bitstream::{Edit, Picture, Syntax, rewrite};
use crate::cores::facts::Conversion;

use super::settings::Settings;
use super::switch::{Requests, Switch};

/// As many as the message can list.
const MAX_SUB_LAYERS: usize = 8;

#[derive(Default)]
pub struct Inserter {
    reader: Option<UnitReader>,
    switch: Switch,
    /// The conversion hint as last written, and the timestamp where its rate began.
    conversion: (Conversion, Option<gst::ClockTime>),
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

    pub fn set_caps(&mut self, caps: &gst::CapsRef) {
        self.reader = Some(UnitReader::new(caps, Syntax::Published, self.reader.take()));
    }

    /// Starts over with what follows a flush or belongs to another stream.
    pub fn restart(&mut self) {
        (self.switch, self.conversion) = Default::default();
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
        let Some(picture) = reader.scan(buffer) else {
            return Ok(Requests::default());
        };
        let rate = ratio(reader.rate).or(picture.sequence.rate);
        let facts = Facts::of(buffer).unwrap_or_default();
        let sub_layers = match picture.sequence.sub_layers.map(usize::from) {
            Some(count) => count..=count,
            None if picture.layered => usize::from(picture.sub_layer) + 1..=MAX_SUB_LAYERS,
            None => 1..=1,
        };
        let requests = self.switch.follow(&picture, settings.intervals(&facts, rate, sub_layers)?);
        let timing = running_time.filter(|_| settings.write_timing).map(|running_time| Timing {
            presentation: hint_ticks(running_time),
            duration: buffer.duration().map(time).and_then(seconds),
        });
        let edit = Edit {
            intervals: self.switch.written,
            payload_type: settings.payload_type()?,
            hints: Hints {
                conversion: self.conversion(settings.conversion(rate), &picture, buffer.pts()),
                preblend: facts.preblend,
                repeat: facts.repeat,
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

    /// The hint to write: when it changes, and again wherever a receiver can join.
    fn conversion(
        &mut self,
        wanted: Conversion,
        picture: &Picture,
        pts: Option<gst::ClockTime>,
    ) -> Option<Conversion> {
        let (written, start) = &mut self.conversion;
        if wanted.rate != written.rate {
            *start = pts;
        }
        let changed = std::mem::replace(written, wanted) != wanted;
        let age = pts.zip(*start).and_then(|(pts, start)| pts.checked_sub(start));
        (changed || picture.entry && wanted != Conversion::default())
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
