// SPDX-License-Identifier: MPL-2.0

//! Looks at frames in system memory, for both the planner and the renderer.

use std::sync::{Arc, Mutex, OnceLock};

use gst_video::VideoInfo;
use shutter_motion::{Flow, Interpolator};
use shutter_pixels::blend::Thumbnail;
use shutter_pixels::{Colour, Layout};

use super::super::renderer::{HeldBuffer, Inspector, Options};
use super::analysis::Analysis;
use crate::bridge::video::{BufferBlender, Input, LEVEL};
use crate::elements::lock;

/// For frames of one size.
pub struct SystemInspector {
    info: VideoInfo,
    layout: Layout,
    colour: Colour,
    pub options: Mutex<Options>,
    /// Made when motion is first wanted. Only the streaming thread touches it.
    analysis: OnceLock<Mutex<Analysis>>,
}

impl SystemInspector {
    pub fn new(blender: &BufferBlender) -> Self {
        Self {
            info: blender.info().clone(),
            layout: *blender.layout(),
            colour: blender.colour(),
            options: Mutex::default(),
            analysis: OnceLock::new(),
        }
    }

    pub fn with_analysis<T>(&self, work: impl FnOnce(&mut Analysis) -> T) -> T {
        let mut analysis = lock(self.analysis.get_or_init(|| {
            let interpolator = Interpolator::new(self.layout, self.colour, *LEVEL);
            Mutex::new(Analysis::new(interpolator, self.info.clone(), self.layout))
        }));
        let options = *lock(&self.options);
        analysis.interpolator.threads = options.threads;
        analysis.interpolator.show_flow = options.show_flow;
        work(&mut analysis)
    }
}

impl Inspector for SystemInspector {
    fn thumbnail(&self, buffer: &gst::BufferRef) -> Option<Thumbnail> {
        let input = Input::map(buffer, &self.info, &self.layout).ok()?;
        Some(Thumbnail::new(&self.layout, &input.planes(&self.layout).ok()?))
    }

    /// A frame that cannot be read is reported when it is rendered.
    fn flow(&self, frames: [&HeldBuffer; 2]) -> Option<Arc<Flow>> {
        self.with_analysis(|analysis| analysis.flow(frames)).ok()
    }
}
