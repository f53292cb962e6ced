//! Raw video in caps and buffers, for the elements that blend.

mod blender;
mod format;
mod input;

use std::sync::LazyLock;

use gst::prelude::*;

use crate::bridge::meta::Facts;
use crate::cores::pixels::Level;

pub use blender::BufferBlender;
pub use format::caps;
pub use input::{Input, pool_limit};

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
            && !Facts::is_meta(&meta)
            && meta.tags_contain_only(&["video", "size", "orientation", "colorspace"])
        {
            // A meta that cannot be copied is left behind, as in any filter.
            let _ = meta.transform(to, &gst::meta::MetaTransformCopy::new(..));
        }
    }
}

/// Makes sure that an allocation query has a pool, with room for `kept` buffers of ours beside
/// downstream's.
pub fn decide_pool(
    query: &mut gst::query::Allocation,
    kept: u32,
) -> Result<(), gst::LoggableError> {
    let caps = query.get_owned().0.ok_or_else(|| gst::loggable_error!(gst::CAT_RUST, "no caps"))?;
    let least = gst_video::VideoInfo::from_caps(&caps)?.size() as u32;
    let takes_strides = query.find_allocation_meta::<gst_video::VideoMeta>().is_some();
    let offered = query.allocation_pools().next();
    let (pool, size, min, max) = offered.clone().unwrap_or_default();
    let pool = pool.unwrap_or_else(|| gst_video::VideoBufferPool::new().upcast());
    let min = min.saturating_add(kept);
    let (size, max) = (size.max(least), if max == 0 { 0 } else { max.max(min + 1) });
    let mut config = pool.config();
    config.set_params(Some(&caps), size, min, max);
    if takes_strides {
        config.add_option(gst_video::BUFFER_POOL_OPTION_VIDEO_META);
    }
    // The base class configures the pool again, and replaces it if it refuses.
    let _ = pool.set_config(config);
    match offered {
        Some(_) => query.set_nth_allocation_pool(0, Some(&pool), size, min, max),
        None => query.add_allocation_pool(Some(&pool), size, min, max),
    }
    Ok(())
}

/// Asks upstream for `held` more buffers, and for those that downstream keeps, since ours can be
/// passed on. Any strides will do, and cropping if downstream does that.
pub fn propose_pool(
    downstream: Option<&gst::query::Allocation>,
    query: &mut gst::query::Allocation,
    held: u32,
) -> Result<(), gst::LoggableError> {
    let caps = query.get_owned().0.ok_or_else(|| gst::loggable_error!(gst::CAT_RUST, "no caps"))?;
    let size = gst_video::VideoInfo::from_caps(&caps)?.size() as u32;
    let passed_on =
        downstream.and_then(|query| query.allocation_pools().next()).map_or(0, |pool| pool.2);
    query.add_allocation_pool(gst::BufferPool::NONE, size, held.saturating_add(passed_on), 0);
    query.add_allocation_meta::<gst_video::VideoMeta>(None);
    if downstream
        .is_some_and(|query| query.find_allocation_meta::<gst_video::VideoCropMeta>().is_some())
    {
        query.add_allocation_meta::<gst_video::VideoCropMeta>(None);
    }
    Ok(())
}
