// SPDX-License-Identifier: MPL-2.0

//! Mixes two warped frames, and turns them to light.

use fearless_simd::{dispatch, f32x16, i16x8, i16x16, prelude::*};
use shutter_pixels::Level;
use shutter_pixels::fixed_point::product;

use super::super::visibility::Visibility;
use super::super::warp::Warp;
use super::super::window::{STRIDE, Samples, Size};
use super::{CODE, FixedCurve, ONE, words};

/// Y, Cb and Cr of each frame.
type Codes<'a> = [[&'a Samples<i16>; 3]; 2];

/// `out` gets red, green and blue, and from `masks` the coverage and the part that is matched.
pub fn run(
    level: Level,
    curve: &FixedCurve,
    warp: &Warp,
    codes: Codes,
    masks: Option<&Visibility>,
    out: [&mut Samples<i16>; 5],
) {
    let curve = *curve;
    dispatch!(level.simd, simd => match (masks, warp.exact) {
        (None, false) => whole::<_, false>(simd, curve, warp, codes, out),
        (None, true) => whole::<_, true>(simd, curve, warp, codes, out),
        (Some(masks), _) => masked(simd, curve, warp, codes, masks, out),
    });
}

/// The same for a layer that has the whole window and a curve that is for luma only. Cb and Cr
/// keep their size.
pub fn run_subsampled(
    level: Level,
    curve: &FixedCurve,
    warp: &Warp,
    [first, second]: Codes,
    masks: Option<&Visibility>,
    out: [&mut Samples<i16>; 5],
) {
    let (curve, size) = (*curve, warp.size());
    let half = Size { width: size.width / 2, height: size.height / 2 };
    dispatch!(level.simd, simd => {
        let (curve, first, second, out) = (curve, first, second, out);
        let time = i16x16::splat(simd, (warp.time * ONE) as i16);
        for y in 0..size.height {
            for x in size.columns() {
                let later = match masks {
                    Some(masks) => shares(masks.later.get(simd, x, y)),
                    None => time,
                };
                let luma = between(first[0].get(simd, x, y), second[0].get(simd, x, y), later);
                out[0].set(x, y, curve.decode(luma, curve.colour(luma, luma))[0]);
            }
        }
        for y in 0..half.height {
            for x in half.columns() {
                let later = match masks {
                    Some(Visibility { later, .. }) => {
                        shares(later.get(simd, 2 * x, 2 * y).unzip_low(later.get(simd, 2 * x + 16, 2 * y)))
                    }
                    None => time,
                };
                for index in 1..3 {
                    out[index].set(x, y, between(first[index].get(simd, x, y), second[index].get(simd, x, y), later));
                }
            }
        }
    });
}

#[inline(always)]
fn shares<S: Simd>(shares: f32x16<S>) -> i16x16<S> {
    words(shares * ONE)
}

#[inline(always)]
fn between<S: Simd>(first: i16x16<S>, second: i16x16<S>, later: i16x16<S>) -> i16x16<S> {
    first + product(second.saturating_sub(first), later)
}

#[inline(always)]
fn each_between<S: Simd>(
    mut first: [i16x16<S>; 3],
    second: [i16x16<S>; 3],
    later: i16x16<S>,
) -> [i16x16<S>; 3] {
    for (first, second) in first.iter_mut().zip(second) {
        *first = between(*first, second, later);
    }
    first
}

/// The samples that cover 16 pixels.
#[inline(always)]
fn chroma<S: Simd>(simd: S, window: &Samples<i16>, x: usize, y: usize) -> i16x16<S> {
    let at = y / 2 * STRIDE + x / 2;
    let samples = i16x8::from_slice(simd, &window.0[at..at + 8]);
    samples.zip_low(samples).combine(samples.zip_high(samples))
}

#[inline(always)]
fn whole<S: Simd, const EXACT: bool>(
    simd: S,
    curve: FixedCurve,
    warp: &Warp,
    [first, second]: Codes,
    mut out: [&mut Samples<i16>; 5],
) {
    let (size, later) = (warp.size(), i16x16::splat(simd, (warp.time * ONE) as i16));
    for y in (0..size.height).step_by(2) {
        for x in size.columns() {
            let cb = [chroma(simd, first[1], x, y), chroma(simd, second[1], x, y)];
            let cr = [chroma(simd, first[2], x, y), chroma(simd, second[2], x, y)];
            let colours = if EXACT {
                [curve.colour(cb[0], cr[0]), curve.colour(cb[1], cr[1])]
            } else {
                [curve.colour(between(cb[0], cb[1], later), between(cr[0], cr[1], later)); 2]
            };
            for y in [y, y + 1] {
                let lumas = [first[0].get(simd, x, y), second[0].get(simd, x, y)];
                let light = if EXACT {
                    each_between(
                        curve.decode(lumas[0], colours[0]),
                        curve.decode(lumas[1], colours[1]),
                        later,
                    )
                } else {
                    curve.decode(between(lumas[0], lumas[1], later), colours[0])
                };
                for (out, light) in out.iter_mut().zip(light) {
                    out.set(x, y, light);
                }
            }
        }
    }
}

#[inline(always)]
fn masked<S: Simd>(
    simd: S,
    curve: FixedCurve,
    warp: &Warp,
    [first, second]: Codes,
    masks: &Visibility,
    mut out: [&mut Samples<i16>; 5],
) {
    let (size, change) = (warp.size(), warp.gain - 1.0);
    for y in 0..size.height {
        for x in size.columns() {
            let (later, coverage) =
                (masks.later.get(simd, x, y), shares(masks.coverage.get(simd, x, y)));
            let mut lumas = [first[0].get(simd, x, y), second[0].get(simd, x, y)];
            if change != 0.0 {
                // What one frame alone shows is made as bright as the mix of both.
                let gain = later.mul_add(change, 1.0).recip() * (1.0 + warp.time * change);
                for luma in &mut lumas {
                    *luma = luma.saturating_add(product(
                        luma.saturating_add(128 * CODE),
                        shares(gain - 1.0),
                    ));
                }
            }
            let later = shares(later);
            let cb = [chroma(simd, first[1], x, y), chroma(simd, second[1], x, y)];
            let cr = [chroma(simd, first[2], x, y), chroma(simd, second[2], x, y)];
            let light = if warp.exact {
                let earlier = curve.decode(lumas[0], curve.colour(cb[0], cr[0]));
                each_between(earlier, curve.decode(lumas[1], curve.colour(cb[1], cr[1])), later)
            } else {
                let colour =
                    curve.colour(between(cb[0], cb[1], later), between(cr[0], cr[1], later));
                curve.decode(between(lumas[0], lumas[1], later), colour)
            };
            for (out, light) in out.iter_mut().zip(light) {
                out.set(x, y, product(light, coverage));
            }
            out[3].set(x, y, coverage);
            out[4].set(x, y, shares(masks.matched.get(simd, x, y)));
        }
    }
}
