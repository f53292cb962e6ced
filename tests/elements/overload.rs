// SPDX-License-Identifier: MPL-2.0

//! `shuttercombine` when it cannot keep up, and when nobody wants its outputs.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};

use gst::prelude::*;
use gst_base::prelude::*;

use crate::support::*;

const FILL: &str = "fill=motion source-shutter-angle=20 framerate=30/1 shutter-angle=270";

fn rig(properties: &str) -> Rig {
    Rig::new(
        &format!("shuttercombine {properties}"),
        "video/x-raw,format=GRAY8,width=32,height=32,framerate=60/1",
    )
}

fn frame(index: u64) -> gst::Buffer {
    let code = |at: u64| {
        (255.0 * shutter_scenes::texture((at % 32 + 2 * index) as f32, (at / 32) as f32)) as u8
    };
    stamped((0..32 * 32).map(code).collect(), index, 60)
}

/// Plays frames to a sink that reports each output as so many ms late.
fn play(rig: &mut Rig, frames: std::ops::Range<u64>, lateness: i64) -> Vec<gst::Buffer> {
    let mut outputs = Vec::new();
    for index in frames {
        for output in rig.push([frame(index)]) {
            let event = gst::event::Qos::new(
                gst::QOSType::Underflow,
                1.0,
                lateness * 1_000_000,
                output.pts(),
            );
            rig.harness.push_upstream_event(event);
            outputs.push(output);
        }
    }
    outputs
}

/// The levels that have been posted since the last call.
fn changes(rig: &Rig) -> Vec<String> {
    let messages = rig.messages(gst::MessageType::Element);
    let fields = messages.iter().filter_map(|message| message.structure());
    fields
        .filter(|fields| fields.has_name("shutter-overload"))
        .map(|fields| fields.get("level").unwrap())
        .collect()
}

#[test]
fn late_outputs_step_the_quality_down_before_any_is_dropped_and_room_steps_it_up() {
    let mut rig = rig(FILL);
    let mut outputs = play(&mut rig, 0..20, 0);
    outputs.extend(play(&mut rig, 20..28, 100));
    assert_eq!(changes(&rig), ["fast", "blend"]);
    let blended = play(&mut rig, 28..60, 0);
    let plain = self::rig(&format!("{FILL} fill=none")).push((0..60).map(frame));
    let last = blended.last().unwrap();
    assert!(plain.iter().any(|own| own.pts() == last.pts() && bytes(own) == bytes(last)));
    outputs.extend([blended, play(&mut rig, 60..400, 0)].concat());
    assert_eq!(changes(&rig), ["fast", "normal"]);
    assert!(times(&outputs).into_iter().eq((0..outputs.len() as u64).map(|index| at(index, 30))));
    let counts = ["out-blend", "out-fast", "out-normal"].map(|name| rig.stat(name));
    assert!(counts.iter().all(|&count| count > 30), "{counts:?}");
    assert_eq!((counts.iter().sum(), rig.stat("late")), (rig.stat("out"), 0));
}

#[test]
fn outputs_are_dropped_once_a_blend_stays_late() {
    let mut rig = rig(FILL);
    play(&mut rig, 0..60, 100);
    assert!(rig.stat("late") > 0 && rig.stat("out-blend") > 0);
}

/// The changes of level while the clock runs at one and a half times the stream's pace.
fn changes_by_clock(properties: &str, is_live: bool) -> (Vec<String>, Vec<gst::Buffer>) {
    let mut rig = rig(properties);
    rig.harness.use_testclock();
    rig.harness.set_live(is_live);
    let mut outputs = Vec::new();
    for index in 0..40 {
        rig.harness.set_time(at(index, 40)).unwrap();
        outputs.extend(rig.push([frame(index)]));
    }
    (changes(&rig), outputs)
}

#[test]
fn without_qos_events_the_clock_tells_of_a_live_stream_alone() {
    assert_eq!(changes_by_clock(FILL, true).0, ["fast", "blend"]);
    assert_eq!(
        changes_by_clock(&format!("{FILL} motion-quality=best"), true).0,
        ["normal", "fast", "blend"]
    );
    let on_time = rig(FILL).push((0..40).map(frame));
    for (changes, outputs) in
        [changes_by_clock(FILL, false), changes_by_clock(&format!("{FILL} qos=false"), true)]
    {
        assert!(changes.is_empty() && outputs.iter().map(bytes).eq(on_time.iter().map(bytes)));
    }
}

#[test]
fn without_qos_late_outputs_change_nothing() {
    let outputs = play(&mut rig(&format!("{FILL} qos=false")), 0..40, 500);
    assert!(outputs.iter().map(bytes).eq(rig(FILL).push((0..40).map(frame)).iter().map(bytes)));
}

