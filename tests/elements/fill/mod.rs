// SPDX-License-Identifier: MPL-2.0

//! `fill=motion`, against an ideal camera.

mod cuts;
mod estimate;
mod motion;
mod repeats;

use gst::prelude::*;
use shutter_scenes::{self as scenes, Camera, Scene, over, psnr, random, texture};

use crate::support::*;

const SIZE: (usize, usize) = (320, 180);
const SHORT: Camera = Camera { size: SIZE, fps: 60, interval: 0.001 };
/// 24 fps at 180 degrees.
const FILM: Camera = Camera { size: SIZE, fps: 24, interval: 1.0 / 48.0 };

/// I420 frames without colour.
fn shoot(camera: Camera, scene: Scene, count: usize) -> Vec<gst::Buffer> {
    let frame = |index: usize| {
        let mut data: Vec<_> =
            camera.frame(scene, index).iter().map(|code| code.round() as u8).collect();
        data.resize(data.len() * 3 / 2, 128);
        stamped(data, index as u64, camera.fps.into())
    };
    (0..count).map(frame).collect()
}

fn rig(camera: Camera, properties: &str) -> Rig {
    let Camera { size: (width, height), fps, .. } = camera;
    Rig::new(
        &format!("shuttercombine fill=motion source-shutter-angle={} {properties}", camera.angle()),
        &format!(
            "video/x-raw,format=I420,colorimetry=bt709,width={width},height={height},framerate={fps}/1"
        ),
    )
}

fn luma(buffer: &gst::Buffer) -> Vec<f32> {
    let data = bytes(buffer);
    data[..data.len() * 2 / 3].iter().map(|&code| code.into()).collect()
}

fn light(code: f32) -> f32 {
    let signal = (code - 16.0) / 219.0;
    if signal < 0.081 { signal / 4.5 } else { ((signal + 0.099) / 1.099).powf(1.0 / 0.45) }
}

fn fallback_share(rig: &Rig) -> f64 {
    rig.element.property::<gst::Structure>("stats").get("fallback-share").unwrap()
}

/// Ten times less squared error, in dB.
const TENFOLD: f32 = 10.0;
/// Half the squared error.
const HALVED: f32 = 3.01;

/// The root mean square of the differences, in codes.
fn distance(a: &[f32], b: &[f32]) -> f32 {
    255.0 / 10f32.powf(psnr(a, b) / 20.0)
}

/// Checks that the first outputs are ten times nearer to an ideal camera's than a blend's are.
#[track_caller]
fn check_beats_blend(
    name: &str,
    scene: Scene,
    camera: Camera,
    ideal: Camera,
    outputs: usize,
) -> Rig {
    let frames =
        shoot(camera, scene, (outputs * camera.fps as usize).div_ceil(ideal.fps as usize) + 2);
    let properties = format!("framerate={}/1 shutter-angle=180", ideal.fps);
    let blended = rig(camera, &format!("{properties} fill=none")).push(frames.clone());
    let mut rig = rig(camera, &properties);
    let out = rig.push(frames);
    for index in 0..outputs {
        let wanted = ideal.frame(scene, index);
        let [ours, blend] = [&out, &blended].map(|frames| psnr(&luma(&frames[index]), &wanted));
        assert!(ours > blend + TENFOLD, "{name} {index}: {ours} beside {blend}");
        assert_eq!(interval(&out[index]), Some((1, 2 * ideal.fps as i32)));
    }
    assert_eq!(rig.stat("filled"), out.len() as u64);
    rig
}

#[test]
fn short_shutters_give_what_a_camera_at_180_degrees_records() {
    let scenes: [(&str, Scene); 5] = [
        ("pan", &scenes::pan),
        ("roll", &scenes::roll),
        ("crossing", &scenes::crossing),
        ("lettering", &scenes::lettering),
        ("lamps", &scenes::lamps),
    ];
    for (name, scene) in scenes {
        let rig = check_beats_blend(name, scene, SHORT, FILM, 2);
        assert!(fallback_share(&rig) < 0.02, "{name}");
    }
}

#[test]
fn frames_that_hold_some_blur_get_only_the_rest() {
    for (fps, speed) in [(60, 120.0), (60, 170.0), (120, 240.0)] {
        let camera = Camera { fps, interval: 1.0 / speed, ..SHORT };
        let frames = shoot(camera, &scenes::pan, 5);
        let wanted = Camera { fps: 30, interval: 1.0 / 60.0, ..FILM }.frame(&scenes::pan, 0);
        let [told, as_instants] = ["", "source-shutter-angle=0"].map(|angle| {
            let properties = format!("framerate=30/1 shutter-angle=180 {angle}");
            psnr(&luma(&rig(camera, &properties).push(frames.clone())[0]), &wanted)
        });
        assert!(told > as_instants + HALVED, "{fps} {speed}: {told} beside {as_instants}");
    }
}

