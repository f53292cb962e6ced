// SPDX-License-Identifier: MPL-2.0

//! Fills windows from buffers, and keeps what was found out about frames while they are held.

use shutter_motion::{Flow, Interpolator, LightSum, PlanesPair, Pyramid};
use shutter_pixels::Planes;
use shutter_types::Domain;

use super::super::renderer::{BufferPair, FrameId};
use super::super::sums::WindowSums;
use crate::bridge::failure::Failure;
use crate::bridge::video::{BufferBlender, Input, LEVEL};

pub struct Interpolation {
    pub interpolator: Interpolator,
    pub sums: WindowSums<LightSum>,
    /// Of the last pair that was searched. The next pair mostly has one of its frames.
    pyramids: [(Option<FrameId>, Pyramid); 2],
    flows: Vec<([FrameId; 2], Flow)>,
}

impl Interpolation {
    pub fn new(blender: &BufferBlender) -> Self {
        Self {
            interpolator: Interpolator::new(*blender.layout(), blender.colour(), *LEVEL),
            sums: WindowSums::default(),
            pyramids: Default::default(),
            flows: Vec::new(),
        }
    }

    /// Where in `flows` that of a pair is. It is searched if need be.
    fn find_flow(&mut self, pair: &BufferPair, frames: &[Planes; 2]) -> Result<usize, Failure> {
        let ids = &pair.ids;
        if let Some(at) = self.flows.iter().position(|(known, _)| known == ids) {
            return Ok(at);
        }
        let [first, second] = &mut self.pyramids;
        if second.0.as_ref() == Some(&ids[0]) || first.0.as_ref() == Some(&ids[1]) {
            std::mem::swap(first, second);
        }
        for (((known, pyramid), id), frame) in self.pyramids.iter_mut().zip(ids).zip(frames) {
            if known.take().as_ref() != Some(id) {
                self.interpolator.reduce(frame, pyramid).map_err(Failure::format)?;
            }
            *known = Some(id.clone());
        }
        let flow =
            self.interpolator.flow(&self.pyramids[0].1, &self.pyramids[1].1, pair.exposure.exposed);
        self.flows.push((ids.clone(), flow));
        Ok(self.flows.len() - 1)
    }

    /// [`Interpolator::fill`] on admitted buffers.
    pub fn fill(
        &mut self,
        blender: &BufferBlender,
        window: u64,
        domain: Domain,
        pairs: &[BufferPair],
        out: Option<&mut gst::BufferRef>,
    ) -> Result<f64, Failure> {
        self.flows.retain(|(ids, _)| ids.iter().all(FrameId::is_held));
        let (info, layout) = (blender.info(), blender.layout());
        let buffers = pairs.iter().flat_map(|pair| &pair.buffers);
        let inputs: Vec<_> =
            buffers.map(|buffer| Input::map(buffer, info, layout)).collect::<Result<_, _>>()?;
        let mut found = Vec::new();
        for (pair, inputs) in pairs.iter().zip(inputs.chunks_exact(2)) {
            let frames = [inputs[0].planes(layout)?, inputs[1].planes(layout)?];
            found.push((frames, self.find_flow(pair, &frames)?, pair.exposure));
        }
        let with_flow = |(frames, at, exposure)| {
            let (_, flow): &(_, Flow) = &self.flows[at];
            PlanesPair { frames, flow, exposure }
        };
        let pairs: Vec<_> = found.into_iter().map(with_flow).collect();
        let sums = self.sums.of(window, LightSum::clear);
        blender.write(out, inputs.first(), |target| {
            self.interpolator.fill(domain, &pairs, sums, target)
        })
    }
}
