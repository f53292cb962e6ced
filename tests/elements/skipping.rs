// SPDX-License-Identifier: MPL-2.0

//! `skip-unneeded`: the same outputs from fewer decoded pictures.

use gst::prelude::*;

use crate::support::*;

/// All that a receiver can tell of each output.
fn seen(run: &Run) -> Vec<(String, Vec<u8>)> {
    let told = |buffer: &gst::Buffer| {
        let captions: Vec<_> = buffer
            .iter_meta::<gst_video::VideoCaptionMeta>()
            .map(|own| own.data().to_vec())
            .collect();
        let timecode =
            buffer.meta::<gst_video::VideoTimeCodeMeta>().map(|own| own.tc().to_string());
        let is_gap = buffer.flags().contains(gst::BufferFlags::GAP);
        format!("{:?}", (buffer.pts(), buffer.duration(), meta(buffer), captions, timecode, is_gap))
    };
    run.buffers.iter().map(told).zip(run.pictures()).collect()
}

#[track_caller]
fn assert_same(got: &Run, expected: &Run, case: &str) {
    let (got, expected) = (seen(got), seen(expected));
    assert_eq!(got.len(), expected.len(), "{case}");
    for (got, expected) in got.iter().zip(&expected) {
        assert_eq!(got.0, expected.0, "{case}");
        assert!(got.1 == expected.1, "{case}: the pixels of {}", got.0);
    }
}

pub fn stat(pipeline: &Pipeline, element: &str, name: &str) -> u64 {
    pipeline.element(element).property::<gst::Structure>("stats").get(name).unwrap()
}

/// The pictures of a file, with skipping or without, through the decoder and `rest`.
fn player(file: &impl ToString, skips: bool, rest: &str) -> Pipeline {
    let name = file.to_string();
    let codec = ["h264", "h266"].into_iter().find(|own| name.contains(own)).unwrap_or("h265");
    // Each thread is one more picture that is decoded before the plan is known.
    let threads = if codec == "h266" { "" } else { "max-threads=2" };
    Pipeline::new(&format!(
        "{} ! shutterparse name=parse skip-unneeded={skips} ! avdec_{codec} name=decoder {threads} ! {rest}",
        parsed(file, codec)
    ))
}

/// Holds the outputs to those without skipping, and gives the share of pictures that were decoded.
#[track_caller]
pub fn decoded_share(file: &impl ToString, rest: &str) -> f64 {
    let skipping = player(file, true, rest);
    assert_same(&skipping.run(), &player(file, false, rest).run(), rest);
    1.0 - stat(&skipping, "parse", "skipped") as f64 / stat(&skipping, "parse", "pictures") as f64
}

/// Every `group`-th frame is in the base sub-layer.
pub fn layered(group: u8) -> String {
    format!(
        "{LOSSLESS}:temporal-layers={}:bframes={}:b-adapt=0:b-pyramid=0:rc-lookahead=8:keyint=-1",
        two_sub_layers(),
        group - 1
    )
}

pub fn pairs(count: u64) -> Scratch {
    encode("a.mp4", &scene(count), &format!("{} ! h265parse", layered(2)))
}

#[test]
#[ignore = "needs SHUTTER_CORPUS"]
fn five_sub_layers_are_decoded_only_as_far_as_they_are_needed() {
    for name in ["fixed-360.mp4", "fixed-360.mkv", "fixed-360.ts", "fixed-360.265"] {
        let file = corpus(&format!("reference/{name}"));
        for (properties, most) in
            [("framerate=60/1", 0.6), ("framerate=30/1 shutter-angle=90", 0.4)]
        {
            let share = decoded_share(&file, &format!("shuttercombine {properties}"));
            assert!(share <= most, "{name} {properties}: {share}");
        }
        for properties in ["framerate=24/1", "framerate=30/1 phase=2", "framerate=7/1 fill=motion"]
        {
            assert!(
                decoded_share(&file, &format!("shuttercombine {properties}")) < 1.0,
                "{properties}"
            );
        }
    }
}

