// SPDX-License-Identifier: MPL-2.0

mod interpolated;
mod overload;
mod source;

use std::collections::BTreeMap;
use std::rc::Rc;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use shutter_types::{Domain, Preblend, Ratio, Repeat, Scheme};

use super::*;

/// A frame number. Scenes are a thousand numbers apart.
impl PictureHandle for Rc<i32> {
    fn cuts_to(&self, next: &Self, _: f32) -> bool {
        **self / 1000 != **next / 1000
    }

    fn sum(terms: [(Self, f64); 2]) -> Self {
        Rc::new(-*terms[1].0)
    }
}

type Weights = Vec<(i32, f64)>;

/// Carries a plan out on numbers.
struct Rig {
    planner: Planner<Rc<i32>>,
    shutter: Shutter,
    folded: BTreeMap<u64, Weights>,
    outputs: Vec<(Output<Rc<i32>>, Weights)>,
    gaps: Vec<std::ops::Range<Time>>,
}

fn rate(fps: i32) -> Option<Rate> {
    Rate::new(fps, 1)
}

fn at(degrees: f64) -> Shutter {
    Shutter { angle: Some(Angle::from_degrees(degrees)), ..Shutter::default() }
}

fn frame(number: i32, start: Option<Time>) -> Frame<Rc<i32>> {
    Frame {
        picture: Rc::new(number),
        start,
        duration: None,
        interval: None,
        preblend: None,
        frame_interval: None,
        repeat: None,
    }
}

/// Frame `number` of a 120 fps stream, stamped in nanoseconds.
fn frame_120(number: i32) -> Frame<Rc<i32>> {
    frame(number, Some(Time::from_nanos(i128::from(number) * 1_000_000_000 / 120)))
}

impl Rig {
    fn new(input: Option<Rate>, output: Option<Rate>, shutter: Shutter) -> Self {
        let mut planner = Planner::default();
        planner.set_input_rate(input);
        planner.set_output_rate(output);
        Self { planner, shutter, folded: BTreeMap::new(), outputs: Vec::new(), gaps: Vec::new() }
    }

    fn from_120(fps: i32, shutter: Shutter) -> Self {
        Self::new(rate(120), rate(fps), shutter)
    }

    fn push(&mut self, frame: Frame<Rc<i32>>) {
        self.planner.push(frame, &mut |_, _: &_| self.shutter.clone()).unwrap();
        self.collect();
    }

    fn collect(&mut self) {
        let listed = |terms: &[Term<Rc<i32>>]| {
            terms.iter().map(|t| (*t.picture, t.weight)).collect::<Vec<_>>()
        };
        while let Some(step) = self.planner.next_step() {
            match step {
                Step::Gap(gap) => self.gaps.push(gap),
                Step::Fold { window, terms, continues, .. } => {
                    let sum = self.folded.entry(window).or_default();
                    sum.retain(|_| continues);
                    sum.extend(listed(&terms));
                }
                Step::FoldPairs { .. } => unreachable!("see interpolated.rs"),
                Step::Output(mut output) => {
                    let earlier = self.folded.remove(&output.window);
                    let mut weights =
                        match std::mem::replace(&mut output.content, Content::Previous) {
                            Content::Picture(picture) => vec![(*picture, 1.0)],
                            Content::Interpolated { .. } => unreachable!("see interpolated.rs"),
                            Content::Previous => self.outputs.last().unwrap().1.clone(),
                            Content::Mean { terms, folded } => {
                                [earlier.filter(|_| folded).unwrap_or_default(), listed(&terms)]
                                    .concat()
                            }
                        };
                    let total: f64 = weights.iter().map(|term| term.1).sum();
                    weights.iter_mut().for_each(|term| term.1 /= total);
                    weights.sort_by_key(|term| term.0.abs());
                    self.outputs.push((output, weights));
                }
            }
        }
    }

    fn run(mut self, frames: impl IntoIterator<Item = Frame<Rc<i32>>>) -> Self {
        frames.into_iter().for_each(|frame| self.push(frame));
        self.planner.drain(&mut |_, _: &_| self.shutter.clone()).unwrap();
        self.collect();
        self
    }

