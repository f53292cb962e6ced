// SPDX-License-Identifier: MPL-2.0

//! The encoder's name in an output. It tells which inputs and settings that was made of.

use std::fmt::Debug;
use std::path::{Path, PathBuf};

use gst::glib::{ChecksumType, compute_checksum_for_data};

use super::first_file;
use crate::cli::Settings;
use crate::probe::metadata::PROGRAM;
use crate::probe::records::sidecar_of;

fn digest(facts: impl Debug) -> String {
    let whole = compute_checksum_for_data(ChecksumType::Sha256, format!("{facts:?}").as_bytes());
    format!("{:.8}", whole.unwrap_or_default().as_str())
}

fn size_and_date(path: &Path) -> impl Debug + use<> {
    first_file(path).metadata().map(|own| (own.len(), own.modified().ok())).ok()
}

/// How it starts in every output of a clip.
pub fn of_clip(input: &Path) -> String {
    format!("{PROGRAM} {}", digest(size_and_date(input)))
}

pub fn of_output(inputs: &[PathBuf], settings: &Settings) -> String {
    let files = inputs.iter().cloned().chain(inputs.iter().filter_map(|own| sidecar_of(own)));
    let files: Vec<_> = files.map(|own| size_and_date(&own)).collect();
    of_clip(&inputs[0]) + &digest((files, settings))
}
