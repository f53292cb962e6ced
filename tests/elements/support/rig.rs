// SPDX-License-Identifier: MPL-2.0

//! One element, driven a buffer at a time.

use gst::prelude::*;

use super::{bytes, combiner_in, init, prepare_gl, stamped, with_combiner};

/// Frames of four bytes, which most tests of time fill with the frame's number.
pub const TINY: &str = "video/x-raw,format=GRAY8,width=4,height=1";

/// Frame `index` at 120 fps. Its bytes are twice that, so the mean of a run is a whole number.
pub fn numbered(index: u64) -> gst::Buffer {
    stamped(vec![(index * 2 % 256) as u8; 4], index, 120)
}

/// The first byte of each buffer.
pub fn values(buffers: &[gst::Buffer]) -> Vec<u8> {
    buffers.iter().map(|buffer| bytes(buffer)[0]).collect()
}

pub struct Rig {
    pub harness: gst_check::Harness,
    pub element: gst::Element,
    bus: gst::Bus,
}

impl Rig {
    pub fn new(description: &str, caps: &str) -> Self {
        init();
        let description = with_combiner(description);
        let element = if description.contains('!') {
            gst::parse::bin_from_description(&description, true).unwrap().upcast()
        } else {
            gst::parse::launch(&description).unwrap()
        };
        prepare_gl(&element, &description);
        let bus = gst::Bus::new();
        element.set_bus(Some(&bus));
        let mut harness = gst_check::Harness::with_element(&element, Some("sink"), Some("src"));
        harness.play();
        // `glupload` would rather import a DMABuf as RGBA.
        let format = caps.split([',', ' ']).find(|field| field.starts_with("format="));
        if let Some(format) = format.filter(|_| super::mocks::decoder_habits().is_some()) {
            harness.set_sink_caps_str(&format!("video/x-raw,{format}"));
        }
        harness.set_src_caps_str(caps);
        Self { harness, element: combiner_in(&element), bus }
    }

    /// `shuttercombine` in the signal domain, on [`TINY`] frames at 120 fps.
    pub fn combine(properties: &str) -> Self {
        Self::new(
            &format!("shuttercombine domain=signal {properties}"),
            &format!("{TINY},framerate=120/1"),
        )
    }

    /// Pushes buffers, and gives what has come out.
    pub fn push(&mut self, buffers: impl IntoIterator<Item = gst::Buffer>) -> Vec<gst::Buffer> {
        for buffer in buffers {
            self.harness.push(buffer).unwrap();
        }
        std::iter::from_fn(|| self.harness.try_pull()).collect()
    }

    /// The same, with the end of the stream after them.
    pub fn finish(&mut self, buffers: impl IntoIterator<Item = gst::Buffer>) -> Vec<gst::Buffer> {
        let before = self.push(buffers);
        assert!(self.harness.push_event(gst::event::Eos::new()));
        [before, self.push([])].concat()
    }

    pub fn flush(&mut self) {
        assert!(self.harness.push_event(gst::event::FlushStart::new()));
        assert!(self.harness.push_event(gst::event::FlushStop::new(true)));
        self.segment(&gst::FormattedSegment::new());
    }

    pub fn segment(&mut self, segment: &gst::FormattedSegment<gst::ClockTime>) {
        assert!(self.harness.push_event(gst::event::Segment::new(segment)));
    }

    pub fn events(&mut self, kind: gst::EventType) -> Vec<gst::Event> {
        std::iter::from_fn(|| self.harness.try_pull_event())
            .filter(|event| event.type_() == kind)
            .collect()
    }

    pub fn messages(&self, kind: gst::MessageType) -> Vec<gst::Message> {
        self.bus.iter_filtered(&[kind]).collect()
    }

    /// The texts of the warnings and errors so far.
    pub fn complaints(&self) -> Vec<String> {
        self.bus.iter().filter_map(|message| complaint(&message)).collect()
    }

    pub fn stat(&self, name: &str) -> u64 {
        self.element.property::<gst::Structure>("stats").get(name).unwrap()
    }

    pub fn rate(&self) -> gst::Fraction {
        let caps = self.element.static_pad("src").unwrap().current_caps().unwrap();
        caps.structure(0).unwrap().get("framerate").unwrap()
    }
}

pub fn complaint(message: &gst::Message) -> Option<String> {
    match message.view() {
        gst::MessageView::Warning(warning) => Some(warning.error().to_string()),
        gst::MessageView::Error(error) => Some(error.error().to_string()),
        _ => None,
    }
}
