// SPDX-License-Identifier: MPL-2.0

//! `--join`.

use crate::support::*;

/// Cuts a clip of 3 s into three files of 61, 59 and 60 frames, as a camera would.
fn chapters(folder: &Folder, extension: &str) {
    let pictures = "-f lavfi -i testsrc2=size=96x64:rate=60:duration=3";
    let keys = "-bf 0 -force_key_frames 'expr:eq(n,61)+eq(n,120)+eq(n,0)' -sc_threshold 0";
    let sound = "-f lavfi -i \"aevalsrc='gte(t,2.5)*0.6*sin(2*PI*440*t)':duration=3:s=48000\"";
    folder.ffmpeg(&format!("{pictures} {sound} {X264} {keys} -c:a aac whole.mp4"));
    for (number, (start, end)) in (1..).zip([(0, 61), (61, 120), (120, 180)]) {
        let [start, end] = [start, end].map(|frame| f64::from(frame) / 60.0);
        let cut = format!(
            "-vf trim={0}:{1},setpts=PTS-STARTPTS -r 60 -af atrim={start}:{end},asetpts=PTS-STARTPTS",
            start - 0.004,
            end - 0.004
        );
        folder.ffmpeg(&format!(
            "-i whole.mp4 {cut} {X264} -qp 0 -c:a aac GX0{number}0042.{extension}"
        ));
    }
}

#[test]
fn chapters_give_the_frames_of_one_clip() {
    let folder = Folder::new();
    let options = "--fps 24 --angle 360 --quality lossless --codec h264";
    for extension in ["MP4", "mkv"] {
        chapters(&folder, extension);
        folder.convert(&format!("whole.mp4 expected.mp4 {options} --source-shutter 90"), &[]);
        folder.convert(
            &format!("--join GX0?0042.{extension} out.mp4 {options} --source-shutter 90"),
            &[],
        );
        assert!(folder.pixels("out.mp4") == folder.pixels("expected.mp4"), "{extension}");
        let tone =
            folder.samples("out.mp4", "c0").iter().position(|sample| sample.abs() > 0.1).unwrap();
        // Each join may be off by a packet of AAC.
        assert!(tone.abs_diff(120_000) <= 2 * 1024, "{extension}: {tone}");
    }
    folder.convert(&format!("--join GX0?0042.MP4 part.mp4 {options} --source-shutter 90 --no-detect-repeats --start 2.5"), &[]);
    assert!(folder.pixels("expected.mp4").ends_with(&folder.pixels("part.mp4")));
    assert_eq!(folder.times("part.mp4", "v:0").len(), 12);
}

#[test]
fn a_gopros_chapters_are_found_by_their_names() {
    let folder = Folder::new();
    chapters(&folder, "MP4");
    folder.fails("$CONVERT --join GX* -y", "GX030042.MP4 is a chapter too");
    folder.output("mkdir card && mv GX* card && cp card/GX010042.MP4 card/GX010043.MP4 && cp card/GX010042.MP4 card/GX030043.MP4");
    let run = folder.convert("card --output-dir out --join --fill none --codec h264", &[]);
    assert_eq!(run.line("Summary"), "3 converted, 0 skipped, 0 failed");
    let counts = ["010042", "010043", "030043"]
        .map(|own| folder.times(&format!("out/GX{own}.mp4"), "v:0").len());
    assert_eq!(counts, [72, 25, 25]);
}

#[test]
fn clips_with_other_tracks_are_no_chapters() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{PATTERN} {X264} a.mp4 -c:v mpeg4 b.mp4"));
    folder.fails("$CONVERT --join a.mp4 b.mp4 out.mp4", "b.mp4 is no chapter");
    folder.write("c.mp4", folder.read("a.mp4"));
    // The track's matrix, as a half turn.
    let matrix = [-0x10000i32, 0, 0, 0, -0x10000].map(i32::to_be_bytes).concat();
    folder.patch("c.mp4", b"tkhd", 44, &matrix);
    folder.fails("$CONVERT --join a.mp4 c.mp4 out.mp4", "turned another way");
}

#[test]
fn chapters_can_have_other_parameter_sets() {
    let folder = Folder::new();
    for codec in [X264, X265] {
        folder.ffmpeg(&format!(
            "{PATTERN} {codec} -crf 20 a.mp4 {codec} -crf 30 -bf 0 -refs 1 b.mp4"
        ));
        folder.convert(&format!("--join a.mp4 b.mp4 out.mp4 {AS_IT_IS}"), &[]);
        assert!(
            folder.pixels("out.mp4") == [folder.pixels("a.mp4"), folder.pixels("b.mp4")].concat()
        );
    }
}

#[test]
fn audio_that_ends_within_a_packet_does_not_drift() {
    let folder = Folder::new();
    let sources =
        "-f lavfi -i color=size=64x48:rate=30:duration=1.1 -f lavfi -i sine=r=48000:d=1.1";
    folder.ffmpeg(&format!("{sources} {X264} -c:a aac a.mp4"));
    folder.convert(&format!("--join {} out.mp4 {AS_IT_IS}", "a.mp4 ".repeat(12)), &[]);
    let all = folder.ffmpeg("-i out.mp4 -map 0:a -f u8 -");
    assert!(all.len().abs_diff(12 * 52_800) <= 1024, "{}", all.len());
}
