// SPDX-License-Identifier: MPL-2.0

use crate::support::*;

/// A frame's brightness tells its number.
pub const RAMP: &str = "-f lavfi -i 'color=size=64x64:rate=60:duration=3,geq=30+N:128:128'";

#[test]
fn every_container_and_codec_gives_all_its_frames() {
    let folder = Folder::new();
    for (input, options) in [
        ("a.mp4", X264),
        ("b.mp4", &format!("{X264} -movflags frag_keyframe+empty_moov -g 30")),
        ("c.mp4", &format!("{X265} -movflags negative_cts_offsets")),
        ("d.mkv", X265),
        ("e.ts", X264),
        ("f.m2ts", X264),
        ("g.flv", X264),
        ("h.avi", X264),
        ("i.avi", "-c:v mpeg4 -q:v 1 -bf 2"),
        ("j.264", X264),
        ("k.265", X265),
        ("l.webm", "-c:v libvpx -b:v 1M"),
        ("m.mpg", "-c:v mpeg2video -q:v 1 -bf 2"),
        ("n.y4m", ""),
        ("o.ogv", "-c:v libtheora -q:v 10 -g 1"),
        ("q.mkv", &format!("{X264} -live 1")),
        ("r.webm", "-c:v libvpx-vp9 -live 1"),
        ("t.mxf", &format!("{X264} -g 60 -s 320x240")),
        ("u.mp4", "-c:v libvpx-vp9"),
        ("p.mov", "-s 256x144 -c:v dnxhd -profile:v dnxhr_hq -pix_fmt yuv422p"),
    ] {
        folder.ffmpeg(&format!("{RAMP} {options} {input}"));
        folder.convert(&format!("{input} out.mp4 {AS_IT_IS}"), &[]);
        assert_eq!(folder.brightness("out.mp4"), folder.brightness(input), "{input}");
        assert_eq!(folder.streams("out.mp4", "v")[0]["avg_frame_rate"], "60/1", "{input}");
    }
}

#[test]
fn vp8s_hidden_pictures_are_no_loss() {
    let folder = Folder::new();
    let source = "-f lavfi -i testsrc2=size=160x120:rate=30:duration=3";
    for pass in [1, 2] {
        let options = "-c:v libvpx -b:v 100k -auto-alt-ref 1 -lag-in-frames 16";
        folder.ffmpeg(&format!("{source} {options} -pass {pass} in.webm"));
    }
    let packets = folder.probe("-show_packets in.webm")["packets"].as_array().unwrap().len();
    assert!(packets > 90, "the encoder hid no picture");
    folder.convert(&format!("in.webm out.mp4 {AS_IT_IS}"), &[]);
    assert!(folder.pixels("out.mp4") == folder.pixels("in.webm"));
}

/// Whether the decoder gives the rate depends on its version.
#[test]
fn bare_mpeg_4_has_its_rate_or_a_warning() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{RAMP} -c:v mpeg4 -q:v 1 -f m4v in.m4v"));
    let run = folder.run(&format!("$CONVERT in.m4v out.mp4 {AS_IT_IS}"));
    assert!(run.succeeded, "{}", run.err);
    assert_eq!(folder.brightness("out.mp4"), folder.brightness("in.m4v"));
    let rate = if run.err.contains("taken as 25 fps") { "25/1" } else { "60/1" };
    assert_eq!(folder.streams("out.mp4", "v")[0]["avg_frame_rate"], rate);
}

#[test]
fn a_trimmed_clip_keeps_all_that_it_shows_and_no_more() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{} {X264} -c:a aac whole.mp4", flash_and_tone("s=48000")));
    folder.ffmpeg("-ss 1.5 -i whole.mp4 -c copy in.mp4");
    for container in CONTAINERS {
        let output = format!("out.{container}");
        folder.convert(&format!("in.mp4 {output}"), &[]);
        assert_eq!(folder.times(&output, "v:0").len(), 36, "{container}");
        let seconds = folder.samples(&output, "c0").len() as f64 / 48_000.0;
        assert!((1.5..1.55).contains(&seconds), "{container} has {seconds} s of sound");
        assert!(folder.lag(&output).abs() < 0.002, "{container}");
    }
}

