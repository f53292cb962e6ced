// SPDX-License-Identifier: MPL-2.0

//! The third stage: warps frames along their layers' motion, and sums their light, a tile at a time.

mod composite;
mod fixed;
mod light;
mod resample;
mod select;
mod still;
mod streak;
mod tile;
mod view;
mod visibility;
mod warp;
mod window;
mod write;

#[cfg(test)]
mod tests;

use std::sync::Mutex;

use fearless_simd::dispatch;
use shutter_pixels::bands::{self, Band};
use shutter_pixels::macropixel::{Ahead, Macropixel};
use shutter_pixels::{Colour, Layout, Level, Planes, PlanesMut, threads};
use shutter_types::SubExposure;

use crate::PlanesPair;
use crate::grid::places;
use crate::layers::{CELL, Trajectory};
use crate::pyramid;
use crate::quality::Effort;
use crate::vector::Vector;
use light::{Channels, Converter};
use select::Source;
use tile::{TileRenderer, Tools};
use window::{MAX_REACH, MAX_TILE};
pub use window::{STRIDE, Size, Window};

/// A square of the output.
#[derive(Debug, Clone, Copy)]
struct Tile {
    corner: (usize, usize),
    side: usize,
}

impl Tile {
    fn size(self) -> Size {
        Size { width: self.side, height: self.side }
    }

    fn point(self) -> Vector {
        Vector::new(self.corner.0 as f32, self.corner.1 as f32)
    }

    /// The corners of the masks that make it up.
    fn cells(self) -> impl Iterator<Item = Vector> {
        let cells = self.side / CELL;
        places(0..cells, 0..cells)
            .map(move |(x, y)| self.point() + Vector::new(x as f32, y as f32) * CELL as f32)
    }
}

/// One pass over some pairs of a window.
pub struct Pass<'a> {
    pub pairs: &'a [PlanesPair<'a>],
    /// What is drawn of each.
    pub exposures: &'a [Vec<SubExposure>],
    pub linear: bool,
    /// Whether the accumulator holds earlier passes.
    pub continues: bool,
    /// The weight of the window so far, this pass included, and whether any of it was negative.
    pub total: f64,
    pub is_signed: bool,
    /// Whether the flow of the last pair is drawn in place of the picture.
    pub shows_flow: bool,
}

/// A sub-exposure, with the layers that cross each tile of a band.
struct Job<'a> {
    pair: &'a PlanesPair<'a>,
    exposure: &'a SubExposure,
    sources: Vec<Vec<Source<'a>>>,
}

/// The memory of one thread.
#[derive(Default)]
struct Scratch {
    tools: Tools,
    sums: Channels,
    marks: Window,
}

pub struct Renderer {
    converter: Converter,
    macropixel: Macropixel,
    effort: &'static Effort,
    /// Of a tile.
    side: usize,
    /// What threads have left, so that the next band needs no new memory.
    spare: Mutex<Vec<Scratch>>,
}

impl Renderer {
    pub fn new(layout: &Layout, colour: Colour, level: Level, effort: &'static Effort) -> Self {
        Self {
            converter: Converter::new(layout, colour, level, effort.is_luma_only),
            macropixel: Macropixel::new(&layout.format),
            effort,
            side: MAX_TILE.min(CELL * pyramid::scale(layout, effort)),
            spare: Mutex::default(),
        }
    }

    fn layout(&self) -> &Layout {
        &self.converter.layout
    }

    fn sums_per_tile(&self) -> usize {
        self.side * self.side * self.converter.channels()
    }

    fn sums_per_band(&self) -> usize {
        self.sums_per_tile() * self.layout().width.div_ceil(self.side)
    }

    /// The size of an accumulator.
    pub fn sums(&self) -> usize {
        self.sums_per_band() * self.layout().height.div_ceil(self.side)
    }

    /// `sums` is empty if the pass is the whole window. Without `out`, it ends in them.
    pub fn run(&self, pass: &Pass, threads: usize, mut sums: &mut [f32], out: Option<PlanesMut>) {
        let (layout, finishes) = (self.layout(), out.is_some());
        let bands =
            bands::split::<f32>(layout, self.side / layout.format.macropixel.1, out, &mut []);
        let bands = bands.map(|band| {
            let sums = sums.split_off_mut(..self.sums_per_band()).unwrap_or_default();
            Band { sums, ..band }
        });
        threads::for_each(threads, bands, |band| {
            let spare = self.spare.lock().ok().and_then(|mut spare| spare.pop());
            let mut scratch = spare.unwrap_or_default();
            self.run_band(pass, finishes, band, &mut scratch);
            if let Ok(mut spare) = self.spare.lock() {
                spare.push(scratch);
            }
        });
    }

