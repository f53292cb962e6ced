// SPDX-License-Identifier: MPL-2.0

//! The curve that the input is in, where that is not the one that it is labelled with.

use std::fmt;

use shutter_containers::dji;
use shutter_containers::profile::Profile;
use shutter_types::Transfer;

use crate::clip::Clip;
use crate::report;
use crate::sidecar::Sidecar;

pub struct NamedTransfer {
    pub transfer: Transfer,
    /// Who names it.
    source: String,
}

impl NamedTransfer {
    pub fn find(clip: &Clip, given: Option<Transfer>) -> Option<Self> {
        if let Some(transfer) = given {
            return Some(Self { transfer, source: "--transfer".into() });
        }
        match recorded(clip)? {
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

/// The first of the camera's own records that names a profile, and its name.
fn recorded(clip: &Clip) -> Option<(Profile, String)> {
    if let Some(identifier) = &clip.video.stream.track.log_curve {
        return Some((Profile::of_apple(identifier), "Apple's logs box".into()));
    }
    if let Some(profile) = clip.source.header.profile.clone() {
        return Some((profile, "GoPro telemetry".into()));
    }
    let Sidecar { name, bytes } = Sidecar::of(&clip.source.path)?;
    Some((dji::profile(&bytes)?, format!("DJI sidecar {name}")))
}
