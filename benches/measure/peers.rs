// SPDX-License-Identifier: MPL-2.0

//! `shuttercombine` beside FFmpeg, on each instruction set.

use std::hint::black_box;
use std::process::Command;
use std::time::Instant;

use gst::prelude::*;
use gst_video::VideoFormat::{self, I420, I42010le};

use crate::clip::{Clip, Content};
use crate::pipeline::{best, fed, launch, play};
use crate::speed::{CASES, HD, UHD, ours};
use crate::{ffmpeg, table};

pub const ONE_LEVEL: &str = "--one-level";
const FRAMES: [(VideoFormat, (u32, u32)); 3] = [(I420, HD), (I42010le, HD), (I42010le, UHD)];

/// Milliseconds for a loop that only reads five frames and writes one, in the widest vectors.
fn limit(clip: &Clip) -> f64 {
    let frames: Vec<_> = clip.frames.iter().map(|frame| frame.map_readable().unwrap()).collect();
    let mut outputs = [0; 2].map(|_| vec![1u8; clip.info.size()]);
    let windows = 4 * frames.len() / 5;
    best(|| {
        let start = Instant::now();
        for (window, index) in frames.chunks_exact(5).cycle().zip(0..windows) {
            let out = &mut outputs[index % 2];
            fearless_simd::dispatch!(fearless_simd::Level::new(), _simd => {
                let [a, b, c, d, e] = [0, 1, 2, 3, 4].map(|frame| window[frame].iter());
                for (out, ((((a, b), c), d), e)) in out.iter_mut().zip(a.zip(b).zip(c).zip(d).zip(e)) {
                    *out = a ^ b ^ c ^ d ^ e;
                }
            });
            black_box(out);
        }
        start.elapsed().as_secs_f64() * 1e3 / windows as f64
    })
}

pub fn levels() {
    let levels =
        if cfg!(target_arch = "aarch64") { &["neon"][..] } else { &["avx512", "avx2", "sse4.2"] };
    table(
        &format!("Beside FFmpeg {}, 120 to 24 fps on one thread", ffmpeg::version()),
        &format!(
            "Frames | Domain, content | FFmpeg | {} | Best, 2 threads | Limit",
            levels.join(" | ")
        ),
    );
    for (index, (format, size)) in FRAMES.into_iter().enumerate() {
        for (domain, content) in CASES {
            let Some(clip) = Clip::new(format, size, content) else { continue };
            let file = clip.save();
            let peer = 5.0
                * ffmpeg::time(
                    &clip,
                    file.path(),
                    &ffmpeg::filters(&clip.info, 5, domain == "linear"),
                );
            // The level is read once in a process, so each gets its own.
            let cell = |level: &&str| {
                let mut this = Command::new(std::env::current_exe().unwrap());
                this.args([ONE_LEVEL, &index.to_string(), domain])
                    .arg(file.path())
                    .env("GST_SHUTTER_SIMD", level);
                let time = String::from_utf8(this.output().unwrap().stdout).unwrap().parse::<f64>();
                time.map_or("not here".into(), |time| format!("{time:.1} ({:.1}x)", peer / time))
            };
            println!(
                "| {}p {format} | {domain}, {} | {peer:.0} | {} | {:.1} | {:.1} |",
                size.1,
                format!("{content:?}").to_lowercase(),
                levels.iter().map(cell).collect::<Vec<_>>().join(" | "),
                ours(&clip, domain, 24, 2),
                limit(&clip),
            );
        }
    }
}

/// Prints one time, or nothing if the processor lacks the level that was asked for.
pub fn one_level(index: &str, domain: &str, path: &str) {
    let stats: gst::Structure =
        gst::ElementFactory::make("shuttercombine").build().unwrap().property("stats");
    if std::env::var("GST_SHUTTER_SIMD").ok() == stats.get("simd").ok() {
        let (format, size) = FRAMES[index.parse::<usize>().unwrap()];
        let clip = Clip::from_bytes(Clip::info(format, size), &std::fs::read(path).unwrap());
        print!("{}", ours(&clip, domain, 24, 1));
    }
}

/// From a file of H.265 to raw frames, on every core.
pub fn whole_job() {
    table(
        "The whole job, 120 to 24 fps in linear light",
        "Frames | Decoding alone | Ours | FFmpeg | Lead",
    );
    let Some(clip) = Clip::new(I420, HD, Content::Camera) else { return };
    let file = tempfile::NamedTempFile::new().unwrap();
    let (path, outputs) = (file.path().display().to_string(), clip.frames.len() as f64 / 5.0);
    let encode = format!(
        "x265enc log-level=none speed-preset=superfast bitrate=40000 ! h265parse ! mp4mux ! filesink location={path}"
    );
    play(&fed(&clip.info.to_caps().unwrap(), &clip.frames, clip.frames.len(), &encode));
    let [decoding, own] = ["identity", "shuttercombine framerate=24/1 shutter-angle=360"].map(|element| {
        let job = format!(
            "filesrc location={path} ! qtdemux ! h265parse ! shutterparse ! avdec_h265 ! queue ! {element} ! fakesink"
        );
        best(|| play(&launch(&job))) * 1e3 / outputs
    });
    let peer = ffmpeg::whole_job(&path, &ffmpeg::filters(&clip.info, 5, true)) * 1e3 / outputs;
    println!(
        "| 1080p I420, H.265 at 40 Mbit/s | {decoding:.0} | {own:.0} | {peer:.0} | {:.1}x |",
        peer / own
    );
}
