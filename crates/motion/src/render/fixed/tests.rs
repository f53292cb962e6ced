// SPDX-License-Identifier: MPL-2.0

//! The warp in fixed point against the one in floats, which the scalar references check.

use shutter_pixels::testing::{TestFrame, formats};
use shutter_pixels::{Colour, Curve, Layout, Level};
use shutter_scenes::{random, texture};
use shutter_types::SubExposure;

use super::super::warp::FloatWarper;
use super::super::window::STRIDE;
use super::super::{Renderer, Tile};
use super::*;
use crate::grid::places;
use crate::quality::Effort;
use crate::testing::*;
use crate::vector::Vector;

const TILE: Tile = Tile { corner: (0, 0), side: 32 };
const BT709: Colour = Colour { curve: Curve::BT709, kr_kb: (0.2126, 0.0722), full_range: false };

fn layouts() -> impl Iterator<Item = Layout> + Clone {
    let served =
        formats().into_iter().filter(|format| FixedCurve::new(format, BT709, false).is_some());
    served.map(|format| Layout { format, width: SIZE.0, height: SIZE.1 })
}

fn picture(layout: Layout, seed: f32, saturation: f32) -> TestFrame {
    let mut frame = TestFrame::new(layout, 3);
    for (index, x, y) in frame.samples() {
        let value = texture(x as f32 + seed + 99.0 * index as f32, y as f32).sqrt();
        let code =
            if index == 0 { 40.0 + 200.0 * value } else { 128.0 + saturation * (value - 0.5) };
        frame.set(index, x, y, code as u32);
    }
    frame
}

/// Masks with a coverage of a half.
fn masks() -> Visibility {
    let mut masks = Visibility::default();
    masks.coverage.0.0.fill(0.5);
    masks.matched.0.0.fill(0.25);
    masks.later.0.0.iter_mut().enumerate().for_each(|(at, share)| *share = random(at, 0, 0));
    masks
}

/// The tile's codes, in fixed point or not.
fn draw(renderer: &Renderer, warp: &Warp, has_masks: bool, is_fixed: bool) -> TestFrame {
    let converter = &renderer.converter;
    let (mut out, mut light) = (TestFrame::new(converter.layout, 0), Channels::default());
    let mut masks = has_masks.then(masks);
    let scale = if has_masks { 2.0 } else { 1.0 };
    if let Some(curve) = converter.fixed(is_fixed) {
        FixedWarper::default().run(converter, curve, warp, masks.as_mut(), &mut light);
        write_tile((converter, curve), &light, scale, TILE, &mut out.planes_mut());
    } else {
        FloatWarper::default().run(converter, true, warp, masks.as_mut(), &mut light);
        converter.develop(&mut light, TILE.size(), scale, true, false);
        renderer.write(TILE, &mut light, &mut out.planes_mut());
    }
    for masks in masks.iter() {
        assert_near(masks.coverage.0.0[STRIDE + 20], 0.5);
        assert_near(masks.matched.0.0[STRIDE + 20], 0.25);
    }
    out
}

fn samples() -> impl Iterator<Item = (usize, usize, usize)> {
    (0..3).flat_map(|index| places(0..TILE.side, 0..TILE.side).map(move |(x, y)| (index, x, y)))
}

#[test]
fn a_warp_is_within_the_curves_tolerance_of_the_one_in_floats() {
    use shutter_types::MotionQuality::{Fast, Normal};
    let lines = [(0.0, 0.0), (0.7, 0.2), (9.3, -2.0), (-5.0, 17.5)].map(|(x, y)| Vector::new(x, y));
    let cases = layouts().flat_map(|layout| lines.map(|line| (layout, line))).cycle();
    for (number, (layout, line)) in cases.take(64).enumerate() {
        let is = |choice: usize| random(number, choice, 0) < 0.5;
        let level = Level::available()[number / 4 % Level::available().len()];
        // Where luma alone is light, that is right for greys.
        let (quality, saturation) = if is(0) { (Normal, 40.0) } else { (Fast, 8.0) };
        let renderer = Renderer::new(&layout, BT709, level, Effort::of(quality));
        let frames = [0.0, 1.0].map(|seed| picture(layout, seed, saturation));
        let planes = frames.each_ref().map(TestFrame::planes);
        let [fixed, float] =
            [(Pairing::Right, true), (Pairing::Below, false)].map(|(pairing, is_fixed)| {
                let mut streak = Streak::default();
                streak.trace(line, &SubExposure::even(0.0, 1.0, 1.0), pairing);
                let warp = Warp {
                    frames: planes.each_ref(),
                    corners: [Vector::new(3.3, -1.6), Vector::new(2.1, -1.25)],
                    tile: TILE.size(),
                    streak: &streak,
                    taps: renderer.effort.taps,
                    time: 0.4,
                    gain: if is(1) { 1.0 } else { 1.1 },
                    exact: is(2),
                    output: Output::Stored,
                };
                draw(&renderer, &warp, is(3), is_fixed)
            });
        let misses: Vec<_> = samples()
            .map(|(index, x, y)| fixed.get(index, x, y).abs_diff(float.get(index, x, y)))
            .collect();
        let (worst, mean) =
            (misses.iter().max(), misses.iter().sum::<u32>() as f32 / misses.len() as f32);
        assert!(worst <= Some(&2) && mean < 0.5, "{number}: {worst:?} {mean}");
    }
}

#[test]
fn any_codes_come_back_from_light_unchanged() {
    let colours = [
        BT709,
        Colour { kr_kb: (0.299, 0.114), full_range: true, ..BT709 },
        Colour { kr_kb: (0.2627, 0.0593), ..BT709 },
    ];
    for (seed, (layout, colour)) in
        layouts().flat_map(|layout| colours.map(|colour| (layout, colour))).enumerate()
    {
        let frame = noise(layout, seed);
        let planes = frame.planes();
        for (level, quality) in Level::available()
            .into_iter()
            .flat_map(|level| shutter_types::MotionQuality::ALL.map(|quality| (level, quality)))
        {
            let renderer = Renderer::new(&layout, colour, level, Effort::of(quality));
            assert!(renderer.converter.fixed(true).is_some());
            let warp = Warp {
                frames: [&planes; 2],
                corners: [Vector::ZERO; 2],
                tile: TILE.size(),
                streak: &Streak::default(),
                taps: 2,
                time: 0.3,
                gain: 1.0,
                exact: true,
                output: Output::Stored,
            };
            let out = draw(&renderer, &warp, seed % 2 == 1, true);
            assert!(samples().all(|(index, x, y)| out.get(index, x, y) == frame.get(index, x, y)));
        }
    }
}
