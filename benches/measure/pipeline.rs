// SPDX-License-Identifier: MPL-2.0

//! Runs pipelines against the clock.

use std::sync::{Arc, Mutex};
use std::time::Instant;

use gst::prelude::*;

use crate::clip::Clip;

/// The least of five runs, since a shared machine only ever adds time.
pub fn best(measure: impl FnMut() -> f64) -> f64 {
    std::iter::repeat_with(measure).take(5).fold(f64::INFINITY, f64::min)
}

pub fn launch(description: &str) -> gst::Pipeline {
    gst::parse::launch(description).unwrap().downcast().unwrap()
}

/// A pipeline whose source goes round `frames` at the rate of the caps until it has given `count`.
pub fn fed(
    caps: &gst::Caps,
    frames: &[gst::Buffer],
    count: usize,
    description: &str,
) -> gst::Pipeline {
    let pipeline = launch(&format!("appsrc name=in format=time ! {description}"));
    let source = pipeline.by_name("in").and_downcast::<gst_app::AppSrc>().unwrap();
    source.set_caps(Some(caps));
    let rate: gst::Fraction = caps.structure(0).unwrap().get("framerate").unwrap();
    let fps = rate.numer() as u64;
    let mut frames = Vec::from(frames).into_iter().cycle().take(count).zip(0..);
    let callbacks = gst_app::AppSrcCallbacks::builder().need_data(move |source, _| {
        let _ = match frames.next() {
            Some((mut frame, index)) => {
                frame.make_mut().set_pts(gst::ClockTime::SECOND * index / fps);
                source.push_buffer(frame)
            }
            None => source.end_of_stream(),
        };
    });
    source.set_callbacks(callbacks.build());
    pipeline
}

/// Notes something of each buffer that passes a pad.
pub fn watch<T: Send + 'static>(
    pipeline: &gst::Pipeline,
    (element, pad): (&str, &str),
    note: impl Fn(&gst::Pad, &gst::Buffer) -> T + Send + Sync + 'static,
) -> impl FnOnce() -> Vec<T> {
    let notes = Arc::new(Mutex::new(Vec::new()));
    let kept = notes.clone();
    let pad = pipeline.by_name(element).unwrap().static_pad(pad).unwrap();
    pad.add_probe(gst::PadProbeType::BUFFER, move |pad, info| {
        notes.lock().unwrap().push(note(pad, info.buffer().unwrap()));
        gst::PadProbeReturn::Ok
    });
    move || std::mem::take(&mut *kept.lock().unwrap())
}

/// Plays a pipeline to its end, and gives the seconds that took.
pub fn play(pipeline: &gst::Pipeline) -> f64 {
    let start = Instant::now();
    pipeline.set_state(gst::State::Playing).unwrap();
    let end = pipeline
        .bus()
        .unwrap()
        .timed_pop_filtered(None, &[gst::MessageType::Eos, gst::MessageType::Error]);
    let seconds = start.elapsed().as_secs_f64();
    assert_eq!(end.as_ref().map(|end| end.type_()), Some(gst::MessageType::Eos), "{end:?}");
    pipeline.set_state(gst::State::Null).unwrap();
    seconds
}

/// The buffers that come out of a description that goes on from `frames`.
pub fn outputs(caps: &gst::Caps, frames: &[gst::Buffer], description: &str) -> Vec<gst::Buffer> {
    let pipeline = fed(caps, frames, frames.len(), &format!("{description} ! fakesink name=out"));
    let buffers = watch(&pipeline, ("out", "sink"), |_, buffer| buffer.copy_deep().unwrap());
    play(&pipeline);
    buffers()
}

/// Milliseconds for each output of `shuttercombine`, once its first buffers have been allocated.
pub fn combine_for(clip: &Clip, count: usize, properties: &str) -> f64 {
    const WARM_UP: usize = 2;
    best(|| {
        let description =
            format!("shuttercombine shutter-angle=360 {properties} ! fakesink name=out");
        let pipeline = fed(&clip.info.to_caps().unwrap(), &clip.frames, count, &description);
        let times = watch(&pipeline, ("out", "sink"), |_, _| Instant::now());
        play(&pipeline);
        let times = &times()[WARM_UP..];
        (times[times.len() - 1] - times[0]).as_secs_f64() * 1e3 / (times.len() - 1) as f64
    })
}

pub fn combine(clip: &Clip, properties: &str) -> f64 {
    combine_for(clip, clip.frames.len().next_multiple_of(120), properties)
}
