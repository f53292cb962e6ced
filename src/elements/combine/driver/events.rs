//! Events in both directions, and queries of time.

use gst_base::BaseTransform;
use gst_base::prelude::*;

use super::super::combiner::Combiner;
use super::super::seek::{Timeline, Widened};
use super::{CAT, Driver};
use crate::bridge::failure::Failure;
use crate::elements::pads;

/// Downstream's refusal of a last frame must not keep an event from it.
fn despite_flow(pushed: Result<(), Failure>) -> Result<(), Failure> {
    match pushed {
        Err(Failure::Flow(_)) => Ok(()),
        pushed => pushed,
    }
}

impl Driver {
    /// Answers a query of latency or position. `None` for those that are the base class's.
    pub fn answer_timing(
        &self,
        element: &BaseTransform,
        direction: gst::PadDirection,
        query: &mut gst::QueryRef,
    ) -> Option<bool> {
        pads::answer_timing(element.sink_pad(), direction, query, || self.status.report().latency)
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
        if self.with_combiner(|combiner| combiner.note_facts(&event)) {
            return Ok(None);
        }
        let finish_windows = || despite_flow(self.drain(element));
        match event.view() {
            View::FlushStop(_) => {
                self.with_combiner(Combiner::flush);
                self.status.set_earliest(None);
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
            View::SegmentDone(_) | View::StreamGroupDone(_) => finish_windows()?,
            View::Eos(_) => {
                finish_windows()?;
                let carrier = || self.with_combiner(Combiner::carry_last_captions);
                while carrier().is_some_and(|action| action.perform(element).is_ok()) {}
            }
            _ => {}
        }
        Ok(Some(event))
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
        let timeline = Timeline::new(segment, seek);
        let narrowed = gst::event::Segment::builder(&timeline.segment)
            .seqnum(event.seqnum())
            .running_time_offset(event.running_time_offset())
            .build();
        if self.with_combiner(|combiner| combiner.meet_timeline(&timeline, seek.is_some())) {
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
            gst::EventView::Qos(qos) => self.status.note_qos(qos),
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
        let (report, earlier) = (self.status.report(), self.status.seek());
        let Some((widened, event)) = Widened::new(seek, &report, &self.shutter(), earlier) else {
            return send(seek.event().to_owned());
        };
        // The same seek can come once from each sink.
        if earlier.is_none_or(|earlier| earlier.seqnum != widened.seqnum) {
            self.status.set_seek(Some(widened));
        }
        gst::debug!(CAT, obj = element, "seeking with {event:?}");
        let done = send(event);
        if !done {
            self.status.set_seek(earlier);
        }
        done
    }
}
