// SPDX-License-Identifier: MPL-2.0

//! Finds small things that have jumped far.

use fearless_simd::prelude::*;

use super::super::luma::Luma;
use super::confirm::comes_back;
use super::field::Field;
use super::rescue::{CONCLUSIVE, better};
use super::template::{Match, Template};

/// The most blocks that are looked for far away, the most places for each, and how far, as a part
/// of the frame.
const MAX_STRAYS: usize = 24;
const MAX_STRAY_SEARCHES: usize = 8;
const FARTHEST: f32 = 0.25;

/// The blocks that nothing explains, worst first.
fn strays(field: &Field, reverse: &Field) -> Vec<usize> {
    let is_stray = |&index: &usize| {
        let block = &field.blocks[index];
        let has_other =
            block.other.is_some_and(|other| comes_back(reverse, field.middle(index), other));
        block.cost > 4.0 * block.allowance(field.noise) && !has_other
    };
    let mut strays: Vec<_> = (0..field.blocks.len()).filter(is_stray).collect();
    strays.sort_by(|&a, &b| field.blocks[b].cost.total_cmp(&field.blocks[a].cost));
    strays.truncate(MAX_STRAYS);
    strays
}

/// Looks for what nothing explains in one frame wherever nothing explains the other. That finds a
/// thing too small to see in the smaller sizes, and too fast for a wide search in the larger.
#[inline(always)]
pub fn match_strays<S: Simd>(simd: S, field: &mut Field, reverse: &Field, lumas: [&Luma; 2]) {
    let reach = FARTHEST * field.size.0.max(field.size.1) as f32;
    let places: Vec<_> =
        strays(reverse, field).into_iter().map(|index| reverse.middle(index)).collect();
    for index in strays(field, reverse) {
        let (middle, noise) = (field.middle(index), field.noise);
        let whole =
            Template::new(simd, lumas, field.corner(field.position(index)), field.brightness);
        let behind = field.background.at(middle);
        let Some(part) = whole.unexplained(behind, 2.0 * noise + 2.0) else {
            continue;
        };
        // Plain background that the thing hides in the other frame matches anywhere, and so nearby.
        let near = part.refine(part.search_widely(behind), noise).0;
        let mut best = Match {
            cost: (0.4 * near.cost - noise - 2.0).min(CONCLUSIVE * part.at(behind).cost),
            ..near
        };
        let mut searched = vec![behind];
        for centre in places.iter().map(|&place| place - middle) {
            let is_new = searched.iter().all(|known| known.distance(centre) > 8.5);
            if best.cost > 0.0
                && centre.size() < reach
                && is_new
                && searched.len() <= MAX_STRAY_SEARCHES
            {
                searched.push(centre);
                best = better(best, part.refine(part.search_widely(centre), noise).0);
            }
        }
        if best.vector != near.vector {
            let block = &mut field.blocks[index];
            block.striking = Some(best.vector);
            if best.vector.distance(block.vector) > 1.0 {
                block.other = Some(best.vector);
            }
        }
    }
}
