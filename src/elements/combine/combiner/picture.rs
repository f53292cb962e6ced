//! The planner's handle on a buffer, and the list of those that it holds.

use std::sync::{Arc, Mutex, OnceLock, Weak};

use super::super::renderer::{FrameId, Renderer, Thumbnailer};
use crate::bridge::failure::Failure;
use crate::bridge::video;
use crate::cores::blend::Thumbnail;
use crate::cores::exposure::PictureHandle;
use crate::cores::facts::Conversion;
use crate::elements::lock;

#[derive(Clone)]
enum Source {
    Buffer(gst::Buffer),
    /// A signed sum, worked out when it is first needed.
    Sum([(HeldPicture, f64); 2]),
}

/// What the stream says of a picture, beside its times.
#[derive(Debug, Clone, Copy)]
pub struct Traits {
    pub hint: Conversion,
    pub preblended: bool,
    /// Whether upstream may run out of buffers while this one is held.
    pub scarce: bool,
}

struct HeldState {
    /// Only the streaming thread touches it, but through any clone of the handle.
    source: Mutex<Source>,
    traits: Traits,
    thumbnailer: Thumbnailer,
    thumbnail: OnceLock<Option<Box<Thumbnail>>>,
}

#[derive(Clone)]
pub struct HeldPicture(Arc<HeldState>);

impl HeldPicture {
    fn new(source: Source, traits: Traits, thumbnailer: Thumbnailer) -> Self {
        let (source, thumbnail) = (Mutex::new(source), OnceLock::new());
        Self(Arc::new(HeldState { source, traits, thumbnailer, thumbnail }))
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

    fn set_buffer(&self, buffer: gst::Buffer) {
        *lock(&self.0.source) = Source::Buffer(buffer);
    }

    pub fn buffer(&self, renderer: &mut dyn Renderer) -> Result<gst::Buffer, Failure> {
        let [(before, rest), (own, weight)] = match self.source() {
            Source::Buffer(buffer) => return Ok(buffer),
            Source::Sum(terms) => terms,
        };
        let terms = [(before.buffer(renderer)?, rest), (own.buffer(renderer)?, weight)];
        let mut sum = renderer.recover(&terms)?;
        video::copy_metas(&terms[1].0, sum.make_mut());
        self.set_buffer(sum.clone());
        Ok(sum)
    }

    /// Gives upstream its buffer back, and keeps a copy.
    fn detach(&self, renderer: &mut dyn Renderer) -> Result<(), Failure> {
        let buffer = self.buffer(renderer)?;
        self.set_buffer(renderer.copy(&buffer)?);
        Ok(())
    }

    fn thumbnail(&self) -> Option<&Thumbnail> {
        let make = || match self.source() {
            Source::Buffer(buffer) => (self.0.thumbnailer)(&buffer).map(Box::new),
            Source::Sum(_) => None,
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

    fn sum(terms: [(Self, f64); 2]) -> Self {
        let own = terms[1].0.clone();
        Self::new(Source::Sum(terms), own.0.traits, own.0.thumbnailer.clone())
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
    ) -> HeldPicture {
        let picture = HeldPicture::new(Source::Buffer(buffer), traits, renderer.thumbnailer());
        self.0.push(Arc::downgrade(&picture.0));
        picture
    }

    /// Copies the newest if it is still held and upstream is short of buffers. Gives the count of
    /// copies made.
    pub fn detach_scarce(&self, renderer: &mut dyn Renderer) -> Result<u64, Failure> {
        let newest = self.0.last().and_then(Weak::upgrade).map(HeldPicture);
        match newest.filter(|picture| picture.traits().scarce) {
            Some(picture) => picture.detach(renderer).map(|()| 1),
            None => Ok(0),
        }
    }

    /// Copies all that are held, and gives their count.
    pub fn detach_all(&self, renderer: &mut dyn Renderer) -> Result<u64, Failure> {
        let held = self.0.iter().filter_map(Weak::upgrade).map(HeldPicture);
        held.map(|picture| picture.detach(renderer).map(|()| 1)).sum()
    }
}
