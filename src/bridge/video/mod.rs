// SPDX-License-Identifier: MPL-2.0

//! Raw video in caps and buffers, for the elements that blend.

mod blender;
mod format;
pub mod grant;
mod input;
pub mod pools;
pub mod upstream;

use std::sync::LazyLock;

use gst::prelude::*;
use shutter_pixels::Level;

use crate::bridge::meta::ShutterInfo;

pub use blender::BufferBlender;
pub use format::{caps, with_any_other, within_limits};
#[cfg(feature = "gl")]
pub use format::{colour, frame_size, info, resized};
pub use input::Input;

/// Caps the instruction set, at one of [`Level::NAMES`].
const LEVEL_VARIABLE: &str = "GST_SHUTTER_SIMD";

pub static LEVEL: LazyLock<Level> = LazyLock::new(|| {
    let cap = std::env::var(LEVEL_VARIABLE).ok().filter(|cap| !cap.is_empty());
    cap.map_or(Level::best(), |cap| {
        Level::at_most(&cap.trim().to_lowercase()).unwrap_or_else(|| {
            let known = Level::NAMES.join(", ");
            gst::glib::g_message!("shutter", "Ignoring {LEVEL_VARIABLE}={cap}: use one of {known}");
            Level::best()
        })
    })
});

/// Copies the metas that say something of the picture, and so still hold for a blend of it.
pub fn copy_metas(from: &gst::BufferRef, to: &mut gst::BufferRef) {
    for meta in from.iter_meta::<gst::Meta>() {
        let is_of_memory = [gst_video::VideoMeta::meta_api(), gst::ParentBufferMeta::meta_api()]
            .contains(&meta.api());
        if !is_of_memory
            && !ShutterInfo::is_meta(&meta)
            && meta.tags_contain_only(&["video", "size", "orientation", "colorspace"])
        {
            // A meta that cannot be copied is left behind, as in any filter.
            let _ = meta.transform(to, &gst::meta::MetaTransformCopy::new(..));
        }
    }
}
