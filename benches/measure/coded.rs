// SPDX-License-Identifier: MPL-2.0

//! Measurements on coded streams.

use std::time::Instant;

use gst_video::{VideoFormat, VideoInfo};

use gst::prelude::*;

use crate::clip::{Clip, Content, footage};
use crate::pipeline::{self, best, launch, play, watch};
use crate::{ffmpeg, table};

/// The x265 options that put one picture of each group in the base sub-layer.
fn layered(group: usize) -> String {
    // Before 3.6, the option is a switch.
    let encodes = |layers: &u8| {
        let trial = format!(
            "videotestsrc num-buffers=1 ! x265enc log-level=none option-string=temporal-layers={layers} ! fakesink"
        );
        let trial = pipeline::launch(&trial);
        let _ = trial.set_state(gst::State::Paused);
        let is_ready = trial.state(gst::ClockTime::NONE).0.is_ok();
        trial.set_state(gst::State::Null).is_ok() && is_ready
    };
    let layers = Some(2).filter(encodes).unwrap_or(1);
    format!(
        "temporal-layers={layers}:bframes={}:b-adapt=0:b-pyramid=0:scenecut=0:scenecut-bias=0:keyint=-1",
        group - 1
    )
}

pub fn parser() {
    let Some(clip) = Clip::new(VideoFormat::I420, (1920, 1080), Content::Camera) else { return };
    table(
        "The parser, 1080p camera footage, decoded on 1 thread",
        "Base sub-layer | `avdec_h265` (µs a picture) | `shutterparse` | Share | Decoding time saved by `max-temporal-id=0`",
    );
    for group in [2, 5] {
        let file = tempfile::NamedTempFile::new().unwrap();
        let (path, count) = (file.path().display(), 2 * clip.frames.len());
        let sender = format!(
            "x265enc log-level=none speed-preset=ultrafast option-string=crf=26:{} ! h265parse \
             ! shutterinsert interval=1/120 ! mp4mux ! filesink location={path}",
            layered(group)
        );
        play(&pipeline::fed(&clip.info.to_caps().unwrap(), &clip.frames, count, &sender));
        let player = |properties: &str| {
            launch(&format!(
                "filesrc location={path} ! qtdemux ! h265parse ! shutterparse name=parse {properties} \
                 ! avdec_h265 max-threads=1 ! fakesink"
            ))
        };
        // From the parser's sink pad to its source pad, with the decoder emptying the caches.
        let parse = best(|| {
            let pipeline = player("");
            let [entered, left] =
                ["sink", "src"].map(|pad| watch(&pipeline, ("parse", pad), |_, _| Instant::now()));
            play(&pipeline);
            entered()
                .into_iter()
                .zip(left())
                .skip(1)
                .map(|(entered, left)| (left - entered).as_secs_f64())
                .sum()
        });
        let [all, base] =
            ["", "max-temporal-id=0"].map(|properties| best(|| play(&player(properties))));
        let each = 1e6 / count as f64;
        println!(
            "| 1 in {group} | {:.0} | {:.1} | {:.2}% | {:.0}% |",
            all * each,
            parse * each,
            100.0 * parse / all,
            100.0 * (1.0 - base / all)
        );
    }
}

/// From a file to raw frames, with `skip-unneeded` and without.
pub fn skipping() {
    let Some(clip) = Clip::new(VideoFormat::I420, (1920, 1080), Content::Camera) else { return };
    table(
        "Skipping what no output needs, 1080p camera footage, in ms for each second of it",
        "Stream | Output | Decoded | Without | With | Saved | FFmpeg | Lead",
    );
    const SECONDS: usize = 3;
    let streams =
        [("x265's default structure", "bframes=4".to_owned()), ("Sub-layers, 1 in 2", layered(2))];
    for (name, options) in streams {
        let file = tempfile::NamedTempFile::new().unwrap();
        let path = file.path().display().to_string();
        let sender = format!(
            "x265enc log-level=none speed-preset=superfast option-string=crf=26:{options} ! h265parse \
             ! mp4mux ! filesink location={path}"
        );
        play(&pipeline::fed(&clip.info.to_caps().unwrap(), &clip.frames, 120 * SECONDS, &sender));
        // Each rate with the frames in its automatic window.
        for (fps, frames) in [(60, 1), (30, 2), (24, 3)] {
            let player = |skips: bool| {
                launch(&format!(
                    "filesrc location={path} ! qtdemux ! h265parse ! shutterparse name=parse \
                     skip-unneeded={skips} ! avdec_h265 ! shuttercombine framerate={fps}/1 ! fakesink"
                ))
            };
            let mut least = [f64::INFINITY; 2];
            for skips in [false, true].repeat(5) {
                least[usize::from(skips)] = least[usize::from(skips)].min(play(&player(skips)));
            }
            let counted = player(true);
            let decoded = watch(&counted, ("parse", "src"), |_, _| ());
            play(&counted);
            let filters = match frames {
                1 => format!("framestep={}", 120 / fps),
                _ => ffmpeg::filters(&clip.info, frames, true)
                    .replace(&format!("framestep={frames}"), &format!("framestep={}", 120 / fps)),
            };
            let [without, with, peer] = [least[0], least[1], ffmpeg::whole_job(&path, &filters)]
                .map(|seconds| seconds * 1e3 / SECONDS as f64);
            println!(
                "| {name} | {fps} fps | {}% | {without:.0} | {with:.0} | {:.0}% | {peer:.0} | {:.1}x |",
                100 * decoded().len() / (120 * SECONDS),
                100.0 * (1.0 - with / without),
                peer / with
            );
        }
    }
}

