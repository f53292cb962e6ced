// SPDX-License-Identifier: MPL-2.0

//! Every call into GL. The rest of the plugin sees plain numbers and a safe interface.

use std::num::NonZeroU32;
use std::sync::{Arc, Mutex, PoisonError};

use glow::HasContext;
use gst_gl::prelude::*;
use gst_gl::{GLAPI, GLContext};
use shutter_pixels::shader::{VERTEX, output};

const ATTACHMENTS: [u32; 2] = [glow::COLOR_ATTACHMENT0, glow::COLOR_ATTACHMENT1];

/// A texture's name in the context, or one that it shares with.
pub type Texture = u32;

/// A GL context, and the objects that have been made in it. They go when this does.
pub struct Device {
    context: GLContext,
    objects: Mutex<Objects>,
}

/// Only [`Device::run`] hands this out, on the context's thread and with the context current. That,
/// with slices of the right length, is all that makes the calls below sound.
pub struct Objects {
    gl: glow::Context,
    is_embedded: bool,
    /// What every shader starts with.
    preamble: &'static str,
    framebuffer: glow::Framebuffer,
    vertex_array: glow::VertexArray,
    programs: Vec<Linked>,
    textures: Vec<Texture>,
}

struct Linked {
    program: glow::Program,
    count: Option<glow::UniformLocation>,
    weights: Option<glow::UniformLocation>,
    total: Option<glow::UniformLocation>,
    /// Whether its targets have been seen to work.
    has_drawn: bool,
}

#[derive(Debug, Clone, Copy)]
pub struct Program(usize);

/// One pass.
pub struct Draw<'a> {
    pub program: Program,
    /// One for each of the program's first samplers.
    pub inputs: &'a [Texture],
    pub targets: &'a [Texture],
    pub size: (usize, usize),
    pub weights: &'a [f32],
    pub total: f32,
}

fn on_thread<T: Send>(
    context: &GLContext,
    work: impl FnOnce() -> Result<T, String> + Send,
) -> Result<T, String> {
    let mut result = None;
    context.thread_add(|_| result = Some(work()));
    result.unwrap_or_else(|| Err("The GL context's thread has stopped".into()))
}

impl Device {
    pub fn new(context: &GLContext) -> Result<Arc<Self>, String> {
        let is_embedded = context.gl_api().contains(GLAPI::GLES2);
        let preamble = match context.gl_version() {
            (major @ ..3, minor) => {
                let name = if is_embedded { "OpenGL ES" } else { "OpenGL" };
                return Err(format!("This needs {name} 3.0, and the context has {major}.{minor}"));
            }
            _ if is_embedded => "#version 300 es\n#define LOCATION(at) layout(location = at)\n",
            (3, 0) => "#version 130\n#define LOCATION(at)\n",
            (3, 1) => "#version 140\n#define LOCATION(at)\n",
            _ => "#version 150\n#define LOCATION(at)\n",
        };
        // SAFETY: the context is current on its thread, and gives its own functions.
        let objects = on_thread(context, || unsafe {
            let address =
                |name: &str| std::ptr::with_exposed_provenance(context.proc_address(name));
            let gl = glow::Context::from_loader_function(address);
            let (framebuffer, vertex_array) = (gl.create_framebuffer()?, gl.create_vertex_array()?);
            Ok(Objects {
                gl,
                is_embedded,
                preamble,
                framebuffer,
                vertex_array,
                programs: Vec::new(),
                textures: Vec::new(),
            })
        })?;
        Ok(Arc::new(Self { context: context.clone(), objects: Mutex::new(objects) }))
    }

    pub fn context(&self) -> &GLContext {
        &self.context
    }

