// SPDX-License-Identifier: MPL-2.0

//! A video track's colour and geometry.

use mkv_element::prelude as mkv;

use crate::colour::{Colour, Hdr, LightLevels, Mastering};
use crate::header::Track;
use crate::mp4::dolby_vision;
use crate::orientation::Orientation;

/// The units of [`Mastering`] in 1, and in 1 cd/m².
const POINT: f64 = 50_000.0;
const LUMINANCE: f64 = 10_000.0;

pub fn read(track: &mut Track, entry: &mkv::TrackEntry) {
    let Some(video) = &entry.video else { return };
    if let Some(colour) = &video.colour {
        read_colour(track, colour);
    }
    let mut leave_out = |what: &str| track.left_out.push(what.into());
    let (left, right) = (video.pixel_crop_left.0, video.pixel_crop_right.0);
    if [left, right, video.pixel_crop_top.0, video.pixel_crop_bottom.0] != [0; 4] {
        leave_out("the container's crop: the whole picture is kept");
    }
    if video.alpha_mode.0 != 0 {
        leave_out("transparency, which the encoders do not take");
    }
    let is_flat = |projection: &&mkv::Projection| projection.projection_type.0 == 0;
    if video.stereo_mode.0 != 0 || !video.projection.iter().all(|projection| is_flat(&projection)) {
        leave_out("the label for stereo or 360° video, which the muxers cannot write");
    }
    for mapping in &entry.block_addition_mapping {
        if matches!(&(mapping.block_add_id_type.0 as u32).to_be_bytes(), b"dvcC" | b"dvvC") {
            let record = mapping.block_add_id_extra_data.as_ref().map_or(&[][..], |data| &data.0);
            leave_out(dolby_vision(record));
        }
    }
    if let Some(pose) = video.projection.as_ref().filter(is_flat) {
        let is_turned = |degrees: f64| degrees.abs() > 90.0;
        let (yaw, pitch) = (pose.projection_pose_yaw.0, pose.projection_pose_pitch.0);
        track.orientation = Orientation::mirrored(is_turned(yaw), is_turned(pitch))
            .then(Orientation::clockwise(-pose.projection_pose_roll.0));
    }
}

fn read_colour(track: &mut Track, colour: &mkv::Colour) {
    let (transfer, matrix) = (colour.transfer_characteristics.0, colour.matrix_coefficients.0);
    track.colour = Colour {
        is_full_range: matches!(colour.range.0, 1 | 2).then_some(colour.range.0 == 2),
        chroma_location: match (colour.chroma_siting_horz.0, colour.chroma_siting_vert.0) {
            (1, 2) => Some(0),
            (2, 2) => Some(1),
            (1, 1) => Some(2),
            _ => None,
        },
        ..Colour::from_codes(colour.primaries.0, transfer, matrix)
    };
    let level = |value: Option<u64>| value.unwrap_or(0).min(u16::MAX.into()) as u16;
    let content = level(colour.max_cll.as_ref().map(|level| level.0));
    let frame_average = level(colour.max_fall.as_ref().map(|level| level.0));
    track.hdr = Hdr {
        mastering: colour.mastering_metadata.as_ref().and_then(mastering),
        light_levels: LightLevels::read(&LightLevels { content, frame_average }.bytes()),
    };
}

fn mastering(display: &mkv::MasteringMetadata) -> Option<Mastering> {
    let points = [
        display.primary_g_chromaticity_x.as_deref(),
        display.primary_g_chromaticity_y.as_deref(),
        display.primary_b_chromaticity_x.as_deref(),
        display.primary_b_chromaticity_y.as_deref(),
        display.primary_r_chromaticity_x.as_deref(),
        display.primary_r_chromaticity_y.as_deref(),
        display.white_point_chromaticity_x.as_deref(),
        display.white_point_chromaticity_y.as_deref(),
    ];
    let units = |value: Option<&f64>, unit: f64| (value.unwrap_or(&0.0) * unit).round();
    (*display != mkv::MasteringMetadata::default()).then(|| Mastering {
        points: points.map(|point| units(point, POINT) as u16),
        max_luminance: units(display.luminance_max.as_deref(), LUMINANCE) as u32,
        min_luminance: units(display.luminance_min.as_deref(), LUMINANCE) as u32,
    })
}

pub fn element(colour: &Colour, hdr: &Hdr) -> mkv::Colour {
    let [primaries, transfer, matrix] = colour.codes().map(u64::from);
    let levels = hdr.light_levels;
    mkv::Colour {
        primaries: mkv::Primaries(primaries),
        transfer_characteristics: mkv::TransferCharacteristics(transfer),
        matrix_coefficients: mkv::MatrixCoefficients(matrix),
        range: mkv::Range(if colour.is_full_range == Some(true) { 2 } else { 1 }),
        max_cll: levels.map(|levels| mkv::MaxCll(levels.content.into())),
        max_fall: levels.map(|levels| mkv::MaxFall(levels.frame_average.into())),
        mastering_metadata: hdr.mastering.as_ref().map(mastering_element),
        ..mkv::Colour::default()
    }
}

fn mastering_element(display: &Mastering) -> mkv::MasteringMetadata {
    let point = |index: usize| f64::from(display.points[index]) / POINT;
    mkv::MasteringMetadata {
        primary_g_chromaticity_x: Some(mkv::PrimaryGChromaticityX(point(0))),
        primary_g_chromaticity_y: Some(mkv::PrimaryGChromaticityY(point(1))),
        primary_b_chromaticity_x: Some(mkv::PrimaryBChromaticityX(point(2))),
        primary_b_chromaticity_y: Some(mkv::PrimaryBChromaticityY(point(3))),
        primary_r_chromaticity_x: Some(mkv::PrimaryRChromaticityX(point(4))),
        primary_r_chromaticity_y: Some(mkv::PrimaryRChromaticityY(point(5))),
        white_point_chromaticity_x: Some(mkv::WhitePointChromaticityX(point(6))),
        white_point_chromaticity_y: Some(mkv::WhitePointChromaticityY(point(7))),
        luminance_max: Some(mkv::LuminanceMax(f64::from(display.max_luminance) / LUMINANCE)),
        luminance_min: Some(mkv::LuminanceMin(f64::from(display.min_luminance) / LUMINANCE)),
        ..mkv::MasteringMetadata::default()
    }
}
