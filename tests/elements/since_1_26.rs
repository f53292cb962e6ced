// SPDX-License-Identifier: MPL-2.0

//! What needs GStreamer 1.26: its parser and decoder for H.266, on streams of the reference software,
//! and its `h264parse`. The scripts run these only where they can pass.

use crate::players::{RaisedRank, both_codecs};
use crate::standards::ranks;
use crate::support::*;

const FORMATS: [&str; 3] = ["byte-stream", "vvc1", "vvi1"];

/// The elements that give a file, in each format.
fn sources(name: &str) -> [String; 3] {
    let source = parsed(&corpus(&format!("h266/{name}")), "h266");
    FORMATS.map(|format| format!("{source},stream-format={format}"))
}

#[test]
#[ignore = "needs GStreamer 1.26 and SHUTTER_CORPUS"]
fn each_picture_gets_the_interval_of_its_sub_layer_and_its_place() {
    let of_frame = |index: u32| Some((1 << index.trailing_zeros().min(4), 120));
    let reduced = |(units, scale)| gst::Fraction::new(units, scale).into();
    let expected: Vec<Option<(i32, i32)>> =
        (0..33).map(|index| of_frame(index).map(reduced)).collect();
    for source in sources("vvc-sublayers.266") {
        let decoded = run(&format!("{source} ! shutterparse ! avdec_h266"));
        assert_eq!(intervals(&decoded.buffers), expected, "{source}");
        assert!(ranks(&decoded.buffers).into_iter().eq(0..33), "{source}");
    }
}

#[test]
#[ignore = "needs GStreamer 1.26 and SHUTTER_CORPUS"]
fn dropping_sub_layers_leaves_the_same_pictures() {
    for source in sources("vvc-fixed.266") {
        let all = run(&format!("{source} ! avdec_h266")).bytes();
        let kept = run(&format!("{source} ! shutterparse max-temporal-id=2 ! avdec_h266"));
        assert!(kept.bytes().iter().eq(all.iter().step_by(4)), "{source}");
        assert_eq!(intervals(&kept.buffers), [Some((1, 240)); 9]);
    }
}

#[test]
#[ignore = "needs GStreamer 1.26 and SHUTTER_CORPUS"]
fn what_is_inserted_is_read_by_the_bin_and_changes_no_picture() {
    for source in sources("vvc-fixed.266") {
        let insert = "shutterinsert interval=1/500 hint-framerate=24/1";
        let out = run(&format!("{source} ! {insert} ! shutterparsebin ! avdec_h266"));
        assert!(out.bytes() == run(&format!("{source} ! avdec_h266")).bytes(), "{source}");
        assert_eq!(intervals(&out.buffers), [Some((1, 500)); 33]);
        assert_eq!(
            meta(&out.buffers[32]).unwrap().get("hint-framerate"),
            Ok(gst::Fraction::from(24))
        );
    }
}

#[test]
#[ignore = "needs GStreamer 1.26"]
fn parsebin_remuxes_h264_through_the_bin() {
    let _rank = RaisedRank::new();
    let [h264, _] = both_codecs();
    for after in ["mpegtsmux", "video/x-h264,alignment=nal"] {
        let remuxed = run(&format!("filesrc location={h264} ! parsebin ! {after}"));
        assert!(!remuxed.buffers.is_empty(), "{after}");
    }
}

#[test]
#[ignore = "needs GStreamer 1.26 and SHUTTER_CORPUS"]
fn pictures_that_no_output_needs_are_skipped() {
    let file = Scratch::new("h266.266");
    let bytes = std::fs::read(corpus("h266/vvc-sublayers.266")).unwrap();
    std::fs::write(file.to_string(), bytes.repeat(4)).unwrap();
    let share =
        crate::skipping::decoded_share(&file, "shuttercombine framerate=1/1 shutter-angle=0");
    // The first copy is decoded before the plan is known, and little of the others.
    assert!(share < 0.5, "{share}");
}
