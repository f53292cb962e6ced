// SPDX-License-Identifier: MPL-2.0

//! The meta's events on their way through an encoder, which may drop metas, reorders frames, and
//! keeps only their running times.

use std::collections::BTreeMap;

use gst::prelude::*;

use super::ShutterInfo;
use super::events::{InfoEvents, MAX_ENTRIES, RUNNING_TIME, Scope, TIME_ROUNDING};

/// What has not changed is said again this often, for a branch that is linked later.
const REMINDER: gst::ClockTime = gst::ClockTime::SECOND;

/// Sends events that say what the metas of raw frames do.
#[derive(Debug, Default)]
pub struct InfoSender {
    /// What the last event said of all frames onward, from when, and after which segment event.
    onward: Option<(ShutterInfo, gst::ClockTime, gst::Event)>,
}

impl InfoSender {
    /// The event, if any, that has to go out on `pad` before a frame.
    pub fn event_for(&mut self, pad: &gst::Pad, frame: &gst::BufferRef) -> Option<gst::Event> {
        let (info, pts) = (ShutterInfo::of(frame)?, frame.pts()?);
        let event = pad.sticky_event::<gst::event::Segment>(0)?;
        let segment = event.segment().downcast_ref::<gst::ClockTime>()?.clone();
        if info.vary() {
            return Some(info.event(Scope::Picture(pts), &segment));
        }
        let event = gst::Event::from(event);
        let is_known = self.onward.as_ref().is_some_and(|(said, from, after)| {
            *said == info && from.absdiff(pts) < REMINDER && after.as_ptr() == event.as_ptr()
        });
        (!is_known).then(|| {
            let (info, ..) = self.onward.insert((info, pts, event));
            info.event(Scope::Onward(Some(pts)), &segment)
        })
    }
}

/// Keeps such events until their pictures come, in any order.
#[derive(Debug, Default)]
pub struct EncodedInfoEvents {
    /// What the last event without a time said.
    untimed: ShutterInfo,
    /// By running time.
    onward: BTreeMap<gst::ClockTime, ShutterInfo>,
    pictures: BTreeMap<gst::ClockTime, ShutterInfo>,
}

impl EncodedInfoEvents {
    /// Takes in any event.
    pub fn note(&mut self, event: &gst::EventRef) {
        let Some(fields) = event.structure().filter(|_| InfoEvents::is_ours(event)) else {
            return;
        };
        let (info, is_onward) = (ShutterInfo::read(fields), fields.get("onward").unwrap_or(true));
        let stated = fields.get::<gst::ClockTime>(RUNNING_TIME).ok();
        let offset = |time: gst::ClockTime| {
            let nanos = time.nseconds().checked_add_signed(event.running_time_offset())?;
            gst::ClockTime::try_from(nanos).ok()
        };
        let entries = if is_onward { &mut self.onward } else { &mut self.pictures };
        match stated.and_then(offset) {
            Some(time) => drop(entries.insert(time, info)),
            None if is_onward => self.untimed = info,
            None => {}
        }
        if entries.len() > MAX_ENTRIES {
            entries.pop_first();
        }
    }

    /// The fields of a coded picture: its own event's, else its meta's, else those for all onward.
    pub fn info(
        &mut self,
        buffer: &gst::BufferRef,
        running_time: Option<gst::ClockTime>,
    ) -> ShutterInfo {
        let Some(time) = running_time else {
            return ShutterInfo::of(buffer).unwrap_or_else(|| self.untimed.clone());
        };
        let (early, late) =
            (time.saturating_sub(TIME_ROUNDING), time.saturating_add(TIME_ROUNDING));
        let own = self.pictures.extract_if(early..=late, |_, _| true).next();
        let onward = self.onward.range(..=late).next_back().map(|(_, info)| info);
        let own = own.map(|(_, info)| info).or_else(|| ShutterInfo::of(buffer));
        own.unwrap_or_else(|| onward.unwrap_or(&self.untimed).clone())
    }
}
