// SPDX-License-Identifier: MPL-2.0

//! A vector for each block of a frame.

use super::super::luma::Luma;
use super::super::vector::Vector;
use super::model::{Background, Brightness};
use super::samples::BLOCK;
use super::structure::Structure;
use super::template::{FORGIVEN, Match};

/// How many blocks to each side count as nearby.
const REACH: usize = 3;

#[derive(Debug, Clone, Copy, Default)]
pub struct Block {
    pub vector: Vector,
    /// The vector of a part that moves differently.
    pub other: Option<Vector>,
    /// The mean squared and the mean difference from where it goes.
    pub cost: f32,
    pub offset: f32,
    /// Of its samples.
    pub mean: f32,
    pub variance: f32,
    pub structure: Structure,
    /// Whether enough of it stays in the frame to be matched.
    pub stays: bool,
    /// A vector at which a part of it matched too well for that to be chance.
    pub striking: Option<Vector>,
    /// Whether the search from the other frame agrees.
    pub confirmed: bool,
    /// Whether it and the blocks around it have one motion and no other.
    pub is_smooth: bool,
}

impl Block {
    #[inline(always)]
    pub fn take(&mut self, found: Match) {
        (self.vector, self.cost, self.offset) = (found.vector, found.cost, found.offset);
    }

    /// Whether something like it lies where it points.
    #[inline(always)]
    pub fn is_alike(&self, noise: f32) -> bool {
        self.cost < self.allowance(noise) + 0.5 * self.variance
    }

    #[inline(always)]
    pub fn is_alike_but_for_lighting(&self, noise: f32) -> bool {
        Self { cost: self.cost - (1.0 - FORGIVEN) * self.offset.powi(2), ..*self }.is_alike(noise)
    }

    /// The highest cost that noise and reading between pixels account for.
    #[inline(always)]
    pub fn allowance(&self, noise: f32) -> f32 {
        3.0 * noise + 2.0 + 0.1 * self.structure.energy()
    }
}

#[derive(Debug, Clone)]
pub struct Field {
    /// The picture's size.
    pub size: (usize, usize),
    pub columns: usize,
    pub rows: usize,
    pub blocks: Vec<Block>,
    pub background: Background,
    pub brightness: Brightness,
    /// The cost of a usual match.
    pub noise: f32,
}

impl Field {
    /// With nothing known.
    pub fn at_rest(luma: &Luma) -> Self {
        let (columns, rows) = (luma.width.div_ceil(BLOCK), luma.height.div_ceil(BLOCK));
        Self {
            size: (luma.width, luma.height),
            columns,
            rows,
            blocks: vec![Block::default(); columns * rows],
            background: Background::default(),
            brightness: Brightness::SAME,
            noise: 1.0,
        }
    }

    /// What this says of the picture of twice the size.
    pub fn doubled(&self, luma: &Luma) -> Self {
        let mut larger = Self::at_rest(luma);
        (larger.background, larger.brightness) = (self.background.doubled(), self.brightness);
        larger.noise = self.noise;
        for index in 0..larger.blocks.len() {
            let (column, row) = larger.position(index);
            let parent = row / 2 * self.columns + column / 2;
            let change = self.background.change(larger.middle(index) - self.middle(parent) * 2.0);
            let (parent, block) = (&self.blocks[parent], &mut larger.blocks[index]);
            block.vector = parent.vector * 2.0 + change;
            block.other = parent.other.map(|other| other * 2.0);
        }
        larger
    }

    /// A block's column and row.
    #[inline(always)]
    pub fn position(&self, index: usize) -> (usize, usize) {
        (index % self.columns, index / self.columns)
    }

    /// The block that is some columns and rows from another, if there is one.
    #[inline(always)]
    pub fn beside(
        &self,
        (column, row): (usize, usize),
        (right, down): (isize, isize),
    ) -> Option<usize> {
        let (column, row) = (column.wrapping_add_signed(right), row.wrapping_add_signed(down));
        (column < self.columns && row < self.rows).then(|| row * self.columns + column)
    }

