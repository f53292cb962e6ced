// SPDX-License-Identifier: MPL-2.0

//! The renderer for frames that cannot be blended. It never looks at them.

use std::sync::Arc;

use shutter_pixels::blend::{Averaging, Thumbnail};

use super::renderer::{Inspector, Renderer, WeightedBuffer};
use crate::bridge::failure::Failure;

#[derive(Clone, Copy)]
pub struct NearestRenderer {
    is_system_memory: bool,
}

impl NearestRenderer {
    pub fn boxed(caps: &gst::CapsRef) -> Result<Box<dyn Renderer>, Failure> {
        let mut features = caps.features(0).into_iter().flat_map(|features| features.iter());
        let is_system_memory = !features.any(|feature| {
            feature.starts_with("memory:") && feature != gst::CAPS_FEATURE_MEMORY_SYSTEM_MEMORY
        });
        Ok(Box::new(Self { is_system_memory }))
    }
}

fn refusal() -> Failure {
    Failure::format("These frames cannot be blended")
}

impl Inspector for NearestRenderer {
    fn thumbnail(&self, _: &gst::BufferRef) -> Result<Thumbnail, String> {
        Err("its format cannot be read".into())
    }
}

impl Renderer for NearestRenderer {
    fn can_blend(&self) -> bool {
        false
    }

    fn use_pool(&mut self, _: &gst::query::Allocation) {}

    fn suits(&self, _: &gst::BufferRef) -> bool {
        true
    }

    fn admit(&mut self, buffer: gst::Buffer) -> Result<gst::Buffer, Failure> {
        Ok(buffer)
    }

    fn inspector(&self) -> Arc<dyn Inspector> {
        Arc::new(*self)
    }

    fn fold(&mut self, _: u64, _: Averaging, _: &[WeightedBuffer]) -> Result<(), Failure> {
        Err(refusal())
    }

    fn mean(&mut self, _: u64, _: Averaging, _: &[WeightedBuffer]) -> Result<gst::Buffer, Failure> {
        Err(refusal())
    }

    fn discard(&mut self, _: Option<u64>) {}

    fn recover(&mut self, _: &[WeightedBuffer; 2]) -> Result<gst::Buffer, Failure> {
        Err(refusal())
    }

    fn pass(&mut self, buffer: gst::Buffer) -> Result<gst::Buffer, Failure> {
        Ok(buffer)
    }

    fn can_copy(&self) -> bool {
        self.is_system_memory
    }

    /// Memory that its allocator cannot copy is kept as it is.
    fn copy(&mut self, buffer: &gst::BufferRef) -> Result<gst::Buffer, Failure> {
        let Ok(mut copy) = buffer.copy_deep() else {
            return Ok(buffer.copy());
        };
        while copy
            .make_mut()
            .meta_mut::<gst::ParentBufferMeta>()
            .is_some_and(|meta| meta.remove().is_ok())
        {}
        Ok(copy)
    }
}
