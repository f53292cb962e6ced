// SPDX-License-Identifier: MPL-2.0

//! Cameras' picture profiles: the log curves that files name outside their colour labels.

use shutter_types::Transfer;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Profile {
    Known(Transfer),
    /// A log or flat curve of this name, whose formula is not known.
    Unknown(String),
}

impl Profile {
    /// For a `color_md` in DJI's sidecar. Models spell the same mode differently.
    pub fn of_dji(mode: &str) -> Option<Self> {
        let letters = mode.to_lowercase().replace(['_', '-', ' '], "");
        Some(match letters.as_str() {
            "dlog" => Self::Known(Transfer::DLog),
            "dlogm" => Self::Unknown("D-Log M".into()),
            "dcinelike" | "dcinlike" => Self::Unknown("D-Cinelike".into()),
            other if other.contains("log") => Self::Unknown(mode.into()),
            _ => return None,
        })
    }

    /// For the identifier in Apple's `logs` box. Apple Log 2 differs only in its primaries.
    pub fn of_apple(identifier: &str) -> Self {
        match identifier {
            "com.apple.rec2020.apple-log" | "com.apple.apple-wide-gamut.apple-log" => {
                Self::Known(Transfer::AppleLog)
            }
            other => Self::Unknown(other.into()),
        }
    }

    /// For a GoPro's colour setting.
    pub fn of_gopro(setting: &str) -> Option<Self> {
        match setting.to_uppercase().as_str() {
            "FLAT" => Some(Self::Known(Transfer::Protune)),
            other => other.contains("LOG").then(|| Self::Unknown("GP-Log".into())),
        }
    }
}
