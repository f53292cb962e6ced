// SPDX-License-Identifier: MPL-2.0

use crate::support::*;

/// A white bar of 4 pixels that moves by 8 in each frame, unblurred.
const BAR: &str = "-f lavfi -i \"color=size=320x64:rate=60:duration=0.5,geq='if(between(X-8*N,32,35),235,16)':128:128\"";

fn interval(folder: &Folder, arguments: &str, warnings: &[&str]) -> String {
    folder.convert(&format!("--inspect {arguments}"), warnings).line("Interval").to_owned()
}

fn sidecar(shutters: &[&str]) -> String {
    let cue = |(index, shutter)| {
        format!("{index}\n00:00:00,{index}00 --> 00:00:00,{index}99\n[shutter : {shutter}]\n\n")
    };
    shutters.iter().enumerate().map(cue).collect()
}

#[test]
fn sources_count_in_order() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{PATTERN} {X264} clip.mp4"));
    assert_eq!(interval(&folder, "clip.mp4", &[]), "not stated, so taken as 180 degrees");
    folder.write("clip.SRT", sidecar(&["1/400.0", "1/80.0"]));
    assert_eq!(interval(&folder, "clip.mp4", &[]), "1/80 to 1/400 s (DJI sidecar clip.SRT)");
    folder.convert("clip.mp4 clip.mkv --fps 10 --angle 90", &[]);
    assert_eq!(interval(&folder, "clip.mkv", &[]), "1/40 s (the stream)");
    assert_eq!(interval(&folder, "clip.mkv --source-shutter 90", &[]), "1/40 s (--source-shutter)");
    assert_eq!(
        interval(&folder, "clip.mkv --source-shutter 1/1000", &[]),
        "1/1000 s (--source-shutter)"
    );
}

#[test]
fn each_frame_gets_its_own_exposure() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("-f lavfi -i testsrc2=size=64x64:rate=30:duration=8 {X264} clip.mp4"));
    folder.write("clip.srt", "1\n00:00:00,000 --> 00:00:04,000\nSS 400,  \n\n2\n00:00:04,000 --> 00:00:08,000\nSS 50, \n");
    for (range, expected) in
        [("--end 4", "1/400 s (the stream)"), ("--start 4", "1/50 s (the stream)")]
    {
        folder.convert(&format!("clip.mp4 out.mkv {AS_IT_IS} {range}"), &[]);
        assert_eq!(interval(&folder, "out.mkv", &[]), expected);
    }
}

#[test]
fn a_damaged_sidecar_is_named_and_the_clip_converted() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{PATTERN} {X264} clip.mp4"));
    folder.write("clip.srt", sidecar(&["1/400.0", "1/0"]));
    let run = folder.convert("clip.mp4 out.mp4", &["clip.srt is damaged: line 7"]);
    assert!(run.out.contains("1/400 s"));
    folder.write("clip.srt", [0xff; 100]);
    assert!(
        folder
            .convert("clip.mp4 out.mp4", &["clip.srt states no exposure"])
            .out
            .contains("180 degrees")
    );
}

#[test]
fn the_default_is_one_streak_where_whole_frames_give_copies() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{BAR} {X264} -qp 0 in.mp4"));
    // At 12 fps and 180 degrees the bar moves 20 pixels. It is at 112 when the third window opens.
    let row = |flags: &str| {
        folder.convert(
            &format!("in.mp4 out.mp4 --fps 12 --quality lossless --source-shutter 1/1000 {flags}"),
            &[],
        );
        folder.pixels("out.mp4")[2 * 320 * 96 + 32 * 320..][..320].to_vec()
    };
    let (filled, blended) = (row(""), row("--fill none"));
    assert!(filled[116..130].iter().all(|&luma| luma > 70), "{:?}", &filled[100..145]);
    assert!(filled[..108].iter().chain(&filled[140..]).all(|&luma| luma < 25));
    assert!(blended[113] > 70 && blended[118] < 25 && blended[121] > 70);
}

#[test]
fn an_angle_out_of_reach_gets_a_warning() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{PATTERN} {X264} in.mp4"));
    folder.convert(
        "in.mp4 out.mp4 --fps 15 --angle 45",
        &["45 degrees cannot be reached: most frames have 90"],
    );
    folder.convert("in.mp4 out.mp4 --fps 15 --angle 270 --shape cosine", &[]);
    folder.convert(
        "in.mp4 out.mp4 --fps 30 --angle 180 --fill none --source-shutter 1/1000",
        &["whole frames"],
    );
}

#[test]
#[ignore = "needs SHUTTER_CORPUS"]
fn cameras_own_files_are_read() {
    let folder = Folder::new();
    let header_alone = corpus("camera/canon.mts");
    assert_eq!(
        interval(&folder, &header_alone, &["cut short", "not known"]),
        "1/25 s (the stream's AVCHD data)"
    );
    let mut gopro = std::fs::read(corpus("camera/gopro-max.mp4")).unwrap();
    folder.write("gopro.mp4", &gopro);
    assert_eq!(interval(&folder, "gopro.mp4", &[]), "1/992 to 1/1669 s (GoPro telemetry)");
    let at = memchr::memmem::find(&gopro, b"SHUTf").unwrap();
    gopro[at + 5..at + 8].fill(0xff);
    folder.write("gopro.mp4", &gopro);
    let warnings = ["(GPMF) is damaged: at 0.0 s", "fdsc"];
    assert!(
        folder.convert("gopro.mp4 out.mp4 --end 0.2", &warnings).out.contains("GoPro telemetry")
    );
    // FFmpeg reads 15:44:35:10 at 30 fps.
    assert_eq!(folder.streams("out.mp4", "v")[0]["tags"]["timecode"], "15:44:35:08");

    folder.ffmpeg(&format!("{PATTERN} {X264} clip.mp4"));
    for (model, first) in [("air2s", "1/80"), ("mavic-pro", "1/60"), ("phantom4", "1/400")] {
        std::fs::copy(corpus(&format!("camera/dji-{model}.srt")), folder.path("clip.srt")).unwrap();
        folder.convert(&format!("clip.mp4 out.mkv {AS_IT_IS} --end 0.1"), &[]);
        assert_eq!(interval(&folder, "out.mkv", &[]), format!("{first} s (the stream)"));
    }
}
