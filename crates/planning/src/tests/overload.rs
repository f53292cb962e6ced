// SPDX-License-Identifier: MPL-2.0

//! The steps under overload, on a simulated machine.

use shutter_types::MotionQuality;

use crate::Time;
use crate::overload::{Lateness, Level, Overload};

const PERIOD: i128 = 40;

fn ms(count: i128) -> Time {
    Time::MILLISECOND * count
}

struct Run {
    /// The second of each change, and the new level.
    changes: Vec<(i128, &'static str)>,
    longest_delay: i128,
    dropped: u32,
}

/// A minute of live video, which comes `offset` ms later than it is said to. `costs` gives the ms
/// that a blend and each quality take in some second.
fn run(offset: i128, costs: impl Fn(i128) -> [i128; 4]) -> Run {
    let mut overload = Overload::default();
    overload.want(Level::Motion(MotionQuality::Normal));
    let (mut clock, mut run) = (0, Run { changes: Vec::new(), longest_delay: 0, dropped: 0 });
    for time in (0..1500).map(|index| index * PERIOD) {
        let drops = overload.may_drop() && overload.is_behind();
        let cost = if drops { 0 } else { costs(time / 1000)[overload.level().index()] };
        clock = clock.max(time + offset) + cost;
        run.dropped += u32::from(drops);
        run.longest_delay = run.longest_delay.max(clock - time - offset);
        overload.note_output(ms(time), ms(PERIOD), ms(cost));
        // A sink allows 20 ms for processing.
        let change = overload.note_lateness(Lateness { time: ms(time), by: ms(clock - time - 20) });
        run.changes.extend(change.map(|change| (time / 1000, change.to.name())));
    }
    run
}

#[test]
fn nothing_changes_while_outputs_are_on_time() {
    assert_eq!(run(0, |_| [2, 15, 38, 150]).changes, []);
}

#[test]
fn it_settles_on_the_best_level_that_keeps_up() {
    let Run { changes, longest_delay, dropped } = run(0, |_| [2, 30, 70, 300]);
    assert_eq!((changes, dropped), (vec![(0, "fast")], 0));
    assert!(longest_delay < 3 * PERIOD);
}

#[test]
fn a_level_that_fails_is_tried_ever_more_rarely() {
    let Run { changes, longest_delay, dropped } = run(0, |_| [4, 60, 130, 500]);
    let trials: Vec<_> =
        changes[2..].iter().filter(|change| change.1 == "fast").map(|change| change.0).collect();
    assert!(
        trials.len() <= 3 && trials.windows(2).all(|pair| pair[1] >= 3 * pair[0]),
        "{changes:?}"
    );
    assert!(
        changes.iter().all(|change| change.1 != "normal")
            && dropped == 0
            && longest_delay < 5 * PERIOD
    );
}

#[test]
fn it_steps_up_again_when_there_is_room() {
    let Run { changes, .. } =
        run(0, |second| if second == 5 { [9, 90, 200, 900] } else { [1, 9, 20, 90] });
    assert!(
        changes.iter().map(|change| change.1).eq(["fast", "blend", "fast", "normal"]),
        "{changes:?}"
    );
    assert!(changes[3].0 < 12);
}

#[test]
fn a_steady_delay_of_another_element_is_put_up_with() {
    let Run { changes, dropped, .. } = run(400, |_| [1, 9, 20, 90]);
    assert!(
        changes.last().is_some_and(|&(second, level)| level == "normal" && second < 10),
        "{changes:?}"
    );
    assert_eq!(dropped, 0);
}

#[test]
fn outputs_are_dropped_only_where_even_a_blend_is_too_slow() {
    let Run { longest_delay, dropped, .. } = run(0, |_| [60, 200, 400, 900]);
    // A third have to go.
    assert!((490..600).contains(&dropped) && longest_delay < 1000, "{dropped} {longest_delay}");
}
