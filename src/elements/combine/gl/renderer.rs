// SPDX-License-Identifier: MPL-2.0

//! The renderer for frames in GL textures.

use std::sync::Arc;

use shutter_pixels::Curve;
use shutter_pixels::blend::{Averaging, Thumbnail};

use super::super::renderer::{Inspector, Renderer, WeightedBuffer};
use super::super::sums::WindowSums;
use crate::bridge::failure::Failure;
use crate::bridge::gl::{GlBlender, GlSums, ThumbnailReader};

pub struct GlRenderer {
    blender: GlBlender,
    sums: WindowSums<GlSums>,
    inspector: Arc<ThumbnailReader>,
}

impl GlRenderer {
    pub fn boxed(
        caps: &gst::CapsRef,
        context: &gst_gl::GLContext,
    ) -> Result<Box<dyn Renderer>, Failure> {
        let blender = GlBlender::new(caps, context)?;
        let inspector = Arc::new(blender.thumbnail_reader());
        Ok(Box::new(Self { blender, sums: WindowSums::default(), inspector }))
    }
}

impl Inspector for ThumbnailReader {
    fn thumbnail(&self, buffer: &gst::BufferRef) -> Result<Thumbnail, String> {
        self.read(buffer)
    }
}

impl Renderer for GlRenderer {
    fn use_pool(&mut self, query: &gst::query::Allocation) {
        self.blender.use_pool(query);
    }

    fn set_curve(&mut self, curve: Option<Curve>) {
        self.blender.set_curve(curve);
    }

    fn suits(&self, buffer: &gst::BufferRef) -> bool {
        self.blender.suits(buffer)
    }

    fn admit(&mut self, buffer: gst::Buffer) -> Result<gst::Buffer, Failure> {
        let is_resized = !self.suits(&buffer);
        let admitted = self.blender.admit(&buffer);
        if is_resized {
            self.sums = WindowSums::default();
            self.inspector = Arc::new(self.blender.thumbnail_reader());
        }
        admitted.map(|()| buffer)
    }

    fn inspector(&self) -> Arc<dyn Inspector> {
        self.inspector.clone()
    }

    fn fold(
        &mut self,
        window: u64,
        averaging: Averaging,
        terms: &[WeightedBuffer],
    ) -> Result<(), Failure> {
        self.blender.blend(averaging, terms, self.sums.of(window, true, GlSums::clear), None)
    }

    fn mean(
        &mut self,
        window: u64,
        averaging: Averaging,
        terms: &[WeightedBuffer],
    ) -> Result<gst::Buffer, Failure> {
        let mut out = self.blender.output()?;
        let sums = self.sums.of(window, true, GlSums::clear);
        let done = self.blender.blend(averaging, terms, sums, Some(out.make_mut()));
        self.discard(Some(window));
        done.map(|()| out)
    }

    fn discard(&mut self, window: Option<u64>) {
        self.sums.close(window);
    }

    fn recover(&mut self, terms: &[WeightedBuffer; 2]) -> Result<gst::Buffer, Failure> {
        let mut sum = self.blender.scratch()?;
        self.blender.blend(
            Averaging::Codes,
            terms,
            &mut GlSums::default(),
            Some(sum.make_mut()),
        )?;
        Ok(sum)
    }

    /// A sink would hold the decoder's buffer that an imported texture is, and `gldownload` cannot
    /// read one.
    fn can_pass(&self, buffer: &gst::BufferRef) -> bool {
        !buffer.iter_memories().any(|memory| memory.is_type("GLMemoryEGL"))
    }

    fn pass(&mut self, buffer: gst::Buffer) -> Result<gst::Buffer, Failure> {
        Ok(buffer)
    }

    fn export(&mut self, output: &gst::BufferRef) -> Result<Option<gst::Buffer>, Failure> {
        self.blender.export(output)
    }

    fn copy(&mut self, buffer: &gst::BufferRef) -> Result<gst::Buffer, Failure> {
        self.blender.copy(buffer)
    }
}
