// SPDX-License-Identifier: MPL-2.0

//! Rescales timecodes to the output rate.

use std::collections::VecDeque;

use gst_video::{ValidVideoTimeCode, VideoTimeCodeFlags, VideoTimeCodeMeta};
use shutter_planning::Time;

use crate::bridge::units::rate;

/// Timecodes run on evenly, so any recent one will do; the nearest follows a jump soonest.
const KEPT: usize = 16;

#[derive(Debug, Default)]
pub struct Timecodes {
    recent: VecDeque<(Time, ValidVideoTimeCode)>,
}

impl Timecodes {
    /// Notes the timecode of the frame at `time`. A frame without one ends the run. Those of
    /// frames that are still `waiting` for a window are kept besides.
    pub fn take(&mut self, buffer: &gst::BufferRef, time: Time, waiting: usize) {
        let timecode = buffer.meta::<VideoTimeCodeMeta>().map(|meta| (time, meta.tc()));
        if self.recent.len() >= KEPT + waiting || timecode.is_none() {
            self.recent.pop_front();
        }
        self.recent.extend(timecode);
    }

    /// Gives the output at `time` the timecode that is as far from midnight as the input's is then.
    pub fn attach(&self, buffer: &mut gst::BufferRef, time: Time, fps: gst::Fraction) {
        let Some((at, source)) = self.recent.iter().min_by_key(|(at, _)| at.distance(time)) else {
            return;
        };
        let fps = if fps.numer() > 0 { fps } else { source.fps() };
        let rescaled = || {
            let since_jam = rate(source.fps())?.periods(source.frames_since_daily_jam().into());
            let frames = rate(fps)?.count(since_jam + time - *at + Time::MILLISECOND / 100);
            let may_drop = fps.denom() == 1001 && matches!(fps.numer(), 30_000 | 60_000);
            let flags = if may_drop {
                source.flags() & VideoTimeCodeFlags::DROP_FRAME
            } else {
                VideoTimeCodeFlags::empty()
            };
            let mut timecode = ValidVideoTimeCode::new(
                fps,
                source.latest_daily_jam().as_ref(),
                flags,
                0,
                0,
                0,
                0,
                0,
            )
            .ok()?;
            timecode.add_frames(frames.max(0).try_into().ok()?);
            Some(timecode)
        };
        // GStreamer's timecodes count whole or NTSC rates only.
        let countable = fps.denom() == 1 || fps.denom() == 1001 && fps.numer() > 1001;
        if let Some(timecode) = countable.then(rescaled).flatten() {
            VideoTimeCodeMeta::add(buffer, &timecode);
        }
    }
}
