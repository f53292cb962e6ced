// SPDX-License-Identifier: MPL-2.0

//! Looks for what a block's vector does not explain: a second motion in it, or a better first.

use fearless_simd::{dispatch, prelude::*};

use super::super::Workers;
use super::super::luma::Luma;
use super::super::vector::Vector;
use super::confirm::{comes_back, is_striking};
use super::field::{Block, EIGHT_WAYS, Field};
use super::template::{Match, Template};

/// The most blocks that are searched widely at one size, and the most that are looked at at all.
const MAX_WIDE: usize = 200;
const MAX_BLOCKS: usize = 1500;
/// The part of the unexplained cost under which a vector counts as an explanation, and under which
/// no better one is searched for.
const GOOD: f32 = 0.12;
pub const CONCLUSIVE: f32 = 0.1;

/// `inherited` is what the blocks started from. Tells whether any has a new first vector.
pub fn pass(field: &mut Field, inherited: &[Block], lumas: [&Luma; 2], workers: Workers) -> bool {
    let excess = |block: &Block| block.cost / block.allowance(field.noise);
    let mut worst: Vec<_> =
        field.blocks.iter().map(excess).zip(0..).filter(|&(excess, _)| excess > 1.0).collect();
    worst.sort_by(|a, b| b.0.total_cmp(&a.0));
    field.blocks.iter_mut().for_each(|block| block.other = None);
    let (mut wide_left, mut has_changed) = (MAX_WIDE, false);
    for &(_, index) in worst.iter().take(MAX_BLOCKS) {
        let hints = [Some(inherited[index].vector), inherited[index].other];
        has_changed |= dispatch!(workers.level.simd, simd => {
            rescue(simd, field, index, hints, lumas, &mut wide_left)
        });
    }
    has_changed
}

/// Tries the clear matches of `reverse` that `field` lacks, the other way round. Tells whether any
/// block has a new first vector.
#[inline(always)]
pub fn adopt<S: Simd>(simd: S, field: &mut Field, reverse: &Field, lumas: [&Luma; 2]) -> bool {
    let mut offers = Vec::new();
    for (index, block) in reverse.blocks.iter().enumerate() {
        let is_clear =
            block.stays && block.variance > 6.0 * block.cost + 20.0 * (1.0 + reverse.noise);
        for vector in [Some(block.vector).filter(|_| is_clear), block.other].into_iter().flatten() {
            let middle = reverse.middle(index);
            if offers.len() < MAX_BLOCKS && !comes_back(field, middle, vector) {
                offers.push((middle + vector, -vector));
            }
        }
    }
    let mut has_changed = false;
    for (place, vector) in offers {
        for (position, _) in field.around(place) {
            let (block, middle) = (*field.block(position), Field::middle_of(position));
            let index = position.1 * field.columns + position.0;
            if !comes_back(reverse, middle, block.vector) {
                let whole = Template::new(simd, lumas, field.corner(position), field.brightness);
                let found = whole.at(vector);
                if found.cost <= 1.1 * block.cost + field.noise && whole.stays(vector) {
                    field.blocks[index].take(found);
                    (field.blocks[index].stays, has_changed) = (true, true);
                    continue;
                }
            }
            let has_other = block.other.is_some_and(|other| comes_back(reverse, middle, other));
            if block.cost > block.allowance(field.noise) && !has_other {
                has_changed |= rescue(simd, field, index, [Some(vector), None], lumas, &mut 0);
            }
        }
    }
    has_changed
}

#[inline(always)]
fn rescue<S: Simd>(
    simd: S,
    field: &mut Field,
    index: usize,
    hints: [Option<Vector>; 2],
    lumas: [&Luma; 2],
    wide_left: &mut usize,
) -> bool {
    let (block, position, noise) = (field.blocks[index], field.position(index), field.noise);
    let whole = Template::new(simd, lumas, field.corner(position), field.brightness);
    let Some(part) = whole.unexplained(block.vector, 2.0 * noise + 2.0) else {
        return false;
    };
    let before = part.at(block.vector);
    let mut tried = vec![block.vector];
    let neighbours = EIGHT_WAYS.into_iter().filter_map(|way| field.beside(position, way));
    let of_neighbours =
        neighbours.flat_map(|index| [Some(field.blocks[index].vector), field.blocks[index].other]);
    for candidate in hints.into_iter().chain([Some(Vector::ZERO)]).chain(of_neighbours).flatten() {
        if tried.iter().all(|known| known.distance(candidate) > 0.6) {
            tried.push(candidate);
        }
    }
    let mut start = before;
    for &candidate in &tried[1..] {
        start = better(start, part.at(candidate));
    }
    let mut best = before;
    for is_wide in [false, true] {
        if is_wide && (best.cost < CONCLUSIVE * before.cost || *wide_left == 0) {
            break;
        }
        *wide_left -= usize::from(is_wide);
        let from = if is_wide { part.search_widely(block.vector) } else { start.vector };
        let found = part.refine(from, noise).0;
        // What a neighbour has found too is likelier than a lucky match far away.
        if found.cost
            < best.cost * if is_wide && best.cost < GOOD * before.cost { 0.5 } else { 1.0 }
        {
            best = found;
        }
    }
    if best.cost > GOOD * before.cost || best.vector.distance(block.vector) < 1.0 {
        return false;
    }
    let overall = whole.at(best.vector);
    let is_better = overall.cost < 0.7 * block.cost && whole.stays(best.vector);
    let block = &mut field.blocks[index];
    if is_better {
        block.other = Some(block.vector).filter(|_| overall.cost > block.allowance(noise));
        block.take(overall);
    } else {
        block.other = Some(best.vector);
    }
    if is_striking(best.cost, before.cost, noise) {
        block.striking = Some(best.vector);
    }
    is_better
}

#[inline(always)]
pub fn better(a: Match, b: Match) -> Match {
    if b.cost < a.cost { b } else { a }
}
