// SPDX-License-Identifier: MPL-2.0

//! Keeps the vectors that the searches in both directions agree on, and mends the rest.

use super::super::vector::Vector;
use super::field::{Block, EIGHT_WAYS, Field};
use super::structure::Structure;

/// How many blocks away a vector may be borrowed from.
const BORROWING_REACH: isize = 12;
/// A vector shorter than this is rest.
const REST: f32 = 0.07;
/// How many of the blocks around one must share a motion that is not striking.
const SHARERS: usize = 3;
/// The difference, in pixels, up to which a neighbour's vector helps a block's.
const HELPFUL: f32 = 3.0;

/// Whether two vectors near each other can be those of one surface.
#[inline(always)]
pub fn is_same_motion(a: Vector, b: Vector) -> bool {
    a.distance(b) <= 1.5 + 0.04 * a.size().min(b.size())
}

/// Whether a match leaves so little of what there was to explain that it cannot be chance.
#[inline(always)]
pub fn is_striking(cost: f32, to_explain: f32, noise: f32) -> bool {
    cost + noise + 8.0 < 0.1 * to_explain
}

/// `field` with only what `reverse` bears out. Its other blocks move as the background behind them.
#[inline(always)]
pub fn confirm(field: &Field, reverse: &Field) -> Field {
    let mut checked = field.clone();
    for (index, block) in checked.blocks.iter_mut().enumerate() {
        let position = field.position(index);
        let is_borne_out = |vector: Vector| comes_back(reverse, Field::middle_of(position), vector);
        let was_striking =
            |vector: Vector| block.striking.is_some_and(|own| own.distance(vector) < 1.0);
        let is_likely = |vector: Vector| was_striking(vector) || is_shared(field, position, vector);
        let other = block.other.filter(|&other| is_borne_out(other) && is_likely(other));
        block.confirmed = block.stays
            && is_borne_out(block.vector)
            && (block.is_alike(field.noise) || other.is_some() || was_striking(block.vector))
            && (is_striking(block.cost, block.variance, field.noise) || is_likely(block.vector));
        block.other = other;
    }
    let mut mended = checked.clone();
    for (index, block) in mended.blocks.iter_mut().enumerate() {
        let position = checked.position(index);
        (block.vector, block.is_smooth) = if block.confirmed {
            smoothed(&checked, position)
        } else {
            (borrowed(&checked, position), false)
        };
        if block.vector.size() < REST {
            block.vector = Vector::ZERO;
        }
    }
    mended
}

/// Whether enough blocks around one have this motion too. Where a thing changes its looks, scraps
/// of it match by chance, but each in another place. A limb or a shirt bends, so near is enough.
#[inline(always)]
fn is_shared(field: &Field, position: (usize, usize), vector: Vector) -> bool {
    let tolerance = 2.0 + 0.15 * vector.size();
    let mut count = 0;
    for way in EIGHT_WAYS {
        if let Some(block) = field.beside(position, way).map(|index| &field.blocks[index]) {
            let agrees = |own: Vector| {
                own.distance(vector).min(field.carried(own, way).distance(vector)) < tolerance
            };
            count += usize::from(agrees(block.vector) || block.other.is_some_and(agrees));
        }
        if count >= SHARERS {
            return true;
        }
    }
    is_same_motion(vector, field.background.at(Field::middle_of(position)))
}

/// Whether `reverse` leads back from where `vector` leads from `middle`.
#[inline(always)]
pub fn comes_back(reverse: &Field, middle: Vector, vector: Vector) -> bool {
    reverse.around(middle + vector).into_iter().any(|(position, _)| {
        let block = reverse.block(position);
        let is_return = |back: Vector| (vector + back).size() <= 1.0 + 0.04 * vector.size();
        is_return(block.vector) || block.other.is_some_and(is_return)
    })
}

/// A block's vector, helped by neighbours of the same motion where its own detail says little. With
/// it comes whether all have that motion alone.
#[inline(always)]
fn smoothed(field: &Field, position: (usize, usize)) -> (Vector, bool) {
    let own = field.block(position);
    let mut sum = Structure::default();
    let mut pull = Vector::ZERO;
    let mut add = |block: &Block, vector: Vector, share: f32| {
        let weight = share / (block.cost + field.noise + 0.1);
        // Even a flat block has a say.
        let Structure { xx, xy, yy } = block.structure;
        let structure =
            Structure { xx: (xx + 0.05) * weight, xy: xy * weight, yy: (yy + 0.05) * weight };
        sum = Structure {
            xx: sum.xx + structure.xx,
            xy: sum.xy + structure.xy,
            yy: sum.yy + structure.yy,
        };
        pull = pull + structure.times(vector - own.vector);
    };
    add(own, own.vector, 1.0);
    let mut is_smooth = own.other.is_none();
    for way in EIGHT_WAYS {
        if let Some(block) = field.beside(position, way).map(|index| &field.blocks[index]) {
            let vector = field.carried(block.vector, way);
            let miss = vector.distance(own.vector);
            is_smooth &= block.confirmed && block.other.is_none() && miss < 0.8;
            if block.confirmed && miss < HELPFUL {
                add(block, vector, 0.6 * (1.0 - miss / HELPFUL));
            }
        }
    }
    (own.vector + sum.solve(pull, 0.0), is_smooth)
}

/// The vector of a block that was not matched. It is about to be covered, or leaves the frame, so
/// of the nearest matched blocks it goes with the one that is most like it and like the background.
fn borrowed(field: &Field, position: (usize, usize)) -> Vector {
    let own = field.block(position);
    let expected = field.background.at(Field::middle_of(position));
    let mut best = (f32::INFINITY, expected);
    for (right, down) in EIGHT_WAYS {
        let mut ways = (1..=BORROWING_REACH).map(|steps| (right * steps, down * steps));
        let Some((way, block)) = ways.find_map(|way| {
            let block = &field.blocks[field.beside(position, way)?];
            block.confirmed.then_some((way, block))
        }) else {
            continue;
        };
        let vector = field.carried(block.vector, way);
        let unlike =
            (block.mean - own.mean).abs() + (block.variance.sqrt() - own.variance.sqrt()).abs();
        let apart = vector.distance(expected);
        let steps = way.0.abs().max(way.1.abs()) as f32;
        let score = 2.0 * steps + 0.3 * unlike + 10.0 * apart / (apart + 2.0);
        if score < best.0 {
            best = (score, vector);
        }
    }
    best.1
}
