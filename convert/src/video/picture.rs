// SPDX-License-Identifier: MPL-2.0

//! The size, format and colour of the output's pictures. Each change from the input's is named.

use anyhow::{Result, ensure};
use gst_video::{VideoChromaSite, VideoFormat, VideoInfo};
use shutter_containers::colour::{Colour, Hdr};
use shutter_containers::orientation::Orientation;

use super::colour::{self, BT709, RGB};
use super::{Settings, Video};
use crate::cli::Codec;
use crate::media::missing::codec_name;
use crate::report;

/// The least that both the encoders and the muxers take.
const SMALLEST_SIDE: u32 = 16;

pub struct Picture {
    /// In which frames are combined. It differs from the encoder's only in geometry.
    pub format: VideoInfo,
    /// The columns and rows to take off.
    pub crop: (u32, u32),
    pub orientation: Orientation,
    /// What the output is to state.
    pub colour: Colour,
    pub hdr: Hdr,
    /// Whether GStreamer knows how its codes become light.
    pub has_known_light: bool,
}

impl Picture {
    pub fn plan(video: &Video, settings: &Settings) -> Result<Self> {
        let codec = settings.args.codec;
        let (width, height) = size(video);
        let format = pixel_format(video, codec);
        let layout = gst_video::VideoFormatInfo::from_format(format);
        let (across, down) = (1 << layout.w_sub()[1], 1 << layout.h_sub()[1]);
        let step = if video.orientation.swaps_sides() { across.max(down) } else { down };
        let crop = (width % across, height % step);
        if crop != (0, 0) {
            let (width, height) = (width - crop.0, height - crop.1);
            report::warn(format!(
                "the encoder needs even sides, so the picture is cropped to {width}x{height}"
            ));
        }
        ensure!(
            width.min(height) >= SMALLEST_SIDE,
            "its pictures are {width}x{height}, and the encoder needs {SMALLEST_SIDE} pixels a side"
        );
        if !video.orientation.is_square() {
            report::left_out("the part of the picture's rotation that is no right angle");
        }

        let own = output_colour(video);
        let fallback = colour::usual_matrix(height);
        let in_caps = colour::through_caps(&own, fallback);
        // GStreamer has one name for the two codes of BT.601.
        let has_known_matrix =
            own.matrix.is_none_or(|code| code == 5 || own.matrix == in_caps.matrix);
        let has_known_curve =
            settings.transfer.is_some() || own.transfer.is_some() == in_caps.transfer.is_some();
        let has_known_light = has_known_matrix && has_known_curve;
        if !has_known_light {
            report::warn(
                "the input's transfer or matrix is not known here, so code values are blended, not light",
            );
        }
        let site = match own.chroma_location {
            Some(1) => VideoChromaSite::JPEG,
            Some(2) => VideoChromaSite::COSITED,
            _ => VideoChromaSite::MPEG2,
        };
        let format = VideoInfo::builder(format, width, height)
            .par(small_terms(video.format.par()))
            .fps(video.rate)
            .chroma_site(site)
            .colorimetry(&colour::colorimetry(&own, fallback))
            .build()?;
        Ok(Self {
            format,
            crop,
            orientation: video.orientation,
            colour: writable(own, in_caps, codec),
            hdr: video.hdr,
            has_known_light,
        })
    }
}

/// The largest that the video has.
fn size(video: &Video) -> (u32, u32) {
    let first = (video.format.width(), video.format.height());
    let pictures = &video.stream.pictures;
    let sizes = pictures.scanner.as_ref().map_or(&pictures.sizes, |scanner| &scanner.sizes);
    let area = |&(width, height): &(u32, u32)| u64::from(width) * u64::from(height);
    let largest = sizes.iter().copied().max_by_key(area).filter(|_| sizes.len() > 1);
    largest.filter(|largest| area(largest) > area(&first)).unwrap_or(first)
}

/// Streams hold a pixel's aspect in two numbers of 16 bits.
fn small_terms(aspect: gst::Fraction) -> gst::Fraction {
    let divisor = aspect.numer().max(aspect.denom()) / i32::from(u16::MAX) + 1;
    gst::Fraction::new((aspect.numer() / divisor).max(1), (aspect.denom() / divisor).max(1))
}

