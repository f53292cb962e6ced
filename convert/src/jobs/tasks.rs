// SPDX-License-Identifier: MPL-2.0

//! The clips among some files and folders, and the chapters that belong together.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use walkdir::WalkDir;

use crate::av::track::Kind;
use crate::input::source::{Source, is_media, is_pipe};
use crate::media::sequence::Sequence;

/// Files that end in these are clips, so that one which is damaged is reported.
const EXTENSIONS: &str = "264 265 266 3g2 3gp 360 asf avi dv flv h264 h265 hevc insv ivf m2t m2ts m2v m4v mjpeg mkv mod \
    mov mp4 mpeg mpg mts mxf nut ogv qt rm tod ts vob webm wmv wtv y4m";

/// Cameras' proxies, and our backups.
const PASSED_OVER: &str = "bak lrf lrv";

/// A clip, or the chapters of one.
pub struct Task {
    pub inputs: Vec<PathBuf>,
    /// Its output's name within the folder, but for the extension.
    pub name: PathBuf,
}

/// A folder's clips keep their places within it. Hidden files and the outputs' folder are passed over.
pub fn tasks_in(path: &Path, outputs: &Path) -> Vec<Result<Task>> {
    if !path.is_dir() {
        return vec![task_of_file(path)];
    }
    let is_wanted = |entry: &walkdir::DirEntry| {
        let is_hidden = entry.file_name().as_encoded_bytes().starts_with(b".");
        let is_outputs = entry.file_type().is_dir()
            && same_file::is_same_file(entry.path(), outputs).unwrap_or(false);
        entry.depth() == 0 || !is_hidden && !is_outputs
    };
    let entries = WalkDir::new(path)
        .follow_links(true)
        .sort_by_file_name()
        .into_iter()
        .filter_entry(is_wanted);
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

fn is_clip(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    let is_among = |all: &str| all.split(' ').any(|own| extension.eq_ignore_ascii_case(own));
    is_among(EXTENSIONS) || !is_among(PASSED_OVER) && has_moving_pictures(path)
}

/// Of its own, unlike a photograph or a playlist.
fn has_moving_pictures(path: &Path) -> bool {
    let is_video = |Source { demuxer, .. }: Source| {
        let format = demuxer.format();
        let mut videos = demuxer.tracks.iter().filter(|track| track.kind == Kind::Video);
        !format.ends_with("_pipe")
            && !matches!(format.as_str(), "image2" | "hls" | "dash" | "concat")
            && videos.any(|track| track.packets != Some(1))
    };
    is_media(path) && Source::open(path, None).is_ok_and(is_video)
}

fn task_of_file(path: &Path) -> Result<Task> {
    if is_pipe(path) || Sequence::unless_file(path).is_some() {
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

/// Whether two files are named as chapters of one recording.
pub fn are_chapters(paths: [&Path; 2]) -> bool {
    let [first, second] = paths.map(|path| chapter_of(&path.with_extension("")));
    first.zip(second).is_some_and(|(first, second)| first.0 == second.0 && first.1 < second.1)
}

/// A run of chapters is one task. One that follows a missing chapter starts a task of its own.
pub fn with_chapters_joined(mut tasks: Vec<Task>) -> Vec<Task> {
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
