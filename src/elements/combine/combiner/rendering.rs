//! Carries the planner's steps out on a renderer.

use super::super::renderer::{Renderer, WeightedBuffer};
use super::picture::HeldPicture;
use crate::bridge::failure::Failure;
use crate::bridge::video;
use crate::cores::blend::Averaging;
use crate::cores::exposure::Term;
use crate::cores::facts::Domain;

/// Some of a window's frames.
pub struct Batch<'a> {
    pub window: u64,
    pub terms: &'a [Term<HeldPicture>],
    pub domain: Domain,
    /// Whether they add to those that were folded before.
    pub continues: bool,
}

/// A window whose older frames have been folded.
struct Folded {
    window: u64,
    averaging: Averaging,
    /// Whether a batch was skipped for being late, so that the window cannot be shown.
    skipped_late: bool,
}

/// A renderer, and what is known of the windows that it has under way.
pub struct Rendering {
    /// The input caps that it is for.
    pub caps: gst::Caps,
    pub renderer: Box<dyn Renderer>,
    folded: Vec<Folded>,
}

impl Rendering {
    pub fn new(caps: gst::Caps, renderer: Box<dyn Renderer>) -> Self {
        Self { caps, renderer, folded: Vec::new() }
    }

    /// Drops the windows under way, or the one given.
    pub fn discard(&mut self, only: Option<u64>) {
        self.folded.retain(|folded| only.is_some_and(|only| only != folded.window));
        self.renderer.discard(only);
    }

    pub fn was_skipped(&self, window: u64) -> bool {
        self.folded.iter().any(|folded| folded.window == window && folded.skipped_late)
    }

    /// Takes out what is known of a batch's window. It starts anew unless the batch continues it.
    fn open(&mut self, batch: &Batch) -> Folded {
        let Batch { window, terms, domain, continues } = *batch;
        let known = self.folded.iter().position(|folded| continues && folded.window == window);
        if let Some(at) = known {
            return self.folded.swap_remove(at);
        }
        self.discard(Some(window));
        let preblended = terms.iter().any(|term| term.picture.traits().preblended);
        let averaging = match domain {
            Domain::Signal if preblended => Averaging::Codes,
            _ => Averaging::In(domain),
        };
        Folded { window, averaging, skipped_late: false }
    }

    fn buffers(&mut self, terms: &[Term<HeldPicture>]) -> Result<Vec<WeightedBuffer>, Failure> {
        let renderer = self.renderer.as_mut();
        terms.iter().map(|term| Ok((term.picture.buffer(renderer)?, term.weight))).collect()
    }

    /// Adds a batch to its window's accumulator, or gives the window up if it is `late`.
    pub fn fold(&mut self, batch: &Batch, late: bool) -> Result<(), Failure> {
        let mut folded = self.open(batch);
        folded.skipped_late |= late;
        let Folded { window, averaging, skipped_late } = folded;
        self.folded.push(folded);
        if skipped_late {
            return Ok(());
        }
        let buffers = self.buffers(batch.terms)?;
        self.renderer.fold(window, averaging, &buffers)
    }

    /// The mean of a window that ends with this batch, with the metas of the batch's first picture.
    pub fn mean(&mut self, batch: &Batch) -> Result<gst::Buffer, Failure> {
        let folded = self.open(batch);
        let buffers = self.buffers(batch.terms)?;
        let mut out = self.renderer.mean(folded.window, folded.averaging, &buffers)?;
        if let Some((first, _)) = buffers.first() {
            video::copy_metas(first, out.make_mut());
        }
        Ok(out)
    }

    /// One picture as it is, sharing its memory.
    pub fn pass(&mut self, picture: HeldPicture) -> Result<gst::Buffer, Failure> {
        let buffer = picture.buffer(self.renderer.as_mut())?;
        // The last output is kept for holes. It must not be the buffer that upstream waits for.
        let buffer = if picture.traits().scarce { buffer.copy() } else { buffer };
        self.renderer.pass(buffer)
    }
}
