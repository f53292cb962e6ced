// SPDX-License-Identifier: MPL-2.0

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{LazyLock, Mutex};

use gst::glib;
use gst::prelude::*;
use gst::subclass::prelude::*;
use gst_base::prelude::*;
use gst_base::subclass::BaseTransformMode;
use gst_base::subclass::base_transform::GenerateOutputSuccess;
use gst_base::subclass::prelude::*;

use super::preblender::Preblender;
use super::settings::Settings;
use crate::bridge::caps;
use crate::bridge::units;
use crate::bridge::video::{self, BufferBlender, pools};
use crate::elements::class;
use crate::elements::lock;

static CAT: LazyLock<gst::DebugCategory> = LazyLock::new(|| {
    let description = Some("Shutter pre-blender");
    gst::DebugCategory::new("shutterpreblend", gst::DebugColorFlags::empty(), description)
});

#[derive(Default)]
pub struct ShutterPreblend {
    settings: Mutex<Settings>,
    preblender: Mutex<Preblender>,
    frames: AtomicU64,
    blended: AtomicU64,
}

#[glib::object_subclass]
impl ObjectSubclass for ShutterPreblend {
    const NAME: &'static str = "GstShutterPreblend";
    type Type = super::ShutterPreblend;
    type ParentType = gst_base::BaseTransform;

    fn class_init(_: &mut Self::Class) {
        LazyLock::force(&CAT);
    }
}

impl ObjectImpl for ShutterPreblend {
    fn properties() -> &'static [glib::ParamSpec] {
        static PROPERTIES: LazyLock<Vec<glib::ParamSpec>> = LazyLock::new(Settings::properties);
        &PROPERTIES
    }

    fn set_property(&self, _: usize, value: &glib::Value, pspec: &glib::ParamSpec) {
        gst::debug!(CAT, imp = self, "{} is set to {value:?}", pspec.name());
        lock(&self.settings).set(pspec.name(), value);
        if matches!(pspec.name(), "scheme" | "group-size") {
            self.obj().reconfigure_sink();
        }
    }

    fn property(&self, _: usize, pspec: &glib::ParamSpec) -> glib::Value {
        match pspec.name() {
            "stats" => gst::Structure::builder("application/x-shutterpreblend-stats")
                .field("frames", self.frames.load(Relaxed))
                .field("blended", self.blended.load(Relaxed))
                .build()
                .to_value(),
            name => lock(&self.settings).get(name),
        }
    }
}

class::filter_element!(
    ShutterPreblend,
    "Shutter pre-blender",
    "Filter/Effect/Video",
    "Mixes frames so that a stream's base sub-layer has the blur of its own rate",
    video::within_limits(&video::caps())
);

impl BaseTransformImpl for ShutterPreblend {
    const MODE: BaseTransformMode = BaseTransformMode::NeverInPlace;
    const PASSTHROUGH_ON_SAME_CAPS: bool = false;
    const TRANSFORM_IP_ON_PASSTHROUGH: bool = false;

    fn start(&self) -> Result<(), gst::ErrorMessage> {
        self.frames.store(0, Relaxed);
        self.blended.store(0, Relaxed);
        Ok(())
    }

    fn stop(&self) -> Result<(), gst::ErrorMessage> {
        *lock(&self.preblender) = Preblender::default();
        Ok(())
    }

    fn transform_caps(
        &self,
        _: gst::PadDirection,
        caps: &gst::Caps,
        filter: Option<&gst::Caps>,
    ) -> Option<gst::Caps> {
        Some(caps::filtered(caps::without_alternating_views(caps.clone()), filter))
    }

    fn set_caps(&self, caps: &gst::Caps, _: &gst::Caps) -> Result<(), gst::LoggableError> {
        let blender = BufferBlender::new(caps).map_err(|failure| failure.log(self, *CAT))?;
        gst::info!(CAT, imp = self, "pre-blending {caps}");
        let mut preblender = lock(&self.preblender);
        preblender.restart();
        preblender.video = Some((blender, units::ratio(caps::caps_rate(caps))));
        Ok(())
    }

    fn decide_allocation(
        &self,
        query: &mut gst::query::Allocation,
    ) -> Result<(), gst::LoggableError> {
        pools::decide(query, 0, &[], |query| self.parent_decide_allocation(query))?;
        if let Some((blender, _)) = &mut lock(&self.preblender).video {
            blender.use_pool(query);
        }
        Ok(())
    }

    fn propose_allocation(
        &self,
        _: Option<&gst::query::Allocation>,
        query: &mut gst::query::Allocation,
    ) -> Result<(), gst::LoggableError> {
        let needed = lock(&self.settings).group_size() - 1;
        let held = lock(&self.preblender).ask_for_buffers(needed.into());
        let held = held.map_err(|failure| failure.log(self, *CAT))?;
        let usage = pools::Use { held, reads_pixels: true, can_copy: true };
        pools::propose(self.obj().upcast_ref(), query, usage);
        Ok(())
    }

    fn query(&self, direction: gst::PadDirection, query: &mut gst::QueryRef) -> bool {
        let is_drain = matches!(query.view(), gst::QueryView::Drain(_));
        let released = if is_drain { lock(&self.preblender).release_upstream() } else { Ok(()) };
        released.map_err(|failure| failure.report(self)).is_ok()
            && BaseTransformImplExt::parent_query(self, direction, query)
    }

    fn sink_event(&self, event: gst::Event) -> bool {
        if event.is_serialized() {
            let mut preblender = lock(&self.preblender);
            match event.type_() {
                gst::EventType::FlushStop => preblender.restart(),
                gst::EventType::StreamStart | gst::EventType::Segment | gst::EventType::Gap => {
                    preblender.cut()
                }
                _ => {}
            }
            if preblender.info_events.note(&event) {
                return true;
            }
        }
        self.parent_sink_event(event)
    }

    fn generate_output(&self) -> Result<GenerateOutputSuccess, gst::FlowError> {
        let Some(buffer) = self.take_queued_buffer() else {
            return Ok(GenerateOutputSuccess::NoOutput);
        };
        let settings = *lock(&self.settings);
        let processed = lock(&self.preblender).process(buffer, settings);
        let (picture, is_mix) = processed.map_err(|failure| failure.report(self))?;
        gst::log!(CAT, imp = self, "picture {}: mixed: {is_mix}", picture.pts().display());
        self.frames.fetch_add(1, Relaxed);
        self.blended.fetch_add(is_mix.into(), Relaxed);
        let event = lock(&self.preblender).info_sender.event_for(self.obj().src_pad(), &picture);
        event.map(|event| self.obj().src_pad().push_event(event));
        Ok(GenerateOutputSuccess::Buffer(picture))
    }
}
