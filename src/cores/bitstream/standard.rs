//! The standards that can be read, and the codec of each.

use super::codec::Codec;
use super::{h264, h265};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Standard {
    H264,
    H265,
}

impl Standard {
    pub(super) fn codec(self) -> Box<dyn Codec> {
        match self {
            Self::H264 => Box::<h264::H264>::default(),
            Self::H265 => Box::<h265::H265>::default(),
        }
    }
}
