// SPDX-License-Identifier: MPL-2.0

//! A buffer's textures, mapped for the GPU.

use gst_gl::gl_video_frame::{GLVideoFrameExt, GLVideoFrameRef};
use gst_gl::prelude::*;
use gst_gl::{GLContext, GLMemory, GLMemoryRef, GLSyncMeta};
use gst_video::VideoInfo;
use shutter_pixels::shader::Texels;

use super::device::Texture;
use crate::bridge::failure::Failure;
use crate::bridge::video::grant::is_plentiful;

/// By plane.
pub type Textures = [Texture; 3];

pub fn textures(frame: &impl GLVideoFrameExt) -> Textures {
    [0, 1, 2].map(|plane| frame.texture_id(plane).unwrap_or(0))
}

/// Refuses a buffer whose textures the context cannot read, or that do not fit the picture.
pub fn check(buffer: &gst::BufferRef, texels: &Texels, context: &GLContext) -> Result<(), Failure> {
    let planes: Option<Vec<_>> =
        buffer.iter_memories().map(|memory| memory.downcast_memory_ref::<GLMemory>()).collect();
    let Some(planes) = planes.filter(|planes| planes.len() == texels.planes()) else {
        return Err(Failure::format(
            "A buffer is not one GL texture for each plane. Put glupload in front",
        ));
    };
    for (plane, memory) in planes.iter().enumerate() {
        if !memory.context().can_share(context) {
            return Err(Failure::format(
                "A buffer's textures are in a GL context that is not shared with this one",
            ));
        }
        let (width, height) = texels.size(plane);
        if memory.texture_width() < width as i32 || memory.texture_height() < height as i32 {
            return Err(Failure::format("A buffer's textures are smaller than the caps say"));
        }
    }
    if has_luma_for_chroma(&planes, texels) {
        return Err(Failure::format(
            "A buffer's chroma texture has the size of its luma, as when a decoder's threads share \
             a GL pool. Set direct-rendering=false on an avdec decoder",
        ));
    }
    Ok(())
}

/// `GstGLBufferPool` counts planes in a field that all its callers share, so two that allocate at
/// once can get each other's. Such a buffer would spoil a frame each time that it came round.
fn has_luma_for_chroma(planes: &[&GLMemoryRef], texels: &Texels) -> bool {
    let [luma, chroma @ ..] = planes else { return false };
    let is_subsampled = texels.size(1).0 < texels.size(0).0;
    is_subsampled && chroma.iter().any(|own| own.texture_width() == luma.texture_width())
}

/// Whether a frame can be written again before `context` has got to the commands that read it: by a
/// decoder whose memory it is, or in another context.
pub fn can_be_overwritten(buffer: &gst::BufferRef, context: &GLContext) -> bool {
    let mut planes = buffer.iter_memories().map(|memory| memory.downcast_memory_ref::<GLMemory>());
    !is_plentiful(buffer) || planes.any(|plane| plane.is_none_or(|own| own.context() != context))
}

/// Later commands of `context` wait until the frame has been drawn. The processor does not.
pub fn read<'a>(
    buffer: &'a gst::BufferRef,
    info: &VideoInfo,
    context: &GLContext,
) -> Result<GLVideoFrameRef<&'a gst::BufferRef>, Failure> {
    let frame = GLVideoFrameRef::from_buffer_ref_readable(buffer, info);
    let frame = frame.map_err(|_| Failure::format("Cannot map a frame's textures"))?;
    if let Some(sync) = buffer.meta::<GLSyncMeta>() {
        sync.wait(context);
    }
    Ok(frame)
}

/// Calls `draw` with the textures of an output, and sets its sync point after that.
pub fn write(
    buffer: &mut gst::BufferRef,
    info: &VideoInfo,
    context: &GLContext,
    draw: impl FnOnce(Textures) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let frame = GLVideoFrameRef::from_buffer_ref_writable(&mut *buffer, info);
    let frame = frame.map_err(|_| Failure::format("Cannot map an output's textures"))?;
    draw(textures(&frame))?;
    drop(frame);
    if buffer.meta::<GLSyncMeta>().is_none() {
        GLSyncMeta::add(buffer, context);
    }
    buffer.meta::<GLSyncMeta>().inspect(|sync| sync.set_sync_point(context));
    Ok(())
}
