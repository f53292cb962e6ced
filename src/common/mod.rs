//! What several elements need.

mod caps;
mod failure;
mod properties;
mod units;

use std::sync::{Mutex, MutexGuard, PoisonError};

use gst::prelude::*;

use crate::exposure::Time;

pub use {caps::*, failure::*, properties::*, units::*};

pub const AUTHOR: &str = "The gst-plugin-shutter developers";

/// Locks a mutex even if it is poisoned: the bindings have turned that panic into an error, and
/// the element still has to shut down.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A `sink` and a `src` template with the same caps.
pub fn pad_templates(caps: &gst::Caps) -> Vec<gst::PadTemplate> {
    [("sink", gst::PadDirection::Sink), ("src", gst::PadDirection::Src)]
        .map(|(name, direction)| {
            gst::PadTemplate::new(name, direction, gst::PadPresence::Always, caps)
                .expect("the names suit pads that are always there")
        })
        .into()
}

/// Whether an event that is arriving on `sink` starts another stream than the one there.
pub fn is_new_stream(sink: &gst::Pad, event: &gst::EventRef) -> bool {
    matches!(event.view(), gst::EventView::StreamStart(new) if sink.stream_id().as_deref() != Some(new.stream_id()))
}

/// Answers downstream for an element that holds buffers back by `latency` and pushes them itself,
/// so that its base class knows no position. `None` for the queries that the base class can answer.
pub fn answer_timing(
    sink: &gst::Pad,
    direction: gst::PadDirection,
    query: &mut gst::QueryRef,
    latency: impl FnOnce() -> Time,
) -> Option<bool> {
    let is_timing =
        matches!(query.view(), gst::QueryView::Latency(_) | gst::QueryView::Position(_));
    if direction != gst::PadDirection::Src || !is_timing {
        return None;
    }
    let answered = sink.peer_query(query);
    if let (gst::QueryViewMut::Latency(query), true) = (query.view_mut(), answered) {
        let ((live, min, max), own) = (query.result(), clock_time(latency()).unwrap_or_default());
        query.set(live, min.saturating_add(own), max.map(|max| max.saturating_add(own)));
    }
    Some(answered)
}

/// Makes a type an element with this name, class and description, and the same caps on both pads.
macro_rules! filter_element {
    ($type:ty, $name:literal, $class:literal, $description:literal, $caps:expr $(,)?) => {
        impl GstObjectImpl for $type {}

        impl ElementImpl for $type {
            fn metadata() -> Option<&'static gst::subclass::ElementMetadata> {
                static METADATA: LazyLock<gst::subclass::ElementMetadata> = LazyLock::new(|| {
                    gst::subclass::ElementMetadata::new($name, $class, $description, common::AUTHOR)
                });
                Some(&METADATA)
            }

            fn pad_templates() -> &'static [gst::PadTemplate] {
                static TEMPLATES: LazyLock<Vec<gst::PadTemplate>> =
                    LazyLock::new(|| common::pad_templates(&$caps));
                &TEMPLATES
            }
        }
    };
}
pub(crate) use filter_element;
