// SPDX-License-Identifier: MPL-2.0

//! 16-bit RGB, alpha and subsampled chroma as 16-bit 4:4:4, which is all that the combiner has at
//! that depth.
//!
//! With alpha, the frame is twice as high. The upper half has the colour's light times alpha, and
//! the lower half is grey, with alpha for its light. A mean of light is then right for both.

use anyhow::Result;
use shutter_pixels::Colour as Coding;
use shutter_types::Transfer;

use super::light::{FULL, Light, set_words, words};
use crate::av::colour::{BT709, Colour};
use crate::av::picture::{Format, Picture};
use crate::av::pixel::{Family, Pixel};
use crate::media::buffer::matrix_of;

const NEUTRAL: f32 = 32_768.0;

pub struct Stack {
    own: Format,
    pub stacked: Format,
    coding: Coding,
    light: Light,
}

impl Stack {
    /// `None` for a format that the combiner takes as it is.
    pub fn new(own: Format, curve: Transfer) -> Result<Option<Self>> {
        let is_rgb = own.pixel.family() == Family::Rgb;
        let pixel = Pixel::required("yuv444p16le")?;
        if own.pixel.depth() < 16 || own.pixel == pixel || own.pixel.family() == Family::Grey {
            return Ok(None);
        }
        let stacked = Format {
            pixel,
            height: own.height << u32::from(own.pixel.has_alpha()),
            colour: Colour {
                matrix: Some(if is_rgb { BT709 } else { own.matrix() }),
                is_full_range: Some(own.is_full_range()),
                ..own.colour
            },
            ..own
        };
        let kr_kb = matrix_of(stacked.matrix())
            .and_then(|matrix| matrix.kr_kb().ok())
            .unwrap_or((0.2126, 0.0722));
        let coding = Coding { curve: curve.into(), kr_kb, full_range: stacked.is_full_range() };
        Ok(Some(Self { own, stacked, coding, light: Light::new(curve) }))
    }

    /// Green, blue and red, as their planes are ordered.
    fn to_rgb(&self, [luma, blue, red]: [u16; 3]) -> [u16; 3] {
        let ((black, height, width), (kr, kb)) = (self.range(), self.weights());
        let luma = (f32::from(luma) - black) / height;
        let blue = luma + 2.0 * (1.0 - kb) * (f32::from(blue) - NEUTRAL) / width;
        let red = luma + 2.0 * (1.0 - kr) * (f32::from(red) - NEUTRAL) / width;
        [(luma - kr * red - kb * blue) / (1.0 - kr - kb), blue, red]
            .map(|own| (own * FULL).round() as u16)
    }

    fn to_yuv(&self, rgb: [u16; 3]) -> [u16; 3] {
        let ((black, height, width), (kr, kb)) = (self.range(), self.weights());
        let [green, blue, red] = rgb.map(|code| f32::from(code) / FULL);
        let luma = kr * red + (1.0 - kr - kb) * green + kb * blue;
        let chroma =
            |own: f32, weight: f32| NEUTRAL + width * (own - luma) / (2.0 * (1.0 - weight));
        [black + height * luma, chroma(blue, kb), chroma(red, kr)].map(|code| code.round() as u16)
    }

    fn range(&self) -> (f32, f32, f32) {
        let (black, height, width) = self.coding.range(16);
        (black as f32, height as f32, width as f32)
    }

    fn weights(&self) -> (f32, f32) {
        (self.coding.kr_kb.0 as f32, self.coding.kr_kb.1 as f32)
    }

    fn scaled(&self, rgb: [u16; 3], gain: f32) -> [u16; 3] {
        if gain == 1.0 { rgb } else { rgb.map(|code| self.light.code(self.light.of(code) * gain)) }
    }

    /// A pixel of the picture's, with its light multiplied.
    fn packed(&self, own: [u16; 3], gain: f32) -> [u16; 3] {
        match self.own.pixel.family() {
            Family::Rgb => self.to_yuv(self.scaled(own, gain)),
            _ if gain == 1.0 => own,
            _ => self.to_yuv(self.scaled(self.to_rgb(own), gain)),
        }
    }

