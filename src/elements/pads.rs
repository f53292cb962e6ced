// SPDX-License-Identifier: MPL-2.0

//! Events, queries and negotiation that several elements handle alike.

use gst::prelude::*;
use gst_base::prelude::*;
use shutter_planning::Time;

use crate::bridge::units::clock_time;

/// Negotiates again if that has been asked for, as the base class does before each buffer.
pub fn renegotiate(element: &gst_base::BaseTransform) -> Result<(), gst::FlowError> {
    if element.reconfigure() {
        Ok(())
    } else if element.src_pad().pad_flags().contains(gst::PadFlags::FLUSHING) {
        Err(gst::FlowError::Flushing)
    } else {
        Err(gst::FlowError::NotNegotiated)
    }
}

/// Whether an event that is arriving on `sink` starts another stream than the one there.
pub fn is_new_stream(sink: &gst::Pad, event: &gst::EventRef) -> bool {
    matches!(event.view(), gst::EventView::StreamStart(new) if sink.stream_id().as_deref() != Some(new.stream_id()))
}

/// Whether no picture before an event may wait for one after it.
pub fn ends_run(event: &gst::EventRef) -> bool {
    use gst::EventType::*;
    matches!(
        event.type_(),
        Caps | Segment | SegmentDone | StreamStart | StreamGroupDone | Gap | Eos
    )
}

/// Answers downstream for an element that holds buffers back by `latency` and pushes them itself,
/// so that its base class knows no position. `None` for the queries that the base class can answer.
pub fn answer_timing(
    sink: &gst::Pad,
    direction: gst::PadDirection,
    query: &mut gst::QueryRef,
    latency: impl FnOnce() -> Time,
) -> Option<bool> {
    let is_timing =
        matches!(query.view(), gst::QueryView::Latency(_) | gst::QueryView::Position(_));
    if direction != gst::PadDirection::Src || !is_timing {
        return None;
    }
    let answered = sink.peer_query(query);
    if let (gst::QueryViewMut::Latency(query), true) = (query.view_mut(), answered) {
        let ((live, min, max), own) = (query.result(), clock_time(latency()).unwrap_or_default());
        query.set(live, min.saturating_add(own), max.map(|max| max.saturating_add(own)));
    }
    Some(answered)
}
