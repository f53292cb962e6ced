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
mod regions;
mod votes;

#[cfg(test)]
mod tests;

use shutter_pixels::threads;

use crate::Workers;
use crate::field::{Field, Flow};
use crate::grid::Grid;
use crate::layers::{CELL, Layer, Layers, Region};
use crate::pyramid::Pyramid;
use crate::tuning::{NOISE, PREVALENCE_REACH, tolerance};
use crate::vector::Vector;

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

impl Neighbourhood<'_> {
    /// The flow from a frame to the outer frame beside it, and the flow back.
    fn outer_fields(&self, side: usize) -> Option<[&Field; 2]> {
        self.outer[side].map(|outer| [&outer.flow.fields[1 - side], &outer.flow.fields[side]])
    }
}

pub fn layers(frames: &Neighbourhood, workers: Workers) -> Layers {
    let Flow { fields, level } = frames.flow;
    let scale = 1 << level;
    let judged = workers.both(|side, _| consistency::judge(frames, side));
    let size = frames.pyramids[0].0[*level].size();
    let mut regions = regions::survey(size, &fields[0], &judged[0]);
    let mut cells = workers.both(|side, workers| {
        let votes = votes::cast(&fields[side], &judged[side], &judged[1 - side]);
        let mut cells = separate(frames, side, &votes, &regions, workers);
        rate_prevalence(&mut cells, &fields[side]);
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
    Layers { cells, reaches, scale, regions, overlay }
}

/// The layers of one frame. They lead from it to the other, in pixels of the flow's level.
fn separate(
    frames: &Neighbourhood,
    side: usize,
    votes: &Grid<votes::Votes>,
    regions: &Grid<Region>,
    workers: Workers,
) -> Grid<Vec<Layer>> {
    let level = frames.flow.level;
    let images = masks::Images {
        own: &frames.pyramids[side].0[level],
        other: &frames.pyramids[1 - side].0[level],
        outer: frames.outer[side].map(|outer| &outer.pyramid.0[level]),
    };
    let mut cells = regions.map(|_, _| Vec::new());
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

fn rate_prevalence(cells: &mut Grid<Vec<Layer>>, field: &Field) {
    let largest = |layers: &[Layer]| {
        let largest = layers.iter().max_by(|a, b| a.share.total_cmp(&b.share));
        largest.map_or(Vector::ZERO, |layer| layer.trajectory.vector)
    };
    // A blank area has only taken on the motion of something near it.
    let is_blank = |place| field.nearest(cells.middle(place)).contrast < NOISE / 2.0;
    let main =
        cells.map(|place, layers| if is_blank(place) { Vector::ZERO } else { largest(layers) });
    let stride = (cells.columns.max(cells.rows) as f32 * PREVALENCE_REACH / 3.0).ceil() as isize;
    for (index, layers) in cells.values.iter_mut().enumerate() {
        let place = (index % main.columns, index / main.columns);
        for layer in layers {
            let (vector, mut alike, mut all) = (layer.trajectory.vector, 0.0, 0.0);
            for y in -3..=3_isize {
                for x in -3..=3_isize {
                    let Some(near) = main.step(place, (x * stride, y * stride)) else { continue };
                    alike +=
                        f32::from(u8::from(main[near].distance(vector) < 2.0 * tolerance(vector)));
                    all += 1.0;
                }
            }
            layer.prevalence = alike / all;
        }
    }
}