#[test]
fn the_quality_can_change_in_the_middle_of_long_windows() {
    let mut rig = Rig::new(
        "shuttercombine fill=motion source-shutter-angle=20 framerate=30/1 shutter-angle=2400",
        "video/x-raw,format=I420,colorimetry=bt709,width=512,height=288,framerate=60/1",
    );
    let still = noise(3, 512 * 288 * 3 / 2);
    let mut outputs = Vec::new();
    for (index, quality) in (0..22).zip(["fast", "best", "normal"].into_iter().cycle()) {
        rig.element.set_property_from_str("motion-quality", quality);
        outputs.extend(rig.push([stamped(still.clone(), index, 60)]));
    }
    assert!(outputs.len() > 2 && outputs.iter().all(|output| bytes(output) == still));
}

#[test]
fn nothing_more_is_made_once_downstream_refuses() {
    for refusal in [gst::FlowError::Eos, gst::FlowError::Flushing, gst::FlowError::NotLinked] {
        let mut rig = rig(&format!("{FILL} rate=0.002"));
        let (pad, offered) = (rig.element.static_pad("src").unwrap(), Arc::new(AtomicU32::new(0)));
        let counter = offered.clone();
        let probe = pad.add_probe(gst::PadProbeType::BUFFER, move |_, info| {
            info.data = None;
            info.flow_res = if counter.fetch_add(1, Ordering::Relaxed) < 3 {
                Ok(gst::FlowSuccess::Ok)
            } else {
                Err(refusal)
            };
            gst::PadProbeReturn::Handled
        });
        let refused = (0..4).find_map(|index| rig.harness.push(frame(index)).err());
        assert_eq!((refused, rig.stat("out")), (Some(refusal), 4));
        if refusal == gst::FlowError::Eos {
            assert_eq!(rig.harness.push(frame(4)), Err(refusal));
            rig.harness.push_event(gst::event::Eos::new());
            assert_eq!(offered.load(Ordering::Relaxed), 4);
        }
        pad.remove_probe(probe.unwrap());
        rig.flush();
        assert!(!rig.push((0..4).map(frame)).is_empty());
    }
}

/// The combiner takes its output buffer in the course of a render, so an empty pool holds one up.
#[test]
fn properties_and_queries_are_answered_while_an_output_is_being_made() {
    let mut rig = rig(FILL);
    let (element, pool) = (rig.element.clone(), gst::BufferPool::new());
    let offered = pool.clone();
    let pad = element.static_pad("src").unwrap();
    pad.add_probe(gst::PadProbeType::QUERY_DOWNSTREAM | gst::PadProbeType::PULL, move |_, info| {
        if let Some(gst::QueryViewMut::Allocation(query)) =
            info.query_mut().map(|query| query.view_mut())
        {
            query.add_allocation_pool(Some(&offered), 32 * 32, 0, 2);
        }
        gst::PadProbeReturn::Ok
    });
    element.downcast_ref::<gst_base::BaseTransform>().unwrap().reconfigure_src();
    let held = rig.push((0..7).map(frame));
    assert_eq!(held.len(), 2);
    std::thread::scope(|scope| {
        let pusher = scope.spawn(|| rig.push((7..10).map(frame)));
        while element.property::<gst::Structure>("stats").get::<u64>("in").unwrap() < 8 {
            std::thread::yield_now();
        }
        for _ in 0..100 {
            element.set_property("shutter-angle", element.property::<f64>("shutter-angle"));
            element.property::<gst::Structure>("stats");
            assert!(pad.query(&mut gst::query::Latency::new()) && !pad.query_caps(None).is_empty());
            pad.query_position::<gst::ClockTime>();
        }
        assert!(!pusher.is_finished());
        drop(held);
    });
}

#[test]
fn a_caps_query_is_answered_by_the_properties_as_they_were_when_it_began() {
    for (name, value) in [("framerate", "50/1"), ("max-rate", "10")] {
        let rig = Rig::combine("framerate=24/1");
        let (element, is_changed) = (rig.element.downgrade(), AtomicBool::new(false));
        let pad = rig.element.static_pad("src").unwrap();
        pad.add_probe(
            gst::PadProbeType::QUERY_DOWNSTREAM | gst::PadProbeType::PULL,
            move |_, _| {
                if !is_changed.swap(true, Ordering::Relaxed) {
                    element.upgrade().unwrap().set_property_from_str(name, value);
                }
                gst::PadProbeReturn::Ok
            },
        );
        let offer = "video/x-raw,format=GRAY8,width=8,height=8,framerate=120/1".parse().unwrap();
        let answer = rig.element.static_pad("sink").unwrap().query_caps(Some(&offer));
        assert!(answer.can_intersect(&offer), "{name}");
    }
}
