//! Paints the light of one stroke on one tile.
//!
//! Each layer of each cell is a sprite that is drawn along its line, onto one of three sheets. The
//! sheets are then laid over each other by how much of the time they cover each pixel.

use fearless_simd::{dispatch, f32x16, prelude::*};

use super::super::PlanesSweep;
use super::super::layers::{CELL, Layer, Mask};
use super::super::vector::Vector;
use super::light::{Converter, Reading};
use super::sheet::{Sheet, Sprite, TILE, coverage};
use super::taps::{Taps, blur_of};
use crate::cores::facts::Stroke;
use crate::cores::pixels::Level;

/// The sheets: what moves against its surroundings, what both frames show, and what only one does.
const FRONT: usize = 0;
const MIDDLE: usize = 1;
const BACK: usize = 2;
/// How far layers may slide over each other before the sheets are laid together, in pixels, and the
/// most times that this is done for a stroke.
const SLIDE: f32 = 6.0;
const MAX_PIECES: usize = 6;
/// Quarters of a cell that end up nearer than this to where the whole would, move with the whole.
const TOGETHER: f32 = 0.06;
/// The coverage under which a pixel is made up with the cross-fade.
const HOLE: f32 = 0.02;

/// The cells of a tile.
pub const CELLS: (usize, usize) = (TILE.0 / CELL, TILE.1 / CELL);

/// Where a tile is, in cells of the frame.
#[derive(Debug, Clone, Copy)]
pub struct Area {
    pub first: (usize, usize),
    pub columns: usize,
    pub rows: usize,
}

impl Area {
    /// Its cells, counted from its own corner.
    pub fn cells(self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.rows).flat_map(move |row| (0..self.columns).map(move |column| (column, row)))
    }

    /// The top left pixel of one of them in the frame.
    pub fn corner(self, (column, row): (usize, usize)) -> (usize, usize) {
        ((self.first.0 + column) * CELL, (self.first.1 + row) * CELL)
    }

    fn bounds(self) -> (Vector, Vector) {
        let place = |(x, y): (usize, usize)| Vector::new(x as f32, y as f32);
        (place(self.corner((0, 0))), place(self.corner((self.columns, self.rows))))
    }
}

/// A layer of a cell that crosses the tile.
#[derive(Clone, Copy)]
struct Visitor<'a> {
    side: usize,
    corner: (usize, usize),
    layer: &'a Layer,
    is_front: bool,
}

/// The memory that one thread paints in.
#[derive(Default)]
pub struct Easel {
    sheets: [Sheet; 3],
    taps: Taps,
    sprites: Box<[Sprite; 2]>,
}

pub struct Painter<'a> {
    pub converter: &'a Converter,
    pub level: Level,
    pub reading: Reading,
    pub area: Area,
    pub easel: &'a mut Easel,
    /// The weighted sum of the light so far, by cell.
    pub sums: &'a mut [Sprite],
    /// By cell, whether any of that light has stood still.
    pub at_rest: &'a mut [bool],
}

/// How far a frame's pixels have moved at a time, as a part of their vectors.
#[inline(always)]
fn progress(side: usize, time: f32) -> f32 {
    if side == 0 { time } else { 1.0 - time }
}

/// The least and the most that vectors within `bounds` move a pixel during a stroke.
#[inline(always)]
fn reach(bounds: (Vector, Vector), side: usize, stroke: &Stroke) -> (Vector, Vector) {
    let (from, to) = (progress(side, stroke.from), progress(side, stroke.to));
    let ends = [bounds.0 * from, bounds.0 * to, bounds.1 * from, bounds.1 * to];
    (ends[0].min(ends[1]).min(ends[2].min(ends[3])), ends[0].max(ends[1]).max(ends[2].max(ends[3])))
}

#[inline(always)]
fn crosses(visitor: &Visitor, stroke: &Stroke, (least, most): (Vector, Vector)) -> bool {
    let [a, b, c, d] = visitor.layer.quarters;
    let (back, on) = reach((a.min(b).min(c.min(d)), a.max(b).max(c.max(d))), visitor.side, stroke);
    let corner = Vector::new(visitor.corner.0 as f32, visitor.corner.1 as f32);
    let (first, last) = (corner + back, corner + on + Vector::new(CELL as f32, CELL as f32));
    first.x < most.x && first.y < most.y && last.x > least.x && last.y > least.y
}

