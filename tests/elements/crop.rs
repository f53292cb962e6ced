// SPDX-License-Identifier: MPL-2.0

//! Frames that are cropped before the combiner, in fact or only by a meta.

use gst_video::{VideoCropMeta, VideoInfo, VideoMeta};

use crate::support::*;

const CROPS: [(&str, [u32; 4]); 5] = [
    ("top=1", [0, 1, 64, 47]),
    ("left=1", [1, 0, 63, 48]),
    ("right=3 bottom=1", [0, 0, 61, 47]),
    ("left=8 top=4", [8, 4, 56, 44]),
    ("left=63 bottom=47", [63, 0, 1, 1]),
];

fn source(format: &str) -> String {
    let caps = format!("video/x-raw,format={format},width=64,height=48,framerate=120/1");
    format!("videotestsrc num-buffers=10 pattern=snow ! {caps}")
}

/// An output's crop and whole picture.
type Shown = (Option<[u32; 4]>, Vec<Vec<u16>>);

/// What a sink that crops gets.
fn shown(description: &str) -> Vec<Shown> {
    let (sender, outputs) = std::sync::mpsc::channel();
    let pipeline = Pipeline::new(&format!("{description} ! fakevideosink name=shown sync=false"));
    let pipeline = pipeline.probe("shown", "sink", move |_, buffer| {
        let whole = buffer.meta::<VideoMeta>().unwrap();
        let info = VideoInfo::builder(whole.format(), whole.width(), whole.height()).build();
        let crop = buffer.meta::<VideoCropMeta>().map(|meta| meta.rect().into());
        sender.send((crop, codes(buffer, &info.unwrap()))).is_ok()
    });
    pipeline.run();
    outputs.try_iter().collect()
}

/// `before` and `combiner` go around the cropper.
fn assert_crop_rides_on_the_blend(formats: &[&str], before: &str, combiner: &str) {
    let combiner = format!("{combiner} framerate=24/1");
    for source in formats.iter().map(|format| source(format)) {
        let whole = shown(&format!("{source} {before} ! {combiner}"));
        assert_eq!(whole.len(), 2);
        for (crop, rectangle) in CROPS {
            let got = shown(&format!("{source} {before} ! videocrop {crop} ! {combiner}"));
            let expected = whole.iter().map(|(_, codes)| (Some(rectangle), codes.clone()));
            assert!(got.into_iter().eq(expected), "{source} {crop}");
        }
    }
}

#[test]
fn any_crop_rides_on_the_blend() {
    let formats = ["I420", "NV12", "YUY2", "Y444", "I420_10LE", "RGB", "GRAY8"];
    assert_crop_rides_on_the_blend(&formats, "", "shuttercombine");
    assert_crop_rides_on_the_blend(
        &["I420"],
        "",
        "shuttercombine fill=motion source-shutter-angle=9",
    );
}

#[test]
#[cfg(feature = "gl")]
fn any_crop_of_textures_rides_on_the_blend() {
    assert_crop_rides_on_the_blend(&["NV12", "RGBA"], "! glupload", "glshuttercombine");
}

#[test]
#[cfg(feature = "gl")]
fn a_crop_before_the_upload_is_made_there() {
    let combiner = "shuttercombine framerate=24/1 domain=signal";
    for (format, (crop, _)) in
        ["I420", "NV12", "RGBA"].into_iter().flat_map(|own| CROPS.map(|crop| (own, crop)))
    {
        let cropped = format!("{} ! videocrop {crop}", source(format));
        let expected = run(&format!("{cropped} ! {combiner}")).pictures();
        let got = shown(&format!("{cropped} ! glupload ! gl{combiner}"));
        let bytes = |(_, codes): (_, Vec<Vec<u16>>)| {
            codes.concat().into_iter().map(|code| code as u8).collect::<Vec<_>>()
        };
        assert!(got.into_iter().map(bytes).eq(expected), "{format} {crop}");
    }
}
