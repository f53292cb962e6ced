// SPDX-License-Identifier: MPL-2.0

//! What `fill=motion` costs: time, memory, and the channels that a machine holds.

use std::process::Command;
use std::time::Instant;

use gst::prelude::*;
use gst_video::VideoFormat::{self, I420, I42010le};
use shutter_scenes::{Camera, texture};

use crate::clip::Clip;
use crate::fill::{info, shoot};
use crate::{ffmpeg, pipeline, table};

/// Has this program measure one thing, which needs a process of its own.
pub const CHILD: &str = "--fill-child";
/// From 60 fps at 1/1000 s.
const CONVERSION: &str =
    "shuttercombine source-shutter-angle=21.6 framerate=24/1 shutter-angle=180";
const QUALITIES: [&str; 3] = ["fast", "normal", "best"];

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

fn action(like: &Clip) -> Option<Clip> {
    let path = std::env::var("SHUTTER_ACTION_FOOTAGE").ok()?;
    let data = ffmpeg::decode(&path, "scale=1920:1080,format=yuv420p", 22);
    let frames =
        data.chunks_exact(like.info.size()).map(|frame| gst::Buffer::from_slice(frame.to_vec()));
    Some(Clip { frames: frames.collect(), info: like.info.clone() })
}

/// It plays the clip forwards and backwards, so that it has no cut.
fn channel(clip: &Clip, count: usize, properties: &str) -> gst::Pipeline {
    let backwards = clip.frames[1..clip.frames.len() - 1].iter().rev();
    let frames: Vec<_> = clip.frames.iter().chain(backwards).cloned().collect();
    let description = format!("{CONVERSION} name=combine {properties} ! fakesink name=out");
    pipeline::fed(&clip.info.to_caps().unwrap(), &frames, count, &description)
}

/// Milliseconds for each output, without the first two and the last two.
fn time(clip: &Clip, count: usize, properties: &str) -> f64 {
    let run = channel(clip, count, properties);
    let times = pipeline::watch(&run, ("out", "sink"), |_, _| Instant::now());
    pipeline::play(&run);
    let times = times();
    let outputs = (times.len() - 3) / 2 * 2;
    (times[1 + outputs] - times[1]).as_secs_f64() * 1e3 / outputs as f64
}

fn filled(quality: &str) -> String {
    format!("fill=motion motion-quality={quality}")
}

/// The least times on one thread and on two. They take turns, since a shared machine is slow for
/// seconds on end.
fn times(clip: &Clip, quality: &str, turns: usize) -> [f64; 2] {
    let once = |threads| {
        time(clip, clip.frames.len(), &format!("{} n-threads={threads}", filled(quality)))
    };
    (0..turns).fold([f64::INFINITY; 2], |[one, two], _| [one.min(once(1)), two.min(once(2))])
}

/// The seconds for which the first helper thread has run.
fn helper_time() -> f64 {
    let read =
        |task: &std::fs::DirEntry, name| std::fs::read_to_string(task.path().join(name)).ok();
    let mut tasks = std::fs::read_dir("/proc/self/task").unwrap().flatten();
    let helper = tasks.find(|task| read(task, "comm").as_deref() == Some("shutter-0\n"));
    let nanoseconds =
        helper.and_then(|task| read(&task, "schedstat")?.split(' ').next()?.parse().ok());
    nanoseconds.unwrap_or(f64::NAN) / 1e9
}

/// The part of the work that is done while the helper has none, on two cores. Unlike a ratio of
/// times, it does not depend on how the cores slow each other down.
fn serial_share(clip: &Clip, quality: &str) -> f64 {
    let run = channel(clip, 2 * clip.frames.len(), &format!("{} n-threads=2", filled(quality)));
    let marks = pipeline::watch(&run, ("out", "sink"), |_, _| (Instant::now(), helper_time()));
    pipeline::play(&run);
    let marks = marks();
    let (first, last) = (marks[1], marks[marks.len() - 3]);
    let (whole, helped) = ((last.0 - first.0).as_secs_f64(), last.1 - first.1);
    (whole - helped) / (whole + helped)
}

fn child(arguments: &[&str]) -> Command {
    let mut this = Command::new(std::env::current_exe().unwrap());
    this.arg(CHILD).args(arguments);
    this
}

