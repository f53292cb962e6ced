// SPDX-License-Identifier: MPL-2.0

//! Makes decoded frames fit for the combiner: timed from the video's start, with their true colour
//! and their exposure.

use std::iter::Peekable;

use anyhow::Result;
use gst_video::{VideoBufferFlags, VideoInfo, prelude::*};
use shutter_containers::colour::Colour;
use shutter_containers::time::{SECOND, Time};

use super::decode::ROUNDING;
use super::picture::Picture;
use super::{Video, colour, is_interlaced};
use crate::exposure::Exposure;
use crate::media::packet::{Packet, Packets};
use crate::report;
use crate::timeline::frame_time;

pub struct Feed {
    decoded: Peekable<Packets>,
    video: Video,
    wanted: VideoInfo,
    exposure: Exposure,
    from: Time,
    has_started: bool,
    /// A frame that is to follow its own copy.
    held: Option<Packet>,
    /// The decoder's latest caps, and ours for them.
    caps: Option<(gst::Caps, gst::Caps)>,
}

impl Feed {
    /// Frames that end before `from` are left out.
    pub fn new(
        decoded: Packets,
        video: &Video,
        picture: &Picture,
        exposure: Exposure,
        from: Time,
    ) -> Self {
        Self {
            decoded: decoded.peekable(),
            video: video.clone(),
            wanted: picture.format.clone(),
            exposure,
            from,
            has_started: false,
            held: None,
            caps: None,
        }
    }

    fn next_frame(&mut self) -> Result<Option<Packet>> {
        let period = frame_time(1, self.video.rate);
        while let Some(mut frame) = self.decoded.next().transpose()? {
            // The combiner repeats a picture only so often, so one that has long stood starts late.
            let start = frame.time.unwrap_or(0).max(self.video.start).max(self.from - SECOND);
            let end = match self.decoded.peek() {
                Some(Ok(next)) => next.time.unwrap_or(0),
                // A last frame that lasts long is stated in the container alone.
                _ if start + ROUNDING >= self.video.last => self.video.end,
                _ => frame.end().unwrap_or(0),
            };
            if end <= self.from.max(start) {
                continue;
            }
            frame.caps = self.caps_for(&frame)?;
            let buffer = frame.buffer.make_mut();
            buffer.unset_flags(gst::BufferFlags::DISCONT);
            buffer.unset_video_flags(
                VideoBufferFlags::INTERLACED | VideoBufferFlags::TFF | VideoBufferFlags::RFF,
            );
            self.exposure.stamp(buffer, start);
            let duration =
                if (end - start - period).abs() < ROUNDING { period } else { end - start };
            return Ok(Some(frame.at(start - self.video.start, duration)));
        }
        Ok(None)
    }

    fn caps_for(&mut self, frame: &Packet) -> Result<gst::Caps> {
        let own = VideoInfo::from_caps(&frame.caps)?;
        if is_interlaced(frame, &own) {
            report::warn(
                "the input turns interlaced after its start, and those frames keep their combing",
            );
        }
        if let Some((_, ours)) = self.caps.as_ref().filter(|(known, _)| *known == frame.caps) {
            return Ok(ours.clone());
        }
        let (width, height) = (self.wanted.width(), self.wanted.height());
        let has_size = (own.width(), own.height()) == (width, height);
        if !has_size {
            report::warn(format!(
                "the pictures change size, so all are fitted into {width}x{height}"
            ));
        }
        let depth = own.format_info().depth()[0];
        if depth != self.video.format.format_info().depth()[0] {
            let which = if self.video.is_interlaced { "deinterlaced" } else { "later" };
            report::warn(format!(
                "the {which} pictures have {depth} bits, and are converted to the first's depth"
            ));
        }
        let mut stated = self.video.colour;
        let now = colour::of_caps(&frame.caps);
        if now != self.video.decoded_colour && !self.video.is_interlaced {
            report::warn(
                "the colour changes within the input. Range and matrix are converted to the first's, \
                 and primaries and transfer are not",
            );
            stated = Colour {
                matrix: now.matrix,
                is_full_range: now.is_full_range.or(Some(false)),
                ..stated
            };
        }
        if own.is_rgb() || own.is_gray() {
            stated.is_full_range = stated.is_full_range.or(Some(true));
        }
        let matrix = if own.is_rgb() {
            colour::RGB
        } else {
            self.wanted.colorimetry().matrix().to_iso() as u8
        };
        stated.matrix = stated.matrix.filter(|&code| !own.is_rgb() && code != colour::RGB);
        let ours = VideoInfo::builder(own.format(), own.width(), own.height())
            .par(if has_size && own.par() == self.video.format.par() {
                self.wanted.par()
            } else {
                own.par()
            })
            .fps(self.video.rate)
            .chroma_site(self.wanted.chroma_site())
            .colorimetry(&colour::colorimetry(&stated, matrix))
            .build()?
            .to_caps()?;
        self.caps = Some((frame.caps.clone(), ours.clone()));
        Ok(ours)
    }
}

impl Iterator for Feed {
    type Item = Result<Packet>;

    fn next(&mut self) -> Option<Self::Item> {
        if let Some(frame) = self.held.take() {
            return Some(Ok(frame));
        }
        let frame = match self.next_frame().transpose()? {
            Ok(frame) => frame,
            failure => return Some(failure),
        };
        let is_first = !std::mem::replace(&mut self.has_started, true);
        let Some(start) = frame.time.filter(|&start| is_first && start > 0) else {
            return Some(Ok(frame));
        };
        // The combiner's grid starts at its first frame, so a copy stands in for all that was left out.
        let mut copy = frame.clone().at(0, start);
        super::encode::take_captions(copy.buffer.make_mut());
        self.held = Some(frame);
        Some(Ok(copy))
    }
}
