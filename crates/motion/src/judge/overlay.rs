// SPDX-License-Identifier: MPL-2.0

//! Finds what stands still in front of a moving scene, pixel by pixel at the full size.
//!
//! Such a pixel is the same in every frame, and it or the still pixels around it would not be if they
//! moved with the scene.

use fearless_simd::{dispatch, f32x16, i32x16, prelude::*, u8x16, u8x32};
use shutter_pixels::{macropixel, threads};

use super::Neighbourhood;
use super::border::Border;
use crate::Workers;
use crate::grid::Grid;
use crate::layers::{CELL, Cell, Layer, Mask};
use crate::plane::{BytePlane, floats};
use crate::pyramid::Pyramid;
use crate::tuning::{NOISE, SAME_MOTION, SCENE};
use crate::vector::Vector;

/// How far a pixel's surroundings reach.
const APRON: usize = 3;
/// Fewer still pixels than this in those surroundings can be chance.
const WITNESSES: u8 = 3;
/// What one counts for, where any other pixel of a wide still area counts for 1.
const WITNESS: u8 = 4;
const MARGIN: usize = APRON + 1;
const HEIGHT: usize = CELL + 2 * MARGIN;

pub fn find(
    frames: &Neighbourhood,
    cells: &[Grid<Cell>; 2],
    workers: Workers,
) -> Grid<Option<Box<Mask>>> {
    let lumas = frames.pyramids.map(Pyramid::luma);
    let outer = frames.outer.map(|outer| outer.map(|outer| outer.pyramid.luma()));
    let scenes = scenes_behind(cells);
    let border = Border::find(frames.pyramids);
    let mut overlay = Grid::new((lumas[0].width, lumas[0].height), CELL, |_| None);
    let rows = overlay.values.chunks_mut(overlay.columns).enumerate();
    threads::for_each(workers.threads, rows, |(row, masks)| {
        for (column, mask) in masks.iter_mut().enumerate() {
            let corner = Vector::new(column as f32, row as f32) * CELL as f32;
            if let Some(scene) = *scenes.nearest(corner) {
                let is_solid = cells.iter().flat_map(|cells| cells.nearest(corner)).any(|layer| {
                    layer.share > 0.25 && layer.trajectory.vector.size() < SAME_MOTION
                });
                *mask = dispatch!(workers.level.simd, simd => {
                    still_pixels(simd, lumas, outer, corner, scene, is_solid).map(Box::new)
                });
            }
            if let Some(border) = &border {
                border.mark((column * CELL, row * CELL), mask);
            }
        }
    });
    overlay
}

/// For each cell near which something stands still, the motion that prevails around it. The inside
/// of a bar matches any motion, so only its edge may be known to stand.
fn scenes_behind(cells: &[Grid<Cell>; 2]) -> Grid<Option<Vector>> {
    let scale = cells[0].spacing / CELL as f32;
    let layers = |place| cells[0][place].iter().chain(&cells[1][place]);
    let stands = |layer: &Layer| layer.trajectory.vector.size() < SAME_MOTION * scale;
    let standing = cells[0].map(|place, _| layers(place).any(stands));
    if !standing.values.contains(&true) {
        return standing.map(|_, _| None);
    }
    let most = |a: (f32, Vector), b: (f32, Vector)| if b.0 >= a.0 { b } else { a };
    let prevailing = standing.map(|place, _| {
        let moving = layers(place).filter(|layer| !stands(layer));
        moving
            .map(|layer| (layer.prevalence, layer.trajectory.vector))
            .fold(Default::default(), most)
    });
    standing.map(|place, _| {
        let nearby = standing.around(place, 1).map(|near| prevailing[near]);
        let (prevalence, scene) = nearby.fold(Default::default(), most);
        let reach = (scene.size() / standing.spacing) as usize + 1;
        let is_behind =
            prevalence > SCENE && standing.around(place, reach.min(3)).any(|near| standing[near]);
        is_behind.then_some(scene)
    })
}

#[inline(always)]
fn rising<S: Simd>(value: f32x16<S>, from: f32, to: f32) -> f32x16<S> {
    ((value - from) * (to - from).recip()).max(0.0).min(1.0)
}

#[inline(always)]
fn difference<S: Simd>(own: u8x32<S>, other: &[u8]) -> u8x32<S> {
    let other = u8x32::from_slice(own.simd, &other[..2 * CELL]);
    own.max(other) - own.min(other)
}

/// A value for each pixel of a cell and of its margin.
type Surroundings = [[u8; 2 * CELL]; HEIGHT];