#[test]
fn a_pre_blended_stream_at_its_base_rate_needs_only_its_base() {
    for (sender, group, properties) in [
        ("scheme=pair", 2, "framerate=60/1 shutter-angle=360"),
        ("scheme=cumulative group-size=5 base-picture=3", 5, "framerate=24/1 shutter-angle=216"),
    ] {
        let sender = format!(
            "shutterpreblend {sender} ! {} ! h265parse ! shutterinsert interval=1/120",
            layered(group)
        );
        let file = encode("a.mp4", &scene(241), &sender);
        let share = decoded_share(&file, &format!("shuttercombine {properties}"));
        // The plan is known once the first frames have come out of the decoder.
        assert!(share < 1.0 / f64::from(group) + 0.1, "{properties}: {share}");
    }
}

#[test]
fn skipped_pictures_are_counted_and_are_no_holes() {
    let file = pairs(120);
    let pipeline = player(&file, true, "shuttercombine name=combine framerate=60/1");
    pipeline.run();
    let [taken, skipped, repeated, gaps] =
        ["in", "skipped", "repeated", "gaps"].map(|name| stat(&pipeline, "combine", name));
    assert_eq!((taken + skipped, repeated, gaps), (120, 0, 0));
    assert!(skipped >= 50 && skipped == stat(&pipeline, "parse", "skipped"), "{skipped}");
}

#[test]
fn nothing_is_skipped_without_a_combiner_or_before_what_changes_times() {
    let (file, combiner) = (pairs(120), "shuttercombine framerate=30/1 shutter-angle=0");
    for rest in [
        "identity".to_owned(),
        format!("videorate rate=2 ! {combiner}"),
        format!("videorate ! video/x-raw,framerate=60/1 ! {combiner}"),
        "shuttercombine framerate=60/1 detect-repeats=true".into(),
    ] {
        assert_eq!(decoded_share(&file, &rest), 1.0, "{rest}");
    }
    let retimings: [fn(gst::ClockTime) -> _; 3] =
        [|pts| pts + at(1, 120), |pts| pts + at(1, 1000), |pts| pts * 2];
    for retime in retimings {
        let pipeline = player(&file, true, combiner).probe("decoder", "src", move |_, buffer| {
            let pts = buffer.pts().map(retime);
            buffer.make_mut().set_pts(pts);
            true
        });
        pipeline.run();
        assert_eq!(stat(&pipeline, "parse", "skipped"), 0);
    }
}

#[test]
fn two_combiners_get_all_that_either_needs() {
    let file = encode("a.mp4", &scene(240), &format!("{} ! h265parse", layered(6)));
    let plans = ["framerate=20/1 shutter-angle=0", "framerate=20/1 shutter-angle=0 phase=2"];
    for [first, second] in [plans, [plans[1], plans[0]]] {
        let rest = format!(
            "tee name=tee ! queue max-size-buffers=2 ! shuttercombine {first} ! appsink name=out sync=false \
             tee. ! queue max-size-buffers=2 ! shuttercombine {second} ! fakesink"
        );
        let share = decoded_share(&file, &rest);
        assert!((1.0 / 3.0..0.5).contains(&share), "{share}");
    }
}

#[test]
fn the_old_plan_runs_on_until_the_new_one_has_its_frames() {
    let (file, sources) = (pairs(240), scene(240).iter().map(bytes).collect::<Vec<_>>());
    for (name, value, frames) in [("shutter-angle", "360", 2), ("framerate", "24/1", 3)] {
        let rest =
            "queue max-size-buffers=20 ! shuttercombine name=combine domain=signal framerate=60/1";
        let pipeline = player(&file, true, rest).probe("combine", "src", move |element, buffer| {
            if buffer.offset() == 40 {
                element.set_property_from_str(name, value);
            }
            true
        });
        let run = pipeline.run();
        let windows =
            run.frame_numbers().into_iter().zip(run.pictures()).map(|(first, picture)| {
                let rest = &sources[first as usize..];
                (1..=3.min(rest.len())).find(|&count| picture == mean(rest, &vec![1; count]))
            });
        let mut windows: Vec<_> = windows.collect();
        // The last may be cut short by the end.
        windows.pop();
        windows.dedup();
        assert_eq!(windows, [Some(1), Some(frames)], "{name}");
        assert!(stat(&pipeline, "parse", "skipped") > 30);
        assert_eq!(stat(&pipeline, "combine", "repeated"), 0);
    }
}

