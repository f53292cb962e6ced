//! The line that a moving pixel draws, as weights on whole pixels.

use super::super::vector::Vector;
use crate::cores::facts::Stroke;

/// Taps that are one above another.
#[derive(Debug, Clone, Copy)]
struct Column {
    /// Of the first.
    offset: (i32, i32),
    first: usize,
    count: usize,
}

#[derive(Debug, Default)]
pub struct Taps {
    columns: Vec<Column>,
    weights: Vec<f32>,
    /// For each step along the line's longer side: its weight, and where it is on the shorter side.
    steps: Vec<(f32, f32)>,
}

/// The area of a tent from -1 to 1, up to `x`.
#[inline(always)]
fn tent_area(x: f32) -> f32 {
    let x = x.clamp(-1.0, 1.0);
    0.5 + x - 0.5 * x * x.abs()
}

impl Taps {
    /// Each column's offset and its weights from there down.
    #[inline(always)]
    pub fn columns(&self) -> impl Iterator<Item = ((i32, i32), &[f32])> {
        self.columns
            .iter()
            .map(|column| (column.offset, &self.weights[column.first..][..column.count]))
    }

    /// Becomes the line from one offset to another, with a stroke's profile and weight.
    #[inline(always)]
    pub fn trace(&mut self, from: Vector, to: Vector, stroke: &Stroke) {
        let is_upright = (to.y - from.y).abs() > (to.x - from.x).abs();
        let turned =
            |vector: Vector| if is_upright { Vector::new(vector.y, vector.x) } else { vector };
        let first = self.step_along(turned(from), turned(to), stroke);
        self.columns.clear();
        self.weights.clear();
        if is_upright { self.lay_upright(first) } else { self.lay_across(first) }
    }

    /// Fills `steps` for a line that is longer in x, and gives the first x.
    #[inline(always)]
    fn step_along(&mut self, from: Vector, to: Vector, stroke: &Stroke) -> i32 {
        let (least, most) = (from.x.min(to.x), from.x.max(to.x));
        let (first, length) = (least.floor(), most - least);
        let per_pixel = if length > 1e-3 { (to.x - from.x).recip() } else { 0.0 };
        self.steps.clear();
        let mut total = 0.0;
        for step in 0..=(most.ceil() - first) as usize {
            let x = first + step as f32;
            let (weight, place) = if length > 1e-3 {
                // The middle of the part of the line that this pixel has a share in.
                let middle = 0.5 * ((x - 1.0).max(least) + (x + 1.0).min(most));
                let place = (middle - from.x) * per_pixel;
                (
                    (tent_area(most - x) - tent_area(least - x)) * stroke.opening(place).max(1e-6),
                    place,
                )
            } else {
                ((1.0 - (least - x).abs()).max(0.0), 0.5)
            };
            total += weight;
            self.steps.push((weight, from.y + (to.y - from.y) * place));
        }
        let scale = stroke.weight / total;
        self.steps.iter_mut().for_each(|step| step.0 *= scale);
        first as i32
    }

    /// Columns four apart come in a row: a processor forwards a store only to a load that it
    /// covers.
    #[inline(always)]
    fn lay_across(&mut self, left: i32) {
        for phase in 0..4 {
            for (index, &(weight, y)) in self.steps.iter().enumerate().skip(phase).step_by(4) {
                let (top, first) = (y.floor(), self.weights.len());
                let count = if y == top { 1 } else { 2 };
                self.weights.extend([weight * (1.0 - (y - top)), weight * (y - top)]);
                self.columns.push(Column {
                    offset: (left + index as i32, top as i32),
                    first,
                    count,
                });
            }
        }
    }

    #[inline(always)]
    fn lay_upright(&mut self, top: i32) {
        let ends = (self.steps[0].1, self.steps[self.steps.len() - 1].1);
        let (left, right) = (ends.0.min(ends.1).floor() as i32, ends.0.max(ends.1).ceil() as i32);
        let mut start = 0;
        for index in 0..=right - left {
            let x = if ends.0 <= ends.1 { left + index } else { right - index };
            let share = |&(_, at): &(f32, f32)| 1.0 - (at - x as f32).abs();
            start += self.steps[start..].iter().take_while(|step| share(step) <= 0.0).count();
            let first = self.weights.len();
            let near = self.steps[start..].iter().take_while(|step| share(step) > 0.0);
            self.weights.extend(near.map(|step| step.0 * share(step)));
            let count = self.weights.len() - first;
            if count > 0 {
                self.columns.push(Column { offset: (x, top + start as i32), first, count });
            }
        }
    }
}

/// The variance, across and down, of the blur that sharing a pixel between two adds on a line.
#[inline(always)]
pub fn blur_of(from: Vector, to: Vector) -> Vector {
    let mean = |from: f32, to: f32| {
        let rest = |at: f32| at - at.floor();
        let area = |at: f32| at.floor() / 6.0 + rest(at) * rest(at) * (0.5 - rest(at) / 3.0);
        if (to - from).abs() < 0.01 {
            rest(from) * (1.0 - rest(from))
        } else {
            (area(to) - area(from)) / (to - from)
        }
    };
    Vector::new(mean(from.x, to.x), mean(from.y, to.y))
}
