// SPDX-License-Identifier: MPL-2.0

//! One of our GStreamer elements, given buffers and asked for buffers.
//!
//! It runs on a thread of its own, since one input can give a thousand outputs, and each has to
//! wait until it is taken.

use std::sync::mpsc::{Receiver, Sender, SyncSender, channel, sync_channel};

use anyhow::{Context, Result, anyhow, bail};
use gst::prelude::*;
use shutter_containers::time::{NEVER, SECOND, Time};

use crate::report;

/// Where time 0 lies for an element, so that earlier times can be stamped too.
const ZERO: Time = 100_000 * SECOND;

pub fn timestamp(time: Time) -> gst::ClockTime {
    gst::ClockTime::from_nseconds((time + ZERO).max(0) as u64)
}

enum Input {
    Event(gst::Event),
    Buffer(gst::Buffer),
}

enum Reply {
    /// With its running time.
    Buffer(gst::Buffer, Time),
    WantsKeyFrame,
    Failure(String),
    /// It has dealt with one input.
    Done,
}

pub struct Element {
    element: gst::Element,
    inputs: Sender<Input>,
    replies: Receiver<Reply>,
    /// The inputs that it has not dealt with.
    busy: usize,
    /// It follows the first caps.
    segment: Option<gst::Event>,
    /// Whether it has asked upstream for one since this was cleared.
    pub wants_key_frame: bool,
}

impl Element {
    /// `description` is as for `gst-launch-1.0`. Running times count from `start`.
    pub fn new(description: &str, start: Time) -> Result<Self> {
        let element = gst::parse::launch(description)?;
        let ((inputs, waiting), (reply, replies)) = (channel(), sync_channel(2));
        let (source, sink) = (source_pad(reply.clone()), sink_pad(reply.clone()));
        source.link(&element.static_pad("sink").context("no sink pad")?)?;
        element.static_pad("src").context("no source pad")?.link(&sink)?;
        element.set_bus(Some(&bus(reply.clone())));
        source.set_active(true)?;
        sink.set_active(true)?;
        element.set_state(gst::State::Playing)?;
        let running = element.clone();
        std::thread::spawn(move || {
            source.push_event(gst::event::StreamStart::new("video"));
            for input in waiting {
                let _ = reply.send(push(&source, input));
            }
            let _ = running.set_state(gst::State::Null);
            drop(sink);
        });
        let mut segment = gst::FormattedSegment::<gst::ClockTime>::new();
        segment.set_start(timestamp(start));
        segment.set_position(timestamp(start));
        let segment = Some(gst::event::Segment::new(&segment));
        Ok(Self { element, inputs, replies, busy: 0, segment, wants_key_frame: false })
    }

    fn give(&mut self, input: Input) {
        self.busy += 1;
        // A thread that has gone is noticed when it is asked for a buffer.
        let _ = self.inputs.send(input);
    }

    pub fn set_caps(&mut self, caps: &gst::Caps) {
        self.give(Input::Event(gst::event::Caps::new(caps)));
        if let Some(segment) = self.segment.take() {
            self.give(Input::Event(segment));
        }
    }

    pub fn send(&mut self, buffer: gst::Buffer) {
        self.give(Input::Buffer(buffer));
    }

    pub fn end(&mut self) {
        self.give(Input::Event(gst::event::Eos::new()));
    }

    /// With its running time. `None` once it needs more.
    pub fn receive(&mut self) -> Result<Option<(gst::Buffer, Time)>> {
        while self.busy > 0 {
            match self.replies.recv().map_err(|_| anyhow!("{} has stopped", self.element.name()))? {
                Reply::Buffer(buffer, time) => return Ok(Some((buffer, time))),
                Reply::WantsKeyFrame => self.wants_key_frame = true,
                Reply::Failure(cause) => bail!(cause),
                Reply::Done => self.busy -= 1,
            }
        }
        Ok(None)
    }

    pub fn stats(&self) -> gst::Structure {
        self.element.property("stats")
    }
}

fn push(source: &gst::Pad, input: Input) -> Reply {
    match input {
        Input::Event(event) => drop(source.push_event(event)),
        Input::Buffer(buffer) => {
            if let Err(cause) = source.push(buffer) {
                return Reply::Failure(format!("a frame was refused: {cause}"));
            }
        }
    }
    Reply::Done
}

fn source_pad(reply: SyncSender<Reply>) -> gst::Pad {
    let take_event = move |_: &gst::Pad, _: Option<&gst::Object>, event: gst::Event| {
        gst_video::ForceKeyUnitEvent::is(&event) && reply.send(Reply::WantsKeyFrame).is_ok()
    };
    gst::Pad::builder(gst::PadDirection::Src).event_function(take_event).build()
}

fn sink_pad(reply: SyncSender<Reply>) -> gst::Pad {
    let take_buffer = move |pad: &gst::Pad, _: Option<&gst::Object>, buffer: gst::Buffer| {
        let time = running_time(pad, &buffer).unwrap_or(0);
        let sent = reply.send(Reply::Buffer(buffer, time));
        sent.map(|()| gst::FlowSuccess::Ok).or(Err(gst::FlowError::Flushing))
    };
    gst::Pad::builder(gst::PadDirection::Sink)
        .chain_function(take_buffer)
        .event_function(|_, _, _| true)
        .query_function(|pad, parent, query| match query.view_mut() {
            // With this, a frame that is passed on keeps its strides and is not copied.
            gst::QueryViewMut::Allocation(query) => {
                query.add_allocation_meta::<gst_video::VideoMeta>(None);
                true
            }
            // A pad with no template would take only the caps that it has.
            gst::QueryViewMut::Caps(query) => {
                query.set_result(&query.filter_owned().unwrap_or_else(gst::Caps::new_any));
                true
            }
            _ => gst::Pad::query_default(pad, parent, query),
        })
        .build()
}

fn running_time(pad: &gst::Pad, buffer: &gst::Buffer) -> Option<Time> {
    let event = pad.sticky_event::<gst::event::Segment>(0)?;
    let segment = event.segment().downcast_ref::<gst::ClockTime>()?;
    let nanoseconds = |time: gst::ClockTime| time.nseconds().min(NEVER as u64) as Time;
    Some(match segment.to_running_time_full(buffer.pts()?)? {
        gst::Signed::Positive(time) => nanoseconds(time),
        gst::Signed::Negative(time) => -nanoseconds(time),
    })
}

fn bus(reply: SyncSender<Reply>) -> gst::Bus {
    let bus = gst::Bus::new();
    bus.set_sync_handler(move |_, message| {
        match message.view() {
            gst::MessageView::Error(error) => {
                let _ = reply.send(Reply::Failure(error.error().to_string()));
            }
            gst::MessageView::Warning(warning) => report::warn(warning.error()),
            _ => {}
        }
        gst::BusSyncReply::Drop
    });
    bus
}
