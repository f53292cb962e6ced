// SPDX-License-Identifier: MPL-2.0

//! `glshuttercombine` between hardware codecs. Mesa imports their DMABufs from GStreamer 1.26 on.

use super::through;
use crate::support::*;

const PLANES: &str = "video/x-raw(memory:GLMemory),format=I420";

fn assert_plays_with_two_spare(habits: &str) {
    for properties in [
        "framerate=24/1 shutter-angle=360",
        "framerate=15/1 shutter-angle=360",
        "framerate=5/1 shutter-angle=500",
        "framerate=50/1",
        "framerate=24/1 shutter-angle=0",
        "framerate=300/1",
    ] {
        let combiner = format!("shuttercombine domain=signal {properties}");
        let description = format!(
            "mockdecoder habits=spare=2,overwrites,{habits} ! glupload ! {PLANES} ! gl{combiner} ! gldownload"
        );
        let [got, expected] =
            [description, combiner].map(|own| through(48, &own).run().pictures().concat());
        assert!(worst_difference(&got, &expected) <= 1, "{properties}");
    }
}

#[test]
fn two_spare_buffers_are_enough_for_any_window() {
    assert_plays_with_two_spare("");
}

/// The first byte of a blend of two greys in PQ, which are 0 and 191 as RGBA.
fn blend_of_pq(format: &str, greys: [Vec<u8>; 2], before: &str) -> u8 {
    let frames = (0..4).map(|index| stamped(greys[index as usize % 2].clone(), index, 120));
    let mut rig = Rig::new(
        &format!(
            "{before} ! video/x-raw(memory:GLMemory),format=RGBA \
             ! glshuttercombine framerate=60/1 shutter-angle=360 ! gldownload ! mockencoder"
        ),
        &format!("video/x-raw,{format},width=64,height=64,framerate=120/1"),
    );
    values(&rig.finish(frames))[1]
}

/// By SMPTE ST 2084, code 191 is 975 cd/m², and half of that is code 172.
const HALF_THE_LIGHT: u8 = 172;

#[test]
fn the_curve_is_found_past_a_converter_that_drops_it() {
    let greys = [16, 180].map(|luma| [vec![luma; 64 * 64], vec![128; 64 * 32]].concat());
    let code = blend_of_pq("format=NV12,colorimetry=bt2100-pq", greys, "glupload ! glcolorconvert");
    assert!(code.abs_diff(HALF_THE_LIGHT) <= 1, "{code}");
}

mod since_1_26 {
    use super::*;

    #[test]
    #[ignore = "needs GStreamer 1.26"]
    fn dmabufs_go_back_only_once_they_have_been_read() {
        assert_plays_with_two_spare("dmabuf-caps");
    }

    #[test]
    #[ignore = "needs GStreamer 1.26"]
    fn the_curve_is_found_past_an_import_as_rgba() {
        let greys = [0, 191].map(|code| [code, code, code, 255].repeat(64 * 64));
        let code = blend_of_pq(
            "format=RGBA,colorimetry=1:1:14:7",
            greys,
            "mockdecoder habits=dmabuf-caps ! glupload",
        );
        assert!(code.abs_diff(HALF_THE_LIGHT) <= 1, "{code}");
    }

    #[test]
    #[ignore = "needs GStreamer 1.26"]
    fn outputs_reach_a_sinks_dmabufs_with_their_times() {
        let source = "videotestsrc num-buffers=20 pattern=snow ! video/x-raw,format=RGBA,width=64,height=64,framerate=120/1";
        for properties in ["framerate=24/1", "framerate=24/1 shutter-angle=0", "framerate=300/1"] {
            let combiner = format!("shuttercombine domain=signal {properties}");
            let pipeline = Pipeline::new(&format!(
                "{source} ! glupload ! gl{combiner} ! gldownload name=download \
                 ! video/x-raw(memory:DMABuf),drm-format=AB24 ! mockencoder habits=dmabuf,pool=2"
            ));
            let got = pipeline
                .probe("download", "src", |_, buffer| buffer.peek_memory(0).is_type("dmabuf"));
            let (got, expected) = (got.run(), run(&format!("{source} ! {combiner}")));
            assert_eq!(times(&got.buffers), times(&expected.buffers), "{properties}");
            assert_eq!(intervals(&got.buffers), intervals(&expected.buffers), "{properties}");
            assert!(got.bytes() == expected.bytes(), "{properties}");
        }
    }
}
