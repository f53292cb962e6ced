// SPDX-License-Identifier: MPL-2.0

//! Lets good vectors spread from block to block.

use fearless_simd::{dispatch, prelude::*};
use shutter_pixels::threads;

use super::super::Workers;
use super::super::luma::Luma;
use super::super::vector::Vector;
use super::field::{Block, FOUR_WAYS, Field};
use super::template::{Match, Template};

/// The rows of blocks that a thread takes at a time. In one pass a vector spreads only within them,
/// so the result does not depend on the threads.
const STRIP: usize = 12;
/// What disagreeing with the neighbours adds to a cost, for each pixel of difference, and the
/// difference at which that stops growing.
const STIFFNESS: f32 = 2.0;
const STIFF_UP_TO: f32 = 2.0;
/// Candidates nearer each other than this would be refined to the same.
const SAME: f32 = 0.4;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Pass {
    /// Matches every block.
    First,
    /// These only reconsider blocks that differ from a neighbour.
    Backward,
    Forward,
}

pub fn pass(field: &mut Field, lumas: [&Luma; 2], pass: Pass, workers: Workers) {
    let mut blocks = field.blocks.clone();
    let strips = blocks.chunks_mut(STRIP * field.columns).enumerate();
    threads::for_each(workers.threads, strips, |(number, blocks)| {
        let strip = Strip { field, first: number * STRIP * field.columns, blocks };
        dispatch!(workers.level.simd, simd => strip.run(simd, lumas, pass));
    });
    field.blocks = blocks;
}

struct Strip<'a> {
    /// As it was before the pass.
    field: &'a Field,
    /// The index of the first of `blocks`.
    first: usize,
    blocks: &'a mut [Block],
}

impl Strip<'_> {
    #[inline(always)]
    fn run<S: Simd>(self, simd: S, lumas: [&Luma; 2], pass: Pass) {
        let (field, count) = (self.field, self.blocks.len());
        for step in 0..count {
            let at = if pass == Pass::Backward { count - 1 - step } else { step };
            let position = field.position(self.first + at);
            let mut block = self.blocks[at];
            let expected = field.background.at(Field::middle_of(position));
            let mut neighbours = [expected; 5];
            for (neighbour, way) in neighbours.iter_mut().zip(FOUR_WAYS) {
                if let Some(index) = field.beside(position, way) {
                    let newest = self.blocks.get(index.wrapping_sub(self.first));
                    *neighbour = field.carried(newest.unwrap_or(&field.blocks[index]).vector, way);
                }
            }
            let agrees =
                neighbours[..4].iter().all(|other| other.distance(block.vector) < 2.0 * SAME);
            if pass != Pass::First && agrees {
                continue;
            }
            let template = Template::new(simd, lumas, field.corner(position), field.brightness);
            if pass == Pass::First {
                (block.mean, block.variance) = template.tone();
            }
            if !(pass == Pass::First
                && agrees
                && settle_quickly(&mut block, &template, expected, field.noise))
            {
                reconsider(&mut block, &template, &neighbours, field.noise, pass == Pass::First);
            }
            self.blocks[at] = block;
        }
    }
}

/// `None` if too little of the block would stay in the frame.
#[inline(always)]
fn part_for<'a, S: Simd>(template: &Template<'a, S>, vector: Vector) -> Option<Template<'a, S>> {
    if template.stays(vector) { Some(*template) } else { template.staying(vector) }
}

/// Refines a block's own vector, and tells whether that is so good that no other need be tried.
#[inline(always)]
fn settle_quickly<S: Simd>(
    block: &mut Block,
    template: &Template<S>,
    expected: Vector,
    noise: f32,
) -> bool {
    if !template.stays(block.vector) {
        return false;
    }
    let (found, structure) = template.refine(block.vector, noise);
    let is_pinned =
        block.variance > 8.0 * found.cost + 1.0 || found.vector.distance(expected) < SAME;
    let is_settled = is_pinned && found.cost < 2.0 * noise + 1.0 + 0.05 * structure.energy();
    if is_settled {
        block.take(found);
        (block.structure, block.stays) = (structure, true);
    }
    is_settled
}

/// Gives a block the best of its own vector and its neighbours', the background's among them.
#[inline(always)]
fn reconsider<S: Simd>(
    block: &mut Block,
    template: &Template<S>,
    neighbours: &[Vector; 5],
    noise: f32,
    is_new: bool,
) {
    // A block that leaves is neither a good match nor a bad one.
    let unknown = 2.0 * noise + 1.0 + 0.05 * block.variance;
    let mut candidates = [block.vector; 8];
    let mut count = 1;
    let more = [Vector::ZERO, block.other.unwrap_or(block.vector)];
    for &candidate in neighbours.iter().chain(&more[..if is_new { 2 } else { 0 }]) {
        candidates[count] = candidate;
        count +=
            usize::from(candidates[..count].iter().all(|known| known.distance(candidate) > SAME));
    }
    let mut best = (f32::INFINITY, 0);
    for (index, &vector) in candidates[..if count > 1 { count } else { 0 }].iter().enumerate() {
        let cost = if index == 0 && !is_new {
            block.cost
        } else if template.stays(vector) {
            template.at(vector).cost
        } else if let Some(part) = template.staying(vector) {
            part.at(vector).cost
        } else {
            unknown
        };
        let strain: f32 =
            neighbours.iter().map(|other| other.distance(vector).min(STIFF_UP_TO)).sum();
        let energy = (cost + 2.0 * noise + 0.2) * (1.0 + STIFFNESS / 5.0 * strain);
        if energy < best.0 {
            best = (energy, index);
        }
    }
    if best.1 == 0 && !is_new {
        return;
    }
    let vector = candidates[best.1];
    if !is_new && block.other.is_some_and(|other| other.distance(vector) < 1.0) {
        block.other = Some(block.vector);
    }
    let part = part_for(template, vector);
    block.stays = part.is_some();
    match part {
        Some(part) => {
            let (found, structure) = part.refine(vector, noise);
            block.take(found);
            block.structure = structure;
        }
        None => block.take(Match { vector, cost: unknown, offset: 0.0 }),
    }
}
