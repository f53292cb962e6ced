// SPDX-License-Identifier: MPL-2.0

//! `--json` and `--quiet`.

use serde_json::{Value, json};

use crate::support::*;

fn objects(text: &str) -> Vec<Value> {
    text.lines()
        .map(|line| serde_json::from_str(line).unwrap_or_else(|_| panic!("{line}")))
        .collect()
}

#[test]
fn inspect_has_its_lines_and_the_same_as_json() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{PATTERN} {X264} -pix_fmt yuv420p in.mp4"));
    let expected = "Rate:     30 fps\n\
        Format:   H.264 (High Profile), 96x64, 8-bit 4:2:0, limited range, primaries unspecified, transfer unspecified, matrix unspecified\n\
        Length:   0.4 s\n\
        Interval: 1/100 s (--source-shutter)\n";
    assert_eq!(folder.convert("--inspect in.mp4 --source-shutter 10ms", &[]).out, expected);
    let [clip] =
        &objects(&folder.convert("--inspect in.mp4 --source-shutter 10ms --json", &[]).out)[..]
    else {
        panic!()
    };
    assert_eq!(
        [&clip["fps"], &clip["length"], &clip["format"]["width"]],
        [&json!(30.0), &json!(0.4), &json!(96)]
    );
    assert_eq!(
        clip["interval"]["sources"],
        json!([{ "source": "option", "shortest": 0.01, "longest": 0.01 }])
    );
}

#[test]
fn progress_and_warnings_are_json_and_quiet_leaves_only_warnings() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{PATTERN} -map 0 -map 0 {X264} in.mkv"));
    let all = objects(&folder.convert("in.mkv out.mp4 --json", &["video track 2"]).out);
    let of = |event: &str| all.iter().filter(|own| own["event"] == event).collect::<Vec<_>>();
    let shares: Vec<f64> = of("progress").iter().map(|own| number(&own["done"])).collect();
    assert!(shares.len() == 10 && shares.is_sorted() && shares[9] == 1.0, "{shares:?}");
    assert_eq!((of("warning").len(), &of("converted")[0]["frames"]), (1, &json!(10)));
    assert_eq!(objects(&folder.run("$CONVERT absent.mp4 out.mp4 --json").out)[0]["event"], "error");
    assert_eq!(
        objects(&folder.run("$CONVERT in.mkv - --json >/dev/null").err).last().unwrap()["event"],
        "converted"
    );
    assert_eq!(folder.convert("in.mkv out.mp4 --quiet", &["video track 2"]).out, "");
}

#[test]
fn a_bare_stream_has_its_length_and_takes_a_rate() {
    let folder = Folder::new();
    for (input, options) in [("in.264", X264), ("in.265", X265), ("in.m2v", "-bf 2")] {
        folder.ffmpeg(&format!("{PATTERN} {options} {input}"));
        for (given, rate, length) in [("", 30.0, 0.4), ("--source-fps 120", 120.0, 0.1)] {
            let run = folder.convert(&format!("--inspect {input} --json {given}"), &[]);
            let clip = &objects(&run.out)[0];
            assert_eq!([&clip["fps"], &clip["length"]], [&json!(rate), &json!(length)], "{input}");
        }
    }
}
