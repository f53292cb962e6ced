// SPDX-License-Identifier: MPL-2.0

//! The editors' codecs, and the encoder's options.

use crate::support::*;

/// DNxHR takes nothing smaller.
const LARGER: &str = "-f lavfi -i testsrc2=size=256x144:rate=30:duration=0.2";
const PLAIN: &str = "--fps source --fill none --angle 0";

/// Of two files' pictures, in dB.
fn psnr(folder: &Folder, files: [&str; 2]) -> f64 {
    let [a, b] = files.map(|file| folder.ffmpeg(&format!("-i {file} -pix_fmt gray -f rawvideo -")));
    assert_eq!(a.len(), b.len());
    let squares: f64 = a.iter().zip(&b).map(|(a, b)| f64::from(a.abs_diff(*b)).powi(2)).sum();
    10.0 * (255.0 * 255.0 * a.len() as f64 / squares).log10()
}

#[test]
fn each_codec_has_the_profile_and_format_that_were_asked_for() {
    let folder = Folder::new();
    folder
        .ffmpeg(&format!("{LARGER} {X264} -pix_fmt yuv420p -vf setparams=colorspace=bt709 in.mp4"));
    for (output, options, expected) in [
        ("out.mov", "--codec prores", "prores HQ yuv422p10le"),
        ("out.mkv", "--codec ProRes --preset '422 LT'", "prores LT yuv422p10le"),
        ("out.mov", "--codec dnxhr", "dnxhd DNXHR HQ yuv422p"),
        ("out.mov", "--codec dnxhr --pixel-format yuv422p10le", "dnxhd DNXHR HQX yuv422p10le"),
        ("out.mkv", "--codec ffv1", "ffv1  yuv420p"),
        ("out.mp4", "--codec av1 --preset veryfast", "av1 Main yuv420p"),
        ("out.mp4", "--pixel-format yuv422p10le --preset fast", "hevc Rext yuv422p10le"),
        ("out.ts", "--codec mpeg2video --bitrate 5M", "mpeg2video Main yuv420p"),
    ] {
        folder.convert(&format!("in.mp4 {output} {PLAIN} {options}"), &[]);
        let video = &folder.streams(output, "v")[0];
        let found = ["codec_name", "profile", "pix_fmt"]
            .map(|name| video[name].as_str().unwrap_or_default())
            .join(" ");
        assert_eq!(found, expected);
        let psnr = psnr(&folder, ["in.mp4", output]);
        assert!(psnr > 33.0, "{options}: {psnr} dB");
    }
}

#[test]
fn what_an_encoder_cannot_do_is_refused() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{PATTERN} {X264} in.mp4"));
    for (arguments, cause) in [
        ("out.mp4 --codec prores", ".mov or .mkv can"),
        ("out.mov --codec prores --quality lossless", "never lossless"),
        ("out.mov --codec prores --preset slow", "proxy"),
        ("out.mov --codec dnxhr", "256x120"),
        ("out.mp4 --preset quick", "ultrafast"),
        ("out.mp4 --pixel-format rgba", "does not take rgba"),
        ("out.mp4 --codec h263x", "ffmpeg -encoders"),
        ("out.mp4 --codec mpeg4", "needs --bitrate"),
    ] {
        folder.fails(&format!("$CONVERT in.mp4 {arguments}"), cause);
    }
}

#[test]
fn a_hardware_encoder_works_or_says_why_not() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{LARGER} {X264} in.mp4"));
    for name in ["h264_vaapi", "hevc_nvenc"] {
        let run = folder.run(&format!("$CONVERT in.mp4 {name}.mp4 {PLAIN} --codec {name}"));
        match run.succeeded {
            true => assert!(psnr(&folder, ["in.mp4", &format!("{name}.mp4")]) > 30.0),
            false => assert!(
                run.err.contains(name) && !folder.path(&format!("{name}.mp4")).exists(),
                "{}",
                run.err
            ),
        }
    }
}

#[test]
fn a_bit_rate_is_met() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("-f lavfi -i testsrc2=size=96x64:rate=24:duration=8,noise=alls=40:allf=t {X264} -qp 0 in.mp4"));
    for (codec, kilobits) in [("h264", 200.0), ("h265", 400.0)] {
        folder.convert(
            &format!(
                "in.mp4 out.mp4 {PLAIN} --codec {codec} --preset veryfast --bitrate {kilobits}k"
            ),
            &[],
        );
        let reached = number(&folder.streams("out.mp4", "v")[0]["bit_rate"]) / 1e3;
        assert!((reached / kilobits - 1.0).abs() < 0.2, "{codec}: {reached}");
    }
}

