// SPDX-License-Identifier: MPL-2.0

//! Reads the planes of a buffer, wherever its `GstVideoMeta` puts them.

use gst::buffer::{BufferMap, Readable};
use gst_video::{VideoInfo, VideoMeta};
use shutter_pixels::{Layout, Planes, Unpacked};

use super::format;
use crate::bridge::failure::Failure;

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
    let (meta, layout) = (buffer.meta::<VideoMeta>(), format::stored(info, layout));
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

/// A checked buffer with no rows that run backwards, mapped for reading.
pub struct Input<'a> {
    /// Each plane's memory, where the plane starts in it, and its stride.
    planes: [Option<(BufferMap<'a, Readable>, usize, usize)>; 3],
    /// The frame in planes, if kernels cannot read it as it is.
    unpacked: Option<Unpacked>,
}

impl<'a> Input<'a> {
    pub fn map(
        buffer: &'a gst::BufferRef,
        info: &VideoInfo,
        layout: &Layout,
    ) -> Result<Self, Failure> {
        let stored = format::stored(info, layout);
        let mut mapped = [None, None, None];
        for (plane, (offset, stride)) in planes(buffer, info).enumerate() {
            let map = || {
                let stride = usize::try_from(stride).ok()?;
                let (memories, skip) =
                    buffer.find_memory(offset..offset + stored.extent(plane, stride)?)?;
                Some((buffer.map_range_readable(memories).ok()?, skip, stride))
            };
            mapped[plane] =
                Some(map().ok_or_else(|| Failure::format("Cannot map a frame for reading"))?);
        }
        let unpacked =
            format::packing(info).zip(mapped[0].as_ref()).map(|(packing, (map, skip, stride))| {
                Unpacked::read(packing, layout, &map[*skip..], *stride).map_err(Failure::format)
            });
        Ok(Self { unpacked: unpacked.transpose()?, planes: mapped })
    }

    pub fn unpacked(&self) -> Option<&Unpacked> {
        self.unpacked.as_ref()
    }

    pub fn planes(&self, layout: &Layout) -> Result<Planes<'_>, Failure> {
        if let Some(unpacked) = &self.unpacked {
            return unpacked.planes().map_err(Failure::format);
        }
        let planes = self.planes.each_ref().map(|plane| match plane {
            Some((map, skip, stride)) => (map.get(*skip..).unwrap_or_default(), *stride),
            None => Default::default(),
        });
        Planes::new(layout, planes.map(|plane| plane.0), planes.map(|plane| plane.1))
            .map_err(Failure::format)
    }
}
