// SPDX-License-Identifier: MPL-2.0

//! What a video encoder can do, before it is opened.

use ffmpeg_next::{Codec, encoder, ffi, media};

use crate::av::pixel::Pixel;
use crate::av::{c_string, text};

/// A video encoder that this FFmpeg has.
#[derive(Clone, Copy)]
pub struct VideoCodec(pub(super) Codec);

impl VideoCodec {
    pub fn named(name: &str) -> Option<Self> {
        let codec = encoder::find_by_name(&name.replace('\0', ""));
        codec.filter(|codec| codec.medium() == media::Type::Video).map(Self)
    }

    pub fn name(&self) -> &str {
        self.0.name()
    }

    /// FFmpeg's name for what it writes, such as `hevc`.
    pub fn standard(&self) -> String {
        // SAFETY: the codec and the name are constants.
        unsafe { text(ffi::avcodec_get_name((*self.0.as_ptr()).id)) }
    }

    pub fn is_always_lossless(&self) -> bool {
        // SAFETY: the codec and its descriptor are constants.
        let descriptor = unsafe { ffi::avcodec_descriptor_get((*self.0.as_ptr()).id).as_ref() };
        let kinds = ffi::AV_CODEC_PROP_LOSSLESS | ffi::AV_CODEC_PROP_LOSSY;
        descriptor.is_some_and(|own| own.props & kinds == ffi::AV_CODEC_PROP_LOSSLESS)
    }

    pub fn has_option(&self, name: &str) -> bool {
        // SAFETY: a pointer to a class can stand in for an object of it.
        unsafe {
            let mut class = (*self.0.as_ptr()).priv_class;
            let (object, name) = ((&raw mut class).cast(), c_string(name));
            let flags = ffi::AV_OPT_SEARCH_FAKE_OBJ;
            !ffi::av_opt_find(object, name.as_ptr(), std::ptr::null(), 0, flags).is_null()
        }
    }

    /// Empty if it takes any.
    fn listed_pixels(&self) -> Vec<Pixel> {
        // SAFETY: the list is a constant that ends in NONE, or null.
        unsafe {
            #[cfg(has_supported_config)]
            let list = {
                let (mut list, kind) =
                    (std::ptr::null(), ffi::AVCodecConfig::AV_CODEC_CONFIG_PIX_FORMAT);
                let (context, codec) = (std::ptr::null(), self.0.as_ptr());
                ffi::avcodec_get_supported_config(
                    context,
                    codec,
                    kind,
                    0,
                    &mut list,
                    std::ptr::null_mut(),
                );
                list.cast::<i32>()
            };
            #[cfg(not(has_supported_config))]
            let list = (*self.0.as_ptr()).pix_fmts.cast::<i32>();
            let count = if list.is_null() { 0 } else { usize::MAX };
            (0..count).map_while(|at| Pixel::numbered(*list.add(at))).collect()
        }
    }

    pub(super) fn takes_only_frames_on_device(&self) -> bool {
        let listed = self.listed_pixels();
        !listed.is_empty() && listed.iter().all(|pixel| pixel.is_on_device())
    }

    /// The formats that it takes from memory.
    pub fn pixels(&self) -> Vec<Pixel> {
        let mut all = self.listed_pixels();
        if self.takes_only_frames_on_device() {
            all = ["nv12", "p010le"].into_iter().filter_map(Pixel::named).collect();
        } else if all.is_empty() {
            all.extend(Pixel::all());
        }
        all.retain(|pixel| pixel.is_plain() && *pixel == pixel.without_range());
        all
    }
}
