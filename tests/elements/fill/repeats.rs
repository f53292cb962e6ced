// SPDX-License-Identifier: MPL-2.0

//! `detect-repeats`.

use super::*;

const SMALL: (usize, usize) = (160, 96);

fn instants(fps: u32) -> Camera {
    Camera { size: SMALL, fps, interval: 0.0 }
}

/// `count` frames at `fps` of pictures at a lower rate, each with grain of its own if asked.
fn padded(
    pictures: &[gst::Buffer],
    (real, fps): (u64, u64),
    count: u64,
    grain: u8,
) -> Vec<gst::Buffer> {
    let frame = |index: u64| {
        let mut data = bytes(&pictures[(index * real / fps) as usize]);
        for (code, noise) in data.iter_mut().zip(noise(index, SMALL.0 * SMALL.1)) {
            *code += noise % (grain + 1);
        }
        stamped(data, index, fps)
    };
    (0..count).map(frame).collect()
}

#[test]
fn a_padded_film_gives_its_own_pictures_back() {
    let pictures = shoot(instants(24), &|x, y, time| texture(x + 192.0 * time, y), 16);
    let frames = padded(&pictures, (24, 30), 20, 0);
    for fill in ["none", "motion"] {
        let properties = format!("fill={fill} framerate=24/1 shutter-angle=0");
        let all = |buffers: &[gst::Buffer]| buffers.iter().map(bytes).collect::<Vec<_>>();
        let mut detecting = rig(instants(30), &format!("{properties} detect-repeats=true"));
        assert!(all(&detecting.finish(frames.clone())) == all(&pictures), "{fill}");
        assert_eq!(detecting.stat("detected-repeats"), 4);
        let mut plain = rig(instants(30), &properties);
        assert!(all(&plain.finish(frames.clone())) != all(&pictures), "{fill}");
        assert_eq!(plain.stat("detected-repeats"), 0);
    }
}

#[test]
fn a_noisy_capture_of_a_slower_game_gives_one_streak() {
    let square = |x: f32, y: f32, time: f32| {
        over(0.8, 0.02, (16.0 - (x - 24.0 - 480.0 * time).abs()).min(16.0 - (y - 48.0).abs()))
    };
    let wanted = Camera { size: SMALL, fps: 30, interval: 1.0 / 60.0 }.frame(&square, 2);
    let rows = 34 * SMALL.0..62 * SMALL.0;
    for real in [120, 60] {
        let pictures = shoot(instants(real), &square, 24);
        let frames = padded(&pictures, (real.into(), 240), 48, 2);
        let [detected, plain] = [true, false].map(|detects| {
            let properties = format!("framerate=30/1 shutter-angle=180 detect-repeats={detects}");
            let out = rig(instants(240), &properties).finish(frames.clone());
            distance(&luma(&out[2])[rows.clone()], &wanted[rows.clone()])
        });
        assert!(detected < plain / 2.0, "{real}: {detected} beside {plain}");
    }
}

#[test]
fn a_cursor_or_a_pause_is_no_repeat() {
    let cursor = |x: f32, y: f32, time: f32| {
        let is_on = x == (20.0 + 60.0 * time).round() && (40.0..43.0).contains(&y);
        if is_on { 1.0 } else { 0.1 * texture(x, y) }
    };
    let pause = |x: f32, y: f32, time: f32| texture(x + 300.0 * (time - 0.2).max(0.0), y);
    for scene in [&cursor as Scene, &pause] {
        let frames = shoot(instants(60), scene, 24);
        let [mut detecting, mut plain] = [true, false]
            .map(|detects| rig(instants(60), &format!("framerate=50/1 detect-repeats={detects}")));
        let out = [&mut detecting, &mut plain]
            .map(|rig| rig.finish(frames.clone()).iter().map(bytes).collect::<Vec<_>>());
        assert!(out[0] == out[1]);
        assert_eq!(detecting.stat("detected-repeats"), 0);
    }
}

#[test]
fn no_output_is_later_than_the_latency_says_and_a_flush_drops_what_waits() {
    let pictures = shoot(instants(12), &|x, y, time| texture(x + 96.0 * time, y), 12);
    let mut rig = rig(instants(24), "fill=none framerate=24/1 detect-repeats=true");
    let mut count = 0;
    for frame in padded(&pictures, (12, 24), 24, 0) {
        let now = frame.pts().unwrap();
        for out in rig.push([frame]) {
            assert!(now - out.pts().unwrap() <= rig.harness.query_latency().unwrap());
            count += 1;
        }
    }
    assert!((12..24).contains(&count), "{count}");
    rig.flush();
    assert_eq!(rig.finish([]).len(), 0);
}
