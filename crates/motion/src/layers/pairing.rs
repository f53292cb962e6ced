// SPDX-License-Identifier: MPL-2.0

//! Has two frames agree on their layers.

use super::super::vector::Vector;
use super::matching::Trial;
use super::{CELL, Cells, Layer, Mask, corner};

/// The pixels of a cell that were given to one of its motions.
#[derive(Debug, Clone, Copy)]
pub struct Choice {
    vector: Vector,
    pixels: Mask,
}

/// Whether `back`, in the other frame, can be the motion that `vector` is in this one.
#[inline(always)]
fn is_return(vector: Vector, back: Vector) -> bool {
    (back + vector).size() < 2.5 + 0.25 * vector.size()
}

/// The pixels of a cell that `vector` takes to those that `pick` chooses in the other frame's
/// cells.
#[inline(always)]
fn landing<T: Send + Clone>(
    cell: (usize, usize),
    vector: Vector,
    other: &Cells<T>,
    pick: impl Fn(&[T]) -> Mask,
) -> Mask {
    let ((x, y), ((right, down), _)) = (corner(cell), vector.split());
    let (x, y, side) = (x + right, y + down, CELL as i32);
    let mut masks = [[Mask::NONE; 2]; 2];
    for (row, masks) in (y.div_euclid(side)..).zip(&mut masks) {
        for (column, mask) in (x.div_euclid(side)..).zip(masks) {
            *mask = pick(other.at((column as usize, row as usize)));
        }
    }
    if masks == [[Mask::ALL; 2]; 2] || masks == [[Mask::NONE; 2]; 2] {
        return masks[0][0];
    }
    Mask::window(&masks, x.rem_euclid(side) as usize, y.rem_euclid(side) as usize)
}

/// The pixels of the items that return `vector`. `describe` gives an item's vector and pixels.
#[inline(always)]
fn returning<T>(items: &[T], vector: Vector, describe: impl Fn(&T) -> (Vector, Mask)) -> Mask {
    let mut pixels = Mask::NONE;
    for (back, own) in items.iter().map(describe) {
        if is_return(vector, back) {
            pixels = pixels | own;
        }
    }
    pixels
}

/// Gives each pixel to one motion: its best, unless it is in doubt and a pixel of the other frame
/// is certain of it. That is how the plain inside of a thing comes to move with its edges.
#[inline(always)]
pub fn choose(
    cell: (usize, usize),
    own: &Cells<Trial>,
    other: &Cells<Trial>,
    choices: &mut Vec<Choice>,
) {
    let (trials, first) = (own.at(cell), choices.len());
    choices.extend(trials.iter().map(|trial| Choice { vector: trial.vector, pixels: trial.best }));
    let choices = &mut choices[first..];
    if trials.len() == 1 {
        return;
    }
    let mut open = !trials.iter().fold(Mask::NONE, |all, trial| all | trial.certain);
    for (index, trial) in trials.iter().enumerate().skip(1) {
        let claimed = landing(cell, trial.vector, other, |trials| {
            returning(trials, trial.vector, |back| (back.vector, back.certain))
        });
        let moved = claimed & trial.suits & open;
        choices.iter_mut().for_each(|choice| choice.pixels = choice.pixels & !moved);
        choices[index].pixels = choices[index].pixels | moved;
        open = open & !moved;
    }
}

/// Makes a cell's layers. A pixel that the other frame does not show is being covered or has just
/// been uncovered, and so is of the background, unless it just leaves the frame. In a cell without
/// background, as among the parts of a body, it is not known what is behind, so it keeps its motion.
#[inline(always)]
pub fn settle(
    cell: (usize, usize),
    size: (usize, usize),
    trials: &Cells<Trial>,
    [own, other]: [&Cells<Choice>; 2],
    layers: &mut Vec<Layer>,
) {
    let ((x, y), first) = (corner(cell), layers.len());
    let exists = Mask::inside((x, y), size);
    let has_background = trials.at(cell)[0].is_background;
    let mut hidden = Mask::NONE;
    for (choice, trial) in own.at(cell).iter().zip(trials.at(cell)) {
        let Trial { vector, quarters, .. } = *trial;
        let ((right, down), _) = (vector + Vector::new(0.5, 0.5)).split();
        let stays = Mask::inside((x + right, y + down), size);
        // What is in front gets the benefit of the doubt, and what is behind does not.
        let is_rear = layers.len() == first;
        let landed = landing(cell, vector, other, |choices| {
            let returns = returning(choices, vector, |back| (back.vector, back.pixels));
            // Past the frame's edge there is nothing to disagree with.
            let returns = if choices.is_empty() { Mask::ALL } else { returns };
            if is_rear { !returns } else { returns }
        });
        let returns = if is_rear { !landed } else { landed };
        let pixels = choice.pixels & exists;
        let shared = pixels & stays & returns;
        let behind = if has_background { pixels & stays & !returns } else { Mask::NONE };
        hidden = hidden | behind;
        let layer = Layer { vector, quarters, shared, lone: pixels & !shared & !behind };
        if layers.len() == first || !(layer.shared | layer.lone).is_empty() {
            layers.push(layer);
        }
    }
    layers[first].lone = layers[first].lone | hidden;
}