    /// The reverse.
    fn unpacked(&self, own: [u16; 3], gain: f32) -> [u16; 3] {
        let gain = if gain > 0.0 { gain.recip() } else { 1.0 };
        match self.own.pixel.family() {
            Family::Rgb => self.scaled(self.to_rgb(own), gain),
            _ => self.packed(own, gain),
        }
    }

    pub fn pack(&self, picture: &Picture) -> Result<Picture> {
        let (mut stacked, height) = (Picture::new(self.stacked)?, self.own.height as usize);
        for row in 0..height {
            let mut alpha = vec![1.0; self.own.width as usize];
            if self.own.pixel.has_alpha() {
                alpha = words(picture, 3, row).into_iter().map(opacity).collect();
                let greys = alpha.iter().map(|&own| self.to_yuv([self.light.code(own); 3]));
                set_pixels(&mut stacked, height + row, &[greys.collect()]);
            }
            let colours = pixels(picture, row).zip(alpha).map(|(own, gain)| self.packed(own, gain));
            set_pixels(&mut stacked, row, &[colours.collect()]);
        }
        Ok(stacked)
    }

    pub fn unpack(&self, stacked: &Picture) -> Result<Picture> {
        let (mut picture, height) = (Picture::new(self.own)?, self.own.height as usize);
        let step = 1 << self.own.pixel.subsampling().1;
        for first in (0..height).step_by(step) {
            let mut rows = Vec::new();
            for row in first..height.min(first + step) {
                let mut alpha = vec![1.0; self.own.width as usize];
                if self.own.pixel.has_alpha() {
                    let of_grey = |own| opacity(to_code(self.light.of(self.to_rgb(own)[0])));
                    alpha = pixels(stacked, height + row).map(of_grey).collect();
                    set_words(&mut picture, 3, row, alpha.iter().copied().map(to_code));
                }
                let colours =
                    pixels(stacked, row).zip(alpha).map(|(own, gain)| self.unpacked(own, gain));
                rows.push(colours.collect());
            }
            set_pixels(&mut picture, first, &rows);
        }
        Ok(picture)
    }
}

fn to_code(share: f32) -> u16 {
    (share * FULL).round() as u16
}

/// The scaler makes 65280 of an 8-bit alpha of 255, and blending can lose a few codes.
fn opacity(code: u16) -> f32 {
    if code >= 0xff00 { 1.0 } else { f32::from(code) / FULL }
}

/// Each with the chroma that covers it.
fn pixels(picture: &Picture, row: usize) -> impl Iterator<Item = [u16; 3]> + use<> {
    let (across, down) = picture.format.pixel.subsampling();
    let [second, third] = [1, 2].map(|plane| words(picture, plane, row >> down));
    let pixel = move |(column, first): (usize, u16)| {
        [first, second[column >> across], third[column >> across]]
    };
    words(picture, 0, row).into_iter().enumerate().map(pixel)
}

/// The rows that share one of chroma, which gets their mean.
fn set_pixels(picture: &mut Picture, first: usize, rows: &[Vec<[u16; 3]>]) {
    let (across, down) = picture.format.pixel.subsampling();
    for (row, pixels) in (first..).zip(rows) {
        set_words(picture, 0, row, pixels.iter().map(|pixel| pixel[0]));
    }
    let width = picture.format.width as usize;
    for plane in [1, 2] {
        let mean = |start: usize| {
            let covered = rows.iter().flat_map(|own| &own[start..width.min(start + (1 << across))]);
            let (sum, count) =
                covered.fold((0, 0), |(sum, count), own| (sum + u32::from(own[plane]), count + 1));
            ((sum + count / 2) / count) as u16
        };
        set_words(picture, plane, first >> down, (0..width).step_by(1 << across).map(mean));
    }
}