    /// Runs `count` frames at 120 fps, exposed for `1 / speed` seconds.
    fn exposed(self, count: i32, speed: u32) -> Self {
        let interval = Some(if speed == 0 { Time::ZERO } else { Time::from_seconds(1, speed) });
        self.run((0..count).map(|number| Frame { interval, ..frame_120(number) }))
    }

    /// Checks an output's frames, which are consecutive, and the ratios of their weights.
    #[track_caller]
    fn expect(&self, output: usize, first: i32, parts: &[f64]) -> &Self {
        let total: f64 = parts.iter().sum();
        let expected: Weights = (first..).zip(parts.iter().map(|part| part / total)).collect();
        assert!(
            same(&self.outputs[output].1, &expected),
            "{:?} is not {expected:?}",
            self.outputs[output].1
        );
        self
    }

    fn degrees(&self, output: usize) -> f64 {
        let output = &self.outputs[output].0;
        (output.exposure.ratio(output.period) * 360e3).round() / 1e3
    }

    fn firsts(&self) -> Vec<i32> {
        self.outputs.iter().map(|(_, weights)| weights[0].0).collect()
    }
}

fn same(a: &Weights, b: &Weights) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.0 == b.0 && (a.1 - b.1).abs() < 1e-9)
}

#[test]
fn whole_angles_take_equal_frames_at_every_phase() {
    for (per_period, rule) in (1..=5).flat_map(|n| [(n, Rule::Span), (n, Rule::Exposure)]) {
        for (count, phase) in
            (1..=per_period).flat_map(|count| (0..6).map(move |phase| (count, phase)))
        {
            let degrees = f64::from(360 * count / per_period);
            let rig = Rig::from_120(120 / per_period, Shutter { phase, rule, ..at(degrees) })
                .exposed(60, 120);
            assert_eq!(rig.outputs.len() as i32, 60 / per_period);
            for output in 0..rig.outputs.len() {
                let first = output as i32 * per_period + (phase as i32).min(per_period - count);
                rig.expect(output, first, &vec![1.0; count as usize]);
                assert_eq!(rig.degrees(output), degrees);
            }
        }
    }
}

#[test]
fn the_automatic_angle_is_nearest_180_and_odd_on_a_tie() {
    for (fps, speed, frames, degrees) in [
        (120, 120, 1, 360.0),
        (60, 120, 1, 180.0),
        (40, 120, 1, 120.0),
        (30, 120, 2, 180.0),
        (24, 120, 3, 216.0),
        (60, 1000, 2, 201.6),
        (24, 0, 1, 0.0),
    ] {
        let rig = Rig::from_120(fps, Shutter::default()).exposed(10, speed);
        assert_eq!(rig.expect(0, 0, &vec![1.0; frames]).degrees(0), degrees);
    }
    Rig::from_120(50, Shutter::default()).exposed(10, 120).expect(0, 0, &[1.0, 0.2]);
}

#[test]
fn fractional_windows_weigh_the_light_inside() {
    Rig::from_120(24, at(180.0)).exposed(10, 120).expect(1, 5, &[2.0, 2.0, 1.0]);
    Rig::from_120(24, at(180.0)).exposed(10, 0).expect(1, 5, &[2.0, 2.0, 1.0]);
    Rig::from_120(24, at(180.0)).exposed(10, 30).expect(1, 5, &[2.0, 2.0, 1.0]);
    Rig::from_120(24, at(180.0)).exposed(10, 240).expect(1, 5, &[1.0; 3]);
    let rig = Rig::from_120(50, at(360.0)).exposed(12, 120);
    rig.expect(0, 0, &[5.0, 5.0, 2.0]).expect(1, 2, &[3.0, 5.0, 4.0]);
    assert_eq!(rig.outputs.len(), 5);
}

