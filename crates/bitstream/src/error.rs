// SPDX-License-Identifier: MPL-2.0

/// Why part of a stream could not be read or written.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("the data ends inside {0}")]
    Truncated(&'static str),
    #[error("{0} is out of range")]
    OutOfRange(&'static str),
    #[error("a NAL unit of {size} bytes is over the limit of {limit} bytes")]
    TooLarge { size: usize, limit: usize },
    #[error("the shutter interval message has a draft layout")]
    DraftLayout,
    #[error("the {0} of a hint is out of range")]
    BadHint(&'static str),
}
