// SPDX-License-Identifier: MPL-2.0

//! How far each node can be believed, by forward-backward consistency, and how its motion curves.

use super::Neighbourhood;
use crate::field::Field;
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

/// `None` for a node that leaves the picture.
#[inline(always)]
pub fn confidence([forward, backward]: [&Field; 2], place: (usize, usize)) -> Option<f32> {
    let node = &forward[place];
    let target = forward.middle(place) + node.vector;
    let miss = (node.vector + backward.nearest(target).vector).size();
    let inconsistency = miss / tolerance(node.vector);
    let mismatch = node.mismatch() / DOUBTFUL_MATCH;
    forward.contains(target).then(|| falloff(inconsistency) * falloff(mismatch))
}

pub fn judge(frames: &Neighbourhood, side: usize) -> Grid<Judged> {
    let fields = [&frames.flow.fields[side], &frames.flow.fields[1 - side]];
    let outer_fields = frames.outer_fields(side);
    let distance = frames.outer[side].map_or(1.0, |outer| outer.distance);
    fields[0].map(|place, node| {
        let own = confidence(fields, place);
        let outer = outer_fields.map_or(Weighted::default(), |fields| Weighted {
            vector: fields[0][place].vector,
            confidence: confidence(fields, place).unwrap_or(0.0),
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
