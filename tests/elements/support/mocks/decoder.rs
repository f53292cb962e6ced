// SPDX-License-Identifier: MPL-2.0

//! Copies frames into a device's pool. Where a device would freeze, it fails.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use gst::glib;
use gst::prelude::*;
use gst::subclass::prelude::*;
use gst_base::prelude::*;
use gst_base::subclass::BaseTransformMode;
use gst_base::subclass::base_transform::GenerateOutputSuccess;
use gst_base::subclass::prelude::*;

use super::{DevicePool, Habits, Metas, dress};
use crate::support::meta;

/// Each format's name in GStreamer and in DRM.
const FOURCCS: [(&str, &str); 4] =
    [("NV12", "NV12"), ("P010_10LE", "P010"), ("I420", "YU12"), ("RGBA", "AB24")];

#[derive(Default)]
pub struct State {
    habits: Mutex<Habits>,
    /// With the caps that it was made for.
    pool: Mutex<Option<(DevicePool, gst::Caps)>>,
    /// What went into the real decoder, in that order.
    coded_metas: Arc<Mutex<VecDeque<Option<gst::Structure>>>>,
}

super::mock_element!(MockDecoder, State);

/// Fixed caps as they are for DMABufs. GStreamer 1.22 names no DRM format.
fn dmabuf_caps(caps: &gst::Caps) -> gst::Caps {
    let mut caps = caps.clone();
    for (fields, features) in caps.make_mut().iter_with_features_mut() {
        features.remove("memory:SystemMemory");
        features.add("memory:DMABuf");
        let known = FOURCCS.iter().find(|(name, _)| fields.get("format") == Ok(*name));
        if let Some((_, fourcc)) = known.filter(|_| gst::version() >= (1, 24, 0, 0)) {
            fields.set("format", "DMA_DRM");
            fields.set("drm-format", fourcc);
        }
    }
    caps
}

/// Fixed caps of any memory as they are for system memory.
pub fn plain_caps(caps: &gst::Caps) -> gst::Caps {
    let mut fields = caps.structure(0).unwrap().to_owned();
    let known = FOURCCS.iter().find(|(_, fourcc)| fields.get("drm-format") == Ok(*fourcc));
    known.inspect(|(name, _)| fields.set("format", name));
    fields.remove_field("drm-format");
    fields.into()
}

impl State {
    fn habits(&self) -> Habits {
        *self.habits.lock().unwrap()
    }

    fn watch_real_decoder(&self) {
        let decoder = self.obj().sink_pad().peer().and_then(|pad| pad.parent_element());
        let Some(decoder) = decoder.filter(|own| own.is::<gst_video::VideoDecoder>()) else {
            return;
        };
        let (pad, metas) = (decoder.static_pad("sink").unwrap(), self.coded_metas.clone());
        pad.add_probe(
            gst::PadProbeType::BUFFER | gst::PadProbeType::EVENT_FLUSH,
            move |_, info| {
                match info.buffer() {
                    Some(picture) => metas.lock().unwrap().push_back(meta(picture)),
                    None => metas.lock().unwrap().clear(),
                }
                gst::PadProbeReturn::Ok
            },
        );
    }
}

impl BaseTransformImpl for State {
    const MODE: BaseTransformMode = BaseTransformMode::NeverInPlace;
    const PASSTHROUGH_ON_SAME_CAPS: bool = false;
    const TRANSFORM_IP_ON_PASSTHROUGH: bool = false;

    fn start(&self) -> Result<(), gst::ErrorMessage> {
        if self.habits().metas == Metas::OutOfOrder {
            self.watch_real_decoder();
        }
        Ok(())
    }

    fn transform_caps(
        &self,
        direction: gst::PadDirection,
        caps: &gst::Caps,
        filter: Option<&gst::Caps>,
    ) -> Option<gst::Caps> {
        let any = || gst::Caps::builder("video/x-raw").build();
        let other = match direction {
            _ if !self.habits().dmabuf_caps => caps.intersect(&any()),
            gst::PadDirection::Sink if caps.is_fixed() => dmabuf_caps(caps),
            gst::PadDirection::Sink => dmabuf_caps(&any()),
            _ => any(),
        };
        Some(filter.map_or(other.clone(), |filter| filter.intersect(&other)))
    }

    fn decide_allocation(
        &self,
        query: &mut gst::query::Allocation,
    ) -> Result<(), gst::LoggableError> {
        let (habits, caps) = (self.habits(), query.get_owned().0.unwrap());
        let asked = query.allocation_pools().next().map_or(0, |(_, _, min, _)| min);
        let mut pool = self.pool.lock().unwrap();
        if habits.grows || pool.as_ref().is_none_or(|(_, known)| *known != caps) {
            let capacity = habits.pool.unwrap_or(asked + habits.spare);
            *pool = Some((DevicePool::new(habits, &caps, 0, capacity), caps));
        }
        while query.allocation_pools().next().is_some() {
            query.remove_nth_allocation_pool(0);
        }
        Ok(())
    }

    fn generate_output(&self) -> Result<GenerateOutputSuccess, gst::FlowError> {
        let Some(frame) = self.take_queued_buffer() else {
            return Ok(GenerateOutputSuccess::NoOutput);
        };
        let (pool, caps) =
            self.pool.lock().unwrap().clone().ok_or(gst::FlowError::NotNegotiated)?;
        let Some(mut out) = pool.lend(frame.size()) else {
            gst::element_imp_error!(self, gst::ResourceError::Busy, ("The decoder has frozen"));
            return Err(gst::FlowError::Error);
        };
        let fields = match self.habits().metas {
            Metas::Kept => meta(&frame),
            Metas::Dropped => None,
            Metas::OutOfOrder => {
                self.coded_metas.lock().unwrap().pop_front().unwrap_or(meta(&frame))
            }
        };
        let room = out.make_mut();
        room.copy_from_slice(0, &frame.map_readable().unwrap()).unwrap();
        dress(room, &frame, fields);
        if self.habits().dmabuf && room.meta::<gst_video::VideoMeta>().is_none() {
            let info = gst_video::VideoInfo::from_caps(&plain_caps(&caps)).unwrap();
            let flags = gst_video::VideoFrameFlags::empty();
            gst_video::VideoMeta::add(room, flags, info.format(), info.width(), info.height())
                .unwrap();
        }
        Ok(GenerateOutputSuccess::Buffer(out))
    }
}
