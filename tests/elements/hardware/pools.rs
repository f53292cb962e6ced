// SPDX-License-Identifier: MPL-2.0

//! Pools that are small, cannot grow, or are not for the processor to read.

use gst::prelude::*;

use super::through;
use crate::support::*;

/// Sets a property of the element named `combine` as frame 20 comes.
fn changing(pipeline: Pipeline, (name, value): (&'static str, &'static str)) -> Pipeline {
    pipeline.probe("combine", "sink", move |element, buffer| {
        if buffer.pts() == Some(at(20, 120)) {
            element.set_property_from_str(name, value);
        }
        true
    })
}

#[test]
fn no_change_of_plan_holds_more_than_was_granted() {
    let combiner = "shuttercombine name=combine framerate=24/1 shutter-angle=144";
    for (element, change) in [
        (combiner, ("shutter-angle", "360")),
        (combiner, ("shutter-angle", "1500")),
        (combiner, ("framerate", "5/1")),
        (combiner, ("rate", "4")),
        (combiner, ("fill", "motion")),
        (combiner, ("detect-repeats", "true")),
        ("shutterpreblend name=combine scheme=cumulative group-size=2", ("group-size", "7")),
    ] {
        let pictures = |decoder: &str| {
            changing(through(60, &format!("{decoder} ! {element}")), change).run().pictures()
        };
        let expected = pictures("identity");
        for habits in ["spare=1", "spare=2,dmabuf", "pool=2", "pool=4", "spare=1,grows"] {
            let got = pictures(&format!("mockdecoder habits={habits},overwrites"));
            assert!(got == expected, "{habits} {change:?}");
        }
    }
}

#[test]
fn a_pool_that_has_grown_is_used_without_copies() {
    let copies = |habits: &str| {
        let description = format!(
            "mockdecoder habits={habits} ! shuttercombine name=combine framerate=24/1 shutter-angle=144"
        );
        let pipeline = changing(through(120, &description), ("shutter-angle", "360"));
        pipeline.run();
        pipeline
            .element("combine")
            .property::<gst::Structure>("stats")
            .get::<u64>("copied")
            .unwrap()
    };
    // Of each of 20 windows, three frames are more than the one that was granted.
    assert!(copies("spare=1") >= 60);
    assert!(copies("spare=1,grows") <= 10);
}

#[test]
fn a_cropper_that_keeps_the_wish_from_the_decoder_starves_no_pool() {
    let rest = "videocrop top=2 ! shuttercombine name=combine framerate=15/1 shutter-angle=360";
    let description = format!("mockdecoder habits=spare=2 ! {rest} ! fakevideosink sync=false");
    let pipeline = Pipeline::fed(120, &scene(32), &description);
    pipeline.run();
    assert_eq!(
        pipeline.element("combine").property::<gst::Structure>("stats").get("out"),
        Ok(4u64)
    );
}

#[test]
fn the_fallback_passes_on_nothing_but_the_decoders_memory() {
    for (rate, sink) in [
        ("24/1", "fakesink"),
        ("50/1", "fakesink"),
        ("50/1", "fakesink enable-last-sample=false"),
        ("300/1", "fakesink"),
    ] {
        let frames = |habits: &str| {
            let description = format!(
                "mockdecoder habits={habits},dmabuf-caps,overwrites \
                 ! shuttercombine name=combine fallback=nearest framerate={rate} ! {sink}"
            );
            let (sender, frames) = std::sync::mpsc::channel();
            let pipeline = Pipeline::fed(120, &scene(60), &description);
            let pipeline = pipeline.probe("combine", "src", move |_, buffer| {
                let is_dmabuf = buffer.peek_memory(0).is_type("dmabuf");
                sender.send((is_dmabuf, buffer.pts(), bytes(buffer))).is_ok()
            });
            assert_eq!(pipeline.play().complaints().len(), 1, "{habits} {rate} {sink}");
            frames.try_iter().collect::<Vec<_>>()
        };
        let (got, expected) = (frames("pool=2"), frames("pool=20"));
        assert!(got.len() >= 12 && got.iter().all(|(is_dmabuf, ..)| *is_dmabuf), "{rate}");
        assert!(got == expected, "{rate} {sink}");
    }
}

#[test]
fn a_devices_memory_is_offered_upstream_only_for_frames_that_are_not_read() {
    let offer = |rig: &Rig| {
        let caps: gst::Caps = format!("{SCENE},framerate=120/1").parse().unwrap();
        let mut query = gst::query::Allocation::new(Some(&caps), true);
        assert!(rig.harness.srcpad().unwrap().peer_query(&mut query));
        let has_pool = query.allocation_pools().any(|(pool, ..)| pool.is_some());
        (has_pool, query.allocation_params().any(|(allocator, _)| allocator.is_some()))
    };
    let rig = |element: &str| {
        let description = format!("{element} ! mockencoder habits=dmabuf");
        Rig::new(&description, &format!("{SCENE},framerate=120/1"))
    };
    for element in ["shuttercombine framerate=24/1", "shuttercombine fill=motion"] {
        assert_eq!(offer(&rig(element)), (false, false), "{element}");
    }
    let mut passing = rig("shuttercombine framerate=60/1");
    passing.push(scene(4));
    assert_eq!(offer(&passing), (true, true));
    passing.element.set_property("shutter-angle", 360.0);
    while passing.harness.try_pull_upstream_event().is_some() {}
    passing.push(scene(8).split_off(4));
    let event = passing.harness.try_pull_upstream_event().unwrap();
    assert_eq!((event.type_(), offer(&passing)), (gst::EventType::Reconfigure, (false, false)));
}
