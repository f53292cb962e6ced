// SPDX-License-Identifier: MPL-2.0

//! Between 16-bit codes and the light that they stand for.

use shutter_pixels::Curve;
use shutter_types::Transfer;

use crate::av::picture::Picture;

pub const FULL: f32 = u16::MAX as f32;

pub struct Light {
    /// For each code, from 0 to 1.
    table: Vec<f32>,
    /// What 0 and 1 are in a scene whose white is 1.
    pub span: (f32, f32),
}

impl Light {
    pub fn new(transfer: Transfer) -> Self {
        let curve = Curve::from(transfer);
        let light = |code| curve.decode(f64::from(code) / f64::from(FULL)) as f32;
        let span = match curve {
            Curve::Pq => (0.0, 100.0),
            Curve::CameraLog(log) => (log.light(0.0) as f32, log.light(1.0) as f32),
            _ => (0.0, 1.0),
        };
        Self { table: (0..=u16::MAX).map(light).collect(), span }
    }

    pub fn of(&self, code: u16) -> f32 {
        self.table[usize::from(code)]
    }

    /// The one whose light is nearest.
    pub fn code(&self, light: f32) -> u16 {
        let above = self.table.partition_point(|&own| own < light).clamp(1, self.table.len() - 1);
        (above - usize::from(light - self.table[above - 1] <= self.table[above] - light)) as u16
    }
}

/// Of a plane of little-endian words.
pub fn words(picture: &Picture, plane: usize, row: usize) -> Vec<u16> {
    picture.row(plane, row).as_chunks().0.iter().map(|&word| u16::from_le_bytes(word)).collect()
}

pub fn set_words(
    picture: &mut Picture,
    plane: usize,
    row: usize,
    words: impl IntoIterator<Item = u16>,
) {
    for (bytes, word) in picture.row_mut(plane, row).as_chunks_mut().0.iter_mut().zip(words) {
        *bytes = word.to_le_bytes();
    }
}
