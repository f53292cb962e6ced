// SPDX-License-Identifier: MPL-2.0

//! What the stream does not say of its frames: which are repeats, and how long they were exposed.

use shutter_types::AngleEstimate;

use super::super::slot::Slot;
use super::super::{Error, PictureHandle, REPEAT_LOOK_AHEAD, Time};
use super::{Planner, ShutterAt};

impl<P: PictureHandle> Planner<P> {
    /// How many frames were found to be repeats.
    pub fn detected_repeats(&self) -> u64 {
        self.detected_repeats
    }

    /// What frames that state no exposure are taken to have, while that is estimated.
    pub fn estimated_angle(&self) -> AngleEstimate {
        self.source.angle.current()
    }

    /// How many frames wait to be known for repeats or for pictures.
    pub fn waiting_frames(&self) -> usize {
        self.source.repeats.waiting_frames()
    }

    fn is_detecting(&self) -> bool {
        self.detects_repeats && !self.span.reverse
    }

    /// How long a slot can wait before any window gets it.
    pub fn look_ahead(&self) -> Time {
        if self.is_detecting() { REPEAT_LOOK_AHEAD } else { Time::ZERO }
    }

    pub(super) fn look_for_repeats(&mut self, slot: Slot<P>) {
        self.source.repeats.origin = self.anchor.origin;
        if self.is_detecting() {
            self.source.repeats.push(slot);
        } else {
            self.source.repeats.pass(slot);
        }
    }

    /// Takes the slots that wait no longer.
    pub(super) fn take_ready(&mut self, shutter_at: &mut impl ShutterAt<P>) -> Result<(), Error> {
        self.detected_repeats += std::mem::take(&mut self.source.repeats.found);
        while let Some(slot) = self.source.repeats.next_slot() {
            self.take(slot, shutter_at)?;
        }
        Ok(())
    }

    pub(super) fn estimate_angle(&mut self, slot: &mut Slot<P>) {
        // The blur of a pre-blended picture is not that of its frame.
        if self.estimates_angle && slot.interval().is_none() && slot.frame.preblend.is_none() {
            slot.estimated_angle = Some(self.source.angle.follow(slot));
        } else {
            self.source.angle.start_shot();
        }
    }
}
