// SPDX-License-Identifier: MPL-2.0

//! The plain way to blend: one sample at a time, in 64-bit floats. Tests hold the kernels to it.

use shutter_types::Domain::Linear;

use super::Averaging::{self, Codes, In};
use crate::testing::TestFrame;
use crate::{Colour, Family, Layout};

pub struct Reference<'a> {
    pub terms: &'a [(TestFrame, f64)],
    pub colour: Colour,
    pub averaging: Averaging,
}

impl Reference<'_> {
    /// The exact code of a component at a pixel, clamped but not rounded.
    pub fn code(&self, index: usize, x: usize, y: usize) -> f64 {
        let Layout { format, width, height } = self.terms[0].0.layout;
        let code = if index == 3 || self.averaging != In(Linear) {
            self.mean(index < 3, x, y, |picture| picture.get(index, x, y).into())
        } else if index == 0 {
            self.linear(x, y)[0]
        } else {
            let (left, top) = (x - x % format.macropixel.0, y - y % format.macropixel.1);
            let columns = left..width.min(left + format.macropixel.0);
            let pixels = columns
                .flat_map(|x| (top..height.min(top + format.macropixel.1)).map(move |y| (x, y)));
            let codes: Vec<_> = pixels.map(|(x, y)| self.linear(x, y)[index]).collect();
            codes.iter().sum::<f64>() / codes.len() as f64
        };
        code.clamp(0.0, format.max_code().into())
    }

    fn mean(&self, colour: bool, x: usize, y: usize, value: impl Fn(&TestFrame) -> f64) -> f64 {
        let by_alpha = colour
            && self.averaging != Codes
            && self
                .terms
                .iter()
                .any(|(picture, _)| picture.layout.format.alpha && picture.get(3, x, y) > 0);
        let (sum, total) = self.terms.iter().fold((0.0, 0.0), |(sum, total), (picture, weight)| {
            let weight = weight * if by_alpha { picture.get(3, x, y).into() } else { 1.0 };
            (sum + weight * value(picture), total + weight)
        });
        sum / total
    }

    fn linear(&self, x: usize, y: usize) -> [f64; 3] {
        let format = self.terms[0].0.layout.format;
        let (black, luma_codes, chroma_codes) = self.colour.range(format.depth);
        let neutral = f64::from(1 << (format.depth - 1));
        let (kr, kb) = self.colour.kr_kb;
        let kg = 1.0 - kr - kb;
        let rgb = |picture: &TestFrame| {
            let level = |index| (f64::from(picture.get(index, x, y)) - black) / luma_codes;
            let chroma = |index| (f64::from(picture.get(index, x, y)) - neutral) / chroma_codes;
            match format.family {
                Family::Gray => [level(0); 3],
                Family::Rgb => [0, 1, 2].map(level),
                Family::Yuv => {
                    let red = level(0) + 2.0 * (1.0 - kr) * chroma(2);
                    let blue = level(0) + 2.0 * (1.0 - kb) * chroma(1);
                    [red, (level(0) - kr * red - kb * blue) / kg, blue]
                }
            }
        };
        let curve = self.colour.curve;
        let [red, green, blue] = [0, 1, 2].map(|channel| {
            let inside = |picture: &TestFrame| rgb(picture)[channel].clamp(0.0, 1.0);
            let light = self.mean(true, x, y, |picture| curve.decode(inside(picture)));
            let clipped = self.mean(true, x, y, |picture| rgb(picture)[channel] - inside(picture));
            curve.encode(light.clamp(0.0, 1.0)) + clipped
        });
        if format.family != Family::Yuv {
            return [red, green, blue].map(|level| black + level * luma_codes);
        }
        let luma = kr * red + kg * green + kb * blue;
        [
            black + luma * luma_codes,
            neutral + (blue - luma) / (2.0 * (1.0 - kb)) * chroma_codes,
            neutral + (red - luma) / (2.0 * (1.0 - kr)) * chroma_codes,
        ]
    }
}
