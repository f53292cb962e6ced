// SPDX-License-Identifier: MPL-2.0

//! Allocation queries, and the pools that buffers come from.

use gst::prelude::*;
use gst::query::Allocation;
use gst_base::prelude::*;
use gst_video::VideoMeta;

use crate::bridge::failure::Failure;

/// A pool of ours, which stops when it is let go.
pub struct OwnPool(pub gst::BufferPool);

impl OwnPool {
    pub fn new(
        pool: gst::BufferPool,
        caps: Option<&gst::Caps>,
        size: usize,
        options: &[&str],
    ) -> Result<Self, Failure> {
        let mut config = pool.config();
        config.set_params(caps, size as u32, 0, 0);
        options.iter().for_each(|option| config.add_option(option));
        pool.set_config(config).map_err(Failure::format)?;
        Ok(Self(pool))
    }
}

impl Drop for OwnPool {
    fn drop(&mut self) {
        let _ = self.0.set_active(false);
    }
}

pub fn acquire(pool: &gst::BufferPool) -> Result<gst::Buffer, Failure> {
    if !pool.is_active() {
        pool.set_active(true).map_err(Failure::format)?;
    }
    Ok(pool.acquire_buffer(None)?)
}

fn is_system_memory(allocator: &gst::Allocator) -> bool {
    allocator.memory_type() == "SystemMemory"
}

/// Whether a pool is a stock one of ordinary memory. Any other can be a device's, which is scarce,
/// and which the processor may read without its cache.
pub fn is_plain(pool: &gst::BufferPool) -> bool {
    let stock = [gst::BufferPool::static_type(), gst_video::VideoBufferPool::static_type()];
    let allocator = || pool.config().allocator().and_then(|(allocator, _)| allocator);
    stock.contains(&pool.type_()) && allocator().as_ref().is_none_or(is_system_memory)
}

/// Settles on a pool for outputs, with room for `kept` buffers of ours beside downstream's.
/// `base_class` configures it, or replaces it if it refuses.
pub fn decide(
    query: &mut Allocation,
    kept: u32,
    options: &[&str],
    base_class: impl FnOnce(&mut Allocation) -> Result<(), gst::LoggableError>,
) -> Result<(), gst::LoggableError> {
    let caps = query.get_owned().0.ok_or_else(|| gst::loggable_error!(gst::CAT_RUST, "no caps"))?;
    let least = gst_video::VideoInfo::from_caps(&caps)?.size() as u32;
    let takes_strides = query.find_allocation_meta::<VideoMeta>().is_some();
    let offered = query.allocation_pools().next();
    let (pool, size, min, max) = offered.clone().unwrap_or_default();
    let pool = pool.unwrap_or_else(|| gst_video::VideoBufferPool::new().upcast());
    let min = min.saturating_add(kept);
    let (size, max) = (size.max(least), if max == 0 { 0 } else { max.max(min + 1) });
    let mut config = pool.config();
    config.set_params(Some(&caps), size, min, max);
    options.iter().for_each(|option| config.add_option(option));
    if takes_strides {
        config.add_option(gst_video::BUFFER_POOL_OPTION_VIDEO_META);
    }
    let _ = pool.set_config(config);
    match offered {
        Some(_) => query.set_nth_allocation_pool(0, Some(&pool), size, min, max),
        None => query.add_allocation_pool(Some(&pool), size, min, max),
    }
    base_class(query)?;
    // The base class takes every meta out.
    if takes_strides && query.find_allocation_meta::<VideoMeta>().is_none() {
        query.add_allocation_meta::<VideoMeta>(None);
    }
    Ok(())
}

/// Settles on no pool, for an element that only passes frames on.
pub fn decline(query: &mut Allocation) {
    while query.allocation_pools().next().is_some() {
        query.remove_nth_allocation_pool(0);
    }
}

/// What an element does with its input frames.
#[derive(Debug, Clone, Copy)]
pub struct Use {
    /// How many it keeps from one to the next.
    pub held: u32,
    pub reads_pixels: bool,
    /// If so, it takes any strides.
    pub can_copy: bool,
}

/// Answers upstream with what downstream wants, since frames can be passed on, and asks for the
/// buffers that are held. Frames that are read here get none of downstream's own memory.
pub fn propose(element: &gst_base::BaseTransform, query: &mut Allocation, usage: Use) {
    let Use { held, reads_pixels, can_copy } = usage;
    // A refusal only means that downstream has no wishes.
    element.src_pad().peer_query(query);
    let own = element.buffer_pool();
    let offered: Vec<_> = query.allocation_pools().collect();
    decline(query);
    let caps = query.get_owned().0;
    let info = caps.and_then(|caps| gst_video::VideoInfo::from_caps(&caps).ok());
    let least = info.map_or(0, |info| info.size() as u32);
    let passed_on = offered.first().map_or(0, |pool| pool.2);
    for (pool, size, min, max) in offered {
        let min = min.saturating_add(held);
        let is_unfit =
            |pool: &gst::BufferPool| Some(pool) == own.as_ref() || reads_pixels && !is_plain(pool);
        if (max == 0 || min < max) && !pool.as_ref().is_some_and(is_unfit) {
            query.add_allocation_pool(pool.as_ref(), size.max(least), min, max);
        }
    }
    if query.allocation_pools().next().is_none() {
        query.add_allocation_pool(gst::BufferPool::NONE, least, passed_on.saturating_add(held), 0);
    }
    let allocators: Vec<_> = query.allocation_params().collect();
    for (index, (allocator, params)) in (0..).zip(allocators) {
        if reads_pixels && allocator.is_some_and(|own| !is_system_memory(&own)) {
            query.set_nth_allocation_param(index, gst::Allocator::NONE, params);
        }
    }
    if can_copy && query.find_allocation_meta::<VideoMeta>().is_none() {
        query.add_allocation_meta::<VideoMeta>(None);
    }
}
