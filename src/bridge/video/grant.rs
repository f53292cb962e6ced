// SPDX-License-Identifier: MPL-2.0

//! How many of upstream's buffers may be held.
//!
//! A hardware decoder sizes its pool once, by the first allocation query, and stops when that is
//! empty. Few say how large it is. So more is held only as far as the pool is seen to have grown.

use gst::glib::WeakRef;
use gst::glib::translate::from_glib_none;
use gst::prelude::*;

use super::pools::is_plain;

fn own_pool(buffer: &gst::BufferRef) -> Option<gst::BufferPool> {
    // SAFETY: the field is null or a pool that the buffer keeps alive, and it changes only when the
    // buffer is released. The bindings have no getter for it.
    unsafe { from_glib_none((*buffer.as_ptr()).pool) }
}

/// The pool that is short of this buffer while it is held. Since GStreamer 1.24, a copy that shares
/// a pooled buffer's memory keeps that buffer too.
fn pool_of(buffer: &gst::BufferRef) -> Option<gst::BufferPool> {
    own_pool(buffer).or_else(|| {
        buffer.iter_meta::<gst::ParentBufferMeta>().find_map(|meta| pool_of(meta.parent()))
    })
}

/// Whether a buffer, and all that it keeps alive, is from pools that just make another when empty.
pub fn is_plentiful(buffer: &gst::BufferRef) -> bool {
    let grows = |pool: gst::BufferPool| {
        let is_ordinary = is_plain(&pool) || pool.type_().name() == "GstGLBufferPool";
        is_ordinary && pool.config().params().is_some_and(|(.., max)| max == 0)
    };
    let mut parents = buffer.iter_meta::<gst::ParentBufferMeta>().peekable();
    own_pool(buffer).map_or(parents.peek().is_some(), grows)
        && parents.all(|meta| is_plentiful(meta.parent()))
}

fn is_texture(buffer: &gst::BufferRef) -> bool {
    let allocator = buffer.iter_memories().next().and_then(|memory| memory.allocator());
    allocator.is_some_and(|allocator| allocator.memory_type().starts_with("GLMemory"))
}

/// A pool as it was configured when one of its buffers came.
#[derive(Debug)]
struct Seen {
    pool: WeakRef<gst::BufferPool>,
    size: u32,
    min: u32,
    limit: Option<u32>,
    is_plain: bool,
}

impl Seen {
    fn of(buffer: &gst::BufferRef) -> Option<Self> {
        let pool = pool_of(buffer)?;
        let (_, size, min, max) = pool.config().params().unwrap_or_default();
        let limit = Some(max).filter(|&max| max > 0);
        Some(Self { pool: pool.downgrade(), size, min, limit, is_plain: is_plain(&pool) })
    }

    /// Whether its size can be compared with that of an earlier one.
    fn succeeds(&self, earlier: &Self) -> bool {
        self.pool.upgrade() == earlier.pool.upgrade() || self.min > 0 && self.size == earlier.size
    }
}

#[derive(Debug, Default)]
pub struct Grant {
    /// What upstream's last allocation query was told.
    asked: Option<u32>,
    /// What its pool has room for.
    granted: Option<u32>,
    seen: Option<Seen>,
    is_plentiful: bool,
}

impl Grant {
    pub fn ask(&mut self, buffers: u32) -> u32 {
        *self.asked.insert(buffers)
    }

    pub fn asked(&self) -> Option<u32> {
        self.asked
    }

    /// Whether upstream may need all of its buffers back to act on an allocation query.
    pub fn is_scarce(&self) -> bool {
        !self.is_plentiful
    }

    /// `None` if upstream has never asked.
    pub fn allowed(&self) -> Option<u32> {
        self.granted.into_iter().chain(self.asked).min()
    }

    /// Notes the pool of a new buffer, and tells whether that can spare it at all. Where upstream has
    /// never asked, `wanted` buffers are to be held.
    pub fn can_spare(&mut self, buffer: &gst::BufferRef, wanted: u32) -> bool {
        let seen = Seen::of(buffer);
        self.is_plentiful = is_plentiful(buffer);
        if self.is_plentiful {
            (self.granted, self.seen) = (self.asked, seen);
            return true;
        }
        // `glupload` and `videocrop` answer the decoder's query themselves, and ask for no buffers.
        let Some(seen) = seen.filter(|_| !is_texture(buffer)) else {
            self.granted = self.granted.or(self.asked);
            return !is_texture(buffer);
        };
        let has_heard = self.asked.is_some() && buffer.meta::<gst_video::VideoCropMeta>().is_none();
        self.granted = match self.seen.take().zip(self.granted) {
            Some((earlier, granted)) if seen.succeeds(&earlier) => {
                Some(granted.saturating_add(seen.min).saturating_sub(earlier.min))
            }
            _ => self.asked,
        };
        let Seen { limit, is_plain, .. } = *self.seen.insert(seen);
        (has_heard || is_plain)
            && limit.is_none_or(|limit| limit > self.allowed().unwrap_or(wanted) + 1)
    }
}
