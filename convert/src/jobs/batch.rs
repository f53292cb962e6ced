// SPDX-License-Identifier: MPL-2.0

//! `--output-dir`: any number of clips, of which one that fails does not stop the rest.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde_json::json;

use super::convert::convert;
use super::mark;
use super::tasks::{Task, tasks_in, with_chapters_joined};
use crate::av::codec::VideoCodec;
use crate::cli::{Args, Codec, name_of};
use crate::input::source::Source;
use crate::media::sequence::folder_of;
use crate::output::replace::mark_of;
use crate::plan::container::Container;
use crate::report::{self, counted};

/// Tells whether all went well.
pub fn convert_all(args: &Args, folder: &Path) -> Result<bool> {
    std::fs::create_dir_all(folder).with_context(|| format!("cannot make {}", folder.display()))?;
    let (mut tasks, mut failed) = (Vec::new(), Vec::new());
    for path in &args.paths {
        for task in tasks_in(path, folder) {
            match task {
                Ok(task) => tasks.push(task),
                Err(cause) => {
                    report::error(format!("{cause:#}"));
                    failed.push(path.display().to_string());
                }
            }
        }
    }
    let tasks = if args.join { with_chapters_joined(tasks) } else { tasks };
    let all_inputs: Vec<_> = tasks
        .iter()
        .flat_map(|task| &task.inputs)
        .filter_map(|own| own.canonicalize().ok())
        .collect();
    let (mut converted, mut skipped, mut outputs) = (0, 0, BTreeMap::new());
    for Task { inputs, name } in &tasks {
        let (input, output) = (
            inputs[0].display().to_string(),
            folder.join(name).with_added_extension(extension(args, &inputs[0])),
        );
        report::start_clip();
        let names: Vec<_> = inputs.iter().map(|own| own.display().to_string()).collect();
        report::tell(
            &[("Input", names.join(" + "))],
            &json!({ "event": "started", "inputs": names }),
        );
        // Cards and many disks do not tell capitals from small letters.
        let earlier = outputs.entry(output.to_string_lossy().to_lowercase()).or_insert(&inputs[0]);
        match run(args, inputs, &output, earlier, &all_inputs) {
            Ok(true) => converted += 1,
            Ok(false) => skipped += 1,
            Err(cause) => {
                report::error(format!("cannot convert {input}: {cause:#}"));
                failed.push(input);
            }
        }
    }
    let mut lines = vec![(
        "Summary",
        format!("{converted} converted, {skipped} skipped, {} failed", failed.len()),
    )];
    lines.extend(failed.iter().map(|name| ("Failed", name.clone())));
    report::tell(
        &lines,
        &json!({ "event": "summary", "converted": converted, "skipped": skipped, "failed": failed }),
    );
    if !failed.is_empty() {
        report::error(format!(
            "{} failed: {}",
            counted(failed.len() as u64, "clip"),
            failed.join(", ")
        ));
    }
    Ok(failed.is_empty())
}

/// Tells whether there was anything to do. `first` is the first input that has this output.
fn run(
    args: &Args,
    inputs: &[PathBuf],
    output: &Path,
    first: &Path,
    all_inputs: &[PathBuf],
) -> Result<bool> {
    ensure!(
        first == inputs[0] || same_file::is_same_file(first, &inputs[0]).unwrap_or(false),
        "{} is the output of {} already",
        output.display(),
        first.display()
    );
    ensure!(
        !output.canonicalize().is_ok_and(|own| all_inputs.contains(&own)),
        "the output would overwrite an input"
    );
    let is_whole = || Source::open(output, None).is_ok_and(|own| !own.lacks_packets());
    if !args.overwrite
        && mark_of(output) == Some(mark::of_output(inputs, &args.settings))
        && is_whole()
    {
        let text = format!("{} is done already", output.display());
        report::tell(
            &[("Skipped", text)],
            &json!({ "event": "skipped", "output": output.to_string_lossy() }),
        );
        return Ok(false);
    }
    std::fs::create_dir_all(folder_of(output))
        .with_context(|| format!("cannot make the folder of {}", output.display()))?;
    convert(args, inputs, output).map(|()| true)
}

/// The input's own where that suits the codec, and else the codec's usual one.
fn extension(args: &Args, input: &Path) -> String {
    if let Some(given) = args.container {
        return name_of(given);
    }
    let writes = match &args.settings.codec {
        None | Some(Codec::H264 | Codec::H265) => "hevc".into(),
        Some(Codec::ProRes | Codec::DnxHr) => return "mov".into(),
        Some(Codec::Ffv1) => return "mkv".into(),
        Some(Codec::Av1) => "av1".into(),
        Some(Codec::Named(name)) => {
            VideoCodec::named(name).map(|codec| codec.standard()).unwrap_or_default()
        }
    };
    let choices = Container::named(input).into_iter().chain([Container::Mp4, Container::Mov]);
    let container = choices.into_iter().find(|own| own.holds(&writes)).unwrap_or(Container::Mkv);
    container.to_string()[1..].into()
}
