// SPDX-License-Identifier: MPL-2.0

//! How near `fill=motion` comes to an ideal camera.

use gst_video::VideoFormat::{self, I420};
use gst_video::VideoInfo;
use shutter_scenes::{self as scenes, Camera, Scene, psnr};

use crate::clip::Clip;
use crate::{ffmpeg, pipeline, table};

pub fn info(format: VideoFormat, (width, height): (usize, usize), fps: u32) -> VideoInfo {
    let info = VideoInfo::builder(format, width as u32, height as u32).fps((fps as i32, 1));
    info.colorimetry(&"bt709".parse().unwrap()).build().unwrap()
}

/// What a camera records, without colour.
pub fn shoot(format: VideoFormat, camera: Camera, scene: Scene, count: usize) -> Clip {
    let frame = |index: usize| {
        let mut codes = camera.frame(scene, index);
        codes.resize(codes.len() * 3 / 2, 128.0);
        let data: Vec<u8> = match format {
            I420 => codes.iter().map(|code| code.round() as u8).collect(),
            _ => {
                codes.iter().flat_map(|code| ((4.0 * code).round() as u16).to_le_bytes()).collect()
            }
        };
        gst::Buffer::from_mut_slice(data)
    };
    Clip { info: info(format, camera.size, camera.fps), frames: (0..count).map(frame).collect() }
}

/// Of some 8-bit frames, one after another.
pub fn luma(frames: &[gst::Buffer]) -> Vec<f32> {
    let one = |frame: &gst::Buffer| frame.map_readable().unwrap()[..frame.size() * 2 / 3].to_vec();
    frames.iter().flat_map(one).map(f32::from).collect()
}

pub fn combine(clip: &Clip, properties: &str) -> Vec<gst::Buffer> {
    pipeline::outputs(
        &clip.info.to_caps().unwrap(),
        &clip.frames,
        &format!("shuttercombine {properties}"),
    )
}

/// FFmpeg's frames at 960 fps, averaged in linear light over just the window.
fn interpolated_by_ffmpeg(clip: &Clip, fps: u32) -> Vec<gst::Buffer> {
    let (frames, _) = ffmpeg::filter(clip, "minterpolate=fps=960:scd=none:mc_mode=aobmc:vsbmc=1");
    let size = (clip.info.width() as usize, clip.info.height() as usize);
    combine(
        &Clip { info: info(I420, size, 960), frames },
        &format!("framerate={fps}/1 shutter-angle=180"),
    )
}

pub fn quality() {
    const SCORED: usize = 2;
    let scenes: [Scene; 5] =
        [&scenes::pan, &scenes::roll, &scenes::crossing, &scenes::lettering, &scenes::lamps];
    table(
        &format!("Luma PSNR against a camera at 180°, beside FFmpeg {}", ffmpeg::version()),
        "Source and target | `fill=none` | `minterpolate` | `fill=motion` | Its worst scene",
    );
    for (fps, speed, target, told) in [
        (120, 240, 24, None),
        (120, 1000, 24, None),
        (60, 1000, 24, None),
        (60, 120, 30, None),
        (30, 1000, 30, None),
        (60, 1000, 24, Some(180.0)),
    ] {
        let camera = Camera { size: (320, 180), fps, interval: 1.0 / speed as f32 };
        let ideal = Camera { fps: target, interval: 0.5 / target as f32, ..camera };
        let scores = scenes.map(|scene| {
            let clip = shoot(I420, camera, scene, (SCORED + 1) * (fps / target) as usize + 2);
            let angle = told.unwrap_or(camera.angle());
            let ours = |fill: &str| combine(&clip, &format!("source-shutter-angle={angle} framerate={target}/1 shutter-angle=180 fill={fill}"));
            // A steady delay cannot be seen, so the best of a few counts.
            let own = 0.5 * camera.interval;
            let stated = 0.5 * angle / 360.0 / fps as f32;
            let truths = [0.0, own - 0.5 / 960.0, own - stated, own - 0.25 / fps as f32].map(|shift| {
                let shifted = |x: f32, y: f32, time: f32| scene(x, y, time + shift);
                (0..SCORED).flat_map(|index| ideal.frame(&shifted, index)).collect::<Vec<_>>()
            });
            [ours("none"), interpolated_by_ffmpeg(&clip, target), ours("motion")].map(|frames| {
                let frames = luma(&frames[..SCORED]);
                truths.iter().map(|truth| psnr(&frames, truth)).fold(0.0, f32::max)
            })
        });
        let mean =
            |column: usize| scores.iter().map(|row| row[column]).sum::<f32>() / scores.len() as f32;
        println!(
            "| {fps} fps at 1/{speed} s to {target}{} | {:.1} | {:.1} | {:.1} | {:.1} |",
            told.map_or(String::new(), |angle| format!(", stated as {angle}°")),
            mean(0),
            mean(1),
            mean(2),
            scores.iter().map(|row| row[2]).fold(f32::INFINITY, f32::min),
        );
    }
}
