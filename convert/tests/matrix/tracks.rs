// SPDX-License-Identifier: MPL-2.0

use crate::support::*;

const TONE: &str = "-f lavfi -i sine=duration=3";
const CUES: &str = "1\n00:00:00,500 --> 00:00:01,000\nFish & chips > 2\n\n2\n00:00:02,000 --> 00:00:02,500\n<i>Ça va</i>\n\n";
const LONG: &str = "-f lavfi -i testsrc2=size=64x64:rate=60:duration=3";

#[test]
fn a_track_without_a_decoder_is_named_and_the_rest_converted() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{LONG} {TONE} -map 0 -map 1 -map 1 {X264} -c:a:0 aac -c:a:1 alac -movflags faststart in.mov"));
    folder.patch("in.mov", b"alac", 0, b"apac");
    folder.convert("in.mov out.mp4", &["left out audio track 3 ("]);
    assert_eq!(folder.streams("out.mp4", "a").len(), 1);
}

#[test]
fn a_missing_decoder_is_named() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{PATTERN} -c:v prores -movflags faststart in.mov"));
    folder.patch("in.mov", b"apcn", 0, b"zzzz");
    folder.fails("$CONVERT in.mov out.mp4", "no decoder for zzzz");
}

#[test]
fn languages_names_and_subtitles_are_kept() {
    let folder = Folder::new();
    folder.write("cues.srt", CUES);
    let labels = "-metadata:s:a:0 language=ita -metadata:s:a:1 language=jpn -metadata:s:s language=ger \
        -disposition:a:0 0 -disposition:a:1 default";
    for (input, codec) in
        [("in.mp4", "mov_text"), ("in.mkv", "srt"), ("ass.mkv", "ass"), ("vtt.mkv", "webvtt")]
    {
        folder.ffmpeg(&format!("{LONG} {TONE} -i cues.srt -map 0 -map 1 -map 1 -map 2 {X264} -c:a aac -c:s {codec} {labels} {input}"));
        for container in CONTAINERS {
            let (output, case) = (format!("out.{container}"), format!("{input} to {container}"));
            let warnings = match (container, codec) {
                ("ts", _) => &["left out subtitle track 4"][..],
                ("mp4" | "mov", "ass" | "srt" | "webvtt") => &["styles"],
                _ => &[],
            };
            folder.convert(&format!("{input} {output}"), warnings);
            let audio = folder.streams(&output, "a");
            assert_eq!(
                [0, 1].map(|i| audio[i]["tags"]["language"].clone()),
                ["ita", "jpn"],
                "{case}"
            );
            if container == "ts" {
                continue;
            }
            assert_eq!(
                [0, 1].map(|i| number(&audio[i]["disposition"]["default"])),
                [0.0, 1.0],
                "{case}"
            );
            assert_eq!(folder.streams(&output, "s")[0]["tags"]["language"], "ger", "{case}");
            let cues = |file: &str| {
                let start = folder.times(file, "v:0")[0];
                let packets =
                    folder.probe(&format!("-select_streams s -show_packets {file}"))["packets"]
                        .clone();
                let texts = packets
                    .as_array()
                    .unwrap()
                    .iter()
                    .filter(|packet| number(&packet["size"]) > 2.0);
                texts
                    .map(|packet| ((number(&packet["pts_time"]) - start) * 100.0).round())
                    .collect::<Vec<_>>()
            };
            assert_eq!(cues(&output), cues(input), "{case}");
            let text = String::from_utf8(folder.ffmpeg(&format!("-i {output} -f srt -"))).unwrap();
            assert!(text.contains("Fish & chips > 2") && text.contains("Ça va"), "{case}: {text}");
        }
    }
}

#[test]
fn a_second_video_is_named() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{PATTERN} -map 0 -map 0 {X264} in.mkv"));
    folder.convert("in.mkv out.mp4", &["left out video track 2"]);
}