#[test]
fn captions_and_timecodes_of_skipped_pictures_come_out() {
    let file = pairs(120);
    let [got, expected] = [true, false].map(|skips| {
        let pipeline = player(&file, skips, "shuttercombine framerate=30/1 shutter-angle=0");
        let pipeline = pipeline.probe("parse", "sink", |_, buffer| {
            let index = (buffer.pts().unwrap().seconds_f64() * 120.0).round() as u32;
            let flags = gst_video::VideoTimeCodeFlags::empty();
            let timecode = gst_video::ValidVideoTimeCode::new(
                120.into(),
                None,
                flags,
                1,
                0,
                index / 50,
                index % 50,
                0,
            );
            gst_video::VideoTimeCodeMeta::add(buffer.make_mut(), &timecode.unwrap());
            if index % 4 == 1 {
                let kind = gst_video::VideoCaptionType::Cea608Raw;
                gst_video::VideoCaptionMeta::add(
                    buffer.make_mut(),
                    kind,
                    &[0xc1, 0x20 + index as u8],
                );
            }
            true
        });
        let run = pipeline.run();
        assert_eq!(stat(&pipeline, "parse", "skipped") > 40, skips);
        run
    });
    assert_same(&got, &expected, "captions");
}

fn pick<'a>(choices: &[&'a str], byte: u8) -> &'a str {
    choices[usize::from(byte) % choices.len()]
}

