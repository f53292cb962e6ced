// SPDX-License-Identifier: MPL-2.0

//! Where a format's codes lie in textures, and the GLSL that reads and writes them.

use std::ops::Range;

use super::sampler;
use crate::Family;

/// A frame as one texture for each plane, whose channels hold whole numbers scaled to 0 to 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Texels {
    pub family: Family,
    /// The plane and the channel of Y, Cb, Cr or R, G, B. Gray has the first three times.
    pub components: [(usize, usize); 3],
    /// The channel of the first plane that holds alpha or padding.
    pub spare: Option<usize>,
    /// Whether that is alpha, by which colour is weighted.
    pub has_alpha: bool,
    pub depth: u32,
    /// Unused bits below a code: 6 in P010.
    pub shift: u32,
    /// The bits of each channel of a texture.
    pub channel_bits: [u32; 4],
    pub macropixel: (usize, usize),
    pub width: usize,
    pub height: usize,
}

impl Texels {
    pub fn planes(&self) -> usize {
        1 + self.components.iter().map(|(plane, _)| plane).max().unwrap_or(&0)
    }

    pub fn size(&self, plane: usize) -> (usize, usize) {
        let (across, down) = if plane == 0 { (1, 1) } else { self.macropixel };
        (self.width.div_ceil(across), self.height.div_ceil(down))
    }

    fn full(&self, channel: usize) -> u32 {
        (1 << self.channel_bits[channel]) - 1
    }

    /// The four codes of a frame's pixel `at`, with 0 for those that are not in `planes`. Compilers
    /// fetch each texel once.
    pub(super) fn read(&self, frame: usize, planes: Range<usize>) -> String {
        let code = |place: Option<(usize, usize)>| {
            let Some((plane, channel)) = place.filter(|(plane, _)| planes.contains(plane)) else {
                return "0.0".to_owned();
            };
            let at = if plane == 0 { "at" } else { "at / MACROPIXEL" };
            let texel = format!("texelFetch({}, {at}, 0)[{channel}]", sampler(frame, plane));
            format!("floor(({texel} * {}.0 + 0.5) / {}.0)", self.full(channel), 1 << self.shift)
        };
        let [first, second, third] = self.components.map(Some);
        format!(
            "vec4({})",
            [first, second, third, self.spare.map(|channel| (0, channel))].map(code).join(", ")
        )
    }

    /// A plane's texel for the unrounded `codes`.
    pub(super) fn write(&self, plane: usize) -> String {
        let value = |channel: usize| {
            let component = self.components.iter().position(|&place| place == (plane, channel));
            let spare = (plane == 0 && self.spare == Some(channel)).then_some(3);
            let Some(index) = component.or(spare) else { return "0.0".to_owned() };
            let most = (self.full(channel) >> self.shift).min((1 << self.depth) - 1);
            let code = format!("clamp(floor(codes[{index}] + 0.5), 0.0, {most}.0)");
            format!("{code} * {}.0 / {}.0", 1 << self.shift, self.full(channel))
        };
        format!("vec4({})", [0, 1, 2, 3].map(value).join(", "))
    }
}