#[test]
fn what_an_mpeg_demuxer_passes_over_is_named() {
    let folder = Folder::new();
    let programmes = "-map 0 -map 1 -map 0 -map 1 -program st=0:st=1 -program st=2:st=3";
    folder.ffmpeg(&format!("{LONG} {TONE} {programmes} {X264} in.ts"));
    folder.convert("in.ts out.mp4", &["left out video track 258", "left out audio track 259"]);
    let long = "-f lavfi -i testsrc2=size=96x64:duration=8";
    folder.ffmpeg(&format!("{long} -itsoffset 5 {TONE} -c:v mpeg2video in.mpg"));
    let run = folder.run("$CONVERT in.mpg out.mp4 --fill none");
    let is_kept = !folder.streams("out.mp4", "a").is_empty();
    assert!(
        run.succeeded && is_kept != run.err.contains("left out audio track 192"),
        "{}",
        run.err
    );
}

#[test]
fn roles_and_locales_go_from_matroska_to_mp4_and_back() {
    let folder = Folder::new();
    folder.write("cues.srt", CUES.replace("<i>", "").replace("</i>", ""));
    let labels = "-metadata:s:a language=pt-BR -disposition:a visual_impaired+comment \
        -disposition:s forced+hearing_impaired";
    folder.ffmpeg(&format!("{LONG} {TONE} -i cues.srt {X264} -c:a aac -c:s srt {labels} in.mkv"));
    for (input, output) in [("in.mkv", "a.mp4"), ("a.mp4", "b.mkv")] {
        folder.convert(&format!("{input} {output}"), &[]);
        let [sound, text] = ["a", "s"].map(|kind| folder.streams(output, kind).remove(0));
        assert_eq!(sound["tags"]["language"], "por");
        assert!(memchr::memmem::find(&folder.read(output), b"pt-BR").is_some());
        for (track, flag) in [
            (&sound, "visual_impaired"),
            (&sound, "comment"),
            (&text, "forced"),
            (&text, "hearing_impaired"),
        ] {
            assert_eq!(track["disposition"][flag], 1, "{flag} in {output}");
        }
    }
}

#[test]
#[ignore = "needs SHUTTER_CORPUS"]
fn captions_in_the_video_are_kept_in_both_codecs() {
    let folder = Folder::new();
    std::fs::copy(corpus("public/fragmented_captions_h265.mp4"), folder.path("in.mp4")).unwrap();
    let captions = |file: &str| {
        let all = folder
            .ffmpeg(&format!("-f lavfi -i 'movie={file}[out0+subcc]' -map 0:s -c copy -f data -"));
        // The bytes of CEA-608's first field that are no padding.
        let triplets = all.as_chunks::<3>().0.iter().filter(|triplet| triplet[0] & 7 == 4);
        triplets
            .map(|triplet| [triplet[1], triplet[2]])
            .filter(|pair| *pair != [0x80; 2])
            .collect::<Vec<_>>()
    };
    let expected = captions("in.mp4");
    assert!(expected.len() > 5);
    for (output, codec) in [("out.mp4", "h265"), ("out.ts", "h265"), ("out.mkv", "h264")] {
        assert!(
            folder.run(&format!("$CONVERT in.mp4 {output} --codec {codec} --fill none")).succeeded
        );
        assert_eq!(captions(output), expected, "{output}");
    }
}

/// Three seconds at 30 fps, each frame with a pair for each of these first bytes of `cc_data`.
fn with_captions(folder: &Folder, kinds: &[u8]) -> Vec<u8> {
    let frames = "-f lavfi -i testsrc2=size=64x64:rate=30:duration=3";
    let stream = folder.ffmpeg(&format!("{frames} {X264} -bf 0 -x264-params aud=1 -f h264 -"));
    const DELIMITER: &[u8] = b"\0\0\0\x01\x09";
    let starts: Vec<usize> =
        memchr::memmem::find_iter(&stream, DELIMITER).chain([stream.len()]).collect();
    let (mut bytes, mut all) = (Vec::new(), Vec::new());
    for (frame, unit) in (1..).zip(starts.windows(2)) {
        let triples: Vec<u8> =
            (1..).zip(kinds).flat_map(|(pair, &kind)| [kind, frame, pair]).collect();
        let pairs = kinds.len() as u8;
        let payload =
            [b"\xb5\x00\x31GA94\x03", &[0x40 | pairs, 0xff][..], &triples, b"\xff"].concat();
        let (delimiter, rest) = stream[unit[0]..unit[1]].split_at(6);
        bytes.extend(
            [delimiter, &[0, 0, 1, 6, 4, payload.len() as u8], &payload, b"\x80", rest].concat(),
        );
        all.extend(triples);
    }
    folder.write("in.264", bytes);
    all
}

