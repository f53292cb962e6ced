// SPDX-License-Identifier: MPL-2.0

//! What is a scene cut, and what is only fast or flickers.

use super::*;

/// The outputs that are one sharp frame, of those before the end.
fn sharp_outputs(scene: Scene, count: usize) -> u64 {
    let camera = Camera { interval: 0.0, ..SHORT };
    let mut rig = rig(camera, "framerate=60/1 shutter-angle=180");
    assert_eq!(rig.push(shoot(camera, scene, count)).len(), count - 2);
    rig.stat("passed")
}

#[test]
fn motion_and_flicker_are_no_cuts() {
    let gravel = |x: f32, y: f32, time: f32| texture(3.0 * (x + 780.0 * time), 3.0 * y);
    let flicker = |x: f32, y: f32, time: f32| {
        scenes::pan(x, y, time) * (1.0 + 0.4 * (100.0 * std::f32::consts::TAU * time).sin())
    };
    let whip = |x: f32, y: f32, time: f32| {
        let x = x + 20.0 * SIZE.0 as f32 * time;
        texture(0.5 * x, 0.5 * y) * (1.0 + 0.5 * (x / 150.0).sin())
    };
    for (name, scene) in [("gravel", &gravel as Scene), ("flicker", &flicker), ("whip", &whip)] {
        assert_eq!(sharp_outputs(scene, 14), 0, "{name}");
    }
}

#[test]
fn cuts_between_shots_of_like_tones_are_found_behind_bars_and_lettering_too() {
    let shots = |x: f32, y: f32, time: f32| {
        let shot = (time * 30.0 + 0.1).floor();
        let (sin, cos) = (1.3 * shot).sin_cos();
        scenes::pan(x * cos - y * sin + 170.0 * shot, x * sin + y * cos, time)
    };
    let framed = |x: f32, y: f32, time: f32| {
        if !(22.0..158.0).contains(&y) {
            0.0
        } else if x < 100.0 && scenes::is_lettering(x, y) {
            0.9
        } else {
            shots(x, y, time)
        }
    };
    for scene in [&shots as Scene, &framed] {
        assert_eq!(sharp_outputs(scene, 22), 10);
    }
}
