// SPDX-License-Identifier: MPL-2.0

//! Notices that a live source has stopped sending.
//!
//! The alarm is an event sent to the element's own sink pad, so it takes its turn among buffers.

use std::sync::Mutex;

use gst::prelude::*;

use crate::elements::lock;

const ALARM: &str = "shutter-stall";

#[derive(Debug, Default)]
pub struct StallTimer(Mutex<Option<(gst::SingleShotClockId, gst::Seqnum)>>);

impl StallTimer {
    /// Raises the alarm on `sink` after `timeout`, unless it is cancelled or upstream is not live.
    pub fn start(&self, sink: &gst::Pad, timeout: gst::ClockTime) {
        let (clock, seqnum) = (gst::SystemClock::obtain(), gst::Seqnum::next());
        let deadline = clock.new_single_shot_id(clock.time().saturating_add(timeout));
        *lock(&self.0) = Some((deadline.clone(), seqnum));
        let sink = sink.downgrade();
        // Without an alarm, the frames wait for the next or for the end.
        let _ = deadline.wait_async(move |_, _, _| {
            let Some(sink) = sink.upgrade() else { return };
            // The clock's thread serves the whole process, and must not wait for downstream.
            if let Some(element) = sink.parent_element() {
                element.call_async(move |_| raise(&sink, seqnum));
            }
        });
    }

    pub fn cancel(&self) {
        if let Some((deadline, _)) = lock(&self.0).take() {
            deadline.unschedule();
        }
    }

    /// `None` if the event is no alarm, and else whether nothing has cancelled it.
    pub fn is_due(&self, event: &gst::EventRef) -> Option<bool> {
        let is_awaited = || lock(&self.0).as_ref().is_some_and(|(_, own)| *own == event.seqnum());
        event.has_name(ALARM).then(is_awaited)
    }
}

fn raise(sink: &gst::Pad, seqnum: gst::Seqnum) {
    let mut latency = gst::query::Latency::new();
    if sink.peer_query(&mut latency) && latency.result().0 {
        let alarm = gst::event::CustomDownstream::builder(gst::Structure::new_empty(ALARM));
        sink.send_event(alarm.seqnum(seqnum).build());
    }
}
