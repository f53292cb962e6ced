// SPDX-License-Identifier: MPL-2.0

//! Has `tsdemux` give a stream's own timestamps.
//!
//! Reading a file, it closes any pause in the clock reference, such as a screen capture's still
//! stretch, and drops the sound from before the first picture. Fed as if live, it does neither.

use gst::prelude::*;

/// The time of the first timestamp, which leaves room for tracks that start earlier.
const START: gst::ClockTime = gst::ClockTime::from_seconds(10_000);

pub fn keep_times(demuxer: &gst::Element) {
    let is_it = demuxer.factory().is_some_and(|factory| factory.name() == "tsdemux");
    let Some(pad) = demuxer.static_pad("sink").filter(|_| is_it) else { return };
    demuxer.set_property("ignore-pcr", true);
    let kinds = gst::PadProbeType::QUERY_UPSTREAM | gst::PadProbeType::DATA_DOWNSTREAM;
    pad.add_probe(kinds, |_, info| {
        match &mut info.data {
            Some(gst::PadProbeData::Query(query)) => {
                if let gst::QueryViewMut::Scheduling(query) = query.view_mut() {
                    query.add_scheduling_modes([gst::PadMode::Push]);
                    return gst::PadProbeReturn::Handled;
                }
            }
            Some(gst::PadProbeData::Event(event)) if event.type_() == gst::EventType::Segment => {
                *event = gst::event::Segment::new(&gst::FormattedSegment::<gst::ClockTime>::new());
            }
            Some(gst::PadProbeData::Buffer(buffer)) => buffer.make_mut().set_dts(START),
            _ => {}
        }
        gst::PadProbeReturn::Ok
    });
}
