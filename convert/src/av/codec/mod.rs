// SPDX-License-Identifier: MPL-2.0

//! Decoders and encoders.

mod decoder;
mod encoder;
mod video;

use anyhow::Result;
use ffmpeg_next::codec::Context;
use ffmpeg_next::{Codec, ffi};

use super::{Options, check, with_options};

pub use decoder::Decoder;
pub use encoder::Encoder;
pub use video::VideoCodec;

/// A copy that FFmpeg may own, with the zeros after it that it asks for.
pub(super) fn padded(bytes: &[u8]) -> *mut u8 {
    let whole = [bytes, &[0; ffi::AV_INPUT_BUFFER_PADDING_SIZE as usize]].concat();
    // SAFETY: it reads that many bytes.
    unsafe { ffi::av_memdup(whole.as_ptr().cast(), whole.len()).cast() }
}

/// `set_up` fills the context in before it is opened.
fn open(
    codec: Codec,
    options: &Options,
    set_up: impl FnOnce(&mut ffi::AVCodecContext) -> Result<()>,
) -> Result<Context> {
    let mut context = Context::new_with_codec(codec);
    // SAFETY: the context is ours, and is for that codec.
    let raw = unsafe { &mut *context.as_mut_ptr() };
    set_up(raw)?;
    check(with_options(options, |all| unsafe { ffi::avcodec_open2(raw, codec.as_ptr(), all) }))?;
    Ok(context)
}
