// SPDX-License-Identifier: MPL-2.0

//! The parser's work on one stream. It only says what to push and post; the element does that.

mod release;

use gst::glib::GString;
use gst::prelude::*;
use shutter_bitstream::hint::{CLOCK_RANGE, Timing};
use shutter_bitstream::{Intervals, Picture, extract};
use shutter_planning::Time;
use shutter_types::Ratio;

use super::announce::Announcer;
use super::imp::CAT;
use super::picture::{self, Context, RecentHints};
use super::restamp::{Fate, Restamper, Stamp};
use super::salvage::Salvage;
use super::settings::{ALL_SUB_LAYERS, Settings};
use super::shedder::Shedder;
use super::skipper::Skipper;
use super::unit::Unit;
use crate::bridge::coded::{Faults, UnitReader};
use crate::bridge::meta::ShutterInfo;
use crate::bridge::units::{clock_time, hint_time, period_of, ratio, time};
use crate::elements::action::Action;

/// What decoders give the pictures of a bare stream that states no rate.
const ASSUMED_PERIOD: Time = Time::from_nanos(40_000_000);

#[derive(Default)]
pub struct Parser {
    /// The element's, for the log.
    name: GString,
    reader: Option<UnitReader>,
    faults: Faults,
    hints: RecentHints,
    restamper: Restamper<Unit>,
    salvage: Salvage,
    pub shedder: Shedder,
    pub skipper: Skipper,
    /// Of the pictures that are skipped, which comes after the others are dropped.
    skipped_salvage: Salvage,
    /// Whether any may be.
    may_skip: bool,
    pub announcer: Announcer,
    /// The highest sub-layer kept in this sequence.
    max_sub_layer: Option<u8>,
    /// Whether that leaves any out.
    is_limited: bool,
    /// Whether pictures without a timestamp get one. A decoder would number them evenly, which is
    /// wrong when durations differ, and gives events nothing to name a picture by.
    stamps_bare: bool,
    /// What the last picture's message said, if there was a picture.
    last_intervals: Option<Option<Intervals>>,
    segment_start: Time,
    /// The last timing hint's presentation time, unwrapped.
    hinted_ticks: Option<i128>,
    /// Whether a dropped buffer marked a discontinuity.
    discont: bool,
    /// The rate in the source caps, if it is not the input's. `None` until that is decided.
    rate: Option<Option<gst::Fraction>>,
    pub latency: Time,
    pictures: u64,
    tagged: u64,
    dropped: u64,
    skipped: u64,
}

impl Parser {
    pub fn new(name: GString) -> Self {
        Self { name, ..Self::default() }
    }

    pub fn stats(&self) -> gst::Structure {
        let interval = self.announcer.interval();
        gst::Structure::builder("application/x-shutterparse-stats")
            .field("pictures", self.pictures)
            .field("tagged", self.tagged)
            .field("dropped", self.dropped)
            .field("skipped", self.skipped)
            .field("faults", self.faults.count)
            .field("source", self.announcer.source())
            .field_if_some("units", interval.map(|interval| interval.units))
            .field_if_some("time-scale", interval.map(|interval| interval.time_scale))
            .build()
    }

    /// The rate of what remains, once sub-layers are dropped and it has been measured.
    pub fn extracted_rate(&self) -> Option<gst::Fraction> {
        self.rate.flatten()
    }

    pub fn set_caps(&mut self, caps: &gst::CapsRef, settings: &Settings) {
        gst::info!(CAT, id = &self.name, "reading {caps}");
        let before = self.reader.as_ref().map(|reader| reader.rate);
        let reader = UnitReader::new(caps, settings.syntax(), self.reader.take());
        if before != Some(reader.rate) {
            self.rate = None;
        }
        self.reader = Some(reader);
    }

    /// Forgets the stream so far, all but its caps and the counts.
    pub fn restart(&mut self, caps: Option<gst::Caps>, settings: &Settings) {
        *self = Self {
            reader: caps.map(|caps| UnitReader::new(&caps, settings.syntax(), None)),
            name: self.name.clone(),
            faults: std::mem::take(&mut self.faults),
            pictures: self.pictures,
            tagged: self.tagged,
            dropped: self.dropped,
            skipped: self.skipped,
            skipper: std::mem::take(&mut self.skipper),
            ..Self::default()
        };
        self.skipper.expect_entry();
    }

    pub fn flush(&mut self) {
        self.restamper.flush();
        self.salvage.flush();
        self.shedder.flush();
        self.skipper.flush();
        self.skipped_salvage.flush();
        self.hinted_ticks = None;
        if let Some(reader) = &mut self.reader {
            reader.scanner.seek();
        }
    }

