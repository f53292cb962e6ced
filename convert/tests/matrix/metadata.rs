// SPDX-License-Identifier: MPL-2.0

use std::collections::BTreeMap;

use crate::support::*;

const LABELS: &str = "-metadata creation_time=2019-11-18T15:45:32Z -metadata location=+48.8577+002.2950/ \
    -metadata title=Été -metadata artist=Someone -timecode 01:02:03:15";

/// Of the clip and its streams, with names in lower case.
fn tags(folder: &Folder, file: &str) -> BTreeMap<String, String> {
    let all = folder.probe(&format!("-show_streams -show_format {file}"));
    let holders = all["streams"].as_array().unwrap().iter().chain([&all["format"]]);
    let tags = holders.filter_map(|holder| holder["tags"].as_object()).flatten();
    tags.map(|(name, value)| (name.to_lowercase(), value.as_str().unwrap().to_owned())).collect()
}

#[test]
fn date_place_timecode_and_tags_go_from_any_container_to_any() {
    let folder = Folder::new();
    for input in ["in.mp4", "in.mov", "in.mkv"] {
        folder.ffmpeg(&format!("{PATTERN} {X264} {LABELS} {input}"));
        for output in ["out.mp4", "out.mov", "out.mkv"] {
            folder.convert(&format!("{input} {output}"), &[]);
            let tags = tags(&folder, output);
            let names = ["creation_time", "location", "title", "artist", "timecode"];
            assert_eq!(
                names.map(|name| tags.get(name).map_or("", String::as_str)),
                [
                    "2019-11-18T15:45:32.000000Z",
                    "+48.8577+002.2950/",
                    "Été",
                    "Someone",
                    "01:02:03:12"
                ],
                "{input} to {output}"
            );
        }
        folder.convert(&format!("{input} out.ts"), &[".ts cannot hold: creation time, timecode"]);
    }
}

#[test]
fn a_phones_own_keys_survive_a_trip_through_matroska() {
    let folder = Folder::new();
    let (key, place) = ("com.apple.quicktime.location.ISO6709", "+48.8577+002.2950+035.000/");
    folder.ffmpeg(&format!(
        "{PATTERN} {X264} -movflags use_metadata_tags -metadata {key}={place} in.mov"
    ));
    for (input, output) in [("in.mov", "a.mp4"), ("a.mp4", "b.mkv"), ("b.mkv", "c.mov")] {
        folder.convert(&format!("{input} {output}"), &[]);
        let tags = tags(&folder, output);
        assert_eq!(
            (tags[&key.to_lowercase()].as_str(), tags.get("creation_time")),
            (place, None),
            "{output}"
        );
    }
}

#[test]
fn a_part_has_its_own_timecode_and_chapters() {
    let folder = Folder::new();
    let chapter = |start, end, title| {
        format!("[CHAPTER]\nTIMEBASE=1/1\nSTART={start}\nEND={end}\ntitle={title}\n")
    };
    folder.write(
        "chapters",
        format!(";FFMETADATA1\n{}{}{}", chapter(0, 1, "A"), chapter(1, 2, "B"), chapter(2, 3, "C")),
    );
    for (input, output) in [("in.mp4", "out.mkv"), ("in.mkv", "out.mp4")] {
        folder.ffmpeg(&format!(
            "{} -i chapters {X264} -timecode 00:00:59:00 {input}",
            crate::time::RAMP
        ));
        folder.convert(&format!("{input} {output} --start 1.5"), &[]);
        assert_eq!(tags(&folder, output)["timecode"], "00:01:00:12");
        let chapters = folder.probe(&format!("-show_chapters {output}"))["chapters"].clone();
        let found = chapters
            .as_array()
            .unwrap()
            .iter()
            .map(|c| (number(&c["start_time"]), c["tags"]["title"].as_str()));
        assert_eq!(found.collect::<Vec<_>>(), [(0.0, Some("B")), (0.5, Some("C"))], "{input}");
    }
}

#[test]
fn attachments_are_kept_or_named() {
    let folder = Folder::new();
    folder.write("notes.txt", "Take two");
    folder.ffmpeg(&format!(
        "{PATTERN} {X264} -attach notes.txt -metadata:s:t mimetype=text/plain in.mkv"
    ));
    folder.convert("in.mkv out.mkv", &[]);
    assert_eq!(folder.streams("out.mkv", "t")[0]["tags"]["filename"], "notes.txt");
    folder.convert("in.mkv out.mp4", &["notes.txt"]);
}

