// SPDX-License-Identifier: MPL-2.0

//! The motion of frames in system memory, kept for as long as they are held.

use std::sync::Arc;

use gst_video::VideoInfo;
use shutter_motion::{Flow, Interpolator, Layers, Neighbourhood, OuterFrame, Pyramid};
use shutter_pixels::{Layout, threads};
use shutter_types::AngleLikelihood;

use super::super::renderer::{BufferPair, FrameId, HeldBuffer};
use crate::bridge::failure::Failure;
use crate::bridge::video::Input;

/// The most pairs that are analysed side by side. Each takes the memory of one more pyramid.
const PAIRS_AT_ONCE: usize = 2;

/// All that the motion of a pair depends on. Nothing is taken from the cache that differs in any of
/// it, so an output is the same whichever windows came before.
#[derive(PartialEq)]
struct PairKey {
    frames: [FrameId; 2],
    outer: [Option<(FrameId, f32)>; 2],
    /// The part of the time that the frames are said to be exposed, where that matters.
    exposed: Option<f32>,
}

impl PairKey {
    fn new(pair: &BufferPair) -> Self {
        Self {
            frames: ids(pair.frames.each_ref()),
            outer: pair
                .outer
                .each_ref()
                .map(|outer| outer.as_ref().map(|outer| (outer.frame.id.clone(), outer.distance))),
            exposed: pair.exposure.abutting.is_some().then_some(pair.exposure.exposed),
        }
    }
}

fn ids(frames: [&HeldBuffer; 2]) -> [FrameId; 2] {
    frames.map(|frame| frame.id.clone())
}

/// The frames before and after a pair, each with its neighbour, in the order of time.
fn outer_pairs<'a>(pair: &'a BufferPair) -> [Option<[&'a HeldBuffer; 2]>; 2] {
    let ([before, after], [first, second]) = (&pair.outer, &pair.frames);
    [
        before.as_ref().map(|outer| [&outer.frame, first]),
        after.as_ref().map(|outer| [second, &outer.frame]),
    ]
}

fn find<'a, K: PartialEq, T>(known: &'a [(K, T)], key: &K) -> Option<&'a T> {
    known.iter().find(|(own, _)| own == key).map(|(_, value)| value)
}

/// Those of `wanted` whose keys are not `known`, once each.
fn missing<K: PartialEq, T, W>(
    known: &[(K, T)],
    wanted: impl Iterator<Item = (K, W)>,
) -> Vec<(K, W)> {
    let mut missing = Vec::new();
    for (key, item) in wanted {
        if find(known, &key).is_none() && find(&missing, &key).is_none() {
            missing.push((key, item));
        }
    }
    missing
}

pub struct PairMotion {
    pub layers: Layers,
    pub holds_own_blur: f32,
}

pub struct Analysis {
    pub interpolator: Interpolator,
    info: VideoInfo,
    layout: Layout,
    /// The oldest comes first.
    pyramids: Vec<(FrameId, Pyramid)>,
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

