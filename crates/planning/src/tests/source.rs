// SPDX-License-Identifier: MPL-2.0

//! Repeats and exposures that the stream does not state.

use shutter_types::{ANGLE_STEP, AngleLikelihood, Change};

use super::*;

/// A scene at a place, with the blur of an angle if it has any.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Picture {
    place: f32,
    shot: u32,
    degrees: Option<f32>,
}

impl PictureHandle for Picture {
    fn cuts_to(&self, next: &Self, _: f32) -> bool {
        self.shot != next.shot
    }

    fn change_to(&self, next: &Self) -> Option<Change> {
        let size = (next.place - self.place).abs();
        Some(Change { size, peak: 50.0 * size, excess: 50.0 * size, largest: 0 })
    }

    fn angle_likelihood(&self, _: &Self) -> AngleLikelihood {
        let normal = |mean: f32| {
            let cost = |at: usize| ((at as f32 * ANGLE_STEP - mean) / 10.0).powi(2).ln_1p() * 3.0;
            AngleLikelihood::new(std::array::from_fn(cost), 1.0, 20.0)
        };
        self.degrees.map(normal).unwrap_or_default()
    }

    fn sum([_, (own, _)]: [(Self, f64); 2]) -> Self {
        own
    }
}

/// Gives each slot an output of its own.
fn planner(fps: i32) -> Planner<Picture> {
    let mut planner = Planner::default();
    planner.set_input_rate(rate(fps));
    planner
}

fn push(planner: &mut Planner<Picture>, picture: Picture, index: usize, fps: i32) {
    let start = Some(Time::SECOND * index as i128 / fps.into());
    let Frame { duration, interval, preblend, frame_interval, repeat, .. } = frame(0, None);
    let frame = Frame { picture, start, duration, interval, preblend, frame_interval, repeat };
    planner.push(frame, &mut |_, _: &_| at(0.0)).unwrap();
}

/// The time, in frames, and the place of each picture that is found in frames at these places.
fn pictures(fps: i32, places: impl IntoIterator<Item = f32>) -> Vec<(f64, f32)> {
    let (mut planner, mut count) = (planner(fps), 0);
    planner.detects_repeats = true;
    for (index, place) in places.into_iter().enumerate() {
        push(&mut planner, Picture { place, shot: 0, degrees: None }, index, fps);
        assert!(planner.waiting_frames() <= MAX_WAITING);
        count += 1;
    }
    planner.drain(&mut |_, _: &_| at(0.0)).unwrap();
    let (mut found, mut end) = (Vec::new(), Time::ZERO);
    while let Some(step) = planner.next_step() {
        let Step::Output(Output { content: Content::Picture(picture), time, period, .. }) = step
        else {
            panic!("{step:?}");
        };
        assert!(time.distance(end) <= Time::ROUNDING && period > Time::ZERO, "{time} after {end}");
        end = time + period;
        found.push((time.ratio(Time::SECOND) * f64::from(fps), picture.place));
    }
    assert!(end.distance(Time::SECOND * count / fps.into()) <= Time::ROUNDING);
    assert_eq!(planner.detected_repeats() as usize + found.len(), count as usize);
    found
}

#[test]
fn steady_cadences_are_undone_exactly() {
    for (real, padded) in [(24, 30), (25, 30), (24, 60), (50, 60), (60, 240), (60, 144), (12, 24)] {
        for rounding in [0, (real - 1) / 2, real - 1] {
            let shown = |frame: i32| ((frame * real + rounding) / padded) as f32;
            let found = pictures(padded, (0..padded).map(shown));
            assert_eq!(found.len(), real as usize, "{real} in {padded}");
            for (time, place) in found {
                let wanted = f64::from(place) * f64::from(padded) / f64::from(real);
                // Cadences can start alike, as 24 and 25 in 30 do.
                let tolerance = if place < 3.0 { 0.25 } else { 1e-6 };
                assert!((time - wanted).abs() < tolerance, "{real} in {padded}: {place} at {time}");
            }
        }
    }
}

#[test]
fn a_long_cadence_is_exact_once_it_has_come_round_twice() {
    let found = pictures(25, (0..150).map(|frame| (frame * 24 / 25) as f32));
    for &(time, place) in &found[72..140] {
        assert!((time - f64::from(place) * 25.0 / 24.0).abs() < 1e-6, "{place} at {time}");
    }
}

