// SPDX-License-Identifier: MPL-2.0

//! Reading: files to packets, and packets to frames.

mod clock;
pub mod decode;
pub mod parse;
pub mod reader;
pub mod source;

use anyhow::{Result, ensure};

use crate::report;

/// Fails, or under `--salvage` warns.
pub fn cut_short(salvages: bool, how: &str) -> Result<()> {
    ensure!(salvages, "the output would be cut short: {how}. --salvage converts what there is");
    report::warn(format!("the input is cut short: {how}"));
    Ok(())
}