#[test]
fn an_mp4_has_its_index_first() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{PATTERN} {X264} in.mkv"));
    folder.convert("in.mkv out.mp4", &[]);
    let bytes = folder.read("out.mp4");
    assert!(
        memchr::memmem::find(&bytes, b"moov").unwrap()
            < memchr::memmem::find(&bytes, b"mdat").unwrap()
    );
}

#[test]
fn an_mxfs_date_and_timecode_are_kept() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{PATTERN} -s 320x240 -c:v mpeg2video {LABELS} in.mxf"));
    folder.convert("in.mxf out.mp4", &[]);
    let tags = tags(&folder, "out.mp4");
    assert_eq!(
        [&tags["creation_time"], &tags["timecode"]],
        ["2019-11-18T15:45:32.000000Z", "01:02:03:12"]
    );
}

#[test]
fn the_tags_of_older_containers_are_kept() {
    let folder = Folder::new();
    for (input, codec, holds_more) in [
        ("in.avi", "mpeg4", false),
        ("in.flv", "flv", true),
        ("in.wmv", "wmv2", true),
        ("in.ogv", "libtheora", true),
    ] {
        let more = "-metadata genre=Sport -metadata scene=12";
        folder.ffmpeg(&format!("{PATTERN} -c:v {codec} {LABELS} {more} {input}"));
        let mut expected = vec![
            ("artist", "Someone"),
            ("genre", "Sport"),
            ("timecode", "01:02:03:12"),
            ("title", "Été"),
        ];
        if holds_more {
            expected.push(("creation_time", "2019-11-18T15:45:32.000000Z"));
            expected.extend([("location", "+48.8577+002.2950/"), ("scene", "12")]);
        }
        folder.convert(&format!("{input} out.mkv"), &[]);
        let mut found = tags(&folder, "out.mkv");
        found.retain(|name, _| !["encoder", "duration"].contains(&name.as_str()));
        let expected = expected.into_iter().map(|(name, value)| (name.into(), value.into()));
        assert_eq!(found, expected.collect(), "{input}");
    }
}

#[test]
fn the_timecode_of_dv_is_kept() {
    let folder = Folder::new();
    let frames = "-f lavfi -i testsrc2=size=720x576:rate=25:duration=0.2 -pix_fmt yuv420p";
    folder.ffmpeg(&format!("{frames} -timecode 13:52:47:20 in.dv"));
    folder.ffmpeg("-i in.dv -c copy -map_metadata -1 in.avi");
    for input in ["in.dv", "in.avi"] {
        let run = folder.run(&format!("$CONVERT {input} out.mp4 --fps 25 --fill none"));
        assert!(run.succeeded, "{}", run.err);
        assert_eq!(tags(&folder, "out.mp4")["timecode"], "13:52:47:20", "{input}");
    }
}

#[test]
fn a_reel_keeps_its_name() {
    let folder = Folder::new();
    folder.ffmpeg(&format!(
        "{PATTERN} {X264} -timecode 01:00:00:00 -metadata:s:v reel_name=A001C003 in.mov"
    ));
    for (input, output) in [("in.mov", "a.mp4"), ("a.mp4", "b.mkv"), ("b.mkv", "c.mov")] {
        folder.convert(&format!("{input} {output}"), &[]);
        assert_eq!(tags(&folder, output)["reel_name"], "A001C003", "{output}");
    }
}

#[test]
fn a_cover_picture_stays_within_its_family() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{PATTERN} -frames:v 1 cover.png"));
    folder.ffmpeg(&format!("{PATTERN} -i cover.png -map 0 -map 1 {X264} -c:v:1 copy -disposition:v:1 attached_pic in.mp4"));
    folder.ffmpeg(&format!(
        "{PATTERN} {X264} -attach cover.png -metadata:s:t mimetype=image/png in.mkv"
    ));
    for (input, output) in [("in.mp4", "out.mov"), ("in.mkv", "out.mkv")] {
        folder.convert(&format!("{input} {output}"), &[]);
        assert!(folder.holds(output, &folder.read("cover.png")), "{output}");
    }
    folder.convert("in.mkv out.mp4", &["cover.png"]);
}
