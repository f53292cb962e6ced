// SPDX-License-Identifier: MPL-2.0

//! Draws the light of one sub-exposure on one tile.
//!
//! Each motion that crosses the tile is drawn by itself: both frames are warped onto each other at
//! the sub-exposure's middle, mixed as far as each shows the layer, and blurred along its way.

use fearless_simd::{dispatch, f32x16, prelude::*};
use shutter_pixels::{Planes, macropixel};
use shutter_types::SubExposure;

use super::Tile;
use super::composite::{Drawn, Stack};
use super::light::{Channels, Converter, Mix};
use super::resample::{Request, Resampler};
use super::select::{self, Motion, Source};
use super::streak::Streak;
use super::visibility::{Placement, Visibility};
use super::window::{MAX_REACH, Size, Window};
use crate::PlanesPair;
use crate::layers::{CELL, Layers, Trajectory};
use crate::tuning::{SAGITTA, SLIDE};
use crate::vector::Vector;

/// The most that a sub-exposure is cut into for its looks, which bounds the cost.
const MAX_PIECES: f32 = 4.0;

/// The memory that one thread draws in.
#[derive(Default)]
pub struct Tools {
    resampler: Resampler,
    streak: Streak,
    visibility: Visibility,
    stack: Stack,
    codes: [Channels; 2],
    pub light: Channels,
    faded: Channels,
    /// How much of each pixel the layers account for.
    covered: Window,
    spare: Window,
}

impl Tools {
    /// Reads a frame's codes for a window whose corner is at a point of it.
    fn read(
        &mut self,
        converter: &Converter,
        side: usize,
        frame: &Planes,
        corner: Vector,
        size: Size,
        streak: Option<Vector>,
    ) {
        let Converter { level, samplers, overshoot, .. } = converter;
        let Tools { resampler, codes, .. } = self;
        for (sampler, out) in samplers[..converter.channels()].iter().zip(&mut codes[side]) {
            let (across, down) = sampler.covers;
            let request = Request {
                corner: Vector::new(corner.x / across as f32, corner.y / down as f32),
                size: Size { width: size.width / across, height: size.height / down },
                variance: streak.filter(|_| across == 1).unwrap_or_default(),
                taps: 6 - 2 * usize::from(streak.is_some()) - 2 * usize::from(across > 1),
                overshoot: *overshoot,
            };
            resampler.read(*level, sampler, frame, request, out);
        }
    }

    /// Leaves the light of the frames as they are, mixed for a time, in `faded`.
    pub fn fade(
        &mut self,
        converter: &Converter,
        linear: bool,
        tile: Tile,
        frames: [&Planes; 2],
        time: f32,
    ) -> &Channels {
        let size = tile.size();
        for (side, frame) in frames.into_iter().enumerate() {
            self.read(converter, side, frame, tile.point(), size, None);
        }
        let Tools { codes, faded, .. } = self;
        let mix = Mix { codes, masks: None, time, gain: 1.0, linear, exact: true };
        converter.mix(&mix, size, faded);
        faded
    }
}

pub struct TileRenderer<'a> {
    pub converter: &'a Converter,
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
fn pieces(motions: &[Motion], exposure: &SubExposure, scale: usize) -> usize {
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
    for_room.max(for_depth.max(for_bend).min(MAX_PIECES)).ceil().max(1.0) as usize
}

