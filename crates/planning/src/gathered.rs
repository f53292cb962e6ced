// SPDX-License-Identifier: MPL-2.0

//! The signed sum of pictures that a window builds up.

use shutter_types::Domain;

use super::slot::{Recovery, Slot};
use super::{PictureHandle, Shutter, Time};

/// A picture's part in an output. Only the ratios of weights matter.
#[derive(Debug, Clone, PartialEq)]
pub struct Term<P> {
    pub picture: P,
    pub weight: f64,
    pub start: Time,
}

/// What a window has taken in since it opened, or since a cut.
#[derive(Debug)]
pub struct Gathered<P> {
    pub terms: Vec<Term<P>>,
    pub folded: bool,
    pub frames: u32,
    /// The first frame's weight. All are relative to it, so that equal ones are exactly 1.
    pub unit: Option<f64>,
    pub total: f64,
    pub sizes: f64,
    pub light: Time,
    /// From the first light to the last.
    pub lit: Option<(Time, Time)>,
    pub longest_interval: Time,
    /// Set when the window is one frame: that slot's start and length.
    pub only: Option<(Time, Time)>,
}

impl<P> Default for Gathered<P> {
    fn default() -> Self {
        Self {
            terms: Vec::new(),
            folded: false,
            frames: 0,
            unit: None,
            total: 0.0,
            sizes: 0.0,
            light: Time::ZERO,
            lit: None,
            longest_interval: Time::ZERO,
            only: None,
        }
    }
}

/// Weights smaller than this, beside a frame's, have cancelled out.
pub const CANCELLED: f64 = 1e-6;

impl<P: PictureHandle> Gathered<P> {
    fn add_picture(&mut self, picture: &P, start: Time, weight: f64) {
        // A folded window needs a term to finish with, even one that weighs nothing.
        let is_needed = self.folded && self.terms.len() == 1;
        match self.terms.binary_search_by_key(&start, |term| term.start) {
            Ok(at)
                if !is_needed
                    && (self.terms[at].weight + weight).abs() < CANCELLED * weight.abs() =>
            {
                self.terms.remove(at);
            }
            Ok(at) => self.terms[at].weight += weight,
            Err(at) => {
                let picture = picture.clone();
                self.terms.insert(at, Term { picture, weight, start });
            }
        }
    }

    /// Adds a slot's frame, as the signed sum of pictures that recovers it.
    pub fn add_frame(&mut self, slot: &Slot<P>, weight: f64, shutter: &Shutter) {
        let weight = weight / *self.unit.get_or_insert(weight.abs());
        let picture = &slot.frame.picture;
        if let (Recovery::From { before, start, frame }, Some(preblend)) =
            (&slot.recovery, slot.frame.preblend)
        {
            let own = preblend.weight.inverse().to_f64();
            if shutter.domain == Domain::Linear {
                self.add_picture(frame, slot.start, weight);
            } else {
                self.add_picture(picture, slot.start, weight * own);
                self.add_picture(before, *start, weight * (1.0 - own));
            }
        } else {
            self.add_picture(picture, slot.start, weight);
        }
        self.frames += 1;
        self.total += weight;
        self.sizes += weight.abs();
        let interval = shutter.interval(slot.length, slot.interval());
        self.longest_interval = self.longest_interval.max(interval);
    }
}
