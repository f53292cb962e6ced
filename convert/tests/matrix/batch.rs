// SPDX-License-Identifier: MPL-2.0

//! `--output-dir`.

use crate::support::*;

const QUICK: &str = "--fill none --preset ultrafast";

fn card() -> Folder {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{PATTERN} {X264} clip.mp4 {X264} clip.avi"));
    folder.output(
        "mkdir -p card/100 card/101 && cp clip.mp4 card/100/A.MP4 && cp clip.mp4 card/101/A.MP4 && mv clip.avi card/100/B.v2.AVI \
         && cp clip.mp4 card/100/A.LRV && echo fork > card/100/._A.MP4 && head -c 900 clip.mp4 > card/100/B.MOV",
    );
    folder
}

fn files_in(folder: &Folder, name: &str) -> String {
    String::from_utf8(
        folder.output(&format!("cd {name} && find . -type f | LC_ALL=C sort | xargs")),
    )
    .unwrap()
}

#[test]
fn one_bad_clip_does_not_stop_the_rest_and_a_second_run_skips_them() {
    let folder = card();
    let run = |options: &str| {
        folder.run(&format!(
            "$CONVERT card clip.mp4 absent.mp4 --output-dir card/out {QUICK} {options}"
        ))
    };
    let first = run("");
    assert!(
        !first.succeeded && first.err.contains("2 clips failed: card/100/B.MOV, absent.mp4"),
        "{}",
        first.err
    );
    assert_eq!(first.line("Summary"), "4 converted, 0 skipped, 2 failed");
    assert_eq!(
        files_in(&folder, "card/out"),
        "./100/A.mp4 ./100/B.v2.mp4 ./101/A.mp4 ./clip.mp4\n"
    );

    folder.output("cp clip.mp4 card/100/B.MOV && cp clip.mp4 absent.mp4");
    let second = run("");
    assert!(second.succeeded && second.err.is_empty(), "{}", second.err);
    assert_eq!(second.line("Summary"), "2 converted, 4 skipped, 0 failed");
    assert_eq!(run("--fps 30").line("Summary"), "6 converted, 0 skipped, 0 failed");
    assert_eq!(folder.times("card/out/100/B.mov", "v:0").len(), 12);
}

#[test]
fn no_clip_replaces_an_input_or_anothers_output() {
    let folder = card();
    let run = folder.run(&format!("$CONVERT card/100/A.MP4 card/101/A.MP4 --output-dir out --codec h264 --container mkv {QUICK}"));
    assert!(
        !run.succeeded && run.err.contains("out/A.mkv is the output of card/100/A.MP4"),
        "{}",
        run.err
    );
    folder.fails("$CONVERT clip.mp4 --output-dir . -y", "would overwrite an input");
}

#[test]
fn clips_are_known_by_their_content_too() {
    let folder = Folder::new();
    folder.output("mkdir card elsewhere && ln -s ../elsewhere card/link");
    folder.ffmpeg(&format!(
        "{PATTERN} -f lavfi -i sine=d=0.1 -map 0 {X264} card/a.f4v -map 0 -f mp4 elsewhere/b \
         -map 0 -frames:v 1 card/c.jpg -map 0 -frames:v 1 card/d.png -map 1 card/e.wav"
    ));
    folder.convert(&format!("card --output-dir out {QUICK}"), &[]);
    assert_eq!(files_in(&folder, "out"), "./a.mp4 ./link/b.mp4\n");
}

#[test]
fn only_a_whole_output_of_the_same_files_is_done() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{PATTERN} {X264} a.mp4"));
    let converts = |warnings: &[&str]| {
        let run = folder.convert(&format!("a.mp4 --output-dir out {QUICK}"), warnings);
        assert_eq!(run.line("Summary"), "1 converted, 0 skipped, 0 failed");
    };
    converts(&[]);
    folder.output("truncate --size -100 out/a.mp4");
    converts(&[]);
    folder.write("a.srt", "1\n00:00:00,000 --> 00:00:01,000\n[shutter : 1/80.0]\n");
    converts(&[]);
    // The next card has the same names.
    let first = folder.read("out/a.mp4");
    folder.ffmpeg(&format!("{PATTERN} -vf negate {X264} a.mp4"));
    converts(&["out/a.mp4.bak"]);
    assert!(folder.read("out/a.mp4.bak") == first);
}