#[test]
fn the_exposure_rule_gathers_light_for_at_most_a_period() {
    let run = |degrees| {
        Rig::from_120(24, Shutter { rule: Rule::Exposure, ..at(degrees) }).exposed(10, 240)
    };
    for (asked, frames, reached) in [(72.0, 2, 72.0), (180.0, 5, 180.0), (270.0, 5, 180.0)] {
        let rig = run(asked);
        assert_eq!(rig.expect(1, 5, &vec![1.0; frames]).degrees(1), reached);
        assert_eq!(rig.outputs[1].0.cut_short, asked != reached);
    }
}

#[test]
fn raising_the_rate_repeats_the_frame_that_overlaps_most() {
    let frames = (0..4).map(|number| frame(number, None));
    let rig = Rig::new(rate(24), rate(60), Shutter::default()).run(frames);
    assert_eq!(rig.firsts(), [0, 0, 0, 1, 1, 2, 2, 2, 3, 3]);
    let repeats: Vec<_> = rig.outputs[..5].iter().map(|(output, _)| output.repeats).collect();
    assert_eq!(repeats, [false, true, true, false, true]);
}

#[test]
fn the_last_window_makes_do() {
    Rig::from_120(24, at(360.0)).exposed(7, 120).expect(1, 5, &[1.0, 1.0]);
    Rig::from_120(24, Shutter { phase: 3, ..at(144.0) }).exposed(7, 120).expect(1, 6, &[1.0]);
}

#[test]
fn an_output_comes_with_its_last_frame() {
    let mut rig = Rig::from_120(24, at(216.0));
    let counts = (0..8).map(|number| {
        rig.push(frame_120(number));
        rig.outputs.len()
    });
    assert_eq!(counts.collect::<Vec<_>>(), [0, 0, 1, 1, 1, 1, 1, 2]);
}

#[test]
fn an_hour_of_millisecond_timestamps_drifts_nowhere() {
    let input = Rate::new(120_000, 1001);
    let frames = || {
        (0..431_570)
            .map(|n| frame(n, Some(Time::MILLISECOND * ((i128::from(n) * 1001 + 60) / 120))))
    };
    let rig = Rig::new(input, rate(24), at(360.0)).run(frames());
    // Output 86086 opens at 86086 / 24 s, where frame 430000 starts.
    assert_eq!(rig.outputs[86_086].0.time, Time::from_seconds(86_086, 24));
    rig.expect(86_086, 430_000, &[1.0; 5]).expect(
        86_087,
        430_004,
        &[5.0, 1001.0, 1001.0, 1001.0, 1001.0, 996.0],
    );

    let rig = Rig::new(input, Rate::new(24_000, 1001), Shutter::default()).run(frames().take(5000));
    (0..1000).for_each(|output| _ = rig.expect(output, 5 * output as i32, &[1.0; 3]));
}

#[test]
fn short_holes_repeat_and_long_ones_are_gaps() {
    let rig =
        Rig::from_120(24, at(216.0)).run((0..5).chain(125..130).chain(400..405).map(frame_120));
    assert_eq!(rig.firsts(), [vec![0; 25], vec![125, 400]].concat());
    assert_eq!(rig.gaps, [Time::from_seconds(130, 120)..Time::from_seconds(400, 120)]);
    assert!(rig.outputs[26].0.discont && !rig.outputs[25].0.discont);
}

#[test]
fn frames_between_windows_do_not_freeze_the_picture() {
    let rig = Rig::from_120(24, at(72.0)).run([0, 8, 13, 18, 23].map(frame_120));
    assert_eq!(rig.firsts(), [0, 0, 8, 13, 18]);
}

#[test]
fn stale_frames_are_dropped_and_a_jump_back_starts_over() {
    let rig = Rig::from_120(60, at(360.0)).run([600, 601, 601, 598, 602, 603, 0, 1].map(frame_120));
    rig.expect(0, 600, &[1.0; 2]).expect(1, 602, &[1.0; 2]).expect(2, 0, &[1.0; 2]);
    assert!(rig.outputs[2].0.discont);
}

