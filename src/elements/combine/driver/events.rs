// SPDX-License-Identifier: MPL-2.0

//! Events in both directions, and queries of time.

use std::sync::atomic::Ordering;

use gst_base::BaseTransform;
use gst_base::prelude::*;
use shutter_planning::Time;
use shutter_types::Ratio;

use super::super::combiner::Combiner;
use super::super::seek::{SentSeek, upstream_time};
use super::super::status::Report;
use super::super::timeline::Timeline;
use super::{CAT, Driver};
use crate::bridge::failure::Failure;
use crate::bridge::units::{clock_time, time};
use crate::elements::pads;

/// Downstream's refusal of a last frame must not keep an event from it.
fn despite_flow(pushed: Result<(), Failure>) -> Result<(), Failure> {
    match pushed {
        Err(Failure::Flow(_)) => Ok(()),
        pushed => pushed,
    }
}

impl Driver {
    /// Answers a query of time. `None` for those that are the base class's.
    pub fn answer_timing(
        &self,
        element: &BaseTransform,
        direction: gst::PadDirection,
        query: &mut gst::QueryRef,
    ) -> Option<bool> {
        let (sink, report) = (element.sink_pad(), self.status.report());
        let has_lengths =
            matches!(query.view(), gst::QueryView::Duration(_) | gst::QueryView::Seeking(_));
        let answered = match pads::answer_timing(sink, direction, query, || report.latency) {
            None if has_lengths && direction == gst::PadDirection::Src => sink.peer_query(query),
            answered => answered?,
        };
        let speed = self.wanted().speed();
        let played = |value| match value {
            gst::GenericFormattedValue::Time(Some(at)) => upstream_time(at, speed.inverse()).into(),
            other => other,
        };
        match query.view_mut() {
            _ if !answered => {}
            gst::QueryViewMut::Position(query) => query.set(played(query.result())),
            gst::QueryViewMut::Duration(query) => query.set(played(query.result())),
            gst::QueryViewMut::Seeking(query) => {
                let (is_seekable, start, end) = query.result();
                query.set(is_seekable, played(start), played(end));
            }
            _ => {}
        }
        Some(answered)
    }

    /// Acts on an event from upstream, and gives what is to be sent on in its place.
    pub fn take_event(
        &self,
        element: &BaseTransform,
        event: gst::Event,
    ) -> Result<Option<gst::Event>, Failure> {
        use gst::EventView as View;
        if !event.is_serialized() {
            return Ok(Some(event));
        }
        let finish_windows = || despite_flow(self.drain(element));
        match self.stall.is_due(&event) {
            Some(true) => {
                gst::debug!(
                    CAT,
                    obj = element,
                    "timeout: the source has stalled, which ends all windows"
                );
                return finish_windows().map(|()| None);
            }
            Some(false) => return Ok(None),
            None => {}
        }
        if self.with_combiner(|combiner| combiner.note_info(&event)) {
            return Ok(None);
        }
        if pads::ends_run(&event) {
            // A decoder gives all that it holds before these, but not before every event.
            let is_drained = matches!(event.view(), View::Eos(_) | View::SegmentDone(_));
            despite_flow(self.take_skipped(element, is_drained))?;
        }
        if matches!(event.view(), View::FlushStop(_) | View::StreamStart(_) | View::Segment(_))
            && self.has_ended.load(Ordering::Relaxed)
        {
            finish_windows()?;
            self.has_ended.store(false, Ordering::Relaxed);
        }
        match event.view() {
            View::FlushStop(_) => {
                self.link.lock().clear();
                self.unbind(element);
                let speed = self.settings().speed();
                self.with_combiner(|combiner| combiner.flush(speed));
                self.qos.flush();
            }
            _ if pads::is_new_stream(element.sink_pad(), &event) => {
                finish_windows()?;
                self.with_combiner(Combiner::forget_stream);
            }
            View::Caps(new) if !self.with_combiner(|combiner| combiner.has_caps(new.caps())) => {
                finish_windows()?;
            }
            View::Segment(new) => return self.take_segment(element, new).map(Some),
            View::Gap(gap) => {
                let mut shutter_at = self.shutter_at(element);
                if self.with_combiner(|combiner| combiner.skip(gap, &mut shutter_at))? {
                    return despite_flow(self.push_outputs(element)).map(|()| None);
                }
            }
            View::SegmentDone(_) => finish_windows()?,
            View::StreamGroupDone(_) => self.end(element)?,
            View::Eos(_) => {
                self.end(element)?;
                while let Some(carrier) = self.with_combiner(Combiner::carry_last_captions)?
                    && self.perform(element, carrier).is_ok()
                {}
            }
            _ => {}
        }
        Ok(Some(event))
    }

