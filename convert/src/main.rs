// SPDX-License-Identifier: MPL-2.0

//! `shutter-convert`: converts a clip to another frame rate, with the motion blur of that rate.
//!
//! [`clip::Clip`] is all that can be known of the input before converting it, and [`job`] turns
//! that into an output. `docs/convert.md` is the manual.

mod audio;
mod cli;
mod clip;
mod estimate;
mod exposure;
mod job;
mod media;
mod metadata;
mod partial;
mod report;
mod sidecar;
mod subtitles;
mod timeline;
mod transfer;
mod video;

use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::Parser;
use gst::{glib, prelude::*};
use shutter_containers::time::{SECOND, Time};

use cli::Args;
use clip::{Clip, Undecodable};
use exposure::Exposure;
use transfer::NamedTransfer;

/// How much of the video `--inspect` estimates the exposure from, unless it is given an end.
const INSPECTED: Time = 10 * SECOND;

fn inspect(args: &Args, input: &std::path::Path) -> Result<()> {
    let clip = match Clip::open(input, true) {
        Ok(clip) => clip,
        Err(cause) => {
            let Some(Undecodable { interval: Some(interval), .. }) = cause.downcast_ref() else {
                return Err(cause);
            };
            report::warn(format!("its rate and format are not known: {cause}"));
            return report::fields(&[("Interval", interval.clone())]).context("cannot print");
        }
    };
    let transfer = NamedTransfer::find(&clip, args.transfer);
    let start = clip.start + args.start.unwrap_or(0);
    let end = args.end.map_or(start.saturating_add(INSPECTED), |end| clip.start + end);
    let curve = transfer.as_ref().map(|named| named.transfer);
    let exposure = Exposure::find(&clip, args, start..end, curve);
    let mut fields = vec![
        ("Rate", report::rate(clip.video.rate)),
        ("Format", clip.video.describe()),
        ("Length", report::time(clip.end - clip.start)),
        ("Interval", exposure.to_string()),
    ];
    fields.extend(transfer.map(|named| ("Transfer", named.to_string())));
    report::fields(&fields).context("cannot print")
}

/// `gst-libav` logs this and then crashes, when FFmpeg decodes to a format that it has no name for.
fn fail_on_unknown_formats() {
    let handle = |domain: Option<&str>, level, text: &str| {
        if text.contains("format != GST_VIDEO_FORMAT_UNKNOWN") {
            let _abandoned =
                partial::abandon("GStreamer's decoder does not know the input's pixel format");
            signal_hook::low_level::exit(1);
        }
        glib::log_default_handler(domain, level, Some(text));
    };
    glib::log_set_handler(
        Some("GStreamer-Video"),
        glib::LogLevels::LEVEL_CRITICAL,
        false,
        false,
        handle,
    );
}

fn run(args: &Args) -> Result<()> {
    if let Some(document) = args.generate {
        return cli::generate(document);
    }
    gst::init()?;
    fail_on_unknown_formats();
    // `jpegdec` makes 4:2:0 of any picture.
    if let Some(decoder) = gst::ElementFactory::find("avdec_mjpeg") {
        decoder.set_rank(gst::Rank::PRIMARY + 1);
    }
    gstshutter::plugin_register_static()?;
    let input = args.input.as_deref().context("there is no input")?;
    match &args.output {
        Some(output) => job::convert(args, input, output)
            .with_context(|| format!("cannot convert {}", input.display())),
        None => inspect(args, input).with_context(|| format!("cannot inspect {}", input.display())),
    }
}

fn main() -> ExitCode {
    match run(&Args::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(cause) => {
            report::error(format!("{cause:#}"));
            ExitCode::FAILURE
        }
    }
}
