// SPDX-License-Identifier: MPL-2.0

//! The second stage: from optical flow to layers, by confidence and occlusion.
//!
//! Each node votes for its motion as far as the two directions are consistent. The votes around a
//! cell give a few candidates, and each pixel is shared among those by how well they match it.

mod border;
mod candidates;
mod consistency;
mod cut;
mod masks;
mod overlay;
mod prevalence;
mod regions;
mod votes;

#[cfg(test)]
mod tests;

use shutter_pixels::threads;

use crate::Workers;
use crate::field::Flow;
use crate::grid::Grid;
use crate::layers::{CELL, Cell, Layer, Layers, Region};
use crate::pyramid::Pyramid;

/// A frame just before or after a pair. It shows how motion curves, and how what the other frame of
/// the pair hides was moving.
#[derive(Clone, Copy)]
pub struct OuterFrame<'a> {
    pub pyramid: &'a Pyramid,
    /// Between it and the pair's nearer frame.
    pub flow: &'a Flow,
    /// The time from that frame to it, over the time between the pair's frames.
    pub distance: f32,
}

/// Two frames in a row, and those on either side that are of the same shot.
pub struct Neighbourhood<'a> {
    pub pyramids: [&'a Pyramid; 2],
    pub flow: &'a Flow,
    pub outer: [Option<OuterFrame<'a>>; 2],
}

pub fn layers(frames: &Neighbourhood, workers: Workers) -> Layers {
    let (fields, scale) = (&frames.flow.fields, frames.pyramids[0].scale);
    let judged = workers.both(|side, _| consistency::judge(frames, side));
    let size = frames.pyramids[0].levels[0].size();
    let mut regions = regions::survey(size, &fields[0], &judged[0]);
    let mut cells = workers.both(|side, workers| {
        let votes = votes::cast(&fields[side], &judged[side], &judged[1 - side]);
        let mut cells = separate(frames, side, &votes, &regions, workers);
        prevalence::rate(&mut cells, &fields[side]);
        cells
    });
    regions.spacing *= scale as f32;
    for (side, cells) in cells.iter_mut().enumerate() {
        cells.spacing *= scale as f32;
        for Layer { trajectory, .. } in cells.values.iter_mut().flatten() {
            trajectory.vector =
                trajectory.vector * if side == 0 { scale as f32 } else { -(scale as f32) };
            trajectory.accelerations = trajectory.accelerations.map(|each| each * scale as f32);
            trajectory.accelerations.rotate_left(side);
        }
    }
    let overlay = overlay::find(frames, &cells, workers);
    let reach = |Layer { trajectory, .. }: &Layer| {
        let [first, second] = trajectory.accelerations;
        1.5 * trajectory.vector.y.abs() + first.y.abs() + second.y.abs() + 1.0
    };
    let reaches = cells.each_ref().map(|cells| {
        cells
            .values
            .chunks(cells.columns)
            .map(|row| row.iter().flatten().map(reach).fold(0.0, f32::max))
            .collect()
    });
    let has_overlay = overlay.values.iter().any(Option::is_some);
    Layers { cells, reaches, scale, regions, overlay, has_overlay }
}

/// The layers of one frame. They lead from it to the other, in pixels of the flow's level.
fn separate(
    frames: &Neighbourhood,
    side: usize,
    votes: &Grid<votes::Votes>,
    regions: &Grid<Region>,
    workers: Workers,
) -> Grid<Cell> {
    let images = masks::Images {
        own: &frames.pyramids[side].levels[0],
        other: &frames.pyramids[1 - side].levels[0],
        outer: frames.outer[side].map(|outer| &outer.pyramid.levels[0]),
    };
    let mut cells = regions.map(|_, _| Cell::new());
    let rows = cells.values.chunks_mut(regions.columns).enumerate();
    threads::for_each(workers.threads, rows, |(row, cells)| {
        let mut ballot = candidates::Ballot::default();
        for (column, layers) in cells.iter_mut().enumerate() {
            let gain = regions[(column, row)].gain;
            let gain = if side == 0 { gain } else { gain.recip() };
            ballot.count(votes, (column, row));
            *layers = masks::share_out(
                workers.level,
                &images,
                (column * CELL, row * CELL),
                gain,
                &ballot,
            );
        }
    });
    cells
}
