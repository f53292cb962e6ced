// SPDX-License-Identifier: MPL-2.0

use crate::support::*;

/// The eight matrices, and FFmpeg's filters for them.
const ORIENTATIONS: [([i32; 4], &str); 8] = [
    ([1, 0, 0, 1], "null"),
    ([0, 1, -1, 0], "transpose=clock"),
    ([-1, 0, 0, -1], "hflip,vflip"),
    ([0, -1, 1, 0], "transpose=cclock"),
    ([-1, 0, 0, 1], "hflip"),
    ([1, 0, 0, -1], "vflip"),
    ([0, 1, 1, 0], "transpose=cclock_flip"),
    ([0, -1, -1, 0], "transpose=clock_flip"),
];

fn set_matrix(folder: &Folder, file: &str, [a, b, c, d]: [i32; 4]) {
    let words = [a, b, 0, c, d].map(|entry| (entry << 16).to_be_bytes());
    folder.patch(file, b"tkhd", 44, &words.concat());
}

#[test]
fn every_turn_and_mirror_of_an_mp4_is_applied() {
    let folder = Folder::new();
    for (index, (matrix, filter)) in ORIENTATIONS.into_iter().enumerate() {
        let format = ["yuv420p", "yuv420p10le", "yuv444p"][index % 3];
        folder.ffmpeg(&format!("{PATTERN} {X264} -pix_fmt {format} -movflags faststart in.mp4"));
        let expected = folder.ffmpeg(&format!("-i in.mp4 -vf {filter} -f rawvideo -"));
        set_matrix(&folder, "in.mp4", matrix);
        folder.convert(&format!("in.mp4 out.mkv {AS_IT_IS}"), &[]);
        assert!(folder.pixels("out.mkv") == expected, "{filter}");
        // FFmpeg writes a projection from version 6.1.
        folder.ffmpeg("-i in.mp4 -c copy in.mkv");
        if folder.streams("in.mkv", "v")[0].to_string().contains("displaymatrix") {
            folder.convert(&format!("in.mkv out.mp4 {AS_IT_IS}"), &[]);
            assert!(folder.pixels("out.mp4") == expected, "{filter} from Matroska");
        }
    }
}

#[test]
fn a_turn_in_a_tag_or_in_the_stream_is_applied() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{PATTERN} {X264} -pix_fmt yuv420p plain.mp4"));
    folder.ffmpeg("-i plain.mp4 -c copy -metadata:s:v ROTATX=90 -write_crc32 0 tag.mkv");
    folder.patch("tag.mkv", b"ROTATX", 5, b"E");
    folder.ffmpeg(
        "-i plain.mp4 -c copy -bsf:v h264_metadata=display_orientation=insert:rotate=90 stream.ts",
    );
    for (input, filter) in [("tag.mkv", "transpose=clock"), ("stream.ts", "transpose=cclock")] {
        folder.convert(&format!("{input} out.mp4 {AS_IT_IS}"), &[]);
        let expected = folder.ffmpeg(&format!("-i plain.mp4 -vf {filter} -f rawvideo -"));
        assert!(folder.pixels("out.mp4") == expected, "{input}");
    }
}

#[test]
fn pixel_aspect_survives_from_stream_and_container() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{PATTERN} {X264} -pix_fmt yuv420p square.mp4"));
    for (index, container) in CONTAINERS.into_iter().enumerate() {
        let output = format!("out.{}", CONTAINERS[(index + 1) % 4]);
        folder.ffmpeg(&format!(
            "{PATTERN} {X264} -pix_fmt yuv420p -vf setsar=4/3 stream.{container}"
        ));
        folder.ffmpeg(&format!("-i square.mp4 -c copy -aspect 2 held.{container}"));
        for input in [format!("stream.{container}"), format!("held.{container}")] {
            folder.convert(&format!("{input} {output}"), &[]);
            let aspect = |file| folder.streams(file, "v")[0]["sample_aspect_ratio"].clone();
            assert_eq!(aspect(&output), aspect(&input), "{input}");
        }
    }
    folder.ffmpeg(&format!(
        "{PATTERN} {X264} -pix_fmt yuv422p -vf setsar=4/3 -movflags faststart turned.mp4"
    ));
    set_matrix(&folder, "turned.mp4", ORIENTATIONS[1].0);
    folder.convert("turned.mp4 out.mp4", &[]);
    let video = &folder.streams("out.mp4", "v")[0];
    assert_eq!((&video["sample_aspect_ratio"], &video["width"]), (&"3:4".into(), &64.into()));
}

