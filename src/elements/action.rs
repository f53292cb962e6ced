// SPDX-License-Identifier: MPL-2.0

//! What an element's state asks to have pushed or posted, once its lock is let go.

use gst::prelude::*;
use gst_base::prelude::*;

use super::pads;

#[derive(Debug)]
pub enum Action {
    Buffer(gst::Buffer),
    Event(gst::Event),
    /// An update of the segment that is being played.
    Segment(gst::FormattedSegment<gst::ClockTime>),
    Warning(gst::StreamError, String),
    /// An element message with these fields.
    Message(gst::Structure),
    /// Tells the pipeline that the latency has changed.
    Latency,
    /// The output caps have to change now.
    Renegotiate,
    /// Asks upstream for another allocation query.
    Reallocate,
    Late(LateOutput),
}

/// An output that was skipped for QoS.
#[derive(Debug)]
pub struct LateOutput {
    pub pts: Option<gst::ClockTime>,
    pub duration: Option<gst::ClockTime>,
    pub running_time: Option<gst::ClockTime>,
    pub stream_time: Option<gst::ClockTime>,
    /// The outputs pushed so far, and those skipped.
    pub pushed: u64,
    pub skipped: u64,
}

impl Action {
    pub fn perform(self, element: &gst_base::BaseTransform) -> Result<(), gst::FlowError> {
        // Posting fails only where there is no bus to tell.
        let post = |message| drop(element.post_message(message));
        match self {
            Self::Buffer(buffer) => _ = element.src_pad().push(buffer)?,
            Self::Event(event) => _ = element.src_pad().push_event(event),
            Self::Segment(segment) => {
                let before = element.src_pad().sticky_event::<gst::event::Segment>(0);
                let update = gst::event::Segment::builder(&segment)
                    .seqnum_if_some(before.map(|before| before.seqnum()));
                element.src_pad().push_event(update.build());
            }
            Self::Warning(kind, text) => gst::element_warning!(element, kind, ("{text}")),
            Self::Message(fields) => {
                post(gst::message::Element::builder(fields).src(element).build());
            }
            Self::Latency => post(gst::message::Latency::builder().src(element).build()),
            Self::Renegotiate => {
                element.reconfigure_src();
                pads::renegotiate(element)?;
            }
            Self::Reallocate => element.reconfigure_sink(),
            Self::Late(late) => {
                let count = gst::format::Buffers::from_u64;
                let message = gst::message::Qos::builder(false)
                    .running_time(late.running_time)
                    .stream_time(late.stream_time)
                    .timestamp(late.pts)
                    .duration(late.duration)
                    .stats(count(late.pushed), count(late.skipped));
                post(message.src(element).build());
            }
        }
        Ok(())
    }
}
