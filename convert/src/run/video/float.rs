// SPDX-License-Identifier: MPL-2.0

//! Pictures of floats, as OpenEXR has them: linear light, with colour multiplied by alpha.
//!
//! FFmpeg's scaler would clip them at white, and take them for codes.

use anyhow::{Result, ensure};

use super::light::{FULL, Light, set_words, words};
use crate::av::picture::{Format, Picture};
use crate::av::pixel::{Family, Pixel};
use crate::report;

fn like(picture: &Picture, kind: &str) -> Result<Picture> {
    let name =
        format!("{}{kind}le", if picture.format.pixel.has_alpha() { "gbrap" } else { "gbrp" });
    Picture::new(Format { pixel: Pixel::required(&name)?, ..picture.format })
}

/// Its sign, exponent and fraction go where a 32-bit float has them, whose exponent's bias is 112 more.
fn from_half(bits: u16) -> f32 {
    let bits = u32::from(bits);
    f32::from_bits((bits & 0x8000) << 16 | (bits & 0x7fff) << 13) * 2f32.powi(112)
}

fn floats(picture: &Picture, plane: usize, row: usize) -> Vec<f32> {
    match picture.format.pixel.depth() {
        16 => words(picture, plane, row).into_iter().map(from_half).collect(),
        _ => picture
            .row(plane, row)
            .as_chunks()
            .0
            .iter()
            .map(|&own| f32::from_le_bytes(own))
            .collect(),
    }
}

/// To planar 16-bit RGB, with straight alpha.
pub fn to_codes(picture: &Picture, light: &Light) -> Result<Picture> {
    let pixel = picture.format.pixel;
    ensure!(
        pixel.is_planar() && !pixel.is_big_endian(),
        "its floats are {pixel:?}, and only planes of them are read"
    );
    let (mut codes, (black, most)) = (like(picture, "16")?, light.span);
    let mut is_clipped = false;
    for row in 0..picture.format.height as usize {
        let alpha = pixel.has_alpha().then(|| floats(picture, pixel.planes() - 1, row));
        for plane in 0..3 {
            let own = floats(picture, if pixel.family() == Family::Grey { 0 } else { plane }, row);
            let code = |(column, value): (usize, f32)| {
                let straight = value
                    / alpha.as_ref().map(|all| all[column]).filter(|&own| own > 0.0).unwrap_or(1.0);
                is_clipped |= straight > 1.01 * most;
                light.code((straight - black) / (most - black))
            };
            set_words(&mut codes, plane, row, own.into_iter().enumerate().map(code));
        }
        if let Some(alpha) = alpha {
            set_words(&mut codes, 3, row, alpha.into_iter().map(|own| (own * FULL).round() as u16));
        }
    }
    if is_clipped {
        report::warn(format!("light above {most} is clipped"));
    }
    Ok(codes)
}

/// The reverse, to 32-bit floats.
pub fn from_codes(codes: &Picture, light: &Light) -> Result<Picture> {
    let (mut picture, (black, most)) = (like(codes, "f32")?, light.span);
    for row in 0..codes.format.height as usize {
        let alpha = codes.format.pixel.has_alpha().then(|| words(codes, 3, row));
        let opacity =
            |column: usize| alpha.as_ref().map_or(1.0, |all| f32::from(all[column]) / FULL);
        for plane in 0..codes.format.pixel.planes() {
            let floats = picture.row_mut(plane, row).as_chunks_mut().0.iter_mut();
            for (column, (bytes, code)) in floats.zip(words(codes, plane, row)).enumerate() {
                let straight =
                    if plane < 3 { black + light.of(code) * (most - black) } else { 1.0 };
                *bytes = (straight * opacity(column)).to_le_bytes();
            }
        }
    }
    Ok(picture)
}
