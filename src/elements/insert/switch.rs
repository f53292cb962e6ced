// SPDX-License-Identifier: MPL-2.0

//! When the written interval changes, and when to ask for the key frame that allows it.

use shutter_bitstream::{Intervals, Picture};

/// A value is worth a key frame if it has lasted this many pictures, or ends one that had.
const STEADY: u32 = 8;
/// The fewest pictures from one request to the next.
const SPACING: u32 = 24;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Requests {
    pub key_unit: bool,
    /// Upstream answered with a picture that starts no sequence. Set only the first time.
    pub warning: bool,
}

#[derive(Debug, Default)]
pub struct Switch {
    /// What this sequence says.
    pub written: Option<Intervals>,
    wanted: Option<Intervals>,
    /// Pictures since the wanted value changed, if it ever has.
    since_change: Option<u32>,
    since_request: Option<u32>,
    /// Whether a request has gone out, and no entry point has come since.
    asked: bool,
    /// The value that was asked for in vain.
    refused: Option<Option<Intervals>>,
    warned: bool,
    started: bool,
    entered: bool,
}

impl Switch {
    pub fn follow(&mut self, picture: &Picture, wanted: Option<Intervals>) -> Requests {
        for count in [&mut self.since_change, &mut self.since_request] {
            *count = count.map(|count| count.saturating_add(1));
        }
        let steady = self.since_change.is_none_or(|count| count >= STEADY);
        if std::mem::replace(&mut self.wanted, wanted) != wanted && self.started {
            self.since_change = Some(0);
        }
        self.started = true;
        // What we write starts at the first entry point, whatever came before it in the source.
        if picture.starts_sequence || picture.entry && !self.entered {
            self.written = wanted;
            self.refused = None;
        }
        self.entered |= picture.entry;
        let pending = wanted != self.written;
        let mut requests = Requests::default();
        if picture.entry && std::mem::take(&mut self.asked) && pending {
            self.refused = Some(wanted);
            requests.warning = !std::mem::replace(&mut self.warned, true);
        }
        let may_ask =
            self.entered && !self.asked && self.since_request.is_none_or(|count| count >= SPACING);
        if pending && steady && may_ask && self.refused != Some(wanted) {
            self.asked = true;
            self.since_request = Some(0);
            requests.key_unit = true;
        }
        requests
    }
}
