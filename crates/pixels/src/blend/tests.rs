// SPDX-License-Identifier: MPL-2.0

use proptest::prelude::RngExt;
use proptest::test_runner::TestRng;
use shutter_types::Domain::{Linear, Signal};
use shutter_types::Transfer;

use super::Averaging::{Codes, In};
use super::reference::Reference;
use super::*;
use crate::testing::{TestFrame, formats, planar, seeded};
use crate::{Curve, Family, Format};

const CURVES: [Curve; 9] = [
    Curve::BT709,
    Curve::Pq,
    Curve::Hlg,
    Curve::SRGB,
    Curve::BT2020_12,
    Curve::SMPTE240M,
    Curve::Gamma(1.0),
    Curve::Gamma(1.8),
    Curve::Gamma(2.8),
];

fn colour(curve: Curve, full_range: bool) -> Colour {
    Colour { curve, kr_kb: (0.2627, 0.0593), full_range }
}

#[derive(Debug, Clone, Copy)]
enum Content {
    /// Any code in any frame, so most colours are out of gamut.
    Noise,
    /// Within a few codes of black.
    Dark,
    /// A picture that changes by up to this part of the range.
    Drift(f64),
}

fn pictures(
    rng: &mut TestRng,
    layout: Layout,
    content: Content,
    weights: &[f64],
) -> Vec<(TestFrame, f64)> {
    let max = f64::from(layout.format.max_code());
    let mut terms: Vec<_> = weights
        .iter()
        .map(|&weight| (TestFrame::new(layout, rng.random_range(0..9)), weight))
        .collect();
    let tone: f64 = rng.random();
    for (index, x, y) in terms[0].0.samples() {
        let is_chroma = index > 0 && layout.format.family == Family::Yuv;
        let (centre, reach) = match content {
            Content::Noise => (0.5, 0.5),
            Content::Dark => (if is_chroma { 0.5 } else { 0.0625 }, 0.004),
            Content::Drift(0.0) => (rng.random(), 0.0),
            Content::Drift(reach) if is_chroma => (0.5, reach / 8.0),
            Content::Drift(reach) => (tone, reach),
        };
        for (picture, _) in &mut terms {
            let side = if rng.random() { 1.0 } else { rng.random_range(-1.0..1.0) };
            let side = if rng.random() { side } else { -side };
            picture.set(
                index,
                x,
                y,
                ((centre + reach * side) * (max + 1.0)).clamp(0.0, max) as u32,
            );
        }
    }
    terms
}

fn any_layout(rng: &mut TestRng, format: Format) -> Layout {
    Layout { format, width: rng.random_range(1..80), height: rng.random_range(1..6) }
}

fn blend(blender: &Blender, averaging: Averaging, terms: &[(TestFrame, f64)]) -> TestFrame {
    let mut out = TestFrame::new(*blender.layout(), 3);
    let mut sums = Accumulator::default();
    let batches = terms.len().div_ceil(BATCH);
    for (index, batch) in terms.chunks(BATCH).enumerate() {
        let batch: Vec<_> =
            batch.iter().map(|(picture, weight)| (picture.planes(), *weight)).collect();
        let target = (index + 1 == batches).then(|| out.planes_mut());
        blender.blend(averaging, &batch, &mut sums, target).unwrap();
    }
    assert!(out.padding_is_untouched());
    out
}

/// The result at every level.
fn blend_everywhere(
    colour: Colour,
    averaging: Averaging,
    terms: &[(TestFrame, f64)],
) -> Vec<TestFrame> {
    let at = |level| blend(&Blender::new(terms[0].0.layout, colour, level), averaging, terms);
    Level::available().into_iter().map(at).collect()
}

fn assert_near(reference: &Reference, results: &[TestFrame], tolerance: f64) {
    let levels = Level::available();
    for (index, x, y) in results[0].samples() {
        let exact = reference.code(index, x, y);
        for (result, level) in results.iter().zip(&levels) {
            let code = f64::from(result.get(index, x, y));
            assert!(
                (code - exact).abs() <= tolerance,
                "{}: component {index} at {x},{y} is {code}, not {exact}, in {:?} {:?} of {} frames",
                level.name,
                result.layout,
                reference.colour,
                reference.terms.len(),
            );
        }
    }
}

