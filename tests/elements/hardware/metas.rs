// SPDX-License-Identifier: MPL-2.0

//! Codecs that drop metas, or put them on other frames.

use gst::prelude::*;

use crate::support::*;

const HABITS: [&str; 2] = ["metas=dropped", "metas=out-of-order"];

#[test]
fn each_frame_keeps_its_interval_behind_a_decoder_that_misplaces_metas() {
    let sender = format!(
        "{LOSSLESS}:temporal-layers={}:bframes=4:b-adapt=0:b-pyramid=0:rc-lookahead=8:keyint=-1 \
         ! h265parse ! shutterinsert sub-layer-intervals=\"<1/200,1/400>\"",
        two_sub_layers()
    );
    let file = encode("a.mp4", &scene(41), &sender);
    let expected: Vec<_> =
        (0..41).map(|index| Some((1, if index % 5 == 0 { 200 } else { 400 }))).collect();
    for habits in HABITS {
        let decoder = format!("{} ! mockdecoder habits={habits}", decoded(&file, ""));
        assert_ne!(intervals(&run(&format!("{decoder} ! mockencoder")).buffers), expected);
        let combined = run(&format!("{decoder} ! shuttercombine ! mockencoder"));
        assert_eq!(intervals(&combined.buffers), expected, "{habits}");
    }
}

/// What a receiver finds in the stream that an encoder with these habits makes after `before`.
fn received(before: &str, habits: &str) -> Vec<Option<gst::Structure>> {
    let sender = format!(
        "{before} ! mockencoder habits={habits} ! {LOSSLESS}:open-gop=0:bframes=3:b-adapt=0 \
         ! h265parse ! shutterinsert"
    );
    let file = Scratch::new("a.mp4");
    let said = Pipeline::fed(120, &scene(40), &format!("{sender} ! {}", writer(&file))).play();
    assert!(said.complaints().iter().all(|text| text.contains("no sub-layers")));
    run(&decoded(&file, "")).buffers.iter().map(|buffer| meta(buffer)).collect()
}

#[test]
fn what_the_metas_say_gets_past_an_encoder_that_loses_them() {
    let transcoder = format!(
        "{LOSSLESS} ! h265parse ! shutterinsert interval=1/500 ! shutterparse ! avdec_h265"
    );
    for (before, field) in [
        ("shuttercombine framerate=24/1", "units"),
        ("shuttercombine framerate=300/1", "repeat"),
        ("shuttercombine ! shutterpreblend scheme=cumulative", "group-place"),
        (&transcoder, "units"),
    ] {
        let expected = received(before, "metas=kept");
        assert!(expected.iter().all(|meta| meta.as_ref().is_some_and(|own| own.has_field(field))));
        for habits in HABITS {
            assert_eq!(received(before, habits), expected, "{before} {habits}");
        }
    }
}

#[test]
fn a_new_interval_gets_past_it_with_its_own_frames() {
    let description = format!(
        "shuttercombine name=combine framerate=24/1 shutter-angle=144 ! mockencoder habits=metas=dropped \
         ! {LOSSLESS}:open-gop=0:keyint=12:min-keyint=12 ! h265parse ! shutterinsert ! shutterparse ! avdec_h265"
    );
    let pipeline = Pipeline::fed(120, &scene(120), &description);
    let pipeline = pipeline.probe("combine", "sink", |element, buffer| {
        if buffer.pts() == Some(at(60, 120)) {
            element.set_property("shutter-angle", 360.0);
        }
        true
    });
    assert_eq!(
        intervals(&pipeline.run().buffers),
        [[Some((1, 60)); 12], [Some((1, 24)); 12]].concat()
    );
}
