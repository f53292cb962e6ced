// SPDX-License-Identifier: MPL-2.0

use std::sync::{LazyLock, Mutex};

use gst::glib;
use gst::prelude::*;
use gst::subclass::prelude::*;
use gst_base::prelude::*;
use gst_base::subclass::BaseTransformMode;
use gst_base::subclass::prelude::*;

use super::inserter::Inserter;
use super::settings::Settings;
use crate::bridge::{caps, coded};
use crate::elements::class;
use crate::elements::lock;
use crate::elements::pads;

static CAT: LazyLock<gst::DebugCategory> = LazyLock::new(|| {
    gst::DebugCategory::new(
        "shutterinsert",
        gst::DebugColorFlags::empty(),
        Some("Shutter inserter"),
    )
});

#[derive(Default)]
pub struct ShutterInsert {
    settings: Mutex<Settings>,
    inserter: Mutex<Inserter>,
}

#[glib::object_subclass]
impl ObjectSubclass for ShutterInsert {
    const NAME: &'static str = "GstShutterInsert";
    type Type = super::ShutterInsert;
    type ParentType = gst_base::BaseTransform;

    fn class_init(_: &mut Self::Class) {
        LazyLock::force(&CAT);
    }
}

impl ObjectImpl for ShutterInsert {
    fn properties() -> &'static [glib::ParamSpec] {
        static PROPERTIES: LazyLock<Vec<glib::ParamSpec>> = LazyLock::new(Settings::properties);
        &PROPERTIES
    }

    fn set_property(&self, _: usize, value: &glib::Value, pspec: &glib::ParamSpec) {
        lock(&self.settings).set(pspec.name(), value);
    }

    fn property(&self, _: usize, pspec: &glib::ParamSpec) -> glib::Value {
        match pspec.name() {
            "stats" => lock(&self.inserter).stats().to_value(),
            name => lock(&self.settings).get(name),
        }
    }
}

class::filter_element!(
    ShutterInsert,
    "Shutter interval inserter",
    "Codec/Filter/Video",
    "Writes how long pictures were exposed into H.264, H.265 and H.266, without re-encoding",
    coded::caps()
);

impl BaseTransformImpl for ShutterInsert {
    const MODE: BaseTransformMode = BaseTransformMode::AlwaysInPlace;
    const PASSTHROUGH_ON_SAME_CAPS: bool = false;
    const TRANSFORM_IP_ON_PASSTHROUGH: bool = false;

    fn start(&self) -> Result<(), gst::ErrorMessage> {
        *lock(&self.inserter) = Inserter::default();
        Ok(())
    }

    fn transform_caps(
        &self,
        direction: gst::PadDirection,
        caps: &gst::Caps,
        filter: Option<&gst::Caps>,
    ) -> Option<gst::Caps> {
        let mut caps = caps.clone();
        if direction == gst::PadDirection::Src {
            caps.make_mut().iter_mut().for_each(|fields| fields.remove_field("codec_data"));
        } else if lock(&self.settings).has_interval() {
            caps = coded::without_intervals(caps);
        }
        Some(caps::filtered(caps, filter))
    }

    fn set_caps(&self, caps: &gst::Caps, _: &gst::Caps) -> Result<(), gst::LoggableError> {
        gst::info!(CAT, imp = self, "writing into {caps}");
        lock(&self.inserter).set_caps(caps);
        Ok(())
    }

    fn sink_event(&self, event: gst::Event) -> bool {
        if event.type_() == gst::EventType::FlushStop
            || pads::is_new_stream(self.obj().sink_pad(), &event)
        {
            lock(&self.inserter).restart();
        }
        if event.is_serialized() {
            lock(&self.inserter).info_events.note(&event);
        }
        if event.type_() == gst::EventType::Eos {
            lock(&self.inserter).watch.finish();
            self.post_warnings();
        }
        self.parent_sink_event(event)
    }

    fn transform_ip(
        &self,
        buffer: &mut gst::BufferRef,
    ) -> Result<gst::FlowSuccess, gst::FlowError> {
        let segment = self.obj().segment().downcast::<gst::ClockTime>().ok();
        let running_time = segment.and_then(|segment| segment.to_running_time(buffer.pts()));
        let settings = lock(&self.settings).clone();
        let processed = {
            let mut inserter = lock(&self.inserter);
            let before = inserter.intervals();
            let processed = inserter.process(buffer, running_time, &settings);
            if inserter.intervals() != before {
                let pts = buffer.pts().display();
                gst::info!(CAT, imp = self, "from {pts} on, writing {:?}", inserter.intervals());
            }
            processed
        };
        let requests = processed.map_err(|failure| failure.report(self))?;
        self.post_warnings();
        if requests.warning {
            gst::element_imp_warning!(
                self,
                gst::StreamError::Encode,
                ("The interval has changed, but the encoder's key frame starts no new sequence, so \
                  the old one is written until an IDR picture comes. For x265enc, set \
                  option-string=open-gop=0.")
            );
        }
        if requests.key_unit {
            gst::debug!(CAT, imp = self, "asking for a key unit, to change the interval");
            let request = gst_video::UpstreamForceKeyUnitEvent::builder().all_headers(true).build();
            self.obj().sink_pad().push_event(request);
        }
        Ok(gst::FlowSuccess::Ok)
    }
}

impl ShutterInsert {
    fn post_warnings(&self) {
        let warnings = std::mem::take(&mut lock(&self.inserter).watch.warnings);
        for text in warnings {
            gst::element_imp_warning!(self, gst::StreamError::Format, ("{text}"));
        }
    }
}
