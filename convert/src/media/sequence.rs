// SPDX-License-Identifier: MPL-2.0

//! The names of numbered images, such as `shot/%04d.png`.

use std::ffi::OsString;
use std::io;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Sequence {
    pub folder: PathBuf,
    prefix: String,
    digits: usize,
    suffix: String,
}

/// The folder that a file is in, which is never empty.
pub fn folder_of(file: &Path) -> &Path {
    file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(".".as_ref())
}

impl Sequence {
    /// `None` if the name has no `%d` or `%04d` in it.
    pub fn of(path: &Path) -> Option<Self> {
        let name = path.file_name()?.to_str()?;
        name.match_indices('%').find_map(|(at, _)| {
            let (digits, suffix) = name[at + 1..].split_once('d')?;
            let digits = if digits.is_empty() { 0 } else { digits.parse::<u8>().ok()?.into() };
            let (prefix, suffix) = (name[..at].into(), suffix.into());
            Some(Self { folder: folder_of(path).into(), prefix, digits, suffix })
        })
    }

    /// The same, unless a file has that very name.
    pub fn unless_file(path: &Path) -> Option<Self> {
        Self::of(path).filter(|_| !path.exists())
    }

    pub fn in_folder(&self, folder: &Path) -> Self {
        Self { folder: folder.into(), ..self.clone() }
    }

    pub fn path(&self, number: u32) -> PathBuf {
        let Self { prefix, digits, suffix, .. } = self;
        self.folder.join(format!("{prefix}{number:0digits$}{suffix}"))
    }

    /// Of the files that there are, in order.
    pub fn numbers(&self) -> io::Result<Vec<u32>> {
        let number = |name: OsString| {
            let digits = name.to_str()?.strip_prefix(&self.prefix)?.strip_suffix(&self.suffix)?;
            digits.parse().ok().filter(|&number| self.path(number).ends_with(&name))
        };
        let mut numbers = Vec::new();
        for entry in std::fs::read_dir(&self.folder)? {
            numbers.extend(number(entry?.file_name()));
        }
        numbers.sort_unstable();
        Ok(numbers)
    }

    /// As FFmpeg takes it, with any other percent sign doubled.
    pub fn pattern(&self) -> PathBuf {
        let doubled =
            |bytes: &[u8]| bytes.split(|&byte| byte == b'%').collect::<Vec<_>>().join(&b"%%"[..]);
        let mut bytes = doubled(self.folder.join(&self.prefix).as_os_str().as_bytes());
        bytes.extend(format!("%0{}d", self.digits.max(1)).bytes());
        bytes.extend(doubled(self.suffix.as_bytes()));
        OsString::from_vec(bytes).into()
    }
}
