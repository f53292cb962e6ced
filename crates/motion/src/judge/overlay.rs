// SPDX-License-Identifier: MPL-2.0

//! Finds what stands still in front of a moving scene, pixel by pixel at the full size.
//!
//! Such a pixel is the same in every frame, and it or the still pixels around it would not be if they
//! moved with the scene.

use fearless_simd::{dispatch, f32x16, i32x16, prelude::*};
use shutter_pixels::{macropixel, threads};

use super::Neighbourhood;
use super::border::Border;
use crate::Workers;
use crate::grid::Grid;
use crate::layers::{CELL, Layer, Mask};
use crate::plane::Plane;
use crate::tuning::{BACKGROUND, NOISE, SAME_MOTION};
use crate::vector::Vector;

/// How far a pixel's surroundings reach.
const APRON: usize = 3;
/// Fewer still pixels than this in those surroundings can be chance.
const WITNESSES: f32 = 3.0;
const MARGIN: usize = APRON + 1;
const HEIGHT: usize = CELL + 2 * MARGIN;

pub fn find(
    frames: &Neighbourhood,
    cells: &[Grid<Vec<Layer>>; 2],
    workers: Workers,
) -> Grid<Option<Box<Mask>>> {
    let lumas = frames.pyramids.map(|pyramid| &pyramid.0[0].luma);
    let outer: Vec<_> =
        frames.outer.map(|outer| outer.map(|outer| &outer.pyramid.0[0].luma)).to_vec();
    let scenes = cells[0].map(|place, _| scene_behind(cells, place));
    let border = Border::find(frames.pyramids.map(|pyramid| &pyramid.0[0]));
    let mut overlay = Grid::new(frames.pyramids[0].0[0].size(), CELL, |_| None);
    let rows = overlay.values.chunks_mut(overlay.columns).enumerate();
    threads::for_each(workers.threads, rows, |(row, masks)| {
        for (column, mask) in masks.iter_mut().enumerate() {
            let corner = Vector::new(column as f32, row as f32) * CELL as f32;
            if let Some(scene) = *scenes.nearest(corner) {
                let is_solid = cells[0].nearest(corner).iter().any(|layer| {
                    layer.share > 0.25 && layer.trajectory.vector.size() < SAME_MOTION
                });
                *mask = dispatch!(workers.level.simd, simd => {
                    still_pixels(simd, lumas, &outer, corner, scene, is_solid).map(Box::new)
                });
            }
            if let Some(border) = &border {
                border.mark((column * CELL, row * CELL), mask);
            }
        }
    });
    overlay
}

fn stands(layer: &Layer, scale: f32) -> bool {
    layer.trajectory.vector.size() < SAME_MOTION * scale
}

/// If something stands still near a cell, the motion that prevails around it. The inside of a bar
/// matches any motion, so only its edge may be known to stand.
fn scene_behind(cells: &[Grid<Vec<Layer>>; 2], place: (usize, usize)) -> Option<Vector> {
    let scale = cells[0].spacing / CELL as f32;
    let nearby = |reach: usize| {
        cells[0].around(place, reach).flat_map(|near| cells[0][near].iter().chain(&cells[1][near]))
    };
    let scene = nearby(1)
        .filter(|layer| !stands(layer, scale))
        .max_by(|a, b| a.prevalence.total_cmp(&b.prevalence))?;
    let reach = (scene.trajectory.vector.size() / cells[0].spacing).ceil() as usize;
    let is_behind = scene.prevalence > (BACKGROUND.0 + BACKGROUND.1) / 2.0
        && nearby(reach.min(3)).any(|layer| stands(layer, scale));
    is_behind.then_some(scene.trajectory.vector)
}

#[inline(always)]
fn rising<S: Simd>(value: f32x16<S>, from: f32, to: f32) -> f32x16<S> {
    ((value - from) * (to - from).recip()).max(0.0).min(1.0)
}

