// SPDX-License-Identifier: MPL-2.0

//! Clips that state neither their exposure nor their repeats.

use shutter_scenes::{Camera, Scene, texture};

use crate::support::*;

const SIZE: (usize, usize) = (192, 128);
const FRAME_BYTES: usize = SIZE.0 * SIZE.1 * 3 / 2;
/// The mean error of Korčák and Matas (arXiv 2303.10247), in degrees.
const NEAR: f64 = 14.0;

fn pan(x: f32, y: f32, time: f32) -> f32 {
    texture(x + 330.0 * time, y + 90.0 * time)
}

fn shoot(scene: Scene, fps: u32, degrees: f32, numbers: std::ops::Range<usize>) -> Vec<u8> {
    let camera = Camera { size: SIZE, fps, interval: degrees / 360.0 / fps as f32 };
    let frame = |index| {
        let mut codes: Vec<_> = camera.frame(scene, index).iter().map(|&code| code as u8).collect();
        codes.resize(FRAME_BYTES, 128);
        codes
    };
    numbers.flat_map(frame).collect()
}

fn encode(folder: &Folder, frames: &[u8], fps: u32, options: &str) {
    folder.write("raw", frames);
    let (width, height) = SIZE;
    folder.ffmpeg(&format!("-f rawvideo -s {width}x{height} -r {fps} -i raw {X264} {options}"));
}

/// The seconds and the degrees of an estimate.
fn estimate(run: &Run) -> (f64, f64) {
    let line = run.line("Interval");
    let number = |before: &str| {
        let rest = line.split_once(before).unwrap_or_else(|| panic!("{line}")).1;
        rest.split(' ').next().unwrap().parse::<f64>().unwrap()
    };
    (number("1/").recip(), number("(estimated from the motion blur: "))
}

#[test]
fn the_exposure_is_estimated_and_is_right_from_the_first_frame() {
    let folder = Folder::new();
    encode(&folder, &shoot(&pan, 30, 45.0, 0..12), 30, "-crf 18 in.mp4");
    let (seconds, degrees) = estimate(&folder.convert("--inspect in.mp4", &[]));
    assert!((degrees - 45.0).abs() < NEAR && (seconds * 30.0 * 360.0 - degrees).abs() < 1.0);
    let ideal = shoot(&pan, 30, 180.0, 0..1);
    let [estimated, assumed] = ["", "--source-shutter 180"].map(|option| {
        let run = folder.convert(&format!("in.mp4 out.mp4 --fps 30 --quality 4 {option}"), &[]);
        assert_eq!(run.out.contains("no blur was added"), !option.is_empty(), "{}", run.out);
        let squares = ideal.iter().zip(folder.pixels("out.mp4"));
        squares.map(|(a, b)| u32::from(a.abs_diff(b)).pow(2)).sum::<u32>()
    });
    assert!(estimated < assumed / 4, "{estimated} beside {assumed}");
}

#[test]
fn an_estimate_is_not_written_into_the_output() {
    let folder = Folder::new();
    encode(&folder, &shoot(&pan, 30, 300.0, 0..8), 30, "-crf 18 in.mp4");
    let run = folder.convert("in.mp4 out.mp4 --fps 30", &[]);
    assert!(run.line("Note").contains("no blur was added") && run.line("Note").contains("--angle"));
    assert!((estimate(&folder.convert("--inspect out.mp4", &[])).1 - 300.0).abs() < NEAR);
    folder.convert("in.mp4 out.mp4 --fps 10", &[]);
    assert_eq!(folder.convert("--inspect out.mp4", &[]).line("Interval"), "1/20 s (the stream)");
}

#[test]
fn unexposed_frames_get_180_degrees_and_no_blur_is_never_kept_quiet() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{PATTERN} {X264} in.mp4"));
    let run = folder.convert("in.mp4 out.mp4 --source-shutter 0", &[]);
    assert!(run.line("Plan").contains("180° shutter") && !run.out.contains("no blur"));
    for (options, remedy) in [("--fill none", "--fill motion"), ("--angle 0", "larger --angle")] {
        let run = folder.convert(&format!("in.mp4 out.mp4 --fps 30 {options}"), &[]);
        assert!(run.line("Note").starts_with("no blur") && run.line("Note").contains(remedy));
    }
}

#[test]
fn a_padded_film_is_even_again() {
    let folder = Folder::new();
    let film = shoot(&pan, 24, 180.0, 0..24);
    encode(&folder, &film, 24, "-vf fps=30 -crf 20 in.mp4");
    let worst_frame = |option: &str| {
        let run = folder.convert(&format!("in.mp4 out.mp4 --quality lossless {option}"), &[]);
        let out = folder.pixels("out.mp4");
        let error = |(a, b): (&[u8], &[u8])| {
            a.iter().zip(b).map(|(a, b)| usize::from(a.abs_diff(*b))).sum::<usize>()
        };
        (film.chunks(FRAME_BYTES).zip(out.chunks(FRAME_BYTES)).map(error).max().unwrap(), run)
    };
    let ((detected, run), (plain, _)) = (worst_frame(""), worst_frame("--no-detect-repeats"));
    assert!(detected < plain / 3, "{detected} beside {plain}");
    assert!(run.line("Plan").contains("6 repeats"), "{}", run.out);
    assert!((estimate(&run).0 * 24.0 * 360.0 - 180.0).abs() < NEAR, "{}", run.out);
}

#[test]
fn parts_join_across_a_change_of_exposure_a_pause_and_a_cadence() {
    let folder = Folder::new();
    let still = |x, y, _| pan(x, y, 3.0);
    let pieces = [
        shoot(&pan, 12, 20.0, 0..18),
        shoot(&pan, 12, 70.0, 18..36),
        shoot(&still, 12, 0.0, 0..1).repeat(78),
        shoot(&pan, 12, 40.0, 36..54),
    ];
    encode(&folder, &pieces.concat(), 12, "-vf fps=30 -crf 18 -g 40 in.mkv");
    let part = |range: &str| {
        let options = "--fps 5 --speed 2 --angle 60 --motion-quality fast --quality lossless";
        let run = folder.convert(&format!("in.mkv out.mkv {options} {range}"), &[]);
        assert!(!run.line("Interval").contains("not stated"), "{}", run.out);
        folder.pixels("out.mkv")
    };
    let ranges = ["--end 1.7", "--start 1.7 --end 7.3", "--start 7.3 --end 10.1", "--start 10.1"];
    let (parts, whole) = (ranges.map(part).concat(), part(""));
    assert_eq!(parts.len(), whole.len());
    let frames = parts.chunks(FRAME_BYTES).zip(whole.chunks(FRAME_BYTES));
    let unlike: Vec<_> = (0..).zip(frames).filter(|(_, (a, b))| a != b).map(|(at, _)| at).collect();
    assert_eq!(unlike, [0; 0]);
}

#[test]
#[ignore = "needs SHUTTER_CORPUS"]
fn a_gopro_without_its_telemetry_is_estimated_as_that_says() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("-i {} -map 0:v -c copy -t 4 in.mp4", corpus("camera/gopro-max.mp4")));
    // The telemetry has 1/992 to 1/1669 s at 29.97 fps.
    let (_, degrees) = estimate(&folder.convert("--inspect in.mp4", &[]));
    assert!(degrees < 11.0 + NEAR, "{degrees}");
}