    /// Makes sure of the pyramids of some frames, in the memory of others where there are enough.
    fn reduce<'a>(
        &mut self,
        frames: impl Iterator<Item = &'a HeldBuffer> + Clone,
        threads: usize,
    ) -> Result<(), Failure> {
        for (id, frame) in
            missing(&self.pyramids, frames.clone().map(|frame| (frame.id.clone(), frame)))
        {
            let is_full = self.pyramids.len() >= PAIRS_AT_ONCE + 3;
            let is_spare = |id: &FrameId| frames.clone().all(|frame| frame.id != *id);
            let spare =
                self.pyramids.iter().position(|(id, _)| !id.is_held() || is_full && is_spare(id));
            let mut pyramid = spare.map(|at| self.pyramids.remove(at).1).unwrap_or_default();
            let input = Input::map(&frame.buffer, &self.info, &self.layout)?;
            let planes = input.planes(&self.layout)?;
            self.interpolator.reduce(&planes, &mut pyramid, threads).map_err(Failure::format)?;
            self.pyramids.push((id, pyramid));
        }
        Ok(())
    }

    fn pyramid(&self, frame: &HeldBuffer) -> &Pyramid {
        find(&self.pyramids, &frame.id).expect("frames are reduced first")
    }

    fn known_flow(&self, frames: [&HeldBuffer; 2]) -> &Arc<Flow> {
        find(&self.flows, &ids(frames)).expect("flows are estimated first")
    }

    /// Makes sure of the flows between frames that are reduced.
    fn estimate<'a>(&mut self, pairs: impl Iterator<Item = [&'a HeldBuffer; 2]>, threads: usize) {
        self.flows.retain(|(ids, _)| ids.iter().all(FrameId::is_held));
        let wanted = missing(&self.flows, pairs.map(|frames| (ids(frames), frames)));
        let flows = threads::map(threads, wanted, |(ids, frames), threads| {
            (
                ids,
                Arc::new(self.interpolator.flow(frames.map(|frame| self.pyramid(frame)), threads)),
            )
        });
        self.flows.extend(flows);
    }

    pub fn flow(&mut self, frames: [&HeldBuffer; 2], threads: usize) -> Result<Arc<Flow>, Failure> {
        if find(&self.flows, &ids(frames)).is_none() {
            self.reduce(frames.into_iter(), threads)?;
            self.estimate([frames].into_iter(), threads);
        }
        Ok(self.known_flow(frames).clone())
    }

    pub fn angle_likelihood(
        &mut self,
        frames: [&HeldBuffer; 2],
        threads: usize,
    ) -> Result<AngleLikelihood, Failure> {
        self.reduce(frames.into_iter(), threads)?;
        self.estimate([frames].into_iter(), threads);
        Ok(self.interpolator.angle_likelihood(self.pyramid(frames[0]), self.known_flow(frames)))
    }

    /// Of each pair.
    pub fn motions(
        &mut self,
        pairs: &[BufferPair],
        threads: usize,
    ) -> Result<Vec<Arc<PairMotion>>, Failure> {
        self.pairs.retain(|(key, _)| key.frames.iter().all(FrameId::is_held));
        for some in pairs.chunks(PAIRS_AT_ONCE) {
            let wanted = missing(&self.pairs, some.iter().map(|pair| (PairKey::new(pair), pair)));
            let flows = wanted.iter().flat_map(|(_, pair)| {
                let [before, after] = outer_pairs(pair);
                [before, Some(pair.frames.each_ref()), after].into_iter().flatten()
            });
            self.reduce(flows.clone().flatten(), threads)?;
            self.estimate(flows, threads);
            let motions = threads::map(threads, wanted, |(key, pair), threads| {
                let motion = self.judge(pair, key.exposed, threads);
                (key, Arc::new(motion))
            });
            self.pairs.extend(motions);
        }
        Ok(pairs
            .iter()
            .filter_map(|pair| find(&self.pairs, &PairKey::new(pair)).cloned())
            .collect())
    }

    fn judge(&self, pair: &BufferPair, exposed: Option<f32>, threads: usize) -> PairMotion {
        let frames = pair.frames.each_ref();
        let (pyramids, flow) = (frames.map(|frame| self.pyramid(frame)), self.known_flow(frames));
        let outer = [0, 1].map(|side| {
            let (outer, frames) = pair.outer[side].as_ref().zip(outer_pairs(pair)[side])?;
            Some(OuterFrame {
                pyramid: self.pyramid(&outer.frame),
                flow: self.known_flow(frames),
                distance: outer.distance,
            })
        });
        PairMotion {
            layers: self.interpolator.layers(&Neighbourhood { pyramids, flow, outer }, threads),
            holds_own_blur: exposed
                .map_or(0.0, |exposed| self.interpolator.holds_own_blur(pyramids, flow, exposed)),
        }
    }
}
