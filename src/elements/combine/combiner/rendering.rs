// SPDX-License-Identifier: MPL-2.0

//! Carries the planner's steps out on a renderer.

use shutter_pixels::Curve;
use shutter_pixels::blend::Averaging;
use shutter_planning::{FramePair, OuterFrame, Term};
use shutter_types::Domain;

use super::super::renderer::{
    BufferPair, FilledBuffer, HeldBuffer, MotionRenderer, Renderer, WeightedBuffer,
};
use super::picture::HeldPicture;
use crate::bridge::failure::Failure;
use crate::bridge::video;

/// Some of a window's terms or pairs of frames.
pub struct Batch<'a, T> {
    pub window: u64,
    pub parts: &'a [T],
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
    /// What the renderer takes in place of the caps' curve.
    pub curve: Option<Curve>,
    folded: Vec<Folded>,
}

impl Rendering {
    pub fn new(caps: gst::Caps, renderer: Box<dyn Renderer>) -> Self {
        Self { caps, renderer, curve: None, folded: Vec::new() }
    }

    /// No window may be under way.
    pub fn set_curve(&mut self, curve: Option<Curve>) {
        self.curve = curve;
        self.renderer.set_curve(curve);
    }

    /// Drops the windows under way, or the one given.
    pub fn discard(&mut self, only: Option<u64>) {
        self.folded.retain(|folded| only.is_some_and(|only| only != folded.window));
        self.renderer.discard(only);
    }

    /// Skips a batch of a window, which then cannot be shown.
    pub fn give_up(&mut self, window: u64) {
        self.discard(Some(window));
        self.folded.push(Folded { window, averaging: Averaging::Codes, skipped_late: true });
    }

    pub fn was_skipped(&self, window: u64) -> bool {
        self.folded.iter().any(|folded| folded.window == window && folded.skipped_late)
    }

    /// Takes out what is known of a batch's window. It starts anew unless the batch continues it.
    fn open<T>(&mut self, batch: &Batch<T>, averaging: Averaging) -> Folded {
        let Batch { window, continues, .. } = *batch;
        let known = self.folded.iter().position(|folded| continues && folded.window == window);
        if let Some(at) = known {
            return self.folded.swap_remove(at);
        }
        self.discard(Some(window));
        Folded { window, averaging, skipped_late: false }
    }

    fn buffers(&mut self, terms: &[Term<HeldPicture>]) -> Result<Vec<WeightedBuffer>, Failure> {
        let renderer = self.renderer.as_mut();
        terms.iter().map(|term| Ok((term.picture.buffer(renderer)?, term.weight))).collect()
    }

    /// Notes that a batch is folded, and tells how to average it, unless its window is given up.
    fn note_fold<T>(
        &mut self,
        batch: &Batch<T>,
        averaging: Averaging,
        late: bool,
    ) -> Option<Averaging> {
        let mut folded = self.open(batch, averaging);
        folded.skipped_late |= late;
        let averaging = (!folded.skipped_late).then_some(folded.averaging);
        self.folded.push(folded);
        averaging
    }

    /// Adds a batch to its window's accumulator, or gives the window up if it is `late`.
    pub fn fold(&mut self, batch: &Batch<Term<HeldPicture>>, late: bool) -> Result<(), Failure> {
        let Some(averaging) = self.note_fold(batch, averaging(batch), late) else {
            return Ok(());
        };
        let buffers = self.buffers(batch.parts)?;
        self.renderer.fold(batch.window, averaging, &buffers)
    }

    /// The mean of a window that ends with this batch, with the metas of the batch's first picture.
    pub fn mean(&mut self, batch: &Batch<Term<HeldPicture>>) -> Result<gst::Buffer, Failure> {
        let folded = self.open(batch, averaging(batch));
        let buffers = self.buffers(batch.parts)?;
        let mut out = self.renderer.mean(folded.window, folded.averaging, &buffers)?;
        if let Some((first, _)) = buffers.first() {
            video::copy_metas(first, out.make_mut());
        }
        Ok(out)
    }

    fn pairs<'a>(
        &mut self,
        pairs: &'a [FramePair<HeldPicture>],
    ) -> Result<Vec<BufferPair<'a>>, Failure> {
        let renderer = self.renderer.as_mut();
        let mut held = |picture: &HeldPicture| {
            picture.buffer(renderer).map(|buffer| HeldBuffer { buffer, id: picture.id() })
        };
        let with_buffers = |pair: &'a FramePair<HeldPicture>| {
            let [before, after] = pair.outer.each_ref().map(|outer| {
                let OuterFrame { frame, distance } = outer.as_ref()?;
                Some(held(frame).map(|frame| OuterFrame { frame, distance: *distance }))
            });
            Ok(BufferPair {
                frames: [held(&pair.frames[0])?, held(&pair.frames[1])?],
                outer: [before.transpose()?, after.transpose()?],
                exposure: &pair.exposure,
            })
        };
        pairs.iter().map(with_buffers).collect()
    }

    fn motion(&mut self) -> Result<&mut dyn MotionRenderer, Failure> {
        self.renderer.motion().ok_or_else(|| Failure::settings("This element cannot fill"))
    }

    /// [`Self::fold`] for an interpolated window.
    pub fn fold_pairs(
        &mut self,
        batch: &Batch<FramePair<HeldPicture>>,
        late: bool,
    ) -> Result<(), Failure> {
        if self.note_fold(batch, Averaging::In(batch.domain), late).is_none() {
            return Ok(());
        }
        let pairs = self.pairs(batch.parts)?;
        self.motion()?.fold_pairs(batch.window, batch.domain, &pairs)
    }

    /// [`Self::mean`] for an interpolated window.
    pub fn fill(&mut self, batch: &Batch<FramePair<HeldPicture>>) -> Result<FilledBuffer, Failure> {
        self.open(batch, Averaging::In(batch.domain));
        let pairs = self.pairs(batch.parts)?;
        let mut filled = self.motion()?.fill(batch.window, batch.domain, &pairs)?;
        if let Some(first) = pairs.first() {
            video::copy_metas(&first.frames[0].buffer, filled.buffer.make_mut());
        }
        Ok(filled)
    }

    /// One picture as it is, sharing its memory where that may be.
    pub fn pass(&mut self, picture: &HeldPicture) -> Result<gst::Buffer, Failure> {
        let renderer = self.renderer.as_mut();
        let mut buffer = picture.buffer(renderer)?;
        if !renderer.can_pass(&buffer) {
            picture.detach(renderer)?;
            buffer = picture.buffer(renderer)?;
        }
        renderer.pass(buffer)
    }
}

/// The terms of pre-blended pictures are a signed sum, which alpha must not weigh.
fn averaging(batch: &Batch<Term<HeldPicture>>) -> Averaging {
    let preblended = batch.parts.iter().any(|term| term.picture.traits().preblended);
    match batch.domain {
        Domain::Signal if preblended => Averaging::Codes,
        domain => Averaging::In(domain),
    }
}
