// SPDX-License-Identifier: MPL-2.0

//! The renderer for frames in system memory.

mod analysis;
mod inspector;

use std::sync::Arc;

use shutter_motion::{LightSum, PlanesPair};
use shutter_pixels::Curve;
use shutter_pixels::blend::{Accumulator, Averaging, BATCH};
use shutter_types::{Domain, MotionQuality};

use super::renderer::{
    BufferPair, FilledBuffer, Inspector, MotionRenderer, Options, Renderer, WeightedBuffer,
};
use super::sums::WindowSums;
use crate::bridge::failure::Failure;
use crate::bridge::video::{BufferBlender, Input};
use crate::elements::lock;
use inspector::SystemInspector;

pub struct SystemRenderer {
    blender: BufferBlender,
    inspector: Arc<SystemInspector>,
    /// Of blended windows, and of interpolated ones.
    sums: WindowSums<Accumulator>,
    light_sums: WindowSums<(LightSum, MotionQuality)>,
}

impl SystemRenderer {
    pub fn boxed(caps: &gst::CapsRef) -> Result<Box<dyn Renderer>, Failure> {
        let blender = BufferBlender::new(caps)?;
        let inspector = Arc::new(SystemInspector::new(&blender));
        Ok(Box::new(Self {
            blender,
            inspector,
            sums: WindowSums::default(),
            light_sums: WindowSums::default(),
        }))
    }

    fn blend(
        &mut self,
        window: u64,
        averaging: Averaging,
        terms: &[WeightedBuffer],
        mut out: Option<&mut gst::BufferRef>,
    ) -> Result<(), Failure> {
        let sums = self.sums.of(window, out.is_none() || terms.len() > BATCH, Accumulator::clear);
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
        let (info, layout) = (self.blender.info(), self.blender.layout());
        let frames = pairs.iter().flat_map(|pair| &pair.frames);
        let inputs: Vec<_> = frames
            .map(|frame| Input::map(&frame.buffer, info, layout))
            .collect::<Result<_, _>>()?;
        // Each quality has its own kind of accumulator, so a window keeps the one that it starts with.
        let Options { quality, threads, .. } = *lock(&self.inspector.options);
        let (sums, quality) = self.light_sums.of(window, out.is_none(), |(sums, own)| {
            sums.clear();
            *own = quality;
        });
        self.inspector.with_analysis(*quality, |analysis| {
            let motions = analysis.motions(pairs, threads)?;
            let mut planes = Vec::new();
            for ((pair, motion), inputs) in pairs.iter().zip(&motions).zip(inputs.chunks_exact(2)) {
                planes.push(PlanesPair {
                    frames: [inputs[0].planes(layout)?, inputs[1].planes(layout)?],
                    layers: &motion.layers,
                    holds_own_blur: motion.holds_own_blur,
                    exposure: pair.exposure,
                });
            }
            self.blender.write(out, inputs.first(), |target| {
                analysis.interpolator.fill(domain, &planes, sums, target, threads)
            })
        })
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

    fn set_options(&mut self, options: Options) {
        self.blender.set_threads(options.threads);
        *lock(&self.inspector.options) = options;
    }

    fn set_curve(&mut self, curve: Option<Curve>) {
        self.blender.set_curve(curve);
        self.inspector = Arc::new(SystemInspector::new(&self.blender));
    }

    fn suits(&self, buffer: &gst::BufferRef) -> bool {
        self.blender.suits(buffer)
    }

    fn admit(&mut self, buffer: gst::Buffer) -> Result<gst::Buffer, Failure> {
        let is_resized = !self.suits(&buffer);
        let admitted = self.blender.admit(buffer);
        if is_resized {
            self.inspector = Arc::new(SystemInspector::new(&self.blender));
        }
        admitted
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
        self.light_sums.close(window);
        self.inspector.note_window_end();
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
