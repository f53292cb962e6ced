// SPDX-License-Identifier: MPL-2.0

//! How far each node can be believed, by forward-backward consistency, and how its motion curves.

use super::Neighbourhood;
use crate::field::{Flow, Node};
use crate::grid::Grid;
use crate::soft::falloff;
use crate::tuning::{DOUBTFUL_MATCH, SUDDEN, tolerance};
use crate::vector::Vector;

/// A vector, and the confidence in it from 0 to 1.
#[derive(Debug, Clone, Copy, Default)]
pub struct Weighted {
    pub vector: Vector,
    pub confidence: f32,
}

#[derive(Debug, Clone, Copy)]
pub struct Judged {
    /// In the way to the other frame. `None` if that leaves the picture.
    pub confidence: Option<f32>,
    /// The way to the outer frame.
    pub outer: Weighted,
    pub acceleration: Weighted,
}

impl Flow {
    /// Of each node of one field. `None` for a node that leaves the picture.
    pub(crate) fn confidence(&self, side: usize) -> &Grid<Option<f32>> {
        let (forward, backward) = (&self.fields[side], &self.fields[1 - side]);
        let rate = |place, node: &Node| {
            let target = forward.middle(place) + node.vector;
            let miss = (node.vector + backward.nearest(target).vector).size();
            let inconsistency = miss / tolerance(node.vector);
            let mismatch = node.mismatch() / DOUBTFUL_MATCH;
            forward.contains(target).then(|| falloff(inconsistency) * falloff(mismatch))
        };
        self.confidences[side].get_or_init(|| forward.map(rate))
    }
}

pub fn judge(frames: &Neighbourhood, side: usize) -> Grid<Judged> {
    let (confidences, outer) = (frames.flow.confidence(side), frames.outer[side]);
    let distance = outer.map_or(1.0, |outer| outer.distance);
    let outward =
        outer.map(|outer| (&outer.flow.fields[1 - side], outer.flow.confidence(1 - side)));
    frames.flow.fields[side].map(|place, node| {
        let own = confidences[place];
        let outer = outward.map_or(Weighted::default(), |(field, confidences)| Weighted {
            vector: field[place].vector,
            confidence: confidences[place].unwrap_or(0.0),
        });
        let vector = (node.vector + outer.vector * distance.recip()) * (2.0 / (1.0 + distance));
        // A sudden change is rather a wrong match, a collision or a repeated frame than a curve.
        let suddenness = vector.size() / (SUDDEN.0 + SUDDEN.1 * node.vector.size());
        let is_repeat = node.error == 0.0 && node.vector == Vector::ZERO;
        let confidence = if is_repeat {
            0.0
        } else {
            own.unwrap_or(0.0) * outer.confidence * falloff(suddenness)
        };
        Judged { confidence: own, outer, acceleration: Weighted { vector, confidence } }
    })
}
