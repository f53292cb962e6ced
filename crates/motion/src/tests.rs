// SPDX-License-Identifier: MPL-2.0

use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};
use shutter_pixels::testing::{TestFrame, formats};
use shutter_pixels::{Curve, Family};
use shutter_types::MotionQuality::Normal;
use shutter_types::SubExposure;

use super::*;

fn colour(curve: Curve) -> Colour {
    Colour { curve, kr_kb: (0.2627, 0.0593), full_range: false }
}

/// A picture of unrelated waves, moved to the right and down.
fn waves(layout: Layout, right: f64, down: f64) -> TestFrame {
    let mut frame = TestFrame::new(layout, 5);
    let max = f64::from(layout.format.max_code());
    for (index, x, y) in frame.samples() {
        let (across, along) = (x as f64 - right, y as f64 - down);
        let wave = |turn: f64, length: f64| {
            ((across * turn.cos() + along * turn.sin()) / length + index as f64).sin()
        };
        let detail =
            wave(0.3, 3.1) + wave(1.9, 2.3) + wave(1.1, 7.7) + wave(2.7, 12.9) + wave(0.7, 19.0);
        let is_chroma = index > 0 && layout.format.family == Family::Yuv;
        let is_spare = index == 3 && !layout.format.alpha;
        let code = if is_spare { 1.0 } else { 0.5 + detail * if is_chroma { 0.015 } else { 0.07 } };
        frame.set(index, x, y, (code * max).round() as u32);
    }
    frame
}

/// The light of each sub-exposure, in a pass of its own.
fn fill(
    interpolator: &Interpolator,
    domain: Domain,
    frames: [&TestFrame; 2],
    passes: &[SubExposure],
) -> TestFrame {
    fill_on(0, interpolator, domain, frames, passes)
}

fn fill_on(
    threads: usize,
    interpolator: &Interpolator,
    domain: Domain,
    frames: [&TestFrame; 2],
    passes: &[SubExposure],
) -> TestFrame {
    let mut pyramids = [Pyramid::default(), Pyramid::default()];
    for (frame, pyramid) in frames.iter().zip(&mut pyramids) {
        interpolator.reduce(&frame.planes(), pyramid, threads).unwrap();
    }
    let (pyramids, flow) = (pyramids.each_ref(), interpolator.flow(pyramids.each_ref(), threads));
    let layers =
        interpolator.layers(&Neighbourhood { pyramids, flow: &flow, outer: [None, None] }, threads);
    let (mut out, mut sums) = (TestFrame::new(frames[0].layout, 3), LightSum::default());
    for (index, &part) in passes.iter().enumerate() {
        let exposure = PairExposure { path: vec![part], abutting: None, exposed: 0.0 };
        let pair = PlanesPair {
            frames: frames.map(TestFrame::planes),
            layers: &layers,
            holds_own_blur: 0.0,
            exposure: &exposure,
        };
        let target = (index + 1 == passes.len()).then(|| out.planes_mut());
        interpolator.fill(domain, &[pair], &mut sums, target, threads).unwrap();
    }
    assert!(out.padding_is_untouched());
    out
}

/// The largest difference from `expected`, in codes of 8 bits, away from the frame's edges.
fn worst(frame: &TestFrame, margin: usize, expected: impl Fn(usize, usize, usize) -> f64) -> f64 {
    let Layout { format, width, height } = frame.layout;
    let is_inside = |&(_, x, y): &_| {
        (margin..width - margin).contains(&x) && (margin..height - margin).contains(&y)
    };
    let miss = |(index, x, y)| (f64::from(frame.get(index, x, y)) - expected(index, x, y)).abs();
    frame.samples().filter(is_inside).map(miss).fold(0.0, f64::max)
        / f64::from(1 << (format.depth - 8))
}

#[test]
fn halfway_is_the_picture_moved_half_as_far_in_every_format_and_at_every_level() {
    let curves = [Curve::BT709, Curve::Pq, Curve::Hlg].into_iter().cycle();
    for (format, curve) in formats().into_iter().zip(curves) {
        let layout = Layout { format, width: 131, height: 77 };
        let [before, halfway, after] =
            [0.0, 1.0, 2.0].map(|steps| waves(layout, 4.0 * steps, -2.0 * steps));
        for (level, domain) in
            Level::available().into_iter().flat_map(|l| [(l, Domain::Linear), (l, Domain::Signal)])
        {
            let interpolator = Interpolator::new(layout, colour(curve), level, Normal);
            let out =
                fill(&interpolator, domain, [&before, &after], &[SubExposure::even(0.5, 0.5, 1.0)]);
            let worst = worst(&out, 10, |index, x, y| halfway.get(index, x, y).into());
            assert!(worst <= 2.0, "{worst} in {format:?} {domain:?} {}", level.name);
        }
    }
}

