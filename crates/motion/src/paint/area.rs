// SPDX-License-Identifier: MPL-2.0

//! A tile's place in the frame, and the layers that cross it.

use shutter_types::SubExposure;

use super::super::PlanesPair;
use super::super::layers::{CELL, Layer, disorder};
use super::super::vector::Vector;
use super::sheet::TILE;

/// The cells of a tile.
pub const CELLS: (usize, usize) = (TILE.0 / CELL, TILE.1 / CELL);

/// The part of the time between two frames that a layer in full disorder is drawn over at least,
/// halfway between them.
const SMEAR: f32 = 0.4;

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

    pub fn bounds(self) -> (Vector, Vector) {
        let place = |(x, y): (usize, usize)| Vector::new(x as f32, y as f32);
        (place(self.corner((0, 0))), place(self.corner((self.columns, self.rows))))
    }
}

/// A layer of a cell that crosses the tile.
#[derive(Clone, Copy)]
pub struct SourceLayer<'a> {
    /// 0 for the earlier frame.
    pub side: usize,
    pub corner: (usize, usize),
    pub layer: &'a Layer,
    pub is_front: bool,
    /// The motion of the cell's rearmost layer.
    pub rear: Vector,
    pub disorder: f32,
}

impl SourceLayer<'_> {
    #[inline(always)]
    pub fn stands(&self) -> bool {
        self.layer.quarters == [Vector::ZERO; 4]
    }
}

/// How far a frame's pixels have moved at a time, as a part of their vectors.
#[inline(always)]
pub fn progress(side: usize, time: f32) -> f32 {
    if side == 0 { time } else { 1.0 - time }
}

/// When a layer's streak starts and ends. One that is too short to smooth its disorder over is drawn
/// out, so that it looks like blur, and less so near a frame, which has no specks.
#[inline(always)]
pub fn span(stroke: &SubExposure, disorder: f32) -> (f32, f32) {
    let middle = 0.5 * (stroke.from + stroke.to);
    let least = disorder * SMEAR * middle.min(1.0 - middle).max(0.0);
    (stroke.from.min(middle - least), stroke.to.max(middle + least))
}

/// The least and the most that vectors within `bounds` move a pixel during a span.
#[inline(always)]
fn reach(bounds: (Vector, Vector), side: usize, span: (f32, f32)) -> (Vector, Vector) {
    let (from, to) = (progress(side, span.0), progress(side, span.1));
    let ends = [bounds.0 * from, bounds.0 * to, bounds.1 * from, bounds.1 * to];
    (ends[0].min(ends[1]).min(ends[2].min(ends[3])), ends[0].max(ends[1]).max(ends[2].max(ends[3])))
}

#[inline(always)]
pub fn crosses(
    source: &SourceLayer,
    stroke: &SubExposure,
    (least, most): (Vector, Vector),
) -> bool {
    let [a, b, c, d] = source.layer.quarters;
    let bounds = (a.min(b).min(c.min(d)), a.max(b).max(c.max(d)));
    let (back, on) = reach(bounds, source.side, span(stroke, source.disorder));
    let corner = Vector::new(source.corner.0 as f32, source.corner.1 as f32);
    let (first, last) = (corner + back, corner + on + Vector::new(CELL as f32, CELL as f32));
    first.x < most.x && first.y < most.y && last.x > least.x && last.y > least.y
}

/// The layers that cross an area during a stroke.
#[inline(always)]
pub fn sources<'a>(
    sweep: &PlanesPair<'a>,
    stroke: &SubExposure,
    area: Area,
) -> Vec<SourceLayer<'a>> {
    let mut found = Vec::with_capacity(4 * CELLS.0 * CELLS.1);
    let (least, most) = area.bounds();
    for (side, frame) in sweep.flow.sides.iter().enumerate() {
        let (back, on) = reach(frame.bounds, side, span(stroke, 1.0));
        let cells = |from: f32, to: f32, count: usize| {
            (from / CELL as f32) as usize..((to / CELL as f32).ceil() as usize).min(count)
        };
        for row in cells(least.y - on.y, most.y - back.y, frame.cells.rows()) {
            for column in cells(least.x - on.x, most.x - back.x, frame.cells.columns) {
                let layers = frame.cells.at((column, row));
                let disorder = disorder(&frame.cells, (column, row));
                for (index, layer) in layers.iter().enumerate() {
                    let source = SourceLayer {
                        side,
                        corner: (column * CELL, row * CELL),
                        layer,
                        is_front: index > 0,
                        rear: layers[0].vector,
                        disorder,
                    };
                    if crosses(&source, stroke, (least, most)) {
                        found.push(source);
                    }
                }
            }
        }
    }
    found
}
