// SPDX-License-Identifier: MPL-2.0

//! The pre-blender's work on one stream.

use shutter_pixels::blend::{Accumulator, Averaging};
use shutter_types::{Ratio, Scheme};

use super::settings::Settings;
use crate::bridge::failure::Failure;
use crate::bridge::meta::{InfoEvents, InfoSender, ShutterInfo};
use crate::bridge::video::grant::Grant;
use crate::bridge::video::{self, BufferBlender};

#[derive(Default)]
pub struct Preblender {
    /// With the caps' rate.
    pub video: Option<(BufferBlender, Option<Ratio>)>,
    pub info_events: InfoEvents,
    pub info_sender: InfoSender,
    grant: Grant,
    /// The settings that the group under way began with.
    settings: Settings,
    /// Frames since the encoder began its pattern of sub-layers.
    index: u64,
    group: Vec<(gst::Buffer, f64)>,
}

impl Preblender {
    /// Keeps what follows from being mixed with the frames so far.
    pub fn cut(&mut self) {
        self.group.clear();
    }

    /// The same after a flush or new caps, on which encoders start over.
    pub fn restart(&mut self) {
        self.cut();
        self.index = 0;
    }

    /// For an allocation query.
    pub fn ask_for_buffers(&mut self, needed: u32) -> Result<u32, Failure> {
        if self.grant.is_scarce() {
            self.release_upstream()?;
        }
        Ok(self.grant.ask(needed))
    }

    /// Gives every buffer back to upstream, and keeps copies.
    pub fn release_upstream(&mut self) -> Result<(), Failure> {
        if let Some((blender, _)) = &mut self.video {
            for (buffer, _) in &mut self.group {
                *buffer = blender.copy(buffer)?;
            }
        }
        Ok(())
    }

    /// Gives the picture for a frame, and whether it is a mix.
    pub fn process(
        &mut self,
        buffer: gst::Buffer,
        settings: Settings,
    ) -> Result<(gst::Buffer, bool), Failure> {
        let (blender, rate) = self.video.as_mut().ok_or(gst::FlowError::NotNegotiated)?;
        if std::mem::replace(&mut self.settings, settings) != settings || !blender.suits(&buffer) {
            self.group.clear();
        }
        let frame_interval = self.info_events.info(&buffer, false).interval;
        let can_keep = self.grant.can_spare(&buffer, settings.group_size().into())
            && self.grant.allowed().is_none_or(|allowed| self.group.len() < allowed as usize);
        let mut buffer = blender.admit(buffer)?;
        let preblend = settings.picture(self.index, self.group.len())?;
        let is_last = preblend.place == preblend.group_size;
        if !can_keep && !is_last {
            buffer = blender.copy(&buffer)?;
        }
        self.index += 1;

        let Ratio { num, den } = preblend.weight;
        let own = match preblend.scheme {
            Scheme::Pair if num < den => f64::from(num) / f64::from(den - num),
            _ => 1.0,
        };
        self.group.push((buffer.clone(), own));
        let is_mix = preblend.frames() > 1;
        let mut picture = if is_mix {
            let mut mix = blender.output()?;
            let out = mix.make_mut();
            blender.blend(Averaging::Codes, &self.group, &mut Accumulator::default(), Some(out))?;
            let what = gst::BufferCopyFlags::FLAGS | gst::BufferCopyFlags::TIMESTAMPS;
            buffer.copy_into(out, what, ..).map_err(Failure::format)?;
            video::copy_metas(&buffer, out);
            mix
        } else {
            blender.pass(buffer)?
        };
        if is_last {
            self.group.clear();
        }
        let info = ShutterInfo {
            interval: frame_interval
                .zip(*rate)
                .and_then(|(frame, rate)| preblend.interval(frame, rate)),
            preblend: Some(preblend),
            frame_interval,
            ..ShutterInfo::default()
        };
        info.attach(picture.make_mut());
        Ok((picture, is_mix))
    }
}
