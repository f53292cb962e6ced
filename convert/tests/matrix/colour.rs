// SPDX-License-Identifier: MPL-2.0

use crate::support::*;

const BT709: &str = "-colorspace bt709 -color_primaries bt709 -color_trc bt709";
const PQ: &str = "-colorspace bt2020nc -color_primaries bt2020 -color_trc smpte2084";
const DISPLAY: &str = "G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(10000000,50)";

fn labels(folder: &Folder, file: &str) -> Vec<String> {
    let video = &folder.streams(file, "v")[0];
    let label = |name: &str| video[name].as_str().unwrap_or("unknown").replace("yuvj", "yuv");
    let mut labels =
        ["pix_fmt", "color_space", "color_primaries", "color_transfer"].map(label).to_vec();
    labels.push((video["color_range"] == "pc").to_string());
    labels
}

/// Newer FFmpegs take these from the frames, and not from the options.
fn labelled(options: &str) -> String {
    let names = [
        ("-colorspace", "colorspace"),
        ("-color_primaries", "color_primaries"),
        ("-color_trc", "color_trc"),
    ];
    let words: Vec<&str> = options.split(' ').collect();
    let value = |(flag, name)| {
        Some(format!("{name}={}", words.get(words.iter().position(|w| *w == flag)? + 1)?))
    };
    let fields: Vec<String> = names.into_iter().filter_map(value).collect();
    if fields.is_empty() {
        options.into()
    } else {
        format!("-vf setparams={} {options}", fields.join(":"))
    }
}

#[test]
fn labels_and_pixels_survive() {
    let folder = Folder::new();
    let cases = [
        ("mp4", format!("{X264} -pix_fmt yuv420p -color_range pc {BT709}")),
        ("mkv", format!("{X264} -pix_fmt yuvj420p")),
        ("ts", format!("{X264} -pix_fmt yuv420p")),
        ("mov", format!("{X264} -pix_fmt yuv422p10le -colorspace bt470bg -color_trc smpte170m")),
        ("mp4", format!("{X265} -pix_fmt yuv420p10le -color_range pc {PQ}")),
        (
            "mkv",
            format!("{X265} -pix_fmt yuv444p12le -colorspace bt2020nc -color_trc arib-std-b67"),
        ),
        (
            "mp4",
            format!("{X265} -pix_fmt yuv420p -color_primaries smpte432 -color_trc iec61966-2-1"),
        ),
        ("webm", format!("-c:v libvpx-vp9 -pix_fmt yuv420p -color_range pc {BT709}")),
        ("mov", format!("-c:v prores -pix_fmt yuv422p10le {BT709}")),
        ("y4m", "-pix_fmt yuv420p -color_range pc".into()),
        (
            "mxf",
            format!("-s 256x144 -r 25 -c:v dnxhd -profile:v dnxhr_hqx -pix_fmt yuv422p10le {PQ}"),
        ),
        ("mkv", format!("-c:v ffv1 -pix_fmt yuv420p10le {PQ}")),
    ];
    for (index, (container, options)) in cases.iter().enumerate() {
        let (input, output) = (format!("in.{container}"), format!("out.{}", CONTAINERS[index % 4]));
        folder.ffmpeg(&format!("{PATTERN} {} {input}", labelled(options)));
        assert!(
            folder.run(&format!("$CONVERT {input} {output} {AS_IT_IS}")).succeeded,
            "{options}"
        );
        assert_eq!(labels(&folder, &output), labels(&folder, &input), "{options}");
        assert!(folder.pixels(&output) == folder.pixels(&input), "{options}");
    }
}

