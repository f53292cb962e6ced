// SPDX-License-Identifier: MPL-2.0

//! Behind and before the mocks of hardware codecs. `scripts/test --mocks` runs other modules there.

#[cfg(feature = "gl")]
mod gl;
mod metas;
mod pools;

use crate::support::*;

/// What a description makes of `count` frames of the scene, in buffers that no pool is short of.
fn through(count: u64, description: &str) -> Pipeline {
    Pipeline::fed(120, &scene(count), &format!("{description} ! mockencoder"))
}
