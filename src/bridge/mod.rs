// SPDX-License-Identifier: MPL-2.0

//! GStreamer's types in the terms of the workspace's crates. Nothing here knows of an element.

pub mod caps;
pub mod coded;
pub mod failure;
#[cfg(feature = "gl")]
pub mod gl;
pub mod meta;
pub mod skipping;
pub mod units;
pub mod video;
