//! The combiner's work on one stream. It only says what to push and post; the element does that.

mod output;

use std::collections::VecDeque;
use std::sync::{Arc, Weak};

use gst_video::VideoInfo;

use super::captions::Captions;
use super::intent::{self, IntentInForce};
use super::picture::{self, HeldPicture, Traits};
use super::render::Renderer;
use super::seek::Timeline;
use super::stats::Stats;
use super::timecode::Timecodes;
use crate::bridge::failure::Failure;
use crate::bridge::meta::{FactEvents, Facts, Intent};
use crate::bridge::units::{interval_time, rate, time};
use crate::bridge::video::{self, BufferBlender};
use crate::cores::blend::Layout;
use crate::cores::exposure::{Frame, Planner, ShutterAt, Time};
use output::Previous;

#[derive(Debug)]
pub enum Action {
    Buffer(gst::Buffer),
    Event(gst::Event),
    Warning(String),
    /// An output was skipped: its timestamp and duration.
    Late(Option<gst::ClockTime>, Option<gst::ClockTime>),
}

/// Each is given once.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Warning {
    TooLittleLight,
    LostCaptions,
    BadHint,
}

#[derive(Default)]
pub struct Stream {
    pub planner: Planner<HeldPicture>,
    pub fact_events: FactEvents,
    pub timeline: Timeline,
    pub stats: Stats,
    /// The input caps, and what renders them.
    video: Option<(gst::Caps, Renderer)>,
    geometry: Option<Arc<(VideoInfo, Layout)>>,
    /// The rates in the input and the output caps.
    pub rates: Option<(gst::Fraction, gst::Fraction)>,
    /// How many buffers upstream was asked to spare.
    pub asked: u32,
    /// The pictures that may still be held, oldest first.
    pictures: Vec<Weak<picture::HeldState>>,
    intents: IntentInForce,
    captions: Captions,
    timecodes: Timecodes,
    previous: Option<Previous>,
    last_time: Time,
    discont: bool,
    warnings: VecDeque<String>,
    warned: Vec<Warning>,
}

impl Stream {
    pub fn blender(&mut self) -> Option<&mut BufferBlender> {
        self.video.as_mut().map(|(_, renderer)| &mut renderer.blender)
    }

    pub fn has_caps(&self, caps: &gst::CapsRef) -> bool {
        self.video.as_ref().is_some_and(|(own, _)| own.as_ref() == caps)
    }

    /// What was under way has to be drained first if the input caps are new.
    pub fn set_caps(
        &mut self,
        input: &gst::Caps,
        rates: (gst::Fraction, gst::Fraction),
    ) -> Result<(), Failure> {
        if !self.has_caps(input) {
            (self.video, self.geometry, self.previous) = (None, None, None);
            self.video = Some((input.clone(), Renderer::new(BufferBlender::new(input)?)));
        }
        self.rates = Some(rates);
        self.planner.set_input_rate(rate(rates.0));
        self.apply_output_rate();
        Ok(())
    }

    /// Key frames alone are too far apart to blend or to fill between, so they pass as they come.
    fn apply_output_rate(&mut self) {
        let sparse = self.timeline.segment.flags().contains(gst::SegmentFlags::TRICKMODE_KEY_UNITS);
        self.planner
            .set_output_rate(self.rates.and_then(|rates| rate(rates.1)).filter(|_| !sparse));
    }

    /// Drops what is under way, and goes on with `timeline`.
    pub fn set_timeline(&mut self, timeline: Timeline) {
        self.planner.seek(timeline.span.clone());
        self.timeline = timeline;
        self.apply_output_rate();
        self.captions.queue_all();
        (self.previous, self.timecodes) = Default::default();
        if let Some((_, renderer)) = &mut self.video {
            renderer.discard(None);
        }
    }

    pub fn flush(&mut self) {
        self.set_timeline(self.timeline.clone());
        (self.captions, self.intents) = Default::default();
    }

    pub fn forget_stream(&mut self) {
        self.planner.forget_stream();
        self.intents = IntentInForce::default();
    }

