// SPDX-License-Identifier: MPL-2.0

//! Draws a sprite along a line. A long line is a short *dash* drawn once and then repeated, so its
//! cost grows far less than its length.

use fearless_simd::prelude::*;
use shutter_types::SubExposure;

use super::super::layers::CELL;
use super::super::vector::Vector;
use super::sheet::Sheet;
use super::stamp::{Aligned, MARGIN, Stamp, Target};
use super::taps::{Tap, Taps};

/// The longest dash, in pixels.
const MAX_DASH: usize = 31;
/// The side of the room that a sprite drawn along it takes, and the floats in a row of that.
const DASH_ROOM: usize = (CELL + MAX_DASH + 2).next_multiple_of(4);
const DASH_STRIDE: usize = 4 * (DASH_ROOM + 2 * MARGIN);
/// The shortest line that is drawn in dashes.
const MIN_DASHED: f32 = 24.0;

pub struct Pen {
    taps: Taps,
    dash: Aligned,
}

impl Default for Pen {
    fn default() -> Self {
        Self { taps: Taps::default(), dash: Aligned::new(DASH_STRIDE * (DASH_ROOM + 1)) }
    }
}

/// The offsets that a line runs between, and how its light is spread.
#[derive(Clone, Copy)]
pub struct Streak<'a> {
    pub from: Vector,
    pub to: Vector,
    pub stroke: &'a SubExposure,
}

impl Streak<'_> {
    /// The whole pixels that a dash takes on the longer side, if it pays to draw in dashes. They
    /// would make steps of a shutter that opens gradually.
    #[inline(always)]
    pub fn dash_length(&self) -> Option<f32> {
        let length = self.from.distance(self.to);
        (length >= MIN_DASHED && self.stroke.is_even()).then(|| {
            // The length that leaves least over, near the one at which both stages cost alike.
            let count = (length / (1.2 * length.sqrt()).min(MAX_DASH as f32)).ceil();
            (length / count).floor()
        })
    }
}

impl Pen {
    /// Adds `stamp` to `sheet` all along a streak. At no offset, its corner would land at `corner`.
    #[inline(always)]
    pub fn draw<S: Simd>(
        &mut self,
        simd: S,
        sheet: &mut Sheet,
        stamp: &Stamp,
        corner: (i32, i32),
        streak: Streak,
    ) {
        let Streak { mut from, to, stroke } = streak;
        let mut weight = stroke.weight;
        let mut dashes = None;
        if let Some(dash_length) = streak.dash_length() {
            let length = from.distance(to);
            let (step, count) =
                ((to - from) * (dash_length / length), (length / dash_length).floor());
            self.taps.trace(
                simd,
                from,
                from + step,
                &stroke.with_weight(weight * dash_length / length),
            );
            dashes = Some((self.draw_dash(simd, stamp), step, count as usize));
            from = from + step * count;
            weight *= 1.0 - count * dash_length / length;
        }
        // One call serves both, which keeps the code small.
        for is_rest in [false, true] {
            let (dash, mut corner) = (self.dash.get(), corner);
            let mut stamp = Stamp { ..*stamp };
            match dashes {
                Some(((offset, size), step, count)) if !is_rest => {
                    self.taps.repeat(step, count);
                    stamp = Stamp { floats: &dash[4 * MARGIN..], stride: DASH_STRIDE, size };
                    corner = (corner.0 + offset.0, corner.1 + offset.1);
                }
                _ if is_rest && weight > 1e-4 * stroke.weight => {
                    self.taps.trace(simd, from, to, &stroke.with_weight(weight))
                }
                _ => continue,
            }
            sheet.splat(simd, &stamp, corner, &self.taps);
        }
    }

    /// Draws `stamp` with the taps as they are, and gives the offset and the size of the result.
    #[inline(always)]
    fn draw_dash<S: Simd>(&mut self, simd: S, stamp: &Stamp) -> ((i32, i32), (usize, usize)) {
        let (mut least, mut most) = ((i32::MAX, i32::MAX), (i32::MIN, i32::MIN));
        for &Tap { offset: (x, y), .. } in &self.taps.0 {
            least = (least.0.min(x), least.1.min(y));
            most = (most.0.max(x), most.1.max(y + 1));
        }
        let width = (stamp.size.0 + (most.0 - least.0) as usize).next_multiple_of(4).min(DASH_ROOM);
        let height = (stamp.size.1 + (most.1 - least.1) as usize).min(DASH_ROOM);
        let floats = self.dash.get();
        for row in floats.chunks_exact_mut(DASH_STRIDE).take(height) {
            row[4 * MARGIN..][..4 * width].as_chunks_mut().0.fill([0.0; 16]);
        }
        let mut target = Target { floats, stride: DASH_STRIDE, rows: height };
        for &Tap { offset: (x, y), weights } in &self.taps.0 {
            target.add(simd, stamp, (x - least.0 + MARGIN as i32, y - least.1), weights);
        }
        (least, (width, height))
    }
}
