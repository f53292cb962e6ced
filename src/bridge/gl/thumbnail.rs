// SPDX-License-Identifier: MPL-2.0

//! The one thing that is read back from the GPU: a frame's thumbnail, to find scene cuts.

use std::sync::{Arc, OnceLock};

use gst_video::VideoInfo;
use shutter_pixels::blend::{CellGrid, Thumbnail};
use shutter_pixels::shader::{Shaders, sampler};

use super::device::{Device, Draw, Program, Texture};
use super::frame;

pub struct ThumbnailReader {
    device: Arc<Device>,
    shaders: Shaders,
    info: VideoInfo,
    /// Made when the first thumbnail is wanted.
    tools: OnceLock<Result<(Program, Texture), String>>,
}

impl ThumbnailReader {
    pub fn new(device: Arc<Device>, shaders: Shaders, info: VideoInfo) -> Self {
        Self { device, shaders, info, tools: OnceLock::new() }
    }

    /// The same thumbnail as the frame would have in system memory.
    pub fn read(&self, buffer: &gst::BufferRef) -> Result<Thumbnail, String> {
        let texels = self.shaders.texels;
        let grid = CellGrid::new(texels.width, texels.height);
        let size = (grid.columns.len(), grid.rows.len());
        let mapped = frame::read(buffer, &self.info, self.device.context())
            .or(Err("its texture cannot be mapped"))?;
        let inputs = &frame::textures(&mapped)[..1];
        let mut bytes = vec![0; 4 * size.0 * size.1];
        self.device.run(|gl| {
            let make = || {
                let program = gl.program(&self.shaders.thumbnail(), &[sampler(0, 0)])?;
                Ok((program, gl.texture(glow::RGBA8, size)?))
            };
            let (program, target) = self.tools.get_or_init(make).clone()?;
            let draw = Draw { program, inputs, targets: &[target], size, weights: &[], total: 0.0 };
            gl.draw(&draw, Some(&mut bytes))
        })?;
        let (words, _) = bytes.as_chunks();
        let full = (1 << texels.depth) - 1;
        Ok(grid.thumbnail(full, |x, y| u32::from_le_bytes(words[y * size.0 + x])))
    }
}
