// SPDX-License-Identifier: MPL-2.0

//! Whole pipelines, run to their end.

use std::sync::{Arc, Mutex};

use gst::prelude::*;

use super::{SCENE, Scratch, bytes, codes, complaint, init, prepare_gl, with_combiner};

/// Only there to turn a hang into a failure.
const TIMEOUT: gst::ClockTime = gst::ClockTime::from_seconds(120);

/// x265 options that lose nothing and say nothing.
pub const LOSSLESS: &str =
    "x265enc log-level=none speed-preset=ultrafast option-string=lossless=1:scenecut=0";

pub struct Pipeline {
    pub pipeline: gst::Pipeline,
    samples: Arc<Mutex<Vec<gst::Sample>>>,
}

#[derive(Default)]
pub struct Run {
    pub samples: Vec<gst::Sample>,
    pub buffers: Vec<gst::Buffer>,
    pub messages: Vec<gst::Message>,
}

impl Pipeline {
    /// A description that does not end in a sink gets one that keeps every sample.
    pub fn new(description: &str) -> Self {
        init();
        let sink = if description.contains("sink") { "" } else { "! appsink name=out sync=false" };
        let description = with_combiner(&format!("{description} {sink}"));
        let pipeline = gst::parse::launch(&description).unwrap();
        prepare_gl(&pipeline, &description);
        let pipeline = pipeline.downcast().unwrap();
        let new = Self { pipeline, samples: Arc::default() };
        if let Some(out) = new.pipeline.by_name("out") {
            new.collect(&out);
        }
        new
    }

    pub fn collect(&self, sink: &gst::Element) {
        let samples = self.samples.clone();
        let callbacks = gst_app::AppSinkCallbacks::builder().new_sample(move |sink| {
            samples.lock().unwrap().extend(sink.pull_sample().map(|sample| sample.copy()));
            Ok(gst::FlowSuccess::Ok)
        });
        sink.downcast_ref::<gst_app::AppSink>().unwrap().set_callbacks(callbacks.build());
    }

    /// Feeds `description` with frames of [`SCENE`].
    pub fn fed(fps: u32, frames: &[gst::Buffer], description: &str) -> Self {
        let new = Self::new(&format!(
            "appsrc name=in format=time max-bytes=0 caps={SCENE},framerate={fps}/1 ! {description}"
        ));
        let source = new.element("in").downcast::<gst_app::AppSrc>().unwrap();
        let mut frames = Vec::from(frames).into_iter();
        let callbacks = gst_app::AppSrcCallbacks::builder().need_data(move |source, _| {
            let _ = frames
                .next()
                .map_or_else(|| source.end_of_stream(), |frame| source.push_buffer(frame));
        });
        source.set_callbacks(callbacks.build());
        new
    }

    pub fn element(&self, name: &str) -> gst::Element {
        self.pipeline.by_name(name).unwrap()
    }

    /// Shows `probe` each buffer on an element's pad. It is dropped unless that returns true.
    pub fn probe(
        self,
        name: &str,
        pad: &str,
        probe: impl FnMut(&gst::Element, &mut gst::Buffer) -> bool + Send + 'static,
    ) -> Self {
        let probe = Mutex::new(probe);
        self.element(name).static_pad(pad).unwrap().add_probe(
            gst::PadProbeType::BUFFER,
            move |pad, info| {
                let keep = probe.lock().unwrap()(
                    &pad.parent_element().unwrap(),
                    info.buffer_mut().unwrap(),
                );
                if keep { gst::PadProbeReturn::Ok } else { gst::PadProbeReturn::Drop }
            },
        );
        self
    }

    /// Makes the decoder one of those that drop metas.
    pub fn stripped(self) -> Self {
        self.probe("decoder", "src", |_, buffer| {
            while let Ok(meta) =
                gst::meta::CustomMeta::from_mut_buffer(buffer.make_mut(), "GstShutterMeta")
            {
                meta.remove().unwrap();
            }
            true
        })
    }

    pub fn pause(&self) {
        self.pipeline.set_state(gst::State::Paused).unwrap();
        assert_eq!(self.pipeline.state(TIMEOUT).0, Ok(gst::StateChangeSuccess::Success));
    }

