// SPDX-License-Identifier: MPL-2.0

//! Frames and formats for tests, here and in the crates that build on this one.

use super::{Component, Family, Format, Layout, Planes, PlanesMut};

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
    } else if all[0].step == 4 {
        let offset = 6 - all.iter().map(|component| component.offset).sum::<usize>();
        all.push(Component { offset, ..all[0] });
    }
    all
}

#[cfg(test)]
pub fn seeded() -> proptest::test_runner::TestRng {
    use proptest::test_runner::{RngAlgorithm, TestRng};
    TestRng::from_seed(RngAlgorithm::XorShift, b"shutter interval")
}

fn format(family: Family, depth: u32, macropixel: (usize, usize), at: [[usize; 3]; 3]) -> Format {
    Format {
        family,
        components: at.map(|[plane, offset, step]| Component { plane, offset, step }),
        alpha: false,
        depth,
        shift: 0,
        macropixel,
    }
}

pub fn planar(family: Family, depth: u32, macropixel: (usize, usize)) -> Format {
    format(family, depth, macropixel, [0, 1, 2].map(|plane| [plane, 0, depth.div_ceil(8) as usize]))
}

/// One of each kind of layout.
pub fn formats() -> Vec<Format> {
    use Family::*;
    let p016 = format(Yuv, 16, (2, 2), [[0, 0, 2], [1, 0, 4], [1, 2, 4]]);
    let xbgr = format(Rgb, 8, (1, 1), [[0, 3, 4], [0, 2, 4], [0, 1, 4]]);
    vec![
        planar(Yuv, 8, (2, 2)),
        planar(Yuv, 10, (2, 2)),
        planar(Yuv, 12, (2, 1)),
        planar(Yuv, 8, (1, 1)),
        planar(Yuv, 10, (1, 1)),
        planar(Gray, 8, (1, 1)),
        planar(Gray, 16, (1, 1)),
        format(Yuv, 8, (2, 2), [[0, 0, 1], [1, 1, 2], [1, 0, 2]]),
        format(Yuv, 8, (2, 1), [[0, 1, 2], [0, 0, 4], [0, 2, 4]]),
        format(Rgb, 10, (1, 1), [[2, 0, 2], [0, 0, 2], [1, 0, 2]]),
        format(Rgb, 8, (1, 1), [[0, 0, 3], [0, 1, 3], [0, 2, 3]]),
        p016,
        Format { depth: 10, shift: 6, ..p016 },
        xbgr,
        Format { family: Yuv, alpha: true, ..xbgr },
        Format { alpha: true, ..xbgr },
    ]
}
