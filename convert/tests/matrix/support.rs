// SPDX-License-Identifier: MPL-2.0

//! A folder to run commands in, and FFmpeg's view of the files there.

use std::path::PathBuf;
use std::process::{Command, Stdio};

use serde_json::Value;

pub const CONVERT: &str = env!("CARGO_BIN_EXE_shutter-convert");
pub const CONTAINERS: [&str; 4] = ["mp4", "mov", "mkv", "ts"];
/// The options that make the output's pictures the input's, bit for bit.
pub const AS_IT_IS: &str = "--fps source --fill none --angle 0 --quality lossless";
pub const PATTERN: &str = "-f lavfi -i testsrc2=size=96x64:rate=30:duration=0.4";
pub const X264: &str = "-c:v libx264 -preset veryfast";
pub const X265: &str = "-c:v libx265 -preset ultrafast -x265-params log-level=none";

/// Three seconds that turn from black to white, and from silence to a tone, at 2 s.
pub fn flash_and_tone(sound: &str) -> String {
    format!(
        "-f lavfi -i \"color=black:size=64x64:rate=60:duration=3,drawbox=color=white:t=fill:enable='gte(n,120)'\" \
         -f lavfi -i \"aevalsrc='gte(t,2)*0.6*sin(2*PI*440*t)':duration=3:{sound}\""
    )
}

pub struct Run {
    pub succeeded: bool,
    pub out: String,
    pub err: String,
}

