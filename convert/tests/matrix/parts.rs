// SPDX-License-Identifier: MPL-2.0

use crate::support::*;

#[test]
fn parts_join_into_the_whole() {
    let folder = Folder::new();
    let source = "-f lavfi -i testsrc2=size=96x64:rate=60000/1001:duration=6 -f lavfi -i anoisesrc=duration=6:seed=1";
    for (input, options, flags, container) in [
        ("in.mp4", format!("{X265}:keyint=30:open-gop=1"), "--fps 24", "mp4"),
        ("in.mkv", format!("{X264} -g 50"), "--fps 25 --angle 720 --fill none", "mkv"),
        ("in.ts", format!("{X264} -g 20"), "--fps half --speed 1.5", "mp4"),
    ] {
        folder.ffmpeg(&format!("{source} {options} -c:a aac {input}"));
        let convert = |name: &str, range: &str| {
            let output = format!("{name}.{container}");
            let run = folder
                .run(&format!("$CONVERT {input} {output} {flags} --quality lossless {range}"));
            assert!(run.succeeded && !run.err.contains("left out"), "{input} {range}: {}", run.err);
            output
        };
        let whole = convert("whole", "");
        let parts = [
            convert("a", "--end 1.37"),
            convert("b", "--start 1.37 --end 4.5"),
            convert("c", "--start 4.5"),
        ];
        folder.write("list", parts.iter().map(|part| format!("file {part}\n")).collect::<String>());
        folder.ffmpeg(&format!("-f concat -i list -c copy joined.{container}"));
        let joined = format!("joined.{container}");
        assert!(folder.pixels(&joined) == folder.pixels(&whole), "{input}");
        let packets = |file: &str| folder.ffmpeg(&format!("-i {file} -map 0:a -c copy -f data -"));
        assert!(packets(&joined) == packets(&whole), "{input}");
        // In Matroska a part lasts until its last packet of sound ends.
        let tolerance = if container == "mp4" { 0.002 } else { 0.05 };
        let (times, expected) = (folder.times(&joined, "v:0"), folder.times(&whole, "v:0"));
        let error = |(time, wanted): (&f64, &f64)| (time - times[0] - wanted + expected[0]).abs();
        let worst = times.iter().zip(&expected).map(error).fold(0.0, f64::max);
        assert!(worst < tolerance, "{input}: {worst} s");
    }
}

#[test]
fn a_part_is_in_step_with_its_sound() {
    let folder = Folder::new();
    for (input, codec) in [("in.mp4", "aac"), ("in.mov", "pcm_s16le"), ("in.mkv", "flac")] {
        folder.ffmpeg(&format!("{} {X264} -c:a {codec} {input}", flash_and_tone("s=48000")));
        for container in CONTAINERS {
            let output = format!("out.{container}");
            assert!(
                folder
                    .run(&format!("$CONVERT {input} {output} --start 1.25 --end 0:02.5"))
                    .succeeded
            );
            assert_eq!(folder.times(&output, "v:0").len(), 30);
            let lag = folder.lag(&output);
            assert!(lag.abs() < 0.002, "{input} to {container}: {lag} s");
        }
    }
}

#[test]
fn a_range_without_frames_is_refused() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{PATTERN} {X264} in.mp4"));
    folder.fails("$CONVERT in.mp4 out.mp4 --start 1", "at 0.4 s");
    folder.fails("$CONVERT in.mp4 out.mp4 --start 0.2 --end 0.1", "--end must be later");
    folder.fails("$CONVERT in.mp4 out.mp4 --start 0.01 --end 0.02", "no frame");
}

/// The bytes that a conversion reads, as the kernel counts them, less those of starting the program.
fn bytes_read(folder: &Folder, arguments: &str) -> u64 {
    let count = |arguments: &str| {
        let text =
            folder.output(&format!("$CONVERT {arguments} >/dev/null && grep rchar /proc/$$/io"));
        String::from_utf8(text).unwrap()[6..].trim().parse::<u64>().unwrap()
    };
    count(arguments) - count("--version")
}

#[test]
fn the_input_is_read_once_and_a_part_reads_its_own_stretch() {
    let folder = Folder::new();
    let source = "-f lavfi -i testsrc2=size=64x64:rate=10:duration=240,noise=alls=60:allf=t -f lavfi -i sine=duration=240:sample_rate=8000";
    folder.ffmpeg(&format!("{source} -map 0 -map 1 -map 1 {X264} -qp 4 -g 20 -c:a aac in.mp4"));
    folder.ffmpeg("-i in.mp4 -map 0 -c copy in.mkv -map 0 -c copy in.ts");
    for input in ["in.mp4", "in.mkv", "in.ts"] {
        let size = folder.read(input).len() as u64;
        let options = format!("{input} out.mkv --fps 1 --fill none --codec h264 --quality 51");
        let [whole, part] = ["", "--start 200 --end 201"]
            .map(|range| bytes_read(&folder, &format!("{options} {range}")));
        assert!(size <= whole && whole < size + size / 8, "{input}: {whole} of {size}");
        assert!(part < size / 4, "{input}: {part} of {size}");
    }
}

#[test]
fn encoded_audio_has_no_seam_and_is_the_same_in_parts() {
    let folder = Folder::new();
    let source = "-f lavfi -i testsrc2=size=32x32:rate=5:duration=26 -f lavfi -i sine=frequency=997:duration=26:sample_rate=44100";
    folder.ffmpeg(&format!("{source} {X264} -g 5 -c:a flac in.mkv"));
    let packets = |name: &str, range: &str| {
        folder.convert(
            &format!("in.mkv {name} --fps 5 --fill none --codec h264 {range}"),
            &["re-encoded"],
        );
        folder.ffmpeg(&format!("-i {name} -map 0:a -c copy -f data -"))
    };
    let parts = ["--end 11.8", "--start 11.8 --end 24", "--start 24"]
        .map(|range| packets("part.mp4", range));
    assert!(parts.concat() == packets("whole.mp4", ""));
    let (made, own) = (folder.samples("whole.mp4", "c0"), folder.samples("in.mkv", "c0"));
    // The tone's peak is 0.125.
    let worst = made
        .iter()
        .zip(&own)
        .skip(4800)
        .take(25 * 48_000)
        .map(|(a, b)| (a - b).abs())
        .fold(0.0, f32::max);
    assert!(worst < 0.125 / 20.0, "{worst}");
}
