//! Carries the planner's steps out on buffers.

use gst_video::{VideoCaptionMeta, VideoTimeCodeMeta};

use super::picture::HeldPicture;
use crate::bridge::failure::Failure;
use crate::bridge::video::{self, BufferBlender};
use crate::cores::blend::{Accumulator, Averaging, BATCH};
use crate::cores::exposure::Term;
use crate::cores::facts::Domain;

/// A window whose older frames have been folded.
struct Folded {
    window: u64,
    sums: Accumulator,
    averaging: Averaging,
    /// Whether a batch was skipped for being late, so that the window cannot be shown.
    skipped_late: bool,
}

pub struct Renderer {
    pub blender: BufferBlender,
    folded: Vec<Folded>,
    /// Accumulators that finished windows have left, so that the next needs no new memory.
    spare: Vec<Accumulator>,
    buffers: Vec<(gst::Buffer, f64)>,
}

impl Renderer {
    pub fn new(blender: BufferBlender) -> Self {
        Self { blender, folded: Vec::new(), spare: Vec::new(), buffers: Vec::new() }
    }

    /// Drops the windows under way, or the one given.
    pub fn discard(&mut self, only: Option<u64>) {
        let gone =
            self.folded.extract_if(.., |folded| only.is_none_or(|only| only == folded.window));
        self.spare.extend(gone.map(|folded| folded.sums));
    }

    pub fn was_skipped(&self, window: u64) -> bool {
        self.folded.iter().any(|folded| folded.window == window && folded.skipped_late)
    }

    /// Takes a window's accumulator out, or an empty one unless the window `continues`.
    fn open(
        &mut self,
        window: u64,
        continues: bool,
        domain: Domain,
        terms: &[Term<HeldPicture>],
    ) -> Folded {
        let known = self.folded.iter().position(|folded| continues && folded.window == window);
        if let Some(at) = known {
            return self.folded.swap_remove(at);
        }
        self.discard(Some(window));
        let mut sums = self.spare.pop().unwrap_or_default();
        sums.clear();
        let preblended = terms.iter().any(|term| term.picture.traits().preblended);
        let averaging = if preblended && domain == Domain::Signal {
            Averaging::Codes
        } else {
            Averaging::In(domain)
        };
        Folded { window, sums, averaging, skipped_late: false }
    }

    /// Adds terms to a window's accumulator, or gives the window up if it is `late`.
    pub fn fold(
        &mut self,
        window: u64,
        terms: &[Term<HeldPicture>],
        (domain, continues, late): (Domain, bool, bool),
    ) -> Result<(), Failure> {
        let mut folded = self.open(window, continues, domain, terms);
        folded.skipped_late |= late;
        let done = if folded.skipped_late { Ok(()) } else { self.blend(&mut folded, terms, None) };
        self.folded.push(folded);
        done
    }

    /// The mean of a window, with the metas of its first picture at hand.
    pub fn mean(
        &mut self,
        window: u64,
        terms: &[Term<HeldPicture>],
        domain: Domain,
        continues: bool,
    ) -> Result<gst::Buffer, Failure> {
        let mut out = self.blender.output()?;
        let mut folded = self.open(window, continues, domain, terms);
        let done = self.blend(&mut folded, terms, Some(out.make_mut()));
        self.spare.push(folded.sums);
        done?;
        if let Some(first) = terms.first() {
            let first = first.picture.buffer(&mut self.blender)?;
            video::copy_metas(&first, out.make_mut());
        }
        Ok(out)
    }

    fn blend(
        &mut self,
        folded: &mut Folded,
        terms: &[Term<HeldPicture>],
        mut out: Option<&mut gst::BufferRef>,
    ) -> Result<(), Failure> {
        let mut batches = terms.chunks(BATCH).peekable();
        while let Some(batch) = batches.next() {
            for term in batch {
                self.buffers.push((term.picture.buffer(&mut self.blender)?, term.weight));
            }
            let out = out.take_if(|_| batches.peek().is_none());
            let done = self.blender.blend(folded.averaging, &self.buffers, &mut folded.sums, out);
            self.buffers.clear();
            done?;
        }
        Ok(())
    }

    /// One picture as it is, sharing its memory.
    pub fn pass(&mut self, picture: HeldPicture) -> Result<gst::Buffer, Failure> {
        let buffer = picture.buffer(&mut self.blender)?;
        // The last output is kept for holes. It must not be the buffer that upstream waits for.
        let buffer = if picture.traits().scarce { buffer.copy() } else { buffer };
        self.blender.pass(buffer)
    }
}

/// Takes off what belongs to a time and not to a picture. Each output gets its own.
pub fn strip_timed(buffer: &mut gst::BufferRef) {
    while buffer.meta_mut::<VideoCaptionMeta>().is_some_and(|meta| meta.remove().is_ok()) {}
    while buffer.meta_mut::<VideoTimeCodeMeta>().is_some_and(|meta| meta.remove().is_ok()) {}
    buffer
        .unset_flags(gst::BufferFlags::DISCONT | gst::BufferFlags::RESYNC | gst::BufferFlags::GAP);
    buffer.set_dts(gst::ClockTime::NONE);
}