pub fn run_child(arguments: &[String]) {
    match arguments {
        [path, height, quality] => {
            print!("{:.0}", peak_memory(path, height.parse().unwrap(), quality))
        }
        _ => beside_ffmpeg(),
    }
}

fn beside_ffmpeg() {
    let clip = moving(I420, 1080, 1.0);
    // FFmpeg needs two frames before it starts, which the shorter run takes out.
    let parts =
        [3, 8].map(|count| Clip { info: clip.info.clone(), frames: clip.frames[..count].to_vec() });
    let (mut peer, mut ours) = ([f64::INFINITY; 2], [[f64::INFINITY; 2]; 3]);
    for _ in 0..3 {
        for (least, part) in peer.iter_mut().zip(&parts) {
            *least = least
                .min(ffmpeg::filter(part, "minterpolate=fps=480:scd=none,tmix=10,framestep=20").1);
        }
        for (least, (quality, turns)) in ours.iter_mut().zip(QUALITIES.into_iter().zip([7, 5, 1])) {
            let [one, two] = times(&clip, quality, turns);
            *least = [least[0].min(one), least[1].min(two)];
        }
    }
    let peer = (peer[1] - peer[0]) * 1e3 / 2.0;
    table(
        &format!("1080p I420 with at most AVX2. FFmpeg {} takes {peer:.0}", ffmpeg::version()),
        "Quality | 1 thread | Lead over FFmpeg | 2 threads | Gain | Gain of two channels | Serial share",
    );
    for (quality, [one, two]) in QUALITIES.into_iter().zip(ours) {
        let serial = 100.0 * (0..3).map(|_| serial_share(&clip, quality)).fold(f64::NAN, f64::min);
        let ceiling = capacity(&clip, clip.frames.len(), &filled(quality)) * 24.0 * one / 1e3;
        println!(
            "| `{quality}` | {one:.1} | {:.0}x | {two:.1} | {:.2}x | {ceiling:.2}x | {serial:.1}% |",
            peer / one,
            one / two
        );
    }
}

pub fn speed() {
    assert!(child(&[]).env("GST_SHUTTER_SIMD", "avx2").status().unwrap().success());
    table("Other frames, on one thread and on two", "Frames | `fast` | `normal`");
    let row = |name: &str, clip: &Clip| {
        let [fast, normal] = ["fast", "normal"].map(|quality| times(clip, quality, 4));
        println!(
            "| {name} | {:.0}, {:.0} | {:.0}, {:.0} |",
            fast[0], fast[1], normal[0], normal[1]
        );
    };
    let still = moving(I420, 1080, 0.0);
    row("1080p I420, still", &still);
    row("1080p I420, 40 to 160 pixels a frame", &moving(I420, 1080, 4.0));
    if let Some(clip) = action(&still) {
        row("1080p I420, the action clip", &clip);
    }
    row("1080p I420_10LE, 10 to 40 pixels a frame", &moving(I42010le, 1080, 1.0));
    row("2160p I420_10LE, 20 to 80 pixels a frame", &moving(I42010le, 2160, 1.0));
}

/// What it costs to find out what the stream does not say.
pub fn source_cost() {
    const EXTRAS: [&str; 3] = ["", "source-shutter-angle=-1", "detect-repeats=true"];
    table("On one thread, to 180°", "Frames | Told the angle | Estimating it | Detecting repeats");
    for (height, fps, target, fill) in [
        (1080, 60, 24, "fill=motion"),
        (1080, 30, 30, "fill=motion"),
        (1080, 60, 24, "fill=motion motion-quality=fast"),
        (360, 30, 30, "fill=motion"),
        (1080, 60, 24, "fill=none"),
    ] {
        let mut clip = moving(I420, height, 1.0);
        clip.info = info(I420, (height * 16 / 9, height), fps);
        let mut least = [f64::INFINITY; 3];
        for _ in 0..9 {
            for (least, extra) in least.iter_mut().zip(EXTRAS) {
                let properties = format!("{fill} framerate={target}/1 n-threads=1 {extra}");
                let seconds = pipeline::play(&channel(&clip, 2 * fps as usize, &properties));
                *least = least.min(seconds * 1e3 / f64::from(2 * target));
            }
        }
        let [told, estimating, detecting] = least;
        let more = |time: f64| format!("{time:.1} ({:+.0}%)", 100.0 * (time / told - 1.0));
        println!(
            "| {height}p, {fps} to {target} fps, `{fill}` | {told:.1} | {} | {} |",
            more(estimating),
            more(detecting)
        );
    }
}