/// The sums of the values up to `REACH` from each pixel of the cell.
#[inline(always)]
fn box_sums<S: Simd, const REACH: usize>(simd: S, values: &Surroundings) -> Mask {
    let (mut columns, mut sums) = ([[0; 2 * CELL]; CELL], [[0; CELL]; CELL]);
    for (row, columns) in columns.iter_mut().enumerate() {
        let mut sum = u8x32::splat(simd, 0);
        for values in &values[row + MARGIN - REACH..=row + MARGIN + REACH] {
            sum += u8x32::from_slice(simd, values);
        }
        sum.store_slice(columns);
    }
    for (sums, columns) in sums.iter_mut().zip(&columns) {
        let mut sum = u8x16::splat(simd, 0);
        for at in MARGIN - REACH..=MARGIN + REACH {
            sum += u8x16::from_slice(simd, &columns[at..at + CELL]);
        }
        sum.store_slice(sums);
    }
    sums
}

/// Which pixels are still, and for how much of a witness each counts.
#[inline(always)]
fn survey<S: Simd>(
    simd: S,
    [first, second]: [&BytePlane; 2],
    outer: [Option<&BytePlane>; 2],
    corner: Vector,
    scene: Vector,
    is_solid: bool,
) -> [Surroundings; 2] {
    let (x, y) = (corner.x as i32 - MARGIN as i32, corner.y as i32 - MARGIN as i32);
    let ((right, down), _) = (scene + Vector::new(0.5, 0.5)).split();
    let others = [Some(second), outer[0], outer[1]].map(|other| other.unwrap_or(second).from(x, y));
    let moved = [second.from(x + right, y + down), first.from(x - right, y - down)];
    let [zero, one, unproven] = [0, 1, u8::from(is_solid)].map(|value| u8x32::splat(simd, value));
    let [mut still, mut witnessed] = [Surroundings::default(); 2];
    for (row, (still, witnessed)) in still.iter_mut().zip(&mut witnessed).enumerate() {
        let at = row * first.stride;
        let own = u8x32::from_slice(simd, &first.from(x, y)[at..at + 2 * CELL]);
        let mut change = zero;
        for other in others {
            change = change.max(difference(own, &other[at..]));
        }
        let is_still = change.simd_lt(NOISE as u8);
        let moved = difference(own, &moved[0][at..]).max(difference(own, &moved[1][at..]));
        let would_change = moved.simd_gt((change << 3) + (1.5 * NOISE) as u8);
        is_still.select(one, zero).store_slice(still);
        let proof = would_change.select(u8x32::splat(simd, WITNESS), unproven);
        is_still.select(proof, zero).store_slice(witnessed);
    }
    [still, witnessed]
}

/// With `is_solid`, much of the cell is known to stand, and a wide still area needs no other witness.
#[inline(always)]
pub fn still_pixels<S: Simd>(
    simd: S,
    lumas: [&BytePlane; 2],
    outer: [Option<&BytePlane>; 2],
    corner: Vector,
    scene: Vector,
    is_solid: bool,
) -> Option<Mask> {
    let [still, witnessed] = survey(simd, lumas, outer, corner, scene, is_solid);
    let (witnesses, chance) = (box_sums::<S, APRON>(simd, &witnessed), WITNESSES * WITNESS);
    if witnesses.as_flattened().iter().fold(0, |most, &own| own.max(most)) <= chance {
        return None;
    }
    let (beside, mut mask) = (box_sums::<S, 1>(simd, &still), [[0; CELL]; CELL]);
    for (row, mask) in mask.iter_mut().enumerate() {
        if u8x16::from_slice(simd, &witnesses[row]).simd_le(chance).all_true() {
            continue;
        }
        // The soft edge of a letter changes with the scene, but is never found in it.
        let point = corner + Vector::new(0.0, row as f32);
        let mut least = f32x16::splat(simd, 255.0);
        for (side, way) in [scene, -scene].into_iter().enumerate() {
            let own = floats(simd, lumas[side].from(point.x as i32, point.y as i32));
            least = least.min((own - lumas[1 - side].between(simd, point + way)).abs());
            if let Some(outer) = outer[side] {
                least = least.min((own - outer.between(simd, point - way)).abs());
            }
        }
        let is_edge = floats(simd, &beside[row]).min(1.0) * rising(least, NOISE / 2.0, 3.0 * NOISE);
        let share = floats(simd, &still[row + MARGIN][MARGIN..]).max(is_edge)
            * rising(floats(simd, &witnesses[row]), chance.into(), (2 * chance).into());
        macropixel::store::<S, 1>(simd, mask, 0, share.mul_add(255.0, 0.5).to_int::<i32x16<S>>());
    }
    (mask != [[0; CELL]; CELL]).then_some(mask)
}