impl TileRenderer<'_> {
    pub fn draw(&mut self, pair: &PlanesPair, sources: &[Source], exposure: &SubExposure) {
        let motions = select::motions(sources, self.tile, pair.layers, exposure);
        self.has_rest |= motions.iter().any(|motion| motion.trajectory == Trajectory::default());
        let count = pieces(&motions, exposure, pair.layers.scale);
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
        let mut is_whole = false;
        for (index, motion) in motions.iter().enumerate() {
            is_whole = self.draw_motion(pair, motion, piece, motions.len() == 1);
            if !is_whole {
                let Tools { stack, light, visibility, .. } = &mut *self.tools;
                let Visibility { coverage, matched, .. } = visibility;
                let front = motion.front();
                stack.add(
                    level,
                    size,
                    &Drawn { light: &light[..channels], coverage, matched, front },
                    index == 0,
                );
            }
        }
        let Tools { stack, light, covered, .. } = &mut *self.tools;
        let is_stacked = !motions.is_empty() && !is_whole;
        let has_holes = is_stacked && stack.flatten(level, size, &mut light[..channels], covered);
        let has_overlay = self.tile.cells().any(|cell| pair.layers.overlay.nearest(cell).is_some());
        if has_holes || has_overlay || confidence != [1.0; 4] || motions.is_empty() {
            if !is_stacked {
                dispatch!(level.simd, simd => covered.fill(simd, size, 1.0));
            }
            self.cross_fade(pair, piece, if motions.is_empty() { [0.0; 4] } else { confidence });
        }
        dispatch!(level.simd, simd => {
            for (sum, light) in self.sums.iter_mut().zip(&self.tools.light[..channels]) {
                for y in 0..size.height {
                    for x in size.columns() {
                        sum.add(x, y, light.get(simd, x, y) * piece.weight);
                    }
                }
            }
        });
    }

    /// In the flow, at the tile's four corners.
    fn confidence(&self, layers: &Layers) -> [f32; 4] {
        let side = self.tile.side as f32;
        [(0.0, 0.0), (side, 0.0), (0.0, side), (side, side)]
            .map(|(x, y)| layers.regions.nearest(self.tile.point() + Vector::new(x, y)).confidence)
    }

    /// Leaves a motion's light in the tools. Tells whether that is the whole tile; if not, they
    /// hold its coverage too.
    fn draw_motion(
        &mut self,
        pair: &PlanesPair,
        motion: &Motion,
        piece: &SubExposure,
        is_alone: bool,
    ) -> bool {
        let Converter { level, layout, .. } = *self.converter;
        let trajectory = &motion.trajectory;
        let [from, halfway, to] = [0.0, 0.5, 1.0].map(|place| trajectory.at(piece.time(place)));
        let most = Vector::new(1.0, 1.0) * (MAX_REACH - 1) as f32;
        let more = trajectory.vector
            * (motion.doubt(piece.mean_time()) - (piece.to - piece.from)).max(0.0);
        self.tools.streak.trace(((to - from + more) * 0.5).min(most).max(-most), piece);
        let Streak { reach, variance, .. } = self.tools.streak;
        let size = self.tools.streak.around(self.tile.size());
        let middle = from + (halfway - from) * (2.0 / 3.0) + (to - from) * (1.0 / 6.0);
        let corner = self.tile.point() - Vector::new(reach.0 as f32, reach.1 as f32) - middle;
        let placements = [corner, corner + trajectory.vector].map(|corner| Placement {
            corner,
            size,
            frame: (layout.width, layout.height),
        });
        for (side, placement) in placements.iter().enumerate() {
            self.tools.read(
                self.converter,
                side,
                &pair.frames[side],
                placement.corner,
                size,
                (reach != (0, 0)).then_some(variance),
            );
        }
        let is_whole = is_alone
            && placements.iter().all(Placement::is_inside)
            && !pair.layers.has_overlay_near(self.tile.point());
        let (time, gain) = (
            piece.mean_time().clamp(1e-3, 1.0 - 1e-3),
            pair.layers.regions.nearest(self.tile.point()).gain,
        );
        let Tools { streak, visibility, codes, light, spare, .. } = &mut *self.tools;
        if !is_whole {
            for (side, placement) in placements.into_iter().enumerate() {
                visibility.gather(level, side, &motion.sources, pair.layers, placement);
            }
            visibility.weigh(level, size, time);
        }
        let mix = Mix {
            codes,
            masks: (!is_whole).then_some(visibility),
            time,
            gain,
            linear: self.linear,
            exact: gain != 1.0 || *trajectory == Trajectory::default(),
        };
        self.converter.mix(&mix, size, light);
        let masks =
            [&mut visibility.coverage, &mut visibility.matched].into_iter().filter(|_| !is_whole);
        for window in light[..self.converter.channels()].iter_mut().chain(masks) {
            streak.blur(level, self.tile.size(), window, spare);
        }
        is_whole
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
                        let mask = macropixel::load::<_, 1>(simd, &mask[y % CELL], 0);
                        let mask: f32x16<_> = mask.to_float();
                        kept *= (-mask + 255.0) * (1.0 / 255.0);
                    }
                    let rest = -(kept * covered.get(simd, x, y)) + 1.0;
                    for (light, faded) in light[..channels].iter_mut().zip(faded.iter()) {
                        let faded = faded.get(simd, x, y) * rest;
                        light.set(x, y, light.get(simd, x, y).mul_add(kept, faded));
                    }
                }
            }
        });
    }
}
