// SPDX-License-Identifier: MPL-2.0

//! `shutter-convert`: converts a clip to another frame rate, with the motion blur of that rate.
//!
//! Data flows one way: [`probe`] finds what the input is, [`plan`] decides what to make of it,
//! [`run`] makes that, and [`report`] tells. [`jobs`] puts them together. `docs/convert.md` is the
//! manual.

mod av;
mod cli;
mod input;
mod jobs;
mod media;
mod output;
mod plan;
mod probe;
mod report;
mod run;

use std::process::ExitCode;

use anyhow::{Context, Result};

use cli::Args;

/// Tells whether all went well, where failures have been reported already.
fn work(args: &Args) -> Result<bool> {
    if let Some(document) = args.generate {
        return cli::generate(document).map(|()| true);
    }
    av::init();
    gst::init()?;
    gstshutter::plugin_register_static()?;
    output::remove_on_signals()?;
    if let Some(folder) = &args.output_dir {
        return jobs::batch::convert_all(args, folder);
    }
    let Some((inputs, output)) = args.single_output() else { return Ok(inspect_all(args)) };
    match args.preview {
        Some(time) => jobs::preview::preview(args, inputs, output, time),
        None => jobs::convert::convert(args, inputs, output),
    }
    .with_context(|| format!("cannot convert {}", inputs[0].display()))?;
    Ok(true)
}

fn inspect_all(args: &Args) -> bool {
    let clips = args.paths.chunks(if args.join { args.paths.len() } else { 1 });
    let (is_named, mut is_well) = (clips.len() > 1, true);
    for inputs in clips {
        report::start_clip();
        if let Err(cause) = jobs::inspect::inspect(inputs, &args.settings, is_named) {
            report::error(format!("cannot inspect {}: {cause:#}", inputs[0].display()));
            is_well = false;
        }
    }
    is_well
}

fn main() -> ExitCode {
    // SAFETY: there is no other thread yet.
    unsafe {
        // SVT-AV1 prints its settings, unless it is told to print only errors.
        std::env::set_var("SVT_LOG", "1");
        // Our elements are linked in, so GStreamer need not look for any, nor keep a list of them.
        std::env::set_var("GST_REGISTRY_DISABLE", "yes");
    }
    let args = Args::read();
    let is_piping = args.single_output().is_some_and(|(_, output)| output == "-");
    report::set_style(report::Style { is_json: args.json, is_quiet: args.quiet, is_piping });
    match work(&args) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(cause) => {
            report::error(format!("{cause:#}"));
            ExitCode::FAILURE
        }
    }
}
