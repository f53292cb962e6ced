// SPDX-License-Identifier: MPL-2.0

//! Finds the margins of a frame in which nothing changes: bars, and the still half of a split screen.

use std::ops::Range;

use crate::layers::{CELL, Mask};
use crate::plane::Plane;
use crate::pyramid::Pyramid;
use crate::tuning::NOISE;

/// The rectangle that holds every change. Nothing can have moved outside it.
pub struct Border {
    columns: Range<usize>,
    rows: Range<usize>,
}

trait Sample: Copy + Default + Send {
    fn differs(self, other: Self) -> bool;
}

impl Sample for u8 {
    fn differs(self, other: Self) -> bool {
        self.abs_diff(other) > NOISE as u8
    }
}

impl Sample for f32 {
    fn differs(self, other: Self) -> bool {
        (self - other).abs() > NOISE
    }
}

fn differs<T: Sample>(first: &[T], second: &[T]) -> bool {
    first.iter().zip(second).fold(false, |differs, (&a, &b)| differs | a.differs(b))
}

/// The columns and the rows of a plane that hold its changes, if it has any.
fn changes<const PITCH: usize, T: Sample>(
    planes: [&Plane<PITCH, T>; 2],
) -> Option<[Range<usize>; 2]> {
    let (width, height) = (planes[0].width * PITCH, planes[0].height);
    let row = |y: usize| planes.map(|plane| &plane.from(0, y as i32)[..width]);
    let has_change = |&y: &usize| differs(row(y)[0], row(y)[1]);
    let rows = (0..height).find(has_change)?..(0..height).rfind(has_change)? + 1;
    let (mut left, mut right) = (width, 0);
    for [first, second] in rows.clone().map(row) {
        let is_change = |&x: &usize| differs(&first[x..=x], &second[x..=x]);
        if differs(&first[..left], &second[..left]) {
            left = (0..left).find(is_change)?;
        }
        if differs(&first[right..], &second[right..]) {
            right = (right..width).rfind(is_change)? + 1;
        }
    }
    Some([left / PITCH..right.div_ceil(PITCH), rows])
}

impl Border {
    /// `None` if nothing changes at all.
    pub fn find(pyramids: [&Pyramid; 2]) -> Option<Self> {
        // Chroma that is shared with a bar's edge must not open that edge.
        let (lumas, side) = (pyramids.map(Pyramid::luma), 2 * pyramids[0].scale);
        let inner = |span: Range<usize>| side * (span.start + 1) - 1..side * (span.end - 1) + 1;
        let chroma = changes(pyramids.map(|pyramid| &pyramid.levels[0].chroma));
        let both = changes(lumas).into_iter().chain(chroma.map(|spans| spans.map(inner)));
        let [columns, rows] = both.reduce(|a, b| {
            [0, 1].map(|at| a[at].start.min(b[at].start)..a[at].end.max(b[at].end))
        })?;
        // Beside a bar, changes end in a line. The end of a lone thing's way is no such edge, and its
        // streak may reach further.
        let (width, height) = (lumas[0].width, lumas[0].height);
        let has_change = |x: usize, y: usize| {
            let [first, second] = lumas.map(|luma| &luma.from(x as i32, y as i32)[..1]);
            differs(first, second)
        };
        let is_column = |x: usize| (0..height).filter(|&y| has_change(x, y)).count() > height / 8;
        let is_row = |y: usize| (0..width).filter(|&x| has_change(x, y)).count() > width / 8;
        let edges = |span: Range<usize>, size: usize, is_line: &dyn Fn(usize) -> bool| {
            let start = Some(span.start).filter(|&start| start > 0 && is_line(start + 1));
            let end = Some(span.end).filter(|&end| end < size && is_line(end.saturating_sub(2)));
            start.unwrap_or(0)..end.unwrap_or(usize::MAX)
        };
        Some(Self {
            columns: edges(columns, width, &is_column),
            rows: edges(rows, height, &is_row),
        })
    }

    /// Sets the pixels of a cell's mask that lie in the margins.
    pub fn mark(&self, (left, top): (usize, usize), mask: &mut Option<Box<Mask>>) {
        let holds =
            |span: &Range<usize>, first: usize| span.start <= first && first + CELL <= span.end;
        if holds(&self.columns, left) && holds(&self.rows, top) {
            return;
        }
        for (y, row) in (top..).zip(mask.get_or_insert_default().iter_mut()) {
            for (x, share) in (left..).zip(row) {
                *share |=
                    if self.rows.contains(&y) && self.columns.contains(&x) { 0 } else { u8::MAX };
            }
        }
    }
}
