// SPDX-License-Identifier: MPL-2.0

//! Streams that other encoders wrote. `SHUTTER_CORPUS` names their directory.

use std::process::Command;

use crate::support::*;

fn reference(name: &str, properties: &str) -> String {
    decoded(&corpus(&format!("reference/{name}")), properties)
}

fn public_files() -> Vec<String> {
    let entries = std::fs::read_dir(corpus("public")).unwrap();
    let files: Vec<_> = entries.map(|entry| entry.unwrap().path().display().to_string()).collect();
    assert!(!files.is_empty());
    files
}

#[test]
#[ignore = "needs SHUTTER_CORPUS"]
fn reference_streams_give_their_intervals_on_the_right_pictures() {
    let [slow, full, half] = [60, 120, 240].map(|speed| Some((1, speed)));
    let layered: Vec<_> = [slow, full].into_iter().cycle().take(61).collect();
    for (names, expected) in [
        (
            "fixed-360.265 fixed-360.mp4 fixed-360.mkv fixed-360.ts fixed-360-no-timing.265",
            vec![full; 120],
        ),
        ("fixed-180-pq10.265", vec![half; 60]),
        ("changing.265", [full, half, None, Some((0, 1))].map(|interval| [interval; 30]).concat()),
        ("preblended.265 preblended.mp4", layered),
    ] {
        for name in names.split(' ') {
            assert_eq!(intervals(&run(&reference(name, "")).buffers), expected, "{name}");
            let description = format!("{} ! shuttercombine framerate=24/1", reference(name, ""));
            let (kept, stripped) =
                (run(&description), Pipeline::new(&description).stripped().run());
            assert!(
                kept.pictures() == stripped.pictures()
                    && intervals(&kept.buffers) == intervals(&stripped.buffers),
                "{name}"
            );
        }
    }
}

#[test]
#[ignore = "needs SHUTTER_CORPUS"]
fn every_container_gives_the_same_output() {
    let outputs = ["265", "mp4", "mkv", "ts"].map(|ending| {
        let source = reference(&format!("fixed-360.{ending}"), "");
        run(&format!("{source} ! shuttercombine shutter-angle=216 ! video/x-raw,framerate=24/1"))
            .pictures()
    });
    assert!(outputs.iter().all(|output| output.len() == 24 && *output == outputs[0]));
}

#[test]
#[ignore = "needs SHUTTER_CORPUS"]
fn recovery_equals_hms_post_filter() {
    let unpacked = Command::new("xz")
        .args(["-dc", &corpus("reference/preblended-recovered.yuv.xz")])
        .output()
        .unwrap();
    for name in ["preblended.265", "preblended.mp4"] {
        let description = format!("{} ! shuttercombine", reference(name, "preblend-weight=1/2"));
        for run in [run(&description), Pipeline::new(&description).stripped().run()] {
            assert!(run.pictures().concat() == unpacked.stdout, "{name}");
        }
    }
}

#[test]
#[ignore = "needs SHUTTER_CORPUS"]
fn each_sub_layer_dropped_halves_the_rate() {
    let all = run(&reference("fixed-360.mp4", "")).pictures();
    for (ending, (max, step)) in ["mp4", "265", "mkv", "ts"]
        .into_iter()
        .flat_map(|ending| [(ending, (3, 2)), (ending, (2, 4))])
    {
        let run =
            run(&reference(&format!("fixed-360.{ending}"), &format!("max-temporal-id={max}")));
        assert!(run.pictures().iter().eq(all.iter().step_by(step)));
        assert_eq!(run.rates(), [((120 / step as i32).into(), 120 / step)]);
        let numbers = run.frame_numbers();
        assert!(
            numbers.iter().map(|number| number - numbers[0]).eq((0..120).step_by(step)),
            "{ending} {numbers:?}"
        );
        assert!(
            run.buffers.iter().all(|buffer| buffer
                .duration()
                .unwrap()
                .absdiff(at(step as u64, 120))
                < at(1, 1000))
        );
    }
}

#[test]
#[ignore = "needs SHUTTER_CORPUS"]
fn public_streams_pass_the_parser_byte_for_byte() {
    for file in public_files() {
        for format in ["byte-stream", "hvc1", "hev1"] {
            let source = format!(
                "{} ! h265parse ! video/x-h265,stream-format={format}",
                parsed(&file, "h265")
            );
            let through = run(&format!("{source} ! shutterparse"));
            assert!(!through.buffers.is_empty(), "{file} {format}");
            assert!(through.bytes() == run(&source).bytes(), "{file} {format}");
            assert!(through.buffers.iter().all(|buffer| meta(buffer).is_none()));
        }
    }
}

#[test]
#[ignore = "needs SHUTTER_CORPUS"]
fn public_streams_can_be_tagged() {
    for file in public_files() {
        let timed = file.ends_with("mp4") || file.ends_with("ts");
        let tag = |element: &str| format!("{} ! {element} ! h265parse", parsed(&file, "h265"));
        let tagged = tag("shutterinsert interval=1/250");
        let has_interval = |reader: &str| {
            let seen = intervals(&run(&format!("{reader} ! shutterparse ! avdec_h265")).buffers);
            assert!(
                !seen.is_empty() && seen.iter().all(|&interval| interval == Some((1, 250))),
                "{file} {reader}"
            );
        };
        for name in if timed { &["a.mp4", "a.mkv", "a.ts"][..] } else { &["a.265"] } {
            let (with, without) = (Scratch::new(name), Scratch::new(name));
            Pipeline::new(&format!("{tagged} ! {}", writer(&with))).play();
            Pipeline::new(&format!("{} ! {}", tag("identity"), writer(&without))).play();
            let (got, expected) = (ffmpeg(&with), ffmpeg(&without));
            assert_eq!(
                (got.0, got.1.lines().count()),
                (expected.0, expected.1.lines().count()),
                "{file} {name}"
            );
            has_interval(&parsed(&with, "h265"));
        }
        if timed {
            has_interval(&format!(
                "{tagged} ! rtph265pay config-interval=-1 ! rtph265depay ! h265parse"
            ));
        }
    }
}

#[test]
#[ignore = "needs SHUTTER_CORPUS"]
fn timestamps_beat_caps_that_disagree_with_them() {
    let source = decoded(&corpus("public/pixel-motion-photo-2-hevc-tracks.mp4"), "");
    let (input, output) =
        (run(&source), run(&format!("{source} ! shuttercombine framerate=24/1 shutter-angle=0")));
    let end =
        input.buffers.last().map(|last| last.pts().unwrap() + last.duration().unwrap()).unwrap();
    assert_eq!(
        times(&output.buffers),
        (0..).map(|index| at(index, 24)).take_while(|&time| time < end).collect::<Vec<_>>()
    );
    let starts = times(&input.buffers);
    let sources = input.pictures();
    for (picture, time) in output.pictures().iter().zip(times(&output.buffers)) {
        let covering = starts.partition_point(|&start| start <= time) - 1;
        assert!(sources[covering..].iter().take(2).any(|source| source == picture), "{time}");
    }
}

#[test]
#[ignore = "needs SHUTTER_CORPUS"]
fn an_extracted_stream_without_a_rate_lasts_as_long_as_before() {
    let [all, extracted] = ["", "max-temporal-id=3"]
        .map(|properties| times(&run(&reference("fixed-360-no-timing.265", properties)).buffers));
    assert!(extracted.iter().eq(all.iter().step_by(2)));
}
