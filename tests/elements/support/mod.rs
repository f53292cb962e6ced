// SPDX-License-Identifier: MPL-2.0

mod frames;
mod gl;
pub mod mocks;
mod pipeline;
mod rig;
#[cfg(feature = "gl")]
mod textures;

use std::path::PathBuf;
use std::process::Command;

use gst::glib;
use gst::prelude::*;

pub use frames::*;
pub use gl::*;
pub use pipeline::*;
pub use rig::*;

pub fn init() {
    static INIT: std::sync::Once = std::sync::Once::new();
    INIT.call_once(|| {
        choose_gl_platform();
        gst::init().unwrap();
        gstshutter::plugin_register_static().unwrap();
        mocks::register();
    });
}

/// `count / rate` seconds, rounded down.
pub fn at(count: u64, rate: u64) -> gst::ClockTime {
    gst::ClockTime::from_nseconds(count * 1_000_000_000 / rate)
}

/// A file in a directory that goes away with it.
pub struct Scratch(PathBuf, #[expect(dead_code)] tempfile::TempDir);

impl Scratch {
    pub fn new(name: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        Self(folder.path().join(name), folder)
    }
}

impl std::fmt::Display for Scratch {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.0.display().fmt(f)
    }
}

/// A stream that another encoder wrote.
pub fn corpus(name: &str) -> String {
    format!("{}/{name}", std::env::var("SHUTTER_CORPUS").expect("SHUTTER_CORPUS is set"))
}

/// The elements that give the access units of a file.
pub fn parsed(path: &impl ToString, codec: &str) -> String {
    let path = path.to_string();
    let demuxer = match path.rsplit('.').next() {
        Some("mp4") => "qtdemux !",
        Some("mkv") => "matroskademux !",
        Some("ts") => "tsdemux !",
        _ => "",
    };
    format!("filesrc location=\"{path}\" ! {demuxer} {codec}parse ! video/x-{codec},alignment=au")
}

/// A file as the player's pipeline decodes it.
pub fn decoded(path: &impl ToString, properties: &str) -> String {
    format!("{} ! shutterparse {properties} ! avdec_h265 name=decoder", parsed(path, "h265"))
}

/// The same for a stream that starts at a CRA picture, where threads make `avdec_h265` lose frames.
pub fn decoded_on_one_thread(path: &impl ToString, properties: &str) -> String {
    format!("{} max-threads=1", decoded(path, properties))
}

/// What FFmpeg says of a file's video: each picture's checksum, and its complaints.
pub fn ffmpeg(path: &impl ToString) -> (Vec<String>, String) {
    let output = Command::new("ffmpeg")
        .args(["-v", "warning", "-i", &path.to_string(), "-map", "0:v:0"])
        .args(["-fps_mode", "passthrough", "-vf", "setpts=N/TB", "-f", "framemd5", "-"])
        .output()
        .unwrap();
    assert!(output.status.success());
    let lines = String::from_utf8(output.stdout).unwrap();
    let sums =
        lines.lines().filter(|line| !line.starts_with('#')).map(|line| line.split(", ").last());
    (sums.map(|sum| sum.unwrap().to_owned()).collect(), String::from_utf8(output.stderr).unwrap())
}

pub fn meta(buffer: &gst::BufferRef) -> Option<gst::Structure> {
    Some(gst::meta::CustomMeta::from_buffer(buffer, "GstShutterMeta").ok()?.structure().to_owned())
}

/// The interval in a buffer's meta, in lowest terms.
pub fn interval(buffer: &gst::BufferRef) -> Option<(i32, i32)> {
    let field = |name| Some(meta(buffer)?.get::<u32>(name).ok()? as i32);
    Some(gst::Fraction::new(field("units")?, field("time-scale")?).into())
}

pub fn intervals(buffers: &[gst::Buffer]) -> Vec<Option<(i32, i32)>> {
    buffers.iter().map(|buffer| interval(buffer)).collect()
}

pub fn exposed(mut buffer: gst::Buffer, units: u32, time_scale: u32) -> gst::Buffer {
    let mut meta = gst::meta::CustomMeta::add(buffer.make_mut(), "GstShutterMeta").unwrap();
    meta.mut_structure().set("units", units);
    meta.mut_structure().set("time-scale", time_scale);
    buffer
}

pub fn bytes(buffer: &gst::Buffer) -> Vec<u8> {
    buffer.map_readable().unwrap().to_vec()
}

pub fn times(buffers: &[gst::Buffer]) -> Vec<gst::ClockTime> {
    buffers.iter().map(|buffer| buffer.pts().unwrap()).collect()
}

/// What a property that is a number takes, as the manual writes it.
pub fn range(spec: &glib::ParamSpec) -> Option<String> {
    let between = |least: glib::Value, most: glib::Value| {
        Some(format!("{} to {}", least.serialize().ok()?, most.serialize().ok()?))
    };
    if let Some(spec) = spec.downcast_ref::<glib::ParamSpecUInt>() {
        between(spec.minimum().into(), spec.maximum().into())
    } else if let Some(spec) = spec.downcast_ref::<glib::ParamSpecUInt64>() {
        between(spec.minimum().into(), spec.maximum().into())
    } else if let Some(spec) = spec.downcast_ref::<glib::ParamSpecInt>() {
        between(spec.minimum().into(), spec.maximum().into())
    } else if let Some(spec) = spec.downcast_ref::<glib::ParamSpecDouble>() {
        between(spec.minimum().into(), spec.maximum().into())
    } else {
        let spec = spec.downcast_ref::<gst::ParamSpecFraction>()?;
        between(spec.minimum().into(), spec.maximum().into())
    }
}
