// SPDX-License-Identifier: MPL-2.0

//! Blends and copies buffers of one format and size.

use gst::prelude::*;
use gst_video::prelude::*;
use gst_video::{VideoFrameRef, VideoInfo};
use shutter_pixels::blend::{Accumulator, Averaging, BATCH, Blender};
use shutter_pixels::{Colour, Curve, Layout, Planes, PlanesMut, Unpacked};

use super::input::{self, Input};
use super::pools::{OwnPool, acquire};
use super::{LEVEL, copy_metas, format};
use crate::bridge::failure::Failure;

pub struct BufferBlender {
    /// As the caps say.
    caps: VideoInfo,
    /// The same, at the size of the frames: larger where they are cropped downstream.
    info: VideoInfo,
    /// The caps' curve, and the colour in use, which may have another.
    stated_curve: Curve,
    colour: Colour,
    blender: Blender,
    /// Where outputs come from.
    pool: Option<gst::BufferPool>,
    /// Whether downstream takes any strides.
    takes_strides: bool,
    /// The bits that downstream wants clear in the address of a frame.
    alignment: usize,
    own: Option<OwnPool>,
}

impl BufferBlender {
    pub fn new(caps: &gst::CapsRef) -> Result<Self, Failure> {
        let info = format::info(caps)?;
        let colour = format::colour(caps, &info);
        Ok(Self {
            blender: blender(&info, colour)?,
            stated_curve: colour.curve,
            colour,
            caps: info.clone(),
            info,
            pool: None,
            takes_strides: false,
            alignment: 0,
            own: None,
        })
    }

    pub fn info(&self) -> &VideoInfo {
        &self.info
    }

    pub fn layout(&self) -> &Layout {
        self.blender.layout()
    }

    pub fn colour(&self) -> Colour {
        self.colour
    }

    /// Takes codes to light by this curve, or else by that of the caps.
    pub fn set_curve(&mut self, curve: Option<Curve>) {
        self.colour.curve = curve.unwrap_or(self.stated_curve);
        self.blender = Blender::new(*self.layout(), self.colour, *LEVEL);
    }

    /// The most threads that work on a frame; 0 for one per core.
    pub fn set_threads(&mut self, threads: usize) {
        self.blender.threads = threads;
    }

    /// Takes outputs from the pool that an allocation query has settled on.
    pub fn use_pool(&mut self, query: &gst::query::Allocation) {
        self.pool = query.allocation_pools().next().and_then(|pool| pool.0);
        self.alignment = query.allocation_params().next().map_or(0, |(_, params)| params.align());
        self.takes_strides = query.find_allocation_meta::<gst_video::VideoMeta>().is_some();
    }

    fn size(&self) -> (u32, u32) {
        (self.info.width(), self.info.height())
    }

    /// Whether a buffer can be blended with those admitted before it.
    pub fn suits(&self, buffer: &gst::BufferRef) -> bool {
        format::frame_size(buffer, &self.caps) == self.size()
    }

    /// Checks a new buffer, and takes on its size. One whose rows run backwards is copied.
    pub fn admit(&mut self, buffer: gst::Buffer) -> Result<gst::Buffer, Failure> {
        if !self.suits(&buffer) {
            let info = format::resized(&self.caps, format::frame_size(&buffer, &self.caps))?;
            self.blender = blender(&info, self.colour)?;
            self.own = None;
            self.info = info;
        }
        input::check(&buffer, &self.info, self.layout())?;
        if input::planes(&buffer, &self.info).any(|(_, stride)| stride < 0) {
            return self.copy(&buffer);
        }
        Ok(buffer)
    }

    /// A buffer that no one else is short of.
    pub fn scratch(&mut self) -> Result<gst::Buffer, Failure> {
        let pool = match &mut self.own {
            Some(pool) => pool,
            empty => {
                let (pool, caps) =
                    (gst_video::VideoBufferPool::new().upcast(), self.info.to_caps().ok());
                let options = [gst_video::BUFFER_POOL_OPTION_VIDEO_META.as_str()];
                empty.insert(OwnPool::new(pool, caps.as_ref(), self.info.size(), &options)?)
            }
        };
        acquire(&pool.0)
    }

    /// A buffer to push.
    pub fn output(&mut self) -> Result<gst::Buffer, Failure> {
        match &self.pool {
            Some(pool) if self.size() == (self.caps.width(), self.caps.height()) => acquire(pool),
            _ => self.scratch(),
        }
    }

    /// The same picture, times and metas in a buffer of our own, with default strides.
    pub fn copy(&mut self, buffer: &gst::BufferRef) -> Result<gst::Buffer, Failure> {
        let copy = self.scratch()?;
        self.copy_into(buffer, copy)
    }

