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

/// The pixels of a cell that `vector` takes to a pixel of the other frame which comes back with it.
/// `describe` gives the vector of an item of that frame, and the pixels that count.
#[inline(always)]
fn returning<T: Send + Clone>(
    cell: (usize, usize),
    vector: Vector,
    other: &Cells<T>,
    describe: impl Fn(&T) -> (Vector, Mask),
) -> Mask {
    let ((x, y), ((right, down), _)) = (corner(cell), vector.split());
    let (x, y, side) = (x + right, y + down, CELL as i32);
    let tolerance = 2.5 + 0.12 * vector.size();
    let mut masks = [[Mask::NONE; 2]; 2];
    for (row, masks) in (y.div_euclid(side)..).zip(&mut masks) {
        for (column, mask) in (x.div_euclid(side)..).zip(masks) {
            let mut least = tolerance;
            for item in other.at((column as usize, row as usize)) {
                let (back, pixels) = describe(item);
                if (back + vector).size() < least {
                    (least, *mask) = ((back + vector).size(), pixels);
                }
            }
        }
    }
    if masks == [[Mask::ALL; 2]; 2] {
        return Mask::ALL;
    }
    Mask::window(masks, x.rem_euclid(side) as usize, y.rem_euclid(side) as usize)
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
    let mut open = !trials.iter().fold(Mask::NONE, |all, trial| all | trial.certain);
    for (index, trial) in trials.iter().enumerate().skip(1) {
        let claimed = returning(cell, trial.vector, other, |trial| (trial.vector, trial.certain));
        let moved = claimed & trial.suits & open;
        choices.iter_mut().for_each(|choice| choice.pixels = choice.pixels & !moved);
        choices[index].pixels = choices[index].pixels | moved;
        open = open & !moved;
    }
}

/// Makes a cell's layers. A pixel that the other frame does not show is being covered or has just
/// been uncovered, and so is of the rearmost, unless it just leaves the frame.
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
    let mut hidden = Mask::NONE;
    for (choice, trial) in own.at(cell).iter().zip(trials.at(cell)) {
        let Trial { vector, quarters, .. } = *trial;
        let ((right, down), _) = (vector + Vector::new(0.5, 0.5)).split();
        let stays = Mask::inside((x + right, y + down), size);
        let returns = returning(cell, vector, other, |choice| (choice.vector, choice.pixels));
        let pixels = choice.pixels & exists;
        hidden = hidden | pixels & stays & !returns;
        let layer =
            Layer { vector, quarters, shared: pixels & stays & returns, lone: pixels & !stays };
        if layers.len() == first || !(layer.shared | layer.lone).is_empty() {
            layers.push(layer);
        }
    }
    layers[first].lone = layers[first].lone | hidden;
}
