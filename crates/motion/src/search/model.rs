// SPDX-License-Identifier: MPL-2.0

//! What holds for a whole frame: how its background moves, and how its brightness changes.

use super::super::vector::Vector;
use super::field::Field;

/// The most blocks that a fit looks at.
const MAX_SAMPLES: usize = 700;
/// What a block at the frame's edge counts for. A subject that fills the middle is not background.
const EDGE_WEIGHT: f32 = 3.0;

/// An affine motion: a pan, a roll and a zoom.
#[derive(Debug, Clone, Copy, Default)]
pub struct Background {
    at_origin: Vector,
    per_column: Vector,
    per_row: Vector,
}

struct Observation {
    place: Vector,
    vector: Vector,
    weight: f32,
}

pub fn median(values: impl Iterator<Item = f32>) -> Option<f32> {
    let mut values: Vec<_> = values.collect();
    let middle = values.len().checked_sub(1)? / 2;
    Some(*values.select_nth_unstable_by(middle, f32::total_cmp).1)
}

/// The indices of an even spread of blocks that stay in the frame.
fn spread(field: &Field) -> impl Iterator<Item = usize> + Clone {
    let step = (field.blocks.len().div_ceil(MAX_SAMPLES) as f32).sqrt().ceil() as usize;
    let along = move |count: usize| ((count - 1) % step / 2..count).step_by(step);
    let all = along(field.rows)
        .flat_map(move |row| along(field.columns).map(move |column| row * field.columns + column));
    all.filter(|&index| field.blocks[index].stays)
}

impl Background {
    #[inline(always)]
    pub fn at(&self, place: Vector) -> Vector {
        self.at_origin + self.change(place)
    }

    /// How much the motion changes over a step.
    #[inline(always)]
    pub fn change(&self, step: Vector) -> Vector {
        self.per_column * step.x + self.per_row * step.y
    }

    /// The same in a picture of twice the size.
    pub fn doubled(self) -> Self {
        Self { at_origin: self.at_origin * 2.0, ..self }
    }

    /// The motion that most blocks with detail share, found from `self` and from a few of them.
    pub fn refitted(self, field: &Field) -> Self {
        let observe = |index: usize| {
            let (block, (column, row)) = (&field.blocks[index], field.position(index));
            let is_outer = |at: usize, count: usize| 8 * at.min(count - 1 - at) < count;
            let is_edge = is_outer(column, field.columns) || is_outer(row, field.rows);
            let detail = block.structure.energy();
            let weight = detail / (detail + 2.0 * block.cost + 1.0);
            let weight = if is_edge { weight * EDGE_WEIGHT } else { weight };
            Observation { place: field.middle(index), vector: block.vector, weight }
        };
        let seen: Vec<_> = spread(field).map(observe).collect();
        let through =
            |one: &Observation| Self { at_origin: one.vector - self.change(one.place), ..self };
        let others = seen.iter().step_by(seen.len() / 7 + 1).map(through);
        let mut best = (self.support(&seen), self);
        for other in others {
            let support = other.support(&seen);
            if support > best.0 {
                best = (support, other);
            }
        }
        [2.0, 1.0, 0.5, 0.3]
            .into_iter()
            .fold(best.1, |model, tolerance| model.step(&seen, tolerance))
    }

    fn agreement(&self, seen: &Observation, tolerance: f32) -> f32 {
        let miss = self.at(seen.place).distance(seen.vector) / tolerance;
        seen.weight / (1.0 + miss * miss).powi(2)
    }

    fn support(&self, seen: &[Observation]) -> f32 {
        seen.iter().map(|seen| self.agreement(seen, 1.0)).sum()
    }

    /// One round of reweighted least squares.
    fn step(self, seen: &[Observation], tolerance: f32) -> Self {
        let weights: Vec<_> = seen.iter().map(|seen| self.agreement(seen, tolerance)).collect();
        let total = weights.iter().sum::<f32>();
        if total < 1e-6 {
            return self;
        }
        let weighted = || seen.iter().zip(weights.iter().map(|weight| weight / total));
        let (mut middle, mut shift) = (Vector::ZERO, Vector::ZERO);
        for (seen, weight) in weighted() {
            middle = middle + seen.place * weight;
            shift = shift + (seen.vector - self.at(seen.place)) * weight;
        }
        // A start above 0 keeps a few blocks in a line from tilting the whole.
        let (mut xx, mut xy, mut yy) = (4.0, 0.0, 4.0);
        let (mut by_x, mut by_y) = (Vector::ZERO, Vector::ZERO);
        for (seen, weight) in weighted() {
            let Vector { x, y } = seen.place - middle;
            let miss = seen.vector - self.at(seen.place) - shift;
            (xx, xy, yy) = (xx + weight * x * x, xy + weight * x * y, yy + weight * y * y);
            (by_x, by_y) = (by_x + miss * (weight * x), by_y + miss * (weight * y));
        }
        let scale = (xx * yy - xy * xy).max(1.0).recip();
        let per_column = (by_x * yy - by_y * xy) * scale;
        let per_row = (by_y * xx - by_x * xy) * scale;
        Self {
            at_origin: self.at_origin + shift - per_column * middle.x - per_row * middle.y,
            per_column: self.per_column + per_column,
            per_row: self.per_row + per_row,
        }
    }
}

/// What a sample of one frame becomes in the other, in a fade or a flash.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Brightness {
    pub gain: f32,
    pub offset: f32,
}

impl Brightness {
    pub const SAME: Self = Self { gain: 1.0, offset: 0.0 };

    /// The sample that becomes this one.
    pub fn undone(self, sample: f32) -> f32 {
        (sample - self.offset) / self.gain
    }

    /// Corrected by what the blocks of `field`, which were matched with it, have left over.
    pub fn refitted(self, field: &Field) -> Self {
        let blocks = spread(field).map(|index| &field.blocks[index]);
        let Some(shift) = median(blocks.clone().map(|block| block.offset)) else {
            return self;
        };
        let middle = median(blocks.clone().map(|block| block.mean)).unwrap_or_default();
        let apart = blocks.filter(|block| (block.mean - middle).abs() > 16.0);
        let slope = median(apart.map(|block| (block.offset - shift) / (block.mean - middle)));
        let gain = (self.gain * (1.0 + slope.unwrap_or_default())).clamp(0.5, 2.0);
        let offset = middle + shift + (self.offset - middle) * gain / self.gain;
        // What is as near as this is rounding, and a still must match exactly.
        if (gain - 1.0).abs() < 0.004 && (offset + (gain - 1.0) * middle).abs() < 0.3 {
            return Self::SAME;
        }
        Self { gain, offset }
    }
}
