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
        Self(std::array::from_fn(|at| {
            if (0..size.1 as i32).contains(&(y + at as i32)) { row } else { 0 }
        }))
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        *self == Self::NONE
    }

    #[inline(always)]
    pub fn count(&self) -> u32 {
        self.0.iter().map(|row| row.count_ones()).sum()
    }

    /// Whether it has no pixel in a quarter: top left, top right, bottom left or bottom right.
    #[inline(always)]
    pub fn misses_quarter(&self, quarter: usize) -> bool {
        let rows = &self.0[quarter / 2 * CELL / 2..][..CELL / 2];
        rows.iter().fold(0, |all, row| all | row) >> (quarter % 2 * CELL / 2) & 0xff == 0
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
    pub fn window(
        [[top_left, top_right], [bottom_left, bottom_right]]: [[Self; 2]; 2],
        right: usize,
        down: usize,
    ) -> Self {
        let mut rows = [0; 2 * CELL];
        for (half, (left, next)) in
            [(top_left, top_right), (bottom_left, bottom_right)].into_iter().enumerate()
        {
            for at in 0..CELL {
                let wide = (u32::from(left.0[at]) | u32::from(next.0[at]) << CELL) >> right;
                rows[half * CELL + at] = (wide | wide >> 1) as u16;
            }
        }
        let rows = &rows[down % CELL..];
        Self(std::array::from_fn(|at| rows[at] | rows[at + 1]))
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
