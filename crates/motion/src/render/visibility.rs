// SPDX-License-Identifier: MPL-2.0

//! For each pixel of a warped layer: whether it is there, and how much of it each frame shows.

use std::ops::Range;

use fearless_simd::{dispatch, f32x16, prelude::*};
use shutter_pixels::Level;
use shutter_pixels::macropixel::LANES;

use super::select::Source;
use super::window::{Samples, Size, Window};
use crate::grid::{Grid, places};
use crate::layers::{CELL, Layers, Mask};
use crate::plane::floats;
use crate::tuning::SHARED_FLOOR;
use crate::vector::Vector;

/// Masks are gathered this far into their windows, so that one can start left of the first column.
const INSET: usize = LANES;

#[derive(Default)]
pub struct Visibility {
    masks: [Window; 2],
    /// How much of a pixel the layer has, from 0 to 1.
    pub coverage: Window,
    /// The part of that which both frames agree on. The rest is occluded in one of them.
    pub matched: Window,
    /// The later frame's share in its colour.
    pub later: Window,
    /// Whether the coverage is 1 throughout.
    pub is_whole: bool,
}

/// Where a window lies in a frame.
#[derive(Debug, Clone, Copy)]
pub struct Placement {
    pub corner: Vector,
    pub size: Size,
    pub frame: (usize, usize),
}

impl Placement {
    pub fn is_inside(&self) -> bool {
        let Self { corner, size, frame } = *self;
        let room =
            Vector::new(frame.0 as f32 - size.width as f32, frame.1 as f32 - size.height as f32);
        corner.max(Vector::ZERO).min(room) == corner && corner.x >= 0.0 && corner.y >= 0.0
    }
}

/// A row of a mask, from 0 to 1.
#[inline(always)]
fn shares<S: Simd>(simd: S, row: &[u8; CELL]) -> f32x16<S> {
    floats(simd, row) * (1.0 / 255.0)
}

impl Visibility {
    /// Puts the masks of one frame's sources together. What the frame cannot show, since it lies
    /// outside it or behind the overlay, gets -1.
    pub fn gather(
        &mut self,
        level: Level,
        side: usize,
        sources: &[&Source],
        layers: &Layers,
        placement: Placement,
    ) {
        let mut canvas = Canvas::new(&mut self.masks[side], placement);
        dispatch!(level.simd, simd => {
            canvas.fill(simd, 0.0);
            for source in sources.iter().filter(|source| source.side == side) {
                canvas.add(simd, source, layers.scale);
            }
            canvas.hide_behind(simd, &layers.overlay);
            if !placement.is_inside() {
                canvas.hide_outside(simd);
            }
        });
    }

    /// The same for a layer that has the whole window, as far as that lies in the frame.
    pub fn gather_all(&mut self, level: Level, side: usize, placement: Placement) {
        let mut canvas = Canvas::new(&mut self.masks[side], placement);
        dispatch!(level.simd, simd => {
            canvas.fill(simd, 1.0);
            if !placement.is_inside() {
                canvas.hide_outside(simd);
            }
        });
    }

    /// The masks that are blurred with the light.
    pub fn blurred(&mut self) -> impl Iterator<Item = &mut Window> {
        [&mut self.coverage, &mut self.matched].into_iter().filter(|_| !self.is_whole)
    }

    /// Weighs the frames at a `time` between them, once both are gathered.
    pub fn weigh(&mut self, level: Level, size: Size, time: f32, is_whole: bool) {
        self.is_whole = is_whole;
        let floor = f32::from(u8::from(is_whole));
        dispatch!(level.simd, simd => {
            for y in 0..size.height {
                for x in size.columns() {
                    let first = self.masks[0].get(simd, x + INSET, y).min(1.0);
                    let second = self.masks[1].get(simd, x + INSET, y).min(1.0);
                    let coverage = first.max(second).max(floor);
                    self.coverage.set(x, y, coverage);
                    self.matched.set(x, y, first.min(second).max(0.0));
                    // A frame that could show the pixel always has a little say, as masks can be wrong.
                    let least = coverage * SHARED_FLOOR;
                    let (first, second) = (say(first, least) * (1.0 - time), say(second, least) * time);
                    self.later.set(x, y, second / (first + second));
                }
            }
        });
    }
}

