// SPDX-License-Identifier: MPL-2.0

//! Caps, pools and limits of `shuttercombine`.

use gst::prelude::*;

use crate::support::*;

#[test]
fn the_rate_comes_from_the_property_or_downstream_or_the_input() {
    let input = "video/x-raw,format=I420,width=16,height=16,framerate=120/1";
    for (before, properties, after, fps, count) in [
        (input, "", "video/x-raw", 120, 20),
        (input, "framerate=30/1", "video/x-raw", 30, 5),
        (input, "", "video/x-raw,framerate=24/1", 24, 4),
        (input, "", "video/x-raw,framerate=[1/1,60/1]", 60, 10),
        (input, "", "video/x-raw,framerate={24/1,120/1}", 120, 20),
        ("video/x-raw", "", "video/x-raw,framerate=24/1", 24, 20),
    ] {
        let run = run(&format!(
            "videotestsrc num-buffers=20 ! {before} ! shuttercombine {properties} ! {after}"
        ));
        assert_eq!(run.rates(), [(fps.into(), count)], "{properties} {after}");
    }
}

#[test]
fn what_cannot_be_blended_fails_at_negotiation() {
    for caps in [
        "video/x-raw,interlace-mode=interleaved",
        "video/x-raw(memory:GLMemory)",
        "video/x-raw,multiview-mode=frame-by-frame",
    ] {
        let rig = Rig::combine("");
        let caps = format!("{caps},format=RGBA,width=4,height=4,framerate=120/1").parse().unwrap();
        assert!(!rig.element.static_pad("sink").unwrap().query_accept_caps(&caps));
    }
}

#[test]
fn limits_are_refused_by_name() {
    for (size, input, output, limit) in [
        (16_385, "120/1", "24/1", "16384 pixels"),
        (4, "120/1", "1/600", "16384 frames"),
        (4, "1/1", "5000/1", "4096 times"),
    ] {
        let caps = format!("video/x-raw,format=GRAY8,width={size},height=1,framerate={input}");
        let mut rig = Rig::new(&format!("shuttercombine framerate={output}"), &caps);
        assert_eq!(rig.harness.push(numbered(0)), Err(gst::FlowError::NotNegotiated));
        let named = rig.complaints().into_iter().filter(|text| text.contains(limit));
        assert_eq!(named.count(), 1, "{limit}");
    }
}

#[test]
fn all_fields_but_the_rate_pass() {
    let caps = |fps| {
        format!(
            "video/x-raw,format=P010_10LE,width=2,height=2,interlace-mode=progressive,colorimetry=bt2100-pq,\
             pixel-aspect-ratio=4/3,content-light-level=(string)1000:400,framerate={fps}/1,\
             mastering-display-info=(string)34000:16000:13250:34500:7500:3000:15635:16450:10000000:1"
        )
    };
    let rig = Rig::new("shuttercombine framerate=24/1", &caps(120));
    assert_eq!(rig.element.static_pad("src").unwrap().current_caps(), caps(24).parse().ok());
}

#[test]
fn nothing_blends_across_new_caps_and_nothing_before_them_is_lost() {
    for (change, size) in [
        ("width=8,format=GRAY8", 8),
        ("width=2,format=GRAY16_LE", 4),
        ("width=4,format=GRAY8,colorimetry=1:4:7:1", 4),
    ] {
        let mut rig = Rig::combine("framerate=24/1 shutter-angle=360");
        let before = rig.push((0..7).map(numbered));
        rig.harness.set_src_caps_str(&format!("video/x-raw,{change},height=1,framerate=120/1"));
        let out = [before, rig.finish((7..15).map(|index| stamped(vec![200; size], index, 120)))]
            .concat();
        assert_eq!(values(&out), [4, 11, 200]);
        assert_eq!(times(&out), [0, 1, 2].map(|index| at(index, 24)));
    }
}

#[test]
fn a_new_input_rate_keeps_the_grid() {
    let mut rig = Rig::combine("framerate=30/1 shutter-angle=360");
    let before = rig.push((0..8).map(numbered));
    rig.harness.set_src_caps_str(&format!("{TINY},framerate=60/1"));
    let out =
        [before, rig.finish((4..8).map(|index| stamped(vec![index as u8 * 10; 4], index, 60)))]
            .concat();
    assert_eq!(values(&out), [3, 11, 45, 65]);
    assert_eq!(times(&out), [0, 1, 2, 3].map(|index| at(index, 30)));
}

#[test]
fn a_new_output_rate_applies_from_the_next_window() {
    let mut rig = Rig::combine("framerate=24/1 shutter-angle=360");
    let before = rig.push((0..7).map(numbered));
    rig.element.set_property("framerate", gst::Fraction::new(60, 1));
    let out = [before, rig.finish((7..14).map(numbered))].concat();
    assert_eq!(values(&out), [4, 14, 21, 25]);
    assert_eq!(
        (times(&out), rig.rate()),
        ([0, 5, 10, 12].map(|index| at(index, 120)).into(), 60.into())
    );
}

#[test]
fn a_rate_that_changes_and_changes_back_starts_on_a_frame_again() {
    let mut rig = Rig::combine("framerate=24/1 shutter-angle=360");
    rig.push((0..5).map(numbered));
    rig.element.set_property("framerate", gst::Fraction::new(50, 1));
    rig.push((5..10).map(numbered));
    rig.element.set_property("framerate", gst::Fraction::new(24, 1));
    let out = rig.push((10..40).map(numbered));
    let last = out.last().unwrap();
    let first = (last.pts().unwrap().seconds_f64() * 120.0).round() as u64;
    assert!(last.pts().unwrap().absdiff(at(first, 120)) < gst::ClockTime::USECOND);
    assert_eq!(u64::from(bytes(last)[0]), 2 * (first + 2));
}

#[test]
fn stats_say_where_the_interval_came_from() {
    let mut rig = Rig::combine("");
    for (frame, source) in
        [(numbered(0), "source-shutter-angle"), (exposed(numbered(1), 1, 240), "stream")]
    {
        rig.push([frame]);
        assert_eq!(
            rig.element.property::<gst::Structure>("stats").get("interval-source"),
            Ok(source)
        );
    }
}
