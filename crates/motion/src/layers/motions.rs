// SPDX-License-Identifier: MPL-2.0

//! Which motions a cell may hold.

use super::super::search::{BLOCK, Field, is_same_motion};
use super::super::vector::Vector;
use super::matching::Trial;
use super::{CELL, Cells, MAX_LAYERS, Mask};

/// The pixels of still detail that make rest one of a cell's motions, and that do so for the cells
/// beside it if they have any.
const STILL_PIXELS: u32 = 4;
const MANY_STILL_PIXELS: u32 = 12;
/// A motion slower than this, in pixels, does no harm to what stands still.
const HARMLESS: f32 = 0.25;
/// A motion that is this near the background's, in pixels, is the background's.
const WITH_BACKGROUND: f32 = 0.5;

/// Whether a cell could hold still detail that its blocks' vectors would smear. It cannot if they
/// match well in both frames, and are no slower than the background.
pub fn may_hide_stills(fields: [&Field; 2], scale: usize, cell: (usize, usize)) -> bool {
    let is_suspect = |field: &Field, position: (usize, usize)| {
        let (block, expected) =
            (field.block(position), field.background.at(Field::middle_of(position)));
        let is_clean = block.cost < 2.0 * field.noise + 0.5 + 0.02 * block.structure.energy();
        !(block.confirmed && is_clean) || block.vector.size() + 0.05 < 0.5 * expected.size()
    };
    fields
        .into_iter()
        .any(|field| blocks_of(field, scale, cell).any(|position| is_suspect(field, position)))
}

/// The columns and rows of the blocks that a cell overlaps.
#[inline(always)]
fn blocks_of(
    field: &Field,
    scale: usize,
    (column, row): (usize, usize),
) -> impl Iterator<Item = (usize, usize)> {
    let along = |at: usize, count: usize| {
        let block = |pixel: usize| (pixel >> (scale * BLOCK).ilog2()).min(count - 1);
        block(at * CELL)..block(at * CELL + CELL - 1) + 1
    };
    let columns = along(column, field.columns);
    along(row, field.rows).flat_map(move |row| columns.clone().map(move |column| (column, row)))
}

/// Appends the motions of a cell, rearmost first. `field` is at `1 / scale` of the full size.
#[inline(always)]
pub fn find(
    field: &Field,
    scale: usize,
    cell: (usize, usize),
    still: &Cells<Mask>,
    trials: &mut Vec<Trial>,
) {
    let side = CELL as f32 / scale as f32;
    let middle = Vector::new(cell.0 as f32 + 0.5, cell.1 as f32 + 0.5) * side;
    if still.at(cell).is_empty()
        && blocks_of(field, scale, cell).all(|position| field.block(position).is_smooth)
    {
        let mut quarters = [Vector::ZERO; 4];
        for (quarter, vector) in quarters.iter_mut().enumerate() {
            for (position, share) in field.around(middle + quarter_step(quarter, side)) {
                *vector = *vector + field.block(position).vector * (share * scale as f32);
            }
        }
        return trials.push(Trial::new(quarters));
    }
    let (motions, count) = distinct_motions(field, middle, side);
    let first = trials.len();
    for &motion in &motions[..count] {
        let mut quarters = [motion; 4];
        for (quarter, vector) in quarters.iter_mut().enumerate() {
            let step = quarter_step(quarter, side);
            *vector = vector_at(field, middle + step, motion, step) * scale as f32;
        }
        trials.push(Trial::new(quarters));
    }
    let expected = field.background.at(middle) * scale as f32;
    if has_still_detail(still, cell) {
        add_rest(trials, first, expected, scale as f32);
    }
    let trials = &mut trials[first..];
    if trials.len() == 1 {
        return;
    }
    trials.sort_by(|a, b| a.vector.distance(expected).total_cmp(&b.vector.distance(expected)));
    trials[0].is_background = trials[0].vector.distance(expected) <= WITH_BACKGROUND;
    for quarter in 0..4 {
        let place = middle + quarter_step(quarter, side);
        let block = |at: f32, count: usize| ((at / BLOCK as f32) as usize).min(count - 1);
        let own = field.block((block(place.x, field.columns), block(place.y, field.rows))).vector
            * scale as f32;
        let nearest = trials
            .iter_mut()
            .min_by(|a, b| a.vector.distance(own).total_cmp(&b.vector.distance(own)));
        nearest.into_iter().for_each(|trial| trial.home = trial.home | Mask::quarter(quarter));
    }
}

