// SPDX-License-Identifier: MPL-2.0

//! What the combiner needs done to pixels, wherever they are kept.

use std::sync::{Arc, Weak};

use shutter_motion::Flow;
use shutter_pixels::Curve;
use shutter_pixels::blend::{Averaging, Thumbnail};
use shutter_planning::OuterFrame;
use shutter_types::{AngleLikelihood, Change, Domain, MotionQuality, PairExposure};

use crate::bridge::failure::Failure;

/// A frame and its weight. Only the ratios of weights matter.
pub type WeightedBuffer = (gst::Buffer, f64);

/// Looks at admitted buffers, for the planner to find scene cuts, repeats and the exposure.
pub trait Inspector: Send + Sync {
    /// Or why there is none.
    fn thumbnail(&self, buffer: &gst::BufferRef) -> Result<Thumbnail, String>;

    /// The optical flow between two frames, if it can be had.
    fn flow(&self, _frames: [&HeldBuffer; 2]) -> Option<Arc<Flow>> {
        None
    }

    /// How the second frame differs from the first, if that can be had.
    fn change(&self, _frames: [&gst::BufferRef; 2]) -> Option<Change> {
        None
    }

    /// What the blur of the first frame says of its exposure, if that can be had.
    fn angle_likelihood(&self, _frames: [&HeldBuffer; 2]) -> Option<AngleLikelihood> {
        None
    }
}

/// Stands for one frame for as long as that is held, so that what is found out about the frame can
/// be kept for as long.
#[derive(Clone)]
pub struct FrameId(pub Weak<dyn Send + Sync>);

impl FrameId {
    pub fn is_held(&self) -> bool {
        self.0.strong_count() > 0
    }
}

impl PartialEq for FrameId {
    fn eq(&self, other: &Self) -> bool {
        self.0.ptr_eq(&other.0)
    }
}

pub struct HeldBuffer {
    pub buffer: gst::Buffer,
    pub id: FrameId,
}

/// Two frames in a row, and the light that is to be made of them.
pub struct BufferPair<'a> {
    pub frames: [HeldBuffer; 2],
    /// The frames just before and after, if they are of the same shot.
    pub outer: [Option<OuterFrame<HeldBuffer>>; 2],
    pub exposure: &'a PairExposure,
}

/// The properties that say how to render, and not what.
#[derive(Debug, Clone, Copy, Default)]
pub struct Options {
    /// The most threads that work on a frame; 0 for one per core.
    pub threads: usize,
    pub quality: MotionQuality,
    pub show_flow: bool,
}

/// A motion-compensated output.
pub struct FilledBuffer {
    pub buffer: gst::Buffer,
    /// The share of its picture that is a cross-fade, since no motion was found there.
    pub fallback: f64,
}

/// A renderer that can move frames along their motion.
pub trait MotionRenderer {
    /// Adds the light of pairs of frames to a window's accumulator, which starts empty.
    fn fold_pairs(
        &mut self,
        window: u64,
        domain: Domain,
        pairs: &[BufferPair],
    ) -> Result<(), Failure>;

    /// An output: the light of these pairs of frames and of all that was folded into the window.
    fn fill(
        &mut self,
        window: u64,
        domain: Domain,
        pairs: &[BufferPair],
    ) -> Result<FilledBuffer, Failure>;
}

/// Works on frames of one set of caps. Every buffer that it is given has been admitted.
pub trait Renderer: Send {
    /// If not, every window is one frame.
    fn can_blend(&self) -> bool {
        true
    }

    /// Takes outputs from the pool that an allocation query has settled on.
    fn use_pool(&mut self, query: &gst::query::Allocation);

    fn set_options(&mut self, _options: Options) {}

    /// Takes codes to light by this curve, or else by that of the caps. No window may be under way.
    fn set_curve(&mut self, _curve: Option<Curve>) {}

    /// Whether a new buffer can be blended with those admitted before it.
    fn suits(&self, buffer: &gst::BufferRef) -> bool;

    /// Checks a new buffer, and gives it or a copy to work with.
    fn admit(&mut self, buffer: gst::Buffer) -> Result<gst::Buffer, Failure>;

    /// For buffers like the last one admitted.
    fn inspector(&self) -> Arc<dyn Inspector>;

    /// Adds frames to a window's accumulator, which starts empty.
    fn fold(
        &mut self,
        window: u64,
        averaging: Averaging,
        terms: &[WeightedBuffer],
    ) -> Result<(), Failure>;

    /// An output: the mean of these frames and of all that was folded into the window.
    fn mean(
        &mut self,
        window: u64,
        averaging: Averaging,
        terms: &[WeightedBuffer],
    ) -> Result<gst::Buffer, Failure>;

    /// `None` for a renderer whose element has no `fill`.
    fn motion(&mut self) -> Option<&mut dyn MotionRenderer> {
        None
    }

    /// Empties the accumulator of a window, or of all.
    fn discard(&mut self, window: Option<u64>);

    /// The signed sum of code values that recovers a frame, in a buffer of the renderer's own.
    fn recover(&mut self, terms: &[WeightedBuffer; 2]) -> Result<gst::Buffer, Failure>;

    /// If not, a frame is copied before it is passed on.
    fn can_pass(&self, _buffer: &gst::BufferRef) -> bool {
        true
    }

    /// A frame as downstream can take it: itself, if possible.
    fn pass(&mut self, buffer: gst::Buffer) -> Result<gst::Buffer, Failure>;

    /// A copy of an output in a buffer of downstream's, if that takes no other and must have it alone.
    fn export(&mut self, _output: &gst::BufferRef) -> Result<Option<gst::Buffer>, Failure> {
        Ok(None)
    }

    /// If not, a copy would be in another kind of memory than the caps say.
    fn can_copy(&self) -> bool {
        true
    }

    /// The same frame, times and metas in a buffer of the renderer's own.
    fn copy(&mut self, buffer: &gst::BufferRef) -> Result<gst::Buffer, Failure>;
}
