// SPDX-License-Identifier: MPL-2.0

//! A device's memory, lent out as the stateless V4L2 decoders do: a block is free once no buffer
//! refers to it.

use std::fs::File;
use std::os::fd::{FromRawFd, OwnedFd};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};

use gst::glib;
use gst::prelude::*;
use gst::subclass::prelude::*;
use gst_allocators::prelude::*;

use super::Habits;

glib::wrapper! {
    pub struct DevicePool(ObjectSubclass<State>) @extends gst::BufferPool, gst::Object;
}

#[derive(Default)]
pub struct State {
    blocks: Mutex<Vec<gst::Memory>>,
    capacity: AtomicU32,
    is_dmabuf: AtomicBool,
    overwrites: AtomicBool,
}

impl DevicePool {
    /// Its configuration has the caps and size, and says nothing of the capacity unless `habits` do.
    pub(super) fn new(habits: Habits, caps: &gst::Caps, size: usize, capacity: u32) -> Self {
        let pool: Self = glib::Object::new();
        pool.imp().capacity.store(capacity, Relaxed);
        pool.imp().is_dmabuf.store(habits.dmabuf, Relaxed);
        pool.imp().overwrites.store(habits.overwrites, Relaxed);
        let (mut config, stated) = (pool.config(), habits.pool.unwrap_or(0));
        config.set_params(Some(caps), size as u32, stated, stated);
        pool.set_config(config).unwrap();
        pool
    }
}

/// A memfd is a DMABuf to GStreamer, and to Mesa's software renderer.
fn dmabuf(size: usize) -> gst::Memory {
    // SAFETY: the descriptor is new, and nothing else owns it.
    let file = unsafe {
        let descriptor = libc::memfd_create(c"frame".as_ptr(), 0);
        assert!(descriptor >= 0);
        File::from(OwnedFd::from_raw_fd(descriptor))
    };
    file.set_len(size as u64).unwrap();
    // SAFETY: the file has that size.
    unsafe { gst_allocators::DmaBufAllocator::new().alloc_dmabuf(file, size).unwrap() }
}

fn is_free(block: &gst::Memory) -> bool {
    // SAFETY: the block is alive, and its count is only ever changed atomically.
    let count = unsafe {
        AtomicU32::from_ptr((&raw mut (*block.as_mut_ptr()).mini_object.refcount).cast())
    };
    count.load(Relaxed) == 1
}

impl State {
    fn overwrite_free_blocks(&self) {
        let mut blocks = self.blocks.lock().unwrap();
        for block in blocks.iter_mut().filter(|block| is_free(block)) {
            block.get_mut().unwrap().map_writable().unwrap().fill(0xa5);
        }
    }

    fn free_block(&self, size: usize) -> Option<gst::Memory> {
        let mut blocks = self.blocks.lock().unwrap();
        blocks.retain(|block| !is_free(block) || block.size() == size);
        if !blocks.iter().any(is_free) && blocks.len() < self.capacity.load(Relaxed) as usize {
            let is_dmabuf = self.is_dmabuf.load(Relaxed);
            blocks.push(if is_dmabuf { dmabuf(size) } else { gst::Memory::with_size(size) });
        }
        blocks.iter().find(|block| is_free(block)).cloned()
    }
}

impl DevicePool {
    /// A buffer of any size. `None` where a device would wait for one to come back.
    pub(super) fn lend(&self, size: usize) -> Option<gst::Buffer> {
        let block = self.imp().free_block(size)?;
        self.set_active(true).unwrap();
        let empty = gst::BufferPoolAcquireParams::with_flags(gst::BufferPoolAcquireFlags::KEY_UNIT);
        let mut buffer = self.acquire_buffer(Some(&empty)).unwrap();
        buffer.make_mut().append_memory(block);
        Some(buffer)
    }
}

#[glib::object_subclass]
impl ObjectSubclass for State {
    const NAME: &'static str = "DevicePool";
    type Type = DevicePool;
    type ParentType = gst::BufferPool;
}

impl ObjectImpl for State {}
impl GstObjectImpl for State {}

impl BufferPoolImpl for State {
    fn options() -> &'static [&'static str] {
        &["GstBufferPoolOptionVideoMeta"]
    }

    fn start(&self) -> bool {
        true
    }

    fn stop(&self) -> bool {
        true
    }

    /// A frame of the configured caps, or for [`DevicePool::lend`], which sets a flag, no memory.
    fn acquire_buffer(
        &self,
        params: Option<&gst::BufferPoolAcquireParams>,
    ) -> Result<gst::Buffer, gst::FlowError> {
        let mut buffer = gst::Buffer::new();
        if params.is_none_or(|params| params.flags() != gst::BufferPoolAcquireFlags::KEY_UNIT) {
            let caps = self.obj().config().params().unwrap().0.unwrap();
            let info = gst_video::VideoInfo::from_caps(&super::decoder::plain_caps(&caps)).unwrap();
            let (frame, flags) = (buffer.make_mut(), gst_video::VideoFrameFlags::empty());
            frame.append_memory(self.free_block(info.size()).ok_or(gst::FlowError::Error)?);
            gst_video::VideoMeta::add(frame, flags, info.format(), info.width(), info.height())
                .unwrap();
        }
        Ok(buffer)
    }

    fn release_buffer(&self, buffer: gst::Buffer) {
        drop(buffer);
        if self.overwrites.load(Relaxed) {
            self.overwrite_free_blocks();
        }
    }
}
