// SPDX-License-Identifier: MPL-2.0

//! One pass over a field, in which each patch keeps the best of some vectors and improves on it.

use fearless_simd::{dispatch, prelude::*};
use shutter_pixels::threads;

use super::Estimate;
use super::choose::Choice;
use crate::Workers;
use crate::field::Node;
use crate::grid::Grid;
use crate::pyramid::Image;
use crate::tuning::{GOOD_MATCH, tolerance};
use crate::vector::Vector;

/// The rows that are worked on in order. It is fixed, so that the threads change nothing.
const STRIP: usize = 24;
const NEIGHBOURS: [(isize, isize); 4] = [(-1, 0), (0, -1), (1, 0), (0, 1)];
/// The steps to the nearest patches that do not touch this one.
const FAR: isize = 3;
const MAX_CANDIDATES: usize = 12;

/// What is tried beside the neighbours' vectors.
pub enum Proposals<'a> {
    /// Those of the level above, if there is one. The pass runs from the top left.
    Coarser(Option<&'a Grid<Estimate>>),
    /// Those of the flow the other way. The pass runs from the bottom right.
    Opposite(&'a Grid<Option<Node>>),
}

pub struct Pass<'a> {
    pub own: &'a Image,
    pub other: &'a Image,
    pub workers: Workers,
    /// Whether a patch that the level above has matched well is left at that.
    pub may_inherit: bool,
    /// Whether the second pass leaves no patch at all as it is.
    pub repeats_all: bool,
}

/// Vectors that differ enough to be worth a comparison each.
#[derive(Default)]
struct Candidates {
    vectors: [Vector; MAX_CANDIDATES],
    count: usize,
}

impl Candidates {
    #[inline(always)]
    fn add(&mut self, vector: Vector) {
        // The Lucas-Kanade step covers less than this.
        let (known, least) = (&self.vectors[..self.count], tolerance(vector) / 2.0);
        if self.count < MAX_CANDIDATES && known.iter().all(|known| known.distance(vector) > least) {
            self.vectors[self.count] = vector;
            self.count += 1;
        }
    }
}

impl Pass<'_> {
    pub fn run(&self, field: &mut Grid<Estimate>, proposals: &Proposals) {
        let before = field.map(|_, estimate| estimate.node.vector);
        let strips = field.values.chunks_mut(STRIP * before.columns).enumerate();
        threads::for_each(self.workers.threads, strips, |(index, strip)| {
            dispatch!(self.workers.level.simd, simd => {
                self.run_strip(simd, &before, proposals, index * STRIP, strip);
            });
        });
    }

    #[inline(always)]
    fn run_strip<S: Simd>(
        &self,
        simd: S,
        before: &Grid<Vector>,
        proposals: &Proposals,
        top: usize,
        strip: &mut [Estimate],
    ) {
        let (columns, rows) = (before.columns, strip.len() / before.columns);
        let is_backward = matches!(proposals, Proposals::Opposite(_));
        let may_skip = is_backward && !self.repeats_all;
        let steps = if self.workers.effort.is_thorough { 3 } else { 1 };
        let in_order = |at: usize, count: usize| if is_backward { count - 1 - at } else { at };
        for row in 0..rows {
            for column in 0..columns {
                let place = (in_order(column, columns), top + in_order(row, rows));
                let mismatch = strip[(place.1 - top) * columns + place.0].node.mismatch();
                if (may_skip || self.may_inherit) && mismatch < GOOD_MATCH {
                    continue;
                }
                let vector_at = |step: (isize, isize)| {
                    let (column, row) = before.step(place, step).unwrap_or(place);
                    let own =
                        row.checked_sub(top).and_then(|row| strip.get(row * columns + column));
                    own.map_or_else(|| before[(column, row)], |own| own.node.vector)
                };
                let middle = before.middle(place);
                let mut neighbours = [Vector::ZERO; 4];
                for (neighbour, step) in neighbours.iter_mut().zip(NEIGHBOURS) {
                    *neighbour = vector_at(step);
                }
                let mut candidates = Candidates::default();
                candidates.add(before[place]);
                for vector in neighbours {
                    candidates.add(vector);
                }
                match proposals {
                    Proposals::Coarser(coarser) => {
                        candidates.add(Vector::ZERO);
                        for (x, y) in NEIGHBOURS {
                            let Some(coarser) = coarser else { break };
                            let point =
                                middle * 0.5 + Vector::new(x as f32, y as f32) * coarser.spacing;
                            candidates.add(coarser.nearest(point).node.vector * 2.0);
                        }
                    }
                    Proposals::Opposite(opposite) => {
                        candidates.add(opposite[place].map_or(before[place], |node| node.vector));
                        for (x, y) in NEIGHBOURS {
                            candidates.add(vector_at((FAR * x, FAR * y)));
                        }
                    }
                }
                let estimate = &mut strip[(place.1 - top) * columns + place.0];
                if !may_skip || candidates.count > 1 {
                    let choice = Choice::new(simd, [self.own, self.other], middle, steps);
                    *estimate = choice.among(
                        &candidates.vectors[..candidates.count],
                        &neighbours,
                        estimate.faintest,
                    );
                }
            }
        }
    }
}
