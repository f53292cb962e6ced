// SPDX-License-Identifier: MPL-2.0

//! Each kernel of the renderer against a scalar reference, at every level of SIMD.

use shutter_pixels::testing::formats;
use shutter_pixels::{Curve, Family};
use shutter_scenes::random;

use super::composite::{Drawn, Stack};
use super::light::Mix;
use super::resample::{Request, Resampler, filter};
use super::streak::{Pairing, Streak};
use super::visibility::{Placement, Visibility};
use super::*;
use crate::grid::Grid;
use crate::layers::{Layer, Layers};
use crate::sampler::Sampler;
use crate::testing::*;
use crate::tuning::*;

const TILE: Size = Size { width: 32, height: 16 };

fn pixels() -> impl Iterator<Item = (usize, usize)> {
    places(0..TILE.width, 0..TILE.height)
}

fn at(window: &Window, (x, y): (usize, usize)) -> f32 {
    window.0.0[y * STRIDE + x]
}

/// From 0 to `most`.
fn random_window(seed: usize, most: f32) -> Window {
    let mut window = Window::default();
    window.0.0.iter_mut().enumerate().for_each(|(at, sample)| *sample = most * random(at, 0, seed));
    window
}

#[test]
fn filters_keep_a_ramp_in_its_place() {
    for rest in [0.0, 0.2, 0.5, 0.9] {
        for filter in
            [&filter::<2>(rest, 0.0)[..], &filter::<4>(rest, 0.2), &filter::<6>(rest, 0.0)]
        {
            let places = (1 - filter.len() as i32 / 2..).map(|place| place as f32);
            assert_near(filter.iter().sum(), 1.0);
            assert_near(
                filter.iter().zip(places).map(|(weight, place)| weight * place).sum(),
                rest,
            );
        }
    }
}

#[test]
fn resampling_is_a_separable_filter_with_limited_ringing_in_every_format() {
    for (index, (format, level)) in formats()
        .into_iter()
        .cycle()
        .zip(Level::available().into_iter().cycle())
        .take(48)
        .enumerate()
    {
        let layout = Layout { format, width: SIZE.0, height: SIZE.1 };
        let (frame, component) =
            (noise(layout, index), if format.family == Family::Gray { 0 } else { index / 16 });
        let sampler = Sampler::all(&layout)[component];
        let corner = Vector::new(random(index, 0, 0) - 0.3, random(index, 1, 0) - 0.3) * 70.0;
        let ((left, top), rest) = corner.split();
        let taps = 2 + 2 * (index % 3);
        let apply = |rest: f32, sample: &dyn Fn(i32) -> f32| {
            let weights =
                [&filter::<2>(rest, 0.0)[..], &filter::<4>(rest, 0.0), &filter::<6>(rest, 0.0)]
                    [index % 3]
                    .to_vec();
            let sum: f32 = weights
                .iter()
                .zip(1 - taps as i32 / 2..)
                .map(|(weight, at)| weight * sample(at))
                .sum();
            sum.clamp(sample(0).min(sample(1)) - 9.0, sample(0).max(sample(1)) + 9.0)
        };
        let code = |x: i32, y: i32| {
            let (across, down) = sampler.covers;
            let x = x.clamp(0, (SIZE.0 - 1) as i32 / across as i32) as usize * across;
            frame.get(component, x, y.clamp(0, (SIZE.1 - 1) as i32 / down as i32) as usize * down)
                as f32
        };
        let (request, mut out) = (
            Request { corner, size: TILE, taps, variance: Vector::ZERO, overshoot: 9.0 },
            Window::default(),
        );
        Resampler::default().read(level, &sampler, &frame.planes(), request, &mut out);
        for (x, y) in pixels() {
            let row = |down: i32| {
                apply(rest.x, &|right| code(left + x as i32 + right, top + y as i32 + down))
            };
            assert!((at(&out, (x, y)) - apply(rest.y, &row)).abs() < 0.05, "{format:?} {x} {y}");
        }
    }
}

#[test]
fn a_streak_is_the_mean_along_its_line() {
    // Smooth, as the kernel takes one point for each pixel of the line's longer side.
    let wave = |point: Vector| (0.3 * point.x + 0.2 * point.y).sin();
    let lines = [(0.4, 0.1), (7.3, 0.0), (-3.0, 9.5), (20.2, -19.0), (0.0, -31.0)]
        .map(|(x, y)| Vector::new(x, y));
    let opening = SubExposure::shaped(0.0, 1.0, 1.0, std::array::from_fn(|step| 4.0 + step as f32));
    for level in Level::available() {
        for (start, exposure) in lines
            .into_iter()
            .flat_map(|line| [(line, SubExposure::even(0.0, 1.0, 1.0)), (line, opening)])
        {
            let (mut streak, mut window) = (Streak::default(), Window::default());
            streak.trace(start, &exposure, Pairing::Below);
            let middle = Vector::new(streak.reach.0 as f32, streak.reach.1 as f32);
            for (at, sample) in window.0.0.iter_mut().enumerate() {
                *sample = wave(Vector::new((at % STRIDE) as f32, (at / STRIDE) as f32) - middle);
            }
            streak.blur(level, TILE, &mut window, &mut Window::default());
            for (x, y) in pixels() {
                let light = |place: f32| {
                    exposure.opening(place)
                        * wave(Vector::new(x as f32, y as f32) + start * (1.0 - 2.0 * place))
                };
                let mean =
                    (0..200).map(|step| light((step as f32 + 0.5) / 200.0)).sum::<f32>() / 200.0;
                assert!((at(&window, (x, y)) - mean).abs() < 0.03, "{start:?}");
            }
        }
    }
}

