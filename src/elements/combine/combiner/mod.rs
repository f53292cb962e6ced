// SPDX-License-Identifier: MPL-2.0

//! The combiner's work on one stream. It only says what to push and post; the driver does that.

mod budget;
mod captions;
mod forecast;
mod hint;
mod holding;
mod input;
mod log;
mod output;
mod picture;
mod rendering;
mod speed;
mod timecode;

use std::collections::VecDeque;

use shutter_pixels::Curve;
use shutter_planning::overload::Level;
use shutter_planning::{Planner, Shutter, ShutterAt, Time};
use shutter_types::{Conversion, Interval, MotionQuality, Ratio};

use super::renderer::{Options, Renderer};
use super::settings::Settings;
use super::stats::Stats;
use super::status::Report;
use super::timeline::Timeline;
use crate::bridge::caps::caps_rate;
use crate::bridge::failure::Failure;
use crate::bridge::meta::InfoEvents;
use crate::bridge::units::rate;
use crate::elements::action::Action;
use budget::BufferBudget;
use captions::Captions;
use hint::ActiveHint;
pub use input::Input;
use log::Log;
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
    CannotBlend,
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
    log: Log,
    planner: Planner<HeldPicture>,
    info_events: InfoEvents,
    timeline: Timeline,
    stats: Stats,
    rendering: Option<Rendering>,
    options: Options,
    rates: Option<Rates>,
    /// The input and output caps last refused.
    refused: Option<(gst::Caps, gst::Caps)>,
    /// The longest that an output has come after its time, since the rates were set.
    latency: Time,
    /// How many times as fast as it was stamped the stream is played.
    speed: Ratio,
    budget: BufferBudget,
    pictures: HeldPictures,
    active_hint: ActiveHint,
    /// What the last frame said of its interval. `None` before any frame.
    stated_interval: Option<Option<Interval>>,
    /// The conversion hint of the last frame.
    hint: Conversion,
    is_preblended: bool,
    /// Whether the grid has to be found from the hint again.
    lost_grid: bool,
    /// Whether the last frame completed an output, which makes it a good time for a new rate.
    between_windows: bool,
    captions: Captions,
    timecodes: Timecodes,
    previous: Option<Previous>,
    /// As in [`Report`].
    last_output: Option<(Time, Time)>,
    last_time: Time,
    discont: bool,
    /// What has to be posted or pushed before the next output.
    notices: VecDeque<Action>,
    warned: Vec<Warning>,
}

impl Combiner {
    pub fn report(&self) -> Report {
        Report {
            stats: self.stats.with_detected_repeats(self.planner.detected_repeats()),
            latency: self.latency,
            period: self.rates.map_or(Time::ZERO, Rates::period),
            last_output: self.last_output,
            hint: self.hint,
            speed: self.speed,
            lead: self.timeline.lead,
            stream_scale: self.timeline.stream_scale,
            margins: self.planner.seek_margins(),
        }
    }

    /// Before any segment.
    pub fn start(&mut self, element_name: gst::glib::GString, speed: Ratio) {
        self.log = Log::new(element_name);
        self.speed = speed;
        self.timeline = Timeline::new(&gst::FormattedSegment::new(), None, speed, Time::ZERO);
    }

    /// What outputs are made at from now on. A blend is the planner's matter; windows that were
    /// planned before it are filled fast.
    pub fn set_level(&mut self, level: Level) {
        self.stats.level = level;
        self.options.quality = match level {
            Level::Motion(quality) => quality,
            Level::Blend => MotionQuality::Fast,
        };
        if let Some(rendering) = &mut self.rendering {
            rendering.renderer.set_options(self.options);
        }
    }

    pub fn can_blend(&self) -> bool {
        self.rendering.as_ref().is_none_or(|rendering| rendering.renderer.can_blend())
    }

    pub fn has_curve(&self, curve: Option<Curve>) -> bool {
        self.rendering.as_ref().is_none_or(|rendering| rendering.curve == curve)
    }

