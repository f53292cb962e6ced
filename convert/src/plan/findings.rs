// SPDX-License-Identifier: MPL-2.0

//! What only reading on can show. The input is not surveyed, so a conversion that meets such a
//! thing stops, and starts again with a plan that allows for it.

use std::collections::BTreeMap;
use std::fmt;

use anyhow::Result;

use crate::av::sound::Layout;

#[derive(Debug, Clone, Copy)]
pub enum Finding {
    /// A width and a height.
    LargerPicture(u32, u32),
    /// Of the audio track with this index.
    OtherLayout(usize, Layout),
    /// The stream has stopped stating its exposure.
    NoStatement,
    /// The part starts where the exposure cannot be estimated, and an earlier one may hold.
    NoEstimate,
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "the plan does not allow for {self:?}")
    }
}

impl std::error::Error for Finding {}

#[derive(Debug, Clone, Default)]
pub struct Findings {
    pub largest: Option<(u32, u32)>,
    /// The most channels and the highest rate of each audio track that changes.
    pub layouts: BTreeMap<usize, Layout>,
    pub lacks_statement: bool,
    pub lacks_estimate: bool,
    /// With a pipe there is no second try, and the first plan has to do.
    pub is_final: bool,
}

impl Findings {
    pub fn for_pipe() -> Self {
        Self { is_final: true, lacks_estimate: true, ..Self::default() }
    }

    /// Stops the conversion, if it can start again.
    pub fn raise(&self, finding: Finding) -> Result<()> {
        if self.is_final { Ok(()) } else { Err(finding.into()) }
    }

    pub fn add(&mut self, finding: Finding) {
        match finding {
            Finding::LargerPicture(width, height) => self.largest = Some((width, height)),
            Finding::OtherLayout(track, new) => {
                let known = self.layouts.entry(track).or_insert(new);
                *known = known.widest(new);
            }
            Finding::NoStatement => self.lacks_statement = true,
            Finding::NoEstimate => self.lacks_estimate = true,
        }
    }
}