#[test]
fn a_range_that_only_the_container_states_is_kept_in_both_codecs() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{PATTERN} {X264} -pix_fmt yuv420p plain.mp4"));
    folder.ffmpeg(&format!(
        "-i plain.mp4 -c copy -color_range pc {BT709} -movflags write_colr in.mp4"
    ));
    for codec in ["h264", "h265"] {
        folder.convert(&format!("in.mp4 out.ts --codec {codec} {AS_IT_IS}"), &[]);
        assert_eq!(labels(&folder, "out.ts"), ["yuv420p", "bt709", "bt709", "bt709", "true"]);
        assert!(folder.pixels("out.ts") == folder.pixels("plain.mp4"));
    }
}

#[test]
fn mastering_display_and_light_levels_are_kept_from_stream_or_container() {
    let folder = Folder::new();
    let x265 = format!("{X265}:max-cll=1000,400:master-display='{DISPLAY}'");
    folder.ffmpeg(&format!("{PATTERN} -pix_fmt yuv420p10le {x265} {} stream.ts", labelled(PQ)));
    let has_all = |arguments: &str| {
        let facts = folder.probe(arguments).to_string();
        ["\"max_content\":1000", "\"max_average\":400", "green_x", "max_luminance"]
            .iter()
            .all(|f| facts.contains(f))
    };
    for container in ["mp4", "mkv"] {
        folder.convert(&format!("stream.ts both.{container} {AS_IT_IS}"), &[]);
        assert!(has_all(&format!("-show_streams both.{container}")), "{container}");
        // With another type, the messages in the stream say nothing.
        let mut bytes = folder.read(&format!("both.{container}"));
        for message in [&b"\x4e\x01\x89\x18"[..], b"\x4e\x01\x90\x04"] {
            let places: Vec<usize> = memchr::memmem::find_iter(&bytes, message).collect();
            assert!(!places.is_empty());
            places.into_iter().for_each(|at| bytes[at + 2] = 250);
        }
        folder.write(&format!("held.{container}"), bytes);
        folder.convert(&format!("held.{container} out.ts"), &[]);
        let facts = folder.probe("-show_frames out.ts").to_string();
        for fact in
            ["\"max_content\":1000", "13250/50000", "34000/50000", "10000000/10000", "\"50/10000"]
        {
            assert!(facts.contains(fact), "{fact} from {container}");
        }
    }
    folder.convert("stream.ts h264.mp4 --codec h264", &[]);
    assert!(has_all("-show_streams h264.mp4"));
}

#[test]
fn colour_that_changes_is_named() {
    let folder = Folder::new();
    for (input, options, flags, warnings) in [
        ("a.mov", "-c:v png -pix_fmt rgba", "", &["RGB", "transparency"][..]),
        ("b.mkv", "-c:v ffv1 -pix_fmt yuv444p12le", "--codec h264", &["10 bits of the input's 12"]),
        (
            "c.mp4",
            &format!("{X264} -pix_fmt yuv420p {}", labelled("-colorspace ycgco")),
            "",
            &["code values"],
        ),
        (
            "d.mp4",
            &format!("{X264} -pix_fmt yuv422p"),
            "--codec av1",
            &["4:2:0 of the input's 4:2:2"],
        ),
    ] {
        folder.ffmpeg(&format!("{PATTERN} {options} {input}"));
        let run = folder.run(&format!("$CONVERT {input} out.mp4 {flags}"));
        assert!(
            run.succeeded && warnings.iter().all(|text| run.err.contains(text)),
            "{options}: {}",
            run.err
        );
    }
}

#[test]
fn rgb_and_jpeg_keep_their_looks() {
    let folder = Folder::new();
    for (input, options) in [
        ("a.mov", "-c:v png -pix_fmt rgb24"),
        ("b.avi", "-c:v mjpeg -q:v 1"),
        ("c.mkv", "-c:v ffv1 -pix_fmt gray"),
    ] {
        folder.ffmpeg(&format!(
            "-f lavfi -i color=0x20c040:size=64x64:duration=0.2 {options} {input}"
        ));
        assert!(folder.run(&format!("$CONVERT {input} out.mp4 {AS_IT_IS}")).succeeded, "{options}");
        let [before, after] = [input, "out.mp4"]
            .map(|file| folder.ffmpeg(&format!("-i {file} -f rawvideo -pix_fmt rgb24 -")));
        assert!(!before.is_empty() && before.len() == after.len(), "{options}");
        assert!(
            before.iter().zip(&after).all(|(a, b)| a.abs_diff(*b) <= 3),
            "{options}: {:?}",
            (&before[..3], &after[..3])
        );
    }
}

