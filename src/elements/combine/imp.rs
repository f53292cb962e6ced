use std::sync::{LazyLock, Mutex};

use gst::glib;
use gst::prelude::*;
use gst::subclass::prelude::*;
use gst_base::prelude::*;
use gst_base::subclass::BaseTransformMode;
use gst_base::subclass::prelude::*;

use super::flow::Shared;
use super::settings::Settings;
use super::stream::Stream;
use crate::bridge::caps;
use crate::bridge::failure::Failure;
use crate::bridge::video;
use crate::elements::class;
use crate::elements::lock;
use crate::elements::pads;

pub static CAT: LazyLock<gst::DebugCategory> = LazyLock::new(|| {
    let description = Some("Shutter combiner");
    gst::DebugCategory::new("shuttercombine", gst::DebugColorFlags::empty(), description)
});

/// Locks are taken in this order: `stream`, then either of the others.
#[derive(Default)]
pub struct ShutterCombine {
    pub(super) settings: Mutex<Settings>,
    /// The streaming thread's alone, which can wait for a buffer while it holds this.
    pub(super) stream: Mutex<Stream>,
    pub(super) shared: Mutex<Shared>,
}

#[glib::object_subclass]
impl ObjectSubclass for ShutterCombine {
    const NAME: &'static str = "GstShutterCombine";
    type Type = super::ShutterCombine;
    type ParentType = gst_base::BaseTransform;

    fn class_init(_: &mut Self::Class) {
        LazyLock::force(&CAT);
    }
}

impl ObjectImpl for ShutterCombine {
    fn properties() -> &'static [glib::ParamSpec] {
        static PROPERTIES: LazyLock<Vec<glib::ParamSpec>> = LazyLock::new(Settings::properties);
        &PROPERTIES
    }

    fn constructed(&self) {
        self.parent_constructed();
        self.obj().set_qos(true);
    }

    fn set_property(&self, _: usize, value: &glib::Value, pspec: &glib::ParamSpec) {
        lock(&self.settings).set(pspec.name(), value);
        match pspec.name() {
            "framerate" | "drop-repeats" => self.obj().reconfigure_src(),
            // Before the element runs there may be no bus yet, so `start` tells.
            "weights" if self.obj().sink_pad().is_active() => {
                let refusal = lock(&self.settings).refusal.take();
                if let Some(text) = refusal {
                    gst::element_imp_warning!(
                        self,
                        gst::LibraryError::Settings,
                        ("{text} The old ones stay.")
                    );
                }
            }
            _ => {}
        }
    }

    fn property(&self, _: usize, pspec: &glib::ParamSpec) -> glib::Value {
        match pspec.name() {
            "stats" => lock(&self.shared).stats.to_structure().to_value(),
            name => lock(&self.settings).get(name),
        }
    }
}

class::filter_element!(
    ShutterCombine,
    "Shutter combiner",
    "Filter/Effect/Video",
    "Merges and drops frames to give what a camera at another rate and shutter angle would have shot",
    video::caps()
);

impl BaseTransformImpl for ShutterCombine {
    const MODE: BaseTransformMode = BaseTransformMode::NeverInPlace;
    const PASSTHROUGH_ON_SAME_CAPS: bool = false;
    const TRANSFORM_IP_ON_PASSTHROUGH: bool = false;

    fn start(&self) -> Result<(), gst::ErrorMessage> {
        *lock(&self.shared) = Shared::default();
        match &lock(&self.settings).refusal {
            Some(text) => Err(gst::error_msg!(gst::LibraryError::Settings, ("{text}"))),
            None => Ok(()),
        }
    }

    fn stop(&self) -> Result<(), gst::ErrorMessage> {
        *lock(&self.stream) = Stream::default();
        Ok(())
    }

    fn transform_caps(
        &self,
        direction: gst::PadDirection,
        caps: &gst::Caps,
        filter: Option<&gst::Caps>,
    ) -> Option<gst::Caps> {
        let fixed = Some(lock(&self.settings).framerate).filter(|rate| rate.numer() > 0);
        let caps = match (direction, fixed.map(|rate| caps::with_rate(caps, rate))) {
            (gst::PadDirection::Sink, Some(fixed)) => fixed,
            (_, fixed) => {
                // The same rate comes first, so that a source that can choose makes no extra
                // frames.
                let mut same = fixed.map_or(caps.clone(), |fixed| {
                    caps.intersect_with_mode(&fixed, gst::CapsIntersectMode::First)
                });
                same.merge(caps::with_rate(&same, caps::any_rate()));
                same
            }
        };
        Some(caps::filtered(caps, filter))
    }

    fn fixate_caps(&self, _: gst::PadDirection, caps: &gst::Caps, other: gst::Caps) -> gst::Caps {
        caps::fixate_rate(other, self.preferred_rate(caps::caps_rate(caps)))
    }

    fn set_caps(&self, input: &gst::Caps, output: &gst::Caps) -> Result<(), gst::LoggableError> {
        // Refused caps come again with every event and buffer. One error is enough.
        let caps = Some((input.clone(), output.clone()));
        let before = lock(&self.shared).refused.take();
        self.configure(input, output).map_err(|failure| {
            lock(&self.shared).refused = caps.clone();
            let told = Failure::Flow(gst::FlowError::NotNegotiated);
            if before == caps { told } else { failure }.log(self, *CAT)
        })
    }

    fn decide_allocation(
        &self,
        query: &mut gst::query::Allocation,
    ) -> Result<(), gst::LoggableError> {
        let takes_strides = video::decide_pool(query, 1)?;
        self.parent_decide_allocation(query)?;
        if let Some(blender) = lock(&self.stream).blender() {
            blender.use_pool(query, takes_strides);
        }
        Ok(())
    }

    fn propose_allocation(
        &self,
        downstream: Option<&gst::query::Allocation>,
        query: &mut gst::query::Allocation,
    ) -> Result<(), gst::LoggableError> {
        video::propose_pool(downstream, query, lock(&self.stream).asked)
    }

    fn query(&self, direction: gst::PadDirection, query: &mut gst::QueryRef) -> bool {
        let latency = || lock(&self.shared).latency;
        if let Some(answered) =
            pads::answer_timing(self.obj().sink_pad(), direction, query, latency)
        {
            return answered;
        }
        if let gst::QueryView::Drain(_) = query.view() {
            let released = lock(&self.stream).release_upstream();
            if released.map_err(|failure| failure.report(self)).is_err() {
                return false;
            }
        }
        BaseTransformImplExt::parent_query(self, direction, query)
    }

    fn sink_event(&self, event: gst::Event) -> bool {
        match self.take_event(event) {
            Ok(Some(event)) => self.parent_sink_event(event),
            Ok(None) => true,
            Err(failure) => {
                let _ = failure.report(self);
                false
            }
        }
    }

    fn src_event(&self, event: gst::Event) -> bool {
        match event.view() {
            gst::EventView::Seek(seek) => {
                return self.seek(seek, |event| self.parent_src_event(event));
            }
            gst::EventView::Qos(qos) => self.note_qos(qos),
            _ => {}
        }
        self.parent_src_event(event)
    }

    fn submit_input_buffer(
        &self,
        _: bool,
        buffer: gst::Buffer,
    ) -> Result<gst::FlowSuccess, gst::FlowError> {
        self.take_buffer(buffer).map_err(|failure| failure.report(self))?;
        Ok(gst::FlowSuccess::Ok)
    }
}
