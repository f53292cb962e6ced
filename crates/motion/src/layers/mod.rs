// SPDX-License-Identifier: MPL-2.0

//! Sorts a frame's pixels into layers that each move as one.
//!
//! Blocks are too coarse for the edge of a thing, or for lettering. So each cell gets the few
//! motions that occur around it (`motions.rs`), each of its pixels is tried with those
//! (`matching.rs`), and the two frames then settle which pixels they both see (`pairing.rs`).

mod disorder;
mod mask;
mod matching;
mod motions;
mod pairing;

use fearless_simd::dispatch;
use shutter_pixels::threads;

use super::Workers;
use super::luma::Luma;
use super::search::Field;
use super::vector::Vector;

pub use disorder::disorder;
pub use mask::{CELL, Mask};
use matching::Comparison;

/// The most layers in a cell.
const MAX_LAYERS: usize = 4;

/// The pixels of a cell that move as one.
#[derive(Debug, Clone, Copy, Default)]
pub struct Layer {
    /// To the other frame: of the middle, and of each quarter.
    pub vector: Vector,
    pub quarters: [Vector; 4],
    /// The pixels that the other frame shows too, and those that it does not.
    pub shared: Mask,
    pub lone: Mask,
}

/// Some items for each cell of a row.
#[derive(Debug, Clone)]
struct Row<T> {
    items: Vec<T>,
    /// Where each cell's items start, and where the last one's end.
    starts: Vec<u32>,
}

/// Some items for each cell of a frame.
#[derive(Debug)]
pub struct Cells<T> {
    pub columns: usize,
    rows: Vec<Row<T>>,
}

impl<T: Send + Clone> Cells<T> {
    /// Has `fill` append the items of the cell at each column and row.
    fn new(
        size: (usize, usize),
        threads: usize,
        fill: impl Fn((usize, usize), &mut Vec<T>) + Sync,
    ) -> Self {
        let columns = size.0.div_ceil(CELL);
        let mut rows = vec![Row { items: Vec::new(), starts: vec![0] }; size.1.div_ceil(CELL)];
        threads::for_each(threads, rows.iter_mut().enumerate(), |(number, row)| {
            row.items.reserve(columns + columns / 4);
            row.starts.reserve(columns);
            for column in 0..columns {
                fill((column, number), &mut row.items);
                row.starts.push(row.items.len() as u32);
            }
        });
        Self { columns, rows }
    }

    pub fn rows(&self) -> usize {
        self.rows.len()
    }

    /// None outside the frame.
    #[inline(always)]
    pub fn at(&self, (column, row): (usize, usize)) -> &[T] {
        match self.rows.get(row).filter(|_| column < self.columns) {
            Some(row) => &row.items[row.starts[column] as usize..row.starts[column + 1] as usize],
            None => &[],
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.rows.iter().flat_map(|row| &row.items)
    }
}

/// The layers of both frames, rearmost first in each cell. `fields` are at `1 / scale` of the size.
pub fn separate(
    lumas: [&Luma; 2],
    fields: [&Field; 2],
    scale: usize,
    workers: Workers,
) -> [Cells<Layer>; 2] {
    let (size, threads, level) =
        ((lumas[0].width, lumas[0].height), workers.threads, workers.level.simd);
    let comparisons =
        [0, 1].map(|side| Comparison::new([lumas[side], lumas[1 - side]], fields[side]));
    let still = Cells::new(size, threads, |cell, masks| {
        if motions::may_hide_stills(fields, scale, cell) {
            let mask = dispatch!(level, simd => comparisons[0].still_detail(simd, cell));
            masks.extend((!mask.is_empty()).then_some(mask));
        }
    });
    let matched = [0, 1].map(|side| {
        Cells::new(size, threads, |cell, layers| {
            dispatch!(level, simd => {
                let first = layers.len();
                motions::find(fields[side], scale, cell, &still, layers);
                comparisons[side].try_layers(simd, cell, still.at(cell).first().copied().unwrap_or_default(), &mut layers[first..]);
            });
        })
    });
    let chosen = [0, 1].map(|side| {
        Cells::new(size, threads, |cell, layers| {
            dispatch!(level, _simd => pairing::choose(cell, &matched[side], &matched[1 - side], layers));
        })
    });
    [0, 1].map(|side| {
        Cells::new(size, threads, |cell, layers| {
            dispatch!(level, _simd => pairing::settle(cell, size, &matched[side], [&chosen[side], &chosen[1 - side]], layers));
        })
    })
}

/// The top left pixel of a cell.
#[inline(always)]
pub fn corner((column, row): (usize, usize)) -> (i32, i32) {
    ((column * CELL) as i32, (row * CELL) as i32)
}
