// SPDX-License-Identifier: MPL-2.0

#![no_main]

use std::rc::Rc;

use shutter_planning::*;
use shutter_types::{AngleLikelihood, Change, Preblend, Ratio, Repeat, Scheme};

/// Counts how many pictures are alive. It has one of two scenes, and one of a few places in that.
#[derive(Clone)]
struct Held(#[expect(dead_code)] Rc<Rc<()>>, bool, u8);

impl PictureHandle for Held {
    fn cuts_to(&self, next: &Self, _: f32) -> bool {
        self.1 != next.1
    }

    fn change_to(&self, next: &Self) -> Option<Change> {
        let size = f32::from(self.2.abs_diff(next.2));
        Some(Change { size, peak: 20.0 * size, excess: 20.0 * size, largest: 0 })
    }

    fn angle_likelihood(&self, _: &Self) -> AngleLikelihood {
        let cost = |at: usize| at.abs_diff(20 * usize::from(self.2)) as f32;
        AngleLikelihood::new(std::array::from_fn(cost), 1.0, 10.0)
    }

    fn sum([_, (own, _)]: [(Self, f64); 2]) -> Self {
        own
    }
}

/// A start, a duration and an interval, each as a number and a shift, and a byte of marks.
type Input = ([Option<(u32, u8)>; 3], u8);

libfuzzer_sys::fuzz_target!(|input: ([(i32, i32); 2], Option<u32>, u8, u8, Vec<Input>)| {
    let (rates, angle, phase, switches, frames) = input;
    let is_on = |bit: u8| switches >> bit & 1 == 1;
    let shutter = Shutter {
        angle: angle.map(|angle| Angle::from_degrees(f64::from(angle % 3_600_001) / 1e3)),
        phase: phase.into(),
        rule: if is_on(0) { Rule::Exposure } else { Rule::Span },
        shape: if is_on(1) { Shape::steps(&[-1.0, 0.0, 3.0]).unwrap() } else { Shape::Box },
        fill: if is_on(7) { Fill::Motion } else { Fill::None },
        cut_threshold: u8::from(is_on(2)).into(),
        ..Shutter::default()
    };
    let mut shutter_at = |_, _: &Held| shutter.clone();
    let mut planner = Planner::default();
    let [input, output] = rates.map(|(num, den)| Rate::new(num, den));
    planner.set_input_rate(input);
    planner.set_output_rate(output);
    planner.expect_repeats(is_on(3));
    planner.drop_only = phase >= 0xe0;
    planner.limit_repeats(
        angle.filter(|_| phase & 0x10 != 0).map(|nanos| Time::from_nanos(nanos.into())),
    );
    planner.detects_repeats = phase & 8 != 0;
    planner.estimates_angle = phase & 4 != 0;
    planner.whole_periods = is_on(4);
    planner.seek(Span { reverse: is_on(5), ..Span::default() });
    let alive = Rc::new(());
    for (times, marks) in frames.into_iter().take(40) {
        let [start, duration, interval] = times.map(|time| {
            time.map(|(nanos, shift)| Time::from_nanos(i128::from(nanos) << (shift % 33)))
        });
        let place = marks % 4;
        let frame = Frame {
            picture: Held(Rc::new(alive.clone()), marks & 0x80 != 0, marks >> 4 & 3),
            start,
            duration,
            interval,
            preblend: (place > 0).then_some(Preblend {
                scheme: if is_on(6) { Scheme::Pair } else { Scheme::Cumulative },
                group_size: 3,
                place,
                weight: Ratio { num: 1, den: place.into() },
            }),
            frame_interval: interval,
            repeat: (marks & 8 != 0)
                .then_some(Repeat { repeats: marks & 4 != 0, scene_rate: None }),
        };
        let waiting = planner.waiting_frames() as i128;
        if planner.push(frame, &mut shutter_at).is_err()
            || marks & 0x70 == 0x70 && planner.drain(&mut shutter_at).is_err()
        {
            return;
        }
        let mut steps = 0;
        while let Some(step) = planner.next_step() {
            steps += 1;
            let Step::Output(Output { content, .. }) = step else { continue };
            match content {
                Content::Mean { terms, .. } => {
                    assert!(terms.iter().all(|term| (term.weight as f32).is_finite()))
                }
                Content::Interpolated { pairs, .. } => {
                    for part in pairs.iter().flat_map(|pair| pair.exposure.chosen(0.5)) {
                        assert!(
                            part.weight.is_finite()
                                && -1.0 <= part.from
                                && part.from <= part.to
                                && part.to <= 1.0
                        );
                    }
                }
                _ => {}
            }
        }
        assert!(steps <= 5 * MAX_RAISE * (1 + waiting));
        assert!(
            Rc::strong_count(&alive)
                <= MAX_HELD + planner.waiting_frames() + usize::from(planner.detects_repeats)
        );
    }
});
