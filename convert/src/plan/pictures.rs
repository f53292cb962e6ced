// SPDX-License-Identifier: MPL-2.0

//! The size, format and colour of the output's pictures. Each change from the input's is named.

use anyhow::{Result, ensure};
use gst_video::VideoTransferFunction;
use shutter_containers::orientation::Orientation;
use shutter_types::Transfer;

use super::encoding::Encoding;
use super::findings::Findings;
use super::transfer;
use crate::av::colour::{BT709, Colour, LINEAR, PQ, RGB, SRGB};
use crate::av::picture::Format;
use crate::av::pixel::{Family, Pixel};
use crate::cli::{Settings, Size};
use crate::media::buffer;
use crate::probe::video::Video;
use crate::report;

/// The least that x264 and x265 take.
const SMALLEST_SIDE: u32 = 16;

pub struct Pictures {
    /// The largest of the input's, before any crop.
    pub source_size: (u32, u32),
    /// In which frames are combined. They are not upright yet.
    pub combined: Format,
    pub orientation: Orientation,
    pub output: Format,
    /// The curve of the combined frames' codes.
    pub curve: Transfer,
    /// Whether the combiner is told that curve, since their label does not say it.
    pub names_curve: bool,
    /// Whether it is known how their codes become light.
    pub has_known_light: bool,
}

impl Pictures {
    pub fn new(
        video: &Video,
        settings: &Settings,
        encoding: &Encoding,
        named: Option<Transfer>,
        findings: &Findings,
    ) -> Result<Self> {
        let (own, orientation) = (video.format, video.orientation());
        if !orientation.is_square() {
            report::left_out("the part of the picture's rotation that is no right angle");
        }
        if video.is_interlaced {
            report::warn("the input is interlaced, so each field is made a frame first");
        }
        name_losses(own.pixel, encoding.pixel, settings);
        let source_size = findings.largest.unwrap_or((own.width, own.height));
        let upright =
            turned(Format { width: source_size.0, height: source_size.1, ..own }, orientation);
        let mut output = sized(upright, settings.size, encoding)?;
        output.pixel = encoding.pixel;
        output.colour = colour_of(&own, &output, encoding);

        let is_narrowed =
            own.pixel.family() == Family::Yuv && own.is_full_range() && !output.is_full_range();
        if is_narrowed && encoding.codec.is_always_lossless() {
            report::warn(
                "the full range becomes limited, since only .mkv labels it for this codec",
            );
        }

        let mut combined = turned(output, orientation);
        if own.pixel.is_float() {
            combined.colour = Colour {
                transfer: Some(PQ),
                matrix: Some(RGB),
                is_full_range: Some(true),
                ..own.colour
            };
            combined.pixel =
                Pixel::required(if output.pixel.has_alpha() { "gbrap16le" } else { "gbrp16le" })?;
        } else {
            combined.colour.transfer = own.colour.transfer;
            combined.pixel = combined_pixel(output.pixel)?;
        }
        let has_known_matrix = combined.pixel.family() != Family::Yuv
            || buffer::matrix_of(combined.matrix()).is_some();
        let is_known = |code: u8| {
            VideoTransferFunction::from_iso(code.into()) != VideoTransferFunction::Unknown
        };
        let has_known_light =
            has_known_matrix && (named.is_some() || combined.colour.transfer.is_none_or(is_known));
        if !has_known_light {
            report::warn(
                "the input's transfer or matrix is not known here, so code values are blended, not light",
            );
        }
        // Images that have no label are meant for a computer's screen.
        let is_srgb = combined.pixel.family() == Family::Rgb && own.pixel.family() == Family::Rgb;
        let unlabelled = if is_srgb { Transfer::Srgb } else { Transfer::Bt709 };
        let labelled =
            combined.colour.transfer.map_or(unlabelled, |_| transfer::nearest(&combined.colour));
        let is_unlabelled_rgb =
            combined.pixel.family() != Family::Yuv && combined.colour.transfer.is_none();
        Ok(Self {
            source_size,
            combined,
            orientation,
            output,
            curve: named.unwrap_or(labelled),
            names_curve: named.is_some()
                || is_unlabelled_rgb
                || combined.pixel.has_alpha() && combined.pixel.depth() > 8,
            has_known_light,
        })
    }
}

/// The nearest format that can be combined, and loses nothing of the output's.
fn combined_pixel(output: Pixel) -> Result<Pixel> {
    let sampling = match output.subsampling() {
        (0, _) => "444",
        (_, 0) => "422",
        _ => "420",
    };
    Pixel::required(&match (output.family(), output.has_alpha(), output.depth()) {
        (Family::Yuv, true, _) => format!("yuva{sampling}p16le"),
        (Family::Yuv, false, ..=8) => format!("yuv{sampling}p"),
        (Family::Yuv, false, depth @ ..=12) => {
            format!("yuv{sampling}p{}le", depth.next_multiple_of(2))
        }
        (Family::Yuv, false, _) => format!("yuv{sampling}p16le"),
        (_, true, ..=8) => "rgba".into(),
        (_, true, _) => "gbrap16le".into(),
        (Family::Grey, false, ..=8) => "gray".into(),
        (Family::Grey, false, _) if !output.is_float() => "gray16le".into(),
        (_, false, ..=8) => "gbrp".into(),
        (_, false, ..=10) => "gbrp10le".into(),
        (_, false, _) => "gbrp16le".into(),
    })
}

