// SPDX-License-Identifier: MPL-2.0

//! Blends and copies buffers of textures, of one format and size.

use std::sync::Arc;

use gst::prelude::*;
use gst_gl::GLContext;
use gst_video::VideoInfo;
use shutter_pixels::blend::Averaging;
use shutter_pixels::shader::Shaders;
use shutter_pixels::{Colour, Curve};

use super::device::Device;
use super::passes::{GlSums, Passes};
use super::thumbnail::ThumbnailReader;
use super::{format, frame, pools};
use crate::bridge::failure::Failure;
use crate::bridge::video::pools::{OwnPool, acquire};
use crate::bridge::video::{self, copy_metas};

/// Caps the texture units in use, to try what a smaller GPU would do.
const UNITS_VARIABLE: &str = "GST_SHUTTER_GL_UNITS";
/// What OpenGL ES 3.0 promises.
const FEWEST_UNITS: usize = 16;

pub struct GlBlender {
    device: Arc<Device>,
    shaders: Shaders,
    passes: Passes,
    caps: gst::Caps,
    /// As the caps say.
    stated: VideoInfo,
    /// The same, at the size of the frames: larger where they are cropped downstream.
    info: VideoInfo,
    /// Where outputs come from.
    pool: Option<gst::BufferPool>,
    own: Option<OwnPool>,
}

fn lacking(cause: String) -> Failure {
    gst::error_msg!(gst::ResourceError::Settings, ("{cause}")).into()
}

fn shaders(device: &Device, info: &VideoInfo, colour: Colour) -> Result<Shaders, Failure> {
    let texels = format::texels(info).ok_or(gst::FlowError::NotNegotiated)?;
    let units = device.run(|gl| {
        if texels.channel_bits[0] == 16 {
            gl.require("GL_EXT_texture_norm16", &format!("hold {} frames", info.format()))?;
        }
        match gl.limit(glow::MAX_TEXTURE_SIZE) {
            most if most < texels.width.max(texels.height) => {
                Err(format!("The GL context takes no texture of over {most} pixels a side"))
            }
            _ => Ok(gl.limit(glow::MAX_TEXTURE_IMAGE_UNITS)),
        }
    });
    let cap = std::env::var(UNITS_VARIABLE).ok().and_then(|text| text.trim().parse().ok());
    let units = units.map_err(lacking)?.min(cap.unwrap_or(usize::MAX)).max(FEWEST_UNITS);
    Ok(Shaders { texels, colour, units })
}

impl GlBlender {
    pub fn new(caps: &gst::CapsRef, context: &GLContext) -> Result<Self, Failure> {
        let info = video::info(caps)?;
        let device = Device::new(context).map_err(lacking)?;
        let shaders = shaders(&device, &info, video::colour(caps, &info))?;
        Ok(Self {
            device,
            shaders,
            passes: Passes::new(shaders),
            caps: caps.to_owned(),
            stated: info.clone(),
            info,
            pool: None,
            own: None,
        })
    }

    /// Takes codes to light by this curve, or else by that of the caps.
    pub fn set_curve(&mut self, curve: Option<Curve>) {
        self.shaders.colour.curve = curve.unwrap_or(video::colour(&self.caps, &self.stated).curve);
        self.passes = Passes::new(self.shaders);
    }

    /// Takes outputs from the pool that an allocation query has settled on.
    pub fn use_pool(&mut self, query: &gst::query::Allocation) {
        self.pool = query.allocation_pools().next().and_then(|pool| pool.0);
    }

    fn size(&self) -> (u32, u32) {
        (self.info.width(), self.info.height())
    }

    /// Whether a buffer can be blended with those admitted before it.
    pub fn suits(&self, buffer: &gst::BufferRef) -> bool {
        video::frame_size(buffer, &self.stated) == self.size()
    }