    pub fn set_segment(&mut self, segment: &gst::Segment) {
        let start = segment.downcast_ref::<gst::ClockTime>().and_then(|segment| segment.start());
        self.segment_start = start.map(time).unwrap_or_default();
        self.restamper.reverse = segment.rate() < 0.0;
        self.skipper.segment = segment.clone().downcast().unwrap_or_default();
        self.announcer.set_segment(segment);
    }

    pub fn push(
        &mut self,
        buffer: gst::Buffer,
        settings: &Settings,
    ) -> Result<Vec<Action>, gst::FlowError> {
        let reader = self.reader.as_mut().ok_or(gst::FlowError::NotNegotiated)?;
        reader.scanner.syntax = settings.syntax();
        self.may_skip = settings.skip_unneeded;
        // Backwards, a stream comes as pieces that each run forwards from a key frame.
        if self.restamper.reverse && buffer.flags().contains(gst::BufferFlags::DISCONT) {
            reader.scanner.seek();
            self.restamper.finish();
        }
        let (picture, rate) = (reader.scan(&buffer), ratio(reader.rate));
        let picture = picture.map(|picture| picture::with_camcorder(picture, settings.read_mdpm));
        let warnings = self.faults.warnings(&mut reader.scanner);
        let warn = |text| Action::Warning(gst::StreamError::Decode, text);
        let mut actions: Vec<_> = warnings.into_iter().map(warn).collect();
        match picture {
            Some(picture) => self.take(buffer, picture, rate.or(picture.sequence.rate), settings),
            None if self.is_dropped_layer(&buffer) => self.drop_unit(&buffer, None),
            None => self.restamper.pass(Unit { buffer, picture, info: None }),
        }
        self.release(&mut actions);
        Ok(actions)
    }

    /// Gives up the pictures that wait, since nothing more will come for them.
    pub fn drain(&mut self) -> Vec<Action> {
        let mut actions = Vec::new();
        self.restamper.finish();
        self.release(&mut actions);
        self.skipper.end_run();
        self.release(&mut actions);
        actions
    }

    fn take(
        &mut self,
        mut buffer: gst::Buffer,
        picture: Picture,
        rate: Option<Ratio>,
        settings: &Settings,
    ) {
        self.pictures += 1;
        if picture.starts_sequence || self.max_sub_layer.is_none() {
            self.begin_sequence(&picture, settings.max_temporal_id);
        }
        let is_shed = !self.drops(picture.sub_layer) && self.sheds(&picture);
        self.restore_times(&mut buffer, &picture, rate);
        let is_extracted = self.restamper.drops_sub_layers;
        let context = Context {
            rate,
            weight: ratio(settings.preblend_weight),
            is_extracted,
            hint: self.hints.follow(&picture, buffer.pts()),
        };
        let info = picture::info(&picture, context);
        gst::log!(CAT, id = &self.name, "picture {}: {info:?}", buffer.pts().display());
        let bare = buffer.pts().is_none();
        self.stamps_bare |= is_extracted || self.skipper.has_links();
        self.stamps_bare |=
            picture.sequence.pic_struct || info.as_ref().is_some_and(ShutterInfo::vary);
        // Decoders pass an event on ahead of the pictures that they still hold.
        self.stamps_bare |= self
            .last_intervals
            .replace(picture.intervals)
            .is_some_and(|last| last != picture.intervals);

        let period = rate.map(|rate| period_of(rate).scale(1, 1 + i128::from(picture.field)));
        let exact = |duration: Time| {
            let periods =
                period.and_then(|period| Some(period * duration.whole(period, Time::ROUNDING)?));
            periods.unwrap_or(duration)
        };
        let assumed = is_extracted.then_some(ASSUMED_PERIOD).filter(|_| bare);
        let stamp = Stamp {
            order: picture.order,
            start: buffer.pts().map(time),
            duration: buffer.duration().map(time).map(exact).or(period).or(assumed),
        };
        self.restamper.clock.get_or_insert(buffer.dts().map_or(self.segment_start, time));
        // Where only a message gives the sub-layer, nothing promises that lower ones do without it.
        let dropped =
            is_shed || self.drops(picture.sub_layer) && (picture.layered || !picture.reference);
        if dropped {
            self.dropped += 1;
            gst::debug!(
                CAT,
                id = &self.name,
                "dropped picture {}: sub-layer {} is above max-temporal-id, or late",
                buffer.pts().display(),
                picture.sub_layer
            );
            self.drop_unit(&buffer, (!picture.hidden).then_some(picture.order));
        } else {
            if let Some(reader) = &self.reader {
                self.salvage.give_units(&reader.scanner, &mut buffer);
            }
            if std::mem::take(&mut self.discont) {
                buffer.make_mut().set_flags(gst::BufferFlags::DISCONT);
            }
        }
        let unit = Unit { buffer, picture: Some(picture), info };
        if picture.hidden {
            if !dropped {
                self.restamper.pass(unit);
            }
            return;
        }
        let fate = if dropped {
            Fate::Drop
        } else if bare && !picture.is_order_known {
            Fate::Pass(unit)
        } else if is_extracted || bare && self.stamps_bare {
            Fate::Restamp(unit)
        } else {
            Fate::Pass(unit)
        };
        self.restamper.push(stamp, fate, picture.sequence.reorder);
    }

