// SPDX-License-Identifier: MPL-2.0

//! Windows that are filled.

use super::*;

/// The stretches of an output in frame numbers, and their weights; a frame alone is an instant.
type Path = Vec<(f32, f32, f32)>;

fn filled(degrees: f64, source_degrees: f64) -> Shutter {
    Shutter { fill: Fill::Motion, source_angle: Angle::from_degrees(source_degrees), ..at(degrees) }
}

/// Plays frames at 120 fps, and gives each output's time, path and exposure.
fn play(
    planner: &mut Planner<Rc<i32>>,
    shutter: &Shutter,
    frames: impl IntoIterator<Item = Frame<Rc<i32>>>,
) -> Vec<(Time, Path, Time)> {
    let path = |pairs: Vec<FramePair<Rc<i32>>>| -> Path {
        let parts = pairs
            .iter()
            .flat_map(|pair| pair.exposure.path.iter().map(|part| (*pair.frames[0] as f32, part)));
        parts.map(|(first, part)| (first + part.from, first + part.to, part.weight)).collect()
    };
    let (mut outputs, mut folded, mut held) =
        (Vec::new(), BTreeMap::<u64, Path>::new(), Vec::new());
    for frame in frames.into_iter().map(Some).chain([None]) {
        held.retain(|picture| std::rc::Weak::strong_count(picture) > 0);
        assert!(held.len() < MAX_HELD);
        let shutter_at = &mut |_, _: &_| shutter.clone();
        match frame {
            Some(frame) => {
                held.push(Rc::downgrade(&frame.picture));
                planner.push(frame, shutter_at).unwrap();
            }
            None => planner.drain(shutter_at).unwrap(),
        }
        while let Some(step) = planner.next_step() {
            match step {
                Step::FoldPairs { window, pairs, .. } => {
                    folded.entry(window).or_default().extend(path(pairs))
                }
                Step::Output(output) => {
                    let mut whole = match output.content {
                        Content::Interpolated { pairs, .. } => path(pairs),
                        Content::Picture(picture) => vec![(*picture as f32, *picture as f32, 1.0)],
                        _ => Vec::new(),
                    };
                    whole.extend(folded.remove(&output.window).unwrap_or_default());
                    whole.sort_by(|a, b| a.0.total_cmp(&b.0));
                    outputs.push((output.time, whole, output.exposure));
                }
                _ => {}
            }
        }
    }
    outputs
}

fn planner(fps: i32) -> Planner<Rc<i32>> {
    Rig::from_120(fps, Shutter::default()).planner
}

#[track_caller]
fn assert_path(path: &Path, expected: &[(f32, f32, f32)]) {
    let is_near = |a: &(f32, f32, f32), b: &(f32, f32, f32)| {
        (a.0 - b.0).abs() + (a.1 - b.1).abs() + (a.2 - b.2).abs() < 1e-3
    };
    assert!(
        path.len() == expected.len() && path.iter().zip(expected).all(|(a, b)| is_near(a, b)),
        "{path:?}"
    );
}

#[test]
fn instants_are_swept_over_exactly_the_window() {
    let outputs = play(&mut planner(24), &filled(180.0, 0.0), (0..10).map(frame_120));
    assert_path(&outputs[1].1, &[(5.0, 6.0, 0.4), (6.0, 7.0, 0.4), (7.0, 7.5, 0.2)]);
    assert_eq!(outputs[1].2, Time::from_seconds(1, 48));
    let late = Shutter { phase: 2, rule: Rule::Exposure, ..filled(90.0, 0.0) };
    assert_path(
        &play(&mut planner(24), &late, (0..10).map(frame_120))[0].1,
        &[(2.0, 3.0, 0.8), (3.0, 3.25, 0.2)],
    );
}

#[test]
fn a_frames_own_blur_shortens_the_path() {
    // A window of 5/3 frames less a blur of one leaves 4/3, about the window's middle at 1/3.
    let outputs = play(&mut planner(24), &filled(120.0, 360.0), (0..5).map(frame_120));
    assert_path(&outputs[0].1, &[(-1.0 / 3.0, 1.0, 1.0)]);
}

#[test]
fn a_window_shorter_than_the_exposure_is_one_frame_moved() {
    let outputs = play(&mut planner(96), &filled(90.0, 180.0), (0..7).map(frame_120));
    for (index, (_, path, exposure)) in outputs[..5].iter().enumerate() {
        assert_path(path, &[(1.25 * index as f32, 1.25 * index as f32, 1.0)]);
        assert_eq!(*exposure, Time::from_seconds(1, 240));
    }
    let unasked = Shutter { angle: None, ..filled(0.0, 0.0) };
    assert_path(
        &play(&mut planner(96), &unasked, (0..3).map(frame_120))[1].1,
        &[(1.25, 1.25, 1.0)],
    );
}

#[test]
fn a_cut_or_a_hole_leaves_the_longer_side() {
    let cut = |at: i32| (0..7).map(move |n| frame(if n < at { n } else { n + 1000 }, None));
    let shutter = filled(360.0, 0.0);
    let outputs = play(&mut planner(24), &shutter, cut(3));
    assert_path(&outputs[0].1, &[(0.0, 1.0, 0.2), (1.0, 2.0, 0.2)]);
    assert_eq!(outputs[0].2, Time::from_seconds(2, 120));
    assert_eq!(play(&mut planner(24), &shutter, cut(2))[0].1[0].0, 1002.0);
    assert_eq!(play(&mut planner(24), &shutter, [0, 2, 3, 4, 5].map(frame_120))[0].1[0].0, 2.0);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 400,
        rng_seed: RngSeed::Fixed(180),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_range_gives_the_paths_that_playing_through_gives(
        shutter in any_shutter(),
        source_degrees in prop::sample::select(vec![0.0, 43.2, 180.0, 360.0]),
        fps in prop::sample::select(vec![24, 25, 50, 59, 120, 144]),
        (from, length) in (0..500i128, 1..300i128),
        reverse in any::<bool>(),
    ) {
        let shutter = Shutter { fill: Fill::Motion, source_angle: Angle::from_degrees(source_degrees), ..shutter };
        let planner = &mut planner(fps);
        let output = Time::MILLISECOND * from..Time::MILLISECOND * (from + length);
        let mut expected = play(planner, &shutter, (0..180).map(frame_120));
        expected.retain(|(time, ..)| output.contains(time));
        let numbers = seek_to(planner, &shutter, fps, output, reverse);
        if reverse {
            expected.reverse();
        }
        prop_assert_eq!(play(planner, &shutter, numbers.into_iter().map(frame_120)), expected);
    }
}
