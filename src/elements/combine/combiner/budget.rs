// SPDX-License-Identifier: MPL-2.0

//! How many of upstream's buffers may be held.

use shutter_planning::{Fill, MAX_HELD, Planner, Shutter, Time};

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

#[derive(Debug, Default)]
pub struct BufferBudget {
    /// What the conversion is known to hold.
    needed: u32,
    /// What upstream's last allocation query was told.
    asked: Option<u32>,
    /// What upstream was last told to ask again for.
    requested: u32,
    /// The limit of upstream's pool, and what had been asked for when that was first seen. A pool
    /// that cannot grow has granted no more, whatever it is told later.
    granted: Option<(u32, Option<u32>)>,
}

impl BufferBudget {
    pub fn set_need(&mut self, needed: u32) {
        self.needed = needed;
        self.requested = 0;
    }

    /// What to ask for in an allocation query.
    pub fn ask(&mut self) -> u32 {
        *self.asked.insert(self.needed)
    }

    /// Notes the limit of a new buffer's pool. Tells whether that is so low that none of its
    /// buffers may be kept, given that `held` are.
    pub fn is_pool_too_small(&mut self, limit: Option<u32>, held: u32) -> bool {
        if self.granted.map(|(known, _)| known) != limit {
            self.granted = limit.map(|limit| (limit, self.asked));
        }
        limit.is_some_and(|limit| limit <= self.allowed().unwrap_or(self.needed.max(held + 1)) + 1)
    }

    /// `None` if upstream has never asked.
    pub fn allowed(&self) -> Option<u32> {
        let granted = self.granted.and_then(|(_, granted)| granted);
        granted.into_iter().chain(self.asked).min()
    }

    /// Notes that `held` frames are in use, and tells whether upstream should ask again.
    pub fn wants_more(&mut self, held: u32) -> bool {
        self.needed = self.needed.max(held.min(MOST));
        let is_new = self.asked.is_some_and(|asked| self.needed > asked.max(self.requested));
        if is_new {
            self.requested = self.needed;
        }
        is_new
    }
}
