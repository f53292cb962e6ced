// SPDX-License-Identifier: MPL-2.0

//! `shutterinsert`, and what it writes through muxers and decoders.

use gst::prelude::*;

use crate::parse::{BYTE_STREAM, HM_FIXED, IDR, TRAIL, access_units};
use crate::support::*;

#[test]
fn the_message_is_at_every_entry_point_and_nowhere_else() {
    let cra = b"\x2a\x01\xaf";
    for value in ["interval=1/240", "shutter-angle=180"] {
        let mut rig = Rig::new(
            &format!("shutterinsert {value} time-scale=24000000 payload-type=203"),
            BYTE_STREAM,
        );
        let out = rig.finish(access_units(&[&[IDR], &[TRAIL], &[cra], &[HM_FIXED, TRAIL]]));
        let expected = access_units(&[&[HM_FIXED, IDR], &[TRAIL], &[HM_FIXED, cra], &[TRAIL]]);
        assert_eq!(
            out.iter().map(bytes).collect::<Vec<_>>(),
            expected.iter().map(bytes).collect::<Vec<_>>()
        );
    }
}

#[test]
fn with_no_value_nothing_changes() {
    let units = access_units(&[&[HM_FIXED, IDR], &[HM_FIXED, TRAIL]]);
    let out = Rig::new("shutterinsert", BYTE_STREAM).finish(units.clone());
    assert_eq!(
        out.iter().map(bytes).collect::<Vec<_>>(),
        units.iter().map(bytes).collect::<Vec<_>>()
    );
}

#[test]
fn a_value_that_cannot_be_written_names_its_property() {
    for (properties, name) in [
        ("interval=1000/1 time-scale=27000000", "time-scale"),
        ("interval=1/1000 time-scale=10", "interval"),
        ("shutter-angle=180", "shutter-angle"),
        ("interval=1/60 payload-type=204", "payload-type"),
    ] {
        let mut rig = Rig::new(
            &format!("shutterinsert {properties}"),
            "video/x-h265,stream-format=byte-stream,alignment=au",
        );
        assert_eq!(rig.harness.push(access_units(&[&[IDR]]).remove(0)), Err(gst::FlowError::Error));
        assert!(rig.complaints()[0].contains(name), "{properties}");
    }
    for encoder in [&format!("{LOSSLESS} ! h265parse"), "x264enc ! h264parse"] {
        let listed = format!("{encoder} ! shutterinsert sub-layer-intervals=<1/60,1/120>");
        assert!(
            Pipeline::fed(120, &scene(2), &listed).play().complaints()[0]
                .contains("sub-layer-intervals lists 2")
        );
    }
}

#[test]
fn tagged_streams_survive_muxers_and_rtp_and_decode_as_before() {
    for (codec, encoder) in
        [("h265", format!("{LOSSLESS}:keyint=10")), ("h264", "x264enc key-int-max=10".into())]
    {
        let plain = encode("plain.mp4", &scene(30), &format!("{encoder} ! {codec}parse"));
        let tagged =
            format!("{} ! shutterinsert interval=1/250 ! {codec}parse", parsed(&plain, codec));
        let mut readers = vec![format!(
            "{tagged} ! rtp{codec}pay config-interval=-1 ! rtp{codec}depay ! {codec}parse"
        )];
        let files = ["a.mp4", "a.mkv", "a.ts", &format!("a.{}", &codec[1..])].map(Scratch::new);
        for file in &files {
            run(&format!("{tagged} ! {}", writer(file)));
            assert_eq!(ffmpeg(file), (ffmpeg(&plain).0, String::new()), "{file}");
            readers.push(parsed(file, codec));
        }
        for reader in readers {
            assert_eq!(
                intervals(&run(&format!("{reader} ! shutterparse ! avdec_{codec}")).buffers),
                [Some((1, 250)); 30],
                "{reader}"
            );
        }
    }
}

#[test]
fn a_second_stage_follows_the_interval_that_the_first_wrote() {
    let sources: Vec<_> = scene(40).iter().map(bytes).collect();
    // From 60 fps at 360 degrees, one frame is 180 degrees at 30 fps. From 90 degrees, two are
    // nearer.
    for (source, angle, speed, weights) in [(360, 360, 60, &[1][..]), (180, 0, 240, &[1, 1])] {
        let first = format!(
            "shuttercombine domain=signal framerate=60/1 source-shutter-angle={source} shutter-angle={angle}"
        );
        let file = encode(
            "a.mp4",
            &scene(40),
            &format!("{first} ! {LOSSLESS}:open-gop=0 ! h265parse ! shutterinsert"),
        );
        assert_eq!(intervals(&run(&decoded(&file, "")).buffers), [Some((1, speed)); 20]);
        let halved: Vec<_> = sources.chunks(2).map(|pair| mean(pair, &[1, angle / 360])).collect();
        let second =
            run(&format!("{} ! shuttercombine domain=signal framerate=30/1", decoded(&file, "")));
        assert!(
            second.pictures()
                == halved.chunks(2).map(|pair| mean(pair, weights)).collect::<Vec<_>>()
        );
    }
}

/// Encodes frames exposed for `1 / speed(index)` seconds, and reads the stream back.
fn transcode(options: &str, speed: impl Fn(u32) -> u32) -> Run {
    let frames: Vec<_> =
        (0..).zip(scene(120)).map(|(index, frame)| exposed(frame, 1, speed(index))).collect();
    Pipeline::fed(
        120,
        &frames,
        &format!("{LOSSLESS}:{options} ! h265parse ! shutterinsert ! shutterparse"),
    )
    .play()
}

#[test]
fn a_new_value_starts_a_new_sequence() {
    let run = transcode("open-gop=0", |index| if index < 40 { 120 } else { 240 });
    let seen = intervals(&run.buffers);
    let switch = seen.iter().position(|&interval| interval == Some((1, 240))).unwrap();
    assert_eq!(seen, [vec![Some((1, 120)); switch], vec![Some((1, 240)); 120 - switch]].concat());
    assert!(switch >= 40 && !run.buffers[switch].flags().contains(gst::BufferFlags::DELTA_UNIT));
    assert_eq!(run.complaints(), [""; 0]);
}

#[test]
fn an_open_gop_holds_the_change_back_with_one_warning() {
    let run = transcode("open-gop=1:keyint=20", |index| 120 + index / 30);
    assert_eq!(intervals(&run.buffers), [Some((1, 120)); 120]);
    assert!(
        matches!(&run.complaints()[..], [text] if text.contains("open-gop=0")),
        "{:?}",
        run.complaints()
    );
}

#[test]
fn a_ramp_forces_no_flood_of_key_frames() {
    let run = transcode("open-gop=0", |index| 120 + index);
    let keys =
        run.buffers.iter().filter(|buffer| !buffer.flags().contains(gst::BufferFlags::DELTA_UNIT));
    assert_eq!(keys.count(), 2);
}

#[test]
fn what_is_written_starts_at_the_first_entry_point_after_a_start_or_a_flush() {
    let recovery_point: &[&[u8]] = &[b"\x06\x06\x01\xc4\x80", b"\x41\x9a"];
    let caps = "video/x-h264,stream-format=byte-stream,alignment=au";
    let mut rig = Rig::new("shutterinsert", caps);
    for speed in [250, 500] {
        rig.element.set_property_from_str("interval", &format!("1/{speed}"));
        let written = rig.push(access_units(&[recovery_point]));
        assert_eq!(intervals(&Rig::new("shutterparse", caps).finish(written)), [Some((1, speed))]);
        rig.flush();
    }
}
