// SPDX-License-Identifier: MPL-2.0

//! The meta's fields as serialized events, for decoders that drop or misplace metas.

use std::collections::BTreeMap;

use super::ShutterInfo;

const EVENT: &str = "shutter-facts";
pub(super) const RUNNING_TIME: &str = "running-time";
/// Far more pictures than a decoder holds. It bounds what is kept if no frame ever comes out.
pub(super) const MAX_ENTRIES: usize = 1024;
/// Some hardware decoders keep timestamps in microseconds or at 90 kHz.
pub const TIME_ROUNDING: gst::ClockTime = gst::ClockTime::from_useconds(20);

/// Which pictures an event speaks of.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scope {
    /// The one with this timestamp.
    Picture(gst::ClockTime),
    /// All from this timestamp on, or without one, all that follow the event.
    Onward(Option<gst::ClockTime>),
}

impl ShutterInfo {
    pub fn event(
        &self,
        scope: Scope,
        segment: &gst::FormattedSegment<gst::ClockTime>,
    ) -> gst::Event {
        let mut fields = self.to_structure(EVENT);
        let (pts, onward) = match scope {
            Scope::Picture(pts) => (Some(pts), false),
            Scope::Onward(pts) => (pts, true),
        };
        fields.set_if_some("pts", pts);
        fields.set_if_some(RUNNING_TIME, segment.to_running_time(pts));
        fields.set("onward", onward);
        gst::event::CustomDownstream::new(fields)
    }
}

/// Keeps such events until their pictures come.
#[derive(Debug, Default)]
pub struct InfoEvents {
    /// Whether the decoder has been seen to keep metas. A frame without one then has no fields,
    /// whatever an untimed event that overtook it says.
    keeps_metas: bool,
    current: ShutterInfo,
    /// Whether that came with a timestamp, which no decoder can move.
    is_timed: bool,
    /// A decoder gives this timestamp to a frame that began before the segment.
    segment_start: Option<gst::ClockTime>,
    onward: BTreeMap<gst::ClockTime, ShutterInfo>,
    pictures: BTreeMap<gst::ClockTime, ShutterInfo>,
}

impl InfoEvents {
    pub fn is_ours(event: &gst::EventRef) -> bool {
        event.type_() == gst::EventType::CustomDownstream && event.has_name(EVENT)
    }

    /// Takes in any event, and tells whether it was one of ours, which should go no further.
    pub fn note(&mut self, event: &gst::EventRef) -> bool {
        match event.type_() {
            gst::EventType::StreamStart => *self = Self::default(),
            gst::EventType::FlushStop | gst::EventType::Segment => {
                self.onward.clear();
                self.pictures.clear();
            }
            _ => {}
        }
        if let gst::EventView::Segment(new) = event.view() {
            self.segment_start =
                new.segment().downcast_ref::<gst::ClockTime>().and_then(|own| own.start());
        }
        let Some(fields) = event.structure().filter(|_| Self::is_ours(event)) else {
            return false;
        };
        let info = ShutterInfo::read(fields);
        let onward = fields.get("onward").unwrap_or(true);
        let entries = if onward { &mut self.onward } else { &mut self.pictures };
        match fields.get("pts") {
            Ok(pts) => drop(entries.insert(pts, info)),
            Err(_) => {
                self.current = info;
                self.is_timed = false;
            }
        }
        if entries.len() > MAX_ENTRIES {
            entries.pop_first();
        }
        true
    }

    /// The earliest and the latest timestamp that a decoded frame can have had before the decoder.
    fn original_times(
        &self,
        pts: gst::ClockTime,
        duration: Option<gst::ClockTime>,
    ) -> (gst::ClockTime, gst::ClockTime) {
        let late = pts.saturating_add(TIME_ROUNDING);
        if Some(pts) != self.segment_start {
            return (pts.saturating_sub(TIME_ROUNDING), late);
        }
        let is_sliver = duration.is_some_and(|duration| duration < TIME_ROUNDING);
        (gst::ClockTime::ZERO, if is_sliver { pts.saturating_sub(TIME_ROUNDING) } else { late })
    }

    /// The fields of a decoded frame: its own event's, since a decoder can put metas on the wrong
    /// frames, else its meta's, else those for all frames onward.
    pub fn info(&mut self, buffer: &gst::BufferRef, reverse: bool) -> ShutterInfo {
        let mut own = None;
        if let Some(pts) = buffer.pts() {
            let (early, late) = self.original_times(pts, buffer.duration());
            let key = self.pictures.range(early..=late).next_back().map(|(&key, _)| key);
            own = key.and_then(|key| self.pictures.remove(&key));
            if let Some((_, info)) = self.onward.range(..=late).next_back() {
                self.current.clone_from(info);
                self.is_timed = true;
            }
            for entries in [&mut self.onward, &mut self.pictures] {
                entries.retain(|&key, _| if reverse { key <= late } else { key > late });
            }
        }
        let meta = ShutterInfo::of(buffer);
        self.keeps_metas |= meta.is_some();
        let is_told = !self.keeps_metas || self.is_timed;
        own.or(meta)
            .unwrap_or_else(|| if is_told { self.current.clone() } else { ShutterInfo::default() })
    }
}