/// A mask of at least `least`, unless it is hidden.
#[inline(always)]
fn say<S: Simd>(mask: f32x16<S>, least: f32x16<S>) -> f32x16<S> {
    mask.max(mask.min(0.0).mul_add(least, least)) + 1e-9
}

/// The mask of a window while it is put together.
struct Canvas<'a> {
    mask: &'a mut Samples,
    placement: Placement,
    /// The frame's pixel that is nearest to the window's corner.
    left: i32,
    top: i32,
}

impl<'a> Canvas<'a> {
    fn new(mask: &'a mut Samples, placement: Placement) -> Self {
        let ((left, top), _) = (placement.corner + Vector::new(0.5, 0.5)).split();
        Self { mask, placement, left, top }
    }

    #[inline(always)]
    fn fill<S: Simd>(&mut self, simd: S, share: f32) {
        let size = self.placement.size;
        self.mask.fill(simd, Size { width: size.width + 2 * INSET, ..size }, share);
    }

    /// The column of the window where 16 columns of the frame start, and which of their rows it has.
    #[inline(always)]
    fn overlap(&self, (x, y): (i32, i32), height: usize) -> (usize, Range<i32>) {
        let (at, size) = (x - self.left + INSET as i32, self.placement.size);
        let is_beside = at <= 0 || at as usize >= size.width + INSET;
        let end = (y + height as i32).min(self.top + size.height as i32);
        (at as usize, y.max(self.top)..if is_beside { self.top } else { end })
    }

    #[inline(always)]
    fn add<S: Simd>(&mut self, simd: S, source: &Source, scale: usize) {
        let (x, y) = source.corner;
        for part in 0..scale {
            let (at, rows) = self.overlap((x + (part * LANES) as i32, y), CELL * scale);
            for row in rows {
                let mask = match &source.layer.mask {
                    Some(mask) => enlarged(
                        shares(simd, &mask[(row - y) as usize >> scale.ilog2()]),
                        scale,
                        part,
                    ),
                    None => f32x16::splat(simd, 1.0),
                };
                self.mask.add(at, (row - self.top) as usize, mask);
            }
        }
    }

    #[inline(always)]
    fn hide<S: Simd>(&mut self, x: usize, y: usize, hidden: f32x16<S>) {
        let own = self.mask.get(hidden.simd, x, y);
        self.mask.set(x, y, own - (own + 1.0) * hidden);
    }

    #[inline(always)]
    fn hide_behind<S: Simd>(&mut self, simd: S, overlay: &Grid<Option<Box<Mask>>>) {
        let cells = |from: i32, length: usize, count: usize| {
            from.max(0) as usize / CELL
                ..((from + length as i32).max(0) as usize).div_ceil(CELL).min(count)
        };
        let Size { width, height } = self.placement.size;
        for cell in
            places(cells(self.left, width, overlay.columns), cells(self.top, height, overlay.rows))
        {
            let Some(mask) = &overlay[cell] else { continue };
            let (x, y) = ((cell.0 * CELL) as i32, (cell.1 * CELL) as i32);
            let (at, rows) = self.overlap((x, y), CELL);
            for row in rows {
                self.hide(at, (row - self.top) as usize, shares(simd, &mask[(row - y) as usize]));
            }
        }
    }

    #[inline(always)]
    fn hide_outside<S: Simd>(&mut self, simd: S) {
        let Placement { corner, size, frame } = self.placement;
        let lanes = f32x16::from_fn(simd, |lane| lane as f32);
        for y in 0..size.height {
            for x in size.columns() {
                let (across, down) = (lanes + (corner.x + x as f32), corner.y + y as f32);
                let depth = across
                    .min(-across + (frame.0 - 1) as f32)
                    .min(down.min((frame.1 - 1) as f32 - down));
                self.hide(x + INSET, y, (-depth).max(0.0).min(1.0));
            }
        }
    }
}

/// One of the `scale` parts of a row, with each sample `scale` times.
#[inline(always)]
fn enlarged<S: Simd>(mut row: f32x16<S>, mut scale: usize, part: usize) -> f32x16<S> {
    while scale > 1 {
        scale /= 2;
        row = if part & scale == 0 { row.zip_low(row) } else { row.zip_high(row) };
    }
    row
}