#[test]
fn sharp_lettering_does_not_hide_that_frames_hold_their_blur() {
    let camera = Camera { fps: 120, interval: 1.0 / 240.0, ..SHORT };
    check_beats_blend("lettering", &scenes::lettering, camera, FILM, 4);
}

/// The light above the background in each column, for a lamp that flies along a row.
fn streak(camera: Camera, speed: f32, properties: &str) -> Vec<f32> {
    let scene = |x: f32, y: f32, time: f32| {
        over(0.9, 0.01, 3.0 - (x - 30.0 - speed * time).hypot(y - 90.0))
    };
    let out = rig(camera, &format!("framerate=24/1 {properties}")).push(shoot(camera, &scene, 6));
    let light: Vec<_> = luma(&out[0]).into_iter().map(light).collect();
    (0..SIZE.0).map(|x| (80..100).map(|y| light[y * SIZE.0 + x] - light[0]).sum()).collect()
}

#[test]
fn a_streak_is_as_long_as_the_cameras_and_even_at_any_speed() {
    let instants = Camera { interval: 0.0, ..SHORT };
    for (camera, properties, lost) in [
        (instants, "shutter-angle=180", 0.0),
        (SHORT, "", 0.0),
        // The blur that the frames are wrongly said to hold is not added.
        (SHORT, "source-shutter-angle=180", 0.09),
        (SHORT, "source-shutter-angle=225", 0.14),
    ] {
        for speed in [900.0, 1700.0, 2800.0] {
            let streak = streak(camera, speed, properties);
            let peak = streak.iter().copied().fold(0.0, f32::max);
            let lit: Vec<_> = (0..SIZE.0).filter(|&x| streak[x] > peak / 2.0).collect();
            let (first, last) = (lit[0], lit[lit.len() - 1]);
            let length = speed / 48.0 * (1.0 - lost);
            assert!((lit.len() as f32 - length).abs() <= 2.5, "{properties} {speed}: {streak:?}");
            assert!(
                streak[first + 4..last - 3].iter().all(|&light| light > 0.8 * peak),
                "{properties} {speed}: {streak:?}"
            );
        }
    }
}

#[test]
fn a_shape_shapes_the_streak() {
    let streak = streak(SHORT, 2400.0, "shape=triangle");
    // It is 50 pixels long from column 30, so a quarter of the way it is half as bright as halfway.
    let ratios = [42, 67].map(|x| streak[x] / streak[55]);
    assert!(ratios.iter().all(|ratio| (0.4..0.65).contains(ratio)), "{ratios:?}");
}

#[test]
fn lettering_over_a_pan_keeps_its_codes() {
    let frames = shoot(SHORT, &scenes::lettering, 5);
    let (source, out) = (luma(&frames[0]), luma(&rig(SHORT, "framerate=24/1").push(frames)[0]));
    let letters: Vec<_> = (0..source.len())
        .filter(|at| scenes::is_lettering((at % SIZE.0) as f32, (at / SIZE.0) as f32))
        .collect();
    let kept = letters.iter().filter(|&&at| out[at] == source[at]).count();
    assert!(kept * 100 >= letters.len() * 98, "{kept} of {}", letters.len());
}

#[test]
fn raising_the_rate_moves_frames_and_passes_those_that_are_on_time() {
    let camera = Camera { fps: 24, ..SHORT };
    let frames = shoot(camera, &scenes::pan, 3);
    let out = rig(camera, "framerate=48/1 shutter-angle=0").finish(frames.clone());
    assert!(out.len() == 6 && bytes(&out[2]) == bytes(&frames[1]));
    let between = Camera { fps: 48, ..camera }.frame(&scenes::pan, 1);
    let [moved, repeated] = [&out[1], &frames[0]].map(|frame| psnr(&luma(frame), &between));
    assert!(moved > repeated + TENFOLD, "{moved} beside {repeated}");
    assert_eq!(interval(&out[1]), interval(&out[0]));
}

/// A soft cloth before a wall, each fold of which swings at its own speed.
fn flag(x: f32, y: f32, time: f32) -> f32 {
    let (own_x, own_y) = (x - 300.0 * time, y - 700.0 * time * (x / 30.0).sin());
    let inside = (100.0 - (own_x - 150.0).abs()).min(50.0 - (own_y - 90.0).abs());
    over(0.2 + texture(0.4 * own_x + 200.0, 0.4 * own_y), texture(x, y), inside)
}

