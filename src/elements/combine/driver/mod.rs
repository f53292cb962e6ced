// SPDX-License-Identifier: MPL-2.0

//! What a combining element does with properties, caps, buffers and events, and in which order.

mod events;
mod negotiation;
mod qos;
mod skipping;
mod stall;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, Mutex};
use std::thread::ThreadId;
use std::time::Instant;

use gst::glib;
use gst::prelude::*;
use gst_base::BaseTransform;
use gst_base::prelude::*;
use shutter_planning::{Fill, Shutter, ShutterAt, Time};
use shutter_types::Transfer;

use super::combiner::{Combiner, HeldPicture, Input};
use super::settings::Settings;
use super::stats::Stats;
use super::status::Status;
use crate::bridge::failure::Failure;
use crate::bridge::meta::InfoSender;
use crate::bridge::skipping::Link;
use crate::bridge::units::clock_time;
use crate::bridge::video::upstream;
use crate::elements::action::Action;
use crate::elements::{lock, pads};
use qos::Qos;
use stall::StallTimer;

pub static CAT: LazyLock<gst::DebugCategory> = LazyLock::new(|| {
    let description = Some("Shutter combiner");
    gst::DebugCategory::new("shuttercombine", gst::DebugColorFlags::empty(), description)
});

/// Only `combiner` is held while other code runs, and never while anything is pushed or posted.
#[derive(Default)]
pub struct Driver {
    settings: Mutex<Settings>,
    /// What they were when a parser began to skip pictures by them. They stay in use until it has
    /// stopped, and those pictures have passed.
    promised: Mutex<Option<Settings>>,
    /// Whether a property has been set since.
    has_changed: AtomicBool,
    link: Arc<Link>,
    /// What they were when each caps query that is under way began.
    queried_settings: Mutex<Vec<(ThreadId, Settings)>>,
    /// The streaming thread's alone, which can wait for a buffer while it holds this.
    combiner: Mutex<Combiner>,
    /// What was wanted of the last window.
    plan: Mutex<Option<Shutter>>,
    info_sender: Mutex<InfoSender>,
    status: Status,
    qos: Qos,
    stall: StallTimer,
    /// Whether downstream has answered EOS, and nothing has started it anew since.
    has_ended: AtomicBool,
}

impl Driver {
    /// As they were last set.
    fn wanted(&self) -> Settings {
        lock(&self.settings).clone()
    }

    /// Those in use.
    fn settings(&self) -> Settings {
        let promised = lock(&self.promised).clone();
        promised.unwrap_or_else(|| self.wanted())
    }

    /// Works on the combiner, then lets other threads see how it stands.
    fn with_combiner<T>(&self, work: impl FnOnce(&mut Combiner) -> T) -> T {
        let mut combiner = lock(&self.combiner);
        let began = Instant::now();
        let result = work(&mut combiner);
        self.qos.note_work(began.elapsed());
        self.status.publish(combiner.report());
        result
    }

    pub fn set_property(&self, element: &BaseTransform, name: &str, value: &glib::Value) {
        gst::debug!(CAT, obj = element, "{name} is set to {value:?}");
        // Before the element runs there may be no bus yet, so `start` tells of a refusal.
        let is_running = element.sink_pad().is_active();
        let refusal = {
            let mut settings = lock(&self.settings);
            settings.set(name, value);
            self.has_changed.store(true, Ordering::Relaxed);
            settings.refusal.take_if(|_| is_running && name == "weights")
        };
        if let Some(text) = refusal {
            gst::element_warning!(
                element,
                gst::LibraryError::Settings,
                ("{text} The old ones stay.")
            );
        }
        if matches!(
            name,
            "framerate" | "drop-repeats" | "max-rate" | "drop-only" | "fallback" | "rate"
        ) {
            element.reconfigure_src();
        }
    }

    pub fn property(&self, name: &str) -> glib::Value {
        self.wanted().get(name)
    }

    pub fn stats(&self) -> Stats {
        self.status.report().stats
    }

    pub fn start(&self, element: &BaseTransform) -> Result<(), gst::ErrorMessage> {
        self.status.reset();
        self.qos.reset();
        self.has_ended.store(false, Ordering::Relaxed);
        self.has_changed.store(false, Ordering::Relaxed);
        let settings = self.settings();
        self.with_combiner(|combiner| combiner.start(element.name(), settings.speed()));
        *lock(&self.plan) = None;
        match settings.refusal {
            Some(text) => Err(gst::error_msg!(gst::LibraryError::Settings, ("{text}"))),
            None => Ok(()),
        }
    }

    /// The statistics stay as they are until the next start.
    pub fn stop(&self) {
        self.stall.cancel();
        *lock(&self.combiner) = Combiner::default();
        *lock(&self.promised) = None;
        self.link.lock().clear();
    }

