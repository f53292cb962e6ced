// SPDX-License-Identifier: MPL-2.0

//! The first stage: optical flow both ways, from coarse to fine.
//!
//! It follows dense inverse search (Kroeger and others, 2016). At each level, patches try their
//! neighbours' vectors and take Lucas-Kanade steps, and a variational refinement then smooths the
//! field where the picture does not decide it.

mod choose;
mod patch;
mod propagate;
mod refine;
mod wide;

#[cfg(test)]
mod tests;

use shutter_pixels::threads;

use crate::Workers;
use crate::field::{Flow, Node};
use crate::grid::Grid;
use crate::pyramid::Pyramid;
use crate::vector::Vector;
use patch::Tensor;
use propagate::{Pass, Proposals};

/// A node while it is worked on.
#[derive(Debug, Clone, Copy, Default)]
struct Estimate {
    node: Node,
    /// How well the picture decides its vector.
    tensor: Tensor,
    /// The least contrast that any level above has seen here.
    faintest: f32,
}

/// The pixels from one patch to the next, which overlap by half.
const SPACING: usize = patch::SIDE / 2;

pub fn flow(pyramids: [&Pyramid; 2], workers: Workers) -> Flow {
    let (levels, (dense, small)) = (&pyramids[0].levels, workers.effort.dense_pixels);
    let pixels = |level: usize| levels[level].size().0 * levels[level].size().1;
    let is_small = pyramids[0].scale == 1 && pixels(0) <= small;
    let top = levels.len() - 1;
    let is_dense = |level: usize| is_small || pixels(level) <= dense || level == top;
    let pass = |level: usize, side: usize, workers: Workers| Pass {
        own: &pyramids[side].levels[level],
        other: &pyramids[1 - side].levels[level],
        workers,
        may_inherit: !is_dense(level) && level == 0,
        repeats_all: is_dense(level) && workers.effort.is_thorough,
    };
    let begin = |level: usize, side: usize, workers: Workers, coarser: Option<&Grid<Estimate>>| {
        let (pass, spacing) =
            (pass(level, side, workers), if is_dense(level) { SPACING } else { patch::SIDE });
        let mut field = enlarged(coarser, pass.own.size(), spacing);
        pass.run(&mut field, &Proposals::Coarser(coarser));
        wide::search(&pass, &mut field);
        field
    };
    let finish = |level: usize, side: usize, workers: Workers, begun: &[Grid<Estimate>; 2]| {
        let mut field = begun[side].clone();
        pass(level, side, workers)
            .run(&mut field, &Proposals::Opposite(&reversed(&begun[1 - side])));
        refine::smooth(&mut field, workers.level);
        field
    };
    // The two directions need each other only in the middle of a level.
    let mut begun = workers.both(|side, workers| begin(top, side, workers, None));
    for level in (0..top).rev() {
        begun = workers.both(|side, workers| {
            begin(level, side, workers, Some(&finish(level + 1, side, workers, &begun)))
        });
    }
    Flow::new(
        workers.both(|side, workers| {
            finish(0, side, workers, &begun).map(|_, estimate| estimate.node)
        }),
    )
}

/// The field of a coarser level as a first guess for a frame of this size.
fn enlarged(
    coarser: Option<&Grid<Estimate>>,
    size: (usize, usize),
    spacing: usize,
) -> Grid<Estimate> {
    Grid::new(size, spacing, |(column, row)| {
        let point = Vector::new(column as f32 + 0.5, row as f32 + 0.5) * (spacing as f32 / 2.0);
        let Some(coarser) = coarser else {
            return Estimate { faintest: f32::MAX, ..Estimate::default() };
        };
        let Estimate { node, tensor, faintest } = *coarser.nearest(point);
        let tensor = Tensor { xx: tensor.xx / 16.0, xy: tensor.xy / 16.0, yy: tensor.yy / 16.0 };
        Estimate {
            node: Node { vector: node.vector * 2.0, ..node },
            tensor,
            faintest: faintest.min(node.contrast),
        }
    })
}

/// For each node of the other frame, the way back of the best match that lands on it.
fn reversed(field: &Grid<Estimate>) -> Grid<Option<Node>> {
    let mut landed = field.map(|_, _| None::<Node>);
    for place in crate::grid::places(0..field.columns, 0..field.rows) {
        let node = field[place].node;
        let target = field.place_of(field.middle(place) + node.vector);
        if landed[target].is_none_or(|best| node.error * best.contrast < best.error * node.contrast)
        {
            landed[target] = Some(Node { vector: -node.vector, ..node });
        }
    }
    landed
}

impl Workers {
    /// The results of `work` for both frames, on two threads if there are two.
    pub(crate) fn both<T: Send>(self, work: impl Fn(usize, Self) -> T + Sync) -> [T; 2] {
        let work = |side, threads| work(side, Self { threads, ..self });
        let mut results = threads::map(self.threads, vec![0, 1], work).into_iter();
        [(); 2].map(|()| results.next().expect("each frame has a result"))
    }
}
