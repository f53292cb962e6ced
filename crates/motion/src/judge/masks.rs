// SPDX-License-Identifier: MPL-2.0

//! Shares each pixel of a cell among the candidates, by how well they match it and how near their
//! voters are.

use fearless_simd::{dispatch, f32x8, f32x16, i32x16, prelude::*};
use shutter_pixels::{Level, macropixel};

use super::candidates::{Ballot, Candidate, MAX_CANDIDATES};
use crate::layers::{CELL, Cell, Layer, Mask};
use crate::plane::Plane;
use crate::pyramid::Image;
use crate::tuning::{CHROMA_WEIGHT, NOISE, PRIOR_REACH};
use crate::vector::Vector;

/// A pixel's cost takes in its neighbours. More are read, to fill whole vectors and rows of chroma.
const APRON: (usize, usize) = (4, 2);
const WIDTH: usize = CELL + 2 * APRON.0;
const HEIGHT: usize = CELL + 2 * APRON.1;

pub struct Images<'a> {
    pub own: &'a Image,
    pub other: &'a Image,
    pub outer: Option<&'a Image>,
}

pub type Rows<S> = [f32x16<S>; CELL];

pub fn share_out(
    level: Level,
    images: &Images,
    corner: (usize, usize),
    gain: f32,
    ballot: &Ballot,
) -> Cell {
    if let [candidate] = &ballot.candidates[..] {
        return Cell::from([layer(candidate, None, 1.0)]);
    }
    dispatch!(level.simd, simd => share_out_among_some(simd, images, corner, gain, ballot))
}

fn layer(candidate: &Candidate, mask: Option<Box<Mask>>, share: f32) -> Layer {
    let Candidate { trajectory, confidence, .. } = *candidate;
    Layer { trajectory, mask, share, confidence, prevalence: 0.0 }
}

#[inline(always)]
fn share_out_among_some<S: Simd>(
    simd: S,
    images: &Images,
    corner: (usize, usize),
    gain: f32,
    ballot: &Ballot,
) -> Cell {
    let mut odds = [[f32x16::splat(simd, 0.0); CELL]; MAX_CANDIDATES];
    let odds = &mut odds[..ballot.candidates.len()];
    for (index, (odds, candidate)) in odds.iter_mut().zip(&ballot.candidates).enumerate() {
        let mut costs =
            costs(simd, [images.own, images.other], corner, candidate.trajectory.vector, gain);
        // A pixel that the other frame hides is still told by the outer one.
        if let Some(outer) = images.outer {
            let outer = self::costs(simd, [images.own, outer], corner, candidate.outer, 1.0);
            for (cost, outer) in costs.iter_mut().zip(outer) {
                *cost = cost.min(outer + NOISE / 4.0);
            }
        }
        *odds = prior(simd, ballot, index);
        for (odds, cost) in odds.iter_mut().zip(costs) {
            let likelihood = (cost + 1.5 * NOISE).recip() * 16.0;
            *odds *= likelihood * likelihood;
        }
    }
    normalise(odds);
    // A layer that has no pixel to speak of is not worth drawing.
    for odds in odds.iter_mut() {
        let mut most = odds[0];
        for row in odds.iter() {
            most = most.max(*row);
        }
        if most.reduce_max() < 0.2 {
            *odds = [f32x16::splat(simd, 0.0); CELL];
        }
    }
    normalise(odds);
    let mut layers = Cell::new();
    for (odds, candidate) in odds.iter().zip(&ballot.candidates) {
        let (mut mask, mut sum) = ([[0; CELL]; CELL], f32x16::splat(simd, 0.0));
        for (row, odds) in mask.iter_mut().zip(odds) {
            macropixel::store::<S, 1>(simd, row, 0, odds.mul_add(255.0, 0.5).to_int::<i32x16<S>>());
            sum += *odds;
        }
        let share = sum.reduce_sum() / (CELL * CELL) as f32;
        if share > 0.0 {
            layers.push(layer(candidate, (share < 0.999).then(|| Box::new(mask)), share));
        }
    }
    layers
}

#[inline(always)]
fn normalise<S: Simd>(odds: &mut [Rows<S>]) {
    for row in 0..CELL {
        let mut sum = odds[0][row] + 1e-30;
        for odds in &odds[1..] {
            sum += odds[row];
        }
        let scale = sum.recip();
        for odds in odds.iter_mut() {
            odds[row] *= scale;
        }
    }
}

