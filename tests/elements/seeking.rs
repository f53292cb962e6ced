// SPDX-License-Identifier: MPL-2.0

//! Seeks through a demuxer and a decoder.

use gst::{SeekFlags, prelude::*};

use crate::support::*;

const CLOSED: &str = ":open-gop=0:keyint=24 ! h265parse ! shutterinsert shutter-angle=360";

fn ms(count: u64) -> gst::ClockTime {
    at(count, 1000)
}

/// A paused pipeline, with the frame numbers and pictures that playing it through gives.
fn prepared(file: &Scratch, properties: &str) -> (Pipeline, Vec<(u64, Vec<u8>)>) {
    let description = format!("{} ! shuttercombine {properties}", decoded(file, ""));
    let pipeline = Pipeline::new(&description);
    pipeline.pause();
    (pipeline, frames(&run(&description)))
}

fn frames(run: &Run) -> Vec<(u64, Vec<u8>)> {
    run.frame_numbers().into_iter().zip(run.pictures()).collect()
}

#[track_caller]
fn assert_same(got: &[(u64, Vec<u8>)], expected: &[(u64, Vec<u8>)]) {
    let numbers =
        |frames: &[(u64, Vec<u8>)]| frames.iter().map(|frame| frame.0).collect::<Vec<_>>();
    assert_eq!(numbers(got), numbers(expected));
    assert_eq!(
        got.iter().zip(expected).find(|(got, expected)| got != expected).map(|pair| pair.0.0),
        None
    );
}

#[test]
fn ranges_rendered_apart_join_into_the_whole() {
    let cumulative = "shutterpreblend scheme=cumulative base-picture=3 !";
    for (name, before, properties) in [
        ("a.mp4", "", "framerate=24/1"),
        ("a.mp4", "", "framerate=50/1 shutter-angle=360"),
        ("a.mkv", "", "framerate=50/1 shutter-angle=900"),
        ("a.mp4", "", "framerate=50/1 fill=motion"),
        ("a.mp4", "", "framerate=50/1 shutter-angle=1400 fill=motion"),
        ("a.mp4", cumulative, "framerate=50/1 shutter-angle=360 fill=motion"),
        ("a.mp4", cumulative, "framerate=60/1 shutter-angle=360"),
    ] {
        if on_gl() && properties.contains("fill") {
            continue;
        }
        let file = Scratch::new(name);
        let sender = format!("{before} {LOSSLESS}{CLOSED} ! {}", writer(&file));
        let said = Pipeline::fed(120, &scene(120), &sender).play().complaints();
        assert!(said.iter().all(|text| text.contains("no sub-layers")), "{said:?}");
        let mut joined = Vec::new();
        for edges in [0, 137, 250, 401, 420, 799, 1000].windows(2) {
            let pipeline =
                Pipeline::new(&format!("{} ! shuttercombine {properties}", decoded(&file, "")));
            pipeline.pause();
            pipeline.seek(1.0, SeekFlags::FLUSH, ms(edges[0])..ms(edges[1]));
            joined.extend(frames(&pipeline.run()));
        }
        assert_same(&joined, &prepared(&file, properties).1);
    }
}

#[test]
fn other_speeds_and_reverse_give_the_same_frames() {
    let file = encode("a.mp4", &scene(120), &format!("{LOSSLESS}{CLOSED}"));
    for (rate, properties) in [
        (2.0, "framerate=24/1"),
        (0.5, "framerate=24/1"),
        (-1.0, "framerate=24/1"),
        (-1.0, "framerate=24/1 fill=motion"),
        (-2.0, "framerate=50/1 shutter-angle=360"),
    ] {
        if on_gl() && properties.contains("fill") {
            continue;
        }
        let (pipeline, mut expected) = prepared(&file, properties);
        expected.retain(|frame| (30..90).contains(&frame.0));
        if rate < 0.0 {
            expected.reverse();
        }
        pipeline.seek(rate, SeekFlags::FLUSH, ms(250)..ms(750));
        let mut got = frames(&pipeline.run());
        // Backwards, qtdemux gives a little more than it is asked for.
        got.retain(|frame| rate > 0.0 || frame.0 >= 30);
        assert_same(&got, &expected);
    }
}

#[test]
fn a_loop_repeats_its_frames_with_no_break_in_running_time() {
    let file = encode("a.mp4", &scene(120), &format!("{LOSSLESS}{CLOSED}"));
    let (pipeline, expected) = prepared(&file, "framerate=24/1 shutter-angle=360");
    pipeline.seek(1.0, SeekFlags::FLUSH | SeekFlags::SEGMENT, ms(250)..ms(500));
    let mut samples = pipeline.run().samples;
    pipeline.seek(1.0, SeekFlags::empty(), ms(250)..ms(500));
    samples.extend(pipeline.run().samples);
    for (index, sample) in (0..).zip(&samples) {
        let segment = sample.segment().unwrap().downcast_ref::<gst::ClockTime>().unwrap();
        let running_time = segment.to_running_time(sample.buffer().unwrap().pts()).unwrap();
        assert!(running_time.absdiff(at(index, 24)) < at(1, 1_000_000), "{index}: {running_time}");
    }
    assert_same(
        &frames(&Run { samples, ..Run::default() }),
        &[&expected[6..12], &expected[6..12]].concat(),
    );
}

#[test]
fn a_key_unit_seek_lands_on_its_key_frame() {
    let file = encode("a.mp4", &scene(120), &format!("{LOSSLESS}{CLOSED}"));
    let (pipeline, expected) = prepared(&file, "framerate=50/1");
    pipeline.pipeline.seek_simple(SeekFlags::FLUSH | SeekFlags::KEY_UNIT, ms(401)).unwrap();
    assert_same(&frames(&pipeline.run()), &expected[20..]);
}

#[test]
fn a_stop_at_the_end_of_time_is_no_stop_and_the_position_moves() {
    let file = encode("a.mp4", &scene(120), &format!("{LOSSLESS}{CLOSED}"));
    let (pipeline, expected) = prepared(&file, "name=combine framerate=24/1");
    pipeline.seek(1.0, SeekFlags::FLUSH, ms(500)..gst::ClockTime::from_nseconds(i64::MAX as u64));
    assert_same(&frames(&pipeline.run()), &expected[12..]);
    let pad = pipeline.element("combine").static_pad("src").unwrap();
    assert!(pad.query_position::<gst::ClockTime>() > Some(ms(900)));
}
