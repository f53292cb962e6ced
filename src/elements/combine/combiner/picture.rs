// SPDX-License-Identifier: MPL-2.0

//! The planner's handle on a buffer, and the list of those that it holds.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock, Weak};

use shutter_pixels::blend::Thumbnail;
use shutter_planning::PictureHandle;
use shutter_types::{AngleLikelihood, Change, Conversion};

use super::super::renderer::{FrameId, HeldBuffer, Inspector, Renderer};
use super::log::Log;
use crate::bridge::failure::Failure;
use crate::bridge::video;
use crate::elements::lock;

#[derive(Clone)]
enum Source {
    /// Upstream's.
    Buffer(gst::Buffer),
    /// The same, in a buffer that is not upstream's.
    Own(gst::Buffer),
    /// A signed sum, worked out when it is first needed.
    Sum([(HeldPicture, f64); 2]),
    /// It was not decoded, since the plan has no use for it.
    Skipped,
}

/// What the stream says of a picture, for as long as it is held.
#[derive(Debug, Clone, Copy)]
pub struct Traits {
    pub pts: Option<gst::ClockTime>,
    pub hint: Conversion,
    pub preblended: bool,
    pub can_blend: bool,
    /// Whether upstream may run out of buffers while this one is held.
    pub from_small_pool: bool,
}

struct HeldState {
    /// Only the streaming thread touches it, but through any clone of the handle.
    source: Mutex<Source>,
    traits: Traits,
    inspector: Arc<dyn Inspector>,
    thumbnail: OnceLock<Option<Box<Thumbnail>>>,
    log: Log,
    /// Whether it was used, or the log has said why not.
    is_accounted_for: AtomicBool,
}

impl Drop for HeldState {
    fn drop(&mut self) {
        if !*self.is_accounted_for.get_mut() {
            self.log.unused_frame(self.traits.pts);
        }
    }
}

#[derive(Clone)]
pub struct HeldPicture(Arc<HeldState>);

impl HeldPicture {
    fn new(source: Source, traits: Traits, inspector: Arc<dyn Inspector>, log: Log) -> Self {
        Self(Arc::new(HeldState {
            is_accounted_for: matches!(source, Source::Sum(_) | Source::Skipped).into(),
            source: Mutex::new(source),
            traits,
            inspector,
            thumbnail: OnceLock::new(),
            log,
        }))
    }

    pub fn skipped(traits: Traits, renderer: &dyn Renderer, log: &Log) -> Self {
        Self::new(Source::Skipped, traits, renderer.inspector(), log.clone())
    }

    /// Whether it takes a picture that was not decoded.
    pub fn is_missing(&self) -> bool {
        match self.source() {
            Source::Skipped => true,
            Source::Sum(terms) => terms.iter().any(|(picture, _)| picture.is_missing()),
            Source::Buffer(_) | Source::Own(_) => false,
        }
    }

    /// Keeps the log from calling it unused.
    pub fn account_for(&self) {
        self.0.is_accounted_for.store(true, Ordering::Relaxed);
    }

    pub fn traits(&self) -> &Traits {
        &self.0.traits
    }

    pub fn id(&self) -> FrameId {
        FrameId(Arc::<HeldState>::downgrade(&self.0))
    }

    fn source(&self) -> Source {
        lock(&self.0.source).clone()
    }

    /// Whether its buffer is upstream's.
    pub fn is_borrowed(&self) -> bool {
        matches!(self.source(), Source::Buffer(_))
    }

    fn set_buffer(&self, buffer: gst::Buffer) {
        *lock(&self.0.source) = Source::Own(buffer);
    }

    /// Its buffer, to make an output of.
    pub fn buffer(&self, renderer: &mut dyn Renderer) -> Result<gst::Buffer, Failure> {
        self.account_for();
        let [(before, rest), (own, weight)] = match self.source() {
            Source::Buffer(buffer) | Source::Own(buffer) => return Ok(buffer),
            Source::Sum(terms) => terms,
            Source::Skipped => return Err(Failure::format("A picture was not decoded")),
        };
        let terms = [(before.buffer(renderer)?, rest), (own.buffer(renderer)?, weight)];
        let mut sum = renderer.recover(&terms)?;
        video::copy_metas(&terms[1].0, sum.make_mut());
        self.set_buffer(sum.clone());
        Ok(sum)
    }