/// Large, soft discs that fly through each other.
fn crowd(x: f32, y: f32, time: f32) -> f32 {
    (0..24).fold(0.1, |back, disc| {
        let [left, top, across, down] = [0, 1, 2, 3].map(|part| random(disc, part, 2));
        let own_x = x - 320.0 * left - 1600.0 * (across - 0.5) * time;
        let own_y = y - 180.0 * top - 1600.0 * (down - 0.5) * time;
        let front = 0.5 * left + 0.5 * texture(0.2 * own_x + 500.0 * top, 0.2 * own_y);
        over(front, back, (28.0 - own_x.hypot(own_y)) / 6.0)
    })
}

/// By how many dB the picture halfway between two instants at 60 fps beats a cross-fade.
fn lead_over_cross_fade(scene: Scene, properties: &str) -> f32 {
    let (made, faded, _) = halfway(scene, properties);
    let wanted = Camera { fps: 120, interval: 0.0, ..SHORT }.frame(scene, 1);
    let faded: Vec<_> = faded.into_iter().map(f32::round).collect();
    psnr(&made, &wanted) - psnr(&faded, &wanted)
}

#[test]
fn what_bends_is_followed() {
    let lead = lead_over_cross_fade(&flag, "shutter-angle=0");
    assert!(lead > HALVED, "{lead}");
}

#[test]
fn a_crowd_is_no_worse_than_a_cross_fade() {
    let lead = lead_over_cross_fade(&crowd, "shutter-angle=0");
    assert!(lead > 0.0, "{lead}");
}

#[test]
fn whole_frames_at_360_degrees_are_just_blended() {
    let camera = Camera { fps: 120, interval: 1.0 / 120.0, ..SHORT };
    let frames = shoot(Camera { interval: 0.0, ..camera }, &scenes::pan, 11);
    for properties in [
        "framerate=24/1 shutter-angle=216 phase=1",
        "framerate=30/1",
        "shutter-angle=1080 shape=cosine",
    ] {
        let properties = format!("source-shutter-angle=360 {properties}");
        let (mut filled, mut plain) =
            (rig(camera, &properties), rig(camera, &format!("{properties} fill=none")));
        let outputs = [&mut filled, &mut plain].map(|rig| rig.finish(frames.clone()));
        assert!(outputs[0].iter().map(bytes).eq(outputs[1].iter().map(bytes)), "{properties}");
        assert_eq!(filled.stat("filled"), 0);
    }
}

#[test]
fn a_still_comes_out_bit_for_bit_in_every_format() {
    init();
    let template =
        gst::ElementFactory::make("shuttercombine").build().unwrap().pad_template("sink").unwrap();
    let formats: gst::List = template.caps().structure(0).unwrap().get("format").unwrap();
    for format in formats.iter().map(|format| format.get::<&str>().unwrap()) {
        let source =
            format!("videotestsrc num-buffers=1 ! video/x-raw,format={format},width=70,height=38");
        let still = run(&source).samples.remove(0);
        let info = gst_video::VideoInfo::from_caps(still.caps().unwrap()).unwrap();
        for angle in [180, 3600] {
            let filled = run(&format!(
                "{source} ! imagefreeze num-buffers=30 ! video/x-raw,framerate=60/1 \
                 ! shuttercombine fill=motion source-shutter-angle=20 framerate=24/1 shutter-angle={angle}"
            ));
            assert_eq!(filled.buffers.len(), 12);
            let expected = codes(still.buffer().unwrap(), &info);
            assert!(
                filled.buffers.iter().all(|buffer| codes(buffer, &info) == expected),
                "{format} {angle}"
            );
        }
    }
}

#[test]
fn nothing_crosses_a_cut_or_a_hole() {
    let other = |x: f32, y: f32, time: f32| 0.65 + 0.5 * scenes::roll(y, x, time);
    let (first, second) = (shoot(SHORT, &scenes::pan, 4), shoot(SHORT, &other, 9));
    let properties = "framerate=30/1 shutter-angle=360";
    let alone = rig(SHORT, properties).finish(first.clone());
    let cut = rig(SHORT, properties).finish([&first[..], &second[4..]].concat());
    let hole =
        rig(SHORT, properties).finish([&first[..], &shoot(SHORT, &scenes::pan, 9)[5..]].concat());
    assert!(bytes(&cut[1]) == bytes(&alone[1]) && bytes(&hole[1]) == bytes(&alone[1]));
    assert!(bytes(&cut[2]) == bytes(&rig(SHORT, properties).finish(second[4..].to_vec())[0]));
}

