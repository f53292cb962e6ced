// SPDX-License-Identifier: MPL-2.0

//! A `rate` that changes while the stream plays.

use gst::prelude::*;

use crate::support::*;

type Segment = gst::FormattedSegment<gst::ClockTime>;

fn last_segment(rig: &mut Rig) -> Segment {
    let event = rig.events(gst::EventType::Segment).pop().unwrap();
    let gst::EventView::Segment(event) = event.view() else { unreachable!() };
    event.segment().clone().downcast().unwrap()
}

#[test]
fn a_new_rate_applies_from_the_next_frame_and_the_grid_goes_on() {
    let mut rig = Rig::combine("framerate=24/1 shutter-angle=360");
    let mut out = Vec::new();
    for (rate, frames) in [(1.0, 0..10), (2.0, 10..30), (0.2, 30..33), (1.0, 33..43)] {
        rig.element.set_property("rate", rate);
        out.extend(rig.push(frames.map(numbered)));
    }
    assert_eq!(values(&out), [4, 14, 29, 49, 60, 62, 64, 70, 80]);
    assert_eq!(times(&out), (0..9).map(|index| at(index, 24)).collect::<Vec<_>>());
    assert_eq!(intervals(&out), [Some((1, 24)); 9]);
    assert_eq!(rig.events(gst::EventType::Segment).len(), 1);
}

#[test]
fn a_window_that_is_open_takes_frames_of_both_rates() {
    let mut rig = Rig::combine("framerate=30/1 shutter-angle=360");
    rig.push((0..2).map(numbered));
    rig.element.set_property("rate", 2.0);
    // Frames 0 and 1 fill half of it, and 2 to 5 the rest.
    assert_eq!(values(&rig.push((2..14).map(numbered))), [4, 19]);
}

#[test]
fn the_segments_end_moves_with_the_rate_and_the_next_goes_on_in_running_time() {
    let mut rig = Rig::combine("framerate=24/1");
    let mut segment = Segment::new();
    segment.set_stop(at(20, 120));
    rig.segment(&segment);
    rig.push((0..10).map(numbered));
    rig.element.set_property("rate", 0.5);
    assert_eq!(rig.push((10..20).map(numbered)).len(), 4);
    assert!(last_segment(&mut rig).stop().unwrap().absdiff(at(6, 24)) < at(1, 1_000_000));

    segment.set_base(at(20, 120));
    rig.segment(&segment);
    let out = rig.push((0..20).map(numbered));
    let first = last_segment(&mut rig).to_running_time(out[0].pts()).unwrap();
    assert!(out.len() == 8 && first.absdiff(at(6, 24)) < at(1, 1_000_000), "{first}");
}

#[test]
fn after_a_flush_it_is_as_if_the_rate_had_always_been_so() {
    let mut changed = Rig::combine("framerate=24/1");
    changed.push((0..7).map(numbered));
    changed.element.set_property("rate", 3.0);
    changed.push((7..20).map(numbered));
    changed.flush();
    let got = changed.finish((0..60).map(numbered));
    let expected = Rig::combine("framerate=24/1 rate=3").finish((0..60).map(numbered));
    assert_eq!((values(&got), times(&got)), (values(&expected), times(&expected)));
}

#[test]
fn backwards_a_slower_rate_loses_no_frame() {
    let mut rig = Rig::combine("framerate=120/1");
    let mut segment = Segment::new();
    segment.set_rate(-1.0);
    segment.set_stop(at(12, 120));
    rig.segment(&segment);
    let mut out = rig.push((6..12).rev().map(numbered));
    rig.element.set_property("rate", 0.5);
    out.extend(rig.finish((0..6).rev().map(numbered)));
    assert_eq!(values(&out), [22, 20, 18, 16, 14, 12, 10, 10, 8, 8, 6, 6, 4, 4, 2, 2, 0, 0]);
    let end = last_segment(&mut rig).to_running_time(out[17].pts()).unwrap();
    assert!(end.absdiff(at(18, 120)) < at(1, 1_000_000), "{end}");
}

#[test]
fn qos_reaches_upstream_in_its_own_running_time() {
    let mut rig = Rig::combine("framerate=24/1");
    rig.push((0..120).map(numbered));
    rig.element.set_property("rate", 2.0);
    rig.push((120..240).map(numbered));
    let event = gst::event::Qos::builder(gst::QOSType::Overflow, 1.0, 0).timestamp(at(5, 4));
    rig.harness.push_upstream_event(event.build());
    let due = std::iter::from_fn(|| rig.harness.try_pull_upstream_event()).find_map(|event| {
        let gst::EventView::Qos(qos) = event.view() else { return None };
        qos.get().3
    });
    assert_eq!(due, Some(at(3, 2)));
}

#[test]
fn any_changes_keep_the_grid_and_the_length_that_the_rates_add_up_to() {
    const RATES: [f64; 8] = [0.1, 0.37, 0.5, 1.0, 1.001, 2.0, 7.3, 40.0];
    let plans = [
        "framerate=24/1",
        "framerate=50/1 shutter-angle=700",
        "framerate=300/1",
        "framerate=30/1 fill=motion source-shutter-angle=20",
        "framerate=30/1 detect-repeats=true",
    ];
    for (seed, plan) in (0..30).zip(plans.into_iter().cycle()) {
        let mut rig = Rig::combine(plan);
        let (mut out, mut seconds, mut next) = (Vec::new(), 0.0, 0);
        for choice in noise(seed, 12) {
            let (rate, count) = (RATES[usize::from(choice % 8)], 1 + u64::from(choice / 8));
            rig.element.set_property("rate", rate);
            out.extend(rig.push((next..next + count).map(numbered)));
            seconds += count as f64 / 120.0 / rate;
            next += count;
        }
        out.extend(rig.finish([]));
        let fps = rig.rate().numer() as u64;
        let expected: Vec<_> = (0..out.len() as u64).map(|index| at(index, fps)).collect();
        assert_eq!(times(&out), expected, "{seed}");
        assert!((out.len() as f64 - 0.5 - seconds * fps as f64).abs() < 0.501, "{seed}");
        assert_eq!((rig.stat("stale"), rig.stat("gaps")), (0, 0), "{seed}");
    }
}
