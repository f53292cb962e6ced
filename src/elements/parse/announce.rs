// SPDX-License-Identifier: MPL-2.0

//! Tells downstream and the application what the metas say: events, the tag and the message.

use shutter_bitstream::{Intervals, Picture};
use shutter_types::{Interval, Ratio};

use crate::bridge::meta::{Scope, ShutterInfo};
use crate::bridge::units::fraction;
use crate::elements::action::Action;

#[derive(Debug, Default)]
pub struct Announcer {
    /// What the last bus message said.
    intervals: Option<Intervals>,
    /// Where only messages give sub-layers, the highest so far: a list can be longer than is used.
    highest: Option<u8>,
    is_from_camcorder: bool,
    segment: gst::FormattedSegment<gst::ClockTime>,
    upstream_tags: gst::TagList,
    /// Whether the stream has ever said anything. Until then there is nothing to take back.
    has_spoken: bool,
    /// The interval in the last event for all pictures onward, and from when.
    onward: Option<(Option<Interval>, Option<gst::ClockTime>)>,
}

impl Announcer {
    /// The next picture then says everything again, as after a seek.
    pub fn set_segment(&mut self, segment: &gst::Segment) {
        self.segment = segment.clone().downcast().unwrap_or_default();
        self.onward = None;
    }

    pub fn interval(&self) -> Option<Interval> {
        let intervals = self.intervals?;
        self.highest.map_or(intervals.top(), |highest| intervals.of(highest))
    }

    /// Where the interval came from.
    pub fn source(&self) -> &'static str {
        match self.intervals {
            None => "none",
            Some(_) if self.is_from_camcorder => "mdpm",
            Some(_) => "sei",
        }
    }

    /// A stream's tags replace those before them, so upstream's and ours have to travel together.
    pub fn merge_tags(&mut self, upstream: gst::TagList) -> gst::Event {
        self.upstream_tags = upstream;
        self.tag_event()
    }

    fn tag_event(&self) -> gst::Event {
        let mut tags = self.upstream_tags.clone();
        if let Some(Interval { units, time_scale }) = self.interval() {
            let speed = Ratio::nearest(units.into(), time_scale.into(), Ratio::SIGNED);
            tags.make_mut().add::<gst_tag::capturing::ShutterSpeed>(
                &speed.map_or(0.into(), fraction),
                gst::TagMergeMode::Replace,
            );
        }
        gst::event::Tag::new(tags)
    }

    /// What has to precede a picture's buffer.
    pub fn announce(
        &mut self,
        picture: &Picture,
        info: Option<&ShutterInfo>,
        pts: Option<gst::ClockTime>,
        actions: &mut Vec<Action>,
    ) {
        self.has_spoken |= info.is_some();
        if !self.has_spoken {
            return;
        }
        let unknown = ShutterInfo::default();
        let info = info.unwrap_or(&unknown);
        let before = (self.interval(), self.source());
        self.is_from_camcorder = picture.camcorder.is_some();
        self.highest = self.highest.max(Some(picture.sub_layer)).filter(|_| !picture.layered);
        let is_new = std::mem::replace(&mut self.intervals, picture.intervals) != picture.intervals;
        if is_new || before != (self.interval(), self.source()) {
            let mut fields = info.to_structure("shutter-interval");
            fields.set("source", self.source());
            actions.push(Action::Message(fields));
            actions.push(Action::Event(self.tag_event()));
        }

        // Again at each entry point, for whoever joins there, and for its leading pictures.
        let interval = if info.vary() { self.interval() } else { info.interval };
        let is_covered = self.onward.is_some_and(|(said, from)| said == interval && pts >= from);
        if picture.entry || !is_covered {
            self.onward = Some((interval, pts));
            let onward = ShutterInfo { interval, ..ShutterInfo::default() };
            actions.push(Action::Event(onward.event(Scope::Onward(pts), &self.segment)));
        }
        if let Some(pts) = pts.filter(|_| info.vary() || self.is_from_camcorder) {
            actions.push(Action::Event(info.event(Scope::Picture(pts), &self.segment)));
        }
    }
}
