// SPDX-License-Identifier: MPL-2.0

//! What `shuttercombine` makes of timestamps, segments and gaps.

use crate::support::*;

fn retimed(
    mut buffer: gst::Buffer,
    pts: Option<gst::ClockTime>,
    duration: Option<gst::ClockTime>,
) -> gst::Buffer {
    buffer.make_mut().set_pts(pts);
    buffer.make_mut().set_duration(duration);
    buffer
}

fn is_discont(buffer: &gst::Buffer) -> bool {
    buffer.flags().contains(gst::BufferFlags::DISCONT)
}

#[test]
fn matroska_rounding_changes_no_pixel() {
    let files =
        ["a.mp4", "a.mkv"].map(|name| encode(name, &scene(60), &format!("{LOSSLESS} ! h265parse")));
    let [mp4, mkv] = files.map(|file| {
        run(&format!("{} ! shuttercombine framerate=50/1 shutter-angle=360", decoded(&file, "")))
    });
    assert_eq!(mp4.buffers.len(), 25);
    assert!(mp4.pictures() == mkv.pictures());
}

#[test]
fn missing_times_and_a_late_start_change_nothing() {
    let hours = at(30 * 3600, 1);
    let stamps: [&dyn Fn(u64) -> _; 4] = [
        &|_| (None, None),
        &|index| (Some(at(index, 120)).filter(|_| index % 3 == 0), Some(gst::ClockTime::ZERO)),
        &|index| (Some(hours + at(index, 120)), None),
        &|index| (Some(at((index * 1000 + 60) / 120, 1000)), Some(at(8, 1000))),
    ];
    for (case, stamp) in stamps.into_iter().enumerate() {
        let frames = (0..15).map(|index| retimed(numbered(index), stamp(index).0, stamp(index).1));
        let out = Rig::combine("framerate=24/1").finish(frames);
        assert_eq!(values(&out), [2, 12, 22], "{case}");
        assert_eq!(out[2].pts().unwrap() - out[0].pts().unwrap(), at(2, 24));
    }
}

#[test]
fn repeated_and_backward_timestamps_are_counted_and_dropped() {
    let mut rig = Rig::combine("framerate=60/1 shutter-angle=360");
    assert_eq!(values(&rig.finish([0, 1, 1, 2, 0, 3].map(numbered))), [1, 5]);
    assert_eq!(rig.stat("stale"), 2);
}

#[test]
fn a_variable_rate_is_weighed_by_time_or_passed_as_it_is() {
    let frames = || {
        [(0, 0), (30, 100), (40, 200), (80, 200)]
            .map(|(ms, value)| retimed(stamped(vec![value; 4], 0, 1), Some(at(ms, 1000)), None))
    };
    let caps = format!("{TINY},framerate=0/1");
    let out = Rig::new("shuttercombine domain=signal framerate=20/1 shutter-angle=360", &caps)
        .finish(frames());
    assert_eq!(values(&out), [60, 200, 200]);
    let out = Rig::new("shuttercombine", &caps).finish(frames());
    assert_eq!((values(&out), times(&out)), (values(&frames()), times(&frames())));
}

#[test]
fn a_short_hole_repeats_and_a_long_one_is_a_gap() {
    let mut rig = Rig::combine("framerate=24/1");
    let far = 120 * 3600 * 1000;
    let out = rig.finish((0..5).chain(15..20).chain(far..far + 5).map(numbered));
    assert_eq!(values(&out), [2, 2, 2, 32, ((far + 1) * 2 % 256) as u8]);
    assert_eq!(out.iter().map(is_discont).collect::<Vec<_>>(), [true, false, false, false, true]);
    let gaps = rig.events(gst::EventType::Gap);
    let [gst::EventView::Gap(gap)] = gaps.iter().map(|event| event.view()).collect::<Vec<_>>()[..]
    else {
        panic!("{gaps:?}")
    };
    assert_eq!(gap.get(), (at(4, 24), Some(at(far, 120) - at(4, 24))));
}

