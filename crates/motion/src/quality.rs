// SPDX-License-Identifier: MPL-2.0

//! How much work each [`MotionQuality`] spends.

use shutter_types::MotionQuality;

#[derive(Debug)]
pub struct Effort {
    /// Flow and masks are found at the largest half of a frame that has at most this many pixels.
    pub analysed_pixels: usize,
    /// Patches overlap in levels of up to this many pixels, and throughout frames of up to that.
    /// In the finest level, it gains 0.13 dB for 2.6 times the work.
    pub dense_pixels: (usize, usize),
    /// Whether overlapping patches that match well are searched a second time all the same, and all
    /// take three Lucas-Kanade steps for one.
    pub is_thorough: bool,
    /// The most patches of a level that get the wide search.
    pub wide_patches: usize,
    /// The most motions that are drawn on one tile.
    pub motions: usize,
    /// The most pieces that a sub-exposure is cut into for its looks.
    pub pieces: f32,
    /// Of the filter that resamples luma for an instant. A streak takes two fewer, as does chroma.
    pub taps: usize,
    /// Whether, in fixed point, luma alone is turned to light, and chroma is averaged as codes.
    pub is_luma_only: bool,
}

impl Effort {
    pub const fn of(quality: MotionQuality) -> &'static Self {
        match quality {
            MotionQuality::Fast => &Self {
                analysed_pixels: 1 << 17,
                dense_pixels: (1 << 12, 1 << 14),
                is_thorough: false,
                wide_patches: 8,
                motions: 3,
                pieces: 2.0,
                taps: 4,
                is_luma_only: true,
            },
            MotionQuality::Normal => &Self {
                analysed_pixels: 1 << 19,
                dense_pixels: (1 << 14, 1 << 18),
                is_thorough: false,
                wide_patches: 32,
                motions: 8,
                pieces: 4.0,
                taps: 6,
                is_luma_only: false,
            },
            MotionQuality::Best => &Self {
                analysed_pixels: 1 << 21,
                dense_pixels: (1 << 17, 1 << 19),
                is_thorough: true,
                wide_patches: 64,
                motions: 12,
                pieces: 6.0,
                taps: 6,
                is_luma_only: false,
            },
        }
    }
}
