// SPDX-License-Identifier: MPL-2.0

//! The properties that `videorate` has, and what it takes that cannot be blended.

use gst::prelude::*;

use crate::support::*;

const SOURCE: &str =
    "videotestsrc num-buffers=120 ! video/x-raw,format=GRAY8,width=8,height=8,framerate=60/1";

#[test]
fn rates_and_counts_are_those_of_videorate() {
    for (properties, after) in [
        ("max-rate=24", ""),
        ("max-rate=100", ""),
        ("drop-only=true", ",framerate=30/1"),
        ("rate=4", ""),
        ("rate=0.5", ",framerate=24/1"),
        ("max-rate=100", ",framerate=90/1"),
        ("rate=0.5 max-rate=50", ""),
        ("rate=0.5 max-duplication-time=20000000", ""),
    ] {
        let [ours, control] = ["shuttercombine", "videorate"].map(|element| {
            run(&format!("{SOURCE} ! {element} {properties} ! video/x-raw{after}")).rates()[0]
        });
        // videorate can add or lose a frame or two at the end.
        assert!(
            ours.0 == control.0 && ours.1.abs_diff(control.1) <= 2,
            "{properties}: {ours:?} {control:?}"
        );
    }
    let raised = Pipeline::new(&format!("{SOURCE} ! shuttercombine drop-only=true name=a"));
    raised.run();
    let allowed = raised.element("a").static_pad("src").unwrap().query_caps(None);
    assert!(!allowed.can_intersect(&"video/x-raw,framerate=61/1".parse::<gst::Caps>().unwrap()));
}

#[test]
fn repeats_are_flagged_as_gaps_as_videorate_does() {
    let flags = |element: &str, rate: &str| {
        let out = run(&format!("{SOURCE} ! {element} ! video/x-raw,framerate={rate}")).buffers;
        out.iter().map(|buffer| buffer.flags().contains(gst::BufferFlags::GAP)).collect::<Vec<_>>()
    };
    for rate in ["24/1", "60/1", "120/1", "150/1", "121/2", "60060/1000"] {
        let [ours, control] = ["shuttercombine", "videorate"].map(|own| {
            let flags = flags(own, rate);
            flags.iter().filter(|is_gap| !**is_gap).count()
        });
        // Each frame counts once, but videorate can add or lose one at the end.
        assert_eq!(ours, if rate == "24/1" { 48 } else { 120 }, "{rate}");
        assert!(ours.abs_diff(control) <= 1, "{rate}: {control}");
    }
    let out = Rig::combine("framerate=24/1").finish((0..5).chain(15..20).map(numbered));
    let gaps: Vec<_> = out.iter().map(|own| own.flags().contains(gst::BufferFlags::GAP)).collect();
    assert_eq!(gaps, [false, true, true, false]);
}

#[test]
fn a_time_lapse_has_the_blur_of_its_own_period() {
    let out = Rig::combine("rate=5 shutter-angle=360").finish((0..15).map(numbered));
    assert_eq!(
        (values(&out), times(&out)),
        (vec![4, 14, 24], [0, 1, 2].map(|index| at(index, 120)).into())
    );
    assert_eq!(interval(&out[0]), Some((1, 120)));
}

#[test]
fn seeks_and_durations_are_in_the_time_that_is_played() {
    let pipeline = Pipeline::new(&format!("{SOURCE} ! shuttercombine rate=2"));
    pipeline.pause();
    assert_eq!(pipeline.pipeline.query_duration(), Some(at(1, 1)));
    pipeline.seek(1.0, gst::SeekFlags::FLUSH, at(1, 4)..at(1, 2));
    assert_eq!(
        times(&pipeline.run().buffers),
        (15..30).map(|index| at(index, 60)).collect::<Vec<_>>()
    );
}

fn sparse(value: u8, milliseconds: u64) -> gst::Buffer {
    let mut frame = stamped(vec![value; 4], milliseconds, 1000);
    frame.make_mut().set_duration(gst::ClockTime::NONE);
    frame
}

#[test]
fn drop_only_shows_an_isolated_frame_at_once_and_only_once() {
    for rate in ["0/1", "120/1"] {
        let mut rig = Rig::new(
            "shuttercombine drop-only=true framerate=10/1 shutter-angle=0",
            &format!("{TINY},framerate={rate}"),
        );
        for (value, time, expected) in
            [(1, 0, &[1][..]), (2, 30, &[]), (3, 450, &[3]), (4, 2710, &[4])]
        {
            assert_eq!(values(&rig.push([sparse(value, time)])), expected, "{rate}");
        }
        assert!(rig.finish([]).is_empty());
    }
}

