// SPDX-License-Identifier: MPL-2.0

//! What cameras record beside their pictures, in files that are made to their layouts.

use crate::support::*;

const SECOND: &str = "-f lavfi -i testsrc2=size=96x64:rate=30:duration=1";

fn interval(folder: &Folder, arguments: &str) -> String {
    folder.convert(&format!("--inspect {arguments}"), &[]).line("Interval").to_owned()
}

fn data(folder: &Folder, file: &str, track: usize) -> Vec<u8> {
    folder.ffmpeg(&format!("-i {file} -map 0:d:{track} -c copy -f data -"))
}

/// Each of two samples lasts half a second. FFmpeg stores them as text, which is then replaced.
fn with_data_track(folder: &Folder, kind: &[u8; 4], samples: [Vec<u8>; 2]) {
    let texts = ["a", "b"].map(|letter| letter.repeat(samples[0].len() - 2));
    folder.write(
        "cues.srt",
        format!(
            "1\n00:00:00,000 --> 00:00:00,500\n{}\n\n2\n00:00:00,500 --> 00:00:01,000\n{}\n",
            texts[0], texts[1]
        ),
    );
    folder.ffmpeg(&format!("{SECOND} -i cues.srt {X264} -c:s mov_text in.mp4"));
    for (text, sample) in texts.iter().zip(samples) {
        folder.patch(
            "in.mp4",
            &[&(text.len() as u16).to_be_bytes(), text.as_bytes()].concat(),
            0,
            &sample,
        );
    }
    folder.patch("in.mp4", b"sbtl", 0, b"meta");
    folder.patch("in.mp4", b"tx3g", 0, kind);
}

/// The header has a timecode of 16:56:07:15. A key and a set's length come before the items.
fn sony_sample(capture_rate: u32, shutter: u32) -> Vec<u8> {
    let mut bytes = vec![0, 28, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 16, 56, 7, 0, 15];
    bytes.resize(28, 0);
    bytes.extend(b"\x06\x0e\x2b\x34\x02\x53\x01\x01\x0c\x02\x01\x01\x02\x01\0\0\x83\0\0\x1d\x81\x01\0\x01\x03");
    for (tag, terms) in [(6, [capture_rate, 1]), (9, [1, shutter])] {
        bytes.extend([[0x81, tag, 0, 8], terms[0].to_be_bytes(), terms[1].to_be_bytes()].concat());
    }
    bytes
}

#[test]
fn sonys_track_gives_exposure_and_timecode_and_is_kept() {
    let folder = Folder::new();
    with_data_track(&folder, b"rtmd", [sony_sample(30, 500), sony_sample(30, 250)]);
    assert_eq!(interval(&folder, "in.mp4"), "1/250 to 1/500 s (Sony's rtmd track)");
    folder.convert("in.mp4 out.mov --codec prores", &[]);
    assert_eq!(folder.streams("out.mov", "v")[0]["tags"]["timecode"], "16:56:07:12");
    assert_eq!(folder.streams("out.mov", "d")[0]["codec_tag_string"], "rtmd");
    assert!(data(&folder, "out.mov", 0) == data(&folder, "in.mp4", 0));
    assert!(!interval(&folder, "out.mov").contains("Sony"));
    folder.convert("in.mp4 out.mp4 --speed 2", &["(rtmd): its times would be wrong"]);
    folder.convert("in.mp4 out.mkv", &["(rtmd): only .mp4 and .mov"]);

    with_data_track(&folder, b"rtmd", [sony_sample(120, 240), sony_sample(120, 0)]);
    let run = folder.convert("--inspect in.mp4", &["rtmd track is damaged: at 0.5 s"]);
    assert_eq!(run.line("Capture"), "120 fps (Sony's rtmd track), so that is 180 degrees");
}

#[test]
fn djis_subtitle_track_gives_exposure_and_curve() {
    let folder = Folder::new();
    let cues = |first: &str, second: &str| {
        folder.write("cues", format!("1\n00:00:00,000 --> 00:00:00,500\n{first}\n\n2\n00:00:00,500 --> 00:00:01,000\n{second}\n"));
        folder.ffmpeg(&format!("{SECOND} -f srt -i cues {X264} -c:s mov_text in.mp4"));
    };
    cues(
        "F/2.8, SS 640.00, ISO 100, EV 0, GPS (8.5, 47.4, 19), H.S 0.00m/s",
        "F/2.8, SS 320.00, ISO 100, EV 0",
    );
    assert_eq!(interval(&folder, "in.mp4"), "1/320 to 1/640 s (DJI's subtitle track)");
    folder.convert(&format!("in.mp4 out.mp4 {AS_IT_IS} --start 0.5"), &[]);
    assert_eq!(interval(&folder, "out.mp4"), "1/320 s (the stream)");
    assert!(folder.holds("out.mp4", b"SS 320.00"));
    cues("[iso : 100] [shutter : 1/80.0] [color_md : d_log]", "[iso : 100] [shutter : 1/80.0]");
    assert_eq!(
        folder.convert("--inspect in.mp4", &[]).line("Transfer"),
        "D-Log (DJI's subtitle track)"
    );
    cues("Is it on TV 2 tonight?", "No.");
    assert!(!interval(&folder, "in.mp4").contains("DJI"));
}

