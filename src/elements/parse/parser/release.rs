// SPDX-License-Identifier: MPL-2.0

//! The way out of the parser, for pictures whose times are known.

use gst::prelude::*;
use shutter_bitstream::extract;
use shutter_planning::Time;
use shutter_types::Ratio;

use super::super::imp::CAT;
use super::super::unit::Unit;
use super::Parser;
use crate::bridge::coded::UnitReader;
use crate::bridge::meta::ShutterInfo;
use crate::bridge::units::{clock_time, fraction, period_of, ratio};
use crate::elements::action::Action;

impl Parser {
    pub(super) fn release(&mut self, actions: &mut Vec<Action>) {
        let rate = self.reader.as_ref().and_then(|reader| ratio(reader.rate));
        while let Some(stamped) = self.restamper.pop() {
            let Unit { mut buffer, picture, info } = stamped.item;
            if let Some(start) = stamped.start.filter(|_| buffer.pts().is_none()) {
                let buffer = buffer.make_mut();
                buffer.set_pts(clock_time(start));
                buffer.set_dts(gst::ClockTime::NONE);
            }
            if let Some(duration) = stamped.duration {
                buffer.make_mut().set_duration(clock_time(duration));
            }
            if let Some(((reader, picture), (first, last))) =
                self.reader.as_ref().zip(picture).zip(stamped.orders)
            {
                self.salvage.give_captions(&reader.scanner, &mut buffer, &picture, first..=last);
            }
            let may_go = self.may_skip && self.skipper.has_links() && !self.hides_captions(&buffer);
            let max = self.max_sub_layer.filter(|_| self.is_limited).unwrap_or(u8::MAX);
            self.skipper.push(Unit { buffer, picture, info }, may_go, max);
            self.release_decided(rate, actions);
        }
        self.release_decided(rate, actions);
        let period = rate.map_or(Time::ZERO, period_of);
        let latency =
            period * (i128::from(self.restamper.longest_wait) + self.skipper.latency() as i128);
        if latency > self.latency {
            self.latency = latency;
            gst::info!(CAT, id = &self.name, "the latency is now {latency}");
            actions.push(Action::Latency);
        }
    }

    /// Whether a buffer has captions that only a decoder would make a meta of.
    fn hides_captions(&self, buffer: &gst::Buffer) -> bool {
        let has_any = || {
            let (reader, data) = (self.reader.as_ref()?, buffer.map_readable().ok()?);
            Some(!extract::Remains::of(&reader.scanner, &data, 0).captions.is_empty())
        };
        buffer.meta::<gst_video::VideoCaptionMeta>().is_none() && has_any().unwrap_or(true)
    }

    fn release_decided(&mut self, rate: Option<Ratio>, actions: &mut Vec<Action>) {
        while let Some((Unit { mut buffer, picture, info }, is_skipped)) = self.skipper.pop() {
            if let Some(picture) = picture {
                // Decoders start over on new caps, which only a new sequence survives.
                if picture.starts_sequence || self.rate.is_none() {
                    self.decide_rate(rate, actions);
                }
                self.announcer.announce(&picture, info.as_ref(), buffer.pts(), actions);
            }
            let Some(UnitReader { scanner, .. }) = &self.reader else { continue };
            if is_skipped {
                self.skipped_salvage.take(scanner, &buffer, None, u8::MAX, None);
                self.skipped += 1;
                let pts = buffer.pts().display();
                gst::debug!(CAT, id = &self.name, "skipped picture {pts}: no output needs it");
                continue;
            }
            self.skipped_salvage.give_units(scanner, &mut buffer);
            self.tagged += u64::from(info.is_some());
            match info {
                Some(info) => info.attach(buffer.make_mut()),
                None if ShutterInfo::of(&buffer).is_some() => ShutterInfo::strip(buffer.make_mut()),
                None => {}
            }
            actions.push(Action::Buffer(buffer));
        }
    }

    fn decide_rate(&mut self, input: Option<Ratio>, actions: &mut Vec<Action>) {
        let remaining = || {
            let (input, spacing) = (input?, u128::from(self.restamper.spacing()?));
            Ratio::nearest(input.num.into(), u128::from(input.den) * spacing, Ratio::SIGNED)
        };
        let rate = self.is_limited.then(|| remaining().map_or(0.into(), fraction));
        if self.rate.replace(rate).flatten() != rate {
            match rate {
                Some(rate) => {
                    gst::info!(CAT, id = &self.name, "the sub-layers that remain make {rate} fps")
                }
                None => gst::info!(CAT, id = &self.name, "all sub-layers remain"),
            }
            actions.push(Action::Renegotiate);
        }
    }
}