#[test]
fn a_repeated_timestamp_does_not_undo_the_edits() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{} {X265} -c:a aac whole.mp4", flash_and_tone("s=48000")));
    folder.ffmpeg("-i whole.mp4 -c copy -bsf:v 'setts=pts=if(eq(N\\,10)\\,PREV_INPTS\\,PTS):dts=DTS' same.mp4");
    folder.ffmpeg("-ss 1.5 -i same.mp4 -c copy in.mp4");
    folder.convert(&format!("in.mp4 out.mp4 {AS_IT_IS}"), &[]);
    assert_eq!(folder.times("out.mp4", "v:0").len(), 90);
    assert!(folder.lag("out.mp4").abs() < 0.002);
}

#[test]
fn two_edits_play_one_after_the_other() {
    let folder = Folder::new();
    let tone = "-f lavfi -i \"aevalsrc='gte(t,2)*0.6*sin(2*PI*440*t)':duration=3:s=48000\"";
    // The delay makes FFmpeg write two edits for each track, which are then replaced.
    let delayed = "-output_ts_offset 1 -movie_timescale 1000";
    folder.ffmpeg(&format!("{RAMP} {tone} {X264} -bf 0 -c:a alac {delayed} in.mp4"));
    let mut bytes = folder.read("in.mp4");
    let rates = folder.probe("-show_streams in.mp4")["streams"].clone();
    let lists: Vec<usize> = memchr::memmem::find_iter(&bytes, b"elst").collect();
    for (track, at) in lists.into_iter().enumerate() {
        let rate: u32 = rates[track]["time_base"].as_str().unwrap()[2..].parse().unwrap();
        let words = [1000, rate * 3 / 2, 1 << 16, 500, 0, 1 << 16].map(u32::to_be_bytes);
        bytes[at + 12..at + 36].copy_from_slice(&words.concat());
    }
    folder.write("edited.mp4", bytes);
    folder.convert(&format!("edited.mp4 out.mp4 {AS_IT_IS}"), &["to apply its edits"]);
    let all = folder.brightness("in.mp4");
    assert_eq!(folder.brightness("out.mp4"), [&all[90..150], &all[..30]].concat());
    let loud: Vec<usize> = (0..)
        .zip(folder.samples("out.mp4", "c0"))
        .filter(|(_, s)| s.abs() > 0.3)
        .map(|(i, _)| i)
        .collect();
    assert!(loud[0].abs_diff(24_000) < 100 && loud[loud.len() - 1].abs_diff(48_000) < 100);
}

#[test]
fn a_still_stretch_keeps_its_length_and_its_picture() {
    let folder = Folder::new();
    for (input, fill) in [("in.mp4", "motion"), ("in.mkv", "none"), ("in.ts", "none")] {
        let still = "-vf 'select=not(between(n\\,31\\,119))' -fps_mode vfr";
        folder.ffmpeg(&format!("{RAMP} {still} {X264} -qp 0 {input}"));
        folder.convert(&format!("{input} out.mp4 --fill {fill} --quality lossless"), &[]);
        let brightness = folder.brightness("out.mp4");
        assert_eq!(brightness.len(), 72);
        assert_eq!(brightness[13..47], [folder.brightness(input)[30]; 34]);
    }
}

#[test]
fn a_track_that_starts_late_or_ends_early_stays_so_without_a_warning() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{} {X264} -c:a aac whole.mp4", flash_and_tone("s=48000")));
    for (video, audio) in [("0.5", "0"), ("1.5", "0"), ("0", "0.5")] {
        for container in CONTAINERS {
            let (input, output) = (format!("in.{container}"), format!("out.{container}"));
            folder.ffmpeg(&format!(
                "-itsoffset {video} -i whole.mp4 -itsoffset {audio} -i whole.mp4 -map 0:v -map 1:a -c copy {input}"
            ));
            folder.convert(&format!("{input} {output}"), &[]);
            assert!(
                (folder.lag(&output) - folder.lag(&input)).abs() < 0.002,
                "{input}, video from {video}"
            );
        }
    }
}

