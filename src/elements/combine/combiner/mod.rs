//! The combiner's work on one stream. It only says what to push and post; the driver does that.

mod captions;
mod input;
mod intent;
mod output;
mod picture;
mod rendering;
mod timecode;

use std::collections::VecDeque;

use super::renderer::Renderer;
use super::seek::Timeline;
use super::stats::Stats;
use super::status::Report;
use crate::bridge::caps::caps_rate;
use crate::bridge::failure::Failure;
use crate::bridge::meta::FactEvents;
use crate::bridge::units::rate;
use crate::cores::exposure::{self, Fill, MAX_HELD, Planner, Shutter, ShutterAt, Time};
use crate::cores::facts::Conversion;
use crate::elements::action::Action;
use captions::Captions;
use intent::IntentInForce;
use output::Previous;
pub use picture::HeldPicture;
use picture::HeldPictures;
use rendering::Rendering;
use timecode::Timecodes;

/// Makes the renderer for some input caps.
pub type NewRenderer<'a> = &'a dyn Fn(&gst::CapsRef) -> Result<Box<dyn Renderer>, Failure>;

/// Each is given once.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Warning {
    TooLittleLight,
    LostCaptions,
    BadHint,
}

/// The rates in the input and the output caps, 0/1 where they vary.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Rates {
    input: gst::Fraction,
    output: gst::Fraction,
}

impl Rates {
    /// Of an output, or 0 if that is not known.
    fn period(self) -> Time {
        rate(self.output).or(rate(self.input)).map_or(Time::ZERO, |rate| rate.period())
    }
}

#[derive(Default)]
pub struct Combiner {
    planner: Planner<HeldPicture>,
    fact_events: FactEvents,
    timeline: Timeline,
    stats: Stats,
    rendering: Option<Rendering>,
    rates: Option<Rates>,
    /// The input and output caps last refused.
    refused: Option<(gst::Caps, gst::Caps)>,
    /// The longest that an output has come after its time, since the rates were set.
    latency: Time,
    /// How many buffers upstream was asked to spare.
    asked: u32,
    pictures: HeldPictures,
    /// Whether the last frame may yet have to be copied, once its outputs are out.
    is_newest_unchecked: bool,
    intents: IntentInForce,
    /// The conversion hint of the last frame.
    hint: Conversion,
    /// Whether the grid has to be found from the hint again.
    lost_grid: bool,
    /// Whether the last frame completed an output, which makes it a good time for a new rate.
    between_windows: bool,
    captions: Captions,
    timecodes: Timecodes,
    previous: Option<Previous>,
    last_time: Time,
    discont: bool,
    /// Messages that wait to be posted.
    notices: VecDeque<Action>,
    warned: Vec<Warning>,
}

impl Combiner {
    pub fn report(&self) -> Report {
        Report {
            stats: self.stats,
            latency: self.latency,
            period: self.rates.map_or(Time::ZERO, Rates::period),
            hint: self.hint,
            margins: self.planner.seek_margins(),
        }
    }

    pub fn has_caps(&self, caps: &gst::CapsRef) -> bool {
        self.rendering.as_ref().is_some_and(|rendering| rendering.caps.as_ref() == caps)
    }

    /// What was under way has to be drained first if the input caps are new. Tells whether the
    /// latency has grown.
    pub fn set_caps(
        &mut self,
        input: &gst::Caps,
        output: &gst::Caps,
        shutter: &Shutter,
        new_renderer: NewRenderer,
    ) -> Result<bool, Failure> {
        // Refused caps come again with every event and buffer. One error is enough.
        let caps = Some((input.clone(), output.clone()));
        let was_refused = self.refused.take() == caps;
        let rates = Rates { input: caps_rate(input), output: caps_rate(output) };
        self.configure(input, rates, shutter, new_renderer).map_err(|failure| {
            self.refused = caps;
            if was_refused { gst::FlowError::NotNegotiated.into() } else { failure }
        })
    }

