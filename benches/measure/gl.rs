// SPDX-License-Identifier: MPL-2.0

//! How long `glshuttercombine` takes on this machine's GPU, for frames that are there already.

use std::time::Instant;

use gst::prelude::*;
use gst_gl::prelude::*;
use gst_video::VideoFormat::{Nv12, P01010le};

use crate::clip::{Clip, Content};
use crate::pipeline::{fed, play, watch};
use crate::table;

const OUTPUTS: usize = 24;

pub fn speed() {
    table("glshuttercombine, 120 to 24 fps at 360°", "Frames | Signal | Linear");
    // The frames keep their context alive, and every pipeline finds it through the display.
    let mut shared = gst::Context::new(gst_gl::GL_DISPLAY_CONTEXT_TYPE, true);
    shared.get_mut().unwrap().set_gl_display(&gst_gl::GLDisplay::new());
    for (format, size) in [(Nv12, (1920, 1080)), (Nv12, (3840, 2160)), (P01010le, (3840, 2160))] {
        let clip = Clip::new(format, size, Content::Worst).unwrap();
        let upload =
            "glupload ! video/x-raw(memory:GLMemory),texture-target=2D ! fakesink name=out";
        let upload = fed(&clip.info.to_caps().unwrap(), &clip.frames, 10, upload);
        upload.set_context(&shared);
        let textures = watch(&upload, ("out", "sink"), |pad, buffer| {
            (pad.current_caps().unwrap(), buffer.copy())
        });
        play(&upload);
        let (caps, frames): (Vec<_>, Vec<_>) = textures().into_iter().unzip();
        let [signal, linear] = ["signal", "linear"].map(|domain| {
            let combine = format!("glshuttercombine framerate=24/1 shutter-angle=360 domain={domain} ! fakesink name=out");
            let pipeline = fed(&caps[0], &frames, 5 * (OUTPUTS + 2), &combine);
            pipeline.set_context(&shared);
            let times = watch(&pipeline, ("out", "sink"), |_, buffer| {
                buffer.meta::<gst_gl::GLSyncMeta>().inspect(|sync| sync.wait_cpu(sync.context()));
                Instant::now()
            });
            play(&pipeline);
            // The first two outputs upload the frames and compile the shaders.
            let times = times();
            (times[OUTPUTS + 1] - times[1]).as_secs_f64() * 1e3 / OUTPUTS as f64
        });
        println!("| {}p {format} | {signal:.2} | {linear:.2} |", size.1);
    }
}
