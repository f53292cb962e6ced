// SPDX-License-Identifier: MPL-2.0

//! What the command line can ask for. Each probes, plans, runs and reports, in that order.

pub mod batch;
pub mod convert;
mod describe;
pub mod inspect;
mod mark;
pub mod preview;
mod tasks;

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use crate::cli::Settings;
use crate::input::reader::Reader;
use crate::input::source::is_pipe;
use crate::media::sequence::Sequence;
use crate::plan::findings::{Finding, Findings};
use crate::probe::{self, Clip, Request};

/// More than any real clip has of larger pictures and wider layouts.
const MOST_TRIES: usize = 32;

/// Opens a clip and has `work` done on it, and again for each thing that it finds it had not known.
fn with_clip<T>(
    paths: &[PathBuf],
    settings: &Settings,
    mut findings: Findings,
    mut work: impl FnMut(&Clip, Reader, &Findings) -> Result<T>,
) -> Result<T> {
    if paths.iter().any(|path| is_pipe(path)) {
        findings = Findings::for_pipe();
    }
    let mut tries = 0;
    loop {
        tries += 1;
        findings.is_final |= tries == MOST_TRIES;
        let (clip, reader) =
            probe::open(&Request { paths, rate: settings.source_fps, salvages: settings.salvage })?;
        match work(&clip, reader, &findings) {
            Ok(outcome) => return Ok(outcome),
            Err(cause) => findings.add(cause.downcast::<Finding>()?),
        }
    }
}

/// The file that a name stands for, or all of numbered images.
fn files(path: &Path) -> Vec<PathBuf> {
    match Sequence::unless_file(path) {
        Some(all) => all.numbers().into_iter().flatten().map(|own| all.path(own)).collect(),
        None => vec![path.into()],
    }
}

fn first_file(path: &Path) -> PathBuf {
    files(path).into_iter().next().unwrap_or_else(|| path.into())
}

fn check_output(inputs: &[PathBuf], output: &Path) -> Result<()> {
    let output = first_file(output);
    let is_output = |input: &PathBuf| {
        let is_same = |file| same_file::is_same_file(file, &output).unwrap_or(false);
        !is_pipe(input) && files(input).into_iter().any(is_same)
    };
    ensure!(!inputs.iter().any(is_output), "the output would overwrite the input");
    ensure!(output.is_file() || !output.exists(), "{} is not a file", output.display());
    Ok(())
}