#[test]
fn clips_of_two_sizes_that_were_joined_are_fitted_into_the_larger() {
    let folder = Folder::new();
    for (name, colour, size) in [("a", "0x404040", "64x48"), ("b", "0xc0c0c0", "128x96")] {
        folder.ffmpeg(&format!(
            "-f lavfi -i color={colour}:size={size}:rate=48:duration=1 {X264} {name}.ts"
        ));
    }
    folder.write("list", "file a.ts\nfile b.ts\nfile a.ts\n");
    for container in ["mp4", "mkv", "ts"] {
        folder.ffmpeg(&format!("-f concat -i list -c copy in.{container}"));
    }
    folder.output("cat a.ts b.ts a.ts > cat.ts");
    for input in ["in.mp4", "in.mkv", "in.ts", "cat.ts"] {
        let run = folder.run(&format!("$CONVERT {input} out.mp4"));
        // This version's demuxer drops the key frame after a join.
        if input == "cat.ts" && gst::version().1 >= 28 && run.err.contains("cannot be decoded") {
            continue;
        }
        assert!(run.succeeded && run.err.contains("fitted into 128x96"), "{input}: {}", run.err);
        let pixels = folder.ffmpeg("-i out.mp4 -pix_fmt gray -f rawvideo -");
        let frames = pixels.chunks(128 * 96);
        let is_all = |frame: &[u8], grey| frame.iter().all(|luma| luma.abs_diff(grey) < 6);
        let [dark, light] =
            [0x40, 0xc0].map(|grey| frames.clone().filter(|f| is_all(f, grey)).count());
        assert_eq!(dark + light, frames.len(), "{input}");
        // Where the clock starts again, the demuxer guesses how far it has come.
        let slack = usize::from(input == "cat.ts");
        assert!(
            dark.abs_diff(48) <= slack && light.abs_diff(24) <= slack,
            "{input}: {dark}, {light}"
        );
    }
}

#[test]
fn odd_sizes_and_fields_are_taken_and_named() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{PATTERN} -vf scale=95:63 -c:v libvpx-vp9 -pix_fmt yuv420p odd.webm"));
    folder.convert(&format!("odd.webm out.mp4 {AS_IT_IS}"), &["cropped to 94x62"]);
    assert!(
        folder.pixels("out.mp4") == folder.ffmpeg("-i odd.webm -vf crop=94:62:0:0 -f rawvideo -")
    );

    let ramp = "-f lavfi -i \"color=size=64x64:rate=50:duration=0.8,geq=16+4*N:128:128,tinterlace=interleave_top\"";
    for (input, codec) in [("fields.ts", X264), ("fields.mpg", "-c:v mpeg2video -q:v 1")] {
        folder.ffmpeg(&format!("{ramp} -vf setfield=tff {codec} -flags +ildct+ilme -r 25 {input}"));
        folder.convert(&format!("{input} out.mp4 {AS_IT_IS}"), &["interlaced"]);
        let brightness = folder.brightness("out.mp4");
        assert_eq!(
            (brightness.len(), &folder.streams("out.mp4", "v")[0]["r_frame_rate"]),
            (40, &"50/1".into())
        );
        assert!(brightness[1..39].is_sorted_by(|a, b| a < b), "{input}: {brightness:?}");
    }
}

#[test]
fn fields_that_are_coded_as_pictures_are_taken_and_named() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{PATTERN} -pix_fmt yuv420p {X265}:interlace=tff in.mp4"));
    folder.convert(&format!("in.mp4 out.mp4 {AS_IT_IS}"), &["each field is coded as a picture"]);
    assert!(folder.pixels("out.mp4") == folder.pixels("in.mp4"));
}
