// SPDX-License-Identifier: MPL-2.0

//! An exhaustive search for the patches that match worst. It finds small fast things, which the
//! coarser levels cannot see, and whip pans.

use fearless_simd::{dispatch, f32x16, prelude::*};
use shutter_pixels::macropixel::LANES;

use super::Estimate;
use super::choose::Choice;
use super::patch::SIDE;
use super::propagate::Pass;
use crate::grid::{Grid, places};
use crate::plane::Plane;
use crate::tuning::{POOR_MATCH, SEARCHED_PIXELS, WIDE_DISTANCE};
use crate::vector::Vector;

/// In pixels of the level that is searched.
const MAX_REACH: usize = 48;

pub fn search(pass: &Pass, field: &mut Grid<Estimate>) {
    let (width, height) = pass.own.size();
    if width * height > SEARCHED_PIXELS {
        return;
    }
    let level = pass.workers.level.simd;
    let reach = |size: usize| (size / 2).min(width.max(height) * 2 / 5).min(MAX_REACH) as i32;
    let is_poor = |&place: &(usize, usize)| field[place].node.mismatch() > POOR_MATCH;
    let mut poor: Vec<_> = places(0..field.columns, 0..field.rows).filter(is_poor).collect();
    poor.sort_by(|&a, &b| field[b].node.error.total_cmp(&field[a].node.error));
    let mut searched: Vec<(usize, usize)> = Vec::new();
    let (most, mut misses) = (pass.workers.effort.wide_patches, 0);
    for place in poor {
        // Where the worst have no match, the rest are likely to be occluded too.
        if searched.len() == most || misses > most / 4 {
            break;
        }
        // The next pass takes what is found to the neighbours.
        if searched.iter().any(|near| near.0.abs_diff(place.0) < 2 && near.1.abs_diff(place.1) < 2)
        {
            continue;
        }
        searched.push(place);
        let (middle, known) = (field.middle(place), field[place].node);
        let corner = (middle.x as i32 - SIDE as i32 / 2, middle.y as i32 - SIDE as i32 / 2);
        let reach = (reach(width), reach(height));
        let find =
            |planes, corner| dispatch!(level, simd => best_offset(simd, planes, corner, reach));
        let vector = find([&pass.own.luma, &pass.other.luma], corner);
        let found = dispatch!(level, simd => {
            let choice = Choice::new(simd, [pass.own, pass.other], middle, 1);
            choice.among(&[vector], &[vector; 4], f32::MAX)
        });
        // Something will always match a little better, somewhere. But it seldom leads back here.
        let target = (corner.0 + vector.x as i32, corner.1 + vector.y as i32);
        if found.node.mismatch() < POOR_MATCH.min(known.mismatch() / 2.0)
            && find([&pass.other.luma, &pass.own.luma], target).distance(-vector) <= 1.0
        {
            field[place] = Estimate { faintest: field[place].faintest, ..found };
            misses = 0;
        } else {
            misses += 1;
        }
    }
}

/// The whole pixels to the place in the frame with the least sum of absolute differences.
#[inline(always)]
pub fn best_offset<S: Simd>(
    simd: S,
    [own, other]: [&Plane<1>; 2],
    corner: (i32, i32),
    reach: (i32, i32),
) -> Vector {
    let span = |at: i32, reach: i32, size: usize| {
        let last = size as i32 - SIDE as i32 * 3 / 4;
        (at - reach).max(-(SIDE as i32) / 4)..=(at + reach).min(last)
    };
    let mut patch = [[0.0; SIDE]; SIDE];
    for (row, samples) in patch.iter_mut().zip(own.from(corner.0, corner.1).chunks(own.stride)) {
        row.copy_from_slice(&samples[..SIDE]);
    }
    let (mut best, mut least) = (corner, f32::MAX);
    for y in span(corner.1, reach.1, other.height) {
        for x in span(corner.0, reach.0, other.width).step_by(LANES) {
            let samples = other.from(x, y);
            let mut sums = [f32x16::splat(simd, 0.0); 2];
            for (index, own) in patch.iter().enumerate() {
                let row = &samples[index * other.stride..][..SIDE + LANES];
                for (at, &own) in own.iter().enumerate() {
                    sums[at % 2] += (f32x16::from_slice(simd, &row[at..at + LANES]) - own).abs();
                }
            }
            // Of the bars of a railing, which match alike, the nearest wins.
            let across = f32x16::from_fn(simd, |lane| lane as f32) + (x - corner.0) as f32;
            let distance = across.abs() + (y - corner.1).abs() as f32;
            let sums =
                (sums[0] + sums[1] + (SIDE * SIDE) as f32) * distance.mul_add(WIDE_DISTANCE, 1.0);
            let own_least = sums.reduce_min();
            if own_least < least {
                least = own_least;
                best = (x + sums.simd_eq(least).to_bitmask().trailing_zeros() as i32, y);
            }
        }
    }
    Vector::new((best.0 - corner.0) as f32, (best.1 - corner.1) as f32)
}
