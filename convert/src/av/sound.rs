// SPDX-License-Identifier: MPL-2.0

//! Decoded audio.

use anyhow::Result;
use ffmpeg_next::{ffi, frame};
use shutter_containers::time::Time;

use super::{NANOSECONDS, check, items, text, time};

/// The channels and the rate of some audio.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Layout {
    pub channels: u32,
    pub rate: u32,
    /// The speakers, in the bits of WAVE. 0 if the channels have no places.
    pub mask: u64,
}

impl Layout {
    pub(super) fn of(channels: &ffi::AVChannelLayout, rate: i32) -> Self {
        let is_mask = channels.order == ffi::AVChannelOrder::AV_CHANNEL_ORDER_NATIVE;
        // SAFETY: that order says which member of the union is set.
        let mask = if is_mask { unsafe { channels.u.mask } } else { 0 };
        Self { channels: channels.nb_channels.max(0) as u32, rate: rate.max(0) as u32, mask }
    }

    /// The most channels and the highest rate of the two.
    pub fn widest(self, other: Self) -> Self {
        Self { rate: self.rate.max(other.rate), ..self.max(other) }
    }

    /// What was there must own no memory.
    pub(super) fn write(&self, channels: &mut ffi::AVChannelLayout) {
        channels.order = match self.mask {
            0 => ffi::AVChannelOrder::AV_CHANNEL_ORDER_UNSPEC,
            _ => ffi::AVChannelOrder::AV_CHANNEL_ORDER_NATIVE,
        };
        channels.nb_channels = self.channels as i32;
        channels.u.mask = self.mask;
    }
}

pub struct Sound {
    pub(super) frame: frame::Audio,
    pub layout: Layout,
    pub time: Option<Time>,
}

impl Sound {
    /// Of interleaved samples.
    pub fn new(layout: Layout, samples: &[f32]) -> Result<Self> {
        let mut frame = frame::Audio::empty();
        // SAFETY: the frame is ours, and gets a buffer for as many samples as are copied.
        unsafe {
            let raw = &mut *frame.as_mut_ptr();
            raw.format = ffi::AVSampleFormat::AV_SAMPLE_FMT_FLT as i32;
            raw.nb_samples = samples.len().div_ceil(layout.channels as usize) as i32;
            raw.sample_rate = layout.rate as i32;
            layout.write(&mut raw.ch_layout);
            check(ffi::av_frame_get_buffer(raw, 0))?;
            raw.data[0].cast::<f32>().copy_from(samples.as_ptr(), samples.len());
        }
        Ok(Self { frame, layout, time: None })
    }

    pub(super) fn of(frame: frame::Audio, base: Option<ffi::AVRational>) -> Self {
        // SAFETY: the frame is valid while it is owned.
        let raw = unsafe { &*frame.as_ptr() };
        let layout = Layout::of(&raw.ch_layout, raw.sample_rate);
        Self { layout, time: time(raw.pts, base.unwrap_or(NANOSECONDS)), frame }
    }

    /// In each channel.
    pub fn count(&self) -> u64 {
        self.frame.samples() as u64
    }

    pub fn sample_format(&self) -> String {
        // SAFETY: the name is a constant or null.
        unsafe { text(ffi::av_get_sample_fmt_name(self.frame.format().into())) }
    }

    /// Empty unless they are interleaved floats.
    pub fn samples(&self) -> &[f32] {
        let count = self.count() * u64::from(self.layout.channels);
        let count = if self.sample_format() == "flt" { count } else { 0 };
        // SAFETY: a frame of that format has them all in its first buffer.
        unsafe { items((*self.frame.as_ptr()).data[0].cast(), count) }
    }
}
