// SPDX-License-Identifier: MPL-2.0

//! Sub-layers, pre-blending and repeats, from the sender to the receiver.

use std::process::Command;

use gst::prelude::*;

use crate::support::*;

/// Puts frames 0, N, 2N and so on, and no others, in the base sub-layer.
fn layered(group: usize) -> String {
    format!(
        "{LOSSLESS}:temporal-layers={}:bframes={}:b-adapt=0:b-pyramid=0:rc-lookahead=8:keyint=-1",
        two_sub_layers(),
        group - 1
    )
}

fn preblended(name: &str, properties: &str, group: usize, count: u64) -> (Scratch, Vec<Vec<u8>>) {
    let sender = format!(
        "shutterpreblend {properties} ! {} ! h265parse ! shutterinsert interval=1/120",
        layered(group)
    );
    (encode(name, &scene(count), &sender), scene(count).iter().map(bytes).collect())
}

fn combined(file: &Scratch, properties: &str) -> Run {
    run(&format!("{} ! shuttercombine {properties}", decoded(file, "")))
}

#[test]
fn pairs_give_both_rates_at_every_atsc_weight() {
    for (own, all) in [(4, 5), (2, 3), (4, 7), (1, 2)] {
        let (file, sources) = preblended("a.mp4", &format!("weight={own}/{all}"), 2, 41);
        let full = combined(&file, "");
        assert_eq!(intervals(&full.buffers), [Some((1, 120)); 41]);
        assert!(
            full.pictures()
                .iter()
                .zip(&sources)
                .all(|(got, source)| worst_difference(got, source) <= 1)
        );

        let base: Vec<_> = [sources[0].clone()]
            .into_iter()
            .chain(sources[1..].chunks(2).map(|pair| mean(pair, &[all - own, own])))
            .collect();
        assert!(combined(&file, "framerate=60/1 shutter-angle=360").pictures() == base);
        let old_box = run(&decoded(&file, "max-temporal-id=0"));
        assert!(old_box.pictures() == base);
        assert_eq!(
            (old_box.rates(), interval(&old_box.buffers[1])),
            (vec![(60.into(), 21)], Some((1, 60)))
        );
    }
}

#[test]
fn a_listed_stream_without_hints_is_recovered_by_the_users_weight() {
    let sender = format!(
        "shutterpreblend ! {} name=decoder ! h265parse ! shutterinsert sub-layer-intervals=<1/60,1/120>",
        layered(2)
    );
    let file = Scratch::new("a.265");
    Pipeline::fed(120, &scene(41), &format!("{sender} ! {}", writer(&file))).stripped().run();
    let description = format!("{} ! shuttercombine", decoded(&file, "preblend-weight=1/2"));
    for run in [run(&description), Pipeline::new(&description).stripped().run()] {
        assert_eq!(intervals(&run.buffers), [Some((1, 120)); 41]);
        assert!(
            run.pictures()
                .iter()
                .zip(scene(41))
                .all(|(got, source)| worst_difference(got, &bytes(&source)) <= 1)
        );
    }
}

#[test]
fn cumulative_groups_give_every_whole_angle_within_the_rounding_bound() {
    for group in [3, 5] {
        let (file, sources) =
            preblended("a.mp4", &format!("scheme=cumulative group-size={group}"), group, 60);
        for (period, count) in
            (1..=5).flat_map(|period| (1..=period).map(move |count| (period, count)))
        {
            let run = combined(
                &file,
                &format!("framerate={}/1 shutter-angle={}", 120 / period, 360 * count / period),
            );
            assert_eq!(run.buffers.len(), 60 / period);
            // Each picture is off by up to a half, and the signed weights' sizes add up to this.
            let gain =
                if period == group { 0.0 } else { 1.0 + 2.0 * (group - 1) as f64 / count as f64 };
            for (got, frames) in run.pictures().iter().zip(sources.chunks(period)) {
                let error = worst_difference(got, &mean(frames, &vec![1; count]));
                assert!(
                    f64::from(error) <= (gain / 2.0).ceil(),
                    "{group} {period} {count}: {error}"
                );
            }
        }
    }
}