/// Of the luma of frames that are all of one size, without padding.
fn psnr(info: &VideoInfo, got: &[gst::Buffer], exact: &[gst::Buffer]) -> f64 {
    assert_eq!(got.len(), exact.len());
    let pixels = (info.width() * info.height()) as usize;
    let squares = got.iter().zip(exact).map(|(got, exact)| {
        let (got, exact) = (got.map_readable().unwrap(), exact.map_readable().unwrap());
        got[..pixels]
            .iter()
            .zip(&exact[..pixels])
            .map(|(&a, &b)| f64::from(a.abs_diff(b)).powi(2))
            .sum::<f64>()
    });
    10.0 * (255.0 * 255.0 * (pixels * got.len()) as f64 / squares.sum::<f64>()).log10()
}

pub fn recovery() {
    let Some(footage) = footage() else { return };
    let info = VideoInfo::builder(VideoFormat::I420, 640, 640).fps((120, 1)).build().unwrap();
    let data = ffmpeg::decode(&footage, "crop=640:640,scale=out_range=tv,format=yuv420p", 240);
    let frames: Vec<_> = data
        .chunks_exact(info.size())
        .map(|frame| gst::Buffer::from_slice(frame.to_vec()))
        .collect();
    let caps = info.to_caps().unwrap();
    let views =
        ["framerate=120/1", "framerate=60/1 shutter-angle=360", "framerate=24/1 shutter-angle=216"];
    table(
        "What pre-blending costs, in luma PSNR (dB)",
        "Sent | Bit rate (kbit/s) | 120 fps | 60 fps, 360° | 24 fps, 216°",
    );
    for (name, sender, group) in [
        ("Plain, laid out as pairs", "identity", 2),
        ("Pairs, weight 4/5", "shutterpreblend weight=4/5", 2),
        ("Pairs, weight 1/2", "shutterpreblend weight=1/2", 2),
        ("Plain, laid out as groups of 5", "identity", 5),
        ("Cumulative groups of 5", "shutterpreblend scheme=cumulative", 5),
    ] {
        let file = tempfile::NamedTempFile::new().unwrap();
        let path = file.path().display();
        let sender = format!(
            "{sender} ! x265enc log-level=none speed-preset=fast bitrate=4000 option-string={} ! h265parse \
             ! shutterinsert interval=1/120 ! mp4mux ! filesink location={path}",
            layered(group)
        );
        play(&pipeline::fed(&caps, &frames, frames.len(), &sender));
        let cells = views.map(|view| {
            let combine = format!("shuttercombine domain=signal {view}");
            let player = launch(&format!("filesrc location={path} ! qtdemux ! h265parse ! shutterparse ! avdec_h265 ! {combine} ! fakesink name=out"));
            let got = watch(&player, ("out", "sink"), |_, buffer| buffer.copy_deep().unwrap());
            play(&player);
            // A pair stream's 60 fps frames start one frame early, and are its base pictures.
            let early = usize::from(sender.contains("weight") && view.contains("60/1"));
            let exact = pipeline::outputs(&caps, &frames[early..frames.len() - early], &combine);
            format!("{:.1}", psnr(&info, &got()[early..], &exact))
        });
        let rate =
            file.as_file().metadata().unwrap().len() as usize * 8 * 120 / frames.len() / 1000;
        println!("| {name} | {rate} | {} |", cells.join(" | "));
    }
}
