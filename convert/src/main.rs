//! `shutter-convert`: converts a clip to another frame rate, with the motion blur of that rate.
//!
//! [`clip::Clip`] is all that can be known of the input before converting it, and [`job`] turns
//! that into an output. `docs/convert.md` is the manual.

mod audio;
mod cli;
mod clip;
mod exposure;
mod formats;
mod job;
mod media;
mod metadata;
mod partial;
mod report;
mod subtitles;
mod timeline;
mod video;

use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::Parser;
use gst::glib;

use cli::Args;
use clip::Clip;
use exposure::Exposure;

fn inspect(args: &Args, input: &std::path::Path) -> Result<()> {
    let clip = Clip::open(input, args.salvage)?;
    report::fact("Rate", report::rate(clip.video.rate));
    report::fact("Format", clip.video.describe());
    report::fact("Length", report::time(clip.end - clip.start));
    report::fact("Interval", Exposure::find(&clip, args.source_shutter, args.fill));
    Ok(())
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
