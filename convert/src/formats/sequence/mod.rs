//! The size and the colour in a sequence parameter set.

mod h265;

use h264_reader::nal::sps::{SeqParameterSet, VuiParameters};
use h264_reader::rbsp::BitReader;

use super::colour::Colour;

pub struct Sequence {
    pub size: (u32, u32),
    pub colour: Colour,
}

impl Sequence {
    /// From the unit's payload, unescaped.
    pub fn of_h264(payload: &[u8]) -> Option<Self> {
        let sps = SeqParameterSet::from_bits(BitReader::new(payload)).ok()?;
        let size = sps.pixel_dimensions().ok()?;
        Some(Self { size, colour: sps.vui_parameters.map(h264_colour).unwrap_or_default() })
    }

    /// From the unit's payload, unescaped.
    pub fn of_h265(payload: &[u8]) -> Option<Self> {
        h265::read(&mut BitReader::new(payload)).ok()
    }
}

fn h264_colour(vui: VuiParameters) -> Colour {
    let signal = vui.video_signal_type;
    let codes = signal.as_ref().and_then(|signal| signal.colour_description.as_ref()).map(|c| {
        let (primaries, matrix) = (c.colour_primaries.into(), c.matrix_coefficients.into());
        Colour::from_codes(primaries, c.transfer_characteristics.into(), matrix)
    });
    Colour {
        is_full_range: signal.map(|signal| signal.video_full_range_flag),
        chroma_location: vui.chroma_loc_info.map(|at| at.chroma_sample_loc_type_top_field as u8),
        ..codes.unwrap_or_default()
    }
}
