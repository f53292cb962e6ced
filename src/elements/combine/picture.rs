//! The planner's handle on a buffer.

use std::sync::{Arc, Mutex, OnceLock, Weak};

use gst_video::VideoInfo;

use crate::bridge::failure::Failure;
use crate::bridge::video::{self, BufferBlender, Input};
use crate::cores::blend::{Accumulator, Averaging, Layout, Thumbnail};
use crate::cores::exposure;
use crate::cores::facts::Conversion;
use crate::elements::lock;

#[derive(Debug, Clone)]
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

#[derive(Debug)]
pub struct HeldState {
    source: Mutex<Source>,
    traits: Traits,
    geometry: Arc<(VideoInfo, Layout)>,
    thumbnail: OnceLock<Option<Box<Thumbnail>>>,
}

#[derive(Debug, Clone)]
pub struct HeldPicture(Arc<HeldState>);

impl HeldPicture {
    pub fn new(buffer: gst::Buffer, traits: Traits, geometry: Arc<(VideoInfo, Layout)>) -> Self {
        Self::of(Source::Buffer(buffer), traits, geometry)
    }

    fn of(source: Source, traits: Traits, geometry: Arc<(VideoInfo, Layout)>) -> Self {
        Self(Arc::new(HeldState {
            source: Mutex::new(source),
            traits,
            geometry,
            thumbnail: OnceLock::new(),
        }))
    }

    pub fn traits(&self) -> &Traits {
        &self.0.traits
    }

    pub fn watch(&self) -> Weak<HeldState> {
        Arc::downgrade(&self.0)
    }

    pub fn watched(watch: &Weak<HeldState>) -> Option<Self> {
        watch.upgrade().map(Self)
    }

    pub fn buffer(&self, blender: &mut BufferBlender) -> Result<gst::Buffer, Failure> {
        let source = lock(&self.0.source).clone();
        let [(before, rest), (own, weight)] = match source {
            Source::Buffer(buffer) => return Ok(buffer),
            Source::Sum(terms) => terms,
        };
        let terms = [(before.buffer(blender)?, rest), (own.buffer(blender)?, weight)];
        let mut sum = blender.scratch()?;
        blender.blend(
            Averaging::Codes,
            &terms,
            &mut Accumulator::default(),
            Some(sum.make_mut()),
        )?;
        video::copy_metas(&terms[1].0, sum.make_mut());
        *lock(&self.0.source) = Source::Buffer(sum.clone());
        Ok(sum)
    }

    /// Gives upstream its buffer back, and keeps a copy.
    pub fn detach(&self, blender: &mut BufferBlender) -> Result<(), Failure> {
        let buffer = self.buffer(blender)?;
        *lock(&self.0.source) = Source::Buffer(blender.copy(&buffer)?);
        Ok(())
    }

    fn thumbnail(&self) -> Option<&Thumbnail> {
        let make = || {
            let Source::Buffer(buffer) = &*lock(&self.0.source) else {
                return None;
            };
            let (info, layout) = &*self.0.geometry;
            let input = Input::map(buffer, info, layout).ok()?;
            Some(Box::new(Thumbnail::new(layout, &input.planes(layout).ok()?)))
        };
        self.0.thumbnail.get_or_init(make).as_deref()
    }
}

impl exposure::PictureHandle for HeldPicture {
    fn cuts_to(&self, next: &Self, threshold: f32) -> bool {
        self.thumbnail()
            .zip(next.thumbnail())
            .is_some_and(|(own, next)| own.cuts_to(next, threshold))
    }

    fn sum(terms: [(Self, f64); 2]) -> Self {
        let HeldState { traits, geometry, .. } = &*terms[1].0.0;
        let (traits, geometry) = (*traits, geometry.clone());
        Self::of(Source::Sum(terms), traits, geometry)
    }
}
