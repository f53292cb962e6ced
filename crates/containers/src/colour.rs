// SPDX-License-Identifier: MPL-2.0

//! Colour as ITU-T H.273 numbers it, which holds more than GStreamer's caps can.

/// Each part is `None` where it is not stated.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Colour {
    pub primaries: Option<u8>,
    pub transfer: Option<u8>,
    pub matrix: Option<u8>,
    pub is_full_range: Option<bool>,
    /// The chroma sample location type of H.264 and H.265: 0 is left, 1 centre and 2 top left.
    pub chroma_location: Option<u8>,
}

pub const UNSPECIFIED: u8 = 2;

impl Colour {
    pub fn from_codes(primaries: u64, transfer: u64, matrix: u64) -> Self {
        const RESERVED: u8 = 3;
        let stated = |code| u8::try_from(code).ok().filter(|&c| c != UNSPECIFIED && c != RESERVED);
        Self {
            primaries: stated(primaries).filter(|&code| code != 0),
            transfer: stated(transfer).filter(|&code| code != 0),
            matrix: stated(matrix),
            ..Self::default()
        }
    }

    /// Primaries, transfer and matrix.
    pub fn codes(&self) -> [u8; 3] {
        [self.primaries, self.transfer, self.matrix].map(|code| code.unwrap_or(UNSPECIFIED))
    }

    /// With the parts that are not stated taken from `other`.
    pub fn or(self, other: Self) -> Self {
        Self {
            primaries: self.primaries.or(other.primaries),
            transfer: self.transfer.or(other.transfer),
            matrix: self.matrix.or(other.matrix),
            is_full_range: self.is_full_range.or(other.is_full_range),
            chroma_location: self.chroma_location.or(other.chroma_location),
        }
    }
}

/// A mastering display, in the units and order of H.265's message.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Mastering {
    /// x and y of green, blue, red and white, in 0.00002.
    pub points: [u16; 8],
    /// In 0.0001 cd/m².
    pub max_luminance: u32,
    pub min_luminance: u32,
}

impl Mastering {
    /// From the payload of the SEI message, which is also that of MP4's `mdcv` box.
    pub fn read(bytes: &[u8]) -> Option<Self> {
        let max_luminance = super::number_at(bytes, 16, 4)? as u32;
        let min_luminance = super::number_at(bytes, 20, 4)? as u32;
        let points = std::array::from_fn(|i| u16::from_be_bytes([bytes[2 * i], bytes[2 * i + 1]]));
        Some(Self { points, max_luminance, min_luminance })
    }

    pub fn bytes(&self) -> Vec<u8> {
        let points = self.points.into_iter().flat_map(u16::to_be_bytes);
        let luminances = [self.max_luminance, self.min_luminance].map(u32::to_be_bytes);
        points.chain(luminances.into_iter().flatten()).collect()
    }
}

/// MaxCLL and MaxFALL, in cd/m².
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct LightLevels {
    pub content: u16,
    pub frame_average: u16,
}

impl LightLevels {
    /// From the payload of the SEI message, which is also that of MP4's `clli` box.
    pub fn read(bytes: &[u8]) -> Option<Self> {
        let content = super::number_at(bytes, 0, 2)? as u16;
        let frame_average = super::number_at(bytes, 2, 2)? as u16;
        // Encoders write zeros for unknown.
        (content > 0 || frame_average > 0).then_some(Self { content, frame_average })
    }

    pub fn bytes(&self) -> Vec<u8> {
        [self.content.to_be_bytes(), self.frame_average.to_be_bytes()].concat()
    }
}

/// Static HDR metadata.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Hdr {
    pub mastering: Option<Mastering>,
    pub light_levels: Option<LightLevels>,
}

impl Hdr {
    pub fn or(self, other: Self) -> Self {
        Self {
            mastering: self.mastering.or(other.mastering),
            light_levels: self.light_levels.or(other.light_levels),
        }
    }
}