#[test]
fn outputs_are_the_same_for_any_structure_plan_and_seek() {
    let plain = |options: &str| format!("{LOSSLESS}:rc-lookahead=10:{options} ! h265parse");
    let senders = [
        ("a.mp4", plain("bframes=4:b-adapt=0:keyint=48:open-gop=0")),
        ("a.mkv", plain("bframes=7:b-adapt=0:keyint=30:open-gop=1")),
        (
            "a.mp4",
            format!("{} ! shutterinsert interval=1/1000", plain("bframes=3:b-pyramid=0:b-adapt=0")),
        ),
        (
            "a.mp4",
            format!(
                "{} ! h265parse ! shutterinsert sub-layer-intervals=\"<1/120,1/500>\"",
                layered(3)
            ),
        ),
        (
            "a.mp4",
            format!("shutterpreblend ! {} ! h265parse ! shutterinsert interval=1/120", layered(2)),
        ),
        (
            "a.mp4",
            format!(
                "shutterpreblend scheme=cumulative base-picture=2 ! {} ! h265parse ! shutterinsert",
                layered(5)
            ),
        ),
        (
            "a.mp4",
            format!(
                "{} ! shutterinsert hint-framerate=20/1 hint-shutter-angle=120 hint-phase=2",
                plain("bframes=5:b-adapt=0")
            ),
        ),
        (
            "a.mp4",
            format!(
                "shuttercombine framerate=50/1 ! shuttercombine framerate=120/1 ! {} ! shutterinsert",
                plain("bframes=3:b-adapt=0")
            ),
        ),
        (
            "h264.mp4",
            "x264enc bframes=3 b-adapt=false b-pyramid=true key-int-max=40 option-string=scenecut=0 ! h264parse".into(),
        ),
    ];
    let cases: u64 = std::env::var("SHUTTER_CASES").map_or(12, |count| count.parse().unwrap());
    for (index, (name, sender)) in (0..).zip(senders) {
        let mut frames = scene(150);
        // Every second stream has a hole.
        frames.drain(90..90 + index as usize % 2 * 10);
        let file = Scratch::new(name);
        Pipeline::fed(120, &frames, &format!("{sender} ! {}", writer(&file))).play();
        let mut skipped = 0;
        for seed in (0..cases).map(|case| index * 1000 + case) {
            let dice = noise(seed, 12);
            let rest = [
                pick(&["", "", "queue max-size-buffers=5 !", "videoconvert ! queue !"], dice[0]),
                "shuttercombine",
                pick(
                    &[
                        "",
                        "framerate=60/1",
                        "framerate=24/1",
                        "framerate=25/1",
                        "framerate=7/1",
                        "framerate=30000/1001",
                        "framerate=10/1",
                    ],
                    dice[1],
                ),
                pick(
                    &[
                        "",
                        "",
                        "shutter-angle=0",
                        "shutter-angle=90",
                        "shutter-angle=200",
                        "shutter-angle=360",
                    ],
                    dice[2],
                ),
                pick(&["", "", "phase=1", "phase=4"], dice[3]),
                pick(
                    &[
                        "",
                        "",
                        "",
                        "fill=motion source-shutter-angle=45",
                        "scene-cut-threshold=0.05",
                        "angle-rule=exposure source-shutter-angle=200",
                        "shape=triangle",
                        "rate=2.5",
                        "drop-only=true",
                    ],
                    dice[4],
                ),
            ]
            .join(" ");
            let (start, length) = (at(dice[5].into(), 400), at(u64::from(dice[6]) + 100, 400));
            let rate =
                [None, None, Some(1.0), Some(1.0), Some(2.0), Some(-1.0)][usize::from(dice[7] % 6)];
            // In reverse, which leading pictures of an open group the decoder gives is a matter of chance.
            let rate = rate.filter(|&rate| rate > 0.0 || !sender.contains("open-gop=1"));
            let [got, expected] = [true, false].map(|skips| {
                let pipeline = player(&file, skips, &rest);
                if let Some(rate) = rate {
                    pipeline.pause();
                    pipeline.seek(rate, gst::SeekFlags::FLUSH, start..start + length);
                }
                let run = pipeline.play();
                skipped += stat(&pipeline, "parse", "skipped");
                run
            });
            let case = format!("seed {seed}: {rest}, {rate:?} from {start} for {length}");
            assert_eq!(got.complaints(), expected.complaints(), "{case}");
            assert_same(&got, &expected, &case);
        }
        assert!(skipped > 0, "{sender}");
    }
}

#[test]
fn a_loop_is_the_same() {
    let sender = format!("{LOSSLESS}:bframes=3:b-adapt=0:keyint=24:open-gop=0 ! h265parse");
    let file = encode("a.mp4", &scene(240), &sender);
    for rest in ["shuttercombine framerate=24/1", "queue ! shuttercombine framerate=25/1 phase=1"] {
        let [got, expected] = [true, false].map(|skips| {
            let pipeline = player(&file, skips, rest);
            pipeline.pause();
            let mut all = Run::default();
            let segment = gst::SeekFlags::SEGMENT;
            for flags in [segment | gst::SeekFlags::FLUSH, segment, gst::SeekFlags::empty()] {
                pipeline.seek(1.0, flags, at(1, 5)..at(37, 20));
                let run = pipeline.run();
                all.samples.extend(run.samples);
                all.buffers.extend(run.buffers);
            }
            assert!(
                rest.starts_with("queue") || skips == (stat(&pipeline, "parse", "skipped") > 60)
            );
            all
        });
        assert_same(&got, &expected, rest);
    }
}

#[test]
fn a_hint_that_changes_gets_its_frames() {
    let sender =
        format!("{} ! h265parse ! shutterinsert name=insert hint-framerate=60/1", layered(2));
    let file = Scratch::new("a.mp4");
    let sender = Pipeline::fed(120, &scene(240), &format!("{sender} ! {}", writer(&file)));
    let mut count = 0;
    let sender = sender.probe("insert", "sink", move |element, _| {
        count += 1;
        match count {
            80 => element.set_property("hint-shutter-angle", 360.0),
            140 => element.set_property("hint-framerate", gst::Fraction::from(20)),
            160 => element.set_property("hint-shutter-angle", 60.0),
            _ => {}
        }
        true
    });
    sender.run();
    for rest in ["shuttercombine", "queue max-size-buffers=9 ! shuttercombine"] {
        assert!(decoded_share(&file, rest) < 0.8, "{rest}");
    }
}

