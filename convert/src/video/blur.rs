// SPDX-License-Identifier: MPL-2.0

//! Whether an output has any more blur than the frames that it was made of.

use std::collections::VecDeque;
use std::ops::Range;

use shutter_containers::time::{Time, seconds};

use crate::exposure;
use crate::media::packet::Packet;

/// An exposure that is longer by no more than this part has gained nothing.
const SAME: f64 = 0.01;

/// The exposures of the frames that are in the combiner, in the input's time.
#[derive(Default)]
pub struct InputExposures(VecDeque<(Range<Time>, f64)>);

impl InputExposures {
    pub fn add(&mut self, frame: &Packet) {
        let times = frame.time.unwrap_or(0)..frame.end().unwrap_or(0);
        let own = exposure::stated(&frame.buffer).unwrap_or(seconds(times.end - times.start));
        self.0.push_back((times, own));
    }

    /// Of the next output, which covers these times and has that `exposure` in seconds.
    pub fn has_more_blur(&mut self, times: Range<Time>, exposure: f64) -> bool {
        // The frame before may be the one that is shown, if repeats have moved it.
        while self.0.get(1).is_some_and(|(next, _)| next.end <= times.start) {
            self.0.pop_front();
        }
        let used = self.0.iter().take_while(|(own, _)| own.start <= times.end);
        exposure > (1.0 + SAME) * used.map(|(_, own)| *own).fold(0.0, f64::max)
    }
}
