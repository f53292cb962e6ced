// SPDX-License-Identifier: MPL-2.0

//! Pipes, numbered images and previews.

use crate::support::*;

#[test]
fn y4m_goes_through_pipes_at_any_depth() {
    let folder = Folder::new();
    for format in
        ["yuv420p", "yuv422p10le", "yuv444p12le", "yuv420p16le", "yuv444p16le", "gray16le"]
    {
        folder.ffmpeg(&format!("{PATTERN} -pix_fmt {format} -strict -1 in.y4m"));
        let run =
            folder.run("cat in.y4m | $CONVERT - - --fps source --fill none --angle 0 > out.y4m");
        assert!(run.succeeded && run.err.contains("Plan:     12 frames"), "{}", run.err);
        assert_eq!(folder.streams("out.y4m", "v")[0]["pix_fmt"], format);
        assert!(folder.pixels("out.y4m") == folder.pixels("in.y4m"), "{format}");
    }
    folder.ffmpeg(&format!("{PATTERN} in.y4m"));
    folder.convert("in.y4m file.y4m --start 0.1", &[]);
    assert!(folder.output("cat in.y4m | $CONVERT - - --start 0.1") == folder.read("file.y4m"));
    folder.fails("head -c 50000 in.y4m | $CONVERT - out.mp4", "cut short");
    folder.fails(
        "set -o pipefail; $CONVERT in.y4m - --speed 0.1 | head -c 10 >/dev/null",
        "Broken pipe",
    );
}

#[test]
fn png_keeps_its_depth_and_its_pixels() {
    let folder = Folder::new();
    folder.output("mkdir 'in 100%' out");
    for (format, most) in [("rgb24", 0), ("rgba", 0), ("gray16be", 0), ("rgb48be", 2)] {
        folder.ffmpeg(&format!(
            "{PATTERN} -pix_fmt {format} -start_number 1001 'in 100%%/a%04d.png'"
        ));
        folder.convert(
            "'in 100%/a%04d.png' out/%03d.png --source-fps 30 --fps 30 --fill none --angle 0 -y",
            &[],
        );
        assert_eq!(folder.output("ls -A out | xargs"), b"001.png 002.png 003.png 004.png 005.png 006.png 007.png 008.png 009.png 010.png 011.png 012.png\n");
        assert_eq!(folder.streams("out/012.png", "v")[0]["pix_fmt"], format);
        let words = |file| {
            folder
                .pixels(file)
                .as_chunks()
                .0
                .iter()
                .map(|&word| u16::from_be_bytes(word))
                .collect::<Vec<_>>()
        };
        let (before, after) = (words("'in 100%/a1012.png'"), words("out/012.png"));
        assert!(
            before.len() == after.len()
                && before.iter().zip(after).all(|(a, b)| a.abs_diff(b) <= most),
            "{format}"
        );
    }
    folder.convert("out/%03d.png out.mkv --codec ffv1 --fill none", &["states no rate"]);
    folder.fails("$CONVERT out/%03d.png out/%03d.png -y", "overwrite the input");
    folder.output("rm out/005.png");
    folder.fails("$CONVERT out/%03d.png out.mp4", "005.png is missing");
}

#[test]
fn exr_is_blended_as_the_light_that_it_holds() {
    let folder = Folder::new();
    let frames = [8.0f32, 0.0, 0.25, 0.11].map(|light| light.to_le_bytes().repeat(3 * 16 * 16));
    folder.write("raw", frames.concat());
    folder.ffmpeg("-f rawvideo -pix_fmt gbrpf32le -s 16x16 -i raw in%d.exr");
    let options = "--source-fps 48 --angle 360 --fill none --no-detect-repeats";
    folder.convert(&format!("in%d.exr out%d.exr {options}"), &[]);
    for (file, mean) in [("out1.exr", 4.0), ("out2.exr", 0.18)] {
        let light = f32::from_le_bytes(folder.pixels(file)[..4].try_into().unwrap());
        assert!((light / mean - 1.0).abs() < 0.005, "{light}");
    }
    // sRGB has 18% grey at 118 of 255.
    folder.convert(
        &format!("in%d.exr out%d.png {options} --pixel-format rgb24"),
        &["above 1 is clipped"],
    );
    assert_eq!(folder.pixels("out2.png")[..3], [118; 3]);
    folder.convert("out%d.png back%d.exr --source-fps 24 --fill none", &[]);
    assert!(
        (f32::from_le_bytes(folder.pixels("back2.exr")[..4].try_into().unwrap()) - 0.18).abs()
            < 0.002
    );
}

#[test]
fn a_preview_has_the_dropped_frame_beside_the_blurred_one() {
    let folder = Folder::new();
    folder.ffmpeg(&format!(
        "-f lavfi -i testsrc2=size=96x64:rate=60:duration=4 {X264} -pix_fmt yuv444p -g 30 in.mp4"
    ));
    let options = "--fps 12 --source-shutter 1/1000";
    for _ in 0..2 {
        folder.convert(&format!("in.mp4 out.png --preview 3 {options}"), &[]);
    }
    folder.convert(&format!("in.mp4 whole.mkv {options} --codec ffv1"), &[]);
    let rgb = |file: &str, filter: &str| {
        folder.ffmpeg(&format!("-i {file} -vf '{filter}' -frames:v 1 -pix_fmt rgb24 -f rawvideo -"))
    };
    let is_near = |a: &[u8], b: &[u8]| {
        a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.abs_diff(*b) <= 2)
    };
    let [left, right] = ["crop=96:64:0:0", "crop=96:64:96:0"].map(|half| rgb("out.png", half));
    assert!(is_near(&left, &rgb("in.mp4", "select=eq(n\\,180)")));
    assert!(is_near(&right, &rgb("whole.mkv", "select=eq(n\\,36)")) && !is_near(&left, &right));
    folder.fails("$CONVERT in.mp4 out.png --preview 5", "at 4 s");
}

#[test]
fn no_image_is_replaced_or_left_over_in_silence() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{PATTERN} in%d.png -frames:v 1 photo.png"));
    let input = "in%d.png --source-fps 30 --fill none";
    folder.fails(&format!("$CONVERT {input} in3.png --preview 0"), "overwrite the input");
    folder.fails(&format!("$CONVERT {input} late.png --preview 0.5"), "--preview is not before");
    // This is after the last frame's start.
    folder.convert(&format!("{input} photo.png --codec ffv1 --preview 0.39"), &["photo.png.bak"]);
    folder.convert(&format!("{input} photo.png --codec ffv1 --preview 0.1"), &[]);
    folder.ffmpeg("-xerror -err_detect crccheck+explode -i photo.png -f null -");
    folder.convert(&format!("{input} out%d.png"), &[]);
    folder.convert(&format!("{input} out%d.png --fps 10"), &["out5.png on are older"]);
}
