//! Small things that several elements need: templates, properties, units and errors.

use std::sync::{Mutex, MutexGuard, PoisonError};

use gst::glib;
use gst::prelude::*;
use gst::subclass::prelude::*;
use gst_base::prelude::*;

use crate::bitstream::{Interval, Ratio, hint};
use crate::exposure::{Rate, Time};

pub const AUTHOR: &str = "The gst-plugin-shutter developers";

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, glib::Enum)]
#[enum_type(name = "GstShutterDomain")]
pub enum Domain {
    #[default]
    #[enum_value(
        name = "The stream's hint, else signal if pre-blended, else linear",
        nick = "auto"
    )]
    Auto,
    #[enum_value(name = "Average light, as a sensor does", nick = "linear")]
    Linear,
    #[enum_value(name = "Average code values", nick = "signal")]
    Signal,
}

impl Domain {
    pub fn chosen(self) -> Option<hint::Domain> {
        match self {
            Self::Auto => None,
            Self::Linear => Some(hint::Domain::Linear),
            Self::Signal => Some(hint::Domain::Signal),
        }
    }
}

/// Why a buffer could not be handled.
#[derive(Debug)]
pub enum Failure {
    /// Ours to report.
    Error(gst::ErrorMessage),
    /// Someone else's, or none: just passed upstream.
    Flow(gst::FlowError),
}

impl From<gst::ErrorMessage> for Failure {
    fn from(message: gst::ErrorMessage) -> Self {
        Self::Error(message)
    }
}

impl From<gst::FlowError> for Failure {
    fn from(flow: gst::FlowError) -> Self {
        Self::Flow(flow)
    }
}

impl Failure {
    pub fn format(cause: impl std::fmt::Display) -> Self {
        gst::error_msg!(gst::StreamError::Format, ("{cause}")).into()
    }

    pub fn settings(cause: impl std::fmt::Display) -> Self {
        gst::error_msg!(gst::LibraryError::Settings, ("{cause}")).into()
    }

    pub fn limit(cause: crate::exposure::Error) -> Self {
        Self::settings(format!("Cannot convert: {cause}. Change framerate or shutter-angle"))
    }

    /// Posts the error, if it is ours, and gives the flow to return.
    pub fn report(self, element: &impl ElementImpl) -> gst::FlowError {
        match self {
            Self::Error(message) => {
                element.post_error_message(message);
                gst::FlowError::Error
            }
            Self::Flow(flow) => flow,
        }
    }

    /// The same for negotiation, which wants an error to log.
    pub fn log(
        self,
        element: &impl ElementImpl,
        category: gst::DebugCategory,
    ) -> gst::LoggableError {
        gst::loggable_error!(category, "refused the caps: {:?}", self.report(element))
    }
}

/// Locks a mutex even if it is poisoned: the bindings have turned that panic into an error, and
/// the element still has to shut down.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The value of a property, whose type GObject has checked.
pub fn checked<'a, T: glib::value::FromValue<'a>>(value: &'a glib::Value) -> T {
    value.get().expect("GObject checks the types of properties")
}

pub fn stats_property(blurb: &str) -> glib::ParamSpec {
    glib::ParamSpecBoxed::builder::<gst::Structure>("stats")
        .nick("Statistics")
        .blurb(blurb)
        .read_only()
        .build()
}

/// A property for a frame rate, where 0/1 is unset.
pub fn rate_property(name: &str, nick: &str, blurb: &str) -> glib::ParamSpec {
    gst::ParamSpecFraction::builder(name)
        .nick(nick)
        .blurb(blurb)
        .minimum(0.into())
        .maximum(i32::MAX.into())
        .default_value(0.into())
        .mutable_playing()
        .build()
}

/// A property for a shutter angle, where -1 is unset.
pub fn angle_property<'a>(
    name: &'a str,
    nick: &'a str,
    blurb: &'a str,
) -> glib::ParamSpecDoubleBuilder<'a> {
    glib::ParamSpecDouble::builder(name)
        .nick(nick)
        .blurb(blurb)
        .minimum(-1.0)
        .maximum(3600.0)
        .default_value(-1.0)
        .mutable_playing()
}

/// A `sink` and a `src` template with the same caps.
pub fn pad_templates(caps: &gst::Caps) -> Vec<gst::PadTemplate> {
    [("sink", gst::PadDirection::Sink), ("src", gst::PadDirection::Src)]
        .map(|(name, direction)| {
            gst::PadTemplate::new(name, direction, gst::PadPresence::Always, caps)
                .expect("the names suit pads that are always there")
        })
        .into()
}

/// Whether an event that is arriving on `sink` starts another stream than the one there.
pub fn is_new_stream(sink: &gst::Pad, event: &gst::EventRef) -> bool {
    matches!(event.view(), gst::EventView::StreamStart(new) if sink.stream_id().as_deref() != Some(new.stream_id()))
}

