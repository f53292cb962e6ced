// SPDX-License-Identifier: MPL-2.0

//! What becomes of a file that has the output's name.

use std::fs::{self, File};
use std::io::{IsTerminal, Write};
use std::os::unix::fs::{MetadataExt, fchown};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use shutter_containers::{png, read_at};

use crate::av::demuxer::Demuxer;
use crate::input::source::is_media;
use crate::probe::metadata::our_mark;
use crate::report;

/// At a terminal, asks before a file would be replaced.
pub fn ask(output: &Path) -> Result<()> {
    if output.exists() && std::io::stdin().is_terminal() {
        write!(std::io::stderr(), "{} exists. Overwrite it? [y/N] ", output.display())?;
        let mut answer = String::new();
        std::io::stdin().read_line(&mut answer)?;
        let agrees = matches!(answer.trim().to_lowercase().as_str(), "y" | "yes");
        ensure!(agrees, "{} was not overwritten", output.display());
    }
    Ok(())
}

/// The name of its encoder, if we wrote the file.
pub fn mark_of(path: &Path) -> Option<String> {
    let demuxer = Demuxer::open(path, None, vec![("pattern_type", "none".into())]).ok()?;
    our_mark(&demuxer.tags(Some(0))).map(String::from)
}

fn is_earlier(path: &Path, earlier: &str) -> bool {
    let start = File::open(path).and_then(|mut file| read_at(&mut file, 0, 256));
    start.is_ok_and(|start| png::is_marked(&start))
        || mark_of(path).is_some_and(|own| own.starts_with(earlier))
}

/// Renames those of some files that are pictures whose mark does not start as `earlier` does.
pub fn back_up<'a>(paths: impl Iterator<Item = &'a Path>, earlier: &str) -> Result<()> {
    // What cannot be read may be anything.
    let is_foreign = |path: &&Path| {
        path.is_file()
            && (File::open(path).is_err() || is_media(path) && !is_earlier(path, earlier))
    };
    let mut renamed = Vec::new();
    for path in paths.filter(is_foreign) {
        let backup =
            free_name(path).with_context(|| format!("{} has too many backups", path.display()))?;
        fs::rename(path, &backup).with_context(|| format!("cannot rename {}", path.display()))?;
        renamed.push((path, backup));
    }
    let Some(((path, backup), others)) = renamed.split_first() else { return Ok(()) };
    let more = match others.len() {
        0 => String::new(),
        count => format!(", and so are {count} more"),
    };
    let (path, backup) = (path.display(), backup.display());
    report::warn(format!(
        "{path} is not known to be an earlier output of this clip, and is kept as \
         {backup}{more}. --overwrite keeps no backup"
    ));
    Ok(())
}

/// It has no video's extension, so that the next `*.MP4` does not take it.
fn free_name(path: &Path) -> Option<PathBuf> {
    let name = |number| {
        path.with_added_extension(if number == 1 { "bak".into() } else { format!("{number}.bak") })
    };
    (1..10_000).map(name).find(|name| name.symlink_metadata().is_err())
}

/// Gives a new file the mode of the one that it replaces, and its owner as far as that is allowed.
pub fn take_permissions(new: &File, old: &Path) {
    let Ok(old) = old.metadata() else { return };
    let _ = fchown(new, Some(old.uid()), Some(old.gid()))
        .or_else(|_| fchown(new, None, Some(old.gid())));
    // On a file system without modes, all files are alike.
    let _ = new.set_permissions(old.permissions());
}
