// SPDX-License-Identifier: MPL-2.0

//! Pictures that no output needs are not decoded.

use crate::support::*;

/// No two of its frames are alike, so detecting repeats changes only that all are decoded.
const MOVING: &str = "-f lavfi -i testsrc2=size=64x48:rate=120:duration=1.5,noise=alls=40:allf=t";

fn skipped(run: &Run) -> u32 {
    let count = run.line("Plan").strip_suffix(" of the input's pictures skipped");
    count.map_or(0, |text| text.rsplit(' ').next().unwrap().parse().unwrap())
}

#[test]
fn the_frames_are_those_that_decoding_all_gives() {
    let folder = Folder::new();
    let pairs = "bframes=1:b-adapt=0:scenecut=0";
    folder.ffmpeg(&format!("{MOVING} {X265}:{pairs} pairs.mp4"));
    folder
        .ffmpeg(&format!("{MOVING} {X264} -x264-params bframes=3:b-adapt=0:scenecut=0 fours.mkv"));
    folder.ffmpeg(&format!("{MOVING},select=n-60 -fps_mode vfr {X265}:{pairs} hole.mp4"));
    // Of 180 pictures, every second one is no reference.
    for (input, options, least) in [
        ("pairs.mp4", "--fps 60 --fill none", 85),
        ("pairs.mp4", "--fps 60 --fill none --source-shutter 1/1000", 0),
        ("pairs.mp4", "--fps 24 --fill none --start 0.6", 20),
        ("pairs.mp4", "--fps 25 --fill none --speed 3 --angle 100", 50),
        ("fours.mkv", "--fps 24 --fill none", 30),
        ("fours.mkv", "--fps 7 --angle 90 --source-shutter 45", 30),
        ("hole.mp4", "--fps 60 --fill none", 0),
    ] {
        let convert = |name: &str, flag: &str| {
            let arguments =
                format!("{input} {name} {options} --codec h264 --quality lossless {flag}");
            (skipped(&folder.run(&format!("$CONVERT {arguments}"))), folder.pixels(name))
        };
        let (all, fewer) = (convert("all.mp4", ""), convert("fewer.mp4", "--no-detect-repeats"));
        assert!(all.0 == 0 && fewer.0 >= least, "{input} {options}: {}", fewer.0);
        assert!(all.1 == fewer.1, "{input} {options}");
    }
}
