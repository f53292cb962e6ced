// SPDX-License-Identifier: MPL-2.0

//! All that is known of the motion between two frames.

use fearless_simd::dispatch;
use shutter_pixels::threads;

use super::layers::{self, Cells, Layer};
use super::lighting::Lighting;
use super::luma::Pyramid;
use super::search::{confirm, exchange, search};
use super::trust::Trust;
use super::vector::Vector;
use super::{Workers, own_blur};

/// Blocks are searched at the largest size that has at most this many pixels.
const SEARCHED_PIXELS: usize = 1 << 20;

/// The layers of one frame, as they move to the other.
#[derive(Debug)]
pub(super) struct Side {
    pub cells: Cells<Layer>,
    /// The least and the most of any vector.
    pub bounds: (Vector, Vector),
}

impl Side {
    fn new(cells: Cells<Layer>) -> Self {
        let vectors = cells.iter().flat_map(|layer| layer.quarters);
        let bounds = vectors.fold(None, |bounds, vector| {
            let (least, most) = bounds.unwrap_or((vector, vector));
            Some((vector.min(least), vector.max(most)))
        });
        Self { bounds: bounds.unwrap_or_default(), cells }
    }
}

#[derive(Debug)]
pub struct Flow {
    /// Of the earlier frame and of the later.
    pub(super) sides: [Side; 2],
    pub(super) lighting: [Lighting; 2],
    pub(super) trust: Trust,
    /// How sure it is, from 0 to 1, that the frames hold the blur of their stated exposure.
    pub(super) holds_own_blur: f32,
}

/// The results of `work` for both frames, on two threads if there are two.
fn both<T: Send>(workers: Workers, work: impl Fn(usize, Workers) -> T + Sync) -> [T; 2] {
    let each = Workers { threads: threads::count(workers.threads).div_ceil(2), ..workers };
    threads::join(workers.threads, || work(0, each), || work(1, each)).into()
}

impl Flow {
    pub(super) fn new(pyramids: [&Pyramid; 2], exposed: f32, workers: Workers) -> Self {
        let sizes = &pyramids[0].0;
        let is_too_large = |luma: &&super::luma::Luma| luma.width * luma.height > SEARCHED_PIXELS;
        let finest = sizes.iter().take_while(is_too_large).count().min(sizes.len() - 1);
        let found = both(workers, |side, workers| {
            search([pyramids[side], pyramids[1 - side]], finest, workers)
        });
        let found = both(workers, |side, workers| {
            let lumas = [&pyramids[side].0[finest], &pyramids[1 - side].0[finest]];
            exchange(&found[side], &found[1 - side], lumas, workers)
        });
        let [(first, earlier), (second, later)] = both(workers, |side, _| {
            let field =
                dispatch!(workers.level.simd, _simd => confirm(&found[side], &found[1 - side]));
            (field, Lighting::new(&found[side], 1 << finest))
        });
        let (fields, lighting) = ([first, second], [earlier, later]);
        let lumas = pyramids.map(|pyramid| &pyramid.0[0]);
        let cells = layers::separate(lumas, fields.each_ref(), 1 << finest, workers);
        let size = (lumas[0].width, lumas[0].height);
        let (trust, (sides, holds_own_blur)) = threads::join(
            workers.threads,
            || Trust::new(fields.each_ref(), 1 << finest, size),
            || {
                let sureness = dispatch!(workers.level.simd, simd => {
                    own_blur::sureness(simd, lumas, &fields[0], 1 << finest, exposed)
                });
                (cells.map(Side::new), sureness)
            },
        );
        Self { sides, lighting, trust, holds_own_blur }
    }
}