/// Makes rest one of the motions from `first` on, and the background's too: lettering can fill
/// every block, and hide that.
#[inline(always)]
fn add_rest(trials: &mut Vec<Trial>, first: usize, background: Vector, scale: f32) {
    // Beside something that moves, a block's own idea of rest is a little off.
    let slack = (0.25 * background.size()).clamp(HARMLESS, 0.4 * scale);
    let is_alone = trials.len() == first + 1 && background.size() <= HARMLESS;
    if is_alone && trials[first].vector.size() <= HARMLESS {
        return;
    }
    trials.extract_if(first.., |trial| trial.vector.size() <= slack).for_each(drop);
    trials.truncate(first + MAX_LAYERS - 1);
    if trials.len() == first && background.size() > slack {
        trials.push(Trial::new([background; 4]));
    }
    trials.push(Trial::new([Vector::ZERO; 4]));
}

/// From the middle of a cell of this side to the middle of a quarter.
#[inline(always)]
fn quarter_step(quarter: usize, side: f32) -> Vector {
    Vector::new((quarter % 2) as f32 - 0.5, (quarter / 2) as f32 - 0.5) * (side / 2.0)
}

#[inline(always)]
fn has_still_detail(still: &Cells<Mask>, (column, row): (usize, usize)) -> bool {
    let count = |right: isize, down: isize| {
        let cell = (column.wrapping_add_signed(right), row.wrapping_add_signed(down));
        still.at(cell).first().map_or(0, Mask::count)
    };
    match count(0, 0) {
        0 => false,
        STILL_PIXELS.. => true,
        _ => (-1..=1).any(|right| (-1..=1).any(|down| count(right, down) >= MANY_STILL_PIXELS)),
    }
}

/// The vectors of the blocks in and around a cell, one for each motion, those in it first.
#[inline(always)]
fn distinct_motions(field: &Field, middle: Vector, side: f32) -> ([Vector; MAX_LAYERS], usize) {
    let (mut motions, mut count) = ([Vector::ZERO; MAX_LAYERS], 0);
    for margin in [-0.5, BLOCK as f32 - 0.5] {
        let reach = side / 2.0 + margin;
        let blocks = |middle: f32, count: usize| {
            let block = |at: f32| ((at / BLOCK as f32) as usize).min(count - 1);
            block(middle - reach)..block(middle + reach) + 1
        };
        for row in blocks(middle.y, field.rows) {
            for column in blocks(middle.x, field.columns) {
                let block = field.block((column, row));
                let change = field.background.change(middle - Field::middle_of((column, row)));
                for vector in [Some(block.vector), block.other].into_iter().flatten() {
                    let is_known = |&known: &Vector| {
                        is_same_motion(known, vector + change) || is_same_motion(known, vector)
                    };
                    if count < MAX_LAYERS && !motions[..count].iter().any(is_known) {
                        let is_background =
                            is_same_motion(vector + change, field.background.at(middle));
                        motions[count] = if is_background && vector != Vector::ZERO {
                            vector + change
                        } else {
                            vector
                        };
                        count += 1;
                    }
                }
            }
        }
    }
    (motions, count)
}

/// A motion's vector at a place `step` from the cell's middle, by the blocks around that share it.
#[inline(always)]
fn vector_at(field: &Field, place: Vector, motion: Vector, step: Vector) -> Vector {
    let is_background =
        motion != Vector::ZERO && is_same_motion(motion, field.background.at(place - step));
    let (mut sum, mut total) = (Vector::ZERO, 0.0);
    for (position, share) in field.around(place) {
        let block = field.block(position);
        let change = if is_background {
            field.background.change(place - Field::middle_of(position))
        } else {
            Vector::ZERO
        };
        let is_nearer = |vector: &Vector| vector.distance(motion) < block.vector.distance(motion);
        let own = block.other.filter(is_nearer).unwrap_or(block.vector);
        if is_same_motion(own + change, motion) {
            let share = share + 1e-3;
            (sum, total) = (sum + (own + change) * share, total + share);
        }
    }
    if total > 0.0 { sum * total.recip() } else { motion }
}