#[test]
fn jpeg_keeps_its_chroma_and_its_range() {
    let folder = Folder::new();
    for format in ["yuvj422p", "yuvj444p", "yuv420p -color_range tv -strict -1"] {
        folder.ffmpeg(&format!("{PATTERN} -c:v mjpeg -pix_fmt {format} in.avi"));
        folder.convert(&format!("in.avi out.mp4 {AS_IT_IS}"), &[]);
        assert_eq!(labels(&folder, "out.mp4")[4], labels(&folder, "in.avi")[4], "{format}");
        assert!(folder.pixels("out.mp4") == folder.pixels("in.avi"), "{format}");
    }
}

#[test]
fn deep_rgb_keeps_its_channels() {
    let folder = Folder::new();
    folder.write("raw", [200, 200, 100, 100, 40, 40].repeat(64 * 64 * 2));
    folder.ffmpeg("-f rawvideo -pix_fmt rgb48be -s 64x64 -i raw -c:v png in.mov");
    folder.convert(&format!("in.mov out.mp4 {AS_IT_IS}"), &["RGB", "12 bits of the input's 16"]);
    let after = folder
        .ffmpeg("-i out.mp4 -sws_flags accurate_rnd+full_chroma_int -f rawvideo -pix_fmt rgb24 -");
    assert!(after.iter().zip([200, 100, 40]).all(|(a, b)| a.abs_diff(b) <= 1), "{:?}", &after[..3]);
}

#[test]
fn hdr10_goes_from_prores_in_mxf_to_any_codec() {
    let folder = Folder::new();
    let x265 = format!("{X265}:max-cll=1000,400:master-display='{DISPLAY}'");
    folder.ffmpeg(&format!("{PATTERN} -pix_fmt yuv420p10le {x265} {} stream.ts", labelled(PQ)));
    folder.convert("stream.ts prores.mov --fps source --fill none --codec prores", &[]);
    folder.ffmpeg("-i prores.mov -c copy -r 30 in.mxf");
    folder.convert("in.mxf out.ts --fill none", &["timecode"]);
    let (held, made) = (
        folder.probe("-show_streams in.mxf").to_string(),
        folder.probe("-show_frames out.ts").to_string(),
    );
    // Not every version of FFmpeg writes the light levels into MXF.
    let levels = ["\"max_content\":1000"].into_iter().filter(|fact| held.contains(fact));
    for fact in
        levels.chain(["13250/50000", "34000/50000", "10000000/10000", "\"50/10000", "smpte2084"])
    {
        assert!(made.contains(fact), "{fact}");
    }
}

#[test]
fn the_ambient_viewing_environment_goes_from_box_to_stream_and_back() {
    // An iPhone's: 314 lux of D65.
    const AMBIENT: &[u8] = b"\x00\x2f\xe9\xa0\x3d\x13\x40\x42";
    let folder = Folder::new();
    folder.ffmpeg(&format!("{PATTERN} {X265} in.mov"));
    folder.add_to_sample_entry("in.mov", b"hev1", b"amve", AMBIENT);
    folder.convert("in.mov stream.ts --fill none", &[]);
    assert!(folder.holds("stream.ts", &[b"\x4e\x01\x94\x08", AMBIENT].concat()));
    folder.convert("stream.ts out.mov --fill none --codec prores", &[]);
    assert!(folder.holds("out.mov", &[b"amve", AMBIENT].concat()));
    folder.convert("in.mov out.mkv --fill none --codec ffv1", &["ambient viewing environment"]);
}
