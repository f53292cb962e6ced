// SPDX-License-Identifier: MPL-2.0

//! A hidden file or folder, which goes whenever the conversion does not get to its end.
//!
//! An error drops it, and a signal removes it. A process that is killed can do neither, but its lock
//! ends with it, and so the next conversion into that folder knows to remove what it left.

use std::fs::{self, File, OpenOptions};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::{Context, Result};
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;

use crate::report;

const PREFIX: &str = ".shutter-convert-";
const SUFFIX: &str = ".partial";

/// What a signal has to remove. It is locked while that is made or renamed.
static UNFINISHED: Mutex<Option<PathBuf>> = Mutex::new(None);

fn unfinished() -> MutexGuard<'static, Option<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

pub struct Partial {
    path: PathBuf,
    handle: File,
}

impl Partial {
    /// One that `is_private` can be read by nobody else, until it has the mode of what it replaces.
    pub fn file(folder: &Path, is_private: bool) -> Result<Self> {
        let mut options = OpenOptions::new();
        options.read(true).write(true).create_new(true).mode(if is_private {
            0o600
        } else {
            0o666
        });
        Self::make(folder, |path| options.open(path))
    }

    pub fn folder(folder: &Path) -> Result<Self> {
        Self::make(folder, |path| fs::create_dir(path).and_then(|()| File::open(path)))
    }

    fn make(folder: &Path, make: impl FnMut(&Path) -> std::io::Result<File>) -> Result<Self> {
        let mut unfinished = unfinished();
        // While the folder is locked, nobody else sees the new one before that is locked too.
        let guard = File::open(folder).ok().filter(|guard| guard.lock().is_ok());
        if guard.is_some() {
            remove_abandoned(folder);
        }
        let made = tempfile::Builder::new()
            .prefix(PREFIX)
            .suffix(SUFFIX)
            .disable_cleanup(true)
            .make_in(folder, make);
        let (handle, path) =
            made.with_context(|| format!("cannot write in {}", folder.display()))?.into_parts();
        let _ = handle.lock();
        *unfinished = Some(path.to_path_buf());
        Ok(Self { path: path.to_path_buf(), handle })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn handle(&self) -> &File {
        &self.handle
    }

    /// No signal comes between the steps of `rename`.
    pub fn finish(self, rename: impl FnOnce() -> Result<()>) -> Result<()> {
        let _unfinished = unfinished();
        rename()
    }
}

impl Drop for Partial {
    fn drop(&mut self) {
        remove(&self.path);
        *unfinished() = None;
    }
}

fn remove(path: &Path) {
    let _ = fs::remove_file(path).or_else(|_| fs::remove_dir_all(path));
}

fn remove_abandoned(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let is_partial = entry
            .file_name()
            .to_str()
            .is_some_and(|own| own.starts_with(PREFIX) && own.ends_with(SUFFIX));
        let is_plain = entry.file_type().is_ok_and(|kind| kind.is_file() || kind.is_dir());
        if is_partial
            && is_plain
            && File::open(entry.path()).is_ok_and(|file| file.try_lock().is_ok())
        {
            remove(&entry.path());
        }
    }
}

/// As `nohup` has a hang-up be, and a shell Ctrl-C for what it runs in the background.
fn is_ignored(signal: i32) -> bool {
    // SAFETY: with no new action this only reads, into a structure that is valid as zeros.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}

pub fn remove_on_signals() -> Result<()> {
    let all = [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXFSZ];
    let mut signals = Signals::new(all.into_iter().filter(|&signal| !is_ignored(signal)))?;
    std::thread::spawn(move || {
        // With SIGXFSZ caught, the write that caused it fails, and that is reported.
        let Some(signal) = signals.forever().find(|&signal| signal != SIGXFSZ) else { return };
        // No output appears while this is held.
        let unfinished = unfinished();
        unfinished.as_deref().inspect(|path| remove(path));
        report::error("interrupted");
        let _ = signal_hook::low_level::emulate_default_handler(signal);
    });
    Ok(())
}
