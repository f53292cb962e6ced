// SPDX-License-Identifier: MPL-2.0

//! Moves frames along their layers' motion, and sums their light, a tile at a time.

mod area;
mod composite;
mod encode;
mod light;
mod sheet;
mod stamp;
mod still;
mod streak;
mod taps;
mod tile;
mod write;

use std::sync::Mutex;

use fearless_simd::dispatch;
use shutter_pixels::bands::{self, Band};
use shutter_pixels::macropixel::Macropixel;
use shutter_pixels::{Colour, Layout, Level, PlanesMut, threads};
use shutter_types::SubExposure;

use super::layers::CELL;
use super::{PlanesPair, Workers};
use area::{Area, CELLS};
use encode::Exposed;
use light::{Channels, Converter, Reading};
pub use sheet::Sprite;
use sheet::TILE;
use tile::{TilePainter, Tools};

/// One pass over some sweeps of a window.
pub struct SweepPass<'a> {
    pub sweeps: &'a [PlanesPair<'a>],
    /// What is drawn of each.
    pub strokes: &'a [Vec<SubExposure>],
    pub linear: bool,
    /// Whether the accumulator holds earlier passes.
    pub continues: bool,
    /// The weight of the window so far, this pass included, and whether any of it was negative.
    pub total: f64,
    pub is_signed: bool,
}

/// The memory of one thread.
struct Scratch {
    tools: Tools,
    /// The sums of a tile's colour, and then of its alpha.
    sums: Vec<Sprite>,
}

pub struct FramePainter {
    converter: Converter,
    macropixel: Macropixel,
    /// What threads have left, so that the next band needs no new memory.
    spare: Mutex<Vec<Scratch>>,
}

impl FramePainter {
    pub fn new(layout: &Layout, colour: Colour, level: Level) -> Self {
        Self {
            converter: Converter::new(layout, colour, level),
            macropixel: Macropixel::new(&layout.format),
            spare: Mutex::default(),
        }
    }

    fn layout(&self) -> &Layout {
        &self.converter.layout
    }

    fn channels(&self) -> &'static [Channels] {
        &[Channels::Colour, Channels::Alpha][..1 + usize::from(self.layout().format.alpha)]
    }

    fn sums_per_tile(&self) -> usize {
        CELLS.0 * CELLS.1 * self.channels().len()
    }

    fn sums_per_band(&self) -> usize {
        self.sums_per_tile() * self.layout().width.div_ceil(TILE.0)
    }

    /// The size of an accumulator.
    pub fn sums(&self) -> usize {
        self.sums_per_band() * self.layout().height.div_ceil(TILE.1)
    }

    /// `sums` is empty if the pass is the whole window. Without `out`, it ends in them.
    pub fn run(
        &self,
        pass: &SweepPass,
        workers: Workers,
        mut sums: &mut [Sprite],
        out: Option<PlanesMut>,
    ) {
        let (layout, finishes) = (self.layout(), out.is_some());
        let bands =
            bands::split::<Sprite>(layout, TILE.1 / layout.format.macropixel.1, out, &mut []);
        let bands = bands.map(|band| {
            let sums = sums.split_off_mut(..self.sums_per_band()).unwrap_or_default();
            Band { sums, ..band }
        });
        threads::for_each(workers.threads, bands, |band| {
            let spare = self.spare.lock().ok().and_then(|mut spare| spare.pop());
            let mut scratch = spare.unwrap_or_else(|| Scratch {
                tools: Tools::default(),
                sums: vec![Sprite::default(); self.sums_per_tile()],
            });
            self.run_band(pass, workers.level, finishes, band, &mut scratch);
            if let Ok(mut spare) = self.spare.lock() {
                spare.push(scratch);
            }
        });
    }

    fn run_band(
        &self,
        pass: &SweepPass,
        level: Level,
        finishes: bool,
        mut band: Band<Sprite>,
        scratch: &mut Scratch,
    ) {
        let layout = self.layout();
        let top = band.rows.start * layout.format.macropixel.1;
        for left in (0..layout.width).step_by(TILE.0) {
            let area = Area {
                first: (left / CELL, top / CELL),
                columns: (layout.width - left).min(TILE.0).div_ceil(CELL),
                rows: (layout.height - top).min(TILE.1).div_ceil(CELL),
            };
            let carried = band.sums.split_off_mut(..self.sums_per_tile());
            if carried.is_none() && still::copy_if_still(layout, pass, area, &mut band.out) {
                continue;
            }
            let sums = carried.unwrap_or(&mut scratch.sums);
            if !pass.continues {
                sums.fill(Sprite::default());
            }
            let mut at_rest = [false; CELLS.0 * CELLS.1];
            for (&channels, sums) in self.channels().iter().zip(sums.chunks_mut(CELLS.0 * CELLS.1))
            {
                let mut painter = TilePainter {
                    converter: &self.converter,
                    level,
                    reading: Reading::plain(pass.linear, channels),
                    area,
                    tools: &mut scratch.tools,
                    sums,
                    at_rest: &mut at_rest,
                };
                for (sweep, strokes) in pass.sweeps.iter().zip(pass.strokes) {
                    // Only the last counts, so that it does not matter where a window was folded.
                    if !strokes.is_empty() {
                        painter.at_rest.fill(false);
                    }
                    strokes.iter().for_each(|stroke| painter.paint(sweep, stroke));
                }
            }
            if finishes {
                self.write_tile(pass, level, area, sums, &at_rest, &mut band.out);
            }
        }
    }

    fn write_tile(
        &self,
        pass: &SweepPass,
        level: Level,
        area: Area,
        sums: &[Sprite],
        at_rest: &[bool],
        out: &mut PlanesMut,
    ) {
        let layout = self.layout();
        let mut codes = [[[0.0; CELL]; CELL]; 4];
        for cell in area.cells() {
            let (index, (x, y)) = (cell.1 * CELLS.0 + cell.0, area.corner(cell));
            let exposed = Exposed {
                colour: &sums[index],
                alpha: sums.get(index + CELLS.0 * CELLS.1),
                scale: pass.total.recip() as f32,
                is_signed: pass.is_signed,
                anchor: pass.sweeps.last().map(|sweep| &sweep.frames[0]).filter(|_| at_rest[index]),
            };
            self.converter.encode_cell(&exposed, (x, y), pass.linear, &mut codes);
            let size = ((layout.width - x).min(CELL), (layout.height - y).min(CELL));
            dispatch!(level.simd, simd => {
                write::write_cell(simd, (layout, &self.macropixel), &mut codes, (x, cell.1 * CELL), size, out);
            });
        }
    }
}
