// SPDX-License-Identifier: MPL-2.0

//! The renderer for frames in system memory.

mod interpolation;

use std::sync::Arc;

use shutter_pixels::blend::{Accumulator, Averaging, BATCH, Thumbnail};
use shutter_types::Domain;

use super::renderer::{
    BufferPair, FilledBuffer, MotionRenderer, Renderer, Thumbnailer, WeightedBuffer,
};
use super::sums::WindowSums;
use crate::bridge::failure::Failure;
use crate::bridge::video::{BufferBlender, Input};
use interpolation::Interpolation;

pub struct SystemRenderer {
    blender: BufferBlender,
    sums: WindowSums<Accumulator>,
    /// Made when the first window is filled.
    interpolation: Option<Interpolation>,
    threads: usize,
}

impl SystemRenderer {
    pub fn boxed(caps: &gst::CapsRef) -> Result<Box<dyn Renderer>, Failure> {
        let blender = BufferBlender::new(caps)?;
        Ok(Box::new(Self { blender, sums: WindowSums::default(), interpolation: None, threads: 0 }))
    }

    fn blend(
        &mut self,
        window: u64,
        averaging: Averaging,
        terms: &[WeightedBuffer],
        mut out: Option<&mut gst::BufferRef>,
    ) -> Result<(), Failure> {
        let sums = self.sums.of(window, Accumulator::clear);
        let mut batches = terms.chunks(BATCH).peekable();
        while let Some(batch) = batches.next() {
            let out = out.take_if(|_| batches.peek().is_none());
            self.blender.blend(averaging, batch, sums, out)?;
        }
        Ok(())
    }

    fn interpolate(
        &mut self,
        window: u64,
        domain: Domain,
        pairs: &[BufferPair],
        out: Option<&mut gst::BufferRef>,
    ) -> Result<f64, Failure> {
        let interpolation =
            self.interpolation.get_or_insert_with(|| Interpolation::new(&self.blender));
        interpolation.interpolator.threads = self.threads;
        interpolation.fill(&self.blender, window, domain, pairs, out)
    }
}

impl MotionRenderer for SystemRenderer {
    fn fold_pairs(
        &mut self,
        window: u64,
        domain: Domain,
        pairs: &[BufferPair],
    ) -> Result<(), Failure> {
        self.interpolate(window, domain, pairs, None).map(drop)
    }

    fn fill(
        &mut self,
        window: u64,
        domain: Domain,
        pairs: &[BufferPair],
    ) -> Result<FilledBuffer, Failure> {
        let mut buffer = self.blender.output()?;
        let fallback = self.interpolate(window, domain, pairs, Some(buffer.make_mut()));
        self.discard(Some(window));
        Ok(FilledBuffer { buffer, fallback: fallback? })
    }
}

impl Renderer for SystemRenderer {
    fn use_pool(&mut self, query: &gst::query::Allocation) {
        self.blender.use_pool(query);
    }

    fn set_threads(&mut self, threads: usize) {
        self.threads = threads;
        self.blender.set_threads(threads);
    }

    fn suits(&self, buffer: &gst::BufferRef) -> bool {
        self.blender.suits(buffer)
    }

    fn admit(&mut self, buffer: gst::Buffer) -> Result<gst::Buffer, Failure> {
        if !self.suits(&buffer) {
            self.interpolation = None;
        }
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
        self.blend(window, averaging, terms, None)
    }

    fn mean(
        &mut self,
        window: u64,
        averaging: Averaging,
        terms: &[WeightedBuffer],
    ) -> Result<gst::Buffer, Failure> {
        let mut out = self.blender.output()?;
        let done = self.blend(window, averaging, terms, Some(out.make_mut()));
        self.discard(Some(window));
        done.map(|()| out)
    }

    fn motion(&mut self) -> Option<&mut dyn MotionRenderer> {
        Some(self)
    }

    fn discard(&mut self, window: Option<u64>) {
        self.sums.close(window);
        if let Some(interpolation) = &mut self.interpolation {
            interpolation.sums.close(window);
        }
    }

    fn recover(&mut self, terms: &[WeightedBuffer; 2]) -> Result<gst::Buffer, Failure> {
        let mut sum = self.blender.scratch()?;
        self.blender.blend(
            Averaging::Codes,
            terms,
            &mut Accumulator::default(),
            Some(sum.make_mut()),
        )?;
        Ok(sum)
    }

    fn pass(&mut self, buffer: gst::Buffer) -> Result<gst::Buffer, Failure> {
        self.blender.pass(buffer)
    }

    fn copy(&mut self, buffer: &gst::BufferRef) -> Result<gst::Buffer, Failure> {
        self.blender.copy(buffer)
    }
}
