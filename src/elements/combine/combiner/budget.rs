// SPDX-License-Identifier: MPL-2.0

//! What to ask of upstream's pool.

use shutter_planning::{Fill, MAX_HELD, Planner, Shutter, Time};

use crate::bridge::video::grant::Grant;

/// The most that are ever held from one frame to the next.
const MOST: u32 = MAX_HELD as u32 - 1;

/// How many frames a steady conversion holds from one frame to the next.
pub fn steady_need(shutter: &Shutter, period: Time, slot: Time) -> u32 {
    let length = shutter.opening(period, slot, None).length;
    let is_aligned = period.whole(slot, Time::ROUNDING).is_some();
    let frames = (length + slot / 2 - Time::ROUNDING).count(slot).max(1);
    let need = match shutter.fill {
        // The frame that ends the last pair, and those that show how the motion curves.
        Fill::Motion => frames + 3,
        // The last output is kept for holes, and can be a frame that was passed on.
        Fill::None if is_aligned || length * 2 <= slot + Time::ROUNDING => (frames - 1).max(1),
        Fill::None => frames.max(2),
    };
    need.min(MOST.into()) as u32
}

/// The same where a rate is not known.
pub fn unsteady_need(shutter: &Shutter) -> u32 {
    if *shutter == shutter.clone().nearest() { 2 } else { MOST }
}

/// What is held in all, if windows need this many and the planner examines the pictures.
pub fn with_examined<P>(need: u32, planner: &Planner<P>) -> u32 {
    if planner.detects_repeats { MOST } else { MOST.min(need + u32::from(planner.estimates_angle)) }
}

/// Whether a conversion is known to look at frames. `periods` are those of outputs and inputs.
pub fn reads_pixels<P>(
    shutter: &Shutter,
    periods: Option<(Time, Time)>,
    planner: &Planner<P>,
) -> bool {
    let blends = periods.map_or(*shutter != shutter.clone().nearest(), |(period, slot)| {
        shutter.opening(period, slot, None).length > slot + Time::ROUNDING
    });
    blends || shutter.fill == Fill::Motion || planner.detects_repeats || planner.estimates_angle
}

#[derive(Debug, Default)]
pub struct BufferBudget {
    /// What the conversion is known to hold, and whether it reads frames.
    needed: u32,
    reads_pixels: bool,
    /// What upstream was last told to ask again for.
    requested: u32,
    pub grant: Grant,
}

impl BufferBudget {
    pub fn set_need(&mut self, needed: u32, reads_pixels: bool) {
        self.needed = needed;
        self.reads_pixels = reads_pixels;
        self.requested = 0;
    }

    /// What to say in an allocation query: the buffers to hold, and whether they are read.
    pub fn ask(&mut self) -> (u32, bool) {
        (self.grant.ask(self.needed), self.reads_pixels)
    }

    /// Whether a new buffer may be kept at all, given that `held` are.
    pub fn can_keep(&mut self, buffer: &gst::BufferRef, held: u32) -> bool {
        self.grant.can_spare(buffer, self.needed.max(held + 1))
    }

    /// Notes that `held` frames are in use and whether any `has_been_read`, and tells whether
    /// upstream should ask again.
    pub fn wants_more(&mut self, held: u32, has_been_read: bool) -> bool {
        self.needed = self.needed.max(held.min(MOST));
        let starts_reading = has_been_read && !std::mem::replace(&mut self.reads_pixels, true);
        let is_new = (self.grant.asked())
            .is_some_and(|asked| starts_reading || self.needed > asked.max(self.requested));
        if is_new {
            self.requested = self.needed;
        }
        is_new
    }
}