/// The layers that cross an area during a stroke.
fn visitors<'a>(sweep: &PlanesSweep<'a>, stroke: &Stroke, area: Area) -> Vec<Visitor<'a>> {
    let mut found = Vec::with_capacity(4 * CELLS.0 * CELLS.1);
    let (least, most) = area.bounds();
    for (side, frame) in sweep.flow.sides.iter().enumerate() {
        let (back, on) = reach(frame.bounds, side, stroke);
        let cells = |from: f32, to: f32, count: usize| {
            (from / CELL as f32) as usize..((to / CELL as f32).ceil() as usize).min(count)
        };
        for row in cells(least.y - on.y, most.y - back.y, frame.cells.rows()) {
            for column in cells(least.x - on.x, most.x - back.x, frame.cells.columns) {
                for (index, layer) in frame.cells.at((column, row)).iter().enumerate() {
                    let visitor = Visitor {
                        side,
                        corner: (column * CELL, row * CELL),
                        layer,
                        is_front: index > 0,
                    };
                    if crosses(&visitor, stroke, (least, most)) {
                        found.push(visitor);
                    }
                }
            }
        }
    }
    found
}

/// Whether nothing moves in an area or crosses it.
pub fn is_at_rest(sweep: &PlanesSweep, area: Area) -> bool {
    let stands = |visitor: &Visitor| visitor.layer.quarters == [Vector::ZERO; 4];
    sweep.flow.trust.mean == 0.0
        || sweep.strokes.iter().all(|stroke| visitors(sweep, stroke, area).iter().all(stands))
}

/// Into how many pieces a stroke is cut, so that what covers a pixel and what it hides are of about
/// the same time.
fn pieces(visitors: &[Visitor], stroke: &Stroke) -> usize {
    let forward = |visitor: &Visitor| {
        if visitor.side == 0 { visitor.layer.vector } else { -visitor.layer.vector }
    };
    let in_one_cell = |pair: &&[Visitor]| pair[1].is_front;
    let slide = visitors
        .windows(2)
        .filter(in_one_cell)
        .map(|pair| forward(&pair[0]).distance(forward(&pair[1])));
    let slide = slide.fold(0.0, f32::max) * (stroke.to - stroke.from);
    ((slide / SLIDE).ceil() as usize).clamp(1, MAX_PIECES)
}

impl Painter<'_> {
    pub fn paint(&mut self, sweep: &PlanesSweep, stroke: &Stroke) {
        let is_trusted = sweep.flow.trust.mean > 0.0;
        let visitors = if is_trusted { visitors(sweep, stroke, self.area) } else { Vec::new() };
        // Each frame gives the end of the stroke that is nearer to it, and as much of the light as
        // it would have in a cross-fade.
        let handover = stroke.place_of(1.0 - stroke.mean_time().clamp(0.0, 1.0));
        let count = pieces(&visitors, stroke);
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
            let lone = [1.0 - later, later].map(|share| piece.with_weight(share.max(0.05)));
            for visitor in &visitors {
                self.draw(sweep, visitor, &shared[visitor.side], &lone[visitor.side]);
            }
            self.lay_together(sweep, piece.weight, later);
        }
    }

    fn draw(&mut self, sweep: &PlanesSweep, visitor: &Visitor, shared: &Stroke, lone: &Stroke) {
        let Visitor { side, corner, layer, is_front } = *visitor;
        let mut is_read = false;
        for (mask, stroke, sheet) in [
            (&layer.shared, shared, if is_front { FRONT } else { MIDDLE }),
            (&layer.lone, lone, BACK),
        ] {
            if stroke.weight <= 0.0
                || mask.is_empty()
                || !crosses(visitor, stroke, self.area.bounds())
            {
                continue;
            }
            if !std::mem::replace(&mut is_read, true) {
                let blur = blur_of(
                    layer.vector * progress(side, stroke.from),
                    layer.vector * progress(side, stroke.to),
                );
                self.converter.read(
                    &sweep.frames[side],
                    corner,
                    self.reading,
                    blur,
                    &mut self.easel.sprites[0],
                );
            }
            let origin = self.area.corner((0, 0));
            let to = (corner.0 as i32 - origin.0 as i32, corner.1 as i32 - origin.1 as i32);
            dispatch!(self.level.simd, simd => self.easel.splat(simd, sheet, visitor, mask, stroke, to));
            if layer.vector == Vector::ZERO {
                self.at_rest[to.1 as usize / CELL * CELLS.0 + to.0 as usize / CELL] = true;
            }
        }
    }

    /// Adds the sheets to the sums, and empties them. `later` is the second frame's share in a
    /// cross-fade.
    fn lay_together(&mut self, sweep: &PlanesSweep, weight: f32, later: f32) {
        for cell in self.area.cells() {
            let (x, y) = self.area.corner(cell);
            let trust = [(0, 0), (CELL, 0), (0, CELL), (CELL, CELL)].map(|(right, down)| {
                sweep.flow.trust.at(Vector::new((x + right) as f32, (y + down) as f32))
            });
            let index = cell.1 * CELLS.0 + cell.0;
            let (easel, sum) = (&mut *self.easel, &mut self.sums[index]);
            let mut missing = [[[0.0; 16]; 4]; CELL];
            let is_short = dispatch!(self.level.simd, simd => easel.lay_cell(simd, cell, trust, weight, sum, &mut missing));
            if !is_short {
                continue;
            }
            self.at_rest[index] = true;
            for (frame, share) in sweep.frames.iter().zip([1.0 - later, later]) {
                let sprite = &mut easel.sprites[0];
                self.converter.read(frame, (x, y), self.reading, Vector::ZERO, sprite);
                let parts = missing.as_flattened().as_flattened();
                for ((sum, light), part) in
                    sum.0.as_flattened_mut().iter_mut().zip(sprite.0.as_flattened()).zip(parts)
                {
                    *sum += light * part * share * weight;
                }
            }
        }
        for sheet in &mut self.easel.sheets {
            sheet.clear_rest(self.area.columns, self.area.rows);
        }
    }
}

