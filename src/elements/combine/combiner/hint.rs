// SPDX-License-Identifier: MPL-2.0

//! Which conversion hint holds, in output order.

use shutter_planning::{Angle, Rate, Shutter};
use shutter_types::Conversion;

use crate::bridge::meta::TimedHint;
use crate::bridge::units::{fraction, rate};

/// Refuses a hint that would take an input of this rate past a limit.
pub fn check(hint: &Conversion, input: Option<Rate>) -> Result<(), shutter_planning::Error> {
    /// Stands in for a variable rate.
    const USUAL_RATE: i32 = 120;
    let input = input.or(Rate::new(USUAL_RATE, 1));
    let angle = hint.degrees().map(Angle::from_degrees);
    let rates = input.zip(hint.rate.map(fraction).and_then(rate));
    rates.map_or(Ok(()), |(input, output)| {
        shutter_planning::check_limits(input, output, &Shutter { angle, ..Shutter::default() })
    })
}

#[derive(Debug, Clone, Copy, Default)]
pub struct ActiveHint {
    held: TimedHint,
}

impl ActiveHint {
    /// The hint for the next picture, given what its meta knew when it was parsed.
    pub fn follow(&mut self, known: Option<TimedHint>, reverse: bool) -> TimedHint {
        match known {
            Some(once) if once.conversion.once => return once,
            Some(known) if reverse || known.order >= self.held.order => self.held = known,
            _ => {}
        }
        self.held
    }
}
