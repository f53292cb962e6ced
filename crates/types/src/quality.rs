// SPDX-License-Identifier: MPL-2.0

/// How much work motion compensation spends on a picture.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum MotionQuality {
    Fast,
    #[default]
    Normal,
    Best,
}

impl MotionQuality {
    pub const ALL: [Self; 3] = [Self::Fast, Self::Normal, Self::Best];

    pub fn name(self) -> &'static str {
        match self {
            Self::Fast => "fast",
            Self::Normal => "normal",
            Self::Best => "best",
        }
    }
}
