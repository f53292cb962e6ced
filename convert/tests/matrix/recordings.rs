// SPDX-License-Identifier: MPL-2.0

//! Recordings of broadcasts, which start wherever the recorder was switched on.

use crate::support::*;
use crate::time::RAMP;

#[test]
fn pictures_before_the_first_key_frame_are_named_and_not_shown() {
    let folder = Folder::new();
    for codec in
        [&format!("{X264} -sc_threshold 0"), X265, "-c:v mpeg4 -q:v 1 -sc_threshold 1000000000"]
    {
        folder.ffmpeg(&format!("{RAMP} {codec} -g 60 -bf 0 whole.mp4"));
        folder.ffmpeg("-i whole.mp4 -ss 0.5 -c copy -copyinkf in.mp4");
        folder.convert(&format!("in.mp4 out.mp4 {AS_IT_IS}"), &["s of pictures"]);
        assert_eq!(folder.brightness("out.mp4"), folder.brightness("whole.mp4")[60..], "{codec}");
    }
}

#[test]
fn the_leading_pictures_of_an_open_group_are_not_shown() {
    let folder = Folder::new();
    let open = "-x264-params open-gop=1:keyint=64:scenecut=0:bframes=3:b-adapt=0";
    folder.ffmpeg(&format!("{RAMP} {X264} {open} whole.ts"));
    folder.ffmpeg("-i whole.ts -ss 0.5 -c copy in.ts");
    folder.convert(&format!("in.ts out.mp4 {AS_IT_IS}"), &["s of pictures"]);
    let (made, whole) = (folder.brightness("out.mp4"), folder.brightness("whole.ts"));
    // The decoder of GStreamer 1.26 loses that key frame too, and so all up to the next.
    assert!(made == whole[64..] || made == whole[128..], "{made:?}");
}

#[test]
fn packets_before_the_first_timestamp_lead_up_to_it() {
    let folder = Folder::new();
    let codecs = "-c:v mpeg2video -c:a mp2 -pes_payload_size 0";
    folder.ffmpeg(&format!("{} {codecs} in.ts", flash_and_tone("s=48000")));
    let lag = folder.lag("in.ts");
    // PTS_DTS_flags, of the first packet of each track.
    folder.patch("in.ts", b"\0\0\x01\xe0", 7, &[0]);
    folder.patch("in.ts", b"\0\0\x01\xc0", 7, &[0]);
    for (options, warnings) in [("", &[][..]), ("--speed 1.001", &["re-encoded"])] {
        folder.convert(&format!("in.ts out.mp4 {AS_IT_IS} {options}"), warnings);
        assert_eq!(folder.times("out.mp4", "v:0").len(), 180, "{options}");
        assert!((folder.lag("out.mp4") - lag).abs() < 0.02, "{options}");
    }
}

#[test]
fn a_program_stream_that_starts_within_a_pack_has_its_tracks_named() {
    let folder = Folder::new();
    let sounds = "-f lavfi -i sine=duration=3 -map 0 -map 1 -map 1 -c:a mp2";
    folder.ffmpeg(&format!("{RAMP} {sounds} -c:v mpeg2video -f dvd whole.mpg"));
    folder.write("in.mpg", [&[0x55; 700][..], &folder.read("whole.mpg")].concat());
    folder.convert("in.mpg out.mp4 --fill none --speed 2", &["audio track 192", "audio track 193"]);
}