    /// Gives upstream its buffer back, and keeps a copy.
    pub fn detach(&self, renderer: &mut dyn Renderer) -> Result<(), Failure> {
        if let Source::Buffer(buffer) = self.source() {
            self.set_buffer(renderer.copy(&buffer)?);
        }
        Ok(())
    }

    /// `None` for a sum that has not been worked out.
    fn held_buffer(&self) -> Option<HeldBuffer> {
        match self.source() {
            Source::Buffer(buffer) | Source::Own(buffer) => {
                Some(HeldBuffer { buffer, id: self.id() })
            }
            Source::Sum(_) | Source::Skipped => None,
        }
    }

    fn thumbnail(&self) -> Option<&Thumbnail> {
        let make = || {
            let made = self.0.inspector.thumbnail(&self.held_buffer()?.buffer);
            made.inspect_err(|cause| self.0.log.no_thumbnail(self.0.traits.pts, cause))
                .ok()
                .map(Box::new)
        };
        self.0.thumbnail.get_or_init(make).as_deref()
    }
}

impl PictureHandle for HeldPicture {
    fn cuts_to(&self, next: &Self, threshold: f32) -> bool {
        self.thumbnail()
            .zip(next.thumbnail())
            .is_some_and(|(own, next)| own.cuts_to(next, threshold))
    }

    fn moves_to(&self, next: &Self, threshold: f32) -> bool {
        // Where thumbnails are enough, an output that is skipped for QoS costs no optical flow.
        let thumbnails = self.thumbnail().zip(next.thumbnail());
        if thumbnails.is_none_or(|(own, next)| own.is_surely_of_one_shot_with(next)) {
            return true;
        }
        let frames = self.held_buffer().zip(next.held_buffer());
        let flow = frames.and_then(|(own, next)| self.0.inspector.flow([&own, &next]));
        let suspected = self.cuts_to(next, threshold);
        !flow.map_or(suspected, |flow| flow.is_cut(threshold, suspected))
    }

    fn change_to(&self, next: &Self) -> Option<Change> {
        self.0.inspector.change([&self.held_buffer()?.buffer, &next.held_buffer()?.buffer])
    }

    fn angle_likelihood(&self, next: &Self) -> AngleLikelihood {
        let frames = self.held_buffer().zip(next.held_buffer());
        let found = frames.and_then(|(own, next)| self.0.inspector.angle_likelihood([&own, &next]));
        found.unwrap_or_default()
    }

    fn sum(terms: [(Self, f64); 2]) -> Self {
        let own = terms[1].0.clone();
        Self::new(Source::Sum(terms), own.0.traits, own.0.inspector.clone(), own.0.log.clone())
    }
}

/// The input pictures that may still be held, oldest first. It keeps none of them alive.
#[derive(Default)]
pub struct HeldPictures(Vec<Weak<HeldState>>);

impl HeldPictures {
    pub fn count(&mut self) -> usize {
        self.0.retain(|state| state.strong_count() > 0);
        self.0.len()
    }

    pub fn hold(
        &mut self,
        buffer: gst::Buffer,
        traits: Traits,
        renderer: &dyn Renderer,
        log: &Log,
    ) -> HeldPicture {
        let picture =
            HeldPicture::new(Source::Buffer(buffer), traits, renderer.inspector(), log.clone());
        self.0.push(Arc::downgrade(&picture.0));
        picture
    }

    /// Those whose buffers are upstream's, oldest first.
    pub fn borrowed(&self) -> Vec<HeldPicture> {
        self.0
            .iter()
            .filter_map(Weak::upgrade)
            .map(HeldPicture)
            .filter(HeldPicture::is_borrowed)
            .collect()
    }
}
