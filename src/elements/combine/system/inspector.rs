// SPDX-License-Identifier: MPL-2.0

//! Looks at frames in system memory, for both the planner and the renderer.

use std::sync::{Arc, Mutex};

use gst_video::VideoInfo;
use shutter_motion::{Flow, Interpolator};
use shutter_pixels::blend::Thumbnail;
use shutter_pixels::{Colour, Layout};
use shutter_types::{AngleLikelihood, Change, MotionQuality};

use super::super::renderer::{HeldBuffer, Inspector, Options};
use super::super::sums::IDLE_WINDOWS;
use super::analysis::Analysis;
use crate::bridge::failure::Failure;
use crate::bridge::video::{BufferBlender, Input, LEVEL};
use crate::elements::lock;

/// For frames of one size.
pub struct SystemInspector {
    info: VideoInfo,
    layout: Layout,
    colour: Colour,
    pub options: Mutex<Options>,
    /// For each quality that is in use, with the windows that have ended since it last was. Only the
    /// streaming thread touches them.
    analyses: Mutex<[Option<(Analysis, u32)>; MotionQuality::ALL.len()]>,
}

impl SystemInspector {
    pub fn new(blender: &BufferBlender) -> Self {
        Self {
            info: blender.info().clone(),
            layout: *blender.layout(),
            colour: blender.colour(),
            options: Mutex::default(),
            analyses: Mutex::default(),
        }
    }

    pub fn with_analysis<T>(
        &self,
        quality: MotionQuality,
        work: impl FnOnce(&mut Analysis) -> T,
    ) -> T {
        let mut analyses = lock(&self.analyses);
        let (analysis, idle) = analyses[quality as usize].get_or_insert_with(|| {
            let interpolator = Interpolator::new(self.layout, self.colour, *LEVEL, quality);
            (Analysis::new(interpolator, self.info.clone(), self.layout), 0)
        });
        *idle = 0;
        analysis.interpolator.show_flow = lock(&self.options).show_flow;
        work(analysis)
    }

    /// Gives back the memory of a quality that is no longer used.
    pub fn note_window_end(&self) {
        for analysis in lock(&self.analyses).iter_mut() {
            analysis.take_if(|(_, idle)| {
                *idle += 1;
                *idle > IDLE_WINDOWS
            });
        }
    }
}

impl Inspector for SystemInspector {
    fn thumbnail(&self, buffer: &gst::BufferRef) -> Result<Thumbnail, String> {
        let read = || {
            let input = Input::map(buffer, &self.info, &self.layout)?;
            Ok(Thumbnail::new(&self.layout, &input.planes(&self.layout)?))
        };
        read().map_err(|_: Failure| "its memory cannot be mapped".into())
    }

    /// A frame that cannot be read is reported when it is rendered.
    fn flow(&self, frames: [&HeldBuffer; 2]) -> Option<Arc<Flow>> {
        let Options { quality, threads, .. } = *lock(&self.options);
        self.with_analysis(quality, |analysis| analysis.flow(frames, threads)).ok()
    }

    fn change(&self, frames: [&gst::BufferRef; 2]) -> Option<Change> {
        let [first, second] = frames.map(|frame| Input::map(frame, &self.info, &self.layout).ok());
        let (first, second) = (first?, second?);
        let planes = [&first.planes(&self.layout).ok()?, &second.planes(&self.layout).ok()?];
        Some(shutter_motion::change(&self.layout, *LEVEL, planes))
    }

    fn angle_likelihood(&self, frames: [&HeldBuffer; 2]) -> Option<AngleLikelihood> {
        let Options { quality, threads, .. } = *lock(&self.options);
        self.with_analysis(quality, |analysis| analysis.angle_likelihood(frames, threads)).ok()
    }
}