#[test]
fn at_the_base_rate_each_angle_is_a_coded_picture() {
    let pictures =
        Rig::new("shutterpreblend scheme=cumulative", &format!("{TINY},framerate=120/1"))
            .finish((0..10).map(numbered));
    assert_eq!(values(&pictures), [0, 1, 2, 3, 4, 10, 11, 12, 13, 14]);
    for count in 1..=5 {
        let out = Rig::combine(&format!("framerate=24/1 shutter-angle={}", 72 * count))
            .finish(pictures.clone());
        assert_eq!(out[1].peek_memory(0).as_ptr(), pictures[4 + count].peek_memory(0).as_ptr());
    }
    let lossy = [0, 1, 3, 4].map(|index| pictures[index].clone());
    assert_eq!(values(&Rig::combine("").finish(lossy)), [0, 2, 2, 3, 8]);
}

#[test]
fn linear_light_recovers_the_frames_first() {
    let frames =
        || (0..).zip([20, 220, 120, 20]).map(|(index, value)| stamped(vec![value; 4], index, 120));
    let caps = format!("{TINY},framerate=120/1");
    let pictures =
        Rig::new("shutterpreblend scheme=cumulative group-size=4", &caps).finish(frames());
    let linear = |input| {
        values(
            &Rig::new("shuttercombine domain=linear framerate=60/1 shutter-angle=360", &caps)
                .finish(input),
        )
    };
    assert_eq!(linear(pictures), linear(frames().collect()));
}

#[test]
fn the_base_sub_layer_has_the_angle_that_base_picture_chose() {
    for (name, base) in [("a.mp4", 1), ("a.265", 3), ("a.ts", 5)] {
        let (file, sources) =
            preblended(name, &format!("scheme=cumulative base-picture={base}"), 5, 61);
        let old_box = run(&decoded(&file, "max-temporal-id=0"));
        assert_eq!(old_box.rates(), [(24.into(), 13)]);
        for (index, picture) in old_box.pictures().into_iter().enumerate().skip(1) {
            assert!(
                picture == mean(&sources[5 * index + 1 - base..], &vec![1; base]),
                "{name} {index}"
            );
            assert_eq!(
                interval(&old_box.buffers[index]),
                Some(gst::Fraction::new(base as i32, 120).into())
            );
            let since_first =
                old_box.buffers[index].pts().unwrap() - old_box.buffers[0].pts().unwrap();
            assert!(since_first.absdiff(at(index as u64, 24)) < at(1, 10_000), "{name} {index}");
        }
        assert!(old_box.buffers[5].duration().unwrap().absdiff(at(1, 24)) < at(1, 10_000));
    }
}

#[test]
fn an_uneven_rest_has_no_rate_and_true_durations() {
    let file =
        encode("a.mp4", &scene(60), &format!("{}:open-gop=0:keyint=7 ! h265parse", layered(5)));
    let run = run(&format!("{} ! shutterparse max-temporal-id=0", parsed(&file, "h265")));
    assert_eq!(run.rates()[0].0, 0.into());
    assert!(run.buffers.len() < 30);
    let total: gst::ClockTime = run.buffers.iter().filter_map(|buffer| buffer.duration()).sum();
    assert!(total.absdiff(at(60, 120)) < at(1, 10_000));
}

/// A quarter of a second at each rate, with the frame of 120 fps that each frame starts on.
fn scenes() -> (Vec<gst::Buffer>, Vec<u64>) {
    let lengths = [5, 4, 1, 3, 2]
        .into_iter()
        .flat_map(|length| std::iter::repeat_n(length, 60 / length as usize));
    let mut next = 0;
    let place = |(mut frame, length): (gst::Buffer, u64)| {
        frame.make_mut().set_pts(at(next, 120));
        frame.make_mut().set_duration(at(next + length, 120) - at(next, 120));
        next += length;
        (frame, next - length)
    };
    scene(200).into_iter().zip(lengths).map(place).unzip()
}

#[test]
fn packed_scenes_get_their_own_frames_and_times_back() {
    let (frames, starts) = scenes();
    for name in ["a.mp4", "a.265"] {
        let file = Scratch::new(name);
        let sender = format!(
            "shuttercombine framerate=120/1 ! {LOSSLESS}:open-gop=0 ! h265parse ! shutterinsert ! {}",
            writer(&file)
        );
        Pipeline::fed(0, &frames, &sender).run();
        assert_eq!(ffmpeg(&file).0.len(), 300);
        let description = format!("{} ! shuttercombine drop-repeats=true", decoded(&file, ""));
        for run in [run(&description), Pipeline::new(&description).stripped().run()] {
            assert_eq!(
                (run.frame_numbers(), run.rates()),
                (starts.clone(), vec![(0.into(), frames.len())]),
                "{name}"
            );
            assert!(run.pictures() == frames.iter().map(bytes).collect::<Vec<_>>());
        }
    }
}

