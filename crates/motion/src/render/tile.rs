// SPDX-License-Identifier: MPL-2.0

//! Draws the light of one sub-exposure on one tile.
//!
//! Each motion that crosses the tile is drawn by itself: both frames are warped onto each other at
//! the sub-exposure's middle, mixed as far as each shows the layer, and blurred along its way.

use fearless_simd::{dispatch, f32x16, prelude::*};
use shutter_pixels::Planes;
use shutter_types::SubExposure;

use super::Tile;
use super::composite::{Drawn, Stack};
use super::fixed::FixedWarper;
use super::light::{Channels, Converter};
use super::select::{self, Motion, Source};
use super::streak::{Pairing, Streak};
use super::visibility::{Placement, Visibility};
use super::warp::{FloatWarper, Output, Warp};
use super::window::{MAX_REACH, Window};
use crate::PlanesPair;
use crate::layers::{CELL, Layers, Trajectory};
use crate::plane::floats;
use crate::quality::Effort;
use crate::tuning::{SAGITTA, SLIDE};
use crate::vector::Vector;

/// The memory that one thread draws in.
#[derive(Default)]
pub struct Tools {
    warpers: Warpers,
    streak: Streak,
    visibility: Visibility,
    stack: Stack,
    light: Channels,
    faded: Channels,
    /// How much of each pixel the layers account for.
    covered: Window,
}

/// Each is made when it is first used.
#[derive(Default)]
struct Warpers {
    float: Option<FloatWarper>,
    fixed: Option<FixedWarper>,
}

impl Warpers {
    fn run(
        &mut self,
        converter: &Converter,
        linear: bool,
        warp: &Warp,
        masks: Option<&mut Visibility>,
        light: &mut Channels,
    ) {
        match converter.fixed(linear) {
            Some(curve) => {
                self.fixed.get_or_insert_default().run(converter, curve, warp, masks, light)
            }
            None => self.float.get_or_insert_default().run(converter, linear, warp, masks, light),
        }
    }
}

impl Tools {
    /// Leaves the light of the frames as they are, mixed for a time, in `faded`.
    pub fn fade(
        &mut self,
        converter: &Converter,
        linear: bool,
        tile: Tile,
        frames: [&Planes; 2],
        time: f32,
    ) -> &Channels {
        let (corners, streak) = ([tile.point(); 2], &Streak::default());
        let warp = Warp {
            frames,
            corners,
            tile: tile.size(),
            streak,
            taps: 2,
            time,
            gain: 1.0,
            exact: true,
            output: Output::Stored,
        };
        self.warpers.run(converter, linear, &warp, None, &mut self.faded);
        &self.faded
    }
}

pub struct TileRenderer<'a> {
    pub converter: &'a Converter,
    pub effort: &'a Effort,
    pub linear: bool,
    pub tile: Tile,
    pub tools: &'a mut Tools,
    /// The weighted sum of the light so far.
    pub sums: &'a mut Channels,
    /// Whether any of that light has stood still.
    pub has_rest: bool,
}

/// Into how many pieces a sub-exposure is cut, so that each is short and straight, and what covers a
/// pixel and what it hides are of about the same time.
fn pieces(motions: &[Motion], exposure: &SubExposure, scale: usize, most: f32) -> usize {
    let duration = exposure.to - exposure.from;
    let (mut speed, mut slide, mut bend) = (0.0f32, 0.0f32, 0.0f32);
    for Motion { trajectory, .. } in motions {
        let acceleration =
            trajectory.accelerations[0].size().max(trajectory.accelerations[1].size());
        speed = speed.max(trajectory.vector.size() + acceleration);
        slide = slide.max(trajectory.vector.distance(motions[0].trajectory.vector));
        bend = bend.max(acceleration);
    }
    let for_room = speed * duration / (2 * MAX_REACH - 4) as f32;
    let for_depth = slide * duration / (SLIDE * scale as f32);
    let for_bend = (bend / (8.0 * (SAGITTA.0 * scale as f32 + SAGITTA.1 * speed * duration)))
        .sqrt()
        * duration;
    for_room.max(for_depth.max(for_bend).min(most)).ceil().max(1.0) as usize
}

