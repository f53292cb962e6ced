// SPDX-License-Identifier: MPL-2.0

/// A transfer function that can be named in place of the one that a stream is labelled with.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Transfer {
    Bt709,
    Srgb,
    Pq,
    Hlg,
    SLog3,
    VLog,
    CanonLog2,
    CanonLog3,
    FLog,
    NLog,
    DLog,
    AppleLog,
    Protune,
    LogC3,
    LogC4,
}

impl Transfer {
    pub const ALL: [Self; 15] = {
        use Transfer::*;
        [
            Bt709, Srgb, Pq, Hlg, SLog3, VLog, CanonLog2, CanonLog3, FLog, NLog, DLog, AppleLog,
            Protune, LogC3, LogC4,
        ]
    };

    /// As its maker writes it.
    pub fn name(self) -> &'static str {
        self.names().0
    }

    /// As a property or an option takes it.
    pub fn nick(self) -> &'static str {
        self.names().1
    }

    fn names(self) -> (&'static str, &'static str) {
        match self {
            Self::Bt709 => ("BT.709", "bt709"),
            Self::Srgb => ("sRGB", "srgb"),
            Self::Pq => ("PQ", "pq"),
            Self::Hlg => ("HLG", "hlg"),
            Self::SLog3 => ("S-Log3", "s-log3"),
            Self::VLog => ("V-Log", "v-log"),
            Self::CanonLog2 => ("Canon Log 2", "canon-log2"),
            Self::CanonLog3 => ("Canon Log 3", "canon-log3"),
            Self::FLog => ("F-Log", "f-log"),
            Self::NLog => ("N-Log", "n-log"),
            Self::DLog => ("D-Log", "d-log"),
            Self::AppleLog => ("Apple Log", "apple-log"),
            Self::Protune => ("Protune", "protune"),
            Self::LogC3 => ("LogC3", "logc3"),
            Self::LogC4 => ("LogC4", "logc4"),
        }
    }

    /// By its nick or name, whatever the case, spaces and punctuation.
    pub fn named(text: &str) -> Option<Self> {
        let letters = |text: &str| text.to_lowercase().replace([' ', '-', '_', '.'], "");
        Self::ALL.into_iter().find(|transfer| letters(transfer.nick()) == letters(text))
    }
}
