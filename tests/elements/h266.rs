//! H.266, on streams of the reference software. GStreamer has its parser and decoder from 1.26.

use crate::standards::ranks;
use crate::support::*;

const FORMATS: [&str; 3] = ["byte-stream", "vvc1", "vvi1"];

/// The formats that this GStreamer can give, each as the elements that give a file in it.
fn sources(name: &str) -> Vec<String> {
    init();
    let source = parsed(&corpus(&format!("h266/{name}")), "h266");
    let formats = FORMATS.iter().filter(|_| gst::version() >= (1, 26, 0, 0));
    formats.map(|format| format!("{source},stream-format={format}")).collect()
}

#[test]
fn only_type_205_is_an_interval() {
    let caps = "video/x-h266,stream-format=byte-stream,alignment=au,framerate=120/1";
    let message = |kind| [&[0, 0xb9, kind], &crate::parse::HM_FIXED[3..]].concat();
    let idr: &[u8] = b"\x00\x41\xc4";
    let units = crate::parse::access_units(&[&[&message(205), idr], &[&message(203), idr]]);
    assert_eq!(intervals(&Rig::new("shutterparse", caps).finish(units)), [Some((1, 240)), None]);
}

#[test]
#[ignore = "needs SHUTTER_CORPUS"]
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
#[ignore = "needs SHUTTER_CORPUS"]
fn dropping_sub_layers_leaves_the_same_pictures() {
    for source in sources("vvc-fixed.266") {
        let all = run(&format!("{source} ! avdec_h266")).bytes();
        let kept = run(&format!("{source} ! shutterparse max-temporal-id=2 ! avdec_h266"));
        assert!(kept.bytes().iter().eq(all.iter().step_by(4)), "{source}");
        assert_eq!(intervals(&kept.buffers), [Some((1, 240)); 9]);
    }
}

#[test]
#[ignore = "needs SHUTTER_CORPUS"]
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