    /// The top left pixel of a block's template. At the frame's far edges it is moved in.
    #[inline(always)]
    pub fn corner(&self, (column, row): (usize, usize)) -> (i32, i32) {
        let inside = |at: usize, size: usize| (at * BLOCK).min(size.saturating_sub(BLOCK)) as i32;
        (inside(column, self.size.0), inside(row, self.size.1))
    }

    #[inline(always)]
    pub fn middle(&self, index: usize) -> Vector {
        Self::middle_of(self.position(index))
    }

    #[inline(always)]
    pub fn middle_of((column, row): (usize, usize)) -> Vector {
        Vector::new(column as f32 + 0.5, row as f32 + 0.5) * BLOCK as f32
    }

    /// What a neighbour's vector would be here, some columns and rows from it, if it belongs to the
    /// same roll or zoom as the background.
    #[inline(always)]
    pub fn carried(&self, vector: Vector, (right, down): (isize, isize)) -> Vector {
        vector - self.background.change(Vector::new(right as f32, down as f32) * BLOCK as f32)
    }

    /// The four blocks whose middles are around a place, each with its column, its row and its
    /// share.
    #[inline(always)]
    pub fn around(&self, place: Vector) -> [((usize, usize), f32); 4] {
        let ((left, top), rest) = (place * (BLOCK as f32).recip() - Vector::new(0.5, 0.5)).split();
        let column = |at: i32| at.clamp(0, self.columns as i32 - 1) as usize;
        let row = |at: i32| at.clamp(0, self.rows as i32 - 1) as usize;
        [
            ((column(left), row(top)), (1.0 - rest.x) * (1.0 - rest.y)),
            ((column(left + 1), row(top)), rest.x * (1.0 - rest.y)),
            ((column(left), row(top + 1)), (1.0 - rest.x) * rest.y),
            ((column(left + 1), row(top + 1)), rest.x * rest.y),
        ]
    }

    #[inline(always)]
    pub fn block(&self, (column, row): (usize, usize)) -> &Block {
        &self.blocks[row * self.columns + column]
    }

    /// Takes on another brightness, and restates what the blocks were found with the old one.
    pub fn set_brightness(&mut self, new: Brightness) {
        let old = std::mem::replace(&mut self.brightness, new);
        for block in self.blocks.iter_mut().filter(|_| old != new) {
            let mean = old.undone(block.mean) * new.gain + new.offset;
            (block.mean, block.offset) = (mean, block.offset + block.mean - mean);
        }
    }

    /// For each block, the sums of what is given for those nearby.
    pub fn summed_nearby<const N: usize>(&self, values: &[[f32; N]]) -> Vec<[f32; N]> {
        summed(&summed(values, 1, self.columns), self.columns, self.rows)
    }
}

/// Sums over [`REACH`] to each side, along lines of `length` entries that are `step` apart.
fn summed<const N: usize>(values: &[[f32; N]], step: usize, length: usize) -> Vec<[f32; N]> {
    let mut sums = vec![[0.0; N]; values.len()];
    for (sums, values) in sums.chunks_mut(step * length).zip(values.chunks(step * length)) {
        let (sums, values) = (sums.as_flattened_mut(), values.as_flattened());
        sums.copy_from_slice(values);
        for shift in (1..=REACH.min(length - 1)).map(|blocks| blocks * step * N) {
            sums.iter_mut().zip(&values[shift..]).for_each(|(sum, after)| *sum += after);
            sums[shift..].iter_mut().zip(values).for_each(|(sum, before)| *sum += before);
        }
    }
    sums
}

pub const FOUR_WAYS: [(isize, isize); 4] = [(-1, 0), (0, -1), (1, 0), (0, 1)];
pub const EIGHT_WAYS: [(isize, isize); 8] =
    [(-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (1, -1), (-1, 1), (1, 1)];