/// With its first frame at 300 ms, and its records listed or not.
fn insta360_trailer(is_listed: bool) -> Vec<u8> {
    let entries = [(0u64, 0.5f64), (290, 0.002), (800, 0.004)];
    let exposures: Vec<u8> = entries
        .iter()
        .flat_map(|(time, own)| [time.to_le_bytes(), own.to_le_bytes()].concat())
        .collect();
    let record =
        |id: u8, body: &[u8]| [body, &[0, id], &(body.len() as u32).to_le_bytes()].concat();
    let (mut bytes, mut list) = (Vec::new(), Vec::new());
    for (id, body) in [(4, &exposures[..]), (3, b"gyro"), (1, b"\x12\x02X5\xc0\x01\xac\x02")] {
        list.extend(
            [&[id, 0][..], &(body.len() as u32).to_le_bytes(), &(bytes.len() as u32).to_le_bytes()]
                .concat(),
        );
        bytes.extend(record(id, body));
        bytes.extend(vec![0; if is_listed { 5 } else { 0 }]);
    }
    bytes.extend(if is_listed { record(0, &list) } else { Vec::new() });
    let length = (bytes.len() as u32 + 72).to_le_bytes();
    [&bytes[..], &[0; 32], &length, &[3, 0, 0, 0], b"8db42d694ccc418790edff439fe026bf"].concat()
}

#[test]
fn insta360s_trailer_gives_exposure_and_is_kept_or_named() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{SECOND} {X264} plain.mp4"));
    for trailer in [false, true].map(insta360_trailer) {
        folder.write("in.insv", [folder.read("plain.mp4"), trailer.clone()].concat());
        assert_eq!(interval(&folder, "in.insv"), "1/250 to 1/500 s (Insta360's trailer)");
        folder.convert("in.insv out.mp4", &[]);
        assert!(
            folder.read("out.mp4").ends_with(&trailer)
                && folder.times("out.mp4", "v:0").len() == 24
        );
    }
    let mut blank = folder.read("in.insv");
    let packets = folder.probe("-show_entries packet=pos,size plain.mp4");
    for packet in packets["packets"].as_array().unwrap() {
        blank[number(&packet["pos"]) as usize..][..number(&packet["size"]) as usize].fill(0);
    }
    folder.write("blank.insv", blank);
    let run = folder.run("$CONVERT --inspect blank.insv");
    assert_eq!(run.out, "Interval: 1/250 to 1/500 s (Insta360's trailer)\n", "{}", run.err);
    for arguments in ["out.mkv", "out.mp4 --speed 2", "out.mp4 --start 0.5"] {
        folder.convert(&format!("in.insv {arguments}"), &["Insta360's trailer"]);
    }
}

#[test]
fn an_exposure_in_slow_motion_is_of_the_cameras_time() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{SECOND} {X264} -movflags use_metadata_tags -metadata com.android.capture.fps=240.000000 in.mp4"));
    // The second is longer than a frame at 240 fps, and so can only be the file's.
    for shutter in ["1/480", "1/60", "180"] {
        let run =
            folder.convert(&format!("in.mp4 out.mp4 {AS_IT_IS} --source-shutter {shutter}"), &[]);
        assert_eq!(
            run.line("Capture"),
            "240 fps (com.android.capture.fps), so that is 180 degrees"
        );
        assert!(run.line("Plan").contains("180° shutter"), "{}", run.out);
    }
    assert!(!folder.convert("--inspect out.mp4", &[]).out.contains("Capture"));
}

#[test]
#[ignore = "needs SHUTTER_CORPUS"]
fn a_gopros_telemetry_and_settings_are_kept() {
    let folder = Folder::new();
    folder.write("in.mp4", std::fs::read(corpus("camera/gopro-max.mp4")).unwrap());
    let run = folder.run("$CONVERT in.mp4 out.mp4 --fill none --fps 5 --size 96x --codec h264");
    assert!(
        run.succeeded && run.err.lines().count() == 1 && run.err.contains("fdsc"),
        "{}",
        run.err
    );
    let telemetry = |file: &str| {
        let track = folder
            .streams(file, "d")
            .iter()
            .position(|own| own["codec_tag_string"] == "gpmd")
            .unwrap();
        let times = folder
            .probe(&format!("-select_streams d:{track} -show_entries packet=pts_time {file}"));
        (data(&folder, file, track), times["packets"].clone())
    };
    assert!(telemetry("out.mp4") == telemetry("in.mp4"));
    assert!(folder.holds("out.mp4", b"GoPro MET") && folder.holds("out.mp4", b"PTCLc"));

    folder.patch("in.mp4", b"RATEc", 0, b"VFPSL\x04\0\x02\0\x01\xd4\xc0\0\0\x03\xe9");
    let run = folder.convert("--inspect in.mp4", &[]);
    // 1/1669 and 1/992 s.
    assert_eq!(run.line("Capture"), "119.88 fps (GoPro's settings), so that is 26 to 43 degrees");
}
