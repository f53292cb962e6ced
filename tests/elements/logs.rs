// SPDX-License-Identifier: MPL-2.0

//! What an operator reads with `GST_DEBUG=shutter*:5`.

use std::sync::{Arc, Mutex};

use crate::support::*;

/// The lines up to a level that name the element, while `work` drives it.
fn logged(
    name: &'static str,
    level: gst::DebugLevel,
    properties: &str,
    work: impl FnOnce(Rig),
) -> String {
    init();
    let lines = Arc::new(Mutex::new(String::new()));
    let sink = lines.clone();
    gst::log::remove_default_log_function();
    gst::log::set_threshold_for_name("shutter*", gst::DebugLevel::Log);
    let listener = gst::log::add_log_function(move |_, own_level, _, _, _, _, message| {
        if own_level <= level && message.id().is_some_and(|id| id == name) {
            *sink.lock().unwrap() += &format!("{}\n", message.get().unwrap());
        }
    });
    work(Rig::combine(&format!("name={name} {properties}")));
    gst::log::remove_log_function(listener);
    lines.lock().unwrap().clone()
}

#[test]
fn level_5_says_why_frames_are_dropped_and_repeated() {
    let log =
        logged("five", gst::DebugLevel::Debug, "framerate=60/1 shutter-angle=180", |mut rig| {
            rig.push([0, 1, 2, 2, 3, 8, 9].map(numbered));
            gst::prelude::ObjectExt::set_property(&rig.element, "shutter-angle", 360.0);
            rig.finish([10, 11, 500, 501].map(numbered));
        });
    for line in [
        "negotiated 60 fps (set by the framerate property)",
        "no interval was read",
        "plan from 0.000000 s on: angle 180 degrees",
        "plan from 0.083333 s on: angle 360 degrees",
        "dropped frame 0:00:00.008333333: no output uses it",
        "dropped frame 0:00:00.016666666: it is not later",
        "repeated at 0.033333 s: the window has no frame",
        "gap from 0.100000 s to 4.166667 s",
    ] {
        assert!(log.contains(line), "{line} is not in\n{log}");
    }
    assert!(!log.contains("frame 0:00:00.000000000") && !log.contains("window 1"), "{log}");
}

#[test]
fn level_6_has_each_window() {
    let log = logged("six", gst::DebugLevel::Log, "framerate=24/1", |mut rig| {
        rig.finish((0..20).map(numbered));
    });
    assert_eq!(log.matches("blended, 3 frames, exposure 0.025000 s").count(), 4, "{log}");
}