/// Answers downstream for an element that holds buffers back by `latency` and pushes them itself,
/// so that its base class knows no position. `None` for the queries that the base class can answer.
pub fn answer_timing(sink: &gst::Pad, query: &mut gst::QueryRef, latency: Time) -> Option<bool> {
    if !matches!(query.view(), gst::QueryView::Latency(_) | gst::QueryView::Position(_)) {
        return None;
    }
    let answered = sink.peer_query(query);
    if let (gst::QueryViewMut::Latency(query), true) = (query.view_mut(), answered) {
        let ((live, min, max), own) = (query.result(), clock_time(latency).unwrap_or_default());
        query.set(live, min.saturating_add(own), max.map(|max| max.saturating_add(own)));
    }
    Some(answered)
}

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

/// The rate in fixed caps, 0/1 if they have none.
pub fn caps_rate(caps: &gst::CapsRef) -> gst::Fraction {
    caps.structure(0).and_then(|s| s.get("framerate").ok()).unwrap_or(0.into())
}

/// A copy of `caps` with this for their rate.
pub fn with_rate(
    caps: &gst::Caps,
    rate: impl Into<glib::Value> + Send + Sync + ToValue,
) -> gst::Caps {
    let mut caps = caps.clone();
    for structure in caps.make_mut().iter_mut() {
        structure.set("framerate", &rate);
        structure.remove_field("max-framerate");
    }
    caps
}

pub fn any_rate() -> gst::FractionRange {
    gst::FractionRange::new(0, i32::MAX)
}

/// Fixates `caps`, to `wanted` if any of their structures allows that, or else as near as can be.
pub fn fixate_rate(caps: gst::Caps, wanted: gst::Fraction) -> gst::Caps {
    /// Stands in for a variable rate where downstream wants any fixed one.
    const COMMON_RATE: i32 = 30;
    let exact = caps.intersect_with_mode(&with_rate(&caps, wanted), gst::CapsIntersectMode::First);
    let mut caps = if exact.is_empty() { caps } else { exact };
    let wanted = if wanted.numer() > 0 { wanted } else { COMMON_RATE.into() };
    if let Some(structure) = caps.make_mut().structure_mut(0) {
        structure.fixate_field_nearest_fraction("framerate", wanted);
    }
    caps.fixate();
    caps
}

/// `caps`, narrowed by the filter of a caps query.
pub fn filtered(caps: gst::Caps, filter: Option<&gst::Caps>) -> gst::Caps {
    match filter {
        Some(filter) => filter.intersect_with_mode(&caps, gst::CapsIntersectMode::First),
        None => caps,
    }
}

/// `None` unless the fraction is positive.
pub fn ratio(fraction: gst::Fraction) -> Option<Ratio> {
    Ratio::new(fraction.numer().try_into().ok()?, fraction.denom().try_into().ok()?)
}

/// For ratios whose terms fit a signed fraction.
pub fn fraction(ratio: Ratio) -> gst::Fraction {
    gst::Fraction::new(ratio.num as i32, ratio.den as i32)
}

pub fn rate(fraction: gst::Fraction) -> Option<Rate> {
    Rate::new(fraction.numer(), fraction.denom())
}

pub fn time(clock_time: gst::ClockTime) -> Time {
    Time::from_nanos(clock_time.nseconds().into())
}

/// `None` if it is negative or too large.
pub fn clock_time(time: Time) -> Option<gst::ClockTime> {
    let nanos = u64::try_from(time.nanos()).ok().filter(|&nanos| nanos != u64::MAX)?;
    Some(gst::ClockTime::from_nseconds(nanos))
}

pub fn interval_time(interval: Interval) -> Time {
    Time::from_seconds(interval.units, interval.time_scale)
}

/// A length as a fraction of a second: the simple one that rounding to nanoseconds came from, if
/// there is one.
pub fn seconds(length: Time) -> Option<Ratio> {
    let (num, den) = length.seconds();
    let is_near =
        |near: &Ratio| Time::from_seconds(near.num, near.den).distance(length) <= Time::DUST;
    [1000, 1 << 17]
        .into_iter()
        .find_map(|limit| Ratio::nearest(num, den, limit).filter(is_near))
        .or_else(|| Ratio::nearest(num, den, Ratio::SIGNED))
}

/// A time in ticks of the hints' clock, and back.
pub fn hint_ticks(time: gst::ClockTime) -> u64 {
    time.nseconds().mul_div_round(hint::CLOCK, *gst::ClockTime::SECOND).unwrap_or(0)
}

pub fn hint_time(ticks: i128) -> Time {
    Time::SECOND.scale(ticks, hint::CLOCK.into())
}