#[test]
fn every_caption_pair_arrives_at_any_rate() {
    let folder = Folder::new();
    let expected = with_captions(&folder, &[0xfe; 20]);
    for options in ["--fps 15", "--fps 12", "--fps 5 --codec h264", "--fps 60"] {
        folder.convert(&format!("in.264 out.mp4 --fill none {options}"), &[]);
        let all =
            folder.ffmpeg("-f lavfi -i 'movie=out.mp4[out0+subcc]' -map 0:s -c copy -f data -");
        let valid: Vec<u8> =
            all.chunks(3).filter(|triple| triple[0] == 0xfe).flatten().copied().collect();
        assert!(valid == expected, "{options}: {} of {}", valid.len(), expected.len());
    }
    folder.convert("in.264 out.mov --fill none --codec prores", &["captions"]);
}

#[test]
fn a_caption_track_stays_in_quicktime() {
    let folder = Folder::new();
    // FFmpeg stores the samples of a track that it takes for text as they are.
    folder.write("cues.srt", "1\n00:00:00,100 --> 00:00:00,300\n0123456789\n\n");
    folder.ffmpeg(&format!("{PATTERN} -i cues.srt {X264} -c:s mov_text in.mov"));
    folder.patch("in.mov", b"\0\x0a0123456789", 0, b"\0\0\0\x0ccdat\x94\x20\xc8\xe9");
    for kind in [b"c608", b"clcp"] {
        let mut bytes = folder.read("in.mov");
        let at = [b"tx3g", b"text", b"sbtl"]
            .iter()
            .filter_map(|old| memchr::memmem::rfind(&bytes, *old))
            .max()
            .unwrap();
        bytes[at..at + 4].copy_from_slice(kind);
        folder.write("in.mov", bytes);
    }
    folder.convert("in.mov out.mov", &[]);
    assert_eq!(folder.streams("out.mov", "s")[0]["codec_name"], "eia_608");
    assert!(folder.holds("out.mov", b"\0\0\0\x0ccdat\x94\x20\xc8\xe9"));
    folder.convert("in.mov out.mp4", &["only .mov holds it"]);
}

#[test]
fn quicktime_keeps_languages_that_the_macintosh_did_not_have() {
    let folder = Folder::new();
    for code in ["deu", "fil", "eng"] {
        folder.ffmpeg(&format!("{PATTERN} {TONE} {X264} -metadata:s:a language={code} in.mp4"));
        folder.convert("in.mp4 out.mov --fill none", &[]);
        assert_eq!(folder.streams("out.mov", "a")[0]["tags"]["language"], code);
    }
}

#[test]
fn parts_have_each_pair_of_cea_608_once() {
    let folder = Folder::new();
    let all = with_captions(&folder, &[0xfc, 0xfd]);
    let mut found = Vec::new();
    for range in ["--end 1", "--start 1 --end 1.77", "--start 1.77"] {
        folder.convert(&format!("in.264 out.mp4 --fill none {range}"), &[]);
        found.extend(
            folder.ffmpeg("-f lavfi -i 'movie=out.mp4[out0+subcc]' -map 0:s -c copy -f data -"),
        );
    }
    for field in [0xfc, 0xfd] {
        let [found, all] = [&found, &all]
            .map(|own| own.chunks(3).filter(|triple| triple[0] == field).collect::<Vec<_>>());
        assert_eq!(found, all);
    }
    folder.convert("in.264 out.mp4 --fill none --speed 2", &["captions cannot be sent faster"]);
}