    fn end(&self, element: &BaseTransform) -> Result<(), Failure> {
        self.with_combiner(|combiner| combiner.end(&mut self.shutter_at(element)))?;
        despite_flow(self.push_outputs(element))
    }

    fn take_segment(
        &self,
        element: &BaseTransform,
        event: &gst::event::Segment,
    ) -> Result<gst::Event, Failure> {
        let Some(segment) = event.segment().downcast_ref::<gst::ClockTime>() else {
            return Err(Failure::format(
                "The input is not timed. Put rawvideoparse in front of raw bytes",
            ));
        };
        let seek = self.status.seek().filter(|seek| seek.seqnum == event.seqnum());
        let Report { speed, lead, .. } = self.status.report();
        let timeline = Timeline::new(segment, seek, speed, lead);
        let narrowed = gst::event::Segment::builder(&timeline.segment)
            .seqnum(event.seqnum())
            .running_time_offset(event.running_time_offset())
            .build();
        if self.with_combiner(|combiner| combiner.meet_timeline(&timeline, seek.is_some())) {
            gst::debug!(CAT, obj = element, "new segment {:?}", timeline.segment);
            despite_flow(self.drain(element))?;
            self.with_combiner(|combiner| combiner.set_timeline(timeline));
        }
        Ok(narrowed)
    }

    /// Acts on an event from downstream, and sends it or another on with `send`.
    pub fn take_upstream_event(
        &self,
        element: &BaseTransform,
        event: gst::Event,
        send: impl FnOnce(gst::Event) -> bool,
    ) -> bool {
        match event.view() {
            gst::EventView::Seek(seek) => return self.seek(element, seek, send),
            gst::EventView::Latency(latency) => self.qos.note_latency(latency.latency()),
            // There may be another downstream now.
            gst::EventView::Reconfigure(_) => self.has_ended.store(false, Ordering::Relaxed),
            gst::EventView::Qos(qos) => {
                self.qos.note_event(qos);
                let Report { speed, lead, .. } = self.status.report();
                let (kind, proportion, lateness, due) = qos.get();
                if speed != Ratio::ONE || lead != Time::ZERO {
                    let unled = |due| clock_time(time(due) - lead).unwrap_or_default();
                    let due = due.map(|due| upstream_time(unled(due), speed));
                    let lateness = ((lateness as f64 * speed.to_f64()) as i64).max(0);
                    let scaled =
                        gst::event::Qos::builder(kind, proportion, lateness).timestamp(due);
                    return send(scaled.seqnum(event.seqnum()).build());
                }
            }
            _ => {}
        }
        send(event)
    }

    fn seek(
        &self,
        element: &BaseTransform,
        seek: &gst::event::Seek,
        send: impl FnOnce(gst::Event) -> bool,
    ) -> bool {
        let settings = self.wanted();
        let report = self.status.report().at_speed(settings.speed());
        let earlier = self.status.seek();
        let shutter = settings.widen_seeks.then(|| settings.shutter(&report.hint, false));
        let Some((sent, event)) =
            SentSeek::new(seek, &report, shutter.as_ref(), report.speed, earlier)
        else {
            return send(seek.event().to_owned());
        };
        // The same seek can come once from each sink.
        if earlier.is_none_or(|earlier| earlier.seqnum != sent.seqnum) {
            self.status.set_seek(Some(sent));
        }
        gst::debug!(CAT, obj = element, "seeking with {event:?}");
        let done = send(event);
        if !done {
            self.status.set_seek(earlier);
        }
        done
    }
}
