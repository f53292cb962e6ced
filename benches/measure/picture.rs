//! The panels of the README's picture, for `scripts/make-media`.

use std::io::Write;

use gst_video::VideoFormat::I420;
use shutter_scenes::{Camera, is_lettering, over, texture};

use crate::fill::{combine, shoot};

pub const PICTURE: &str = "--picture";

fn scene(x: f32, y: f32, time: f32) -> f32 {
    let lamp = 9.0 - (x - 110.0 - 2000.0 * time).hypot(y - 125.0 + 500.0 * time);
    let below = over(0.95, 0.4 * texture(x + 700.0 * time + 60.0, y + 200.0), lamp);
    if is_lettering(x - 20.0, y - 30.0) { 0.9 } else { below }
}

/// Prints four I420 frames of 320x180: dropped, blended, filled, and as a camera would have it.
pub fn write() {
    let camera = Camera { size: (320, 180), fps: 60, interval: 0.001 };
    let clip = shoot(I420, camera, &scene, 4);
    let settings = format!("framerate=24/1 source-shutter-angle={}", camera.angle());
    let panels = ["shutter-angle=0", "shutter-angle=180", "fill=motion"]
        .map(|more| combine(&clip, &format!("{settings} {more}")).remove(0));
    let truth = shoot(I420, Camera { fps: 24, interval: 1.0 / 48.0, ..camera }, &scene, 1).frames;
    for panel in panels.iter().chain(&truth) {
        std::io::stdout().write_all(&panel.map_readable().unwrap()).unwrap();
    }
}
