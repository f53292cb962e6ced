// SPDX-License-Identifier: MPL-2.0

//! Paints the light of one stroke on one tile.
//!
//! Each layer of each cell is read into a sprite, and drawn along its line onto a sheet.

use fearless_simd::{dispatch, prelude::*};
use shutter_pixels::Level;
use shutter_types::SubExposure;

use super::super::PlanesPair;
use super::super::layers::{CELL, Mask};
use super::super::vector::Vector;
use super::area::{Area, CELLS, SourceLayer, crosses, progress, sources, span};
use super::composite::{Depth, Sheets};
use super::light::{Converter, Reading};
use super::sheet::{Cutout, Sprite};
use super::streak::{Pen, Streak};
use super::taps::blur_of;

/// How far layers may slide over each other before the sheets are laid together, in pixels, and the
/// most times that this is done for a stroke.
const SLIDE: f32 = 6.0;
const MAX_PIECES: usize = 6;
/// Quarters of a cell move with the whole if they end up this near it, in pixels, and as a part of
/// the length of the streak.
const TOGETHER: (f32, f32) = (0.06, 0.01);
/// A share of a window that is not worth reading another frame for.
const NEGLIGIBLE: f32 = 0.03;
/// Specks of a background that moves by fewer pixels than this can seem to stand still, so what
/// stands there does not wholly hide what passes.
const SLOW: f32 = 4.0;

/// The memory that one thread paints in.
#[derive(Default)]
pub struct Tools {
    sheets: Sheets,
    pen: Pen,
    /// A cell as it was read, and a part of it.
    sprites: Box<[Sprite; 2]>,
}

pub struct TilePainter<'a> {
    pub converter: &'a Converter,
    pub level: Level,
    pub reading: Reading,
    pub area: Area,
    pub tools: &'a mut Tools,
    /// The weighted sum of the light so far, by cell.
    pub sums: &'a mut [Sprite],
    /// By cell, whether any of that light has stood still.
    pub at_rest: &'a mut [bool],
}

#[inline(always)]
fn streak<'a>(vector: Vector, source: &SourceLayer, stroke: &'a SubExposure) -> Streak<'a> {
    let (from, to) = span(stroke, source.disorder);
    Streak {
        from: vector * progress(source.side, from),
        to: vector * progress(source.side, to),
        stroke,
    }
}

/// Into how many pieces a stroke is cut, so that what covers a pixel and what it hides are of about
/// the same time.
fn pieces(sources: &[SourceLayer], stroke: &SubExposure) -> usize {
    let forward = |source: &SourceLayer| {
        if source.side == 0 { source.layer.vector } else { -source.layer.vector }
    };
    let in_one_cell = |pair: &&[SourceLayer]| pair[1].is_front;
    let slide = sources
        .windows(2)
        .filter(in_one_cell)
        .map(|pair| forward(&pair[0]).distance(forward(&pair[1])));
    let slide = slide.fold(0.0, f32::max) * (stroke.to - stroke.from);
    ((slide / SLIDE).ceil() as usize).clamp(1, MAX_PIECES)
}

/// The place in a stroke where the later frame takes over. Each frame gives the end that is nearer
/// to it, and as much of the light as it would have in a cross-fade.
fn handover(stroke: &SubExposure) -> f32 {
    let later = stroke.mean_time().clamp(0.0, 1.0);
    let lesser = later.min(1.0 - later);
    let is_negligible =
        stroke.from < stroke.to && lesser < 0.15 && lesser * stroke.weight.abs() < NEGLIGIBLE;
    stroke.place_of(1.0 - if is_negligible { later.round() } else { later })
}

/// The part of a layer that is drawn at a depth.
#[inline(always)]
fn cutout(source: &SourceLayer, depth: Depth) -> Cutout {
    let layer = source.layer;
    let own = layer.shared | layer.lone;
    match depth {
        Depth::Overlay => Cutout { pixels: layer.shared, soft: Mask::NONE },
        Depth::Front => Cutout { pixels: layer.shared, soft: Mask::ALL },
        Depth::Middle => Cutout { pixels: layer.shared, soft: own },
        Depth::Back => Cutout { pixels: layer.lone, soft: own },
    }
}