#[test]
fn drop_only_waits_for_the_rest_of_a_window_only_until_a_live_source_stalls() {
    for (is_live, expected) in [(true, &[0][..]), (false, &[])] {
        let mut rig = Rig::combine("drop-only=true framerate=24/1");
        rig.harness.set_live(is_live);
        rig.harness.push(numbered(0)).unwrap();
        let out = if is_live {
            vec![rig.harness.pull().unwrap()]
        } else {
            std::thread::sleep(std::time::Duration::from_millis(100));
            rig.push([])
        };
        assert_eq!(values(&out), expected);
        assert_eq!(rig.finish((1..10).map(numbered)).len() + out.len(), 2);
    }
}

#[test]
fn the_fallback_is_not_taken_where_upstream_can_give_what_blends() {
    let source = "videotestsrc num-buffers=10 ! video/x-raw,format=RGB16,framerate=120/1";
    let combine = "shuttercombine name=a fallback=nearest framerate=24/1";
    let pipeline = Pipeline::new(&format!("{source} ! videoconvert ! {combine}"));
    pipeline.run();
    assert_eq!(pipeline.element("a").property::<gst::Structure>("stats").get("blended"), Ok(2u64));

    let overlaid = "video/x-raw(memory:SystemMemory,meta:GstVideoOverlayComposition)";
    let mut rig = Rig::new(
        &format!("{combine} domain=signal"),
        &format!("{overlaid},format=GRAY8,width=4,height=1,framerate=120/1"),
    );
    assert_eq!(values(&rig.finish((0..10).map(numbered))), [2, 12]);
}

#[test]
fn repeats_fill_no_more_than_max_duplication_time() {
    for (limit, count) in [(0, 7), (250, 5), (2000, 21)] {
        let properties =
            format!("shuttercombine framerate=10/1 max-duplication-time={}", limit * 1_000_000);
        let mut rig = Rig::new(&properties, &format!("{TINY},framerate=10/1"));
        let out = rig.finish(
            [(1, 0), (2, 200), (3, 500), (4, 2000)].map(|(value, time)| sparse(value, time)),
        );
        assert_eq!(out.len(), count, "{limit}");
    }
}

#[test]
fn the_fallback_drops_and_repeats_what_cannot_be_blended_and_warns_once() {
    for caps in [
        "video/x-raw,format=GRAY8,interlace-mode=interleaved",
        "video/x-raw,format=GRAY8,multiview-mode=frame-by-frame",
        "video/x-raw,format=RGB16",
        "video/x-raw(memory:GLMemory),format=RGBA",
    ] {
        let mut rig = Rig::new(
            "shuttercombine fallback=nearest framerate=24/1 fill=motion",
            &format!("{caps},width=1,height=1,framerate=120/1"),
        );
        assert_eq!(values(&rig.finish((0..15).map(numbered))), [0, 10, 20], "{caps}");
        assert_eq!(rig.complaints().len(), 1);
    }
    let offers = "video/x-raw,format=RGB16; video/x-raw,format=I420";
    let rig = Rig::combine("fallback=nearest");
    let taken = rig.element.static_pad("sink").unwrap().query_caps(None);
    let first = taken
        .intersect_with_mode(&offers.parse::<gst::Caps>().unwrap(), gst::CapsIntersectMode::First);
    assert_eq!(first.structure(0).unwrap().get("format"), Ok("I420"));
}

#[test]
fn packed_formats_give_what_their_planar_twins_give() {
    for (packed, planar) in [
        ("v210", "I422_10LE"),
        ("Y210", "I422_10LE"),
        ("RGB10A2_LE", "GBR_10LE"),
        ("BGR10A2_LE", "GBR_10LE"),
    ] {
        let convert = |format| {
            format!("videoconvert dither=none chroma-mode=none ! video/x-raw,format={format}")
        };
        let source = format!(
            "videotestsrc num-buffers=10 horizontal-speed=3 ! video/x-raw,format={packed},width=50,height=20,framerate=120/1"
        );
        for properties in ["", "fill=motion source-shutter-angle=20"] {
            let combine = format!("shuttercombine framerate=24/1 {properties}");
            let [own, twin] = [
                format!("{combine} ! {}", convert(planar)),
                format!("{} ! {combine}", convert(planar)),
            ]
            .map(|rest| {
                let run = run(&format!("{source} ! {rest}"));
                let info = gst_video::VideoInfo::from_caps(run.samples[0].caps().unwrap()).unwrap();
                run.buffers.iter().map(|buffer| codes(buffer, &info)).collect::<Vec<_>>()
            });
            assert!(own.len() == 2 && own == twin, "{packed} {properties}");
        }
    }
}
