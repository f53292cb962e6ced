// SPDX-License-Identifier: MPL-2.0

//! Finds where each block of one frame goes in another, from the smallest size up.
//!
//! At each size a block tries the vectors of its parent and its neighbours, and refines the best.
//! What is then still unexplained is searched for widely, which finds small fast things.

mod confirm;
mod field;
mod model;
mod rescue;
mod samples;
mod spread;
mod strays;
mod structure;
mod template;

use fearless_simd::dispatch;

use super::Workers;
use super::luma::{Luma, Pyramid};

pub use confirm::{confirm, is_same_motion};
pub use field::{Block, Field};
pub use model::Brightness;
pub use samples::BLOCK;

/// The most that counts as noise, so that a frame which matches nothing is not taken for noisy.
const MAX_NOISE: f32 = 60.0;

/// The motion from the first frame to the second, at their size number `finest`.
pub fn search([source, target]: [&Pyramid; 2], finest: usize, workers: Workers) -> Field {
    let top = source.0.len() - 1;
    let mut field = Field::at_rest(&source.0[top]);
    for level in (finest..=top).rev() {
        let lumas = [&source.0[level], &target.0[level]];
        if level < top {
            field = field.doubled(lumas[0]);
        }
        search_level(&mut field, lumas, level == top, workers);
    }
    field
}

/// `field` with what the search in the other direction has found and its own has missed.
pub fn exchange(field: &Field, reverse: &Field, lumas: [&Luma; 2], workers: Workers) -> Field {
    let mut field = field.clone();
    let has_changed = dispatch!(workers.level.simd, simd => {
        let has_changed = rescue::adopt(simd, &mut field, reverse, lumas);
        strays::match_strays(simd, &mut field, reverse, lumas);
        has_changed
    });
    if has_changed {
        spread::pass(&mut field, lumas, spread::Pass::Backward, workers);
    }
    field
}

fn search_level(field: &mut Field, lumas: [&Luma; 2], is_top: bool, workers: Workers) {
    let inherited = field.blocks.clone();
    spread::pass(field, lumas, spread::Pass::First, workers);
    let costs = field.blocks.iter().filter(|block| block.stays).map(|block| block.cost);
    field.noise = if is_top { 1.0 } else { model::median(costs).unwrap_or(1.0).min(MAX_NOISE) };
    spread::pass(field, lumas, spread::Pass::Backward, workers);
    if rescue::pass(field, &inherited, lumas, workers) {
        spread::pass(field, lumas, spread::Pass::Forward, workers);
    }
    field.background = field.background.refitted(field);
    field.set_brightness(field.brightness.refitted(field));
}