/// What the user has not asked to lose.
fn name_losses(own: Pixel, new: Pixel, settings: &Settings) {
    if own.has_alpha() && !new.has_alpha() {
        report::left_out(format!(
            "transparency, which {new:?} does not have. prores, ffv1 and .png keep it"
        ));
    }
    if settings.pixel_format.is_some() {
        return;
    }
    if own.is_float() && !new.is_float() {
        report::warn("the input is linear light in floats, and gets sRGB's curve");
    } else if new.depth() < own.depth() && !new.is_float() {
        report::warn(format!(
            "the encoder takes {} bits of the input's {}",
            new.depth(),
            own.depth()
        ));
    }
    let ((across, down), (new_across, new_down)) = (own.subsampling(), new.subsampling());
    if own.family() == Family::Rgb && new.family() == Family::Yuv {
        report::warn(format!(
            "the input is RGB, and becomes Y'CbCr {} with BT.709's matrix",
            new.sampling()
        ));
    } else if own.family() == Family::Yuv && (new_across > across || new_down > down) {
        report::warn(format!(
            "the encoder takes {} of the input's {}",
            new.sampling(),
            own.sampling()
        ));
    }
}

fn turned(format: Format, orientation: Orientation) -> Format {
    match orientation.swaps_sides() {
        true => Format {
            width: format.height,
            height: format.width,
            aspect: format.aspect.recip().into(),
            ..format
        },
        false => format,
    }
}

/// With the sides and the pixel aspect of the output.
fn sized(upright: Format, size: Option<Size>, encoding: &Encoding) -> Result<Format> {
    let (across, down) =
        if encoding.needs_even_sides() { encoding.pixel.subsampling() } else { (0, 0) };
    let steps = (1 << across, 1 << down);
    let shape = upright.shape();
    let even = |side: f64| (side / 2.0).round().clamp(1.0, 8192.0) as u32 * 2;
    let (width, height) = match size {
        None => (upright.width, upright.height),
        Some(Size::Exact(width, height)) => (width, height),
        Some(Size::Height(height)) => (even(f64::from(height) * shape), height),
        Some(Size::ShorterSide(height)) if shape >= 1.0 => {
            (even(f64::from(height) * shape), height)
        }
        Some(Size::Width(width) | Size::ShorterSide(width)) => {
            (width, even(f64::from(width) / shape))
        }
    };
    let cropped = (width - width % steps.0, height - height % steps.1);
    if cropped != (width, height) {
        let verb = if size.is_some() { "scaled" } else { "cropped" };
        report::warn(format!(
            "the encoder needs even sides, so the picture is {verb} to {}x{}",
            cropped.0, cropped.1
        ));
    }
    if matches!(size, Some(Size::Exact(..)))
        && (f64::from(width) / f64::from(height) / shape - 1.0).abs() > 0.01
    {
        report::warn(format!(
            "the picture has another shape than {width}x{height}, and gets bars. --size {width}x keeps its own"
        ));
    }
    let least = if encoding.standard.is_some() { SMALLEST_SIDE } else { 1 };
    ensure!(
        cropped.0.min(cropped.1) >= least,
        "its pictures are {width}x{height}, and the encoder needs {least} pixels a side"
    );
    let aspect = if size.is_some() { 1.into() } else { small_terms(upright.aspect) };
    Ok(Format { width: cropped.0, height: cropped.1, aspect, ..upright })
}

/// Streams hold a pixel's aspect in two numbers of 16 bits.
fn small_terms(aspect: gst::Fraction) -> gst::Fraction {
    let divisor = aspect.numer().max(aspect.denom()) / i32::from(u16::MAX) + 1;
    gst::Fraction::new((aspect.numer() / divisor).max(1), (aspect.denom() / divisor).max(1))
}

fn colour_of(own: &Format, output: &Format, encoding: &Encoding) -> Colour {
    let mut colour = own.colour;
    (colour.matrix, colour.is_full_range) = match (own.pixel.family(), output.pixel.family()) {
        (_, Family::Rgb) => (Some(RGB), Some(true)),
        (Family::Rgb, Family::Yuv) => (Some(BT709), Some(false)),
        (_, Family::Grey) => (None, Some(true)),
        _ => {
            // Players guess a missing matrix from the size, and some encoders write one in any case.
            let is_needed = own.matrix() != output.matrix() || encoding.fixed_range.is_some();
            let matrix =
                Some(own.matrix()).filter(|&matrix| is_needed || colour.matrix == Some(matrix));
            (matrix, colour.is_full_range.or(own.is_full_range().then_some(true)))
        }
    };
    if output.pixel.family() == Family::Yuv {
        colour.matrix = colour.matrix.map(|own| encoding.matrix_for(own));
        colour.is_full_range = encoding.fixed_range.or(colour.is_full_range);
    }
    if output.pixel.subsampling() != own.pixel.subsampling() {
        colour.chroma_location = None;
    }
    colour.transfer = match (own.pixel.is_float(), output.pixel.is_float()) {
        (_, true) => Some(LINEAR),
        (true, false) => Some(SRGB),
        (false, false) => colour.transfer,
    };
    colour
}