    /// Whether a picture goes because the decoder is late.
    fn sheds(&mut self, picture: &Picture) -> bool {
        let is_shed = self.shedder.drops(picture, self.max_sub_layer.unwrap_or(ALL_SUB_LAYERS));
        self.restamper.is_passing = self.shedder.is_active;
        let drops_sub_layers = self.is_limited || self.shedder.is_active;
        if self.restamper.drops_sub_layers != drops_sub_layers {
            self.restamper.finish();
            self.restamper.drops_sub_layers = drops_sub_layers;
        }
        is_shed
    }

    fn drops(&self, sub_layer: u8) -> bool {
        self.max_sub_layer.is_some_and(|max| max < ALL_SUB_LAYERS && sub_layer > max)
    }

    /// Whether a buffer holds just a higher layer's picture, of a sub-layer that is dropped.
    fn is_dropped_layer(&self, buffer: &gst::Buffer) -> bool {
        let reader = self.reader.as_ref().filter(|_| self.restamper.drops_sub_layers);
        let sub_layer = || extract::sub_layer(&reader?.scanner, &buffer.map_readable().ok()?);
        sub_layer().is_some_and(|sub_layer| self.drops(sub_layer))
    }

    fn drop_unit(&mut self, buffer: &gst::Buffer, shown_at: Option<u64>) {
        self.discont |= buffer.flags().contains(gst::BufferFlags::DISCONT);
        if let Some((reader, max)) = self.reader.as_ref().zip(self.max_sub_layer) {
            let last = self.restamper.last_mut().map(|unit| &mut unit.buffer);
            self.salvage.take(&reader.scanner, buffer, shown_at, max, last);
        }
    }

    fn begin_sequence(&mut self, picture: &Picture, max: u8) {
        self.restamper.show_until(0);
        let drops_sub_layers =
            max < picture.sequence.sub_layers.map_or(ALL_SUB_LAYERS, |count| count - 1);
        if self.max_sub_layer.replace(max) != Some(max) || drops_sub_layers != self.is_limited {
            self.restamper.finish();
            self.restamper.forget_spacing();
            self.is_limited = drops_sub_layers;
            self.restamper.drops_sub_layers = drops_sub_layers;
        }
    }

    /// Applies the timing hint to a buffer without a timestamp, and frame doubling to any.
    fn restore_times(&mut self, buffer: &mut gst::Buffer, picture: &Picture, rate: Option<Ratio>) {
        if let Some(Timing { presentation, duration }) = picture.hints.timing
            && (buffer.pts().is_none() || buffer.duration().is_none())
        {
            let buffer = buffer.make_mut();
            if buffer.pts().is_none() {
                let (ticks, range) = (i128::from(presentation), i128::from(CLOCK_RANGE));
                let last = self.hinted_ticks.unwrap_or(ticks);
                let ticks = last + (ticks - last + range / 2).rem_euclid(range) - range / 2;
                self.hinted_ticks = Some(ticks);
                buffer.set_pts(clock_time(self.segment_start + hint_time(ticks)));
                buffer.set_dts(gst::ClockTime::NONE);
            }
            if let Some(duration) = duration {
                buffer.set_duration(clock_time(Time::from_seconds(duration.num, duration.den)));
            }
        }
        if let Some(rate) = picture.sequence.rate.or(rate)
            && picture.display.extra_periods > 0
        {
            let periods = 1 + i128::from(picture.display.extra_periods);
            let shown = clock_time(period_of(rate) * periods);
            let duration = buffer.duration().max(shown);
            buffer.make_mut().set_duration(duration);
        }
    }
}
