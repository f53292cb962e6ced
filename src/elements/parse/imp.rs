// SPDX-License-Identifier: MPL-2.0

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{LazyLock, Mutex};

use gst::glib;
use gst::prelude::*;
use gst::subclass::prelude::*;
use gst_base::prelude::*;
use gst_base::subclass::BaseTransformMode;
use gst_base::subclass::prelude::*;

use shutter_planning::Time;

use super::parser::Parser;
use super::settings::{ALL_SUB_LAYERS, Settings};
use crate::bridge::caps;
use crate::bridge::coded;
use crate::bridge::meta::InfoEvents;
use crate::bridge::skipping;
use crate::bridge::units::time;
use crate::elements::action::Action;
use crate::elements::class;
use crate::elements::lock;
use crate::elements::pads;

pub static CAT: LazyLock<gst::DebugCategory> = LazyLock::new(|| {
    gst::DebugCategory::new("shutterparse", gst::DebugColorFlags::empty(), Some("Shutter parser"))
});

#[derive(Default)]
pub struct ShutterParse {
    settings: Mutex<Settings>,
    parser: Mutex<Parser>,
    /// Whether the combiners downstream are known.
    has_searched: AtomicBool,
}

#[glib::object_subclass]
impl ObjectSubclass for ShutterParse {
    const NAME: &'static str = "GstShutterParse";
    type Type = super::ShutterParse;
    type ParentType = gst_base::BaseTransform;

    fn class_init(_: &mut Self::Class) {
        LazyLock::force(&CAT);
        // SAFETY: takes no arguments and may be called any number of times. Despite its name it
        // registers all of the library's tags, and the bindings have no wrapper for it.
        unsafe { gst_tag::ffi::gst_tag_register_musicbrainz_tags() };
    }
}

impl ObjectImpl for ShutterParse {
    fn properties() -> &'static [glib::ParamSpec] {
        static PROPERTIES: LazyLock<Vec<glib::ParamSpec>> = LazyLock::new(Settings::properties);
        &PROPERTIES
    }

    fn set_property(&self, _: usize, value: &glib::Value, pspec: &glib::ParamSpec) {
        lock(&self.settings).set(pspec.name(), value);
    }

    fn property(&self, _: usize, pspec: &glib::ParamSpec) -> glib::Value {
        match pspec.name() {
            "stats" => lock(&self.parser).stats().to_value(),
            name => lock(&self.settings).get(name),
        }
    }
}

class::filter_element!(
    ShutterParse,
    "Shutter interval parser",
    "Codec/Parser/Video",
    "Tags H.264, H.265 and H.266 pictures with how long they were exposed",
    coded::caps()
);

impl BaseTransformImpl for ShutterParse {
    const MODE: BaseTransformMode = BaseTransformMode::AlwaysInPlace;
    const PASSTHROUGH_ON_SAME_CAPS: bool = false;
    const TRANSFORM_IP_ON_PASSTHROUGH: bool = false;

    fn start(&self) -> Result<(), gst::ErrorMessage> {
        *lock(&self.parser) = Parser::new(self.obj().name());
        self.has_searched.store(false, Ordering::Relaxed);
        Ok(())
    }

    fn stop(&self) -> Result<(), gst::ErrorMessage> {
        lock(&self.parser).flush();
        Ok(())
    }

    fn transform_caps(
        &self,
        direction: gst::PadDirection,
        caps: &gst::Caps,
        filter: Option<&gst::Caps>,
    ) -> Option<gst::Caps> {
        let may_drop = lock(&self.settings).max_temporal_id < ALL_SUB_LAYERS;
        let caps = match lock(&self.parser).extracted_rate() {
            Some(rate) if direction == gst::PadDirection::Sink => caps::with_rate(caps, rate),
            None if !may_drop => caps.clone(),
            _ => caps::with_rate(caps, caps::any_rate()),
        };
        Some(caps::filtered(caps, filter))
    }

    fn fixate_caps(&self, _: gst::PadDirection, caps: &gst::Caps, other: gst::Caps) -> gst::Caps {
        let mut other =
            if other.is_fixed() { other } else { caps::fixate_rate(other, caps::caps_rate(caps)) };
        // Decoders count frames out at a rate of their own where there is none, but not at 0/1.
        let has_rate = caps.structure(0).is_some_and(|fields| fields.has_field("framerate"));
        if !has_rate && caps::caps_rate(&other).numer() == 0 {
            other.make_mut().iter_mut().for_each(|fields| fields.remove_field("framerate"));
        }
        other
    }