impl Run {
    /// What follows the name on the line of a fact.
    #[track_caller]
    pub fn line(&self, name: &str) -> &str {
        let line = self.out.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(':'));
        line.unwrap_or_else(|| panic!("no {name} in {}", self.out)).trim_start()
    }
}

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub fn names(&self) -> Vec<String> {
        let entries = std::fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> =
            entries.map(|e| e.unwrap().file_name().display().to_string()).collect();
        names.sort();
        names
    }

    /// `$CONVERT` is the program.
    pub fn command(&self, script: &str) -> Command {
        let mut command = Command::new("bash");
        command
            .args(["-c", script])
            .env("CONVERT", CONVERT)
            .current_dir(self.0.path())
            .stdin(Stdio::null());
        command
    }

    pub fn run(&self, script: &str) -> Run {
        let output = self.command(script).output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Run {
            succeeded: output.status.success(),
            out: text(&output.stdout),
            err: text(&output.stderr),
        }
    }

    pub fn output(&self, script: &str) -> Vec<u8> {
        let output = self.command(script).output().unwrap();
        assert!(output.status.success(), "{script}: {}", String::from_utf8_lossy(&output.stderr));
        output.stdout
    }

    pub fn ffmpeg(&self, arguments: &str) -> Vec<u8> {
        self.output(&format!("ffmpeg -v error -y {arguments}"))
    }

    /// It must succeed, with one warning for each of `warnings` that holds that text, and no other.
    #[track_caller]
    pub fn convert(&self, arguments: &str, warnings: &[&str]) -> Run {
        let run = self.run(&format!("timeout 120 $CONVERT {arguments}"));
        assert!(run.succeeded, "{arguments}: {}", run.err);
        let is_given = |text: &&str| run.err.lines().any(|line| line.contains(text));
        let as_expected =
            warnings.iter().all(is_given) && run.err.lines().count() == warnings.len();
        assert!(as_expected, "{arguments} should warn of {warnings:?}, and said: {}", run.err);
        run
    }

    /// It must fail with this cause, and change no file.
    #[track_caller]
    pub fn fails(&self, script: &str, cause: &str) {
        let contents = || self.output("ls -A; find . -type f -exec sha256sum {} + | sort");
        let before = contents();
        let run = self.run(script);
        assert!(
            !run.succeeded && run.err.contains(cause),
            "{script} should fail for {cause}: {}",
            run.err
        );
        assert!(contents() == before, "{script} left {:?}", self.names());
    }

    pub fn probe(&self, arguments: &str) -> Value {
        serde_json::from_slice(&self.output(&format!("ffprobe -v error -of json {arguments}")))
            .unwrap()
    }

    /// Those of one type: `v`, `a` or `s`.
    pub fn streams(&self, file: &str, kind: &str) -> Vec<Value> {
        self.probe(&format!("-show_streams -select_streams {kind} {file}"))["streams"]
            .as_array()
            .unwrap()
            .clone()
    }

    /// Of the decoded frames of a stream, such as `v:0`.
    pub fn times(&self, file: &str, stream: &str) -> Vec<f64> {
        let all = self.probe(&format!(
            "-select_streams {stream} -show_entries frame=best_effort_timestamp_time {file}"
        ));
        all["frames"]
            .as_array()
            .unwrap()
            .iter()
            .map(|frame| number(&frame["best_effort_timestamp_time"]))
            .collect()
    }

    /// Every frame, upright and in its own format.
    pub fn pixels(&self, file: &str) -> Vec<u8> {
        self.ffmpeg(&format!("-i {file} -map 0:v:0 -fps_mode passthrough -f rawvideo -"))
    }

    /// The mean luma of every frame.
    pub fn brightness(&self, file: &str) -> Vec<u8> {
        self.ffmpeg(&format!(
            "-i {file} -map 0:v:0 -fps_mode passthrough -vf scale=1:1,format=gray -f rawvideo -"
        ))
    }

    /// One channel of the first audio track, at 48 kHz.
    pub fn samples(&self, file: &str, channel: &str) -> Vec<f32> {
        let bytes = self.ffmpeg(&format!(
            "-i {file} -map 0:a:0 -af 'pan=mono|c0={channel}' -ar 48000 -f f32le -"
        ));
        bytes.as_chunks().0.iter().map(|&sample| f32::from_le_bytes(sample)).collect()
    }

    /// By how many seconds the tone follows the flash.
    pub fn lag(&self, file: &str) -> f64 {
        // Few runs of FFmpeg, since most of the tests' time goes into starting it.
        let sound = self.ffmpeg(&format!(
            "-i {file} -map 0:v:0 -fps_mode passthrough -vf scale=1:1,format=gray -f rawvideo brightness \
             -map 0:a:0 -af 'pan=mono|c0=c0' -ar 48000 -f f32le -"
        ));
        let flash = self.read("brightness").iter().position(|&luma| luma > 128).unwrap();
        std::fs::remove_file(self.path("brightness")).unwrap();
        let is_loud = |sample: &[u8; 4]| f32::from_le_bytes(*sample).abs() > 0.1;
        let tone = sound.as_chunks().0.iter().position(is_loud).unwrap();
        let all = self.probe(&format!(
            "-show_entries frame=media_type,stream_index,best_effort_timestamp_time {file}"
        ));
        let time = |kind: &str, index: usize| {
            let frames = all["frames"].as_array().unwrap().iter();
            let frames = frames.filter(|frame| frame["media_type"] == kind);
            let first = frames.clone().filter_map(|frame| frame["stream_index"].as_u64()).min();
            let mut frames = frames.filter(|frame| frame["stream_index"].as_u64() == first);
            number(&frames.nth(index).unwrap()["best_effort_timestamp_time"])
        };
        time("audio", 0) + tone as f64 / 48_000.0 - time("video", flash)
    }

    /// Puts a box at the end of the video's sample entry, in a file whose index comes last.
    pub fn add_to_sample_entry(&self, file: &str, entry: &[u8; 4], kind: &[u8], body: &[u8]) {
        let mut bytes = self.read(file);
        let added = [&(body.len() as u32 + 8).to_be_bytes(), kind, body].concat();
        let mut end = 0;
        for parent in [b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd", entry] {
            let at = memchr::memmem::rfind(&bytes, parent).unwrap() - 4;
            let size = u32::from_be_bytes(bytes[at..at + 4].try_into().unwrap());
            bytes[at..at + 4].copy_from_slice(&(size + added.len() as u32).to_be_bytes());
            end = at + size as usize;
        }
        bytes.splice(end..end, added);
        self.write(file, bytes);
    }

    pub fn holds(&self, file: &str, bytes: &[u8]) -> bool {
        memchr::memmem::find(&self.read(file), bytes).is_some()
    }

    /// Overwrites the bytes that are `offset` after the first `marker`.
    pub fn patch(&self, file: &str, marker: &[u8], offset: usize, new: &[u8]) {
        let mut bytes = self.read(file);
        let at = memchr::memmem::find(&bytes, marker).unwrap() + offset;
        bytes[at..at + new.len()].copy_from_slice(new);
        self.write(file, bytes);
    }
}

/// FFprobe gives most numbers as text.
pub fn number(value: &Value) -> f64 {
    value
        .as_f64()
        .or_else(|| value.as_str()?.parse().ok())
        .unwrap_or_else(|| panic!("{value} is no number"))
}

/// A file from other encoders, in the directory that `SHUTTER_CORPUS` names.
pub fn corpus(name: &str) -> String {
    format!("{}/{name}", std::env::var("SHUTTER_CORPUS").expect("SHUTTER_CORPUS is not set"))
}