/// A value for each pixel of a cell and of its margin.
type Surroundings = [[f32; 2 * CELL]; HEIGHT];

#[inline(always)]
fn load<S: Simd>(simd: S, row: &[f32], at: usize) -> f32x16<S> {
    f32x16::from_slice(simd, &row[at..at + CELL])
}

/// With `is_solid`, much of the cell is known to stand, and a wide still area needs no other witness.
#[inline(always)]
pub fn still_pixels<S: Simd>(
    simd: S,
    lumas: [&Plane<1>; 2],
    outer: &[Option<&Plane<1>>],
    corner: Vector,
    scene: Vector,
    is_solid: bool,
) -> Option<Mask> {
    let [first, second] = lumas;
    let (mut still, mut witnessed): (Surroundings, Surroundings) = Default::default();
    let mut has_any = false;
    for row in 0..HEIGHT {
        for part in [0, CELL] {
            let point =
                corner + Vector::new(part as f32 - MARGIN as f32, row as f32 - MARGIN as f32);
            let ((x, y), _) = point.split();
            let own = load(simd, first.from(x, y), 0);
            let mut change = (own - load(simd, second.from(x, y), 0)).abs();
            for outer in outer.iter().flatten() {
                change = change.max((own - load(simd, outer.from(x, y), 0)).abs());
            }
            let is_still = -rising(change, NOISE / 2.0, NOISE) + 1.0;
            if is_still.reduce_max() == 0.0 {
                continue;
            }
            has_any = true;
            let moved = (own - second.between(simd, point + scene))
                .abs()
                .max((own - first.between(simd, point - scene)).abs());
            is_still.store_slice(&mut still[row][part..][..CELL]);
            let would_change = rising(moved - change * 8.0, 1.5 * NOISE, 3.0 * NOISE);
            let is_witness = is_still * would_change.max(if is_solid { 0.25 } else { 0.0 });
            is_witness.store_slice(&mut witnessed[row][part..][..CELL]);
        }
    }
    if !has_any {
        return None;
    }
    let mut across = [f32x16::splat(simd, 0.0); HEIGHT];
    for (sum, row) in across.iter_mut().zip(&witnessed) {
        for at in MARGIN - APRON..=MARGIN + APRON {
            *sum += load(simd, row, at);
        }
    }
    let mut mask = [[0; CELL]; CELL];
    for (row, mask) in mask.iter_mut().enumerate() {
        let mut witnesses = f32x16::splat(simd, 0.0);
        for across in &across[row + MARGIN - APRON..=row + MARGIN + APRON] {
            witnesses += *across;
        }
        let mut beside = f32x16::splat(simd, 0.0);
        for still in &still[row + MARGIN - 1..=row + MARGIN + 1] {
            beside += load(simd, still, MARGIN - 1)
                + load(simd, still, MARGIN)
                + load(simd, still, MARGIN + 1);
        }
        // The soft edge of a letter changes with the scene, but is never found in it.
        let point = corner + Vector::new(0.0, row as f32);
        let mut least = f32x16::splat(simd, 255.0);
        for (side, way) in [scene, -scene].into_iter().enumerate() {
            let own = lumas[side].between(simd, point);
            least = least.min((own - lumas[1 - side].between(simd, point + way)).abs());
            if let Some(outer) = outer[side] {
                least = least.min((own - outer.between(simd, point - way)).abs());
            }
        }
        let is_edge = beside.min(1.0) * rising(least, NOISE / 2.0, 3.0 * NOISE);
        let share = load(simd, &still[row + MARGIN], MARGIN).max(is_edge)
            * rising(witnesses, WITNESSES, 2.0 * WITNESSES);
        macropixel::store::<S, 1>(simd, mask, 0, share.mul_add(255.0, 0.5).to_int::<i32x16<S>>());
    }
    (mask != [[0; CELL]; CELL]).then_some(mask)
}
