// SPDX-License-Identifier: MPL-2.0

//! Copies frames to system memory and lets them go, as an encoder that uploads them does.

use std::sync::Mutex;

use gst::glib;
use gst::subclass::prelude::*;
use gst_base::subclass::BaseTransformMode;
use gst_base::subclass::base_transform::GenerateOutputSuccess;
use gst_base::subclass::prelude::*;

use super::{DevicePool, Habits, Metas, dress};
use crate::support::meta;

#[derive(Default)]
pub struct State {
    habits: Mutex<Habits>,
    last_meta: Mutex<Option<gst::Structure>>,
}

super::mock_element!(MockEncoder, State);

impl BaseTransformImpl for State {
    const MODE: BaseTransformMode = BaseTransformMode::AlwaysInPlace;
    const PASSTHROUGH_ON_SAME_CAPS: bool = false;
    const TRANSFORM_IP_ON_PASSTHROUGH: bool = false;

    fn propose_allocation(
        &self,
        _: Option<&gst::query::Allocation>,
        query: &mut gst::query::Allocation,
    ) -> Result<(), gst::LoggableError> {
        let (habits, caps) = (*self.habits.lock().unwrap(), query.get_owned().0.unwrap());
        if habits.dmabuf {
            let size = gst_video::VideoInfo::from_caps(&super::decoder::plain_caps(&caps))?.size();
            let pool = DevicePool::new(habits, &caps, size, habits.pool.unwrap_or(habits.spare));
            query.add_allocation_pool(Some(&pool), size as u32, 0, 0);
            let allocator = gst_allocators::DmaBufAllocator::new();
            query.add_allocation_param(Some(&allocator), gst::AllocationParams::default());
            query.add_allocation_meta::<gst_video::VideoMeta>(None);
        }
        Ok(())
    }

    fn generate_output(&self) -> Result<GenerateOutputSuccess, gst::FlowError> {
        let Some(frame) = self.take_queued_buffer() else {
            return Ok(GenerateOutputSuccess::NoOutput);
        };
        let before = std::mem::replace(&mut *self.last_meta.lock().unwrap(), meta(&frame));
        let fields = match self.habits.lock().unwrap().metas {
            Metas::Kept => meta(&frame),
            Metas::Dropped => None,
            Metas::OutOfOrder => before,
        };
        let mut out = gst::Buffer::from_mut_slice(frame.map_readable().unwrap().to_vec());
        dress(out.make_mut(), &frame, fields);
        Ok(GenerateOutputSuccess::Buffer(out))
    }
}