#[test]
fn it_holds_behind_hardware_that_loses_metas() {
    let sender = format!("shutterpreblend ! {} ! h265parse ! shutterinsert", layered(2));
    let file = encode("a.mp4", &scene(121), &sender);
    for habits in ["metas=dropped", "metas=out-of-order,overwrites"] {
        let rest = format!(
            "mockdecoder habits={habits} ! shuttercombine framerate=60/1 shutter-angle=360 ! mockencoder"
        );
        assert!(decoded_share(&file, &rest) < 0.6, "{habits}");
    }
}

#[test]
fn a_frame_that_the_decoder_loses_stops_nothing() {
    let (file, mut count) = (pairs(240), 0);
    let pipeline = player(&file, true, "shuttercombine framerate=30/1 shutter-angle=0 phase=2");
    let pipeline = pipeline.probe("decoder", "src", move |_, _| {
        count += 1;
        !(40..46).contains(&count)
    });
    assert_eq!(pipeline.run().frame_numbers(), (0..240).step_by(4).collect::<Vec<_>>());
    assert!(stat(&pipeline, "parse", "skipped") > 100);
}

#[test]
#[ignore = "needs SHUTTER_CORPUS"]
fn the_delay_that_skipping_adds_is_reported() {
    // The most pictures that have come beyond an output's time when it is pushed, and the latency.
    let delay = |skips: bool, properties: &str| {
        let file = corpus("reference/fixed-360.mp4");
        let pipeline = player(&file, skips, &format!("shuttercombine name=combine {properties}"));
        let (parser, (sender, delays)) = (pipeline.element("parse"), std::sync::mpsc::channel());
        let pipeline = pipeline.probe("combine", "src", move |_, buffer| {
            let pictures: u64 = parser.property::<gst::Structure>("stats").get("pictures").unwrap();
            sender.send(at(pictures, 120).saturating_sub(buffer.pts().unwrap())).is_ok()
        });
        pipeline.run();
        let mut query = gst::query::Latency::new();
        assert!(pipeline.element("combine").static_pad("src").unwrap().query(&mut query));
        (delays.try_iter().max().unwrap(), query.result().1)
    };
    for properties in ["framerate=60/1", "framerate=30/1 shutter-angle=90", "framerate=24/1"] {
        let (without, with) = (delay(false, properties), delay(true, properties));
        assert!(with.0 > without.0, "{properties}");
        assert!(with.0 - without.0 <= with.1 - without.1, "{properties}: {without:?} {with:?}");
    }
}

#[test]
fn a_combiner_that_joins_late_makes_no_window_short() {
    let (file, sources) = (pairs(240), scene(240).iter().map(bytes).collect::<Vec<_>>());
    let first = "tee name=tee ! shuttercombine name=first framerate=60/1 ! fakesink async=false";
    let late = "shuttercombine name=late domain=signal framerate=30/1 shutter-angle=360";
    let pipeline =
        player(&file, true, &format!("{first} {late} ! appsink name=out sync=false async=false"));
    let (tee, late) = (pipeline.element("tee"), pipeline.element("late"));
    let pipeline = pipeline
        .probe("first", "src", move |_, buffer| buffer.offset() != 40 || tee.link(&late).is_ok());
    let run = pipeline.run();
    assert!(run.buffers.len() > 30 && stat(&pipeline, "parse", "skipped") > 30);
    for (first, picture) in run.frame_numbers().into_iter().zip(run.pictures()) {
        let frames = &sources[first as usize..];
        assert!(picture == mean(frames, &vec![1; frames.len().min(4)]), "{first}");
    }
}
