//! The renderer for frames in system memory.

use std::sync::Arc;

use super::renderer::{Renderer, Thumbnailer, WeightedBuffer};
use crate::bridge::failure::Failure;
use crate::bridge::video::{BufferBlender, Input};
use crate::cores::blend::{Accumulator, Averaging, BATCH, Thumbnail};

pub struct SystemRenderer {
    blender: BufferBlender,
    /// By window.
    sums: Vec<(u64, Accumulator)>,
    /// Accumulators that finished windows have left, so that the next needs no new memory.
    spare: Vec<Accumulator>,
}

impl SystemRenderer {
    pub fn boxed(caps: &gst::CapsRef) -> Result<Box<dyn Renderer>, Failure> {
        Ok(Box::new(Self {
            blender: BufferBlender::new(caps)?,
            sums: Vec::new(),
            spare: Vec::new(),
        }))
    }

    /// Takes a window's accumulator out, or an empty one.
    fn take_sums(&mut self, window: u64) -> Accumulator {
        if let Some(at) = self.sums.iter().position(|&(own, _)| own == window) {
            return self.sums.swap_remove(at).1;
        }
        let mut sums = self.spare.pop().unwrap_or_default();
        sums.clear();
        sums
    }

    fn blend(
        &self,
        averaging: Averaging,
        terms: &[WeightedBuffer],
        sums: &mut Accumulator,
        mut out: Option<&mut gst::BufferRef>,
    ) -> Result<(), Failure> {
        let mut batches = terms.chunks(BATCH).peekable();
        while let Some(batch) = batches.next() {
            let out = out.take_if(|_| batches.peek().is_none());
            self.blender.blend(averaging, batch, sums, out)?;
        }
        Ok(())
    }
}

impl Renderer for SystemRenderer {
    fn use_pool(&mut self, query: &gst::query::Allocation) {
        self.blender.use_pool(query);
    }

    fn set_threads(&mut self, threads: usize) {
        self.blender.set_threads(threads);
    }

    fn suits(&self, buffer: &gst::BufferRef) -> bool {
        self.blender.suits(buffer)
    }

    fn admit(&mut self, buffer: gst::Buffer) -> Result<gst::Buffer, Failure> {
        self.blender.admit(buffer)
    }

    fn thumbnailer(&self) -> Thumbnailer {
        let (info, layout) = (self.blender.info().clone(), *self.blender.layout());
        Arc::new(move |buffer| {
            let input = Input::map(buffer, &info, &layout).ok()?;
            Some(Thumbnail::new(&layout, &input.planes(&layout).ok()?))
        })
    }

    fn fold(
        &mut self,
        window: u64,
        averaging: Averaging,
        terms: &[WeightedBuffer],
    ) -> Result<(), Failure> {
        let mut sums = self.take_sums(window);
        let done = self.blend(averaging, terms, &mut sums, None);
        self.sums.push((window, sums));
        done
    }

    fn mean(
        &mut self,
        window: u64,
        averaging: Averaging,
        terms: &[WeightedBuffer],
    ) -> Result<gst::Buffer, Failure> {
        let mut out = self.blender.output()?;
        let mut sums = self.take_sums(window);
        let done = self.blend(averaging, terms, &mut sums, Some(out.make_mut()));
        self.spare.push(sums);
        done.map(|()| out)
    }

    fn discard(&mut self, window: Option<u64>) {
        let gone = self.sums.extract_if(.., |(own, _)| window.is_none_or(|only| only == *own));
        self.spare.extend(gone.map(|(_, sums)| sums));
    }

    fn recover(&mut self, terms: &[WeightedBuffer; 2]) -> Result<gst::Buffer, Failure> {
        let mut sum = self.blender.scratch()?;
        self.blend(Averaging::Codes, terms, &mut Accumulator::default(), Some(sum.make_mut()))?;
        Ok(sum)
    }

    fn pass(&mut self, buffer: gst::Buffer) -> Result<gst::Buffer, Failure> {
        self.blender.pass(buffer)
    }

    fn copy(&mut self, buffer: &gst::BufferRef) -> Result<gst::Buffer, Failure> {
        self.blender.copy(buffer)
    }
}