    /// What the stream says of a buffer, and the hint that holds for it.
    pub fn read(&mut self, buffer: &gst::BufferRef) -> (Facts, Intent) {
        let reverse = self.timeline.span.reverse;
        let facts = self.fact_events.facts(buffer, reverse);
        let mut intent = self.intents.follow(facts.intent, reverse);
        if let Err(cause) =
            intent::check(&intent.conversion, self.rates.and_then(|rates| rate(rates.0)))
        {
            self.warn_once(
                Warning::BadHint,
                format!(
                    "Ignored the stream's conversion hint: {cause}. Set framerate to choose a rate."
                ),
            );
            intent = Intent::default();
        }
        (facts, intent)
    }

    pub fn push(
        &mut self,
        buffer: gst::Buffer,
        (facts, intent): (Facts, Intent),
        shutter_at: &mut impl ShutterAt<HeldPicture>,
    ) -> Result<(), Failure> {
        let (_, renderer) = self.video.as_mut().ok_or(gst::FlowError::NotNegotiated)?;
        let blender = &mut renderer.blender;
        if !blender.suits(&buffer) {
            (self.geometry, self.previous) = (None, None);
        }
        self.pictures.retain(|watch| watch.strong_count() > 0);
        let needed = self.asked.max(self.pictures.len() as u32 + 1);
        let traits = Traits {
            hint: intent.conversion,
            preblended: facts.preblend.is_some(),
            scarce: video::pool_limit(&buffer).is_some_and(|limit| limit <= needed + 1),
        };
        let buffer = blender.admit(buffer)?;
        let geometry = self
            .geometry
            .get_or_insert_with(|| Arc::new((blender.info().clone(), *blender.layout())));
        let picture = HeldPicture::new(buffer.clone(), traits, geometry.clone());
        self.pictures.push(picture.watch());
        let frame = Frame {
            picture,
            start: buffer.pts().map(|pts| self.timeline.stream_time(pts)),
            duration: buffer.duration().map(time),
            interval: facts.interval.map(interval_time),
            preblend: facts.preblend,
            frame_interval: facts.frame_interval.map(interval_time),
            repeat: facts.repeat,
        };
        self.planner.whole_periods |= Captions::are_in(&buffer);
        let placed = self.planner.push(frame, shutter_at).map_err(Failure::limit)?;
        self.stats.input += 1;
        self.stats.stale += u64::from(placed.is_none());
        if let Some(time) = placed {
            if time < self.last_time {
                self.captions.queue_all();
            }
            self.last_time = time;
            self.timecodes.take(&buffer, time);
        }
        // Frames that only widen a range have their captions in the range before or after.
        let wanted = &self.timeline.span.output;
        if wanted.contains(&(self.last_time + Time::ROUNDING)) {
            self.captions.take(&buffer, self.last_time);
        }
        Ok(())
    }

    /// Copies the newest picture if it is still held and upstream is short of buffers.
    pub fn relieve_upstream(&mut self) -> Result<(), Failure> {
        let newest = self.pictures.last().and_then(HeldPicture::watched);
        if let Some((picture, (_, renderer))) =
            newest.filter(|picture| picture.traits().scarce).zip(self.video.as_mut())
        {
            picture.detach(&mut renderer.blender)?;
            self.stats.copied += 1;
        }
        Ok(())
    }

    /// Gives every buffer back to upstream, and keeps copies.
    pub fn release_upstream(&mut self) -> Result<(), Failure> {
        let Some((_, Renderer { blender, .. })) = &mut self.video else {
            return Ok(());
        };
        for picture in self.pictures.iter().filter_map(HeldPicture::watched) {
            picture.detach(blender)?;
            self.stats.copied += 1;
        }
        if let Some(previous) = &mut self.previous {
            previous.buffer = blender.copy(&previous.buffer)?;
        }
        Ok(())
    }

    fn warn_once(&mut self, kind: Warning, text: String) {
        if !self.warned.contains(&kind) {
            self.warned.push(kind);
            self.warnings.push_back(text);
        }
    }
}
