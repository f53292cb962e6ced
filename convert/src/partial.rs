// SPDX-License-Identifier: MPL-2.0

//! The output while it is being written. It gets its name only once it is whole.

use std::fs::File;
use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::{Context, Result, ensure};
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;
use tempfile::NamedTempFile;

use crate::report;

/// What a signal has to remove. It is locked while the file is made or renamed.
static UNFINISHED: Mutex<Option<PathBuf>> = Mutex::new(None);

fn unfinished() -> MutexGuard<'static, Option<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

pub struct Partial {
    file: NamedTempFile,
    output: PathBuf,
}

/// Checks that `output` may be written, and at a terminal asks before it would be replaced.
pub fn check(input: &Path, output: &Path, may_overwrite: bool) -> Result<()> {
    let is_input = same_file::is_same_file(input, output).unwrap_or(false);
    ensure!(!is_input, "the output would overwrite the input");
    if !output.exists() {
        return Ok(());
    }
    ensure!(output.is_file(), "{} is not a file", output.display());
    if !may_overwrite && std::io::stdin().is_terminal() {
        write!(std::io::stderr(), "{} exists. Overwrite it? [y/N] ", output.display())?;
        let mut answer = String::new();
        std::io::stdin().read_line(&mut answer)?;
        let agrees = matches!(answer.trim().to_lowercase().as_str(), "y" | "yes");
        ensure!(agrees, "{} was not overwritten", output.display());
    }
    Ok(())
}

impl Partial {
    pub fn create(output: &Path) -> Result<Self> {
        remove_on_signals()?;
        // A link is written through.
        let output = output.canonicalize().unwrap_or_else(|_| output.into());
        let folder = output.parent().filter(|folder| !folder.as_os_str().is_empty());
        let folder = folder.unwrap_or(".".as_ref());
        let mut unfinished = unfinished();
        let file = tempfile::Builder::new()
            .prefix(".convert-")
            .make_in(folder, |path| File::create_new(path))
            .with_context(|| format!("cannot write in {}", folder.display()))?;
        *unfinished = Some(file.path().into());
        Ok(Self { file, output })
    }

    pub fn file(&self) -> &File {
        self.file.as_file()
    }

    pub fn persist(self) -> Result<()> {
        // Some file systems report a full disk only here.
        self.file().sync_all()?;
        let mut unfinished = unfinished();
        self.file.persist(&self.output)?;
        *unfinished = None;
        Ok(())
    }
}

/// For a process that is about to die. No output appears while the result is held.
pub fn abandon(cause: &str) -> impl Drop {
    let unfinished = unfinished();
    if let Some(path) = &*unfinished {
        let _ = std::fs::remove_file(path);
    }
    report::error(cause);
    unfinished
}

fn remove_on_signals() -> Result<()> {
    let mut signals = Signals::new([SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXFSZ])?;
    std::thread::spawn(move || {
        // With SIGXFSZ caught, the write that caused it fails, and that is reported.
        let Some(signal) = signals.forever().find(|&signal| signal != SIGXFSZ) else { return };
        let _abandoned = abandon("interrupted");
        let _ = signal_hook::low_level::emulate_default_handler(signal);
    });
    Ok(())
}
