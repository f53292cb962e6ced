// SPDX-License-Identifier: MPL-2.0

//! Chooses the parts of a frame whose blur can be measured: those that move as one.

use super::spectrum::{FASTEST, SIDE};
use crate::field::Flow;
use crate::grid::places;
use crate::pyramid::Pyramid;
use crate::vector::Vector;

/// In pixels a frame. Any exposure of slower motion looks much like any other.
const SLOWEST: f32 = 2.5;
/// One patch is taken for this many pixels of the frame, between these counts.
const PIXELS_PER_PATCH: usize = 10_000;
const COUNTS: (usize, usize) = (12, 40);
/// About as many places are tried for each patch.
const TRIES_PER_PATCH: usize = 8;
/// The most of a patch's detail that may move otherwise, or not be found in the other frame.
const MAX_OUTLIERS: f32 = 0.2;
/// The least confidence of a node that is no outlier.
const CONFIDENT: f32 = 0.3;

/// A square of [`SIDE`] samples.
#[derive(Debug, Clone, Copy)]
pub struct Patch {
    /// How often the frame is halved for it. All else is in pixels of that size.
    pub octave: usize,
    pub corner: (i32, i32),
    pub motion: Vector,
    /// The root mean square of its nodes' contrasts.
    contrast: f32,
}

/// Patches of the earlier frame of `flow`, whose pyramid this is.
pub fn choose(pyramid: &Pyramid, flow: &Flow) -> Vec<Patch> {
    let (width, height) = pyramid.octave_size(0).unwrap_or_default();
    let count = (width * height / PIXELS_PER_PATCH).clamp(COUNTS.0, COUNTS.1);
    let step = (width * height / (count * TRIES_PER_PATCH)).isqrt().max(SIDE / 4);
    let mut patches: Vec<_> = places(0..width / step, 0..height / step)
        .map(|(column, row)| Vector::new(column as f32 + 0.5, row as f32 + 0.5) * step as f32)
        .filter_map(|middle| around(pyramid, flow, middle))
        .collect();
    // The stronger half is spread over the frame, where the very strongest would be of one object.
    let mut contrasts: Vec<_> = patches.iter().map(|patch| patch.contrast).collect();
    contrasts.sort_by(|a, b| b.total_cmp(a));
    let least = contrasts.get((patches.len() / 2).max(count)).copied().unwrap_or(0.0);
    patches.retain(|patch| patch.contrast > least);
    let taken = count.min(patches.len());
    (0..taken).map(|index| patches[index * patches.len() / taken]).collect()
}

/// The patch at about a point of the frame, if it moves as one and fast enough.
fn around(pyramid: &Pyramid, flow: &Flow, middle: Vector) -> Option<Patch> {
    let (field, confidences) = (&flow.fields[0], flow.confidence(0));
    let scale = pyramid.scale as f32;
    let motion = field.nearest(middle * scale.recip()).vector * scale;
    let speed = Some(motion.length()).filter(|&speed| speed >= SLOWEST)?;
    let halvings = (speed / FASTEST).log2().ceil().max(0.0) as usize;
    let holds_patch = |&(width, height): &(usize, usize)| width.min(height) >= SIDE;
    let (octave, (width, height)) = (halvings.saturating_sub(1)..=halvings)
        .rev()
        .find_map(|octave| Some((octave, pyramid.octave_size(octave).filter(holds_patch)?)))?;
    let pixel = (1 << octave) as f32;
    let place = |at: f32, size: usize| {
        ((at / pixel) as i32 - SIDE as i32 / 2).clamp(0, (size - SIDE) as i32)
    };
    let corner = (place(middle.x, width), place(middle.y, height));

    // The window leaves little of the patch's rim, so its inner part is what counts.
    let (mut detail, mut outliers, mut sum) = (0.0, 0.0, Vector::ZERO);
    for (column, row) in places(2..7, 2..7) {
        let at = |corner: i32, eighths: usize| (corner + (eighths * SIDE / 8) as i32) as f32;
        let point = Vector::new(at(corner.0, column), at(corner.1, row)) * (pixel / scale);
        let (node, confidence) = (field.nearest(point), *confidences.nearest(point));
        let (vector, weight) = (node.vector * scale, node.contrast * node.contrast);
        detail += weight;
        if (vector - motion).length() > 0.5 + 0.2 * speed || confidence < Some(CONFIDENT) {
            outliers += weight;
        } else {
            sum += vector * weight;
        }
    }
    (outliers < MAX_OUTLIERS * detail).then(|| Patch {
        octave,
        corner,
        motion: sum * ((detail - outliers) * pixel).recip(),
        contrast: (detail / 25.0).sqrt(),
    })
}
