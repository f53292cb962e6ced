// SPDX-License-Identifier: MPL-2.0

//! The curve that the input is in, where that is not the one that it is labelled with.

use std::fmt;

use shutter_containers::profile::Profile;
use shutter_types::Transfer;

use crate::av::colour::{Colour, PQ, SRGB};
use crate::probe::Clip;
use crate::report;

pub struct NamedTransfer {
    pub transfer: Transfer,
    /// Who names it.
    pub source: String,
}

impl NamedTransfer {
    pub fn find(clip: &Clip, given: Option<Transfer>) -> Option<Self> {
        if clip.video.format.pixel.is_float() {
            given.inspect(|_| {
                report::warn("--transfer is not used, since floats are taken as linear light")
            });
            return None;
        }
        if let Some(transfer) = given {
            return Some(Self { transfer, source: "--transfer".into() });
        }
        match clip.records.profile.clone()? {
            (Profile::Known(transfer), source) => Some(Self { transfer, source }),
            (Profile::Unknown(name), source) => {
                report::warn(format!(
                    "the input is in {name} ({source}), of which no published curve is known here. \
                     It is blended as it is labelled, so bright streaks may be too dim. --transfer \
                     names a curve to use"
                ));
                None
            }
        }
    }
}

impl fmt::Display for NamedTransfer {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} ({})", self.transfer.name(), self.source)
    }
}

/// Of the curves that have names, the nearest to a label.
pub fn nearest(colour: &Colour) -> Transfer {
    match colour.transfer {
        Some(SRGB) => Transfer::Srgb,
        Some(PQ) => Transfer::Pq,
        Some(18) => Transfer::Hlg,
        _ => Transfer::Bt709,
    }
}
