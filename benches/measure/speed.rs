// SPDX-License-Identifier: MPL-2.0

//! How long `shuttercombine` takes.

use gst_video::VideoFormat::{self, I420, I42010le, Nv12, P01010le};

use crate::clip::{Clip, Content};
use crate::pipeline::{self, combine};
use crate::table;

pub const HD: (u32, u32) = (1920, 1080);
pub const UHD: (u32, u32) = (3840, 2160);

/// What a window is averaged in, and what is in it.
pub const CASES: [(&str, Content); 3] =
    [("signal", Content::Worst), ("linear", Content::Worst), ("linear", Content::Camera)];

fn worst(format: VideoFormat, size: (u32, u32)) -> Clip {
    Clip::new(format, size, Content::Worst).unwrap()
}

pub fn ours(clip: &Clip, domain: &str, fps: usize, threads: usize) -> f64 {
    combine(clip, &format!("domain={domain} framerate={fps}/1 n-threads={threads}"))
}

pub fn formats() {
    table(
        "Formats and rates, on 1 / 2 threads",
        "Frames | To | Signal | Linear, worst | Linear, camera",
    );
    for (size, format) in [UHD, HD]
        .into_iter()
        .flat_map(|size| [I42010le, P01010le, I420, Nv12].map(|format| (size, format)))
    {
        let clips = CASES.map(|(domain, content)| (domain, Clip::new(format, size, content)));
        for fps in [24, 50, 60] {
            let cells = clips.each_ref().map(|(domain, clip)| match clip {
                Some(clip) => [1, 2]
                    .map(|threads| format!("{:.2}", ours(clip, domain, fps, threads)))
                    .join(" / "),
                None => "no footage".into(),
            });
            println!("| {}p {format} | {fps} fps | {} |", size.1, cells.join(" | "));
        }
    }
}

pub fn features() {
    table("Features, 2160p I420_10LE on 1 thread", "Case | Time | Beside plain");
    let plain = Clip::new(I42010le, UHD, Content::Camera).unwrap_or_else(|| worst(I42010le, UHD));
    let preblended = |properties: &str| Clip {
        frames: pipeline::outputs(
            &plain.info.to_caps().unwrap(),
            &plain.frames,
            &format!("shutterpreblend {properties}"),
        ),
        info: plain.info.clone(),
    };
    let base = ours(&plain, "signal", 24, 1);
    let row = |name: &str, clip: &Clip, properties: &str| {
        let time = combine(clip, &format!("domain=signal framerate=24/1 n-threads=1 {properties}"));
        println!("| {name} | {time:.2} | {:.2} |", time / base);
    };
    println!("| Plain: signal, 120 to 24 fps | {base:.2} | 1.00 |");
    row("`scene-cut-threshold=0.3`", &plain, "scene-cut-threshold=0.3");
    row("`shape=gaussian`", &plain, "shape=gaussian");
    row("One-frame windows", &plain, "shutter-angle=0");
    row("720° at the same rate", &plain, "framerate=120/1 shutter-angle=720");
    row("Recovery of 120 fps from pairs", &preblended("scheme=pair"), "framerate=120/1");
    row(
        "Recovery of 120 fps from groups of 5",
        &preblended("scheme=cumulative"),
        "framerate=120/1",
    );
}

/// What glibc has handed out. Resident memory would hide what it hands out again.
fn allocated_megabytes() -> f64 {
    // SAFETY: the call only reads the allocator's counters.
    let heap = unsafe { libc::mallinfo2() };
    (heap.uordblks + heap.hblkhd) as f64 / 1e6
}

pub fn growth() {
    table(
        "Growth, I420_10LE on 1 thread",
        "Frames | In a window | Signal | Linear, worst | Memory added, signal / linear (MB)",
    );
    for (size, window) in [((1216, 682), 5), (UHD, 5), (HD, 5), (HD, 50), (HD, 500)] {
        let clip = worst(I42010le, size);
        let count = (6 * window).max(300);
        let [signal, linear] = ["signal", "linear"].map(|domain| {
            let properties = format!("domain={domain} framerate=120/{window} n-threads=1");
            let description =
                format!("shuttercombine shutter-angle=360 {properties} ! fakesink name=out");
            let run = pipeline::fed(
                &clip.info.to_caps().unwrap(),
                &clip.frames,
                3 * window,
                &description,
            );
            let (before, allocated) = (
                allocated_megabytes(),
                pipeline::watch(&run, ("out", "sink"), |_, _| allocated_megabytes()),
            );
            pipeline::play(&run);
            let added = allocated().into_iter().fold(before, f64::max) - before;
            (pipeline::combine_for(&clip, count, &properties), added)
        });
        println!(
            "| {}x{} | {window} | {:.2} | {:.2} | {:.0} / {:.0} |",
            size.0, size.1, signal.0, linear.0, signal.1, linear.1
        );
    }
}