/// By how many powers of two chroma is narrower, and lower.
fn subsampling(video: &Video) -> (u32, u32) {
    let layout = video.format.format_info();
    let of_chroma = |all: &[u32]| all.get(1).copied().unwrap_or(0);
    (of_chroma(layout.w_sub()), of_chroma(layout.h_sub()))
}

/// The encoder's format that is nearest to the input's.
fn pixel_format(video: &Video, codec: Codec) -> VideoFormat {
    use VideoFormat::*;
    let own = video.format.format_info();
    let own_depth = if own.has_palette() { 8 } else { own.depth()[0] };
    let depth = match own_depth {
        ..=8 => 8,
        9 | 10 => 10,
        _ if codec == Codec::H264 => 10,
        _ => 12,
    };
    if depth < own_depth {
        report::warn(format!("the encoder takes {depth} bits of the input's {own_depth}"));
    }
    if video.is_interlaced {
        report::warn("the input is interlaced, so each field is made a frame first");
    }
    if own.has_alpha() {
        report::left_out("transparency, which the encoders do not take");
    }
    let formats = match subsampling(video) {
        _ if own.is_gray() => [I420, I42010le, I42012le],
        (0, _) => [Y444, Y44410le, Y44412le],
        (_, 0) => [Y42b, I42210le, I42212le],
        _ => [I420, I42010le, I42012le],
    };
    formats[(depth as usize - 8) / 2]
}

fn output_colour(video: &Video) -> Colour {
    if video.format.is_rgb() {
        report::warn("the input is RGB, and becomes Y'CbCr 4:4:4 with BT.709's matrix");
        return Colour { matrix: Some(BT709), is_full_range: Some(false), ..video.colour };
    }
    let is_full_range = video.colour.is_full_range.or(video.format.is_gray().then_some(true));
    Colour {
        matrix: video.colour.matrix.filter(|&code| code != RGB),
        is_full_range,
        ..video.colour
    }
}

/// `x264enc` writes what its caps say, and x265 any code that it has a name for.
fn writable(own: Colour, in_caps: Colour, codec: Codec) -> Colour {
    let named = colour::names(&own);
    let written = match codec {
        Codec::H264 => in_caps,
        Codec::H265 => Colour {
            primaries: own.primaries.filter(|_| named[0].is_some()),
            transfer: own.transfer.filter(|_| named[1].is_some()),
            matrix: own.matrix.filter(|_| named[2].is_some()),
            ..own
        },
    };
    let parts = ["primaries", "transfer", "matrix"].into_iter().enumerate();
    for (index, part) in parts.filter(|&(index, _)| own.codes()[index] != written.codes()[index]) {
        let [from, to] = [own, written].map(|colour| word(&colour, index));
        report::warn(format!(
            "the encoder labels the colour's {part} as {to}, where the input has {from}"
        ));
    }
    written
}

fn word(colour: &Colour, part: usize) -> String {
    match colour::names(colour)[part] {
        Some(name) => name.into(),
        None if colour.codes()[part] == Colour::default().codes()[part] => "unspecified".into(),
        None => format!("code {}", colour.codes()[part]),
    }
}

pub fn describe(video: &Video) -> String {
    let (format, layout) = (&video.format, video.format.format_info());
    let sampling = match subsampling(video) {
        _ if format.is_rgb() => "RGB",
        _ if format.is_gray() => "grey",
        (0, 0) => "4:4:4",
        (1, 0) => "4:2:2",
        (1, 1) => "4:2:0",
        _ => format.name(),
    };
    let range = if video.colour.is_full_range == Some(true) { "full" } else { "limited" };
    let [primaries, transfer, matrix] = [0, 1, 2].map(|part| word(&video.colour, part));
    let mut text = format!(
        "{}, {}x{}, {}-bit {sampling}, {range} range, primaries {primaries}, transfer {transfer}, matrix {matrix}",
        codec_name(&video.stream.caps),
        format.width(),
        format.height(),
        layout.depth()[0],
    );
    if format.par() != gst::Fraction::from(1) {
        text += &format!(", pixel aspect {}", format.par());
    }
    if video.is_interlaced {
        text += ", interlaced";
    }
    if video.orientation.direction().is_some() {
        text += ", turned or mirrored";
    }
    text
}