#[test]
fn a_streak_is_the_mean_of_the_picture_along_its_way() {
    let layout = Layout { format: formats()[6], width: 420, height: 300 };
    let interpolator = Interpolator::new(layout, colour(Curve::BT709), Level::best(), Normal);
    for (right, down) in [(3.3, 0.0), (-9.0, 7.5), (2.0, -17.0), (61.0, 13.0), (-20.0, 55.0)] {
        let on_the_way: Vec<_> = (0..40)
            .map(|step| (f64::from(step) + 0.5) / 40.0)
            .map(|part| waves(layout, right * part, down * part))
            .collect();
        let mean = |index, x, y| {
            on_the_way.iter().map(|frame| f64::from(frame.get(index, x, y))).sum::<f64>() / 40.0
        };
        let frames = [&waves(layout, 0.0, 0.0), &waves(layout, right, down)];
        let in_two = [SubExposure::even(0.0, 0.25, 0.25), SubExposure::even(0.25, 1.0, 0.75)];
        for passes in [&[SubExposure::even(0.0, 1.0, 1.0)][..], &in_two] {
            let worst = worst(&fill(&interpolator, Domain::Signal, frames, passes), 66, mean);
            assert!(worst <= 1.5, "{worst} for {right}, {down}");
        }
    }
}

/// Above 2^19 pixels masks are found at half the size, and above 2^21 at a quarter.
#[test]
fn large_frames_follow_a_pan_and_keep_a_logo() {
    let is_logo = |x: usize, y: usize| {
        shutter_scenes::is_lettering(x as f32 / 1.7 - 150.0, y as f32 / 1.7 - 99.0)
    };
    for (width, height) in [(1400, 800), (2050, 1030)] {
        let layout = Layout { format: formats()[5], width, height };
        let [before, halfway, after] = [0.0, 1.0, 2.0].map(|steps| {
            let mut frame = TestFrame::new(layout, 0);
            for (_, x, y) in frame.samples() {
                let light = shutter_scenes::texture(
                    (x as f32 - 13.0 * steps) * 0.3,
                    (y as f32 + 5.0 * steps) * 0.3,
                );
                frame.set(0, x, y, if is_logo(x, y) { 250 } else { (255.0 * light.sqrt()) as u32 });
            }
            frame
        });
        let interpolator = Interpolator::new(layout, colour(Curve::BT709), Level::best(), Normal);
        let out = fill(
            &interpolator,
            Domain::Linear,
            [&before, &after],
            &[SubExposure::even(0.5, 0.5, 1.0)],
        );
        let error = |frame: &TestFrame| -> u32 {
            frame.samples().map(|(_, x, y)| frame.get(0, x, y).abs_diff(halfway.get(0, x, y))).sum()
        };
        assert!(error(&out) < error(&before) / 30, "{} beside {}", error(&out), error(&before));
        let logo = || out.samples().filter(|&(_, x, y)| is_logo(x, y));
        assert_eq!(logo().filter(|&(_, x, y)| out.get(0, x, y) == 250).count(), logo().count());
    }
}

#[test]
fn any_size_is_filled_and_a_still_keeps_its_bits() {
    let rng = &mut TestRng::deterministic_rng(RngAlgorithm::XorShift);
    for (format, quality) in
        formats().into_iter().flat_map(|format| MotionQuality::ALL.map(|quality| (format, quality)))
    {
        for (width, height) in
            [(1, 1), (2, 70), (300, 3), (rng.random_range(4..90), rng.random_range(4..90))]
        {
            let layout = Layout { format, width, height };
            let mut noise = [TestFrame::new(layout, 1), TestFrame::new(layout, 7)];
            for frame in &mut noise {
                frame.samples().for_each(|(index, x, y)| {
                    frame.set(index, x, y, rng.random_range(0..=format.max_code()))
                });
            }
            let interpolator = Interpolator::new(
                layout,
                colour(if rng.random() { Curve::Pq } else { Curve::BT709 }),
                Level::best(),
                quality,
            );
            let signed = [SubExposure::even(-0.4, 0.3, -1.0), SubExposure::even(0.3, 1.0, 3.0)];
            fill(&interpolator, Domain::Linear, noise.each_ref(), &signed);
            fill(
                &interpolator,
                Domain::Linear,
                [&waves(layout, 0.0, 0.0), &waves(layout, 5.5, 2.5)],
                &signed,
            );
            for passes in [&signed[1..], &signed] {
                let out = fill(&interpolator, Domain::Linear, [&noise[0]; 2], passes);
                assert_eq!(
                    worst(&out, 0, |index, x, y| noise[0].get(index, x, y).into()),
                    0.0,
                    "{layout:?}"
                );
            }
        }
    }
}

#[test]
fn threads_change_no_bit() {
    let layout = Layout { format: formats()[1], width: 530, height: 301 };
    let (before, mut after) = (waves(layout, 0.0, 0.0), waves(layout, 11.3, 4.1));
    for (index, x, y) in
        before.samples().filter(|&(_, x, y)| x.abs_diff(250) < 60 && y.abs_diff(120) < 40)
    {
        after.set(index, x - 20, y, before.get(index, x, y));
    }
    let interpolator = Interpolator::new(layout, colour(Curve::Hlg), Level::best(), Normal);
    let results = [1, 2, 0].map(|threads| {
        fill_on(
            threads,
            &interpolator,
            Domain::Linear,
            [&before, &after],
            &[SubExposure::even(0.1, 0.9, 1.0)],
        )
    });
    assert!(results[0] == results[1] && results[0] == results[2]);
}