/// In megabytes, from the kernel's figure of that name.
fn resident(name: &str) -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find(|line| line.starts_with(name)).unwrap();
    line.split_whitespace().nth(1).unwrap().parse::<f64>().unwrap() * 1024.0 / 1e6
}

/// What a conversion adds to a process that holds its input frames already.
fn peak_memory(path: &str, height: u32, quality: &str) -> f64 {
    let info =
        gst_video::VideoInfo::builder(I420, height * 16 / 9, height).fps((60, 1)).build().unwrap();
    let data = std::fs::read(path).unwrap().leak();
    let clip =
        Clip { frames: data.chunks(info.size()).map(gst::Buffer::from_slice).collect(), info };
    let run = channel(&clip, clip.frames.len(), &filled(quality));
    let before = resident("VmRSS");
    pipeline::play(&run);
    resident("VmHWM") - before
}

pub fn memory() {
    table("Peak memory in MB, beside the input frames", "Frames | `fast` | `normal` | `best`");
    for height in [1080, 2160] {
        let file = moving(I420, height, 1.0).save();
        let cell = |quality| {
            let output =
                child(&[file.path().to_str().unwrap(), &height.to_string(), quality]).output();
            String::from_utf8(output.unwrap().stdout).unwrap()
        };
        println!("| {height}p I420 | {} |", QUALITIES.map(cell).join(" | "));
    }
}

/// How many times real time two channels make side by side, on a thread each.
fn capacity(clip: &Clip, count: usize, properties: &str) -> f64 {
    let both = || {
        let one = || time(clip, count, &format!("{properties} n-threads=1"));
        std::thread::scope(|scope| {
            [scope.spawn(one), scope.spawn(one)].map(|channel| channel.join().unwrap())
        })
    };
    (0..3).map(|_| both().iter().map(|time| 1e3 / 24.0 / time).sum()).fold(0.0, f64::max)
}

/// The mean and the longest time between the outputs of a 360p blend, which runs flat out.
fn small_blend(beside: Option<&Clip>) -> (f64, f64) {
    let small = moving(I420, 360, 1.0);
    let large = beside.map(|clip| channel(clip, usize::MAX, &filled("normal")));
    large.iter().for_each(|large| _ = large.set_state(gst::State::Playing).unwrap());
    let run = channel(&small, 12_000, "fill=none shutter-angle=360");
    let times = pipeline::watch(&run, ("out", "sink"), |_, _| Instant::now());
    pipeline::play(&run);
    large.iter().for_each(|large| _ = large.set_state(gst::State::Null).unwrap());
    let gaps: Vec<_> =
        times()[2..].windows(2).map(|pair| (pair[1] - pair[0]).as_secs_f64() * 1e3).collect();
    (gaps.iter().sum::<f64>() / gaps.len() as f64, gaps.into_iter().fold(0.0, f64::max))
}

pub fn channels() {
    table(
        "The 1080p channels that two cores hold, without decoding",
        "Frames | Blend | `fast` | `normal` | `best`",
    );
    let roll = moving(I420, 1080, 1.0);
    for (name, clip) in [("The roll", Some(&roll)), ("The action clip", action(&roll).as_ref())] {
        let Some(clip) = clip else { continue };
        let filled =
            QUALITIES.map(|quality| format!("{:.1}", capacity(clip, 42, &filled(quality))));
        println!("| {name} | {:.1} | {} |", capacity(clip, 600, "fill=none"), filled.join(" | "));
    }
    table("A 360p blend", "Where | Mean | Longest");
    for (name, beside) in [("Alone", None), ("Beside a 1080p fill", Some(&roll))] {
        let (mean, longest) = small_blend(beside);
        println!("| {name} | {mean:.2} | {longest:.1} |");
    }
}