    /// Checks a new buffer, and takes on its size.
    pub fn admit(&mut self, buffer: &gst::BufferRef) -> Result<(), Failure> {
        if !self.suits(buffer) {
            let info = video::resized(&self.stated, video::frame_size(buffer, &self.stated))?;
            // The old device takes its programs and accumulators with it.
            let device = Device::new(self.device.context()).map_err(lacking)?;
            self.shaders = shaders(&device, &info, self.shaders.colour)?;
            (self.device, self.info) = (device, info);
            self.passes = Passes::new(self.shaders);
            self.own = None;
        }
        frame::check(buffer, &self.shaders.texels, self.device.context())
    }

    pub fn thumbnail_reader(&self) -> ThumbnailReader {
        ThumbnailReader::new(self.device.clone(), self.shaders, self.info.clone())
    }

    /// A buffer that no one else is short of.
    pub fn scratch(&mut self) -> Result<gst::Buffer, Failure> {
        let pool = match &mut self.own {
            Some(pool) => pool,
            empty => {
                let pool = gst_gl::GLBufferPool::new(self.device.context()).upcast();
                let mut caps = self.caps.clone();
                caps.make_mut().set("width", self.info.width() as i32);
                caps.make_mut().set("height", self.info.height() as i32);
                empty.insert(OwnPool::new(pool, Some(&caps), self.info.size(), &pools::OPTIONS)?)
            }
        };
        acquire(&pool.0)
    }

    /// Downstream's pool, if its frames have the size of ours.
    fn fitting_pool(&self) -> Option<&gst::BufferPool> {
        self.pool.as_ref().filter(|_| self.size() == (self.stated.width(), self.stated.height()))
    }

    /// A buffer to make an output in.
    pub fn output(&mut self) -> Result<gst::Buffer, Failure> {
        match self.fitting_pool() {
            Some(pool) if !pools::is_for_export(pool) => acquire(pool),
            _ => self.scratch(),
        }
    }

    /// A copy of an output in a buffer of downstream's pool, if that is for export.
    pub fn export(&mut self, output: &gst::BufferRef) -> Result<Option<gst::Buffer>, Failure> {
        let pool = self.fitting_pool().filter(|pool| pools::is_for_export(pool));
        let room = pool.map(acquire).transpose()?;
        room.map(|room| self.copy_into(output, room)).transpose()
    }

    /// The same picture, times and metas in a buffer of our own.
    pub fn copy(&mut self, buffer: &gst::BufferRef) -> Result<gst::Buffer, Failure> {
        let room = self.scratch()?;
        self.copy_into(buffer, room)
    }

    fn copy_into(
        &mut self,
        buffer: &gst::BufferRef,
        mut copy: gst::Buffer,
    ) -> Result<gst::Buffer, Failure> {
        let (target, terms) = (copy.make_mut(), [(buffer.to_owned(), 1.0)]);
        self.blend(Averaging::Codes, &terms, &mut GlSums::default(), Some(target))?;
        let what = gst::BufferCopyFlags::FLAGS | gst::BufferCopyFlags::TIMESTAMPS;
        buffer.copy_into(target, what, ..).map_err(Failure::format)?;
        copy_metas(buffer, target);
        Ok(copy)
    }

    /// [`Passes::blend`] on admitted buffers. Once it returns, they may go back to their pools.
    pub fn blend(
        &mut self,
        averaging: Averaging,
        terms: &[(gst::Buffer, f64)],
        sums: &mut GlSums,
        out: Option<&mut gst::BufferRef>,
    ) -> Result<(), Failure> {
        let Self { device, passes, info, .. } = self;
        let context = device.context();
        let must_wait = terms.iter().any(|(buffer, _)| frame::can_be_overwritten(buffer, context));
        let mapped: Result<Vec<_>, _> =
            terms.iter().map(|(buffer, _)| frame::read(buffer, info, context)).collect();
        let mapped = mapped?;
        let terms: Vec<_> =
            mapped.iter().zip(terms).map(|(own, term)| (frame::textures(own), term.1)).collect();
        let mut draw = |out| {
            let drawn = device.run(|gl| {
                passes.blend(gl, averaging, &terms, sums, out)?;
                if must_wait {
                    gl.finish();
                }
                Ok(())
            });
            drawn.map_err(lacking)
        };
        match out {
            Some(out) => frame::write(out, info, context, |textures| draw(Some(textures))),
            None => draw(None),
        }
    }
}
