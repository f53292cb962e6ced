//! Moves frames along their layers' motion, and sums their light, a tile at a time.

mod light;
mod sheet;
mod taps;
mod tile;
mod write;

use std::sync::Mutex;

use fearless_simd::dispatch;

use super::layers::CELL;
use super::{PlanesSweep, Workers};
use crate::cores::pixels::bands::{self, Band};
use crate::cores::pixels::macropixel::Macropixel;
use crate::cores::pixels::{Colour, Layout, Level, Planes, PlanesMut, threads};
use light::{Channels, Converter, Exposed, Reading};
pub use sheet::Sprite;
use sheet::TILE;
use tile::{Area, CELLS, Easel, Painter};

/// One pass over some sweeps of a window.
pub struct SweepPass<'a> {
    pub sweeps: &'a [PlanesSweep<'a>],
    pub linear: bool,
    /// Whether the accumulator holds earlier passes.
    pub continues: bool,
    /// The weight of the window so far, this pass included, and whether any of it was negative.
    pub total: f64,
    pub is_signed: bool,
}

/// The memory of one thread.
struct Scratch {
    easel: Easel,
    /// The sums of a tile's colour, and then of its alpha.
    sums: Vec<Sprite>,
}

pub struct Studio {
    converter: Converter,
    macropixel: Macropixel,
    /// What threads have left, so that the next band needs no new memory.
    spare: Mutex<Vec<Scratch>>,
}

impl Studio {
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
                easel: Easel::default(),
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
            if carried.is_none() && self.copy_if_still(pass, area, &mut band.out) {
                continue;
            }
            let sums = carried.unwrap_or(&mut scratch.sums);
            if !pass.continues {
                sums.fill(Sprite::default());
            }
            let mut at_rest = [false; CELLS.0 * CELLS.1];
            for (&channels, sums) in self.channels().iter().zip(sums.chunks_mut(CELLS.0 * CELLS.1))
            {
                let mut painter = Painter {
                    converter: &self.converter,
                    level,
                    reading: Reading { linear: pass.linear, channels },
                    area,
                    easel: &mut scratch.easel,
                    sums,
                    at_rest: &mut at_rest,
                };
                for sweep in pass.sweeps {
                    sweep.strokes.iter().for_each(|stroke| painter.paint(sweep, stroke));
                }
            }
            if finishes {
                self.develop(pass, level, area, sums, &at_rest, &mut band.out);
            }
        }
    }

    fn develop(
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
                anchor: pass
                    .sweeps
                    .first()
                    .map(|sweep| &sweep.frames[0])
                    .filter(|_| at_rest[index]),
            };
            self.converter.develop(&exposed, (x, y), pass.linear, &mut codes);
            let size = ((layout.width - x).min(CELL), (layout.height - y).min(CELL));
            dispatch!(level.simd, simd => {
                write::write_cell(simd, (layout, &self.macropixel), &mut codes, (x, cell.1 * CELL), size, out);
            });
        }
    }

    /// Copies a tile that is the same in every frame and that nothing crosses, and tells if it did.
    fn copy_if_still(&self, pass: &SweepPass, area: Area, out: &mut PlanesMut) -> bool {
        let (layout, format) = (self.layout(), &self.layout().format);
        let Some(first) = pass.sweeps.first().map(|sweep| &sweep.frames[0]) else {
            return false;
        };
        let ((left, top), (right, bottom)) =
            (area.corner((0, 0)), area.corner((area.columns, area.rows)));
        let (across, down) = format.macropixel;
        let row_of = |plane: usize, y: usize| y / down * format.macropixel_lines(plane);
        let rows = || {
            (0..format.planes()).flat_map(|plane| {
                (row_of(plane, top)..row_of(plane, bottom).min(layout.rows(plane)))
                    .map(move |row| (plane, row))
            })
        };
        let columns = |plane: usize| {
            let byte = |x: usize| {
                (x / across * format.macropixel_bytes(plane)).min(layout.row_bytes(plane))
            };
            byte(left)..byte(right)
        };
        let is_same = |frame: &Planes| {
            rows().all(|(plane, row)| {
                frame.row(plane, row, layout.row_bytes(plane))[columns(plane)]
                    == first.row(plane, row, layout.row_bytes(plane))[columns(plane)]
            })
        };
        let is_still = pass
            .sweeps
            .iter()
            .all(|sweep| sweep.frames.iter().all(is_same) && tile::is_at_rest(sweep, area));
        for (plane, row) in rows().filter(|_| is_still) {
            let size = layout.row_bytes(plane);
            let target = &mut out.row(plane, row - row_of(plane, top), size)[columns(plane)];
            target.copy_from_slice(&first.row(plane, row, size)[columns(plane)]);
        }
        is_still
    }
}
