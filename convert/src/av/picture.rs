// SPDX-License-Identifier: MPL-2.0

//! Decoded pictures.

use anyhow::{Context, Result};
use ffmpeg_next::{ffi, frame};

use super::colour::{Colour, fields};
use super::pixel::{Family, Pixel};
use super::side_data::Labels;
use super::{check, fraction, items, rational};

/// All that says what a picture's bytes mean.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Format {
    pub width: u32,
    pub height: u32,
    pub pixel: Pixel,
    /// Of a pixel.
    pub aspect: gst::Fraction,
    pub colour: Colour,
}

impl Format {
    pub fn is_full_range(&self) -> bool {
        self.colour.is_full_range.unwrap_or(self.pixel.family() != Family::Yuv)
    }

    /// Its width over its height, as it is shown.
    pub fn shape(&self) -> f64 {
        let aspect = f64::from(self.aspect.numer()) / f64::from(self.aspect.denom());
        f64::from(self.width) * aspect / f64::from(self.height)
    }

    /// Its own, or else the one that players take.
    pub fn matrix(&self) -> u8 {
        let usual = if self.height > 576 { super::colour::BT709 } else { super::colour::BT601 };
        self.colour.matrix.filter(|&code| code != super::colour::RGB).unwrap_or(usual)
    }
}

/// A clone shares the pixels.
pub struct Picture {
    pub(super) frame: frame::Video,
    pub format: Format,
}

impl Picture {
    pub fn new(format: Format) -> Result<Self> {
        let mut picture = Self { frame: frame::Video::empty(), format };
        // SAFETY: the frame is ours, and has just been given its size and format.
        check(unsafe { ffi::av_frame_get_buffer(picture.labelled(), 0) })?;
        Ok(picture)
    }

    pub(super) fn of(frame: frame::Video) -> Result<Self> {
        // SAFETY: the frame is valid while it is owned.
        let (raw, colour) = unsafe {
            (&*frame.as_ptr(), Colour::read(fields!(frame.as_ptr(), colorspace, chroma_location)))
        };
        let pixel = Pixel::numbered(raw.format).context("its pixel format is not known")?;
        let is_full_range = (pixel != pixel.without_range()).then_some(true);
        let format = Format {
            width: raw.width.unsigned_abs(),
            height: raw.height.unsigned_abs(),
            pixel: pixel.without_range(),
            aspect: fraction(raw.sample_aspect_ratio).unwrap_or(1.into()),
            colour: Colour { is_full_range: is_full_range.or(colour.is_full_range), ..colour },
        };
        Ok(Self { frame, format })
    }

    /// The frame, once it says what [`Self::format`] does.
    pub(super) fn labelled(&mut self) -> &mut ffi::AVFrame {
        // SAFETY: the frame is ours.
        unsafe {
            self.format.colour.write(fields!(self.frame.as_mut_ptr(), colorspace, chroma_location));
            let raw = &mut *self.frame.as_mut_ptr();
            raw.sample_aspect_ratio = rational(self.format.aspect);
            if raw.data[0].is_null() {
                (raw.width, raw.height) = (self.format.width as i32, self.format.height as i32);
            }
            raw.format = self.format.pixel.0 as i32;
            raw
        }
    }

    fn raw(&self) -> &ffi::AVFrame {
        // SAFETY: the frame is valid while it is owned.
        unsafe { &*self.frame.as_ptr() }
    }

    /// Whether the two share their pixels.
    pub fn is(&self, other: &Self) -> bool {
        self.raw().data == other.raw().data
    }

    /// The bytes from one row of a plane to the next. `None` if the rows run from the bottom up.
    pub fn stride(&self, plane: usize) -> Option<usize> {
        self.raw().linesize[plane].try_into().ok()
    }

    /// The bytes in a row of a plane, and its rows.
    pub fn extent(&self, plane: usize) -> (usize, usize) {
        let Format { pixel, .. } = self.format;
        // SAFETY: it only computes.
        let bytes = unsafe { ffi::av_image_get_linesize(pixel.0, self.raw().width, plane as i32) };
        let down = if matches!(plane, 1 | 2) { pixel.subsampling().1 } else { 0 };
        (bytes.max(0) as usize, self.raw().height.unsigned_abs().div_ceil(1 << down) as usize)
    }

    fn row_start(&self, plane: usize, row: usize) -> *mut u8 {
        assert!(row < self.extent(plane).1);
        self.raw().data[plane].wrapping_offset(self.raw().linesize[plane] as isize * row as isize)
    }

    pub fn row(&self, plane: usize, row: usize) -> &[u8] {
        // SAFETY: the row is within the plane.
        unsafe { items(self.row_start(plane, row), self.extent(plane).0) }
    }

    /// Of a picture that is [new](Self::new), and has no clone.
    pub fn row_mut(&mut self, plane: usize, row: usize) -> &mut [u8] {
        // SAFETY: the row is within the plane, which nothing else refers to.
        unsafe {
            assert!(ffi::av_frame_is_writable(self.frame.as_mut_ptr()) != 0);
            std::slice::from_raw_parts_mut(self.row_start(plane, row), self.extent(plane).0)
        }
    }

    /// From its first sample to its last. Empty if it has no [stride](Self::stride).
    pub fn plane(&self, plane: usize) -> &[u8] {
        let (bytes, rows) = self.extent(plane);
        let length = self.stride(plane).map_or(0, |stride| stride * rows.saturating_sub(1) + bytes);
        // SAFETY: the rows of a plane are in one allocation.
        unsafe { items(self.raw().data[plane], length) }
    }

    pub fn is_interlaced(&self) -> bool {
        self.frame.is_interlaced()
    }

    pub fn is_key(&self) -> bool {
        self.frame.is_key()
    }

    pub fn is_damaged(&self) -> bool {
        self.frame.is_corrupt() || self.raw().decode_error_flags != 0
    }

    pub fn labels(&self) -> Labels {
        Labels::of_frame(self.raw())
    }

    /// ATSC A/53's `cc_data`.
    pub fn captions(&self) -> Vec<u8> {
        let data = self.frame.side_data(frame::side_data::Type::A53CC);
        data.map(|data| data.data().into()).unwrap_or_default()
    }
}

impl Clone for Picture {
    fn clone(&self) -> Self {
        let mut frame = frame::Video::empty();
        // SAFETY: the new frame counts a reference to the buffers.
        let code = unsafe { ffi::av_frame_ref(frame.as_mut_ptr(), self.frame.as_ptr()) };
        assert!(code >= 0, "out of memory");
        Self { frame, format: self.format }
    }
}
