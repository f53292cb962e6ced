// SPDX-License-Identifier: MPL-2.0

//! Finds the layers that cross a tile, and merges those that move alike, from both frames.

use shutter_types::SubExposure;
use smallvec::SmallVec;

use super::Tile;
use crate::layers::{CELL, Layer, Layers, Trajectory};
use crate::quality::Effort;
use crate::soft::ramp;
use crate::tuning::{AT_REST, BACKGROUND, DOUBT_BLUR, MERGED_STREAK, tolerance};
use crate::vector::Vector;

/// A layer of one cell.
#[derive(Debug, Clone, Copy)]
pub struct Source<'a> {
    pub side: usize,
    pub corner: (i32, i32),
    pub layer: &'a Layer,
    /// The corners of the rectangle that it passes through.
    bounds: (Vector, Vector),
}

/// The layers of a pair that cross each tile in a row of them.
pub fn sources<'a>(
    layers: &'a Layers,
    exposure: &SubExposure,
    first: Tile,
    width: usize,
) -> Vec<Vec<Source<'a>>> {
    let side = first.side as f32;
    let mut tiles =
        (0..width.div_ceil(first.side)).map(|_| Vec::with_capacity(16)).collect::<Vec<_>>();
    let (top, bottom) = (first.corner.1 as f32, first.corner.1 as f32 + side);
    for (frame, cells) in layers.cells.iter().enumerate() {
        for (row, cells_of_row) in cells.values.chunks(cells.columns).enumerate() {
            let (y, reach) = (row as f32 * cells.spacing, layers.reaches[frame][row]);
            if y + cells.spacing + reach < top || y - reach > bottom {
                continue;
            }
            for (column, cell) in cells_of_row.iter().enumerate() {
                let corner = Vector::new(column as f32 * cells.spacing, y);
                for layer in cell {
                    let start = corner - layer.trajectory.vector * frame as f32;
                    let from = start + layer.trajectory.at(exposure.from);
                    let to = start + layer.trajectory.at(exposure.to);
                    let slack = Vector::new(1.0, 1.0);
                    let bounds = (
                        from.min(to) - slack,
                        from.max(to) + slack + Vector::new(cells.spacing, cells.spacing),
                    );
                    if bounds.1.y <= top || bounds.0.y >= bottom || bounds.1.x <= 0.0 {
                        continue;
                    }
                    let source =
                        Source { side: frame, corner: (corner.x as i32, y as i32), layer, bounds };
                    let crossed = tiles.iter_mut().take((bounds.1.x / side) as usize + 1);
                    crossed.skip((bounds.0.x / side) as usize).for_each(|tile| tile.push(source));
                }
            }
        }
    }
    tiles
}

/// Sources that are drawn as one.
#[derive(Debug, Default)]
pub struct Motion<'a> {
    pub trajectory: Trajectory,
    prevalence: f32,
    confidence: f32,
    pub sources: SmallVec<[&'a Source<'a>; 16]>,
}

impl Motion<'_> {
    /// How likely it is to be in front, from 0 to 1.
    pub fn front(&self) -> f32 {
        1.0 - ramp(self.prevalence, BACKGROUND.0, BACKGROUND.1)
    }

    /// The part of its way over which it may be anywhere at a time. Blur over that hides what would
    /// otherwise tear.
    pub fn doubt(&self, time: f32) -> f32 {
        let from_frames = (4.0 * time * (1.0 - time)).max(0.0);
        (DOUBT_BLUR * (1.0 - self.confidence).powi(2) * self.front()).min(1.0) * from_frames
    }
}

/// About how much of a tile a source covers, on average.
fn mass(source: &Source, tile: Tile, cell: f32) -> f32 {
    let corner = Vector::new(tile.corner.0 as f32, tile.corner.1 as f32);
    let (least, most) = source.bounds;
    let overlap = most.min(corner + Vector::new(1.0, 1.0) * tile.side as f32) - least.max(corner);
    let (overlap, all) = (overlap.max(Vector::ZERO), most - least);
    source.layer.share * overlap.x * overlap.y * cell * cell
        / (all.x * all.y * (tile.side * tile.side) as f32)
        + 1e-6
}

/// The heaviest first.
pub fn motions<'a>(
    sources: &'a [Source<'a>],
    tile: Tile,
    layers: &Layers,
    exposure: &SubExposure,
    effort: &Effort,
) -> Vec<Motion<'a>> {
    let cell = layers.cells[0].spacing;
    let mut free: SmallVec<[_; 32]> =
        sources.iter().map(|source| (mass(source, tile, cell), source)).collect();
    // Masses are positive, so their bits are in their order.
    free.sort_by_key(|(mass, _)| !mass.to_bits());
    let mut motions: Vec<Motion> = Vec::new();
    let mut masses = SmallVec::<[f32; 8]>::new();
    for (mass, source) in free {
        let Layer { trajectory, prevalence, confidence, .. } = *source.layer;
        let mut nearest = (0, f32::MAX);
        for (at, motion) in motions.iter().enumerate() {
            let distance = motion.trajectory.vector.distance(trajectory.vector);
            nearest = if distance < nearest.1 { (at, distance) } else { nearest };
        }
        // A streak hides more than an instant does.
        let (scale, length) =
            (layers.scale as f32, trajectory.vector.size() * (exposure.to - exposure.from));
        let tolerance =
            scale * tolerance(trajectory.vector * scale.recip()) + MERGED_STREAK * length;
        let at = match (nearest.1 <= tolerance).then_some(nearest.0) {
            Some(at) => at,
            None if motions.len() == effort.motions || mass * (CELL * CELL) as f32 <= 0.5 => {
                continue;
            }
            None => {
                motions.push(Motion::default());
                masses.push(0.0);
                motions.len() - 1
            }
        };
        masses[at] += mass;
        let (motion, share) = (&mut motions[at], mass / masses[at]);
        let toward = |mean: &mut Vector, value: Vector| *mean += (value - *mean) * share;
        toward(&mut motion.trajectory.vector, trajectory.vector);
        toward(&mut motion.trajectory.accelerations[0], trajectory.accelerations[0]);
        toward(&mut motion.trajectory.accelerations[1], trajectory.accelerations[1]);
        motion.prevalence += (prevalence - motion.prevalence) * share;
        motion.confidence += (confidence - motion.confidence) * share;
        motion.sources.push(source);
    }
    for Motion { trajectory, .. } in &mut motions {
        let [first, second] = trajectory.accelerations;
        let size = trajectory.vector.size() + (first.size() + second.size()) / 4.0;
        let warped = ramp(size, AT_REST.0, AT_REST.1);
        trajectory.vector = trajectory.vector * warped;
        trajectory.accelerations = [first * warped, second * warped];
    }
    motions
}