impl TileRenderer<'_> {
    pub fn draw(&mut self, pair: &PlanesPair, sources: &[Source], exposure: &SubExposure) {
        let motions = select::motions(sources, self.tile, pair.layers, exposure, self.effort);
        self.has_rest |= motions.iter().any(|motion| motion.trajectory == Trajectory::default());
        let count = pieces(&motions, exposure, pair.layers.scale, self.effort.pieces);
        if count == 1 {
            return self.draw_piece(pair, &motions, exposure);
        }
        for index in 0..count {
            let piece =
                exposure.part(index as f32 / count as f32, (index + 1) as f32 / count as f32);
            if piece.weight != 0.0 {
                self.draw_piece(pair, &motions, &piece);
            }
        }
    }

    fn draw_piece(&mut self, pair: &PlanesPair, motions: &[Motion], piece: &SubExposure) {
        let (level, size, channels) =
            (self.converter.level, self.tile.size(), self.converter.channels());
        let confidence = self.confidence(pair.layers);
        let motions = if confidence == [0.0; 4] { &[] } else { motions };
        let is_whole = motions.len() == 1 && !pair.layers.has_overlay_near(self.tile.point());
        let is_sure = confidence == [1.0; 4];
        if is_whole && is_sure {
            return self.draw_motion(pair, &motions[0], piece, true, Output::Added(piece.weight));
        }
        for (index, motion) in motions.iter().enumerate() {
            self.draw_motion(pair, motion, piece, is_whole, Output::Stored);
            if !is_whole {
                let Tools { stack, light, visibility, .. } = &mut *self.tools;
                let Visibility { coverage, matched, .. } = visibility;
                let drawn =
                    Drawn { light: &light[..channels], coverage, matched, front: motion.front() };
                stack.add(level, size, &drawn, index == 0);
            }
        }
        let Tools { stack, light, covered, .. } = &mut *self.tools;
        let is_stacked = !motions.is_empty() && !is_whole;
        let has_holes = is_stacked && stack.flatten(level, size, &mut light[..channels], covered);
        let has_overlay = self.tile.cells().any(|cell| pair.layers.overlay.nearest(cell).is_some());
        if has_holes || has_overlay || !is_sure || motions.is_empty() {
            if !is_stacked {
                dispatch!(level.simd, simd => covered.fill(simd, size, 1.0));
            }
            self.cross_fade(pair, piece, if motions.is_empty() { [0.0; 4] } else { confidence });
        }
        Output::Added(piece.weight).put_all(level, size, &self.tools.light[..channels], self.sums);
    }

    /// In the flow, at the tile's four corners.
    fn confidence(&self, layers: &Layers) -> [f32; 4] {
        let side = self.tile.side as f32;
        [(0.0, 0.0), (side, 0.0), (0.0, side), (side, side)]
            .map(|(x, y)| layers.regions.nearest(self.tile.point() + Vector::new(x, y)).confidence)
    }

    /// Leaves a motion's light in the tools, or adds it to the sums. Unless it has the whole tile,
    /// the tools hold its coverage too.
    fn draw_motion(
        &mut self,
        pair: &PlanesPair,
        motion: &Motion,
        piece: &SubExposure,
        is_whole: bool,
        output: Output,
    ) {
        let Converter { level, layout, .. } = *self.converter;
        let trajectory = &motion.trajectory;
        let [from, halfway, to] = [0.0, 0.5, 1.0].map(|place| trajectory.at(piece.time(place)));
        let most = Vector::new(1.0, 1.0) * (MAX_REACH - 1) as f32;
        let more = trajectory.vector
            * (motion.doubt(piece.mean_time()) - (piece.to - piece.from)).max(0.0);
        let start = ((to - from + more) * 0.5).min(most).max(-most);
        let Tools { warpers, streak, visibility, light, .. } = &mut *self.tools;
        let pairing = self.converter.fixed(self.linear).map_or(Pairing::Below, |_| Pairing::Right);
        dispatch!(level.simd, _ => streak.trace(start, piece, pairing));
        let (reach, size) = (streak.reach, streak.around(self.tile.size()));
        let middle = from + (halfway - from) * (2.0 / 3.0) + (to - from) * (1.0 / 6.0);
        let corner = self.tile.point() - Vector::new(reach.0 as f32, reach.1 as f32) - middle;
        let placements = [corner, corner + trajectory.vector].map(|corner| Placement {
            corner,
            size,
            frame: (layout.width, layout.height),
        });
        let has_masks = !is_whole || !placements.iter().all(Placement::is_inside);
        let (time, gain) = (
            piece.mean_time().clamp(1e-3, 1.0 - 1e-3),
            pair.layers.regions.nearest(self.tile.point()).gain,
        );
        if has_masks {
            for (side, placement) in placements.into_iter().enumerate() {
                if is_whole {
                    visibility.gather_all(level, side, placement);
                } else {
                    visibility.gather(level, side, &motion.sources, pair.layers, placement);
                }
            }
            visibility.weigh(level, size, time, is_whole);
        }
        let warp = Warp {
            frames: pair.frames.each_ref(),
            corners: placements.map(|placement| placement.corner),
            tile: self.tile.size(),
            streak,
            taps: self.effort.taps,
            time,
            gain,
            exact: gain != 1.0 || *trajectory == Trajectory::default(),
            output,
        };
        let light = if matches!(output, Output::Stored) { light } else { &mut *self.sums };
        warpers.run(self.converter, self.linear, &warp, has_masks.then_some(visibility), light);
    }

    /// Puts a cross-fade in the holes, where the flow lacks confidence, and in the overlay.
    fn cross_fade(&mut self, pair: &PlanesPair, piece: &SubExposure, confidence: [f32; 4]) {
        self.has_rest = true;
        self.tools.fade(
            self.converter,
            self.linear,
            self.tile,
            pair.frames.each_ref(),
            piece.mean_time().clamp(0.0, 1.0),
        );
        let (tile, channels) = (self.tile, self.converter.channels());
        let Tools { light, faded, covered, .. } = &mut *self.tools;
        dispatch!(self.converter.level.simd, simd => {
            for y in 0..tile.side {
                let down = (y as f32 + 0.5) / tile.side as f32;
                let edge = |at: usize| confidence[at] + (confidence[at + 2] - confidence[at]) * down;
                let (left, right) = (edge(0), edge(1));
                for x in tile.size().columns() {
                    let middles = f32x16::from_fn(simd, |lane| lane as f32 + 0.5) + x as f32;
                    let across = middles * (tile.side as f32).recip();
                    let mut kept = across.mul_add(right - left, left);
                    let point = tile.point() + Vector::new(x as f32, y as f32);
                    if let Some(mask) = pair.layers.overlay.nearest(point) {
                        kept *= (-floats(simd, &mask[y % CELL]) + 255.0) * (1.0 / 255.0);
                    }
                    let rest = -(kept * covered.get(simd, x, y)) + 1.0;
                    for (light, faded) in light[..channels].iter_mut().zip(faded.iter()) {
                        let faded = faded.get(simd, x, y) * rest;
                        let mixed = light.get(simd, x, y).mul_add(kept, faded);
                        light.set(x, y, mixed);
                    }
                }
            }
        });
    }
}