impl Easel {
    /// Draws the part of the first sprite that is in `mask`.
    #[inline(always)]
    fn splat<S: Simd>(
        &mut self,
        simd: S,
        sheet: usize,
        visitor: &Visitor,
        mask: &Mask,
        stroke: &Stroke,
        to: (i32, i32),
    ) {
        let (layer, sheet) = (visitor.layer, &mut self.sheets[sheet]);
        let (start, end) = (progress(visitor.side, stroke.from), progress(visitor.side, stroke.to));
        let [whole, part] = &mut *self.sprites;
        let sprite = if *mask == Mask::ALL {
            whole
        } else {
            part.cut_from(simd, whole, mask);
            part
        };
        let apart =
            layer.quarters.iter().map(|quarter| quarter.distance(layer.vector)).fold(0.0, f32::max);
        if apart * start.abs().max(end.abs()) < TOGETHER {
            self.taps.trace(layer.vector * start, layer.vector * end, stroke);
            return sheet.splat::<S, 4>(simd, sprite, (0, 0), to, &self.taps);
        }
        for (quarter, &vector) in layer.quarters.iter().enumerate() {
            if !mask.misses_quarter(quarter) {
                let from = (quarter % 2 * CELL / 2, quarter / 2 * CELL / 2);
                self.taps.trace(vector * start, vector * end, stroke);
                sheet.splat::<S, 2>(
                    simd,
                    sprite,
                    from,
                    (to.0 + from.0 as i32, to.1 + from.1 as i32),
                    &self.taps,
                );
            }
        }
    }

    /// Adds one cell of the sheets to `sum`, as far as it is covered and trusted, and leaves in
    /// `missing` the share of each pixel that is not. Tells whether there is any. `trust` is that
    /// at the cell's corners.
    #[inline(always)]
    fn lay_cell<S: Simd>(
        &mut self,
        simd: S,
        cell: (usize, usize),
        trust: [f32; 4],
        weight: f32,
        sum: &mut Sprite,
        missing: &mut [[[f32; 16]; 4]; CELL],
    ) -> bool {
        let zero = f32x16::splat(simd, 0.0);
        let columns = f32x16::from_fn(simd, |lane| ((lane / 4) as f32 + 0.5) / CELL as f32);
        let mut most_missing = zero;
        for (line, missing) in missing.iter_mut().enumerate() {
            let (mut light, mut covered) = ([zero; 4], [zero; 4]);
            for (depth, sheet) in self.sheets.iter_mut().enumerate() {
                if !sheet.holds(cell) {
                    continue;
                }
                for (part, pixels) in sheet.take_row(simd, cell, line).into_iter().enumerate() {
                    // What only one frame shows is all that there is, so a little of it goes far.
                    let gain = if depth == BACK { 40.0 } else { 1.0 };
                    let own = coverage(pixels).max(1e-12);
                    let taken = (own * gain).min(-covered[part] + 1.0).max(0.0);
                    light[part] = pixels.mul_add(taken / own, light[part]);
                    covered[part] += taken;
                }
            }
            let down = (line as f32 + 0.5) / CELL as f32;
            let (left, right) =
                (trust[0] + (trust[2] - trust[0]) * down, trust[1] + (trust[3] - trust[1]) * down);
            let mut sums = sum.row(simd, line);
            for part in 0..4 {
                let trust = (columns + part as f32 / 4.0).mul_add(right - left, left);
                let scale = trust / covered[part].max(HOLE);
                sums[part] = light[part].mul_add(scale * weight, sums[part]);
                let rest = -(covered[part] * scale) + 1.0;
                most_missing = most_missing.max(rest);
                rest.store_array(&mut missing[part]);
            }
            sum.set_row(line, sums);
        }
        most_missing.reduce_max() > 1e-5
    }
}
