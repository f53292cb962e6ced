// SPDX-License-Identifier: MPL-2.0

//! `--output-dir`: any number of clips, of which one that fails does not stop the rest.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use serde_json::json;
use walkdir::WalkDir;

use super::convert::{convert, mark};
use crate::av::codec::VideoCodec;
use crate::cli::{Args, Codec, name_of};
use crate::input::source::is_pipe;
use crate::media::sequence::{Sequence, folder_of};
use crate::output::replace::mark_of;
use crate::plan::container::Container;
use crate::report::{self, counted};

/// What the clips in a folder end in. Cameras' proxies, such as `.lrv`, are not among them.
const EXTENSIONS: &str = "264 265 266 3g2 3gp 360 asf avi dv flv h264 h265 hevc insv ivf m2t m2ts m2v m4v mkv mod \
    mov mp4 mpeg mpg mts mxf nut ogv qt rm tod ts vob webm wmv wtv y4m";

/// A clip, or the chapters of one.
struct Task {
    inputs: Vec<PathBuf>,
    /// Its output's name within the folder, but for the extension.
    name: PathBuf,
}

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
    if !args.overwrite && mark_of(output) == Some(mark(inputs, &args.settings)) {
        let text = format!("{} is done already", output.display());
        report::tell(
            &[("Skipped", text)],
            &json!({ "event": "skipped", "output": output.to_string_lossy() }),
        );
        return Ok(false);
    }
    std::fs::create_dir_all(folder_of(output))
        .with_context(|| format!("cannot make the folder of {}", output.display()))?;
    convert(args, inputs, output, false).map(|()| true)
}

/// A folder's clips keep their places within it. Hidden files and the outputs' folder are passed over.
fn tasks_in(path: &Path, outputs: &Path) -> Vec<Result<Task>> {
    if !path.is_dir() {
        return vec![task_of_file(path)];
    }
    let is_wanted = |entry: &walkdir::DirEntry| {
        let is_hidden = entry.file_name().as_encoded_bytes().starts_with(b".");
        let is_outputs = entry.file_type().is_dir()
            && same_file::is_same_file(entry.path(), outputs).unwrap_or(false);
        entry.depth() == 0 || !is_hidden && !is_outputs
    };
    let is_clip = |path: &Path| {
        path.extension()
            .is_some_and(|own| EXTENSIONS.split(' ').any(|known| own.eq_ignore_ascii_case(known)))
    };
    let entries = WalkDir::new(path).sort_by_file_name().into_iter().filter_entry(is_wanted);
    let clips = entries.filter(|entry| {
        entry.as_ref().map_or(true, |own| own.path().is_file() && is_clip(own.path()))
    });
    let task = |entry: walkdir::Result<walkdir::DirEntry>| {
        let input = entry?.into_path();
        Ok(Task { name: input.strip_prefix(path)?.with_extension(""), inputs: vec![input] })
    };
    let mut tasks: Vec<_> = clips.map(task).collect();
    if tasks.is_empty() {
        tasks.push(Err(anyhow::anyhow!("there is no clip in {}", path.display())));
    }
    tasks
}

fn task_of_file(path: &Path) -> Result<Task> {
    if is_pipe(path) || !path.exists() && Sequence::of(path).is_some() {
        bail!("{} needs an output of its own name, and not --output-dir", path.display());
    }
    let name = path.file_stem().with_context(|| format!("{} is no file", path.display()))?;
    Ok(Task { inputs: vec![path.into()], name: name.into() })
}

/// What the chapters of one recording have in common, and this one's number. GoPro names them
/// `GX010042` and `GX020042`, and older models `GOPR0042` and `GP010042`.
fn chapter_of(name: &Path) -> Option<(PathBuf, u8)> {
    let stem = name.file_name()?.to_str()?.to_uppercase();
    let (kind, chapter, clip) = (stem.get(..2)?, stem.get(2..4)?, stem.get(4..)?);
    let (kind, chapter) =
        if stem.starts_with("GOPR") { ("GP", 0) } else { (kind, chapter.parse().ok()?) };
    let is_gopro =
        ["GX", "GH", "GS", "GP"].contains(&kind) && clip.len() == 4 && clip.parse::<u16>().is_ok();
    is_gopro.then(|| (name.with_file_name(format!("{kind}{clip}")), chapter))
}

/// A run of chapters is one task. One that follows a missing chapter starts a task of its own.
fn with_chapters_joined(mut tasks: Vec<Task>) -> Vec<Task> {
    let place = |task: &Task, at: usize| {
        Some((
            chapter_of(&task.inputs[at].with_extension(""))?,
            task.inputs[at].extension()?.to_ascii_lowercase(),
        ))
    };
    tasks.sort_by_key(|task| {
        place(task, 0).unwrap_or_else(|| ((task.inputs[0].clone(), 0), Default::default()))
    });
    let mut joined: Vec<Task> = Vec::new();
    for task in tasks {
        let follows = |last: &&mut Task| {
            let expected = place(last, last.inputs.len() - 1)
                .map(|((clip, chapter), kind)| ((clip, chapter + 1), kind));
            expected.is_some() && expected == place(&task, 0)
        };
        match joined.last_mut().filter(follows) {
            Some(last) => last.inputs.extend(task.inputs),
            None => joined.push(task),
        }
    }
    joined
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