#[test]
fn a_wandering_rate_is_followed_more_closely_than_frames_can_show_it() {
    let time_of = |picture: f64| 4.3 * picture + 12.0 * (picture / 15.0).sin();
    let shown = |frame: i32| (0..).take_while(|&n| time_of(n.into()) <= frame.into()).count();
    let found = pictures(240, (0..900).map(|frame| shown(frame) as f32 - 1.0));
    let errors: Vec<_> = found.iter().map(|&(time, place)| time - time_of(place.into())).collect();
    let steps: Vec<_> = errors[1..].windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).collect();
    let jitter = (steps.iter().sum::<f64>() / steps.len() as f64).sqrt();
    // Two roundings to whole frames differ by the root of 1/6 of one.
    assert!(jitter < (1.0f64 / 6.0).sqrt() / 3.0, "{jitter}");
}

#[test]
fn a_scene_at_rest_keeps_its_frames() {
    for pause in [3, 4, 30] {
        let place = |frame: i32| (frame.min(10) + (frame - 9 - pause).max(0)) as f32;
        let frames: Vec<_> = (0..60).map(|frame| (f64::from(frame), place(frame))).collect();
        let found = pictures(30, (0..60).map(place));
        let rounded: Vec<_> =
            found.iter().map(|&(time, at)| ((time * 1e6).round() / 1e6, at)).collect();
        assert_eq!(rounded, frames, "{pause}");
    }
}

#[test]
fn pictures_after_a_lost_frame_stay_at_their_times() {
    let found = pictures(30, (0..60).map(|frame| (frame - i32::from(frame % 9 == 5)) as f32));
    assert_eq!(found.len(), 53);
    assert!(found.iter().all(|&(time, place)| (time - f64::from(place)).abs() < 1e-6), "{found:?}");
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(22), ..ProptestConfig::default() })]

    #[test]
    fn any_holds_give_slots_that_join_and_keep_their_order(
        holds in prop::collection::vec(prop_oneof![6 => 1..4usize, 1 => 1..20usize], 1..60),
        fps in prop::sample::select(vec![5, 24, 60, 240]),
    ) {
        let frames = (0u8..).zip(&holds).flat_map(|(place, &count)| vec![f32::from(place); count]);
        let mut places: Vec<_> = pictures(fps, frames).iter().map(|&(_, at)| at as usize).collect();
        places.dedup();
        prop_assert_eq!(places, (0..holds.len()).collect::<Vec<_>>());
    }
}

/// The angle and the confidence after each frame at 30 fps, of a shot and a blur.
fn angles(count: usize, scene: impl Fn(usize) -> (u32, Option<f32>)) -> Vec<(f32, f32)> {
    let mut planner = planner(30);
    planner.estimates_angle = true;
    let follow = |index: usize| {
        let (shot, degrees) = scene(index);
        push(&mut planner, Picture { place: 0.0, shot, degrees }, index, 30);
        (planner.estimated_angle().degrees, planner.estimated_angle().confidence)
    };
    (0..count).map(follow).collect()
}

#[test]
fn the_angle_is_180_until_known_and_is_then_kept() {
    let found = angles(240, |index| (0, (30..60).contains(&index).then_some(45.0)));
    assert!(found[..30].iter().all(|&own| own == (180.0, 0.0)));
    assert!(found[36..].iter().all(|(degrees, _)| (degrees - 45.0).abs() < 3.0), "{found:?}");
    assert!(found[59].1 > 0.8 && found[239].1 == 0.0, "{found:?}");
}

#[test]
fn the_angle_glides_to_a_new_exposure_but_jumps_at_a_cut() {
    let blur = |index: usize| Some(if index < 60 { 30.0 } else { 240.0 });
    let glide = angles(150, |index| (0, blur(index)));
    let steps: Vec<_> = glide[10..].windows(2).map(|pair| pair[1].0 - pair[0].0).collect();
    assert!(steps.iter().all(|step| (-1.0..=360.0 / 50.0).contains(step)), "{steps:?}");
    assert!((glide[149].0 - 240.0).abs() < 8.0, "{glide:?}");
    let cut = angles(62, |index| (u32::from(index >= 60), blur(index)));
    assert!(cut[60] == (cut[59].0, 0.0) && (cut[61].0 - 240.0).abs() < 8.0, "{cut:?}");
}

#[test]
fn noisy_measurements_do_not_make_the_angle_pump() {
    let found = angles(300, |index| (0, Some(120.0 + 9.0 * (index as f32 * 0.37).sin())));
    assert!(found[10..].iter().all(|own| own.0 == found[10].0), "{found:?}");
}
