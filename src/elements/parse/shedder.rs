// SPDX-License-Identifier: MPL-2.0

//! Drops the top sub-layers for as long as QoS events say that the decoder is too slow.

use shutter_bitstream::{Picture, Reach};
use shutter_planning::Time;
use shutter_planning::shedding::{Direction, Shedding};

#[derive(Debug, Default)]
pub struct Shedder {
    rule: Shedding,
    /// The highest sub-layer that has come.
    top: u8,
    /// The highest to keep, if that is lower: as it is wanted, and as it is since the last base picture.
    wanted: Option<u8>,
    max: Option<u8>,
    /// Of the dropped pictures that later ones may still refer to.
    missing: Vec<Reach>,
    /// Whether pictures may be dropped before the next of the base sub-layer.
    pub is_active: bool,
}

impl Shedder {
    /// Takes a QoS event's running time and lateness. Gives the message for a step.
    pub fn note_lateness(&mut self, time: Time, by: Time) -> Option<gst::Structure> {
        let (now, top) = (self.wanted.unwrap_or(self.top), self.top);
        let can_go = |step| if step == Direction::Down { now > 0 } else { now < top };
        let step = self.rule.note(time, by, can_go)?;
        Some(self.step_to(if step == Direction::Down { now - 1 } else { now + 1 }))
    }

    /// Goes back to all sub-layers unless it `is_on`. Gives the message, if that is a step.
    pub fn stop_unless(&mut self, is_on: bool) -> Option<gst::Structure> {
        self.wanted.filter(|_| !is_on).map(|_| self.step_to(self.top))
    }

    fn step_to(&mut self, max: u8) -> gst::Structure {
        let before = std::mem::replace(&mut self.wanted, Some(max).filter(|&max| max < self.top));
        gst::Structure::builder("shutter-sub-layers")
            .field("max-temporal-id", u32::from(max))
            .field("previous-max-temporal-id", u32::from(before.unwrap_or(self.top)))
            .build()
    }

    pub fn flush(&mut self) {
        self.rule.flush();
        self.missing.clear();
    }

    /// Takes the next picture of those up to sub-layer `limit`, and tells whether to drop it. A
    /// sub-layer that is wanted again comes back with the first picture that can do without the rest.
    pub fn drops(&mut self, picture: &Picture, limit: u8) -> bool {
        let sub_layer = picture.prediction.sub_layer;
        self.top = self.top.max(sub_layer).min(limit);
        let covers = |lacks: bool, reach: &mut Reach| reach.covers(picture) | lacks;
        let lacks_reference = self.missing.iter_mut().fold(false, covers);
        self.missing.retain(|reach| !reach.is_over());
        if sub_layer == 0 {
            // The base picture before the first that is dropped has to wait, to take over its time.
            self.max = self.wanted.filter(|_| self.is_active);
            self.is_active = self.wanted.is_some() || !self.missing.is_empty();
        }
        let is_unwanted = lacks_reference || self.max.is_some_and(|max| sub_layer > max);
        let Some(reach) = Reach::of(picture, limit).filter(|_| is_unwanted) else { return false };
        if !self.missing.contains(&reach) {
            self.missing.push(reach);
        }
        true
    }
}
