// SPDX-License-Identifier: MPL-2.0

//! Values on a square lattice over a frame.

use std::ops::{Index, IndexMut, Range};

use crate::vector::Vector;

#[derive(Debug, Clone)]
pub struct Grid<T> {
    pub columns: usize,
    pub rows: usize,
    /// The side of the square that each value stands for, in pixels.
    pub spacing: f32,
    /// Row by row.
    pub values: Vec<T>,
}

impl<T> Grid<T> {
    /// Covers a frame of this size.
    pub fn new(
        (width, height): (usize, usize),
        spacing: usize,
        mut value: impl FnMut((usize, usize)) -> T,
    ) -> Self {
        let (columns, rows) = (width.div_ceil(spacing), height.div_ceil(spacing));
        let mut values = Vec::with_capacity(columns * rows);
        for row in 0..rows {
            values.extend((0..columns).map(|column| value((column, row))));
        }
        Self { columns, rows, spacing: spacing as f32, values }
    }

    /// Another grid over the same squares.
    pub fn map<U>(&self, mut value: impl FnMut((usize, usize), &T) -> U) -> Grid<U> {
        let mut values = Vec::with_capacity(self.values.len());
        for (row, own) in self.values.chunks(self.columns).enumerate() {
            values.extend(own.iter().enumerate().map(|(column, own)| value((column, row), own)));
        }
        Grid { columns: self.columns, rows: self.rows, spacing: self.spacing, values }
    }

    #[inline(always)]
    pub fn middle(&self, (column, row): (usize, usize)) -> Vector {
        Vector::new(column as i32 as f32 + 0.5, row as i32 as f32 + 0.5) * self.spacing
    }

    /// The square that a point is in, or the nearest.
    #[inline(always)]
    pub fn place_of(&self, point: Vector) -> (usize, usize) {
        let at = point * self.spacing.recip();
        let inside = |at: f32, count: usize| (at as i32).min(count as i32 - 1).max(0) as usize;
        (inside(at.x, self.columns), inside(at.y, self.rows))
    }

    #[inline(always)]
    pub fn nearest(&self, point: Vector) -> &T {
        &self[self.place_of(point)]
    }

    #[inline(always)]
    pub fn contains(&self, point: Vector) -> bool {
        let holds = |at: f32, count: usize| (at >= 0.0) & (at < count as i32 as f32 * self.spacing);
        holds(point.x, self.columns) & holds(point.y, self.rows)
    }

    /// The place some steps away, if the grid has it.
    #[inline(always)]
    pub fn step(
        &self,
        (column, row): (usize, usize),
        (x, y): (isize, isize),
    ) -> Option<(usize, usize)> {
        let (column, row) = (column.wrapping_add_signed(x), row.wrapping_add_signed(y));
        (column < self.columns && row < self.rows).then_some((column, row))
    }

    /// The places at most `reach` away.
    pub fn around(
        &self,
        (column, row): (usize, usize),
        reach: usize,
    ) -> impl Iterator<Item = (usize, usize)> + use<T> {
        let span = |at: usize, count: usize| at.saturating_sub(reach)..count.min(at + reach + 1);
        places(span(column, self.columns), span(row, self.rows))
    }
}

/// Row by row.
pub fn places(columns: Range<usize>, rows: Range<usize>) -> impl Iterator<Item = (usize, usize)> {
    rows.flat_map(move |row| columns.clone().map(move |column| (column, row)))
}

impl<T> Index<(usize, usize)> for Grid<T> {
    type Output = T;
    #[inline(always)]
    fn index(&self, (column, row): (usize, usize)) -> &T {
        &self.values[row * self.columns + column]
    }
}

impl<T> IndexMut<(usize, usize)> for Grid<T> {
    #[inline(always)]
    fn index_mut(&mut self, (column, row): (usize, usize)) -> &mut T {
        &mut self.values[row * self.columns + column]
    }
}