#[test]
fn a_gap_event_ends_the_window_and_is_passed_on() {
    let mut rig = Rig::combine("framerate=24/1 shutter-angle=360");
    rig.push((0..7).map(numbered));
    rig.harness.push_event(gst::event::Gap::builder(at(7, 120)).duration(at(23, 120)).build());
    assert_eq!(values(&rig.push([])), [11]);
    assert_eq!(rig.events(gst::EventType::Gap).len(), 1);
    assert_eq!(times(&rig.finish((30..35).map(numbered))), [at(6, 24)]);
}

#[test]
fn frames_before_the_segment_give_no_output() {
    let mut rig = Rig::combine("framerate=24/1");
    let mut segment = gst::FormattedSegment::new();
    segment.set_start(at(7, 120));
    segment.set_stop(at(20, 120));
    rig.segment(&segment);
    let out = rig.finish((0..30).map(numbered));
    assert_eq!((values(&out), times(&out)), (vec![22, 32], vec![at(2, 24), at(3, 24)]));
}

#[test]
fn nothing_blends_across_a_flush_and_the_grid_survives_it() {
    let mut rig = Rig::combine("framerate=24/1 shutter-angle=360");
    rig.push((1..9).map(numbered));
    rig.flush();
    let out = rig.finish((9..16).map(numbered));
    assert_eq!((values(&out), is_discont(&out[0])), (vec![26], true));
}

#[test]
fn raising_the_rate_marks_repeats() {
    let frames: Vec<_> = (0..2).map(|index| stamped(vec![index as u8; 4], index, 24)).collect();
    let out =
        Rig::new("shuttercombine framerate=60/1", &format!("{TINY},framerate=24/1")).finish(frames);
    assert_eq!(values(&out), [0, 0, 0, 1, 1]);
    let marks: Vec<bool> =
        out.iter().map(|buffer| meta(buffer).unwrap().get("repeat").unwrap()).collect();
    assert_eq!(marks, [false, true, true, false, true]);
    assert_eq!(meta(&out[1]).unwrap().get("scene-framerate"), Ok(gst::Fraction::from(24)));
}

#[test]
fn timecodes_are_rescaled() {
    use gst_video::{ValidVideoTimeCode, VideoTimeCodeFlags as Flags, VideoTimeCodeMeta};
    for (input, output, flags, start, expected) in [
        (
            (120, 1),
            "24/1",
            Flags::empty(),
            (59, 110),
            ["10:00:59:22", "10:00:59:23", "10:01:00:00"],
        ),
        (
            (60_000, 1001),
            "30000/1001",
            Flags::DROP_FRAME,
            (59, 56),
            ["10:00:59;28", "10:00:59;29", "10:01:00;02"],
        ),
    ] {
        let mut rig = Rig::new(
            &format!("shuttercombine framerate={output}"),
            &format!("{TINY},framerate={}/{}", input.0, input.1),
        );
        let mut timecode =
            ValidVideoTimeCode::new(input.into(), None, flags, 10, 0, start.0, start.1, 0).unwrap();
        let out = rig.finish((0..15).map(|index| {
            let mut frame = retimed(numbered(index), None, None);
            VideoTimeCodeMeta::add(frame.make_mut(), &timecode);
            timecode.increment_frame();
            frame
        }));
        let seen = out
            .iter()
            .flat_map(|buffer| buffer.iter_meta::<VideoTimeCodeMeta>())
            .map(|meta| meta.tc().to_string());
        assert_eq!(seen.take(3).collect::<Vec<_>>(), expected);
    }
}

#[test]
fn one_overlong_duration_hides_no_frame() {
    let frames = (0..15).map(|index| {
        retimed(
            numbered(index),
            Some(at(index, 120)),
            Some(at(if index == 6 { 7200 } else { 1 }, 120)),
        )
    });
    assert_eq!(values(&Rig::combine("framerate=24/1").finish(frames)), [2, 12, 22]);
}