    /// What was under way has to be drained first.
    pub fn set_curve(&mut self, curve: Option<Curve>) {
        if let Some(rendering) = &mut self.rendering {
            rendering.set_curve(curve);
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
        (settings, shutter): (&Settings, &Shutter),
        new_renderer: NewRenderer,
    ) -> Result<bool, Failure> {
        // Refused caps come again with every event and buffer. One error is enough.
        let caps = Some((input.clone(), output.clone()));
        let was_refused = self.refused.take() == caps;
        let rates = Rates { input: caps_rate(input), output: caps_rate(output) };
        self.configure(input, rates, (settings, shutter), new_renderer).map_err(|failure| {
            self.refused = caps;
            if was_refused { gst::FlowError::NotNegotiated.into() } else { failure }
        })
    }

    fn configure(
        &mut self,
        caps: &gst::Caps,
        rates: Rates,
        (settings, shutter): (&Settings, &Shutter),
        new_renderer: NewRenderer,
    ) -> Result<bool, Failure> {
        let period = rates.period();
        let (mut latency, mut held) = (shutter.longest(period), budget::unsteady_need(shutter));
        let steady = self.played_rate(rates.input).zip(rate(rates.output));
        if let Some((input, output)) = steady {
            shutter_planning::check_limits(input, output, shutter).map_err(Failure::limit)?;
            // The stream has not said its interval yet, and a short one can take more frames.
            let lag = |interval| shutter.opening(period, input.period(), interval).lag();
            latency = lag(None).max(lag(Some(Time::ROUNDING)));
            held = budget::steady_need(shutter, period, input.period());
        }
        if !self.has_caps(caps) {
            self.rendering = None;
            self.previous = None;
            self.rendering = Some(Rendering::new(caps.clone(), new_renderer(caps)?));
            if !self.can_blend() {
                self.warn_once(Warning::CannotBlend, format!(
                    "These frames cannot be blended, so fallback=nearest drops and repeats them: {caps}"
                ));
            }
        }
        if self.rates.replace(rates) != Some(rates) {
            self.latency = Time::ZERO;
        }
        self.examine_source(settings);
        let periods = steady.map(|(input, _)| (period, input.period()));
        self.budget.set_need(
            budget::with_examined(held, &self.planner),
            budget::reads_pixels(shutter, periods, &self.planner),
        );
        self.planner.set_input_rate(self.played_rate(rates.input));
        self.apply_output_rate();
        Ok(self.raise_latency(latency + self.planner.look_ahead()))
    }

    /// Tells the planner what to find out from the pictures.
    fn examine_source(&mut self, settings: &Settings) {
        self.planner.detects_repeats = settings.detect_repeats && self.can_blend();
        self.planner.estimates_angle = settings.source_angle().is_none() && self.can_blend();
    }

    /// Tells whether it has grown.
    fn raise_latency(&mut self, latency: Time) -> bool {
        let grows = latency > self.latency + Time::ROUNDING;
        if grows {
            self.latency = latency;
            self.log.latency(latency);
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

    /// [`Self::drain`] at the end of the stream.
    pub fn end(&mut self, shutter_at: &mut impl ShutterAt<HeldPicture>) -> Result<(), Failure> {
        self.planner.end(shutter_at).map_err(Failure::limit)
    }

    /// Finishes every window with what it has.
    pub fn drain(&mut self, shutter_at: &mut impl ShutterAt<HeldPicture>) -> Result<(), Failure> {
        self.planner.drain(shutter_at).map_err(Failure::limit)
    }

    /// Drops what is under way, and goes on with `timeline`.
    pub fn set_timeline(&mut self, timeline: Timeline) {
        let progress = self.planner.progress().and_then(|own| timeline.carry(own, &self.timeline));
        self.planner.seek(timeline.span.clone());
        self.timeline = timeline;
        self.apply_output_rate();
        self.planner.continue_from(progress);
        self.captions.queue_all();
        self.previous = None;
        self.timecodes = Timecodes::default();
        if let Some(rendering) = &mut self.rendering {
            rendering.discard(None);
        }
    }

    /// What follows is played at `speed`.
    pub fn flush(&mut self, speed: Ratio) {
        self.set_speed(speed);
        self.timeline.lead = Time::ZERO;
        self.notices.retain(|notice| !matches!(notice, Action::Segment(_)));
        self.set_timeline(self.timeline.clone());
        self.planner.continue_from(None);
        self.captions = Captions::default();
        self.active_hint = ActiveHint::default();
        self.lost_grid = true;
    }

    pub fn forget_stream(&mut self) {
        self.planner.forget_stream();
        self.active_hint = ActiveHint::default();
    }

    fn warn_once(&mut self, kind: Warning, text: String) {
        if !self.warned.contains(&kind) {
            self.warned.push(kind);
            self.notices.push_back(Action::Warning(gst::StreamError::Format, text));
        }
    }
}
