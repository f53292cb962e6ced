//! The plain way to blend: one sample at a time, in 64-bit floats. Tests hold the kernels to it.

use super::Averaging::{Codes, In};
use super::{Averaging, Colour, Component, Family, Format, Layout, Planes, PlanesMut};
use crate::cores::facts::Domain::Linear;

/// What the padding of a [`TestFrame`] holds.
pub const PADDING: u8 = 0xa5;

#[derive(Debug, Clone, PartialEq)]
pub struct TestFrame {
    pub layout: Layout,
    pub planes: [Vec<u8>; 3],
    strides: [usize; 3],
}

impl TestFrame {
    pub fn new(layout: Layout, padding: usize) -> Self {
        let used = |plane: usize| usize::from(plane < layout.format.planes());
        let strides = [0, 1, 2].map(|plane| used(plane) * (layout.row_bytes(plane) + padding));
        let planes = [0, 1, 2].map(|plane| vec![PADDING; strides[plane] * layout.rows(plane)]);
        Self { layout, planes, strides }
    }

    pub fn planes(&self) -> Planes<'_> {
        Planes::new(&self.layout, self.planes.each_ref().map(Vec::as_slice), self.strides).unwrap()
    }

    pub fn planes_mut(&mut self) -> PlanesMut<'_> {
        let planes = self.planes.each_mut().map(Vec::as_mut_slice);
        PlanesMut::new(&self.layout, planes, self.strides).unwrap()
    }

    pub fn padding_is_untouched(&self) -> bool {
        (0..self.layout.format.planes()).all(|plane| {
            let mut rows = self.planes[plane].chunks(self.strides[plane]);
            rows.all(|row| row[self.layout.row_bytes(plane)..].iter().all(|&byte| byte == PADDING))
        })
    }

    /// The plane and offset of the sample of a component that covers a pixel.
    fn locate(&self, index: usize, x: usize, y: usize) -> (usize, usize) {
        let format = &self.layout.format;
        let Component { plane, offset, step } = components(format)[index];
        let (width, height) = if index == 0 { (1, 1) } else { format.macropixel };
        (plane, y / height * self.strides[plane] + x / width * step + offset)
    }

    pub fn get(&self, index: usize, x: usize, y: usize) -> u32 {
        let (plane, at) = self.locate(index, x, y);
        let bytes = &self.planes[plane][at..][..self.layout.format.sample_bytes()];
        bytes.iter().rfold(0, |sum, &byte| sum << 8 | u32::from(byte)) >> self.layout.format.shift
    }

    pub fn set(&mut self, index: usize, x: usize, y: usize, code: u32) {
        let ((plane, at), size) = (self.locate(index, x, y), self.layout.format.sample_bytes());
        let bytes = (code << self.layout.format.shift).to_le_bytes();
        self.planes[plane][at..][..size].copy_from_slice(&bytes[..size]);
    }

    /// Every component of every pixel.
    pub fn samples(&self) -> impl Iterator<Item = (usize, usize, usize)> + use<> {
        let Layout { format, width, height } = self.layout;
        let pixels =
            move |index| (0..width * height).map(move |at| (index, at % width, at / width));
        (0..components(&format).len()).flat_map(pixels)
    }
}

/// The components, with the spare byte of four-byte RGB as the fourth.
fn components(format: &Format) -> Vec<Component> {
    let mut all = format.components.to_vec();
    if format.family == Family::Gray {
        all.truncate(1);
    } else if format.family == Family::Rgb && all[0].step == 4 {
        let offset = 6 - all.iter().map(|component| component.offset).sum::<usize>();
        all.push(Component { offset, ..all[0] });
    }
    all
}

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