    fn copy_into(
        &self,
        buffer: &gst::BufferRef,
        mut copy: gst::Buffer,
    ) -> Result<gst::Buffer, Failure> {
        let (layout, info) = (format::stored(&self.info, self.layout()), &self.info);
        let data = buffer.map_readable().map_err(Failure::format)?;
        let target = copy.make_mut();
        let mut room =
            VideoFrameRef::from_buffer_ref_writable(&mut *target, info).map_err(Failure::format)?;
        for (plane, (offset, stride)) in input::planes(buffer, info).enumerate() {
            let (bytes, own_stride) =
                (layout.row_bytes(plane), room.plane_stride()[plane] as usize);
            let rows =
                room.plane_data_mut(plane as u32).map_err(Failure::format)?.chunks_mut(own_stride);
            for (row, to) in rows.take(layout.rows(plane)).enumerate() {
                let from = offset.wrapping_add_signed(row as isize * stride as isize);
                to[..bytes].copy_from_slice(&data[from..][..bytes]);
            }
        }
        drop(room);
        let what = gst::BufferCopyFlags::FLAGS | gst::BufferCopyFlags::TIMESTAMPS;
        buffer.copy_into(target, what, ..).map_err(Failure::format)?;
        copy_metas(buffer, target);
        Ok(copy)
    }

    /// An input buffer as downstream can take it: itself, unless downstream cannot read its strides
    /// or wants it aligned.
    pub fn pass(&mut self, buffer: gst::Buffer) -> Result<gst::Buffer, Failure> {
        let default = self.info.offset().iter().copied().zip(self.info.stride().iter().copied());
        let is_readable = self.takes_strides || input::planes(&buffer, &self.info).eq(default);
        let is_aligned = |memory: &gst::MemoryRef| {
            memory.map_readable().is_ok_and(|map| map.as_ptr().addr() & self.alignment == 0)
        };
        if is_readable && (self.alignment == 0 || buffer.iter_memories().all(is_aligned)) {
            return Ok(buffer);
        }
        let copy = self.output()?;
        self.copy_into(&buffer, copy)
    }

    /// [`Blender::blend`] on admitted buffers, at most [`BATCH`] of them.
    pub fn blend(
        &self,
        averaging: Averaging,
        terms: &[(gst::Buffer, f64)],
        sums: &mut Accumulator,
        out: Option<&mut gst::BufferRef>,
    ) -> Result<(), Failure> {
        let layout = self.layout();
        let mut inputs = [const { None }; BATCH];
        for (input, (buffer, _)) in inputs.iter_mut().zip(terms) {
            *input = Some(Input::map(buffer, &self.info, layout)?);
        }
        let mut frames = [(Planes::default(), 0.0); BATCH];
        for ((frame, input), (_, weight)) in
            frames.iter_mut().zip(inputs.iter().flatten()).zip(terms)
        {
            *frame = (input.planes(layout)?, *weight);
        }
        let frames = frames.get(..terms.len()).unwrap_or_default();
        let heaviest = inputs.iter().flatten().zip(terms).max_by(|a, b| a.1.1.total_cmp(&b.1.1));
        self.write(out, heaviest.map(|(input, _)| input), |target| {
            self.blender.blend(averaging, frames, sums, target)
        })
    }

    /// Calls `work` with the planes of an output, if there is one. Two bits of alpha are too few to
    /// blend, and come from `main`.
    pub fn write<T>(
        &self,
        out: Option<&mut gst::BufferRef>,
        main: Option<&Input>,
        work: impl FnOnce(Option<PlanesMut>) -> Result<T, shutter_pixels::Error>,
    ) -> Result<T, Failure> {
        let out = out.map(|out| VideoFrameRef::from_buffer_ref_writable(out, &self.info));
        let mut out = out.transpose().map_err(Failure::format)?;
        if let Some((packing, out)) = format::packing(&self.info).zip(out.as_mut()) {
            let mut planar = Unpacked::new(self.layout()).map_err(Failure::format)?;
            let result = planar
                .planes_mut()
                .and_then(|planes| work(Some(planes)))
                .map_err(Failure::format)?;
            let stride = out.plane_stride()[0] as usize;
            let bytes = out.plane_data_mut(0).map_err(Failure::format)?;
            planar.write(packing, main.and_then(Input::unpacked), bytes, stride);
            return Ok(result);
        }
        let target = out.as_mut().map(|out| {
            let stride = |plane| {
                out.plane_stride().get(plane).map_or(0, |&stride: &i32| stride.max(0) as usize)
            };
            let strides = [0, 1, 2].map(stride);
            let [first, second, third, _] = out.planes_data_mut();
            PlanesMut::new(self.layout(), [first, second, third], strides)
        });
        let target = target.transpose().map_err(Failure::format)?;
        work(target).map_err(Failure::format)
    }
}

fn blender(info: &VideoInfo, colour: Colour) -> Result<Blender, Failure> {
    let layout = format::layout(info).ok_or(gst::FlowError::NotNegotiated)?;
    Ok(Blender::new(layout, colour, *LEVEL))
}
