// SPDX-License-Identifier: MPL-2.0

//! Pixel formats.

use std::fmt;

use anyhow::{Context, Result};
use ffmpeg_next::ffi;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Family {
    Grey,
    Yuv,
    Rgb,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Pixel(pub(super) ffi::AVPixelFormat);

impl Pixel {
    pub fn named(name: &str) -> Option<Self> {
        // SAFETY: the name lives through the call.
        let format = unsafe { ffi::av_get_pix_fmt(super::c_string(name).as_ptr()) };
        (format != ffi::AVPixelFormat::AV_PIX_FMT_NONE).then_some(Self(format))
    }

    /// For a name of our own choosing.
    pub fn required(name: &str) -> Result<Self> {
        Self::named(name).with_context(|| format!("this FFmpeg does not know {name}"))
    }

    pub fn all() -> impl Iterator<Item = Self> {
        let mut last = std::ptr::null();
        // SAFETY: descriptors are constants, and null ends the list.
        std::iter::from_fn(move || unsafe {
            last = ffi::av_pix_fmt_desc_next(last);
            (!last.is_null()).then(|| Self(ffi::av_pix_fmt_desc_get_id(last)))
        })
    }

    pub(super) fn numbered(number: i32) -> Option<Self> {
        Self::all().find(|pixel| pixel.0 as i32 == number)
    }

    fn descriptor(self) -> &'static ffi::AVPixFmtDescriptor {
        // SAFETY: a `Pixel` is made only of a format that has one.
        unsafe { &*ffi::av_pix_fmt_desc_get(self.0) }
    }

    fn is(self, flag: i32) -> bool {
        self.descriptor().flags & flag as u64 != 0
    }

    pub fn name(self) -> String {
        // SAFETY: the name is a constant.
        unsafe { super::text(self.descriptor().name) }
    }

    pub fn family(self) -> Family {
        match self.descriptor().nb_components {
            _ if self.is(ffi::AV_PIX_FMT_FLAG_RGB | ffi::AV_PIX_FMT_FLAG_PAL) => Family::Rgb,
            1 | 2 => Family::Grey,
            _ => Family::Yuv,
        }
    }

    /// Of its deepest component.
    pub fn depth(self) -> u32 {
        self.descriptor().comp.iter().map(|component| component.depth as u32).fold(1, u32::max)
    }

    /// By how many powers of two chroma is narrower, and lower.
    pub fn subsampling(self) -> (u32, u32) {
        (self.descriptor().log2_chroma_w.into(), self.descriptor().log2_chroma_h.into())
    }

    pub fn has_alpha(self) -> bool {
        self.is(ffi::AV_PIX_FMT_FLAG_ALPHA)
    }

    pub fn is_float(self) -> bool {
        self.is(ffi::AV_PIX_FMT_FLAG_FLOAT)
    }

    /// Whether each component has a plane of its own.
    pub fn is_planar(self) -> bool {
        self.planes() == usize::from(self.descriptor().nb_components)
    }

    pub fn is_big_endian(self) -> bool {
        self.is(ffi::AV_PIX_FMT_FLAG_BE)
    }

    pub(super) fn is_on_device(self) -> bool {
        self.is(ffi::AV_PIX_FMT_FLAG_HWACCEL)
    }

    /// Whether it is memory that holds samples in whole bytes.
    pub fn is_plain(self) -> bool {
        let odd = ffi::AV_PIX_FMT_FLAG_PAL | ffi::AV_PIX_FMT_FLAG_BAYER;
        !self.is_on_device() && !self.is(odd) && self.depth() >= 8
    }

    pub fn planes(self) -> usize {
        // SAFETY: it only reads the descriptor.
        unsafe { ffi::av_pix_fmt_count_planes(self.0).max(0) as usize }
    }

    /// The `yuvj` formats are old names for full range.
    pub fn without_range(self) -> Self {
        Self::named(&self.name().replace("yuvj", "yuv")).unwrap_or(self)
    }

    /// Such as `4:2:0` or `RGB`.
    pub fn sampling(self) -> String {
        match (self.family(), self.subsampling()) {
            (Family::Rgb, _) => "RGB".into(),
            (Family::Grey, _) => "grey".into(),
            (_, (across, 0)) => format!("4:{0}:{0}", 4 >> across),
            (_, (0, _)) => "4:4:0".into(),
            (_, (across, _)) => format!("4:{}:0", 4 >> across),
        }
    }
}

impl fmt::Debug for Pixel {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.name())
    }
}