/// The frame halfway between two, and the share that fell back.
fn halfway(scene: Scene, properties: &str) -> (Vec<f32>, Vec<f32>, f64) {
    let camera = Camera { interval: 0.0, ..SHORT };
    let frames = shoot(camera, scene, 2);
    let faded = luma(&frames[0]).iter().zip(luma(&frames[1])).map(|(a, b)| (a + b) / 2.0).collect();
    let mut rig = rig(camera, &format!("framerate=120/1 domain=signal {properties}"));
    (luma(&rig.finish(frames)[1]), faded, fallback_share(&rig))
}

#[test]
fn what_has_no_motion_to_find_is_cross_faded() {
    let snow = |x: f32, y: f32, time: f32| random(x as usize, y as usize, (time * 999.0) as usize);
    let too_far = |x: f32, y: f32, time: f32| {
        if time > 0.0 { texture(y + 0.3 * x, 77.0 - x) } else { texture(x, y) }
    };
    for (name, scene) in [("snow", &snow as Scene), ("too far", &too_far)] {
        let (out, faded, share) = halfway(scene, "scene-cut-threshold=1");
        assert!(distance(&out, &faded) < 1.0 && share > 0.99, "{name}: {share}");
    }
    let flash = |x: f32, y: f32, time: f32| (texture(x, y) * (1.0 + 180.0 * time)).min(1.0);
    let fade = |x: f32, y: f32, time: f32| texture(x, y) * (1.0 - 15.0 * time);
    let grain = |x: f32, y: f32, time: f32| texture(x, y) * (0.85 + 0.3 * snow(x, y, time));
    for (name, scene) in [("flash", &flash as Scene), ("fade", &fade), ("grain", &grain)] {
        let (out, faded, _) = halfway(scene, "");
        // A hundredth of the range is about what the eye can tell.
        assert!(distance(&out, &faded) < 219.0 / 100.0, "{name}: {}", distance(&out, &faded));
    }
}

#[test]
fn motion_is_followed_through_a_fade_and_a_repeating_pattern() {
    let fade = |x: f32, y: f32, time: f32| scenes::pan(x, y, time) * (1.0 - 6.0 * time);
    let grid = |x: f32, y: f32, time: f32| {
        0.3 + 0.12 * ((x - 200.0 * time) * 0.4).sin() + 0.12 * ((y - 90.0 * time) * 0.5).sin()
    };
    for (name, scene) in [("fade", &fade as Scene), ("grid", &grid)] {
        let lead = lead_over_cross_fade(scene, "");
        assert!(lead > TENFOLD, "{name}: {lead}");
    }
}

#[test]
fn in_a_flash_what_one_frame_alone_shows_is_as_bright_as_the_rest() {
    let at_gain = |gain: f32, time: f32| {
        let scene = move |x: f32, y: f32, _: f32| scenes::pan(x, y, time) * gain;
        Camera { interval: 0.0, ..SHORT }.frame(&scene, 0)
    };
    let flash = |x: f32, y: f32, time: f32| scenes::pan(x, y, time) * (0.5 + 24.0 * time);
    let [dark, bright] = [0.5, 0.9].map(|gain| at_gain(gain, 1.0 / 120.0));
    let (out, ..) = halfway(&flash, "");
    // The pan enters and leaves at the sides.
    for column in [0, 1, SIZE.0 / 2, SIZE.0 - 2, SIZE.0 - 1] {
        let mean =
            |frame: &[f32]| frame[column..].iter().step_by(SIZE.0).sum::<f32>() / SIZE.1 as f32;
        let (got, wanted) = (mean(&out), (mean(&dark) + mean(&bright)) / 2.0);
        assert!((got - wanted).abs() < 2.5, "column {column}: {got} for {wanted}");
    }
}

#[test]
fn an_output_waits_for_two_frames_more_and_says_so() {
    let tiny = Camera { size: (16, 16), ..SHORT };
    for properties in ["framerate=24/1", "framerate=24/1 shutter-angle=360", "framerate=144/1"] {
        let mut filled = rig(tiny, properties);
        let latency = filled.harness.query_latency().unwrap();
        let plain = rig(tiny, &format!("{properties} fill=none")).harness.query_latency().unwrap();
        assert!(latency <= plain + at(2, 60) + gst::ClockTime::USECOND, "{properties}");
        for frame in shoot(tiny, &scenes::pan, 13) {
            let now = frame.pts().unwrap();
            assert!(
                times(&filled.push([frame])).iter().all(|&pts| now <= pts + latency),
                "{properties}"
            );
        }
        assert!(filled.stat("out") >= 4);
    }
}
