// SPDX-License-Identifier: MPL-2.0

//! Allocation queries for textures.

use gst::prelude::*;
use gst::query::Allocation;
use gst_gl::{GLBufferPool, GLContext, GLSyncMeta};

use crate::bridge::video::{pools, upstream};

pub const OPTIONS: [&str; 2] = ["GstBufferPoolOptionVideoMeta", "GstBufferPoolOptionGLSyncMeta"];

/// [`pools::decide`] with downstream's pool only if that has textures.
pub fn decide(
    query: &mut Allocation,
    context: &GLContext,
    base_class: impl FnOnce(&mut Allocation) -> Result<(), gst::LoggableError>,
) -> Result<(), gst::LoggableError> {
    let (pool, size, min, max) = query.allocation_pools().next().unwrap_or_default();
    let pool = pool.filter(|pool| pool.is::<GLBufferPool>());
    let pool = pool.unwrap_or_else(|| GLBufferPool::new(context).upcast());
    pools::decline(query);
    query.add_allocation_pool(Some(&pool), size, min, max);
    pools::decide(query, 1, &OPTIONS, base_class)
}

/// Whether a pool's textures stand for buffers of another kind, as `gldownload`'s for DMABufs do.
/// Only those reach its sink, and only while no one else holds them.
pub fn is_for_export(pool: &gst::BufferPool) -> bool {
    pool.type_() != GLBufferPool::static_type()
}

/// Asks upstream for sync points, and offers it no pool that is for export.
pub fn propose(sink: &gst::Pad, query: &mut Allocation) {
    let offered: Vec<_> = query.allocation_pools().collect();
    for (index, (pool, size, min, _)) in (0..).zip(offered) {
        if pool.is_some_and(|pool| is_for_export(&pool)) {
            query.set_nth_allocation_pool(index, gst::BufferPool::NONE, size, min, 0);
        }
    }
    // `glupload` would pass the offer on, and then lose the meta.
    if let Some(index) = query.find_allocation_meta::<gst_video::VideoCropMeta>()
        && !are_textures_resized(sink)
    {
        query.remove_nth_allocation_meta(index);
    }
    if query.find_allocation_meta::<GLSyncMeta>().is_none() {
        query.add_allocation_meta::<GLSyncMeta>(None);
    }
}

/// Whether an element upstream changes the size of textures. `videocrop` can only by a meta.
fn are_textures_resized(sink: &gst::Pad) -> bool {
    let size =
        |caps: gst::Caps| ["width", "height"].map(|side| caps.structure(0)?.get::<i32>(side).ok());
    let mut sizes = upstream::raw_caps(sink).take_while(upstream::is_textures).map(size);
    sizes.next().is_some_and(|own| sizes.any(|other| other != own))
}
