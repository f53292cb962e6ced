// SPDX-License-Identifier: MPL-2.0

//! Finds out how late outputs are, from the sink or else from the clock, and acts on that.

use std::sync::Mutex;
use std::time::Duration;

use gst::prelude::*;
use gst_base::BaseTransform;
use gst_base::prelude::*;
use shutter_planning::Time;
use shutter_planning::overload::{Change, Lateness, Level, Overload};

use super::CAT;
use crate::bridge::units::{clock_time, time};
use crate::elements::action::Action;
use crate::elements::lock;

/// What sinks allow for processing, by default.
const PROCESSING_DEADLINE: Time = Time::from_nanos(20_000_000);
/// How long what a sink or upstream has said is taken to hold.
const FRESH: Time = Time::SECOND;

#[derive(Debug, Default)]
struct State {
    overload: Overload,
    /// Outputs due before this running time would be late, by the last QoS event.
    earliest: Option<gst::ClockTime>,
    /// That event, until it is acted on, and its time.
    unread: Option<Lateness>,
    last_event: Option<Time>,
    /// What the pipeline has settled on.
    pipeline_latency: Time,
    /// When upstream was last asked, and its latency if it is live.
    upstream: Option<(Time, Option<Time>)>,
    /// Since the last output.
    worked: Duration,
}

/// The lock is held for a few reads and writes, and nothing else is called meanwhile.
#[derive(Debug, Default)]
pub struct Qos(Mutex<State>);

impl Qos {
    pub fn reset(&self) {
        *lock(&self.0) = State::default();
    }

    pub fn flush(&self) {
        let mut state = lock(&self.0);
        state.overload.flush();
        (state.earliest, state.unread, state.last_event, state.upstream) = Default::default();
    }

    pub fn level(&self) -> Level {
        lock(&self.0).overload.level()
    }

    pub fn has_stepped_down_to_blend(&self) -> bool {
        let overload = &lock(&self.0).overload;
        overload.is_stepped_down() && overload.level() == Level::Blend
    }

    pub fn want(&self, level: Level) {
        lock(&self.0).overload.want(level);
    }

    pub fn note_event(&self, event: &gst::event::Qos) {
        let (kind, _, lateness, due) = event.get();
        // A sink that is behind falls further behind before it catches up; but one stall should
        // not cost more than a second beyond its own length.
        let by = Time::from_nanos(lateness.into());
        let margin = by.clamp(Time::ZERO, Time::SECOND);
        let mut state = lock(&self.0);
        state.earliest = due.and_then(|due| clock_time(time(due) + by + margin));
        // A sink that throttles wants fewer frames, and is not waiting for any.
        let by = if kind == gst::QOSType::Throttle { Time::ZERO } else { by };
        state.last_event = due.map(time);
        state.unread = due.map(|due| Lateness { time: time(due), by });
    }

    pub fn note_latency(&self, latency: gst::ClockTime) {
        let mut state = lock(&self.0);
        state.pipeline_latency = time(latency);
        state.upstream = None;
    }

    pub fn note_work(&self, worked: Duration) {
        lock(&self.0).worked += worked;
    }

    /// Acts on the last QoS event, and gives the running time before which outputs are dropped.
    pub fn steer(&self, element: &BaseTransform) -> Option<gst::ClockTime> {
        let is_on = element.is_qos();
        let mut state = lock(&self.0);
        let unread = state.unread.take();
        let change = match unread {
            _ if !is_on => state.overload.reset(),
            Some(lateness) => state.overload.note_lateness(lateness),
            None => None,
        };
        let by_clock = state.last_event.is_none() && state.overload.is_behind();
        let earliest = if by_clock { Some(gst::ClockTime::MAX) } else { state.earliest };
        let earliest = earliest.filter(|_| is_on && state.overload.may_drop());
        drop(state);
        announce(element, change, unread.map(|lateness| lateness.by));
        earliest
    }

    /// Notes an output that is due at a running time. The element's own `latency` comes on top.
    pub fn note_output(&self, element: &BaseTransform, due: Time, period: Time, latency: Time) {
        let mut state = lock(&self.0);
        let worked = Time::from_nanos(std::mem::take(&mut state.worked).as_nanos() as i128);
        state.overload.note_output(due, period, worked);
        if state.last_event.take_if(|last| due - *last > FRESH + period).is_some() {
            state.earliest.take_if(|earliest| time(*earliest) < due);
        }
        let (has_events, pipeline_latency) = (state.last_event.is_some(), state.pipeline_latency);
        drop(state);
        if has_events || !element.is_qos() || element.current_state() != gst::State::Playing {
            return;
        }
        let Some((now, upstream)) = element
            .current_running_time()
            .and_then(|now| Some((now, self.live_latency(element, due)?)))
        else {
            return;
        };
        let by = time(now) - due - pipeline_latency.max(upstream + latency + PROCESSING_DEADLINE);
        let change = lock(&self.0).overload.note_lateness(Lateness { time: due, by });
        announce(element, change, Some(by));
    }

    /// Upstream's, if it is live.
    fn live_latency(&self, element: &BaseTransform, now: Time) -> Option<Time> {
        let known = lock(&self.0).upstream.filter(|(asked, _)| asked.distance(now) < FRESH);
        if let Some((_, latency)) = known {
            return latency;
        }
        let mut query = gst::query::Latency::new();
        let is_live = element.sink_pad().peer_query(&mut query) && query.result().0;
        let latency = is_live.then(|| time(query.result().1));
        lock(&self.0).upstream = Some((now, latency));
        latency
    }
}

fn announce(element: &BaseTransform, change: Option<Change>, lateness: Option<Time>) {
    let Some(Change { from, to }) = change else { return };
    let (previous, level, lateness) = (from.name(), to.name(), lateness.unwrap_or_default());
    if to < from {
        gst::warning!(
            CAT,
            obj = element,
            "overload: stepping down from {previous} to {level}, as an output was {lateness} late"
        );
    } else {
        gst::info!(CAT, obj = element, "stepping up from {previous} to {level}");
    }
    let fields = gst::Structure::builder("shutter-overload")
        .field("level", level)
        .field("previous-level", previous)
        .field("lateness", clock_time(lateness.max(Time::ZERO)).unwrap_or_default());
    let _ = Action::Message(fields.build()).perform(element);
}