    /// An accurate seek, which flushes unless `flags` say that it loops.
    pub fn seek(&self, rate: f64, flags: gst::SeekFlags, range: std::ops::Range<gst::ClockTime>) {
        let (set, flags) = (gst::SeekType::Set, flags | gst::SeekFlags::ACCURATE);
        self.pipeline.seek(rate, flags, set, range.start, set, range.end).unwrap();
    }

    /// Plays to the end of the stream or the segment, or to an error.
    pub fn play(&self) -> Run {
        let _ = self.pipeline.set_state(gst::State::Playing);
        let mut messages = Vec::new();
        loop {
            let message =
                self.pipeline.bus().unwrap().timed_pop(TIMEOUT).expect("the pipeline hangs");
            let kind = message.type_();
            if kind == gst::MessageType::Latency {
                let _ = self.pipeline.recalculate_latency();
            }
            messages.push(message);
            if matches!(
                kind,
                gst::MessageType::Eos | gst::MessageType::Error | gst::MessageType::SegmentDone
            ) {
                break;
            }
        }
        let samples = std::mem::take(&mut *self.samples.lock().unwrap());
        let buffers = samples.iter().map(|sample| sample.buffer_owned().unwrap()).collect();
        Run { samples, buffers, messages }
    }

    /// The same, and nothing may warn or fail.
    #[track_caller]
    pub fn run(&self) -> Run {
        let run = self.play();
        assert_eq!(run.complaints(), [""; 0]);
        run
    }
}

impl Drop for Pipeline {
    fn drop(&mut self) {
        let _ = self.pipeline.set_state(gst::State::Null);
    }
}

#[track_caller]
pub fn run(description: &str) -> Run {
    Pipeline::new(description).run()
}

/// Encodes frames at 120 fps into a file, in the container that its name asks for.
#[track_caller]
pub fn encode(name: &str, frames: &[gst::Buffer], description: &str) -> Scratch {
    let file = Scratch::new(name);
    Pipeline::fed(120, frames, &format!("{description} ! {}", writer(&file))).run();
    file
}

pub fn writer(file: &Scratch) -> String {
    let muxer = match file.to_string().rsplit('.').next() {
        Some("mp4") => "mp4mux",
        Some("mkv") => "matroskamux",
        Some("ts") => "mpegtsmux",
        Some("264") => "video/x-h264,stream-format=byte-stream",
        _ => "video/x-h265,stream-format=byte-stream",
    };
    format!("{muxer} ! filesink location={file}")
}

impl Run {
    pub fn complaints(&self) -> Vec<String> {
        self.messages.iter().filter_map(complaint).collect()
    }

    pub fn bytes(&self) -> Vec<Vec<u8>> {
        self.buffers.iter().map(bytes).collect()
    }

    /// The samples of 8-bit planar frames, without any padding.
    pub fn pictures(&self) -> Vec<Vec<u8>> {
        let picture = |sample: &gst::Sample| {
            let info = gst_video::VideoInfo::from_caps(sample.caps().unwrap()).unwrap();
            codes(sample.buffer().unwrap(), &info)
                .concat()
                .into_iter()
                .map(|code| code as u8)
                .collect()
        };
        self.samples.iter().map(picture).collect()
    }

    /// The rate in each sample's caps, with how many samples in a row had it.
    pub fn rates(&self) -> Vec<(gst::Fraction, usize)> {
        let rate = |sample: &gst::Sample| {
            sample.caps().unwrap().structure(0).unwrap().get("framerate").unwrap()
        };
        let rates: Vec<gst::Fraction> = self.samples.iter().map(rate).collect();
        rates.chunk_by(|a, b| a == b).map(|run| (run[0], run.len())).collect()
    }

    /// Each sample's stream time in frames of 120 fps, to the nearest.
    pub fn frame_numbers(&self) -> Vec<u64> {
        let number = |sample: &gst::Sample| {
            let segment = sample.segment().unwrap().downcast_ref::<gst::ClockTime>().unwrap();
            let time = segment.to_stream_time(sample.buffer().unwrap().pts()).unwrap();
            (time.seconds_f64() * 120.0).round() as u64
        };
        self.samples.iter().map(number).collect()
    }
}

/// The value of x265's `temporal-layers` that gives two. Before 3.6 it is a switch.
pub fn two_sub_layers() -> u8 {
    let version = std::process::Command::new("x265").arg("--version").output().unwrap();
    if String::from_utf8_lossy(&[version.stdout, version.stderr].concat()).contains("version 3.5") {
        1
    } else {
        2
    }
}
