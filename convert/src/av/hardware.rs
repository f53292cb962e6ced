// SPDX-License-Identifier: MPL-2.0

//! Frames in a device's memory, for the encoders that take no others, such as VA-API's.

use std::ptr::{null, null_mut};

use anyhow::{Context, Result, ensure};
use ffmpeg_next::{Codec, ffi, frame};

use super::check;
use super::picture::Format;

/// A reference to a pool of frames on the first device that the encoder can use.
pub struct Device(*mut ffi::AVBufferRef);

impl Device {
    pub fn new(codec: Codec, format: &Format) -> Result<Self> {
        // SAFETY: a configuration is a constant. The pool keeps a reference of its own to the device.
        unsafe {
            let config = ffi::avcodec_get_hw_config(codec.as_ptr(), 0).as_ref();
            let config = config.context("it names no kind of device")?;
            let mut device = null_mut();
            check(ffi::av_hwdevice_ctx_create(
                &mut device,
                config.device_type,
                null(),
                null_mut(),
                0,
            ))
            .context("its device cannot be opened")?;
            let pool = Self(ffi::av_hwframe_ctx_alloc(device));
            ffi::av_buffer_unref(&mut device);
            ensure!(!pool.0.is_null(), "out of memory");
            let frames = &mut *(*pool.0).data.cast::<ffi::AVHWFramesContext>();
            (frames.format, frames.sw_format) = (config.pix_fmt, format.pixel.0);
            (frames.width, frames.height) = (format.width as i32, format.height as i32);
            check(ffi::av_hwframe_ctx_init(pool.0))?;
            Ok(pool)
        }
    }

    pub fn attach(&self, encoder: &mut ffi::AVCodecContext) {
        // SAFETY: the pool is valid, and the encoder gets a reference of its own.
        unsafe {
            encoder.pix_fmt = (*(*self.0).data.cast::<ffi::AVHWFramesContext>()).format;
            encoder.hw_frames_ctx = ffi::av_buffer_ref(self.0);
        }
    }

    pub fn upload(&self, source: &frame::Video) -> Result<frame::Video> {
        let mut frame = frame::Video::empty();
        // SAFETY: the pool and both frames are valid.
        unsafe {
            check(ffi::av_hwframe_get_buffer(self.0, frame.as_mut_ptr(), 0))?;
            check(ffi::av_hwframe_transfer_data(frame.as_mut_ptr(), source.as_ptr(), 0))?;
            check(ffi::av_frame_copy_props(frame.as_mut_ptr(), source.as_ptr()))?;
        }
        Ok(frame)
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        // SAFETY: the reference is ours, or null.
        unsafe { ffi::av_buffer_unref(&mut self.0) }
    }
}