#[test]
fn equal_weights_give_the_rounded_integer_mean() {
    let rng = &mut seeded();
    for format in formats() {
        for count in [1, 2, 3, 4, 5, 6, 7, 8, 9, 20, 300] {
            let layout = Layout { height: 3, ..any_layout(rng, format) };
            let mut terms = pictures(rng, layout, Content::Noise, &vec![1.0; count as usize]);
            for (_, x, y) in terms[0].0.samples().filter(|sample| format.alpha && sample.0 == 3) {
                terms.iter_mut().for_each(|(picture, _)| picture.set(3, x, y, x as u32 * 3));
            }
            for result in blend_everywhere(colour(Curve::Pq, false), In(Signal), &terms) {
                for (index, x, y) in result.samples() {
                    let sum: u32 = terms.iter().map(|term| term.0.get(index, x, y)).sum();
                    assert_eq!(
                        result.get(index, x, y),
                        (sum + count / 2) / count,
                        "{layout:?} {count}"
                    );
                }
            }
        }
    }
}

#[test]
fn other_weights_are_rounded_once_and_alike_at_every_level() {
    let rng = &mut seeded();
    let long: Vec<f64> = (0..19).map(|_| rng.random_range(0.01..1.0)).collect();
    let weights = [&[5.0, 5.0, 2.0][..], &[0.31, 1.0, 0.777], &[-3.0, 7.0], &[-4.0, 5.0], &long];
    for (format, weights) in formats().into_iter().flat_map(|f| weights.map(|w| (f, w))) {
        let averaging = if weights[0] < 0.0 { Codes } else { In(Signal) };
        let layout = any_layout(rng, format);
        let terms = &pictures(rng, layout, Content::Noise, weights);
        let colour = colour(Curve::BT709, false);
        let results = blend_everywhere(colour, averaging, terms);
        assert_near(&Reference { terms, colour, averaging }, &results, 0.55);
        assert!(results.iter().all(|result| *result == results[0]));
    }
}

#[test]
fn linear_light_is_within_a_code_of_the_reference() {
    let rng = &mut seeded();
    for (format, curve) in formats().into_iter().flat_map(|f| CURVES.map(|curve| (f, curve))) {
        let tolerance = (f64::from(format.max_code()) / 2048.0).max(1.0);
        let colour = colour(curve, rng.random_ratio(1, 4));
        for content in
            [Content::Noise, Content::Dark, Content::Drift(rng.random_range(0.001..0.03))]
        {
            let weights: Vec<_> =
                (0..rng.random_range(2..12)).map(|_| rng.random_range(0.05..1.0)).collect();
            let layout = any_layout(rng, format);
            let terms = &pictures(rng, layout, content, &weights);
            let averaging = In(Linear);
            assert_near(
                &Reference { terms, colour, averaging },
                &blend_everywhere(colour, averaging, terms),
                tolerance,
            );
        }
    }
}

/// Each row holds one pair of codes, so that a near pair does take the shortcut.
#[test]
fn every_pair_of_near_codes_is_within_a_code() {
    const STEPS: [u32; 14] = [1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 19, 24, 32, 500];
    let logs = Transfer::ALL.map(Curve::from).into_iter().filter(|curve| !CURVES.contains(curve));
    for (curve, depth) in
        CURVES.into_iter().chain(logs).chain([Curve::Log(2.0)]).flat_map(|c| [(c, 8), (c, 10)])
    {
        let format = planar(Family::Gray, depth, (1, 1));
        let layout = Layout { format, width: 1, height: STEPS.len() << depth };
        for share in [0.25, 0.5] {
            let mut terms =
                [(TestFrame::new(layout, 0), 1.0 - share), (TestFrame::new(layout, 0), share)];
            for y in 0..layout.height {
                let low = (y / STEPS.len()) as u32;
                terms[0].0.set(0, 0, y, low);
                terms[1].0.set(0, 0, y, format.max_code().min(low + STEPS[y % STEPS.len()]));
            }
            let (colour, averaging) = (colour(curve, matches!(curve, Curve::Log(_))), In(Linear));
            let results = blend_everywhere(colour, averaging, &terms);
            assert_near(&Reference { terms: &terms, colour, averaging }, &results, 1.0);
        }
    }
}

