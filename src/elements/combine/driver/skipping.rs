// SPDX-License-Identifier: MPL-2.0

//! Tells a parser upstream which pictures the plan needs, and keeps to that plan while any that it
//! has skipped are on their way.

use std::sync::atomic::Ordering;

use gst::prelude::*;
use gst_base::BaseTransform;
use gst_base::prelude::*;

use super::{CAT, Driver, Input};
use crate::bridge::failure::Failure;
use crate::bridge::skipping;
use crate::bridge::video::upstream;
use crate::elements::lock;

impl Driver {
    /// Tells whether a query is a parser's search for combiners, which ends here.
    pub fn answer_parser(&self, query: &gst::QueryRef) -> bool {
        skipping::answer(query, &self.link)
    }

    pub fn take_buffer(&self, element: &BaseTransform, buffer: gst::Buffer) -> Result<(), Failure> {
        let arrival = self.link.lock().arrive(&buffer);
        if arrival.is_stray {
            gst::debug!(CAT, obj = element, "dropped a frame: those beside it were skipped");
            return Ok(());
        }
        for stand_in in arrival.skipped {
            self.take_input(element, Input::Skipped(stand_in))?;
        }
        self.follow_changes(element);
        self.take_input(element, Input::Frame(buffer))?;
        self.take_skipped(element, false)?;
        self.forecast(element);
        Ok(())
    }

    /// Takes the pictures that were skipped right after the frames so far, which may be `all` of them.
    pub(super) fn take_skipped(&self, element: &BaseTransform, all: bool) -> Result<(), Failure> {
        let next = || self.link.lock().next_skipped(all);
        while let Some(stand_in) = next() {
            self.take_input(element, Input::Skipped(stand_in))?;
        }
        Ok(())
    }

    fn is_change_pending(&self, element: &BaseTransform) -> bool {
        self.has_changed.load(Ordering::Relaxed)
            || element.src_pad().needs_reconfigure()
            || element.has_active_control_bindings()
    }

    /// Stops the skipping if the plan is to change, and lets it change once it would have its frames.
    fn follow_changes(&self, element: &BaseTransform) {
        if !self.is_bound() {
            return;
        }
        let is_pending = self.is_change_pending(element);
        let mut link = self.link.lock();
        if is_pending {
            link.stop_forecast();
        }
        if link.has_all_frames() {
            drop(link);
            self.unbind(element);
        }
    }

    /// Whether the settings in use are those that a parser was told.
    pub(super) fn is_bound(&self) -> bool {
        lock(&self.promised).is_some()
    }

    pub(super) fn unbind(&self, element: &BaseTransform) {
        if lock(&self.promised).take().is_some() && self.has_changed.load(Ordering::Relaxed) {
            gst::info!(CAT, obj = element, "no frame is missing now, so the new properties apply");
            element.reconfigure_src();
        }
    }

    fn forecast(&self, element: &BaseTransform) {
        if !self.link.lock().wants_forecast() {
            return;
        }
        // The frame just taken may have come before a change, which has then yet to reach a window.
        if !self.is_bound() && self.has_changed.swap(false, Ordering::Relaxed) {
            return;
        }
        let settings = self.settings();
        if self.is_change_pending(element) || upstream::is_retimed(element.sink_pad()) {
            return;
        }
        if let Some(forecaster) = self.with_combiner(|combiner| combiner.forecaster(&settings)) {
            gst::debug!(CAT, obj = element, "telling the parser which pictures are needed");
            *lock(&self.promised) = Some(settings);
            self.link.lock().set_forecaster(forecaster);
        }
    }
}
