// SPDX-License-Identifier: MPL-2.0

//! The motion of frames in system memory, kept for as long as they are held.

use std::sync::Arc;

use gst_video::VideoInfo;
use shutter_motion::{Flow, Interpolator, Layers, Neighbourhood, OuterFrame, Pyramid};
use shutter_pixels::Layout;

use super::super::renderer::{BufferPair, FrameId, HeldBuffer};
use crate::bridge::failure::Failure;
use crate::bridge::video::Input;

/// A pair of frames and one on either side.
const MAX_PYRAMIDS: usize = 4;

/// All that the motion of a pair depends on. Nothing is taken from the cache that differs in any of
/// it, so an output is the same whichever windows came before.
#[derive(PartialEq)]
struct PairKey {
    frames: [FrameId; 2],
    outer: [Option<(FrameId, f32)>; 2],
    /// The part of the time that the frames are said to be exposed, where that matters.
    exposed: Option<f32>,
}

pub struct PairMotion {
    pub layers: Layers,
    pub holds_own_blur: f32,
}

pub struct Analysis {
    pub interpolator: Interpolator,
    info: VideoInfo,
    layout: Layout,
    /// The one last used comes last.
    pyramids: Vec<(FrameId, Arc<Pyramid>)>,
    flows: Vec<([FrameId; 2], Arc<Flow>)>,
    pairs: Vec<(PairKey, Arc<PairMotion>)>,
}

impl Analysis {
    pub fn new(interpolator: Interpolator, info: VideoInfo, layout: Layout) -> Self {
        Self {
            interpolator,
            info,
            layout,
            pyramids: Vec::new(),
            flows: Vec::new(),
            pairs: Vec::new(),
        }
    }

    fn pyramid(&mut self, frame: &HeldBuffer) -> Result<Arc<Pyramid>, Failure> {
        let pyramid = match self.pyramids.iter().position(|(id, _)| *id == frame.id) {
            Some(at) => self.pyramids.remove(at).1,
            None => {
                let oldest =
                    (self.pyramids.len() == MAX_PYRAMIDS).then(|| self.pyramids.remove(0).1);
                let mut pyramid = oldest.and_then(Arc::into_inner).unwrap_or_default();
                let input = Input::map(&frame.buffer, &self.info, &self.layout)?;
                self.interpolator
                    .reduce(&input.planes(&self.layout)?, &mut pyramid)
                    .map_err(Failure::format)?;
                Arc::new(pyramid)
            }
        };
        self.pyramids.push((frame.id.clone(), pyramid.clone()));
        Ok(pyramid)
    }

    pub fn flow(&mut self, frames: [&HeldBuffer; 2]) -> Result<Arc<Flow>, Failure> {
        self.flows.retain(|(ids, _)| ids.iter().all(FrameId::is_held));
        let ids = frames.map(|frame| frame.id.clone());
        if let Some((_, flow)) = self.flows.iter().find(|(known, _)| *known == ids) {
            return Ok(flow.clone());
        }
        let pyramids = [self.pyramid(frames[0])?, self.pyramid(frames[1])?];
        let flow = Arc::new(self.interpolator.flow([&pyramids[0], &pyramids[1]]));
        self.flows.push((ids, flow.clone()));
        Ok(flow)
    }

    pub fn motion(&mut self, pair: &BufferPair) -> Result<Arc<PairMotion>, Failure> {
        self.pairs.retain(|(key, _)| key.frames.iter().all(FrameId::is_held));
        let key = PairKey {
            frames: pair.frames.each_ref().map(|frame| frame.id.clone()),
            outer: pair
                .outer
                .each_ref()
                .map(|outer| outer.as_ref().map(|outer| (outer.frame.id.clone(), outer.distance))),
            exposed: pair.exposure.abutting.is_some().then_some(pair.exposure.exposed),
        };
        if let Some((_, motion)) = self.pairs.iter().find(|(known, _)| *known == key) {
            return Ok(motion.clone());
        }
        let motion = Arc::new(self.analyse(pair, key.exposed)?);
        self.pairs.push((key, motion.clone()));
        Ok(motion)
    }

    fn analyse(&mut self, pair: &BufferPair, exposed: Option<f32>) -> Result<PairMotion, Failure> {
        let [first, second] = &pair.frames;
        let before = match &pair.outer[0] {
            Some(outer) => Some((
                self.pyramid(&outer.frame)?,
                self.flow([&outer.frame, first])?,
                outer.distance,
            )),
            None => None,
        };
        let (pyramids, flow) =
            ([self.pyramid(first)?, self.pyramid(second)?], self.flow([first, second])?);
        let after = match &pair.outer[1] {
            Some(outer) => Some((
                self.pyramid(&outer.frame)?,
                self.flow([second, &outer.frame])?,
                outer.distance,
            )),
            None => None,
        };
        let outer = [&before, &after].map(|outer| {
            outer.as_ref().map(|(pyramid, flow, distance)| OuterFrame {
                pyramid,
                flow,
                distance: *distance,
            })
        });
        let pyramids = [&*pyramids[0], &*pyramids[1]];
        Ok(PairMotion {
            layers: self.interpolator.layers(&Neighbourhood { pyramids, flow: &flow, outer }),
            holds_own_blur: exposed
                .map_or(0.0, |exposed| self.interpolator.holds_own_blur(pyramids, &flow, exposed)),
        })
    }
}
