// SPDX-License-Identifier: MPL-2.0

//! The panels of the README's picture, for `scripts/make-media`: a camera pans with a car at dusk.

use std::io::Write;

use gst_video::{VideoFormat, VideoInfo};
use shutter_scenes::{random, texture};

use crate::clip::Clip;
use crate::fill::combine;

pub const PICTURE: &str = "--picture";
const SIZE: (usize, usize) = (480, 240);
/// Of the street, in pixels a second.
const SPEED: f32 = 1100.0;
const KERB: f32 = 178.0;

/// Red, green and blue light.
type Light = [f32; 3];

fn mix(from: Light, to: Light, share: f32) -> Light {
    std::array::from_fn(|at| from[at] + (to[at] - from[at]) * share.clamp(0.0, 1.0))
}

/// `front` over `back`, where a pixel is this far inside the front's edge.
fn over(front: Light, back: Light, inside: f32) -> Light {
    mix(back, front, inside + 0.5)
}

/// How far a point is inside a rectangle with round corners, from the rectangle's middle.
fn inside(x: f32, y: f32, (half_width, half_height): (f32, f32), radius: f32) -> f32 {
    let (x, y) = (x.abs() - half_width + radius, y.abs() - half_height + radius);
    radius - x.max(0.0).hypot(y.max(0.0)) - x.max(y).min(0.0)
}

fn houses(x: f32, y: f32, sky: Light) -> Light {
    let (house, x) = ((x / 84.0) as usize, x % 84.0 - 42.0);
    let roof = 25.0 + 20.0 * (4.0 * random(house, 0, 7)).floor();
    let paint = mix([0.10, 0.035, 0.03], [0.03, 0.05, 0.09], random(house, 1, 7));
    let wall = paint.map(|light| light * (0.8 + texture(3.0 * x, 3.0 * y)));
    let (column, row) = ((x + 40.0) / 20.0, (y - roof) / 20.0);
    let is_lit = random(4 * house + column as usize, row as usize, 8) > 0.55;
    let glass = if is_lit { [0.9, 0.6, 0.22] } else { [0.015, 0.02, 0.035] };
    let pane = inside(20.0 * column.fract() - 10.0, 20.0 * row.fract() - 11.0, (3.5, 5.0), 0.5);
    over(over(glass, wall, pane), sky, (y - roof).min(40.0 - x.abs()))
}

fn street(x: f32, y: f32) -> Light {
    let sky = mix([0.03, 0.08, 0.3], [0.9, 0.35, 0.12], (y / 130.0).powi(2));
    let mut light = houses(x, y, sky);
    let post = x % 190.0 - 95.0;
    light = over([0.01; 3], light, inside(post, y - 140.0, (1.5, 45.0), 0.5));
    light = over([1.0, 0.95, 0.8], light, 5.0 - post.hypot(y - 92.0));
    let asphalt = [0.03, 0.03, 0.04].map(|light| light * (0.6 + 2.0 * texture(2.0 * x, 4.0 * y)));
    let line = inside(x % 110.0 - 55.0, y - 226.0, (22.0, 2.0), 0.5);
    over(over([0.6, 0.6, 0.55], asphalt, line), light, y - KERB)
}

/// From the middle of its body.
fn car(x: f32, y: f32, mut light: Light) -> Light {
    let paint = mix([0.85, 0.06, 0.04], [0.25, 0.008, 0.008], (y + 20.0) / 36.0);
    let slant = x + 8.0 + (x + 8.0).signum() * 0.7 * (-12.0 - y);
    light = over(paint, light, inside(slant, y + 20.0, (58.0, 19.0), 10.0));
    let glass = inside(slant, y + 23.0, (50.0, 11.0), 5.0).min((x + 8.0).abs() - 2.0);
    light = over(mix([0.3, 0.4, 0.55], [0.03, 0.05, 0.08], (y + 34.0) / 20.0), light, glass);
    light = over(paint, light, inside(x, y - 2.0, (92.0, 15.0), 10.0));
    light = over([1.0, 0.95, 0.7], light, inside(x - 85.0, y + 3.0, (5.0, 3.0), 2.0));
    light = over([1.0, 0.3, 0.02], light, inside(x + 88.0, y + 3.0, (3.0, 3.0), 2.0));
    let from_axle = (x.abs() - 56.0).hypot(y - 16.0);
    over([0.4; 3], over([0.006; 3], light, 16.0 - from_axle), 8.0 - from_axle)
}

/// In sRGB.
fn shoot(start: f32, interval: f32) -> gst::Buffer {
    const SAMPLES: u8 = 48;
    let pixel = |at: usize| {
        let (x, y) = ((at % SIZE.0) as f32, (at / SIZE.0) as f32);
        let mean = (0..SAMPLES).map(f32::from).fold([0.0; 3], |mean, sample| {
            let time = start + interval * (sample + 0.5) / f32::from(SAMPLES);
            let light = car(x - 240.0, y - 180.0, street(x + SPEED * time, y));
            mix(mean, light, (sample + 1.0).recip())
        });
        mean.map(|light| (255.0 * (1.055 * light.powf(1.0 / 2.4) - 0.055)).round() as u8)
    };
    gst::Buffer::from_mut_slice((0..SIZE.0 * SIZE.1).flat_map(pixel).collect::<Vec<_>>())
}

/// Prints four RGB frames of 24 fps, made from 60 fps at 1/1000 s: dropped, blended,
/// motion-compensated, and as a camera would have it.
pub fn write() {
    let info = VideoInfo::builder(VideoFormat::Rgb, SIZE.0 as u32, SIZE.1 as u32).fps((60, 1));
    let frames = (0..4u8).map(|index| shoot(f32::from(index) / 60.0, 0.001)).collect();
    let clip = Clip { info: info.build().unwrap(), frames };
    let panels = ["shutter-angle=0", "shutter-angle=180", "fill=motion"].map(|more| {
        combine(&clip, &format!("framerate=24/1 source-shutter-angle=21.6 {more}")).remove(0)
    });
    for panel in panels.iter().chain([&shoot(0.0, 1.0 / 48.0)]) {
        std::io::stdout().write_all(&panel.map_readable().unwrap()).unwrap();
    }
}
