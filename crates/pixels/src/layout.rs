// SPDX-License-Identifier: MPL-2.0

//! Pixel formats as data, and frames that are known to be large enough for them.
//!
//! A *macropixel* is the pixels that share one chroma sample: 2x2 in 4:2:0, a single one in RGB.

use super::Error;

pub const MAX_PLANES: usize = 3;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Family {
    Gray,
    Yuv,
    Rgb,
}

/// Where a component's samples lie in a row, in bytes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Component {
    pub plane: usize,
    pub offset: usize,
    pub step: usize,
}

/// The bit layout of a pixel format. A macropixel takes at most four bytes of a row.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Format {
    pub family: Family,
    /// Y, Cb, Cr or R, G, B. Gray uses the first alone.
    pub components: [Component; 3],
    /// Whether the spare byte of a four-byte pixel is alpha.
    pub alpha: bool,
    pub depth: u32,
    /// Unused bits below a sample: 6 in P010.
    pub shift: u32,
    /// The width and height of a macropixel: 1 or 2.
    pub macropixel: (usize, usize),
}

impl Format {
    pub const I420: Self = Self {
        family: Family::Yuv,
        components: [
            Component { plane: 0, offset: 0, step: 1 },
            Component { plane: 1, offset: 0, step: 1 },
            Component { plane: 2, offset: 0, step: 1 },
        ],
        alpha: false,
        depth: 8,
        shift: 0,
        macropixel: (2, 2),
    };

    pub fn sample_bytes(&self) -> usize {
        self.depth.div_ceil(8) as usize
    }

    pub fn max_code(&self) -> u32 {
        (1 << self.depth) - 1
    }

    /// Where the fourth byte lies, if a pixel is three samples and one more: alpha, or padding.
    pub fn spare(&self) -> Option<Component> {
        let [first, second, third] = self.components;
        let has_one = self.family != Family::Gray && first.step == 4;
        has_one
            .then(|| Component { offset: 6 - first.offset - second.offset - third.offset, ..first })
    }

    fn used(&self) -> &[Component] {
        &self.components[..if self.family == Family::Gray { 1 } else { 3 }]
    }

    pub fn planes(&self) -> usize {
        self.used().iter().map(|component| component.plane + 1).max().unwrap_or(0)
    }

    /// The bytes that a macropixel takes in one row of a plane.
    pub fn macropixel_bytes(&self, plane: usize) -> usize {
        match self.used().iter().position(|component| component.plane == plane) {
            Some(0) => self.components[0].step * self.macropixel.0,
            Some(index) => self.components[index].step,
            None => 0,
        }
    }

    /// The rows of a plane that a macropixel spans.
    pub fn macropixel_lines(&self, plane: usize) -> usize {
        if plane == self.components[0].plane { self.macropixel.1 } else { 1 }
    }
}

/// A format at a size, in pixels and not zero.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Layout {
    pub format: Format,
    pub width: usize,
    pub height: usize,
}

impl Layout {
    pub fn macropixel_columns(&self) -> usize {
        self.width.div_ceil(self.format.macropixel.0)
    }

    pub fn macropixel_rows(&self) -> usize {
        self.height.div_ceil(self.format.macropixel.1)
    }

    /// The bytes of picture in a row of a plane, without padding.
    pub fn row_bytes(&self, plane: usize) -> usize {
        if self.format.used()[1..].iter().any(|component| component.plane == plane) {
            self.macropixel_columns() * self.format.macropixel_bytes(plane)
        } else {
            self.width * self.format.components[0].step
        }
    }

    pub fn rows(&self, plane: usize) -> usize {
        if self.format.macropixel_lines(plane) > 1 { self.height } else { self.macropixel_rows() }
    }

    /// The bytes from a plane's first sample to its last, or `None` if its rows would overlap.
    pub fn extent(&self, plane: usize, stride: usize) -> Option<usize> {
        let bytes = Some(self.row_bytes(plane)).filter(|&bytes| bytes <= stride)?;
        stride.checked_mul(self.rows(plane) - 1)?.checked_add(bytes)
    }

    fn check(&self, sizes: [usize; MAX_PLANES], strides: [usize; MAX_PLANES]) -> Result<(), Error> {
        let is_short = |&plane: &usize| {
            self.extent(plane, strides[plane]).is_none_or(|extent| extent > sizes[plane])
        };
        (0..self.format.planes()).find(is_short).map_or(Ok(()), |at| Err(Error::ShortPlane(at)))
    }
}

/// A frame to read. Strides are in bytes, and nothing needs to be aligned.
#[derive(Debug, Clone, Copy, Default)]
pub struct Planes<'a> {
    planes: [&'a [u8]; MAX_PLANES],
    strides: [usize; MAX_PLANES],
}

impl<'a> Planes<'a> {
    pub fn new(
        layout: &Layout,
        planes: [&'a [u8]; MAX_PLANES],
        strides: [usize; MAX_PLANES],
    ) -> Result<Self, Error> {
        layout.check(planes.map(<[u8]>::len), strides)?;
        Ok(Self { planes, strides })
    }

    /// A plane from a row on, and its stride.
    #[inline(always)]
    pub fn rows_from(&self, plane: usize, row: usize) -> (&'a [u8], usize) {
        (&self.planes[plane][row * self.strides[plane]..], self.strides[plane])
    }

    /// The first `bytes` bytes of a row.
    #[inline(always)]
    pub fn row(&self, plane: usize, row: usize, bytes: usize) -> &'a [u8] {
        &self.planes[plane][row * self.strides[plane]..][..bytes]
    }
}

/// A frame to write, or a band of its rows.
#[derive(Debug, Default)]
pub struct PlanesMut<'a> {
    planes: [&'a mut [u8]; MAX_PLANES],
    strides: [usize; MAX_PLANES],
}

impl<'a> PlanesMut<'a> {
    pub fn new(
        layout: &Layout,
        planes: [&'a mut [u8]; MAX_PLANES],
        strides: [usize; MAX_PLANES],
    ) -> Result<Self, Error> {
        layout.check(planes.each_ref().map(|plane| plane.len()), strides)?;
        Ok(Self { planes, strides })
    }

    /// Takes the first `count` rows of macropixels off the frame.
    pub fn split_off(&mut self, format: &Format, count: usize) -> Self {
        let planes = std::array::from_fn(|plane| {
            let bytes = count * format.macropixel_lines(plane) * self.strides[plane];
            let rest = &mut self.planes[plane];
            rest.split_off_mut(..bytes.min(rest.len())).unwrap_or_default()
        });
        Self { planes, strides: self.strides }
    }

    /// The first `bytes` bytes of a row. Empty past the end.
    #[inline(always)]
    pub fn row(&mut self, plane: usize, row: usize, bytes: usize) -> &mut [u8] {
        let first = row * self.strides[plane];
        self.planes[plane].get_mut(first..first + bytes).unwrap_or_default()
    }

    /// Takes the first row off a plane, and gives its first `bytes` bytes. Empty past the end.
    #[inline(always)]
    pub fn next_row(&mut self, plane: usize, bytes: usize) -> &'a mut [u8] {
        let rest = &mut self.planes[plane];
        let row = rest.split_off_mut(..self.strides[plane].min(rest.len()));
        row.and_then(|row| row.get_mut(..bytes)).unwrap_or_default()
    }
}
