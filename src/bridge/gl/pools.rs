// SPDX-License-Identifier: MPL-2.0

//! Allocation queries for textures.

use gst::prelude::*;
use gst::query::Allocation;
use gst_gl::{GLBufferPool, GLContext, GLSyncMeta};

use crate::bridge::video::pools;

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

/// Asks upstream for sync points, and to do its own cropping.
pub fn propose(query: &mut Allocation) {
    if let Some(index) = query.find_allocation_meta::<gst_video::VideoCropMeta>() {
        query.remove_nth_allocation_meta(index);
    }
    if query.find_allocation_meta::<GLSyncMeta>().is_none() {
        query.add_allocation_meta::<GLSyncMeta>(None);
    }
}
