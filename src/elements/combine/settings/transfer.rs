// SPDX-License-Identifier: MPL-2.0

//! The values of the `transfer` property.

use gst::glib;
use shutter_types::Transfer;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, glib::Enum)]
#[enum_type(name = "GstShutterTransfer")]
pub enum TransferChoice {
    #[default]
    #[enum_value(name = "That of the caps", nick = "auto")]
    Auto,
    #[enum_value(name = "BT.709", nick = "bt709")]
    Bt709,
    #[enum_value(name = "sRGB", nick = "srgb")]
    Srgb,
    #[enum_value(name = "PQ (SMPTE ST 2084)", nick = "pq")]
    Pq,
    #[enum_value(name = "HLG (ARIB STD-B67)", nick = "hlg")]
    Hlg,
    #[enum_value(name = "Sony S-Log3", nick = "s-log3")]
    SLog3,
    #[enum_value(name = "Panasonic V-Log", nick = "v-log")]
    VLog,
    #[enum_value(name = "Canon Log 2", nick = "canon-log2")]
    CanonLog2,
    #[enum_value(name = "Canon Log 3", nick = "canon-log3")]
    CanonLog3,
    #[enum_value(name = "Fujifilm F-Log", nick = "f-log")]
    FLog,
    #[enum_value(name = "Nikon N-Log", nick = "n-log")]
    NLog,
    #[enum_value(name = "DJI D-Log", nick = "d-log")]
    DLog,
    #[enum_value(name = "Apple Log and Apple Log 2", nick = "apple-log")]
    AppleLog,
    #[enum_value(name = "GoPro Protune (Flat)", nick = "protune")]
    Protune,
    #[enum_value(name = "ARRI LogC3 at EI 800", nick = "logc3")]
    LogC3,
    #[enum_value(name = "ARRI LogC4", nick = "logc4")]
    LogC4,
}

impl TransferChoice {
    pub fn chosen(self) -> Option<Transfer> {
        Some(match self {
            Self::Auto => return None,
            Self::Bt709 => Transfer::Bt709,
            Self::Srgb => Transfer::Srgb,
            Self::Pq => Transfer::Pq,
            Self::Hlg => Transfer::Hlg,
            Self::SLog3 => Transfer::SLog3,
            Self::VLog => Transfer::VLog,
            Self::CanonLog2 => Transfer::CanonLog2,
            Self::CanonLog3 => Transfer::CanonLog3,
            Self::FLog => Transfer::FLog,
            Self::NLog => Transfer::NLog,
            Self::DLog => Transfer::DLog,
            Self::AppleLog => Transfer::AppleLog,
            Self::Protune => Transfer::Protune,
            Self::LogC3 => Transfer::LogC3,
            Self::LogC4 => Transfer::LogC4,
        })
    }
}