#[test]
fn variable_rate_slots_last_until_the_next_frame() {
    let frames =
        || (0..).zip([0, 10, 40, 50, 90]).map(|(n, ms)| frame(n, Some(Time::MILLISECOND * ms)));
    let rig = Rig::new(None, rate(20), at(360.0)).run(frames());
    rig.expect(0, 0, &[1.0, 3.0, 1.0]).expect(1, 3, &[4.0, 1.0]);
    assert_eq!(Rig::new(None, None, Shutter::default()).run(frames()).firsts(), [0, 1, 2, 3, 4]);
}

#[test]
fn timestamps_beat_durations_that_overlap() {
    let frames = (0..20).map(|n| frame(n, Some(Time::MILLISECOND * 10 * n.into())));
    Rig::new(rate(25), rate(20), at(360.0)).run(frames).expect(2, 10, &[1.0; 5]);
}

#[test]
fn shapes_are_integrated_over_each_slot() {
    let run = |shape| Rig::from_120(30, Shutter { shape, ..at(360.0) }).exposed(8, 120);
    run(Shape::Triangle).expect(1, 4, &[1.0, 3.0, 3.0, 1.0]);
    let (edge, middle) = (std::f64::consts::PI - 2.0, std::f64::consts::PI + 2.0);
    run(Shape::Cosine).expect(1, 4, &[edge, middle, middle, edge]);
    // The normal distribution holds 0.4331927987 within 1.5 sigma of its mean, and 0.4986501020
    // within 3.
    let (edge, middle) = (0.498_650_102_0 - 0.433_192_798_7, 0.433_192_798_7);
    run(Shape::Gaussian).expect(1, 4, &[edge, middle, middle, edge]);
    run(Shape::steps(&[-1.0, 2.0, 5.0]).unwrap()).expect(1, 4, &[-3.0, 3.0, 9.0, 15.0]);
    run(Shape::steps(&[0.0, 1.0]).unwrap()).expect(1, 6, &[1.0, 1.0]);
    assert!(
        [&[1.0, -1.0][..], &[0.0], &[f64::NAN]].iter().all(|steps| Shape::steps(steps).is_err())
    );
}

#[test]
fn a_cut_leaves_the_heavier_side() {
    for (per_period, cut, first, count) in
        [(5, 2, 1002, 3), (5, 3, 0, 3), (4, 2, 0, 2), (30, 12, 1012, 18)]
    {
        let frames = (0..30).map(|n| frame(if n < cut { n } else { n + 1000 }, None));
        let rig = Rig::from_120(120 / per_period, Shutter { cut_threshold: 0.5, ..at(360.0) })
            .run(frames);
        rig.expect(0, first, &vec![1.0; count]);
    }
}

#[test]
fn long_and_overlapping_windows_hold_eight_pictures() {
    for (output, degrees, count) in
        [(Rate::new(6, 25), 360.0, 500), (rate(120), 3600.0, 10), (rate(24), 3600.0, 50)]
    {
        let mut rig = Rig::new(rate(120), output, at(degrees));
        let mut given = Vec::new();
        for frame in (0..1000).map(frame_120) {
            given.retain(|picture| std::rc::Weak::strong_count(picture) > 0);
            assert!(given.len() < MAX_HELD);
            given.push(Rc::downgrade(&frame.picture));
            rig.push(frame);
        }
        rig.expect(1, count * 360 / degrees as i32, &vec![1.0; count as usize]);
    }
}

fn mixed(number: i32, pair: bool, group_size: u8, place: u8, weight: (u32, u32)) -> Frame<Rc<i32>> {
    let scheme = if pair { Scheme::Pair } else { Scheme::Cumulative };
    let weight = Ratio { num: weight.0, den: weight.1 };
    Frame { preblend: Some(Preblend { scheme, group_size, place, weight }), ..frame_120(number) }
}

fn cumulative(number: i32) -> Frame<Rc<i32>> {
    let place = number as u8 % 5 + 1;
    mixed(number, false, 5, place, (1, place.into()))
}

