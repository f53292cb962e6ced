// SPDX-License-Identifier: MPL-2.0

//! One output's window: takes the slots that fall in it.

mod blended;
mod interpolated;

use super::shutter::{LOOK_AHEAD, Opening};
use super::slot::Slot;
use super::{Content, Error, Fill, Output, PictureHandle, Shutter, Step, Time};
use blended::Blended;
use interpolated::Interpolated;
pub use interpolated::{FramePair, OuterFrame};

/// What is fixed when a window is laid.
#[derive(Debug, Clone)]
pub struct Head {
    pub id: u64,
    /// Whether the source's angle in `shutter` is an estimate.
    is_estimated: bool,
    pub time: Time,
    pub period: Time,
    shutter: Shutter,
    opening: Opening,
    reverse: bool,
}

impl Head {
    fn start(&self) -> Time {
        self.time + self.opening.offset
    }

    /// The latest time at which a frame that it needs can start.
    pub fn latest_end(&self) -> Time {
        self.start() + self.opening.longest + self.opening.overrun
    }

    /// The window's output, were it whole and unremarkable. Its frames' `own` exposure is that of
    /// the longest.
    fn output<P>(&self, content: Content<P>, exposure: Time, own: Time, frames: u32) -> Output<P> {
        Output {
            window: self.id,
            time: self.time,
            period: self.period,
            content,
            domain: self.shutter.domain,
            exposure,
            is_estimated: self.is_estimated && exposure <= own,
            frames,
            cut_short: false,
            truncated_by: None,
            slow_slot: None,
            repeats: false,
            discont: false,
        }
    }
}

#[derive(Debug)]
pub struct Window<P> {
    pub head: Head,
    kind: Kind<P>,
}

#[derive(Debug)]
enum Kind<P> {
    /// A weighted mean of frames as they are.
    Blended(Box<Blended<P>>),
    /// Frames that are moved along their motion.
    Interpolated(Box<Interpolated<P>>),
}

impl<P: PictureHandle> Window<P> {
    /// Plans a window on what `slot` says of the source. `earlier` came just before it.
    pub fn new(
        id: u64,
        (time, period): (Time, Time),
        shutter: Shutter,
        (earlier, slot): (Option<&Slot<P>>, &Slot<P>),
        reverse: bool,
    ) -> Self {
        let mut shutter = slot.apply_estimate(shutter);
        let mut opening = shutter.opening(period, slot.usual_length, slot.interval());
        if shutter.fill == Fill::Motion
            && (slot.is_still_picture
                || tiles(slot, &shutter, time + opening.offset, opening.length))
        {
            shutter = shutter.unfilled(slot.usual_length, slot.interval());
            opening = shutter.opening(period, slot.usual_length, slot.interval());
        }
        let is_estimated = slot.estimated_angle.is_some();
        let head = Head { id, is_estimated, time, period, shutter, opening, reverse };
        let kind = match head.shutter.fill {
            Fill::None => Kind::Blended(Box::new(Blended::new(head.clone(), slot))),
            Fill::Motion => {
                Kind::Interpolated(Box::new(Interpolated::new(head.clone(), slot, earlier)))
            }
        };
        Self { head, kind }
    }

    /// From its output's time until all its frames have come, had it this period and such slots.
    pub fn lag_at(&self, period: Time, slot: Time) -> Time {
        let Opening { offset, length, overrun, .. } = self.head.opening;
        (offset + length).share(period, self.head.period) + overrun.min(slot * LOOK_AHEAD)
    }

    /// Whether it takes no more slots.
    pub fn is_closed(&self) -> bool {
        match &self.kind {
            Kind::Blended(window) => window.closed,
            Kind::Interpolated(window) => window.closed,
        }
    }

    /// Whether it has nothing to show.
    pub fn is_empty(&self) -> bool {
        match &self.kind {
            Kind::Blended(window) => window.is_empty(),
            Kind::Interpolated(window) => window.is_empty(),
        }
    }

    /// The starts of the pictures held.
    pub fn held(&self) -> Vec<Time> {
        match &self.kind {
            Kind::Blended(window) => window.held().collect(),
            Kind::Interpolated(window) => window.held().collect(),
        }
    }

    /// Offers the next slot, and tells whether it was used.
    pub fn offer(&mut self, slot: &Slot<P>) -> Result<bool, Error> {
        if self.is_closed() {
            return Ok(false);
        }
        match &mut self.kind {
            Kind::Blended(window) => window.offer(slot),
            Kind::Interpolated(window) => window.offer(slot),
        }
    }

    /// Makes the window this slot's frame alone.
    pub fn take_frame(&mut self, slot: &Slot<P>) {
        match &mut self.kind {
            Kind::Blended(window) => window.take_frame(slot),
            Kind::Interpolated(_) => {
                self.kind = Kind::Blended(Box::new(Blended::of_frame(self.head.clone(), slot)));
            }
        }
    }

    /// Lets go of a frame that it would show only if no nearer one came.
    pub fn drop_stand_in(&mut self) {
        if let Kind::Blended(window) = &mut self.kind {
            window.drop_stand_in();
        }
    }

    /// Gives up its older frames, to be added to an accumulator.
    pub fn fold(&mut self) -> Option<Step<P>> {
        match &mut self.kind {
            Kind::Blended(window) => window.fold(),
            Kind::Interpolated(window) => window.fold(),
        }
    }

    pub fn finish(self) -> Output<P> {
        match self.kind {
            Kind::Blended(window) => window.finish(),
            Kind::Interpolated(window) => window.finish(),
        }
    }
}

/// Whether whole frames like this one, each exposed throughout, make up a window.
fn tiles<P: PictureHandle>(slot: &Slot<P>, shutter: &Shutter, opens: Time, length: Time) -> bool {
    shutter.interval(slot.length, slot.interval()) >= slot.length - slot.length / 100
        && (opens - slot.start).whole(slot.length, Time::ROUNDING).is_some()
        && length.whole(slot.length, slot.length / 1000).is_some_and(|slots| slots > 0)
}
