// SPDX-License-Identifier: MPL-2.0

use crate::support::*;

/// Converts a clip with such sound into every container. `copies` are those that must copy it.
fn check(input: &str, sound: &str, options: &str, copies: &[&str]) {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{} {X264} {options} {input}", flash_and_tone(sound)));
    let (before, lag) = (folder.streams(input, "a").remove(0), folder.lag(input));
    for container in CONTAINERS {
        let (output, case) =
            (format!("out.{container}"), format!("{options} from {input} to {container}"));
        let run =
            folder.run(&format!("$CONVERT {input} {output} --codec h264 --fill none --angle 0"));
        assert!(run.succeeded, "{case}: {}", run.err);
        let after =
            folder.streams(&output, "a").pop().unwrap_or_else(|| panic!("{case}: {}", run.err));
        let is_encoded = run.err.contains("re-encoded");
        assert!(!is_encoded || !copies.contains(&container), "{case}: {}", run.err);
        // MP4 has one name for all layers of MPEG audio.
        let codec = |stream: &serde_json::Value| {
            stream["codec_name"].as_str().unwrap().replace("mp2", "mp3")
        };
        assert_eq!(codec(&after), if is_encoded { "aac".into() } else { codec(&before) }, "{case}");
        assert!(after["channels"] == before["channels"] || run.err.contains("channels"), "{case}");
        let late = folder.lag(&output) - lag;
        assert!(late.abs() < 0.003, "{case} is {late} s late");
        let seconds = folder.samples(&output, "c0").len() as f64 / 48_000.0;
        assert!((2.999..3.12).contains(&seconds), "{case} lasts {seconds} s");
    }
}

#[test]
fn aac_is_copied_in_step() {
    for input in ["in.mp4", "in.mkv", "in.ts", "in.flv"] {
        check(input, "s=44100:c=stereo", "-c:a aac", &CONTAINERS);
    }
}

#[test]
fn opus_is_copied_in_step() {
    for input in ["in.mp4", "in.mkv", "in.ts"] {
        check(input, "s=48000:c=stereo", "-c:a libopus", &["mp4", "mkv", "ts"]);
    }
}

#[test]
fn other_lossy_codecs_stay_in_step() {
    check("in.mp4", "s=48000:c=5.1", "-c:a ac3", &CONTAINERS);
    check("in.mkv", "s=48000:c=stereo", "-c:a eac3", &["mkv"]);
    check("in.mp4", "s=44100:c=stereo", "-c:a libmp3lame", &CONTAINERS);
    check("in.ts", "s=48000:c=stereo", "-c:a mp2", &["mkv", "ts"]);
    check("in.mkv", "s=44100:c=stereo", "-c:a libvorbis", &["mkv"]);
    check("in.avi", "s=48000:c=mono", "-bf 0 -c:a adpcm_ima_wav", &[]);
}

#[test]
fn lossless_codecs_stay_in_step() {
    check("in.mov", "s=48000:c=stereo", "-c:a pcm_s24le", &["mov", "mkv"]);
    check("in.mkv", "s=192000:c=mono", "-c:a flac", &["mkv"]);
    check("in.mov", "s=48000:c=stereo", "-c:a alac", &["mp4", "mov"]);
    check("in.m2ts", "s=48000:c=stereo", "-c:a pcm_bluray", &[]);
}

#[test]
fn every_layout_is_kept_or_named() {
    for layout in ["2.1", "quad", "5.1(side)", "7.1", "hexadecagonal"] {
        check("in.mov", &format!("s=48000:c={layout}"), "-c:a pcm_s16le", &["mkv"]);
    }
    check("in.mp4", "s=48000:c=6.1", "-c:a aac", &["mp4", "mov", "mkv"]);
    check("in.mp4", "s=48000:c=7.1", "-c:a aac", &["mp4", "mov", "mkv"]);
}

#[test]
fn channels_keep_their_places_and_levels_when_encoded() {
    let folder = Folder::new();
    for (layout, channels, place) in
        [("5.1", "0|0|T|0|0|0", 2), ("5.1(side)", "0|0|0|0|0|T", 5), ("quad", "0|0|T|0", 4)]
    {
        let tone = channels.replace('T', "0.5*sin(2000*t)");
        let sound = format!("-f lavfi -i 'aevalsrc={tone}:c={layout}:s=48000:duration=0.4'");
        folder.ffmpeg(&format!("{PATTERN} {sound} {X264} -c:a flac in.mkv"));
        folder.convert("in.mkv out.mp4", &["re-encoded"]);
        for channel in 0..6 {
            let peak =
                folder.samples("out.mp4", &format!("c{channel}")).into_iter().fold(0.0, f32::max);
            assert!(
                (peak - if channel == place { 0.5 } else { 0.0 }).abs() < 0.1,
                "{layout}: {peak} in {channel}"
            );
        }
    }
}

#[test]
fn sound_that_changes_its_layout_takes_the_widest() {
    let folder = Folder::new();
    for (name, channels, layout) in [("a", "0|0", "stereo"), ("b", "0|0|T|0|0|0", "5.1")] {
        let tone = channels.replace('T', "0.5*sin(2000*t)");
        let sound = format!("-f lavfi -i 'aevalsrc={tone}:c={layout}:s=48000:duration=0.4'");
        folder.ffmpeg(&format!("{PATTERN} {sound} {X264} -c:a ac3 {name}.ts"));
    }
    folder.write("list", "file a.ts\nfile b.ts\nfile a.ts\n");
    folder.ffmpeg("-f concat -i list -c copy in.ts");
    folder.convert("in.ts out.mp4", &["since its channels or its rate change"]);
    let centre = folder.samples("out.mp4", "c2");
    let is_loud = |tenth: usize| centre[tenth * 4800..][..4800].iter().any(|&sample| sample > 0.4);
    assert_eq!([2, 6, 10].map(is_loud), [false, true, false]);
}

#[test]
fn a_gap_in_uncompressed_sound_stays_a_gap() {
    let folder = Folder::new();
    let gap = "-af 'aselect=not(between(t\\,0.5\\,1.5))'";
    folder.ffmpeg(&format!("{} {X264} {gap} -c:a pcm_s16le in.mkv", flash_and_tone("s=48000")));
    folder.convert("in.mkv out.mov --fill none --angle 0", &[]);
    assert!(folder.lag("out.mov").abs() < 0.002);
}

#[test]
fn opus_in_mp4_has_the_header_that_ffmpeg_writes() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{} {X264} -c:a libopus in.mkv", flash_and_tone("s=48000:c=5.1")));
    folder.ffmpeg("-i in.mkv -c copy ffmpeg.mp4");
    folder.convert("in.mkv ours.mp4 --fill none", &[]);
    let [ours, ffmpegs] = ["ours.mp4", "ffmpeg.mp4"].map(|file| {
        let bytes = folder.read(file);
        bytes[memchr::memmem::find(&bytes, b"dOps").unwrap()..][..23].to_vec()
    });
    assert_eq!(ours, ffmpegs);
}
