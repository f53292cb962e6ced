// SPDX-License-Identifier: MPL-2.0

//! Formats whose samples do not lie as kernels need them. They are unpacked to planes of 10 bits.

use super::{Component, Error, Family, Format, Layout, Planes, PlanesMut, room};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Packing {
    /// 4:2:2 as Cb, Y, Cr, Y, with three samples to a 32-bit word and six pixels to four words.
    V210,
    /// 4:2:2 as Y, Cb, Y, Cr, each in the high bits of 16.
    Y210,
    /// Three samples and two bits of alpha to a 32-bit word, with green in the middle.
    Rgb10 { red_is_low: bool },
}

const MAX_CODE: u32 = 1023;

impl Packing {
    /// The layout that it is unpacked to.
    pub fn planar(self, width: usize, height: usize) -> Layout {
        let is_rgb = matches!(self, Self::Rgb10 { .. });
        let format = Format {
            family: if is_rgb { Family::Rgb } else { Family::Yuv },
            components: [0, 1, 2].map(|plane| Component { plane, offset: 0, step: 2 }),
            alpha: false,
            depth: 10,
            shift: 0,
            macropixel: (if is_rgb { 1 } else { 2 }, 1),
        };
        Layout { format, width, height }
    }

    /// A packed frame as one plane of bytes.
    pub fn bytes(self, planar: &Layout) -> Layout {
        let width = match self {
            Self::V210 => planar.width.div_ceil(6) * 16,
            Self::Y210 => planar.width.div_ceil(2) * 8,
            Self::Rgb10 { .. } => planar.width * 4,
        };
        let components = [Component { plane: 0, offset: 0, step: 1 }; 3];
        let format = Format {
            family: Family::Gray,
            components,
            depth: 8,
            macropixel: (1, 1),
            ..planar.format
        };
        Layout { format, width, height: planar.height }
    }

    /// The plane and column of each sample of a row, by its number there.
    fn place(self, sample: usize) -> (usize, usize) {
        let pair = sample / 4;
        match (self, sample % 4) {
            (Self::Rgb10 { red_is_low: true }, _) => (sample % 3, sample / 3),
            (Self::Rgb10 { red_is_low: false }, _) => (2 - sample % 3, sample / 3),
            (Self::V210, 0) | (Self::Y210, 1) => (1, pair),
            (Self::V210, 2) | (Self::Y210, 3) => (2, pair),
            (_, within) => (0, 2 * pair + within / 2),
        }
    }

    /// The lowest bit of each sample in a word.
    fn shifts(self) -> &'static [u32] {
        if self == Self::Y210 { &[6, 22] } else { &[0, 10, 20] }
    }
}

/// A frame in planes of its own.
pub struct Unpacked {
    layout: Layout,
    /// The planes, one after another and all of one stride.
    bytes: Vec<u8>,
    /// The top two bits of each word that it was read from.
    alpha: Vec<u8>,
}

impl Unpacked {
    pub fn new(layout: &Layout) -> Result<Self, Error> {
        let mut new = Self { layout: *layout, bytes: Vec::new(), alpha: Vec::new() };
        let size = 3 * new.plane_size();
        room(&mut new.bytes, size)?;
        Ok(new)
    }

    /// With room for the samples that fill the last words of a row.
    fn stride(&self) -> usize {
        2 * self.layout.width.next_multiple_of(6)
    }

    fn plane_size(&self) -> usize {
        self.stride() * self.layout.height
    }

    /// For each word of a row, the offset from the row's start and the lowest bit of each sample.
    fn words(&self, packing: Packing) -> Vec<[(usize, u32); 3]> {
        let shifts = packing.shifts();
        let sample = |word: usize, field: usize| {
            // A word of two samples has its second twice.
            let field = field.min(shifts.len() - 1);
            let (plane, column) = packing.place(word * shifts.len() + field);
            (plane * self.plane_size() + 2 * column, shifts[field])
        };
        (0..packing.bytes(&self.layout).width / 4)
            .map(|word| [0, 1, 2].map(|field| sample(word, field)))
            .collect()
    }

    /// `packed` holds a whole frame.
    pub fn read(
        packing: Packing,
        layout: &Layout,
        packed: &[u8],
        stride: usize,
    ) -> Result<Self, Error> {
        let mut new = Self::new(layout)?;
        let (words, own_stride) = (new.words(packing), new.stride());
        for (y, row) in packed.chunks(stride).take(layout.height).enumerate() {
            let (row, planes) =
                (&row.as_chunks().0[..words.len()], &mut new.bytes[y * own_stride..]);
            for (samples, word) in words.iter().zip(row) {
                for &(at, shift) in samples {
                    let code = (u32::from_le_bytes(*word) >> shift & MAX_CODE) as u16;
                    planes[at..at + 2].copy_from_slice(&code.to_le_bytes());
                }
            }
            if matches!(packing, Packing::Rgb10 { .. }) {
                new.alpha.extend(row.iter().map(|word| word[3] >> 6));
            }
        }
        Ok(new)
    }

    /// Packs it, with the alpha of `main`.
    pub fn write(&self, packing: Packing, main: Option<&Self>, packed: &mut [u8], stride: usize) {
        let words = self.words(packing);
        let mut alpha = main.into_iter().flat_map(|main| &main.alpha);
        for (y, row) in packed.chunks_mut(stride).take(self.layout.height).enumerate() {
            let planes = &self.bytes[y * self.stride()..];
            for (samples, word) in words.iter().zip(row.as_chunks_mut().0) {
                let mut bits = alpha.next().map_or(0, |&alpha| u32::from(alpha) << 30);
                for &(at, shift) in samples {
                    bits |= u32::from(u16::from_le_bytes([planes[at], planes[at + 1]])) << shift;
                }
                *word = bits.to_le_bytes();
            }
        }
    }

    pub fn planes(&self) -> Result<Planes<'_>, Error> {
        let planes = [0, 1, 2].map(|plane| &self.bytes[plane * self.plane_size()..]);
        Planes::new(&self.layout, planes, [self.stride(); 3])
    }

    pub fn planes_mut(&mut self) -> Result<PlanesMut<'_>, Error> {
        let (size, stride) = (self.plane_size(), self.stride());
        let (first, rest) = self.bytes.split_at_mut(size);
        let (second, third) = rest.split_at_mut(size);
        PlanesMut::new(&self.layout, [first, second, third], [stride; 3])
    }
}