#[test]
fn cumulative_pictures_are_summed_with_signs() {
    for count in 1..=5 {
        let rig = Rig::from_120(24, at(72.0 * f64::from(count))).run((0..10).map(cumulative));
        rig.expect(1, 4 + count, &[1.0]);
    }
    Rig::from_120(120, at(360.0)).run((0..10).map(cumulative)).expect(8, 7, &[-3.0, 4.0]);
    // Frames 4 and 5 are 5 p4 - 4 p3 and p5.
    Rig::from_120(60, at(360.0)).run((0..10).map(cumulative)).expect(2, 3, &[-4.0, 5.0, 1.0]);
    Rig::from_120(24, at(216.0)).run((3..10).map(cumulative)).expect(0, 7, &[1.0]);
    let lossy = || [0, 2, 3, 4].map(cumulative);
    Rig::from_120(24, at(216.0)).run(lossy()).expect(0, 2, &[1.0]);
    Rig::from_120(120, at(360.0)).run(lossy()).expect(2, 2, &[1.0]);
    let linear = Shutter { domain: Domain::Linear, ..at(144.0) };
    assert_eq!(
        Rig::from_120(24, linear).run((0..5).map(cumulative)).outputs[0].1,
        [(0, 0.5), (-1, 0.5)]
    );
}

#[test]
fn long_windows_of_groups_are_the_same_backwards() {
    for groups in 2..12 {
        let mut rig = Rig::new(rate(120), Rate::new(24, groups), at(360.0));
        rig.planner.assume_first_frame(Time::ZERO);
        rig.planner.seek(Span { reverse: true, ..Span::default() });
        let mut rig = rig.run((0..10 * groups).rev().map(cumulative));
        rig.outputs[1].1.retain(|term| term.1 != 0.0);
        let last_pictures = (0..groups).map(|group| (5 * group + 4, 1.0 / f64::from(groups)));
        assert!(same(&rig.outputs[1].1, &last_pictures.collect()), "{groups}");
    }
}

#[test]
fn pairs_give_their_frames_or_their_base_pictures() {
    let frames = || {
        (0..8).map(|n| {
            mixed(n, true, 2, 2 - n as u8 % 2, if n % 2 == 0 && n > 0 { (4, 7) } else { (1, 1) })
        })
    };
    Rig::from_120(120, Shutter::default()).run(frames()).expect(3, 3, &[1.0]).expect(
        4,
        3,
        &[-3.0, 7.0],
    );
    let rig = Rig::from_120(60, at(360.0)).run(frames());
    (0..4).for_each(|output| _ = rig.expect(output, 2 * output as i32, &[1.0]));
}

#[test]
fn a_picture_and_its_repeats_are_one_slot() {
    let mut rig = Rig::new(rate(120), None, Shutter::default());
    rig.planner.expect_repeats(true);
    let marked = |n| Frame {
        repeat: (![0, 5, 7, 8].contains(&n)).then_some(Repeat { repeats: true, scene_rate: None }),
        ..frame_120(n)
    };
    let rig = rig.run((0..11).map(marked));
    let slots: Vec<_> = rig.outputs.iter().map(|(o, weights)| (weights[0].0, o.period)).collect();
    assert_eq!(
        slots,
        [(0, 24), (5, 60), (7, 120), (8, 40)].map(|(n, fps)| (n, Time::from_seconds(1, fps)))
    );
}

#[test]
fn limits_are_named() {
    let check =
        |input, output| check_limits(rate(input).unwrap(), rate(output).unwrap(), &at(360.0));
    assert_eq!((check(16_384, 1), check(1, 4096)), (Ok(()), Ok(())));
    assert_eq!(
        (check(16_385, 1), check(1, 4097)),
        (Err(Error::WindowTooLong), Err(Error::RaisedTooFar))
    );
}

fn any_shutter() -> impl Strategy<Value = Shutter> {
    let angle =
        prop::option::of(prop_oneof![0.0..400.0, 0.0..3600.0].prop_map(Angle::from_degrees));
    let shape = prop_oneof![Just(Shape::Box), Just(Shape::Triangle)];
    let rule = prop_oneof![Just(Rule::Span), Just(Rule::Exposure)];
    (angle, 0..4u32, rule, shape).prop_map(|(angle, phase, rule, shape)| Shutter {
        angle,
        phase,
        rule,
        shape,
        ..Shutter::default()
    })
}

