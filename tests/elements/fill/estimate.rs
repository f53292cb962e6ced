// SPDX-License-Identifier: MPL-2.0

//! `source-shutter-angle=-1`.

use super::*;

const ESTIMATED: &str = "source-shutter-angle=-1";
/// The mean error of Korčák and Matas (arXiv 2303.10247), in degrees.
const NEAR: f64 = 14.0;

/// The angle, the confidence and the source in the statistics.
fn source(rig: &Rig) -> (f64, f64, String) {
    let stats = rig.element.property::<gst::Structure>("stats");
    let number = |name| stats.get(name).unwrap();
    (
        number("source-angle"),
        number("source-angle-confidence"),
        stats.get("interval-source").unwrap(),
    )
}

#[test]
fn an_estimate_gives_what_being_told_gives() {
    for (fps, degrees) in [(30, 12.0), (60, 90.0), (60, 180.0), (60, 360.0)] {
        let camera = Camera { fps, interval: degrees / 360.0 / fps as f32, ..SHORT };
        let frames = shoot(camera, &scenes::pan, 7);
        let wanted = FILM.frame(&scenes::pan, 1);
        let [told, estimated, assumed] = ["", ESTIMATED, "source-shutter-angle=180"].map(|angle| {
            let mut rig = rig(camera, &format!("framerate=24/1 shutter-angle=180 {angle}"));
            psnr(&luma(&rig.finish(frames.clone())[1]), &wanted)
        });
        // Under a pixel of blur is not resolved, which leaves a steady delay of part of a pixel.
        let least = if degrees < 20.0 { assumed + TENFOLD } else { told - 2.0 };
        assert!(estimated > least, "{degrees}: {estimated} beside {told} and {assumed}");
        assert!(degrees == 180.0 || estimated > assumed, "{degrees}: {estimated} beside {assumed}");
    }
}

#[test]
fn a_blend_estimates_too_and_starts_anew_at_a_cut_and_a_seek() {
    let (short, long) =
        (Camera { interval: 1.0 / 480.0, ..SHORT }, Camera { interval: 0.0125, ..SHORT });
    let other = |x: f32, y: f32, time: f32| 0.9 - scenes::pan(y / 2.0, x / 2.0, time / 2.0);
    let after_cut = shoot(long, &other, 3).into_iter().zip(3..);
    let after_cut = after_cut.map(|(frame, index)| stamped(bytes(&frame), index, 60));
    let mut rig = rig(short, &format!("fill=none framerate=30/1 {ESTIMATED}"));
    rig.push(shoot(short, &scenes::pan, 3));
    let (degrees, confidence, name) = source(&rig);
    assert!((degrees - 45.0).abs() < NEAR && confidence > 0.5, "{degrees} {confidence}");
    assert_eq!(name, "estimated");
    rig.push(after_cut);
    let (degrees, ..) = source(&rig);
    assert!((degrees - 270.0).abs() < NEAR, "{degrees}");
    rig.flush();
    let again = shoot(short, &scenes::pan, 2);
    rig.push([again[0].clone()]);
    assert_eq!(source(&rig), (degrees, 0.0, name));
    rig.push([again[1].clone()]);
    assert!((source(&rig).0 - 45.0).abs() < NEAR, "{:?}", source(&rig));
}

#[test]
fn a_still_picture_is_taken_as_180_degrees_with_no_confidence() {
    let mut rig = rig(SHORT, ESTIMATED);
    rig.push(shoot(SHORT, &|x, y, _| texture(x, y), 4));
    assert_eq!(source(&rig), (180.0, 0.0, "estimated".into()));
}

#[test]
fn the_streams_word_comes_first_and_an_estimate_is_never_stated() {
    let frames = shoot(SHORT, &scenes::pan, 4);
    let mut told = rig(SHORT, &format!("shutter-angle=0 {ESTIMATED}"));
    let out = told.finish(frames.iter().map(|frame| exposed(frame.copy(), 1, 240)));
    assert_eq!(source(&told), (90.0, 1.0, "stream".into()));
    assert_eq!(intervals(&out), [Some((1, 240)); 4]);
    for fill in ["none", "motion"] {
        let properties = format!("fill={fill} shutter-angle=0 {ESTIMATED}");
        assert_eq!(intervals(&rig(SHORT, &properties).finish(frames.clone())), [None; 4]);
    }
    let out = rig(SHORT, &format!("framerate=24/1 {ESTIMATED}")).push(frames);
    assert_eq!(interval(&out[0]), Some((1, 48)));
}