impl TilePainter<'_> {
    pub fn paint(&mut self, sweep: &PlanesPair, stroke: &SubExposure) {
        let is_trusted = sweep.flow.trust.mean > 0.0;
        let sources = if is_trusted {
            dispatch!(self.level.simd, _simd => sources(sweep, stroke, self.area))
        } else {
            Vec::new()
        };
        // Where all stands, each pixel gets the right share of both frames as it is.
        let moves = !sources.iter().all(SourceLayer::stands);
        let (handover, count) = (handover(stroke), pieces(&sources, stroke));
        for index in 0..count {
            let (from, to) = (index as f32 / count as f32, (index + 1) as f32 / count as f32);
            let piece = stroke.part(from, to);
            if piece.weight == 0.0 {
                continue;
            }
            let middle = handover.clamp(from, to);
            let shared = [stroke.part(from, middle), stroke.part(middle, to)]
                .map(|part| part.with_weight(part.weight / piece.weight));
            let later = piece.mean_time().clamp(0.0, 1.0);
            let lone = [1.0 - later, later].map(|share| piece.with_weight(share.max(0.1)));
            dispatch!(self.level.simd, simd => {
                for source in &sources {
                    self.draw(simd, sweep, source, &shared[source.side], &lone[source.side], moves.then_some(later));
                }
            });
            dispatch!(self.level.simd, simd => self.lay_together(simd, sweep, piece.weight, later));
        }
    }

    /// Draws a layer's pixels that both frames show for one stroke, and its others for another.
    /// With a `mix`, the second frame's share, they are as bright as a cross-fade would be.
    #[inline(always)]
    fn draw<S: Simd>(
        &mut self,
        simd: S,
        sweep: &PlanesPair,
        source: &SourceLayer,
        shared: &SubExposure,
        lone: &SubExposure,
        mix: Option<f32>,
    ) {
        let SourceLayer { side, corner, layer, is_front, .. } = *source;
        let origin = self.area.corner((0, 0));
        let to = (corner.0 as i32 - origin.0 as i32, corner.1 as i32 - origin.1 as i32);
        let mut is_read = false;
        let stands = source.stands();
        let own_depth = match (is_front, stands) {
            (true, true) => Depth::Overlay,
            (true, false) => Depth::Front,
            (false, _) => Depth::Middle,
        };
        for (depth, stroke) in [(own_depth, shared), (Depth::Back, lone)] {
            let cutout = cutout(source, depth);
            let is_empty = stroke.weight <= 0.0 || cutout.pixels.is_empty();
            if is_empty || !crosses(source, stroke, self.area.bounds()) {
                continue;
            }
            if !std::mem::replace(&mut is_read, true) {
                let streak = streak(layer.vector, source, stroke);
                let gain = mix
                    .filter(|_| own_depth != Depth::Overlay)
                    .map_or(1.0, |later| self.gain(sweep, source, later));
                let reading =
                    Reading { blur: blur_of(streak.from, streak.to), gain, ..self.reading };
                self.converter.read(
                    &sweep.frames[side],
                    corner,
                    reading,
                    &mut self.tools.sprites[0],
                );
            }
            let is_doubtful = depth == Depth::Overlay && source.rear.size() < SLOW;
            let sheet = if is_doubtful { Depth::Front } else { depth };
            self.tools.splat(simd, sheet, source, &cutout, stroke, to);
            if stands {
                self.at_rest[to.1 as usize / CELL * CELLS.0 + to.0 as usize / CELL] = true;
            }
        }
    }

    #[inline(always)]
    fn gain(&self, sweep: &PlanesPair, source: &SourceLayer, later: f32) -> f32 {
        let SourceLayer { side, corner: (x, y), .. } = *source;
        let levels = sweep.flow.lighting[side].at((x + CELL / 2, y + CELL / 2));
        levels.map_or(1.0, |levels| {
            self.converter.gain(levels, progress(side, later), self.reading.linear)
        })
    }

    /// Adds the sheets to the sums, and empties them. `later` is the second frame's share in a
    /// cross-fade.
    #[inline(always)]
    fn lay_together<S: Simd>(&mut self, simd: S, sweep: &PlanesPair, weight: f32, later: f32) {
        let mut missing = [[[0.0; 16]; 4]; CELL];
        for cell in self.area.cells() {
            let (x, y) = self.area.corner(cell);
            let trust = sweep.flow.trust.at_corners((x / CELL, y / CELL));
            let index = cell.1 * CELLS.0 + cell.0;
            let (tools, sum) = (&mut *self.tools, &mut self.sums[index]);
            let is_short = tools.sheets.lay_cell(simd, cell, trust, weight, sum, &mut missing);
            if !is_short {
                continue;
            }
            self.at_rest[index] = true;
            for (frame, share) in sweep.frames.iter().zip([1.0 - later, later]) {
                let sprite = &mut tools.sprites[0];
                self.converter.read(frame, (x, y), self.reading, sprite);
                let parts = missing.as_flattened().as_flattened();
                for ((sum, light), part) in
                    sum.0.as_flattened_mut().iter_mut().zip(sprite.0.as_flattened()).zip(parts)
                {
                    *sum += light * part * share * weight;
                }
            }
        }
        self.tools.sheets.clear_rest(self.area.columns, self.area.rows);
    }
}

impl Tools {
    /// Draws a part of the sprite that was read, whose corner would land at `to` if it stood still.
    #[inline(always)]
    fn splat<S: Simd>(
        &mut self,
        simd: S,
        depth: Depth,
        source: &SourceLayer,
        cutout: &Cutout,
        stroke: &SubExposure,
        to: (i32, i32),
    ) {
        let SourceLayer { side, layer, .. } = *source;
        let [whole, part] = &mut *self.sprites;
        let sprite = if cutout.pixels == Mask::ALL {
            whole
        } else {
            part.cut_from(simd, whole, cutout);
            part
        };
        let mut apart = 0.0f32;
        for quarter in layer.quarters {
            apart = apart.max(quarter.distance(layer.vector));
        }
        let farthest = progress(side, stroke.from).abs().max(progress(side, stroke.to).abs());
        let length = layer.vector.size() * (stroke.to - stroke.from);
        let is_whole = apart * farthest < TOGETHER.0 + TOGETHER.1 * length;
        for quarter in 0..if is_whole { 1 } else { 4 } {
            let from = (quarter % 2 * CELL / 2, quarter / 2 * CELL / 2);
            let (stamp, vector) = if is_whole {
                (sprite.stamp(from, CELL), layer.vector)
            } else if (cutout.pixels.grown() & Mask::quarter(quarter)).is_empty() {
                continue;
            } else {
                (sprite.stamp(from, CELL / 2), layer.quarters[quarter])
            };
            let corner = (to.0 + from.0 as i32, to.1 + from.1 as i32);
            self.pen.draw(
                simd,
                self.sheets.at(depth),
                &stamp,
                corner,
                streak(vector, source, stroke),
            );
        }
    }
}