#[test]
fn a_still_comes_out_bit_for_bit() {
    let rng = &mut seeded();
    for (format, averaging) in
        formats().into_iter().flat_map(|f| [(f, In(Linear)), (f, In(Signal))])
    {
        for weights in [&[1.0; 5][..], &[-9.0, 20.3, -10.0], &[0.37; 40]] {
            let layout = any_layout(rng, format);
            let terms = pictures(rng, layout, Content::Drift(0.0), weights);
            let curve = CURVES[rng.random_range(0..3)];
            for result in blend_everywhere(colour(curve, false), averaging, &terms) {
                let still = &terms[0].0;
                assert!(
                    still.samples().all(|(c, x, y)| result.get(c, x, y) == still.get(c, x, y)),
                    "{layout:?}"
                );
            }
        }
    }
}

/// Each block has one pixel that flickers, so that no shortcut is taken for the others.
#[test]
fn still_colours_beside_motion_keep_their_codes() {
    let rng = &mut seeded();
    let cases = [
        (8, Curve::BT709),
        (8, Curve::SMPTE240M),
        (10, Curve::BT709),
        (10, Curve::Pq),
        (10, Curve::Hlg),
    ];
    for ((depth, curve), full_range) in
        cases.into_iter().flat_map(|case| [(case, false), (case, true)])
    {
        let layout = Layout { format: planar(Family::Yuv, depth, (1, 1)), width: 1024, height: 12 };
        let most = layout.format.max_code();
        let mut terms: Vec<_> = (0..BATCH).map(|_| (TestFrame::new(layout, 0), 1.0)).collect();
        for (index, x, y) in terms[0].0.samples() {
            // From grey in the first row to any colour in the last.
            let reach = most * y as u32 / 24;
            let code = if index == 0 {
                x as u32 * most / 1023
            } else {
                most / 2 + rng.random_range(0..=2 * reach) - reach
            };
            for (frame, (picture, _)) in terms.iter_mut().enumerate() {
                picture.set(index, x, y, if x % 8 == y % 8 { frame as u32 * 30 } else { code });
            }
        }
        for (result, level) in blend_everywhere(colour(curve, full_range), In(Linear), &terms)
            .iter()
            .zip(Level::available())
        {
            let changes = |&(index, x, y): &_| {
                x % 8 != y % 8 && result.get(index, x, y) != terms[0].0.get(index, x, y)
            };
            assert_eq!(result.samples().find(changes), None, "{} {depth} {curve:?}", level.name);
        }
    }
}

#[test]
fn the_fixed_point_kernel_serves_cameras_curves_within_a_code() {
    let rng = &mut seeded();
    for (kr_kb, full_range) in [(0.2126, 0.0722), (0.299, 0.114), (0.2627, 0.0593)]
        .into_iter()
        .flat_map(|k| [(k, false), (k, true)])
    {
        let colour = Colour { curve: Curve::BT709, kr_kb, full_range };
        let layout = Layout { format: planar(Family::Yuv, 8, (2, 2)), width: 131, height: 5 };
        let level = Level::best();
        assert_eq!(
            fixed::FixedKernel::new(&layout, colour, level).is_some(),
            level.name != "baseline"
        );
        for content in [Content::Noise, Content::Dark, Content::Drift(0.012), Content::Drift(0.1)] {
            for weights in [&[1.0; 8][..], &[1.0, 1e-6], &[0.2, 1.0, 0.01], &[1.0]] {
                let (terms, averaging) = (&pictures(rng, layout, content, weights), In(Linear));
                assert_near(
                    &Reference { terms, colour, averaging },
                    &blend_everywhere(colour, averaging, terms),
                    1.0,
                );
            }
        }
    }
}