    fn run_band(&self, pass: &Pass, finishes: bool, mut band: Band<f32>, scratch: &mut Scratch) {
        let (layout, side) = (self.layout(), self.side);
        let first = Tile { corner: (0, band.rows.start * layout.format.macropixel.1), side };
        let mut jobs = Vec::new();
        for (pair, exposures) in pass.pairs.iter().zip(pass.exposures) {
            let job = |exposure| Job {
                pair,
                exposure,
                sources: select::sources(pair.layers, exposure, first, layout.width),
            };
            jobs.extend(exposures.iter().map(job));
        }
        let frames: Vec<_> = pass.pairs.iter().flat_map(|pair| &pair.frames).collect();
        let is_whole_window = band.sums.is_empty() && !frames.is_empty();
        let unchanged = if is_whole_window {
            still::unchanged_tiles(layout, &frames, first)
        } else {
            Vec::new()
        };
        for (index, left) in (0..layout.width).step_by(side).enumerate() {
            let tile = Tile { corner: (left, first.corner.1), side };
            self.prefetch(&frames, tile);
            let carried = band.sums.split_off_mut(..self.sums_per_tile());
            if let Some(pair) = pass.pairs.last().filter(|_| pass.shows_flow && finishes) {
                view::draw(&self.converter, pair.layers, tile, &mut scratch.sums);
                self.converter.develop(&mut scratch.sums, tile.size(), 1.0, true, false);
                self.write(tile, &mut scratch.sums, &mut band.out);
                continue;
            }
            let stands = |source: &Source| source.layer.trajectory == Trajectory::default();
            let is_at_rest = || jobs.iter().all(|job| job.sources[index].iter().all(stands));
            if unchanged.get(index) == Some(&true) && is_at_rest() {
                still::copy(layout, frames[0], tile, &mut band.out);
                continue;
            }
            self.load(carried.as_deref().filter(|_| pass.continues), &mut scratch.sums);
            let mut renderer = TileRenderer {
                converter: &self.converter,
                effort: self.effort,
                linear: pass.linear,
                tile,
                tools: &mut scratch.tools,
                sums: &mut scratch.sums,
                has_rest: false,
            };
            // Only the last pair counts, so that it does not matter where a window was folded.
            let last = pass.pairs.last();
            for job in &jobs {
                renderer.draw(job.pair, &job.sources[index], job.exposure);
                renderer.has_rest &= last.is_some_and(|last| std::ptr::eq(last, job.pair));
            }
            if finishes {
                let anchor = last.map(|pair| &pair.frames[0]).filter(|_| {
                    renderer.has_rest || pass.exposures.last().is_some_and(Vec::is_empty)
                });
                self.finish(pass, tile, anchor, scratch, &mut band.out);
            } else if let Some(carried) = carried {
                self.store(&scratch.sums, carried);
            }
        }
    }

    /// Starts to load a tile's share of the rows that later bands read. Processors are far quicker
    /// along rows than down the columns of a window.
    fn prefetch(&self, frames: &[&Planes], tile: Tile) {
        let (layout, tiles) = (self.layout(), self.layout().width.div_ceil(self.side));
        for plane in 0..layout.format.planes() {
            let rows = still::rows_of(
                layout,
                plane,
                Tile { corner: (0, tile.corner.1 + tile.side + MAX_REACH), ..tile },
            );
            for frame in frames.iter().filter(|_| !rows.is_empty()) {
                let (bytes, stride) = frame.rows_from(plane, rows.start);
                let lines = (rows.len() * stride).div_ceil(64 * tiles);
                let share = Ahead::new(bytes, tile.corner.0 / tile.side * lines * 64);
                (0..lines).for_each(|line| share.fetch(64 * line));
            }
        }
    }

    /// Starts a tile's sums from those of earlier passes, or from 0.
    fn load(&self, carried: Option<&[f32]>, sums: &mut Channels) {
        let side = self.side;
        for (channel, sums) in sums[..self.converter.channels()].iter_mut().enumerate() {
            let Some(carried) = carried else {
                let size = Size { width: side, height: side };
                dispatch!(self.converter.level.simd, simd => sums.fill(simd, size, 0.0));
                continue;
            };
            for (row, own) in sums
                .0
                .0
                .chunks_mut(STRIDE)
                .zip(carried[channel * side * side..].chunks(side).take(side))
            {
                row[..side].copy_from_slice(own);
            }
        }
    }

    fn store(&self, sums: &Channels, carried: &mut [f32]) {
        let side = self.side;
        for (sums, carried) in sums.iter().zip(carried.chunks_mut(side * side)) {
            for (row, own) in sums.0.0.chunks(STRIDE).zip(carried.chunks_mut(side)) {
                own.copy_from_slice(&row[..side]);
            }
        }
    }

    /// Writes a tile. It keeps the codes of an `anchor` wherever the light is that frame's.
    fn finish(
        &self,
        pass: &Pass,
        tile: Tile,
        anchor: Option<&Planes>,
        scratch: &mut Scratch,
        out: &mut PlanesMut,
    ) {
        let (converter, scale) = (&self.converter, pass.total.recip() as f32);
        let Scratch { tools, sums, marks } = scratch;
        // That way to light and back changes no code, so none has to be restored.
        if let Some(curve) = converter.fixed(pass.linear) {
            if pass.is_signed {
                let own = anchor.map(|anchor| tools.fade(converter, true, tile, [anchor; 2], 0.0));
                fixed::clip((converter, curve), (sums, scale), own, tile);
            }
            return fixed::write_tile((converter, curve), sums, scale, tile, out);
        }
        if let Some(anchor) = anchor {
            let own = tools.fade(converter, pass.linear, tile, [anchor; 2], 0.0);
            still::find_unchanged(converter, tile, sums, scale, own, marks);
        }
        converter.develop(sums, tile.size(), scale, pass.linear, pass.is_signed);
        if let Some(anchor) = anchor {
            still::restore(converter, tile, anchor, marks, sums);
        }
        self.write(tile, sums, out);
    }

    fn write(&self, tile: Tile, codes: &mut Channels, out: &mut PlanesMut) {
        write::write_tile(
            self.converter.level,
            (self.layout(), &self.macropixel),
            codes,
            tile,
            out,
        );
    }
}
