//! Reads the planes of a buffer, wherever its `GstVideoMeta` puts them.

use gst::buffer::{BufferMap, Readable};
use gst::glib::translate::from_glib_none;
use gst::prelude::*;
use gst_video::{VideoInfo, VideoMeta};

use crate::bridge::failure::Failure;
use crate::cores::pixels::{Layout, Planes};

/// The offsets and strides of a buffer's planes.
pub fn planes<'a>(
    buffer: &'a gst::BufferRef,
    info: &'a VideoInfo,
) -> impl Iterator<Item = (usize, i32)> {
    let meta = buffer.meta::<VideoMeta>();
    (0..info.n_planes() as usize).map(move |plane| match &meta {
        Some(meta) => meta
            .offset()
            .get(plane)
            .copied()
            .zip(meta.stride().get(plane).copied())
            .unwrap_or_default(),
        None => (info.offset()[plane], info.stride()[plane]),
    })
}

/// Refuses a buffer that does not hold the whole picture. It is not mapped for that.
pub fn check(buffer: &gst::BufferRef, info: &VideoInfo, layout: &Layout) -> Result<(), Failure> {
    let meta = buffer.meta::<VideoMeta>();
    let agrees = meta.as_ref().is_none_or(|meta| {
        meta.format() == info.format()
            && meta.width() >= info.width()
            && meta.height() >= info.height()
    });
    if !agrees {
        return Err(Failure::format(
            "A buffer's video meta has another format than the caps, or a smaller size",
        ));
    }
    let fits = |(plane, (offset, stride)): (usize, (usize, i32))| {
        let extent = layout.extent(plane, stride.unsigned_abs() as usize)?;
        // Rows that run backwards end at the offset.
        let first =
            if stride < 0 { offset.checked_sub(extent - layout.row_bytes(plane))? } else { offset };
        (first.checked_add(extent)? <= buffer.size()).then_some(())
    };
    planes(buffer, info).enumerate().try_for_each(fits).ok_or_else(|| {
        Failure::format(format!(
            "A buffer of {} bytes does not hold a {}x{} {} frame at its strides and offsets",
            buffer.size(),
            info.width(),
            info.height(),
            info.format()
        ))
    })
}

/// The most buffers that the pool of this one will hand out, if it has a limit.
pub fn pool_limit(buffer: &gst::BufferRef) -> Option<u32> {
    // SAFETY: the field is null or a pool that the buffer keeps alive, and it changes only when the
    // buffer is released. The bindings have no getter for it.
    let pool: Option<gst::BufferPool> = unsafe { from_glib_none((*buffer.as_ptr()).pool) };
    Some(pool?.config().params()?.3).filter(|&max| max > 0)
}

/// A checked buffer with no rows that run backwards, mapped for reading.
pub struct Input<'a> {
    /// Each plane's memory, where the plane starts in it, and its stride.
    planes: [Option<(BufferMap<'a, Readable>, usize, usize)>; 3],
}

impl<'a> Input<'a> {
    pub fn map(
        buffer: &'a gst::BufferRef,
        info: &VideoInfo,
        layout: &Layout,
    ) -> Result<Self, Failure> {
        let mut mapped = [None, None, None];
        for (plane, (offset, stride)) in planes(buffer, info).enumerate() {
            let map = || {
                let stride = usize::try_from(stride).ok()?;
                let (memories, skip) =
                    buffer.find_memory(offset..offset + layout.extent(plane, stride)?)?;
                Some((buffer.map_range_readable(memories).ok()?, skip, stride))
            };
            mapped[plane] =
                Some(map().ok_or_else(|| Failure::format("Cannot map a frame for reading"))?);
        }
        Ok(Self { planes: mapped })
    }

    pub fn planes(&self, layout: &Layout) -> Result<Planes<'_>, Failure> {
        let planes = self.planes.each_ref().map(|plane| match plane {
            Some((map, skip, stride)) => (map.get(*skip..).unwrap_or_default(), *stride),
            None => Default::default(),
        });
        Planes::new(layout, planes.map(|plane| plane.0), planes.map(|plane| plane.1))
            .map_err(Failure::format)
    }
}
