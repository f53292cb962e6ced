// SPDX-License-Identifier: MPL-2.0

//! The boxes in a video track's sample entry.

use super::tree::{Node, boxed};
use crate::colour::{Colour, LightLevels, Mastering};
use crate::header::{Track, Written};
use crate::number_at;

/// The bytes of a sample entry that come before its boxes.
pub const FIELDS: usize = 78;

pub fn read(track: &mut Track, entry: Node) {
    for node in entry.after(FIELDS).children() {
        let mut leave_out = |what: &str| track.left_out.push(what.into());
        match &node.kind {
            b"colr" if node.body.starts_with(b"ncl") => {
                track.colour = track.colour.or(colour(node.body).unwrap_or_default());
            }
            b"colr" => leave_out("the ICC colour profile, which no video encoder takes"),
            b"gama" => leave_out("QuickTime's gamma value, which no video encoder takes"),
            b"logs" => {
                let identifier = String::from_utf8_lossy(node.body);
                track.log_curve = Some(identifier.trim_matches('\0').to_owned());
            }
            b"mdcv" => track.hdr.mastering = Mastering::read(node.body),
            b"clli" => track.hdr.light_levels = LightLevels::read(node.body),
            b"SmDm" => track.hdr.mastering = vp9_mastering(node.after(4).body),
            b"CoLL" => track.hdr.light_levels = LightLevels::read(node.after(4).body),
            b"clap" if crops(entry.body, node.body) == Some(true) => {
                leave_out("the container's crop: the whole picture is kept");
            }
            b"dvcC" | b"dvvC" | b"dvwC" => leave_out(dolby_vision(node.body)),
            b"st3d" | b"sv3d" | b"vexu" => {
                leave_out("the label for stereo or 360° video, which the muxers cannot write");
            }
            _ => {}
        }
    }
}

/// What is lost of a stream with this Dolby Vision configuration record.
pub fn dolby_vision(record: &[u8]) -> &'static str {
    match record.get(2).map(|byte| byte >> 1) {
        Some(5) => "Dolby Vision profile 5, without which the colours are wrong",
        _ => "the label for Dolby Vision: the base picture is converted",
    }
}

fn colour(body: &[u8]) -> Option<Colour> {
    let [primaries, transfer, matrix] = [4, 6, 8].map(|at| number_at(body, at, 2));
    Some(Colour {
        is_full_range: body.get(10).filter(|_| body.starts_with(b"nclx")).map(|b| b & 0x80 != 0),
        ..Colour::from_codes(primaries?, transfer?, matrix?)
    })
}

/// VP9's box has red first, and binary fractions: 0.16 for the points, 24.8 and 18.14 for light.
fn vp9_mastering(body: &[u8]) -> Option<Mastering> {
    let raw = Mastering::read(body)?;
    let scaled =
        |value: u32, unit: f64, bits: i32| (f64::from(value) * unit / 2f64.powi(bits)).round();
    Some(Mastering {
        points: [2, 3, 4, 5, 0, 1, 6, 7].map(|i| scaled(raw.points[i].into(), 50_000.0, 16) as u16),
        max_luminance: scaled(raw.max_luminance, 10_000.0, 8) as u32,
        min_luminance: scaled(raw.min_luminance, 10_000.0, 14) as u32,
    })
}

/// Whether a clean aperture is smaller than the picture.
fn crops(entry: &[u8], aperture: &[u8]) -> Option<bool> {
    let side = |at| number_at(aperture, at, 4)?.checked_div(number_at(aperture, at + 4, 4)?);
    Some(side(0)? < number_at(entry, 24, 2)? || side(8)? < number_at(entry, 26, 2)?)
}

/// The boxes that state a colour.
pub fn boxes(video: &Written) -> Vec<u8> {
    let Written { colour, hdr, log_curve, .. } = video;
    let mut bytes = Vec::new();
    let is_full_range = colour.is_full_range == Some(true);
    if is_full_range || colour.codes() != Colour::default().codes() {
        let codes = colour.codes().map(|code| [0, code]).concat();
        let range = [u8::from(is_full_range) << 7];
        bytes.extend(boxed(b"colr", &[b"nclx", &codes[..], &range].concat()));
    }
    if let Some(mastering) = hdr.mastering {
        bytes.extend(boxed(b"mdcv", &mastering.bytes()));
    }
    if let Some(levels) = hdr.light_levels {
        bytes.extend(boxed(b"clli", &levels.bytes()));
    }
    if let Some(identifier) = log_curve {
        bytes.extend(boxed(b"logs", identifier.as_bytes()));
    }
    bytes
}
