// SPDX-License-Identifier: MPL-2.0

//! `glshuttercombine`, in one GL context that outlives every pipeline.

use glow::HasContext;
use gst::prelude::*;
use gst_gl::prelude::*;
use gst_gl::{GLContext, GLDisplay};

use super::{assert_flat, finish, launch, player, seeks_and_state_changes, stat};

/// How many textures, programs, shaders, framebuffers and vertex arrays there are.
fn objects(context: &GLContext) -> usize {
    let mut count = 0;
    // SAFETY: the context is current on its thread, and any number can be asked about.
    context.thread_add(|context| unsafe {
        let gl = glow::Context::from_loader_function(|name| context.proc_address(name) as *const _);
        let is_vertex_array: extern "system" fn(u32) -> u8 =
            std::mem::transmute(context.proc_address("glIsVertexArray"));
        for name in (1..200_000).flat_map(std::num::NonZeroU32::new) {
            let kinds = [
                gl.is_texture(glow::NativeTexture(name)),
                gl.is_program(glow::NativeProgram(name)),
                gl.is_shader(glow::NativeShader(name)),
                gl.is_framebuffer(glow::NativeFramebuffer(name)),
                is_vertex_array(name.get()) != 0,
            ];
            count += kinds.into_iter().filter(|&is_there| is_there).count();
        }
    });
    count
}

pub fn run() {
    let display = GLDisplay::new();
    let context = GLContext::new(&display);
    context.create(GLContext::NONE).unwrap();
    GLDisplay::add_context(&display.object_lock(), &context).unwrap();
    let mut shared = gst::Context::new(gst_gl::GL_DISPLAY_CONTEXT_TYPE, true);
    shared.get_mut().unwrap().set_gl_display(&display);
    let before = objects(&context);

    let pipeline = launch(
        "videotestsrc num-buffers=60000 pattern=ball ! video/x-raw,format=NV12,width=64,height=48,framerate=120/1 \
         ! glupload ! glshuttercombine name=combine framerate=5/1 shutter-angle=500 scene-cut-threshold=0.3 ! fakesink",
    );
    pipeline.set_context(&shared);
    pipeline.set_state(gst::State::Playing).unwrap();
    assert_flat("60,000 textures", &finish(&pipeline));
    assert_eq!(stat(&pipeline, "out"), 2500);
    assert!(objects(&context) > before, "the pipeline has a context of its own");
    pipeline.set_state(gst::State::Null).unwrap();
    drop(pipeline);

    let pipeline = player(
        "glupload ! glshuttercombine",
        "framerate=50/1 shutter-angle=1500 scene-cut-threshold=0.3",
    );
    pipeline.set_context(&shared);
    // Mesa takes half a second over the shaders at each start.
    let resident = seeks_and_state_changes(pipeline, 160);
    // Its compiler's memory comes and goes, so the least of each ten rounds counts.
    let floors: Vec<u64> =
        resident.chunks(10).flat_map(|rounds| rounds.iter().min()).copied().collect();
    assert_flat("160 seeks on the GPU", &floors);
    let after = objects(&context);
    println!("GL objects: {before} before, {after} after");
    assert_eq!(after, before);
}
