// SPDX-License-Identifier: MPL-2.0

//! The `.srt` file that DJI's drones write beside a clip.

use std::path::Path;

use crate::report;

pub struct Sidecar {
    pub name: String,
    pub bytes: Vec<u8>,
}

impl Sidecar {
    /// The file with the clip's name and that extension, in any case.
    pub fn of(clip: &Path) -> Option<Self> {
        let spellings = ["SRT", "srt", "Srt", "sRT", "SRt", "sRt", "SrT", "srT"];
        let mut paths = spellings.iter().map(|extension| clip.with_extension(extension));
        let path = paths.find(|path| path.is_file())?;
        let name = path.file_name()?.display().to_string();
        let bytes = std::fs::read(&path)
            .inspect_err(|cause| report::warn(format!("{name} cannot be read: {cause}")))
            .ok()?;
        Some(Self { name, bytes })
    }
}
