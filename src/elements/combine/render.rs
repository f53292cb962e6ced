//! Carries the planner's steps out on buffers.

use gst_video::{VideoCaptionMeta, VideoTimeCodeMeta};

use super::picture::HeldPicture;
use crate::bridge::failure::Failure;
use crate::bridge::video::{self, Canvas};
use crate::cores::blend::{Accumulator, Averaging, BATCH};
use crate::cores::exposure::Term;
use crate::cores::facts::Domain;

/// A window whose older frames have been folded.
struct Folded {
    window: u64,
    sums: Accumulator,
    averaging: Averaging,
    /// Whether a batch was skipped for being late, so that the window cannot be shown.
    spoilt: bool,
}

pub struct Renderer {
    pub canvas: Canvas,
    folded: Vec<Folded>,
    /// Accumulators that finished windows have left, so that the next needs no new memory.
    spare: Vec<Accumulator>,
    buffers: Vec<(gst::Buffer, f64)>,
}

impl Renderer {
    pub fn new(canvas: Canvas) -> Self {
        Self { canvas, folded: Vec::new(), spare: Vec::new(), buffers: Vec::new() }
    }

    /// Drops the windows under way, or the one given.
    pub fn discard(&mut self, only: Option<u64>) {
        let gone =
            self.folded.extract_if(.., |folded| only.is_none_or(|only| only == folded.window));
        self.spare.extend(gone.map(|folded| folded.sums));
    }

    pub fn is_spoilt(&self, window: u64) -> bool {
        self.folded.iter().any(|folded| folded.window == window && folded.spoilt)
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
        Folded { window, sums, averaging, spoilt: false }
    }

    /// Adds terms to a window's accumulator, or gives the window up if it is `late`.
    pub fn fold(
        &mut self,
        window: u64,
        terms: &[Term<HeldPicture>],
        (domain, continues, late): (Domain, bool, bool),
    ) -> Result<(), Failure> {
        let mut folded = self.open(window, continues, domain, terms);
        folded.spoilt |= late;
        let done = if folded.spoilt { Ok(()) } else { self.blend(&mut folded, terms, None) };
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
        let mut out = self.canvas.output()?;
        let mut folded = self.open(window, continues, domain, terms);
        let done = self.blend(&mut folded, terms, Some(out.make_mut()));
        self.spare.push(folded.sums);
        done?;
        if let Some(first) = terms.first() {
            let first = first.picture.buffer(&mut self.canvas)?;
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
                self.buffers.push((term.picture.buffer(&mut self.canvas)?, term.weight));
            }
            let out = out.take_if(|_| batches.peek().is_none());
            let done = self.canvas.blend(folded.averaging, &self.buffers, &mut folded.sums, out);
            self.buffers.clear();
            done?;
        }
        Ok(())
    }

    /// One picture as it is, sharing its memory.
    pub fn pass(&mut self, picture: HeldPicture) -> Result<gst::Buffer, Failure> {
        let buffer = picture.buffer(&mut self.canvas)?;
        // The last output is kept for holes. It must not be the buffer that upstream waits for.
        let buffer = if picture.traits().scarce { buffer.copy() } else { buffer };
        self.canvas.pass(buffer)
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
