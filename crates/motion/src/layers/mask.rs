// SPDX-License-Identifier: MPL-2.0

//! Sets of the pixels of a cell.

use std::ops::{BitAnd, BitOr, Not};

/// The side of a cell, in pixels of the full size.
pub const CELL: usize = 16;

/// A row to a word, with the leftmost pixel in its lowest bit.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Mask(pub [u16; CELL]);

impl Mask {
    pub const NONE: Self = Self([0; CELL]);
    pub const ALL: Self = Self([u16::MAX; CELL]);

    /// The pixels that lie inside a frame of `size`, when the cell's corner is at `x`, `y`.
    #[inline(always)]
    pub fn inside((x, y): (i32, i32), size: (usize, usize)) -> Self {
        let below = |count: i32| ((1u32 << count.clamp(0, CELL as i32)) - 1) as u16;
        let row = below(size.0 as i32 - x) & !below(-x);
        let rows = below(size.1 as i32 - y) & !below(-y);
        let mut inside = Self([row; CELL]);
        if rows != u16::MAX {
            (0..CELL).filter(|at| rows >> at & 1 == 0).for_each(|at| inside.0[at] = 0);
        }
        inside
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        *self == Self::NONE
    }

    #[inline(always)]
    pub fn count(&self) -> u32 {
        self.0.iter().map(|row| row.count_ones()).sum()
    }

    /// The top left, top right, bottom left or bottom right.
    #[inline(always)]
    pub fn quarter(quarter: usize) -> Self {
        let mut rows = [0; CELL];
        rows[quarter / 2 * CELL / 2..][..CELL / 2].fill(0xff << (quarter % 2 * CELL / 2));
        Self(rows)
    }

    /// With the pixels around each of its own.
    #[inline(always)]
    pub fn grown(&self) -> Self {
        let mut rows = [0; CELL + 2];
        for (wide, row) in rows[1..].iter_mut().zip(self.0) {
            *wide = row | row << 1 | row >> 1;
        }
        let mut grown = Self::NONE;
        for (row, near) in grown.0.iter_mut().zip(rows.windows(3)) {
            *row = near[0] | near[1] | near[2];
        }
        grown
    }

    /// The pixels that have one of the set on both sides, across or down.
    #[inline(always)]
    pub fn in_lines(&self) -> Self {
        Self(std::array::from_fn(|at| {
            let row = |at: usize| self.0.get(at).copied().unwrap_or(0);
            row(at) & (row(at) << 1 & row(at) >> 1 | row(at.wrapping_sub(1)) & row(at + 1))
        }))
    }

    /// From four cells in a square, the pixels that lie `right` and `down` of those of the first,
    /// or one further either way.
    #[inline(always)]
    pub fn window(cells: &[[Self; 2]; 2], right: usize, down: usize) -> Self {
        let mut rows = [0; 2 * CELL];
        for (rows, [left, next]) in rows.chunks_exact_mut(CELL).zip(cells) {
            for (at, row) in rows.iter_mut().enumerate() {
                let wide = (u32::from(left.0[at]) | u32::from(next.0[at]) << CELL) >> right;
                *row = (wide | wide >> 1) as u16;
            }
        }
        let mut window = Self::NONE;
        for (row, both) in window.0.iter_mut().zip(rows[down % CELL..].windows(2)) {
            *row = both[0] | both[1];
        }
        window
    }
}

impl BitAnd for Mask {
    type Output = Self;
    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Self(std::array::from_fn(|at| self.0[at] & other.0[at]))
    }
}

impl BitOr for Mask {
    type Output = Self;
    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        Self(std::array::from_fn(|at| self.0[at] | other.0[at]))
    }
}

impl Not for Mask {
    type Output = Self;
    #[inline(always)]
    fn not(self) -> Self {
        Self(self.0.map(|row| !row))
    }
}
