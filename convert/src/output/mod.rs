// SPDX-License-Identifier: MPL-2.0

//! The output while it is being written. It gets its name only once it is whole.

mod partial;
pub mod replace;

use std::fs::{File, FileTimes};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::{Context, Result};

use crate::media::sequence::{Sequence, folder_of};
use partial::Partial;

pub use partial::remove_on_signals;

pub enum Output {
    File(Partial, PathBuf),
    /// They are written into a folder of their own first.
    Images(Partial, Sequence),
    Pipe(PathBuf),
}

impl Output {
    pub fn file(path: &Path) -> Result<Self> {
        // A link is written through.
        let path =
            path.canonicalize().ok().filter(|_| path.is_symlink()).unwrap_or_else(|| path.into());
        Ok(Self::File(Partial::file(folder_of(&path), path.exists())?, path))
    }

    pub fn images(sequence: Sequence) -> Result<Self> {
        Ok(Self::Images(Partial::folder(&sequence.folder)?, sequence))
    }

    /// For the muxer.
    pub fn partial_path(&self) -> PathBuf {
        match self {
            Self::File(partial, _) => partial.path().into(),
            Self::Images(partial, sequence) => sequence.in_folder(partial.path()).pattern(),
            Self::Pipe(path) => path.clone(),
        }
    }

    pub fn partial_file(&self) -> Option<&File> {
        match self {
            Self::File(partial, _) => Some(partial.handle()),
            _ => None,
        }
    }

    /// Gives it its name and a date. A video of that name gets a backup, unless its mark starts
    /// as `earlier` does. With `None`, none does.
    pub fn persist(self, date: Option<SystemTime>, earlier: Option<&str>) -> Result<()> {
        let mut files = Vec::new();
        let partial = match self {
            Self::Pipe(_) => return Ok(()),
            Self::File(partial, path) => {
                files.push((partial.path().to_owned(), path));
                partial
            }
            Self::Images(partial, sequence) => {
                let written = sequence.in_folder(partial.path());
                files.extend(
                    written
                        .numbers()?
                        .into_iter()
                        .map(|own| (written.path(own), sequence.path(own))),
                );
                partial
            }
        };
        for (written, path) in &files {
            let file = File::open(written)?;
            // Not every file system keeps a date.
            let _ = date.map(|date| file.set_times(FileTimes::new().set_modified(date)));
            replace::take_permissions(&file, path);
            // Some report a full disk only here.
            file.sync_all()?;
        }
        partial.finish(|| {
            let paths = files.iter().map(|(_, path)| path.as_path());
            earlier.map_or(Ok(()), |earlier| replace::back_up(paths, earlier))?;
            let rename = |(written, path): &(PathBuf, PathBuf)| {
                std::fs::rename(written, path).with_context(|| path.display().to_string())
            };
            files.iter().try_for_each(rename)
        })
    }
}