    fn configure(
        &mut self,
        caps: &gst::Caps,
        rates: Rates,
        shutter: &Shutter,
        new_renderer: NewRenderer,
    ) -> Result<bool, Failure> {
        let period = rates.period();
        let (mut latency, mut held) = (shutter.longest(period), MAX_HELD as u32);
        if let Some((input, output)) = rate(rates.input).zip(rate(rates.output)) {
            exposure::check_limits(input, output, shutter).map_err(Failure::limit)?;
            // The stream has not said its interval yet, and a short one can take more frames.
            let lag = |interval| shutter.opening(period, input.period(), interval).lag();
            latency = lag(None).max(lag(Some(Time::ROUNDING)));
            let frames = input.count(shutter.longest(period)) + 1;
            // A filled window can start late in a slot, and needs the frame after its end.
            let frames = if shutter.fill == Fill::Motion { frames + 2 } else { frames };
            held = frames.min(held.into()) as u32;
        }
        if !self.has_caps(caps) {
            (self.rendering, self.previous) = (None, None);
            self.rendering = Some(Rendering::new(caps.clone(), new_renderer(caps)?));
        }
        if self.rates.replace(rates) != Some(rates) {
            self.latency = Time::ZERO;
        }
        self.asked = held;
        self.planner.set_input_rate(rate(rates.input));
        self.apply_output_rate();
        Ok(self.raise_latency(latency))
    }

    /// Tells whether it has grown.
    fn raise_latency(&mut self, latency: Time) -> bool {
        let grows = latency > self.latency + Time::ROUNDING;
        if grows {
            self.latency = latency;
        }
        grows
    }

    /// Key frames alone are too far apart to blend or to fill between, so they pass as they come.
    fn apply_output_rate(&mut self) {
        let sparse = self.timeline.segment.flags().contains(gst::SegmentFlags::TRICKMODE_KEY_UNITS);
        self.planner
            .set_output_rate(self.rates.and_then(|rates| rate(rates.output)).filter(|_| !sparse));
    }

    pub fn use_pool(&mut self, query: &gst::query::Allocation) {
        if let Some(rendering) = &mut self.rendering {
            rendering.renderer.use_pool(query);
        }
    }

    /// How many buffers upstream is asked to spare.
    pub fn buffers_needed(&self) -> u32 {
        self.asked
    }

    /// Gives every buffer back to upstream, and keeps copies.
    pub fn release_upstream(&mut self) -> Result<(), Failure> {
        let Some(Rendering { renderer, .. }) = &mut self.rendering else {
            return Ok(());
        };
        self.stats.copied += self.pictures.detach_all(renderer.as_mut())?;
        if let Some(previous) = &mut self.previous {
            previous.buffer = renderer.copy(&previous.buffer)?;
        }
        Ok(())
    }

    /// Finishes every window with what it has.
    pub fn drain(&mut self, shutter_at: &mut impl ShutterAt<HeldPicture>) -> Result<(), Failure> {
        self.planner.drain(shutter_at).map_err(Failure::limit)
    }

    /// Drops what is under way, and goes on with `timeline`.
    pub fn set_timeline(&mut self, timeline: Timeline) {
        self.planner.seek(timeline.span.clone());
        self.timeline = timeline;
        self.apply_output_rate();
        self.captions.queue_all();
        (self.previous, self.timecodes) = Default::default();
        if let Some(rendering) = &mut self.rendering {
            rendering.discard(None);
        }
    }

    pub fn flush(&mut self) {
        self.set_timeline(self.timeline.clone());
        (self.captions, self.intents) = Default::default();
        self.lost_grid = true;
    }

    pub fn forget_stream(&mut self) {
        self.planner.forget_stream();
        self.intents = IntentInForce::default();
    }

    fn warn_once(&mut self, kind: Warning, text: String) {
        if !self.warned.contains(&kind) {
            self.warned.push(kind);
            self.notices.push_back(Action::Warning(gst::StreamError::Format, text));
        }
    }
}