#[test]
fn a_bare_variable_rate_stream_keeps_its_times() {
    let (frames, starts) = scenes();
    let durations = |buffers: &[gst::Buffer]| {
        buffers.iter().map(|buffer| buffer.duration().unwrap().useconds()).collect::<Vec<_>>()
    };
    let file = Scratch::new("a.264");
    let sender = format!("x264enc ! shutterinsert write-timing=true ! {}", writer(&file));
    Pipeline::fed(0, &frames, &sender).run();
    let run = run(&format!("{} ! shutterparse ! avdec_h264", parsed(&file, "h264")));
    assert_eq!((run.frame_numbers(), durations(&run.buffers)), (starts, durations(&frames)));
}

#[test]
fn frame_doubling_and_tripling_get_their_true_duration() {
    let lengths = [1, 2, 3, 1, 3, 2, 2, 1, 1, 1];
    let (raw, file) = (Scratch::new("a.yuv"), Scratch::new("a.265"));
    let repeated = lengths
        .iter()
        .zip(0..)
        .flat_map(|(&length, seed)| noise(seed, 64 * 64 * 3 / 2).repeat(length));
    std::fs::write(raw.to_string(), repeated.collect::<Vec<_>>()).unwrap();
    let options = "--input-res 64x64 --fps 120 --frame-dup --hrd --bitrate 900 --vbv-maxrate 900 --vbv-bufsize 900";
    let encoder = Command::new("x265")
        .args(options.split(' '))
        .args([raw.to_string(), file.to_string()])
        .output();
    assert!(encoder.unwrap().status.success());
    let run = run(&decoded(&file, ""));
    let periods: Vec<_> = run
        .buffers
        .iter()
        .map(|buffer| (buffer.duration().unwrap().seconds_f64() * 120.0).round() as usize)
        .collect();
    assert_eq!(periods, lengths);
    assert_eq!(run.frame_numbers(), [0, 1, 3, 6, 7, 10, 12, 14, 15, 16]);
}

#[test]
fn picture_timing_is_read_in_both_codecs() {
    // Real parameter sets, with each picture timing message then rewritten.
    let h265 = (
        format!(
            "{LOSSLESS}:bframes=0:pic-struct=7:hrd=1:bitrate=900:vbv-maxrate=900:vbv-bufsize=900:lossless=0"
        ),
        &b"\x4e\x01\x01"[..],
    );
    let h264 = ("x264enc bframes=0 option-string=pic-struct=1".to_owned(), &b"\x01\x06\x01"[..]);
    for (codec, (encoder, marker), fields, periods, repeat) in
        [("h265", h265, 0x86, 3, Some(true)), ("h264", h264, 0x70, 2, None)]
    {
        let sender = format!(
            "{encoder} ! {codec}parse ! video/x-{codec},stream-format=byte-stream ! shutterparse name=parse"
        );
        let pipeline =
            Pipeline::fed(120, &scene(4), &sender).probe("parse", "sink", move |_, buffer| {
                let mut data = buffer.make_mut().map_writable().unwrap();
                let at = data.windows(3).position(|bytes| bytes == marker).unwrap() + 4;
                data[at] = fields | data[at] & 1;
                true
            });
        let last = pipeline.run().buffers.pop().unwrap();
        assert_eq!(last.duration(), Some(at(periods, 120)), "{codec}");
        assert_eq!(meta(&last).map(|meta| meta.get("repeat").unwrap()), repeat);
    }
}

#[test]
fn groups_start_over_with_the_encoder_and_never_cross_a_segment() {
    let mut rig = Rig::new(
        "shutterpreblend scheme=cumulative group-size=3",
        &format!("{TINY},framerate=120/1"),
    );
    rig.push((0..2).map(numbered));
    rig.flush();
    assert_eq!(values(&rig.push((10..14).map(numbered))), [20, 21, 22, 26]);
    rig.segment(&gst::FormattedSegment::new());
    assert_eq!(values(&rig.push((0..3).map(numbered))), [0, 1, 4]);
}

#[test]
fn a_stream_without_a_rate_gets_none() {
    let caps = "video/x-h265,stream-format=byte-stream,alignment=au";
    let rig = Rig::new("shutterparse max-temporal-id=5", caps);
    let given = rig.element.static_pad("src").unwrap().current_caps().unwrap();
    assert!(!given.structure(0).unwrap().has_field("framerate"));
}