    /// Waits for `work`, which only queues commands for the GPU.
    pub fn run<T: Send>(
        &self,
        work: impl FnOnce(&mut Objects) -> Result<T, String> + Send,
    ) -> Result<T, String> {
        on_thread(&self.context, || {
            work(&mut self.objects.lock().unwrap_or_else(PoisonError::into_inner))
        })
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        // SAFETY: see `Objects`. If the thread has stopped, the objects have gone with the context.
        let _ = self.run(|objects| unsafe {
            let gl = &objects.gl;
            objects.programs.iter().for_each(|linked| gl.delete_program(linked.program));
            objects
                .textures
                .iter()
                .flat_map(|&name| texture(name))
                .for_each(|own| gl.delete_texture(own));
            gl.delete_framebuffer(objects.framebuffer);
            gl.delete_vertex_array(objects.vertex_array);
            Ok(())
        });
    }
}

fn texture(name: Texture) -> Option<glow::Texture> {
    NonZeroU32::new(name).map(glow::NativeTexture)
}

impl Objects {
    pub fn limit(&self, name: u32) -> usize {
        // SAFETY: see `Objects`.
        unsafe { self.gl.get_parameter_i32(name).max(0) as usize }
    }

    /// Waits until the GPU has done all that is queued.
    pub fn finish(&self) {
        // SAFETY: see `Objects`.
        unsafe { self.gl.finish() }
    }

    /// Fails if this is OpenGL ES without an extension for something that desktop OpenGL has.
    pub fn require(&self, extension: &str, purpose: &str) -> Result<(), String> {
        if self.is_embedded && !self.gl.supported_extensions().contains(extension) {
            return Err(format!(
                "The OpenGL ES context lacks {extension}, which it takes to {purpose}"
            ));
        }
        Ok(())
    }

    /// `samplers` get the texture units in their order.
    pub fn program(&mut self, fragment: &str, samplers: &[String]) -> Result<Program, String> {
        let gl = &self.gl;
        // SAFETY: see `Objects`.
        unsafe {
            let program = gl.create_program()?;
            let mut log = String::new();
            for (kind, source) in [(glow::VERTEX_SHADER, VERTEX), (glow::FRAGMENT_SHADER, fragment)]
            {
                let shader = gl.create_shader(kind)?;
                gl.shader_source(shader, &[self.preamble, source].concat());
                gl.compile_shader(shader);
                log += &gl.get_shader_info_log(shader);
                gl.attach_shader(program, shader);
                gl.delete_shader(shader);
            }
            for index in (0..ATTACHMENTS.len()).filter(|_| !self.is_embedded) {
                gl.bind_frag_data_location(program, index as u32, &output(index));
            }
            gl.link_program(program);
            if !gl.get_program_link_status(program) {
                log += &gl.get_program_info_log(program);
                gl.delete_program(program);
                return Err(format!("The GL driver refuses a shader: {log}"));
            }
            let place = |name: &str| gl.get_uniform_location(program, name);
            gl.use_program(Some(program));
            for (unit, name) in (0..).zip(samplers) {
                gl.uniform_1_i32(place(name).as_ref(), unit);
            }
            gl.use_program(None);
            let (count, weights, total) = (place("count"), place("weights"), place("total"));
            self.programs.push(Linked { program, count, weights, total, has_drawn: false });
        }
        Ok(Program(self.programs.len() - 1))
    }

    /// A texture of `glow::RGBA8` or `glow::RGBA32F`.
    pub fn texture(
        &mut self,
        format: u32,
        (width, height): (usize, usize),
    ) -> Result<Texture, String> {
        let kind = if format == glow::RGBA32F { glow::FLOAT } else { glow::UNSIGNED_BYTE };
        let (gl, target) = (&self.gl, glow::TEXTURE_2D);
        // SAFETY: see `Objects`. With no pixels given, none are read.
        unsafe {
            let own = gl.create_texture()?;
            self.textures.push(own.0.get());
            gl.get_error();
            gl.bind_texture(target, Some(own));
            gl.bind_buffer(glow::PIXEL_UNPACK_BUFFER, None);
            let no_pixels = glow::PixelUnpackData::Slice(None);
            gl.tex_image_2d(
                target,
                0,
                format as i32,
                width as i32,
                height as i32,
                0,
                glow::RGBA,
                kind,
                no_pixels,
            );
            for filter in [glow::TEXTURE_MIN_FILTER, glow::TEXTURE_MAG_FILTER] {
                gl.tex_parameter_i32(target, filter, glow::NEAREST as i32);
            }
            gl.bind_texture(target, None);
            match gl.get_error() {
                glow::OUT_OF_MEMORY => {
                    Err(format!("The GPU has no memory for an accumulator of {width}x{height}"))
                }
                _ => Ok(own.0.get()),
            }
        }
    }

