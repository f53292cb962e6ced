// SPDX-License-Identifier: MPL-2.0

//! How the brightness changes from one frame to the other, from place to place.
//!
//! In a flash or a fade, whatever only one frame shows would stand out by that frame's brightness.
//! So both are drawn as bright as their mix is.

use super::search::{BLOCK, Block, Field};
use super::trust::rising;

/// A change of fewer codes than this is taken for noise.
const NOISE: f32 = 1.0;
/// How alike the changes around a place have to be, from 0 to 1, to count in part and in full.
const AGREEMENT: (f32, f32) = (0.4, 0.8);

#[derive(Debug, Clone, Copy)]
pub struct Levels {
    /// The mean luma around a place, in its own frame and where that goes in the other.
    pub lumas: [f32; 2],
    /// From 0 to 1.
    pub agreement: f32,
}

#[derive(Debug)]
pub struct Lighting {
    /// By block.
    levels: Vec<Option<Levels>>,
    columns: usize,
    /// The side of a block, in pixels of the full size.
    side: usize,
}

impl Lighting {
    /// `field` is at `1 / scale` of the full size.
    pub fn new(field: &Field, scale: usize) -> Self {
        let moments = |block: &Block| {
            let own = field.brightness.undone(block.mean);
            let change = block.mean + block.offset - own;
            let counts = block.stays && block.is_alike_but_for_lighting(field.noise);
            if counts { [1.0, own, change, change * change] } else { [0.0; 4] }
        };
        let levels = |[count, own, change, squares]: [f32; 4]| {
            let beyond_noise = change.abs() / count - NOISE;
            let agreement = rising(change * change / (count * squares), AGREEMENT);
            let lumas = [own / count, own / count + beyond_noise.copysign(change)];
            (count > 0.0 && beyond_noise > 0.0 && agreement > 0.0)
                .then_some(Levels { lumas, agreement })
        };
        let nearby = field.summed_nearby(&field.blocks.iter().map(moments).collect::<Vec<_>>());
        Self {
            levels: nearby.into_iter().map(levels).collect(),
            columns: field.columns,
            side: scale * BLOCK,
        }
    }

    /// `None` where nothing changes.
    #[inline(always)]
    pub fn at(&self, (x, y): (usize, usize)) -> Option<Levels> {
        let rows = self.levels.len() / self.columns;
        self.levels
            [(y / self.side).min(rows - 1) * self.columns + (x / self.side).min(self.columns - 1)]
    }
}