    fn query(&self, direction: gst::PadDirection, query: &mut gst::QueryRef) -> bool {
        // A combiner hears of its pictures from the nearest parser alone.
        if skipping::is_search(query) {
            return false;
        }
        pads::answer_timing(self.obj().sink_pad(), direction, query, || lock(&self.parser).latency)
            .unwrap_or_else(|| BaseTransformImplExt::parent_query(self, direction, query))
    }

    fn sink_event(&self, mut event: gst::Event) -> bool {
        use gst::EventView as View;
        let settings = *lock(&self.settings);
        if pads::ends_run(&event) {
            let actions = lock(&self.parser).drain();
            // The next buffer meets the same flow, and returns it.
            let _ = self.act(actions);
        }
        let caps = self.obj().sink_pad().current_caps();
        match event.view() {
            View::Caps(new) => lock(&self.parser).set_caps(new.caps(), &settings),
            _ if pads::is_new_stream(self.obj().sink_pad(), &event) => {
                lock(&self.parser).restart(caps, &settings);
            }
            View::Segment(new) => lock(&self.parser).set_segment(new.segment()),
            View::FlushStop(_) => lock(&self.parser).flush(),
            View::Tag(tags) if tags.tag().scope() == gst::TagScope::Stream => {
                event = lock(&self.parser).announcer.merge_tags(tags.tag_owned());
            }
            // An earlier parser's, of the stream as it was there.
            _ if InfoEvents::is_ours(&event) => return true,
            _ => {}
        }
        self.parent_sink_event(event)
    }

    fn src_event(&self, event: gst::Event) -> bool {
        match event.view() {
            // There may be another combiner now.
            gst::EventView::Reconfigure(_) => self.has_searched.store(false, Ordering::Relaxed),
            gst::EventView::Qos(qos) if lock(&self.settings).drop_late_sub_layers => {
                let (kind, _, by, due) = qos.get();
                if let Some(due) = due.filter(|_| kind != gst::QOSType::Throttle) {
                    let by = Time::from_nanos(by.into());
                    let step = lock(&self.parser).shedder.note_lateness(time(due), by);
                    let _ = self.act(step.map(Action::Message).into_iter().collect());
                }
            }
            _ => {}
        }
        self.parent_src_event(event)
    }

    fn submit_input_buffer(
        &self,
        _: bool,
        buffer: gst::Buffer,
    ) -> Result<gst::FlowSuccess, gst::FlowError> {
        self.negotiate()?;
        let settings = *lock(&self.settings);
        if settings.skip_unneeded && !self.has_searched.swap(true, Ordering::Relaxed) {
            self.find_combiners();
        }
        let step = lock(&self.parser).shedder.stop_unless(settings.drop_late_sub_layers);
        let mut actions = Vec::from_iter(step.map(Action::Message));
        actions.extend(lock(&self.parser).push(buffer, &settings)?);
        self.act(actions)
    }
}

impl ShutterParse {
    fn negotiate(&self) -> Result<(), gst::FlowError> {
        pads::renegotiate(self.obj().upcast_ref())
    }

    fn find_combiners(&self) {
        let links = skipping::find_links(self.obj().src_pad());
        gst::info!(CAT, imp = self, "{} combiners downstream say what they need", links.len());
        let mut query = gst::query::Latency::new();
        let is_live = self.obj().sink_pad().peer_query(&mut query) && query.result().0;
        let skipper = &mut lock(&self.parser).skipper;
        skipper.is_live = is_live;
        skipper.set_links(links);
    }

    fn act(&self, actions: Vec<Action>) -> Result<gst::FlowSuccess, gst::FlowError> {
        let mut flow = Ok(());
        for action in actions {
            if let Action::Message(fields) = &action {
                gst::info!(CAT, imp = self, "{fields}");
            }
            let is_vital = matches!(action, Action::Renegotiate);
            let done = action.perform(self.obj().upcast_ref());
            if is_vital {
                done?;
            }
            flow = flow.and(done);
        }
        flow.map(|()| gst::FlowSuccess::Ok)
    }
}