/// Seeks to a range of outputs, and gives the frames of 180 at 120 fps that a demuxer would send.
fn seek_to(
    planner: &mut Planner<Rc<i32>>,
    shutter: &Shutter,
    fps: i32,
    output: std::ops::Range<Time>,
    reverse: bool,
) -> Vec<i32> {
    let (margins, period) = (planner.seek_margins(), rate(fps).unwrap().period());
    let input =
        margins.input_start(output.start, shutter)..margins.input_end(output.end, period, shutter);
    let start = |number: i32| Time::from_seconds(1, 120) * number.into();
    let mut numbers: Vec<_> =
        (0..180).filter(|&n| start(n + 1) > input.start && start(n) < input.end).collect();
    if reverse {
        numbers.reverse();
    }
    planner.seek(Span { input, output, reverse, is_open_ended: false });
    numbers
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 400,
        rng_seed: RngSeed::Fixed(360),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_range_gives_what_playing_through_gives(
        shutter in any_shutter(),
        fps in prop::sample::select(vec![24, 25, 50, 59, 120, 144]),
        (from, length) in (0..500i128, 1..300i128),
        reverse in any::<bool>(),
    ) {
        let mut rig = Rig::from_120(fps, shutter.clone()).run((0..180).map(frame_120));
        let output = Time::MILLISECOND * from..Time::MILLISECOND * (from + length);
        let mut expected = std::mem::take(&mut rig.outputs);
        expected.retain(|(through, _)| output.contains(&through.time));

        let numbers = seek_to(&mut rig.planner, &shutter, fps, output, reverse);
        if reverse {
            expected.reverse();
        }
        let rig = rig.run(numbers.into_iter().map(frame_120));
        prop_assert_eq!(rig.outputs.len(), expected.len());
        for (ranged, through) in rig.outputs.iter().zip(&expected) {
            prop_assert_eq!(ranged.0.time, through.0.time);
            prop_assert!(same(&ranged.1, &through.1), "{:?} is not {:?}", ranged.1, through.1);
        }
    }

    #[test]
    fn wild_times_give_bounded_sound_outputs(
        shutter in any_shutter(),
        rates in [(0..200i32, 1..3i32), (0..200, 1..3)],
        reverse in any::<bool>(),
        frames in prop::collection::vec(
            [0; 3].map(|_| prop::option::of(prop_oneof![4 => 0..200_000_000u64, 1 => 0..9u64, 1 => any::<u64>()])),
            0..12,
        ),
    ) {
        let [input, output] = rates.map(|(num, den)| Rate::new(num, den));
        let mut rig = Rig::new(input, output, shutter);
        rig.planner.seek(Span { reverse, ..Span::default() });
        let count = frames.len();
        let rig = rig.run(frames.into_iter().map(|times| {
            let [start, duration, interval] = times.map(|nanos| Some(Time::from_nanos(nanos?.into())));
            Frame { duration, interval, ..frame(0, start) }
        }));
        prop_assert!(rig.outputs.len() <= count * (2 * MAX_RAISE as usize + 12));
        prop_assert!(rig.outputs.iter().flat_map(|output| &output.1).all(|term| term.1 > 0.0 && term.1 <= 1.0));
    }
}

#[test]
fn an_endless_isolated_frame_is_followed_by_a_gap() {
    let mut rig = Rig::new(rate(120), rate(24), at(180.0));
    rig.planner.drop_only = true;
    let hour = Time::from_nanos(3_600_000_000_000);
    rig.push(Frame { duration: Some(hour), ..frame_120(0) });
    rig.planner.drop_only = false;
    (1..10).for_each(|number| rig.push(frame(number, None)));
    assert_eq!((rig.gaps.len(), rig.outputs.len() < 5), (1, true));
}
