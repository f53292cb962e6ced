// SPDX-License-Identifier: MPL-2.0

//! How near `fill=motion` comes to an ideal camera, and how long it takes.

use std::time::Instant;

use gst_video::VideoFormat::{self, I420, I42010le};
use gst_video::VideoInfo;
use shutter_scenes::{self as scenes, Camera, Scene, psnr, texture};

use crate::clip::Clip;
use crate::{ffmpeg, pipeline, table};

pub const ONE_LEVEL: &str = "--fill-at-one-level";
const SHORT: f32 = 0.001;

fn info(format: VideoFormat, (width, height): (usize, usize), fps: u32) -> VideoInfo {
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

/// A roll about a point to the left of the frame. In 1080p each pixel moves 10 to 40 pixels a
/// frame, times `pace`.
fn moving(format: VideoFormat, height: usize, pace: f32) -> Clip {
    let scale = 1080.0 / height as f32;
    let scene = |x: f32, y: f32, time: f32| {
        let ((sin, cos), x, y) =
            ((0.85 * pace * time).sin_cos(), x * scale + 800.0, y * scale - 540.0);
        let (x, y) = (x * cos - y * sin, x * sin + y * cos);
        // Two sizes of the picture, so that it does not repeat within the frame.
        0.6 * texture(x, y) + 0.6 * texture(0.23 * y, 0.23 * x)
    };
    shoot(format, Camera { size: (height * 16 / 9, height), fps: 60, interval: 0.0 }, &scene, 22)
}

/// Milliseconds for each output, after the first two.
fn time(clip: &Clip, threads: usize) -> f64 {
    let angle = SHORT * 60.0 * 360.0;
    let description = format!(
        "shuttercombine fill=motion source-shutter-angle={angle} framerate=24/1 n-threads={threads} ! fakesink name=out"
    );
    let run =
        pipeline::fed(&clip.info.to_caps().unwrap(), &clip.frames, clip.frames.len(), &description);
    let times = pipeline::watch(&run, ("out", "sink"), |_, _| Instant::now());
    pipeline::play(&run);
    let times = &times()[1..8];
    (times[6] - times[0]).as_secs_f64() * 1e3 / 6.0
}

fn row(name: &str, clip: &Clip) -> f64 {
    // In turns, since a shared machine is slow for seconds on end.
    let turns = (0..15).map(|_| (time(clip, 1), time(clip, 2)));
    let (one, two) = turns.reduce(|a, b| (a.0.min(b.0), a.1.min(b.1))).unwrap();
    println!("| {name} | {one:.0} | {two:.0} | {:.2}x |", one / two);
    one
}

pub fn speed() {
    table(
        "`fill=motion`, 60 fps at 1/1000 s to 24 fps at 180°",
        "Frames | 1 thread | 2 threads | Gain",
    );
    let clip = moving(I420, 1080, 1.0);
    let ours = row("1080p I420, 10 to 40 pixels a frame", &clip);
    // FFmpeg needs two frames before it starts, which the shorter run takes out.
    let peer = [3, 8].map(|count| {
        let part = Clip { info: clip.info.clone(), frames: clip.frames[..count].to_vec() };
        ffmpeg::filter(&part, "minterpolate=fps=480:scd=none,tmix=10,framestep=20").1
    });
    let peer = (peer[1] - peer[0]) * 1e3 / 2.0;
    println!(
        "| The same in FFmpeg {} | {peer:.0}, or {:.0} times as long | | |",
        ffmpeg::version(),
        peer / ours
    );
    let mut this = std::process::Command::new(std::env::current_exe().unwrap());
    assert!(this.arg(ONE_LEVEL).env("GST_SHUTTER_SIMD", "avx2").status().unwrap().success());
    row("1080p I420, 40 to 160 pixels a frame", &moving(I420, 1080, 4.0));
    row("1080p I420, still", &moving(I420, 1080, 0.0));
    row("2160p I420_10LE, 20 to 80 pixels a frame", &moving(I42010le, 2160, 1.0));
    if let Ok(path) = std::env::var("SHUTTER_ACTION_FOOTAGE") {
        let data = ffmpeg::decode(&path, "scale=1920:1080,format=yuv420p", 22);
        let frames = data
            .chunks_exact(clip.info.size())
            .map(|frame| gst::Buffer::from_slice(frame.to_vec()));
        row("1080p I420, action footage", &Clip { frames: frames.collect(), info: clip.info });
    }
}

/// The level is read once in a process.
pub fn one_level() {
    row("The first with at most AVX2", &moving(I420, 1080, 1.0));
}
