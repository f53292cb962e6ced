// SPDX-License-Identifier: MPL-2.0

//! The input's colour, and GStreamer's terms for it.

use gst_video::{
    VideoColorMatrix, VideoColorPrimaries, VideoColorRange, VideoColorimetry,
    VideoContentLightLevel, VideoMasteringDisplayInfo, VideoTransferFunction,
};
use shutter_containers::colour::{Colour, Hdr, LightLevels, Mastering};

use crate::media::survey::Stream;

pub const RGB: u8 = 0;
pub const BT709: u8 = 1;
pub const BT601: u8 = 6;

/// What caps state, without the guesses that GStreamer makes when it reads them.
pub fn of_caps(caps: &gst::Caps) -> Colour {
    let text = caps.structure(0).and_then(|fields| fields.get::<&str>("colorimetry").ok());
    let Some(stated) = text.and_then(|text| text.parse::<VideoColorimetry>().ok()) else {
        return Colour::default();
    };
    let (primaries, transfer) = (stated.primaries().to_iso(), stated.transfer().to_iso());
    Colour {
        is_full_range: Some(stated.range())
            .filter(|&range| range != VideoColorRange::Unknown)
            .map(|range| range == VideoColorRange::Range0_255),
        ..Colour::from_codes(primaries.into(), transfer.into(), stated.matrix().to_iso().into())
    }
}

/// An H.264 or H.265 stream's own word counts before the container's, as in players. For other
/// codecs, what a decoder says may be a guess, and so it counts last.
pub fn of_input(stream: &Stream, decoded: &gst::Caps) -> Colour {
    let scanner = stream.pictures.scanner.as_ref();
    match scanner.and_then(|scanner| Some((scanner.colour?, scanner.preferred_transfer))) {
        Some((own, preferred)) => {
            Colour { transfer: preferred.or(own.transfer), ..own }.or(stream.track.colour)
        }
        None if stream.media_type() == "image/jpeg" => {
            let jfif = Colour {
                matrix: Some(BT601),
                is_full_range: of_caps(decoded).is_full_range.or(Some(true)),
                chroma_location: Some(1),
                ..Colour::default()
            };
            jfif.or(stream.track.colour)
        }
        // Whatever the parser says of raw video is a guess.
        None if stream.id.is_empty() && stream.media_type() == "video/x-raw" => stream.track.colour,
        None => stream.track.colour.or(of_caps(decoded)),
    }
}

pub fn hdr_of_input(stream: &Stream, decoded: &gst::Caps) -> Hdr {
    let in_stream = stream.pictures.scanner.as_ref().map(|scanner| scanner.hdr).unwrap_or_default();
    in_stream.or(stream.track.hdr).or(hdr_of_caps(&stream.caps)).or(hdr_of_caps(decoded))
}

fn hdr_of_caps(caps: &gst::Caps) -> Hdr {
    let mastering = VideoMasteringDisplayInfo::from_caps(caps).ok().map(|display| {
        let [red, green, blue] = display.display_primaries();
        let points = [green, blue, red, display.white_point()];
        Mastering {
            points: std::array::from_fn(
                |i| if i % 2 == 0 { points[i / 2].x } else { points[i / 2].y },
            ),
            max_luminance: display.max_display_mastering_luminance(),
            min_luminance: display.min_display_mastering_luminance(),
        }
    });
    let light_levels = VideoContentLightLevel::from_caps(caps).ok().map(|levels| LightLevels {
        content: levels.max_content_light_level(),
        frame_average: levels.max_frame_average_light_level(),
    });
    Hdr { mastering, light_levels: light_levels.and_then(|all| LightLevels::read(&all.bytes())) }
}

/// The matrix that players take for a picture that states none.
pub fn usual_matrix(height: u32) -> u8 {
    if height > 576 { BT709 } else { BT601 }
}

/// `fallback` is the matrix where GStreamer has no name for the colour's own, as caps must have one.
pub fn colorimetry(colour: &Colour, fallback: u8) -> VideoColorimetry {
    let [primaries, transfer, matrix] = colour.codes().map(u32::from);
    let known =
        |code| Some(VideoColorMatrix::from_iso(code)).filter(|&m| m != VideoColorMatrix::Unknown);
    let is_full_range = colour.is_full_range == Some(true);
    VideoColorimetry::new(
        if is_full_range { VideoColorRange::Range0_255 } else { VideoColorRange::Range16_235 },
        known(matrix).or(known(fallback.into())).unwrap_or(VideoColorMatrix::Bt709),
        VideoTransferFunction::from_iso(transfer),
        VideoColorPrimaries::from_iso(primaries),
    )
}

/// As a round trip through caps leaves it.
pub fn through_caps(colour: &Colour, fallback: u8) -> Colour {
    let text = colorimetry(colour, fallback).to_string();
    let caps = gst::Caps::builder("video/x-raw").field("colorimetry", text).build();
    Colour { chroma_location: colour.chroma_location, ..of_caps(&caps) }
}

/// The names that x264, x265 and FFmpeg have for the codes.
pub fn names(colour: &Colour) -> [Option<&'static str>; 3] {
    const PRIMARIES: &str =
        "- bt709 - - bt470m bt470bg smpte170m smpte240m film bt2020 smpte428 smpte431 smpte432";
    const TRANSFERS: &str = "- bt709 - - bt470m bt470bg smpte170m smpte240m linear log100 log316 iec61966-2-4 \
        bt1361e iec61966-2-1 bt2020-10 bt2020-12 smpte2084 smpte428 arib-std-b67";
    const MATRICES: &str = "gbr bt709 - - fcc bt470bg smpte170m smpte240m ycgco bt2020nc bt2020c smpte2085 \
        chroma-derived-nc chroma-derived-c ictcp";
    let name = |list: &'static str, code: Option<u8>| {
        list.split(' ').nth(code?.into()).filter(|&name| name != "-")
    };
    [
        name(PRIMARIES, colour.primaries),
        name(TRANSFERS, colour.transfer),
        name(MATRICES, colour.matrix),
    ]
}
