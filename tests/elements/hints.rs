// SPDX-License-Identifier: MPL-2.0

//! The author's conversion hint.

use gst::prelude::*;

use crate::support::*;

/// 24 fps at 144 degrees, then from frame 50 on 60 fps at 360, then from frame 72 on nothing.
fn hinted(name: &str) -> (Scratch, Vec<Vec<u8>>) {
    let file = Scratch::new(name);
    let sender = format!(
        "{LOSSLESS}:open-gop=0:keyint=24:bframes=1:b-adapt=0 ! h265parse ! shutterinsert name=insert interval=1/120 \
         hint-framerate=24/1 hint-shutter-angle=144 hint-phase=1 hint-domain=signal ! {}",
        writer(&file)
    );
    let mut first = None;
    let pipeline =
        Pipeline::fed(120, &scene(96), &sender).probe("insert", "sink", move |insert, buffer| {
            let since = buffer.pts().unwrap() - *first.get_or_insert(buffer.pts().unwrap());
            let changes: &[_] = match (since.seconds_f64() * 120.0).round() as u32 {
                50 => &[("framerate", "60/1"), ("shutter-angle", "360")],
                72 => &[
                    ("framerate", "0/1"),
                    ("shutter-angle", "-1"),
                    ("phase", "-1"),
                    ("domain", "auto"),
                ],
                _ => &[],
            };
            changes.iter().for_each(|(name, value)| {
                insert.set_property_from_str(&format!("hint-{name}"), value)
            });
            true
        });
    pipeline.run();
    (file, scene(96).iter().map(bytes).collect())
}

#[test]
fn a_bare_combiner_follows_the_hint_from_scene_to_scene() {
    for name in ["a.mp4", "a.265"] {
        let (file, sources) = hinted(name);
        let description = format!("{} ! shuttercombine", decoded(&file, ""));
        for run in [run(&description), Pipeline::new(&description).stripped().run()] {
            assert_eq!(run.rates(), [(24.into(), 10), (60.into(), 11), (120.into(), 24)], "{name}");
            let starts: Vec<_> =
                (0..50).step_by(5).chain((50..72).step_by(2)).chain(72..96).collect();
            assert_eq!(run.frame_numbers(), starts);
            let expected = starts.iter().map(|&start| {
                let weights: &[u32] = match start {
                    ..50 => &[0, 1, 1],
                    50..72 => &[1, 1],
                    _ => &[1],
                };
                mean(&sources[start as usize..], weights)
            });
            assert!(run.pictures() == expected.collect::<Vec<_>>());
        }
    }
}

#[test]
fn the_users_settings_beat_the_hint() {
    let (file, sources) = hinted("a.mp4");
    for user in ["framerate=30/1", "! video/x-raw,framerate=30/1"] {
        let run = run(&format!(
            "{} ! shuttercombine domain=signal shutter-angle=270 phase=0 {user}",
            decoded(&file, "")
        ));
        assert!(
            run.pictures()
                == sources.chunks(4).map(|frames| mean(frames, &[1; 3])).collect::<Vec<_>>(),
            "{user}"
        );
    }
}

#[test]
fn a_seek_into_a_scene_finds_its_grid() {
    let (file, sources) = hinted("a.mp4");
    let pipeline = Pipeline::new(&format!("{} ! shuttercombine", decoded(&file, "")));
    pipeline.pause();
    for (range, starts) in [(55..61, &[56, 58, 60][..]), (27..41, &[30, 35, 40])] {
        pipeline.seek(1.0, gst::SeekFlags::FLUSH, at(range.start, 120)..at(range.end, 120));
        let run = pipeline.run();
        assert_eq!(run.frame_numbers(), starts);
        assert!(
            run.pictures()[0]
                == mean(&sources[starts[0] as usize + usize::from(range.start < 50)..], &[1, 1])
        );
    }
}

#[test]
fn a_stream_with_hints_plays_unchanged_elsewhere() {
    let (file, sources) = hinted("a.mp4");
    assert!(run(&format!("{} ! avdec_h265", parsed(&file, "h265"))).pictures() == sources);
    let plain = encode("plain.mp4", &scene(96), &format!("{LOSSLESS} ! h265parse"));
    assert_eq!(ffmpeg(&file), (ffmpeg(&plain).0, String::new()));
}

#[test]
fn a_hint_past_a_limit_is_ignored_with_one_warning() {
    for rate in ["1000000/1", "1/1000"] {
        let description = format!(
            "{LOSSLESS} ! h265parse ! shutterinsert hint-framerate={rate} ! shutterparse ! avdec_h265 ! shuttercombine"
        );
        let run = Pipeline::fed(120, &scene(10), &description).play();
        assert_eq!(run.rates(), [(120.into(), 10)]);
        assert!(matches!(&run.complaints()[..], [text] if text.contains("hint")));
    }
}
