// SPDX-License-Identifier: MPL-2.0

//! Spares a tile in which nothing happens all work.

use shutter_pixels::{Layout, Planes, PlanesMut};

use super::super::PlanesPair;
use super::SweepPass;
use super::area::{Area, SourceLayer, sources};

/// Whether nothing moves in an area or crosses it.
fn is_at_rest(sweep: &PlanesPair, area: Area) -> bool {
    sweep.flow.trust.mean == 0.0
        || sweep
            .exposure
            .path
            .iter()
            .all(|stroke| sources(sweep, stroke, area).iter().all(SourceLayer::stands))
}

/// Copies a tile that is the same in every frame and that nothing crosses, and tells if it did.
pub fn copy_if_still(layout: &Layout, pass: &SweepPass, area: Area, out: &mut PlanesMut) -> bool {
    let format = &layout.format;
    let Some(first) = pass.sweeps.first().map(|sweep| &sweep.frames[0]) else {
        return false;
    };
    let ((left, top), (right, bottom)) =
        (area.corner((0, 0)), area.corner((area.columns, area.rows)));
    let (across, down) = format.macropixel;
    let row_of = |plane: usize, y: usize| y / down * format.macropixel_lines(plane);
    let rows = || {
        (0..format.planes()).flat_map(|plane| {
            (row_of(plane, top)..row_of(plane, bottom).min(layout.rows(plane)))
                .map(move |row| (plane, row))
        })
    };
    let columns = |plane: usize| {
        let byte =
            |x: usize| (x / across * format.macropixel_bytes(plane)).min(layout.row_bytes(plane));
        byte(left)..byte(right)
    };
    let is_same = |frame: &Planes| {
        rows().all(|(plane, row)| {
            frame.row(plane, row, layout.row_bytes(plane))[columns(plane)]
                == first.row(plane, row, layout.row_bytes(plane))[columns(plane)]
        })
    };
    let is_still =
        pass.sweeps.iter().all(|sweep| sweep.frames.iter().all(is_same) && is_at_rest(sweep, area));
    for (plane, row) in rows().filter(|_| is_still) {
        let size = layout.row_bytes(plane);
        let target = &mut out.row(plane, row - row_of(plane, top), size)[columns(plane)];
        target.copy_from_slice(&first.row(plane, row, size)[columns(plane)]);
    }
    is_still
}
