// SPDX-License-Identifier: MPL-2.0

//! What holds over some tens of pixels: whether motion is found at all, and how the lighting changes.

use super::consistency::Judged;
use crate::field::Field;
use crate::grid::{Grid, places};
use crate::layers::{CELL, Region};
use crate::soft::ramp;
use crate::tuning::{GAIN_NOISE, MOTION_FOUND, SAME_SHOT};

/// In cells.
const REACH: usize = 3;

pub fn survey(size: (usize, usize), field: &Field, judged: &Grid<Judged>) -> Grid<Region> {
    let mut sums = Grid::new(size, CELL, |_| [0.0; 4]);
    for place in places(0..field.columns, 0..field.rows) {
        let (node, Some(confidence)) = (&field[place], judged[place].confidence) else { continue };
        let cell = sums.place_of(field.middle(place));
        add(
            &mut sums[cell],
            [1.0, confidence, confidence * node.tone[0], confidence * node.brightening],
        );
    }
    let nearby = |reach: usize, place| {
        let mut nearby = [0.0; 4];
        sums.around(place, reach).for_each(|near| add(&mut nearby, sums[near]));
        nearby
    };
    let mut whole = [0.0; 4];
    sums.values.iter().for_each(|&sums| add(&mut whole, sums));
    // In frames that have nothing to do with each other, a region can still match by chance.
    let most = ramp(whole[1] / whole[0].max(1.0), SAME_SHOT.0 / 2.0, SAME_SHOT.0);
    sums.map(|place, _| {
        let mut sums = nearby(REACH, place);
        // Where all leaves the picture, the rest of it speaks.
        add(&mut sums, whole.map(|sum| sum * 16.0 / whole[0].max(1.0)));
        let [nodes, confidence, tone, brightening] = sums;
        let change = (brightening / (tone + 1.0)).clamp(-0.5, 1.0);
        Region {
            confidence: ramp(confidence / nodes.max(1.0), MOTION_FOUND.0, MOTION_FOUND.1).min(most),
            gain: 1.0 + change * ramp(change.abs(), GAIN_NOISE, 2.0 * GAIN_NOISE),
        }
    })
}

fn add(sums: &mut [f32; 4], more: [f32; 4]) {
    sums.iter_mut().zip(more).for_each(|(sum, more)| *sum += more);
}
