// SPDX-License-Identifier: MPL-2.0

//! The FFmpeg that `SHUTTER_FFMPEG` names, as a peer and as a source of frames.

use std::process::Command;
use std::time::Instant;

use gst_video::{VideoFormat, VideoInfo};

use crate::clip::Clip;
use crate::pipeline::best;

fn program() -> String {
    std::env::var("SHUTTER_FFMPEG").unwrap_or("ffmpeg".into())
}

fn output(command: &mut Command) -> Vec<u8> {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

pub fn version() -> String {
    let text = String::from_utf8(output(Command::new(program()).arg("-version"))).unwrap();
    text.split(' ').nth(2).unwrap().into()
}

pub fn format(info: &VideoInfo) -> &'static str {
    match info.format() {
        VideoFormat::I420 => "yuv420p",
        VideoFormat::Nv12 => "nv12",
        VideoFormat::P01010le => "p010le",
        _ => "yuv420p10le",
    }
}

/// Up to `count` raw frames of a file, through filters.
pub fn decode(path: &str, filters: &str, count: usize) -> Vec<u8> {
    let rest = [
        "-vf",
        filters,
        "-frames:v",
        &count.to_string(),
        "-fps_mode",
        "passthrough",
        "-f",
        "rawvideo",
        "-",
    ];
    output(Command::new(program()).args(["-v", "error", "-i", path, "-map", "0:v:0"]).args(rest))
}

/// Raw frames of a clip through filters, on one core, and the seconds that took.
pub fn filter(clip: &Clip, filters: &str) -> (Vec<gst::Buffer>, f64) {
    let (file, info) = (clip.save(), &clip.info);
    let input = format!(
        "-v error -filter_threads 1 -f rawvideo -r {} -pix_fmt {} -s {}x{} -i",
        info.fps(),
        format(info),
        info.width(),
        info.height()
    );
    let mut command = Command::new("taskset");
    command.args(["-c", "0", &program()]).args(input.split(' ')).arg(file.path());
    let start = Instant::now();
    let data =
        output(command.args(["-vf", filters, "-fps_mode", "passthrough", "-f", "rawvideo", "-"]));
    let seconds = start.elapsed().as_secs_f64();
    (
        data.chunks_exact(info.size())
            .map(|frame| gst::Buffer::from_slice(frame.to_vec()))
            .collect(),
        seconds,
    )
}

/// The filters that average each `frames` frames into one.
pub fn filters(info: &VideoInfo, frames: usize, linear: bool) -> String {
    let mix = format!("tmix={frames},framestep={frames}");
    let (curve, matrix, primaries) = if info.comp_depth(0) > 8 {
        ("smpte2084", "2020_ncl", "2020")
    } else {
        ("709", "709", "709")
    };
    let light = format!(
        "zscale=tin={curve}:min={matrix}:pin={primaries}:rin=tv:t=linear:p={primaries},format=gbrpf32le,{mix},\
         zscale=tin=linear:pin={primaries}:p={primaries}:t={curve}:m={matrix}:r=tv,format={}",
        format(info)
    );
    if linear { light } else { mix }
}

/// Seconds to decode and filter a file, on every core.
pub fn whole_job(path: &str, filters: &str) -> f64 {
    best(|| {
        let start = Instant::now();
        output(
            Command::new(program())
                .args(["-v", "error", "-i", path, "-vf", filters, "-f", "null", "-"]),
        );
        start.elapsed().as_secs_f64()
    })
}

/// Milliseconds for each input frame on one thread, beyond those of the `null` filter.
///
/// FFmpeg is held to one core: otherwise it reads on a core of its own, and that time could not be
/// subtracted.
pub fn time(clip: &Clip, file: &std::path::Path, filters: &str) -> f64 {
    let passes = if filters.contains("zscale") { 2 } else { 4 };
    let seconds = |filters: &str| {
        let (info, start) = (&clip.info, Instant::now());
        let options = format!(
            "-v error -filter_threads 1 -stream_loop {} -f rawvideo -r 120 -pix_fmt {} -s {}x{} -i",
            passes - 1,
            format(info),
            info.width(),
            info.height()
        );
        let mut command = Command::new("taskset");
        command.args(["-c", "0", &program()]).args(options.split(' '));
        output(command.arg(file).args(["-vf", filters, "-f", "null", "-"]));
        start.elapsed().as_secs_f64()
    };
    (best(|| seconds(filters)) - best(|| seconds("null"))) * 1e3
        / (passes * clip.frames.len()) as f64
}