#[test]
fn rates_follow_the_source() {
    let folder = Folder::new();
    folder.ffmpeg(&format!(
        "-f lavfi -i testsrc2=size=64x64:rate=60000/1001:duration=2.002 {X264} in.mkv"
    ));
    for (fps, rate, frames) in
        [("source", "60000/1001", 120), ("half", "30000/1001", 60), ("23.976", "24000/1001", 48)]
    {
        folder.convert(&format!("in.mkv out.mp4 --fps {fps}"), &[]);
        let video = &folder.streams("out.mp4", "v")[0];
        assert_eq!(
            (&video["avg_frame_rate"], number(&video["nb_frames"])),
            (&rate.into(), f64::from(frames))
        );
    }
}

#[test]
fn the_sound_follows_the_speed_at_its_own_pitch() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{} {X264} -c:a aac in.mp4", flash_and_tone("s=48000")));
    for speed in [0.5, 2.0, 4.0] {
        folder.convert(&format!("in.mp4 out.mp4 --speed {speed}"), &["new speed"]);
        assert_eq!(folder.times("out.mp4", "v:0").len() as f64, 72.0 / speed);
        assert!(
            (number(&folder.probe("-show_format out.mp4")["format"]["duration"]) - 3.0 / speed)
                .abs()
                < 0.002
        );
        let lag = folder.lag("out.mp4");
        assert!(lag.abs() < 0.045, "{lag} s at {speed}");
        let samples = folder.samples("out.mp4", "c0");
        let tenth = &samples[(2.3 / speed * 48_000.0) as usize..][..4800];
        let cycles = tenth.windows(2).filter(|pair| pair[0] < 0.0 && pair[1] >= 0.0).count();
        assert!(cycles.abs_diff(44) <= 1, "{cycles} cycles at {speed}");
    }
}

#[test]
fn a_stream_of_jpegs_gives_all_its_frames() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{RAMP} -q:v 1 in.mjpeg"));
    folder.convert(&format!("in.mjpeg out.mp4 {AS_IT_IS}"), &["states no rate"]);
    assert_eq!(folder.brightness("out.mp4"), folder.brightness("in.mjpeg"));
}

#[test]
fn the_shortest_clips_start_on_time() {
    let folder = Folder::new();
    for (frames, codec) in [(1, "h265"), (2, "h265"), (3, "h265"), (1, "h264")] {
        folder.ffmpeg(&format!("{RAMP} -frames:v {frames} {X264} in.mp4"));
        folder.run(&format!(
            "MALLOC_PERTURB_=240 $CONVERT in.mp4 out.mp4 {AS_IT_IS} --codec {codec}"
        ));
        assert_eq!(folder.times("out.mp4", "v:0"), folder.times("in.mp4", "v:0"), "{codec}");
    }
}

#[test]
fn whatever_ffmpeg_reads_is_read_to_its_end() {
    let folder = Folder::new();
    let frames = "-f lavfi -i testsrc2=size=96x64:rate=25:duration=0.4";
    for (input, options, warnings) in [
        ("a.gif", "", &["transparency", "RGB"][..]),
        ("b.rm", "", &[]),
        ("c.nut", "-c:v mpeg4", &[]),
        ("d.apng", "", &["RGB"]),
        ("e.wtv", "", &[]),
        ("f.swf", "", &[]),
        ("g.avi", "-c:v utvideo", &[]),
        ("h.avi", "-c:v magicyuv", &[]),
        ("i.y4m", "-pix_fmt yuv422p10le -strict -1", &[]),
    ] {
        folder.ffmpeg(&format!("{frames} {options} {input}"));
        folder.convert(&format!("{input} out.mp4 {AS_IT_IS}"), warnings);
        assert_eq!(folder.times("out.mp4", "v:0").len(), 10, "{input}");
        assert!(
            !warnings.is_empty() || folder.pixels("out.mp4") == folder.pixels(input),
            "{input}"
        );
    }
}