/// The weights of a candidate's voters, spread over the cell.
#[inline(always)]
fn prior<S: Simd>(simd: S, ballot: &Ballot, candidate: usize) -> Rows<S> {
    let pixels = f32x16::from_fn(simd, |lane| lane as f32 + 0.5);
    let scale = (PRIOR_REACH * ballot.spacing).recip();
    let mut rows = [f32x16::splat(simd, 0.01); CELL];
    for voters in ballot.voters.chunk_by(|a, b| a.point.y == b.point.y) {
        let (mut across, mut has_any) = (f32x16::splat(simd, 0.0), false);
        for voter in voters.iter().filter(|voter| voter.candidate == Some(candidate)) {
            across += bell((pixels - voter.point.x) * scale) * voter.weight();
            has_any = true;
        }
        if has_any {
            let down = bell((pixels - voters[0].point.y) * scale).to_array();
            for (row, down) in rows.iter_mut().zip(down) {
                *row = across.mul_add(down, *row);
            }
        }
    }
    rows
}

#[inline(always)]
fn bell<S: Simd>(distance: f32x16<S>) -> f32x16<S> {
    let root = distance.mul_add(distance, 1.0);
    (root * root).recip()
}

/// The absolute differences of some rows from those of another plane, a vector away.
#[inline(always)]
fn differences<S: Simd, const PITCH: usize>(
    simd: S,
    [own, other]: [&Plane<PITCH>; 2],
    corner: (i32, i32),
    vector: Vector,
    gain: f32,
    rows: &mut [[f32; WIDTH]],
) {
    let ((x, y), rest) = vector.split();
    let (own_samples, samples) =
        (own.from(corner.0, corner.1), other.from(corner.0 + x, corner.1 + y));
    let mut upper = [f32x8::splat(simd, 0.0); WIDTH / 8];
    for index in 0..=rows.len() {
        let row = &samples[index * other.stride..][..WIDTH + PITCH];
        let own_row = &own_samples[index.saturating_sub(1) * own.stride..][..WIDTH];
        for (part, upper) in upper.iter_mut().enumerate() {
            let left = f32x8::from_slice(simd, &row[8 * part..][..8]);
            let lower = (f32x8::from_slice(simd, &row[8 * part + PITCH..][..8]) - left)
                .mul_add(rest.x, left);
            if index > 0 {
                let moved = (lower - *upper).mul_add(rest.y, *upper);
                let own = f32x8::from_slice(simd, &own_row[8 * part..][..8]);
                own.mul_sub(gain, moved).abs().store_slice(&mut rows[index - 1][8 * part..][..8]);
            }
            *upper = lower;
        }
    }
}

/// How much each pixel and those around it differ from where a vector takes them, in codes.
#[inline(always)]
pub fn costs<S: Simd>(
    simd: S,
    [own, other]: [&Image; 2],
    corner: (usize, usize),
    vector: Vector,
    gain: f32,
) -> Rows<S> {
    let corner = (corner.0 as i32 - APRON.0 as i32, corner.1 as i32 - APRON.1 as i32);
    let (mut luma, mut chroma) = ([[0.0; WIDTH]; HEIGHT], [[0.0; WIDTH]; HEIGHT / 2]);
    differences(simd, [&own.luma, &other.luma], corner, vector, gain, &mut luma);
    differences(
        simd,
        [&own.chroma, &other.chroma],
        (corner.0 / 2, corner.1 / 2),
        vector * 0.5,
        1.0,
        &mut chroma,
    );
    // Cb and Cr take turns, so that any three pixels have both.
    for (index, row) in luma.iter_mut().enumerate() {
        for (luma, chroma) in row.iter_mut().zip(chroma[index / 2]) {
            *luma += CHROMA_WEIGHT * chroma;
        }
    }
    let mut across = [f32x16::splat(simd, 0.0); CELL + 2];
    for (sum, row) in across.iter_mut().zip(&luma[APRON.1 - 1..]) {
        for at in APRON.0 - 1..=APRON.0 + 1 {
            *sum += f32x16::from_slice(simd, &row[at..at + CELL]);
        }
    }
    let mut costs = [across[0]; CELL];
    for (cost, rows) in costs.iter_mut().zip(across.windows(3)) {
        *cost = (rows[0] + rows[1] + rows[2]) * (1.0 / 9.0);
    }
    costs
}