    /// Reads the first target's bytes into `read_back`, if that is given. It leaves GL as GStreamer's
    /// elements expect to find it.
    pub fn draw(&mut self, draw: &Draw, read_back: Option<&mut [u8]>) -> Result<(), String> {
        let (gl, linked) = (&self.gl, &mut self.programs[draw.program.0]);
        let (width, height) = (draw.size.0 as i32, draw.size.1 as i32);
        let attachments = &ATTACHMENTS[..draw.targets.len()];
        assert!(
            read_back.as_ref().is_none_or(|bytes| bytes.len() == 4 * draw.size.0 * draw.size.1)
        );
        // SAFETY: see `Objects`. The room for what is read back has just been checked.
        unsafe {
            let bind = |is_bound: bool| {
                for (&attachment, &target) in attachments.iter().zip(draw.targets) {
                    let target = texture(target).filter(|_| is_bound);
                    gl.framebuffer_texture_2d(
                        glow::FRAMEBUFFER,
                        attachment,
                        glow::TEXTURE_2D,
                        target,
                        0,
                    );
                }
                for (unit, &input) in draw.inputs.iter().enumerate().rev() {
                    gl.active_texture(glow::TEXTURE0 + unit as u32);
                    gl.bind_texture(glow::TEXTURE_2D, texture(input).filter(|_| is_bound));
                }
                gl.use_program(Some(linked.program).filter(|_| is_bound));
                gl.bind_vertex_array(Some(self.vertex_array).filter(|_| is_bound));
            };
            let mut viewport = [0; 4];
            gl.get_parameter_i32_slice(glow::VIEWPORT, &mut viewport);
            let switches = [glow::BLEND, glow::DITHER, glow::SCISSOR_TEST, glow::CULL_FACE];
            let were_on =
                switches.map(|switch| Some(switch).filter(|&switch| gl.is_enabled(switch)));
            were_on.iter().flatten().for_each(|&switch| gl.disable(switch));
            gl.bind_framebuffer(glow::FRAMEBUFFER, Some(self.framebuffer));
            bind(true);
            gl.draw_buffers(attachments);
            let works = linked.has_drawn
                || gl.check_framebuffer_status(glow::FRAMEBUFFER) == glow::FRAMEBUFFER_COMPLETE;
            if works {
                gl.viewport(0, 0, width, height);
                gl.uniform_1_i32(linked.count.as_ref(), draw.weights.len() as i32);
                gl.uniform_1_f32_slice(linked.weights.as_ref(), draw.weights);
                gl.uniform_1_f32(linked.total.as_ref(), draw.total);
                gl.draw_arrays(glow::TRIANGLES, 0, 3);
                if let Some(bytes) = read_back {
                    // GStreamer leaves these as its last download had them, and sets them for the next.
                    gl.bind_buffer(glow::PIXEL_PACK_BUFFER, None);
                    gl.pixel_store_i32(glow::PACK_ALIGNMENT, 4);
                    for layout in
                        [glow::PACK_ROW_LENGTH, glow::PACK_SKIP_ROWS, glow::PACK_SKIP_PIXELS]
                    {
                        gl.pixel_store_i32(layout, 0);
                    }
                    let room = glow::PixelPackData::Slice(Some(bytes));
                    gl.read_pixels(0, 0, width, height, glow::RGBA, glow::UNSIGNED_BYTE, room);
                }
            }
            bind(false);
            gl.bind_framebuffer(glow::FRAMEBUFFER, None);
            were_on.iter().flatten().for_each(|&switch| gl.enable(switch));
            gl.viewport(viewport[0], viewport[1], viewport[2], viewport[3]);
            linked.has_drawn = works;
        }
        if linked.has_drawn {
            Ok(())
        } else {
            Err("The GL context cannot render to textures of this format".into())
        }
    }
}