#[test]
fn ten_bit_hdr_in_fixed_point_is_within_a_code() {
    let rng = &mut seeded();
    for (curve, full_range) in [(Curve::Pq, false), (Curve::Hlg, false), (Curve::Hlg, true)] {
        let colour = colour(curve, full_range);
        let layout = Layout { format: planar(Family::Yuv, 10, (2, 2)), width: 131, height: 5 };
        for level in Level::available() {
            let is_served = !matches!(level.name, "baseline" | "avx512");
            assert_eq!(
                fixed::FixedKernel::new(&layout, colour, level).is_some(),
                is_served,
                "{colour:?}"
            );
        }
        let drifts = [0.001, 0.004, 0.012, 0.1].map(Content::Drift);
        for content in [Content::Noise, Content::Dark].into_iter().chain(drifts) {
            for weights in [&[1.0; 7][..], &[1.0; 2], &[1.0, 1e-6], &[0.2, 1.0, 0.01], &[1.0]] {
                let (terms, averaging) = (&pictures(rng, layout, content, weights), In(Linear));
                let results = blend_everywhere(colour, averaging, terms);
                assert_near(&Reference { terms, colour, averaging }, &results, 1.0);
            }
        }
    }
}

#[test]
fn negative_light_clamps_to_black() {
    let layout = Layout { format: planar(Family::Gray, 10, (1, 1)), width: 2, height: 1 };
    let mut terms = [(TestFrame::new(layout, 0), -1.0), (TestFrame::new(layout, 0), 2.0)];
    for (frame, x, code) in [(0, 0, 900), (1, 0, 100), (0, 1, 100), (1, 1, 1000)] {
        terms[frame].0.set(0, x, 0, code);
    }
    for averaging in [In(Linear), In(Signal)] {
        for result in blend_everywhere(colour(Curve::Pq, true), averaging, &terms) {
            assert_eq!([result.get(0, 0, 0), result.get(0, 1, 0)], [0, 1023]);
        }
    }
}

#[test]
fn threads_change_no_bit() {
    let layout = Layout { format: formats()[1], width: 515, height: 301 };
    let terms = pictures(&mut seeded(), layout, Content::Noise, &[1.0; 9]);
    let mut blender = Blender::new(layout, colour(Curve::Pq, false), Level::best());
    for (averaging, count) in [(In(Linear), 3), (In(Linear), 9), (In(Signal), 3), (In(Signal), 9)] {
        let terms = &terms[..count];
        let results = [1, 0].map(|threads| {
            blender.threads = threads;
            blend(&blender, averaging, terms)
        });
        assert!(results[0] == results[1]);
        let exact =
            Reference { terms, colour: colour(Curve::Pq, false), averaging }.code(1, 514, 300);
        assert!((f64::from(results[1].get(1, 514, 300)) - exact).abs() <= 1.0);
    }
}

#[test]
fn short_planes_and_overlapping_rows_are_refused() {
    let layout = Layout { format: formats()[0], width: 5, height: 3 };
    let bytes = [0; 21];
    let frame = |luma, stride| {
        Planes::new(&layout, [&bytes[..luma], &bytes, &bytes[..6]], [stride, 3, 3]).err()
    };
    assert_eq!(frame(21, 8), None);
    assert_eq!(frame(20, 8), Some(Error::ShortPlane(0)));
    assert_eq!(frame(21, 4), Some(Error::ShortPlane(0)));
}

#[test]
fn the_cap_lowers_the_level() {
    for level in Level::available() {
        assert_eq!(Level::at_most(level.name).map(|capped| capped.name), Some(level.name));
    }
    assert!(Level::at_most("mmx").is_none());
}

#[test]
fn log_curves_are_within_a_code() {
    let rng = &mut seeded();
    for (transfer, depth) in Transfer::ALL.into_iter().flat_map(|t| [(t, 8), (t, 10), (t, 12)]) {
        let layout = Layout { format: planar(Family::Yuv, depth, (2, 2)), width: 96, height: 32 };
        for content in [Content::Noise, Content::Drift(0.01), Content::Drift(0.1)] {
            let terms = pictures(rng, layout, content, &[2.0, 2.0, 1.0]);
            let (colour, averaging) = (colour(transfer.into(), rng.random()), In(Linear));
            let results = blend_everywhere(colour, averaging, &terms);
            let tolerance = if depth > 10 { 2.0 } else { 1.0 };
            assert_near(&Reference { terms: &terms, colour, averaging }, &results, tolerance);
        }
    }
}
