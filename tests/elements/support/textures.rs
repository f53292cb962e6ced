// SPDX-License-Identifier: MPL-2.0

//! What tests need of GL itself.

use std::sync::LazyLock;

use glow::HasContext;
use gst::prelude::*;
use gst_gl::prelude::*;
use gst_gl::{GLAPI, GLFormat, GLMemory, GLMemoryRef};

/// Readies an element that was made from a description.
pub fn prepare_gl(element: &gst::Element, description: &str) {
    // All tests share one display, since closing any closes EGL's for all.
    static DISPLAY: LazyLock<gst_gl::GLDisplay> = LazyLock::new(gst_gl::GLDisplay::new);
    if !description.contains("glshuttercombine") {
        return;
    }
    let mut context = gst::Context::new(gst_gl::GL_DISPLAY_CONTEXT_TYPE, true);
    context.get_mut().unwrap().set_gl_display(&*DISPLAY);
    element.set_context(&context);
    let Some(bin) = element.downcast_ref::<gst::Bin>() else { return };
    // Only on 1.22 can their threads share a GL pool without mixing up the planes of a new buffer.
    let can_share_pool = gst::version() < (1, 24, 0, 0);
    for name in ["avdec_h264", "avdec_h265"] {
        for decoder in bin.iterate_all_by_element_factory_name(name) {
            decoder.unwrap().set_property("direct-rendering", can_share_pool);
        }
    }
    for download in bin.iterate_all_by_element_factory_name("gldownload") {
        download.unwrap().static_pad("src").unwrap().add_probe(
            gst::PadProbeType::BUFFER,
            |_, info| {
                mend_download(info.buffer_mut().unwrap());
                gst::PadProbeReturn::Ok
            },
        );
    }
}

/// On Mesa's OpenGL ES, GStreamer cannot read a texture of two 16-bit channels, as P010's chroma is.
fn mend_download(buffer: &mut gst::Buffer) {
    let plane =
        buffer.iter_memories().nth(1).and_then(|memory| memory.downcast_memory_ref::<GLMemory>());
    let is_unreadable = |plane: &&GLMemoryRef| {
        plane.texture_format() == GLFormat::Rg16 && plane.context().gl_api() == GLAPI::GLES2
    };
    let Some(plane) = plane.filter(is_unreadable) else { return };
    let stride = buffer.meta::<gst_video::VideoMeta>().unwrap().stride()[1] as usize;
    let (texels, mut bytes) = (read_texels(plane), vec![0; plane.size()]);
    for (row, texels) in
        bytes.chunks_mut(stride).zip(texels.chunks(8 * plane.texture_width() as usize))
    {
        row.chunks_mut(4)
            .zip(texels.chunks(8))
            .for_each(|(pair, texel)| pair.copy_from_slice(&texel[..4]));
    }
    buffer.make_mut().replace_memory(1, gst::Memory::from_mut_slice(bytes));
}

/// As four channels of 16 bits.
fn read_texels(plane: &GLMemoryRef) -> Vec<u8> {
    let (width, height, name) = (plane.texture_width(), plane.texture_height(), plane.texture_id());
    let mut bytes = vec![0; 8 * (width * height) as usize];
    // SAFETY: the context is current on its thread, and there is room for every texel.
    plane.context().thread_add(|context| unsafe {
        let gl = glow::Context::from_loader_function(|name| context.proc_address(name) as *const _);
        let (framebuffer, texture) =
            (gl.create_framebuffer().ok(), name.try_into().ok().map(glow::NativeTexture));
        gl.bind_framebuffer(glow::FRAMEBUFFER, framebuffer);
        gl.framebuffer_texture_2d(
            glow::FRAMEBUFFER,
            glow::COLOR_ATTACHMENT0,
            glow::TEXTURE_2D,
            texture,
            0,
        );
        gl.pixel_store_i32(glow::PACK_ROW_LENGTH, 0);
        let room = glow::PixelPackData::Slice(Some(&mut bytes));
        gl.read_pixels(0, 0, width, height, glow::RGBA, glow::UNSIGNED_SHORT, room);
        gl.delete_framebuffer(framebuffer.unwrap());
    });
    bytes
}
