// SPDX-License-Identifier: MPL-2.0

//! Frames in GL textures, for `glshuttercombine`.

mod blender;
mod device;
mod format;
mod frame;
mod passes;
pub mod pools;
mod thumbnail;

pub use blender::GlBlender;
pub use format::caps;
pub use passes::GlSums;
pub use thumbnail::ThumbnailReader;