#[test]
fn a_size_is_of_the_upright_picture_and_keeps_its_shape() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("-f lavfi -i color=white:size=96x64:duration=0.1 {X264} plain.mp4"));
    folder.ffmpeg(
        "-i plain.mp4 -c copy -bsf:v h264_metadata=display_orientation=insert:rotate=90 in.ts",
    );
    for (size, expected, warnings) in [
        ("32x", [32, 48], &[][..]),
        ("x192", [128, 192], &[]),
        ("48p", [48, 72], &[]),
        ("96x48", [96, 48], &["bars"]),
    ] {
        folder.convert(&format!("in.ts out.mp4 {AS_IT_IS} --size {size}"), warnings);
        let video = &folder.streams("out.mp4", "v")[0];
        assert_eq!([&video["width"], &video["height"]], expected);
    }
    let row = folder.pixels("out.mp4")[..96].to_vec();
    assert_eq!(row, [[16; 32], [235; 32], [16; 32]].concat());
}

#[test]
fn alpha_is_kept_and_weights_the_colour() {
    let folder = Folder::new();
    // Opaque red and clear green in turn, beside a half that is always red and half clear.
    let frame = |own: [u8; 4]| [own.repeat(32), [255, 0, 0, 128].repeat(32)].concat().repeat(64);
    folder.write("raw", [frame([255, 0, 0, 255]), frame([0, 255, 0, 0])].concat().repeat(2));
    let raw = "-f rawvideo -pix_fmt rgba -s 64x64 -r 48 -i raw";
    folder.ffmpeg(&format!("{raw} -c:v png a.mov -c:v png -pix_fmt rgba64be b.mov -c:v prores_ks -pix_fmt yuva444p10le c.mov"));
    for (input, output, options) in [
        ("a.mov", "out.mkv", "--codec ffv1"),
        ("b.mov", "out.mkv", "--codec ffv1"),
        ("a.mov", "out.mov", "--codec prores"),
        ("c.mov", "out.mov", "--codec prores"),
    ] {
        let run = folder.run(&format!(
            "$CONVERT {input} {output} {options} --angle 360 --fill none --no-detect-repeats"
        ));
        assert!(run.succeeded && !run.err.contains("transparency"), "{input}: {}", run.err);
        let pixels = folder.ffmpeg(&format!("-i {output} -pix_fmt rgba -f rawvideo -"));
        for column in [8, 56] {
            let pixel = &pixels[4 * column..][..4];
            assert!(
                pixel.iter().zip([255, 0, 0, 128]).all(|(a, b)| a.abs_diff(b) <= 3),
                "{input} to {output}: {pixel:?}"
            );
        }
    }
}

#[test]
fn dnxhr_gets_bt_709s_matrix() {
    let folder = Folder::new();
    // Red in BT.601, which a small picture has without a label.
    let red = "-f lavfi -i color=size=256x144:duration=0.1,geq=81:90:240";
    folder.ffmpeg(&format!("{red} {X264} in.mp4"));
    folder.convert(&format!("in.mp4 out.mov {PLAIN} --codec dnxhr"), &[]);
    assert_eq!(folder.streams("out.mov", "v")[0]["color_space"], "bt709");
    assert!(folder.pixels("out.mov")[0].abs_diff(63) <= 1);
}

#[test]
fn colours_hold_where_a_range_or_a_matrix_cannot_be_labelled() {
    let folder = Folder::new();
    // Red in BT.709's full range.
    let red = "-f lavfi -i color=size=256x144:duration=0.1,geq=54:99:255,setparams=range=pc:colorspace=bt709";
    folder.ffmpeg(&format!("{red} {X264} -qp 0 -color_range pc -colorspace bt709 in.mp4"));
    for (output, options, warnings) in [
        ("out.mov", "--codec ffv1", &["becomes limited"][..]),
        ("out.mkv", "--codec utvideo", &[]),
        ("out.mov", "--codec mpeg2video --bitrate 5M", &[]),
        ("out.mov", "--codec mjpeg --bitrate 5M", &[]),
        ("out%d.tiff", "", &[]),
    ] {
        folder.convert(&format!("in.mp4 {output} {PLAIN} {options}"), warnings);
        let rgb = folder.ffmpeg(&format!("-i {output} -pix_fmt rgb24 -f rawvideo -"));
        assert!(rgb[0] > 249 && rgb[1] < 6 && rgb[2] < 6, "{output} {options}: {:?}", &rgb[..3]);
    }
    folder.convert(&format!("in.mp4 out.y4m {PLAIN}"), &["the colour's labels"]);
}