    /// What is wanted of windows now, by the last frame's hint.
    fn shutter(&self) -> Shutter {
        self.settings().shutter(&self.status.report().hint, false)
    }

    fn shutter_at(&self, element: &BaseTransform) -> impl ShutterAt<HeldPicture> {
        move |time: Time, picture: &HeldPicture| {
            if let Some(time) = clock_time(time) {
                // A control source that has no value for this time leaves the property as it is.
                let _ = element.sync_values(time);
            }
            let traits = picture.traits();
            let shutter = self.settings().shutter(&traits.hint, traits.preblended);
            let is_blend = self.qos.has_stepped_down_to_blend();
            let shutter = if is_blend { Shutter { fill: Fill::None, ..shutter } } else { shutter };
            let shutter = if traits.can_blend { shutter } else { shutter.nearest() };
            if lock(&self.plan).replace(shutter.clone()).as_ref() != Some(&shutter) {
                gst::info!(CAT, obj = element, "plan from {time} on: {shutter}");
            }
            shutter
        }
    }

    fn take_input(&self, element: &BaseTransform, input: Input) -> Result<(), Failure> {
        self.stall.cancel();
        if self.has_ended.load(Ordering::Relaxed) {
            return Err(gst::FlowError::Eos.into());
        }
        let incoming = self.with_combiner(|combiner| combiner.inspect(input));
        if incoming.is_resized {
            gst::info!(CAT, obj = element, "the frame size has changed, which ends all windows");
            self.drain(element)?;
        }
        if incoming.moves_grid && self.hint_sets_rate(element) {
            gst::info!(CAT, obj = element, "the conversion hint starts a new output grid");
            self.drain(element)?;
            Action::Renegotiate.perform(element)?;
            self.with_combiner(|combiner| combiner.restart_grid(&incoming));
        }
        if incoming.may_renegotiate && !self.is_bound() {
            pads::renegotiate(element)?;
        }
        let (settings, mut shutter_at) = (self.settings(), self.shutter_at(element));
        self.choose_curve(element, settings.transfer())?;
        self.qos.want(settings.level());
        self.qos.steer(element);
        self.with_combiner(|combiner| {
            combiner.set_level(self.qos.level());
            combiner.push(incoming, &settings, &mut shutter_at)
        })?;
        self.push_outputs(element)?;
        if let Some(timeout) = self.with_combiner(|combiner| combiner.timeout()) {
            self.stall.start(element.sink_pad(), timeout);
        }
        Ok(())
    }

    /// The property's curve, else one that the caps have lost, else their own.
    fn choose_curve(&self, element: &BaseTransform, set: Option<Transfer>) -> Result<(), Failure> {
        let curve = set.map(Into::into).or_else(|| upstream::lost_curve(element.sink_pad()));
        if !self.with_combiner(|combiner| combiner.has_curve(curve)) {
            let name = match (set, curve) {
                (Some(transfer), _) => transfer.name(),
                (None, Some(_)) => "that of the caps further upstream",
                (None, None) => "that of the caps",
            };
            gst::info!(CAT, obj = element, "the transfer is now {name}, which ends all windows");
            self.drain(element)?;
            self.with_combiner(|combiner| combiner.set_curve(curve));
        }
        Ok(())
    }

    /// An output is announced first, for encoders that drop metas.
    fn perform(&self, element: &BaseTransform, action: Action) -> Result<(), gst::FlowError> {
        if let Action::Buffer(output) = &action {
            let event = lock(&self.info_sender).event_for(element.src_pad(), output);
            event.map(|event| element.src_pad().push_event(event));
        }
        action.perform(element)
    }

    fn drain(&self, element: &BaseTransform) -> Result<(), Failure> {
        self.with_combiner(|combiner| combiner.drain(&mut self.shutter_at(element)))?;
        self.push_outputs(element)
    }

    /// Does all that the plan has ready. Once downstream refuses an output, the rest are not made.
    fn push_outputs(&self, element: &BaseTransform) -> Result<(), Failure> {
        let mut flow =
            if self.has_ended.load(Ordering::Relaxed) { Err(gst::FlowError::Eos) } else { Ok(()) };
        while flow.is_ok() {
            let earliest = self.qos.steer(element);
            let action = self.with_combiner(|combiner| {
                combiner.set_level(self.qos.level());
                combiner.next(earliest)
            })?;
            let Some(action) = action else { return Ok(()) };
            gst::trace!(CAT, obj = element, "{action:?}");
            let report = self.status.report();
            if let (Action::Buffer(_) | Action::Late(_), Some((due, period))) =
                (&action, report.last_output)
            {
                self.qos.note_output(element, due, period, report.latency);
            }
            flow = self.perform(element, action);
        }
        self.has_ended.store(flow == Err(gst::FlowError::Eos), Ordering::Relaxed);
        self.with_combiner(|combiner| combiner.abandon_outputs())?;
        Ok(flow?)
    }
}