#[test]
fn light_is_mixed_on_the_curve_and_comes_back_as_codes() {
    let layout = Layout { format: formats()[9], width: TILE.width, height: TILE.height };
    let codes = [0, 4].map(|seed| std::array::from_fn(|index| random_window(seed + index, 1023.0)));
    for (level, curve) in
        Level::available().into_iter().flat_map(|level| [(level, Curve::BT709), (level, Curve::Pq)])
    {
        let converter = Converter::new(
            &layout,
            Colour { curve, kr_kb: (0.2126, 0.0722), full_range: true },
            level,
            false,
        );
        for exact in [false, true] {
            let mut light = Channels::default();
            converter.mix(
                &Mix { codes: &codes, masks: None, time: 0.25, gain: 1.0, linear: true, exact },
                TILE,
                &mut light,
            );
            converter.develop(&mut light, TILE, 1.0, true, false);
            for (place, channel) in pixels().zip((0..3).cycle()) {
                let [a, b] =
                    [0, 1].map(|side| f64::from(at(&codes[side][channel], place)) / 1023.0);
                let wanted = if exact {
                    curve.encode(0.75 * curve.decode(a) + 0.25 * curve.decode(b))
                } else {
                    0.75 * a + 0.25 * b
                };
                assert!(
                    (f64::from(at(&light[channel], place)) - 1023.0 * wanted).abs() < 0.5,
                    "{curve:?} {a} {b}"
                );
            }
        }
    }
}

#[test]
fn each_frame_shows_a_layer_as_far_as_its_mask_and_its_edges_allow() {
    let mask = |side| {
        Box::new(std::array::from_fn(|y| {
            std::array::from_fn(|x| (255.0 * random(x, y, side)) as u8)
        }))
    };
    let layer = |side| Layer {
        trajectory: Trajectory::default(),
        mask: Some(mask(side)),
        share: 0.5,
        confidence: 1.0,
        prevalence: 1.0,
    };
    let layers = Layers {
        cells: [0, 1].map(|side| Grid::new((32, 32), 32, |_| [layer(side)].into())),
        scale: 2,
        reaches: [vec![1.0], vec![1.0]],
        regions: Grid::new((0, 0), 32, |_| unreachable!()),
        overlay: Grid::new((32, 32), CELL, |_| None),
        has_overlay: false,
    };
    let sources = select::sources(
        &layers,
        &SubExposure::even(0.0, 0.0, 1.0),
        Tile { corner: (0, 0), side: 32 },
        32,
    );
    let corners = [(-5, 3), (7, 20)];
    for level in Level::available() {
        let mut visibility = Visibility::default();
        for (side, (x, y)) in corners.into_iter().enumerate() {
            let placement =
                Placement { corner: Vector::new(x as f32, y as f32), size: TILE, frame: (32, 32) };
            visibility.gather(
                level,
                side,
                &sources[0].iter().collect::<Vec<_>>(),
                &layers,
                placement,
            );
        }
        visibility.weigh(level, TILE, 0.3, false);
        for place in pixels() {
            let shown = [0, 1].map(|side| {
                let (x, y) = (
                    place.0.wrapping_add_signed(corners[side].0),
                    place.1.wrapping_add_signed(corners[side].1),
                );
                Some(f32::from(*mask(side).get(y / 2)?.get(x / 2)?) / 255.0)
            });
            let [first, second] = shown.map(Option::unwrap_or_default);
            assert_near(at(&visibility.coverage, place), first.max(second));
            assert_near(at(&visibility.matched, place), first.min(second));
            let [a, b] = shown.map(|share| {
                share.map_or(0.0, |share| share.max(SHARED_FLOOR * first.max(second))) + 1e-9
            });
            assert_near(at(&visibility.later, place), 0.3 * b / (0.7 * a + 0.3 * b));
        }
    }
}

#[test]
fn depths_take_what_those_in_front_leave() {
    let fronts = [0.9, 0.2];
    let layers = [0, 3].map(|seed| {
        [random_window(seed, 0.1), random_window(seed + 1, 0.4), random_window(seed + 2, 0.7)]
    });
    for level in Level::available() {
        let mut stack = Stack::default();
        for (index, [light, coverage, matched]) in layers.iter().enumerate() {
            let drawn = Drawn {
                light: std::slice::from_ref(light),
                coverage,
                matched,
                front: fronts[index],
            };
            stack.add(level, TILE, &drawn, index == 0);
        }
        let (mut light, mut covered) = ([Window::default()], Window::default());
        stack.flatten(level, TILE, &mut light, &mut covered);
        for place in pixels() {
            let (mut wanted, mut left) = (0.0, 1.0f32);
            for depth in 0..3 {
                let parts = [0, 1].map(|index| {
                    let [light, coverage, matched] =
                        layers[index].each_ref().map(|window| at(window, place));
                    (
                        light / coverage,
                        [
                            matched * fronts[index],
                            matched * (1.0 - fronts[index]),
                            coverage * OCCLUDED_GAIN,
                        ][depth],
                    )
                });
                let all = parts[0].1 + parts[1].1;
                wanted += left.min(all) * (parts[0].0 * parts[0].1 + parts[1].0 * parts[1].1) / all;
                left -= left.min(all);
            }
            assert_near(at(&light[0], place), wanted);
            assert_near(at(&covered, place), 1.0 - left);
        }
    }
}
