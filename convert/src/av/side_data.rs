// SPDX-License-Identifier: MPL-2.0

//! What a container or a decoder says of pictures, beside their format.

use std::collections::BTreeSet;

use ffmpeg_next::ffi::{self, AVRational};
use shutter_containers::orientation::Orientation;
use shutter_containers::timecode::Timecode;

use super::{items, text};

/// The units of [`Mastering`] in 1, and in 1 cd/m².
const POINT: i32 = 50_000;
const LUMINANCE: i32 = 10_000;
/// FFmpeg lists red, green and blue, and H.265 green, blue and red.
const PRIMARIES: [usize; 3] = [1, 2, 0];

/// A mastering display, in the units and order of H.265's message.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Mastering {
    /// x and y of green, blue, red and white.
    pub points: [[u16; 2]; 4],
    /// The most and the least.
    pub luminance: [u32; 2],
}

#[derive(Debug, Clone, Default)]
pub struct Labels {
    pub mastering: Option<Mastering>,
    /// MaxCLL and MaxFALL, in cd/m².
    pub light_levels: Option<[u16; 2]>,
    pub orientation: Option<Orientation>,
    pub timecode: Option<Timecode>,
    /// What no output can hold.
    pub left_out: BTreeSet<&'static str>,
}

/// The 32-bit numbers that most side data is made of.
fn words(bytes: &[u8]) -> Vec<i32> {
    bytes.as_chunks().0.iter().map(|&word| i32::from_ne_bytes(word)).collect()
}

impl Labels {
    pub(super) fn of_frame(frame: &ffi::AVFrame) -> Self {
        let mut labels = Self::default();
        // SAFETY: a frame's side data is valid while it is, and the names are constants.
        unsafe {
            for side in items(frame.side_data, frame.nb_side_data).iter().map(|side| &**side) {
                let name = text(ffi::av_frame_side_data_name(side.type_));
                labels.add(&name, items(side.data, side.size));
            }
        }
        labels
    }

    pub(super) fn of_stream(stream: &ffi::AVStream) -> Self {
        let mut labels = Self::default();
        // SAFETY: as for a frame.
        unsafe {
            #[cfg(has_coded_side_data)]
            let all =
                items((*stream.codecpar).coded_side_data, (*stream.codecpar).nb_coded_side_data);
            #[cfg(not(has_coded_side_data))]
            let all = items(stream.side_data, stream.nb_side_data);
            for side in all {
                let name = text(ffi::av_packet_side_data_name(side.type_));
                labels.add(&name, items(side.data, side.size));
            }
        }
        labels
    }

    /// It goes by names, which unlike numbers are there for the kinds of every version.
    fn add(&mut self, name: &str, bytes: &[u8]) {
        let name = name.to_lowercase().replace(' ', "");
        let is = |part: &str| name.contains(part);
        if is("masteringdisplay") {
            self.mastering = mastering(&words(bytes));
        } else if is("contentlightlevel") {
            let levels = words(bytes).first_chunk().map(|both| both.map(|level| level as u16));
            // Encoders write zeros for unknown.
            self.light_levels = levels.filter(|&both| both != [0; 2]);
        } else if is("displaymatrix") {
            self.orientation = orientation(&words(bytes));
        } else if is("timecode") {
            self.timecode = self.timecode.or(timecode(is("gop"), bytes));
        } else if is("dovi") && bytes.get(2) == Some(&5) {
            self.left_out.insert("Dolby Vision profile 5, without which the colours are wrong");
        } else if is("dovi") || is("dolbyvision") {
            self.left_out.insert("Dolby Vision's metadata: the base picture is converted");
        } else if is("2094-40") || is("hdr10+") {
            self.left_out
                .insert("the per-scene metadata of HDR10+, which does not fit new pictures");
        } else if is("iccprofile") {
            self.left_out.insert("the ICC colour profile, which no video encoder takes");
        } else if is("spherical") || is("stereo") && words(bytes).first() > Some(&0) {
            self.left_out.insert("the label for stereo or 360° video");
        }
    }

    pub fn or(mut self, other: Self) -> Self {
        self.left_out.extend(other.left_out);
        Self {
            mastering: self.mastering.or(other.mastering),
            light_levels: self.light_levels.or(other.light_levels),
            orientation: self.orientation.or(other.orientation),
            timecode: self.timecode.or(other.timecode),
            left_out: self.left_out,
        }
    }

    /// The side data that tells a muxer of HDR.
    pub(super) fn for_stream(&self) -> Vec<(ffi::AVPacketSideDataType, Vec<u8>)> {
        use ffi::AVPacketSideDataType::*;
        let bytes = |words: Vec<i32>| words.into_iter().flat_map(i32::to_ne_bytes).collect();
        let display = self.mastering.map(|Mastering { points, luminance: [most, least] }| {
            let [green, blue, red, white] = points;
            let points = [red, green, blue, white].concat();
            let mut words: Vec<i32> = points.into_iter().flat_map(|n| [n.into(), POINT]).collect();
            words.extend([least as i32, LUMINANCE, most as i32, LUMINANCE, 1, 1]);
            (AV_PKT_DATA_MASTERING_DISPLAY_METADATA, bytes(words))
        });
        let levels = self.light_levels.map(|both| bytes(both.map(i32::from).into()));
        display
            .into_iter()
            .chain(levels.map(|own| (AV_PKT_DATA_CONTENT_LIGHT_LEVEL, own)))
            .collect()
    }
}

/// `AVMasteringDisplayMetadata` is ten ratios, of which the luminances come last, and two flags.
fn mastering(words: &[i32]) -> Option<Mastering> {
    let (ratios, flags) = words.split_at_checked(20)?;
    let units = |index: usize, unit: i32| {
        let ratio = AVRational { num: ratios[2 * index], den: ratios[2 * index + 1].max(1) };
        (f64::from(ratio.num) / f64::from(ratio.den) * f64::from(unit)).round()
    };
    let point = |index: usize| [0, 1].map(|axis| units(2 * index + axis, POINT) as u16);
    let [green, blue, red] = PRIMARIES.map(point);
    let luminance = [9, 8].map(|index| units(index, LUMINANCE) as u32);
    let mastering = Mastering { points: [green, blue, red, point(3)], luminance };
    flags.iter().take(2).any(|&flag| flag != 0).then_some(mastering)
}

fn orientation(matrix: &[i32]) -> Option<Orientation> {
    let [a, b, _, c, d] = matrix.first_chunk()?.map(|entry| f64::from(entry) / 65_536.0);
    Some(Orientation { a, b, c, d }).filter(|own| a * d != b * c && *own != Orientation::default())
}

/// That of an MPEG group of pictures, or else a count and SMPTE ST 12's.
fn timecode(is_of_group: bool, bytes: &[u8]) -> Option<Timecode> {
    let mut label = [0; ffi::AV_TIMECODE_STR_SIZE as usize];
    // SAFETY: the buffer has the size that they ask for.
    let label = unsafe {
        text(if is_of_group {
            let code = i64::from_ne_bytes(*bytes.first_chunk()?);
            ffi::av_timecode_make_mpeg_tc_string(label.as_mut_ptr(), code as u32)
        } else {
            ffi::av_timecode_make_smpte_tc_string(
                label.as_mut_ptr(),
                *words(bytes).get(1)? as u32,
                0,
            )
        })
    };
    Timecode::parse(&label).filter(Timecode::is_set)
}
