// SPDX-License-Identifier: MPL-2.0

//! The standards that can be read, and the codec of each.

use super::codec::Codec;
use super::{h264, h265, h266};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Standard {
    H264,
    H265,
    H266,
}

impl Standard {
    pub(super) fn codec(self) -> Box<dyn Codec> {
        match self {
            Self::H264 => Box::<h264::H264>::default(),
            Self::H265 => Box::<h265::H265>::default(),
            Self::H266 => Box::<h266::H266>::default(),
        }
    }
}
