// SPDX-License-Identifier: MPL-2.0

//! The H.264 sequence parameter set (7.3.2.1.1) and its VUI.

use super::super::Error;
use super::super::bits::Reader;
use super::super::codec::{Sequence, read_vui_rate, skip_vui_signal_type};

/// The profiles whose sets state a chroma format and bit depths.
const HIGH_PROFILES: [u32; 13] = [44, 83, 86, 100, 110, 118, 122, 128, 134, 135, 138, 139, 244];
const MAX_REORDER: u32 = 16;

/// How the order count is coded: `pic_order_cnt_type`.
#[derive(Debug, Clone, Default)]
pub enum Counting {
    /// Slices hold this many of its low bits.
    LowBits(u32),
    Cycle(Cycle),
    #[default]
    DecodingOrder,
}

/// Counts that follow from `frame_num`.
#[derive(Debug, Clone)]
pub struct Cycle {
    pub has_deltas: bool,
    pub non_reference: i64,
    pub top_to_bottom: i64,
    /// From one reference frame to the next.
    pub steps: Vec<i64>,
}

#[derive(Debug, Clone, Default)]
pub struct Sps {
    pub sequence: Sequence,
    pub separate_planes: bool,
    pub monochrome: bool,
    pub frame_num_bits: u32,
    pub counting: Counting,
    pub fields: bool,
    /// The size of the delays that open a picture timing message.
    pub delay_bits: u32,
}

impl Sps {
    /// The set and its id.
    pub fn read(rbsp: &[u8]) -> Result<(usize, Self), Error> {
        let bits = &mut Reader::new(rbsp);
        let mut sps = Self::default();
        let profile = bits.u(8, "profile_idc")?;
        bits.skip(16, "level_idc")?;
        let id = bits.ue(31, "seq_parameter_set_id")? as usize;
        if HIGH_PROFILES.contains(&profile) {
            let chroma_format = bits.ue(3, "chroma_format_idc")?;
            let full_chroma = chroma_format == 3;
            sps.separate_planes = full_chroma && bits.flag("separate_colour_plane_flag")?;
            sps.monochrome = chroma_format == 0 || sps.separate_planes;
            bits.skip_codes(2, "bit_depth_luma_minus8")?;
            bits.skip(1, "qpprime_y_zero_transform_bypass_flag")?;
            if bits.flag("seq_scaling_matrix_present_flag")? {
                skip_scaling_lists(bits, if full_chroma { 12 } else { 8 })?;
            }
        }
        sps.frame_num_bits = bits.ue(12, "log2_max_frame_num_minus4")? + 4;
        sps.counting = match bits.ue(2, "pic_order_cnt_type")? {
            0 => Counting::LowBits(bits.ue(12, "log2_max_pic_order_cnt_lsb_minus4")? + 4),
            1 => Counting::Cycle(Cycle {
                has_deltas: !bits.flag("delta_pic_order_always_zero_flag")?,
                non_reference: bits.se("offset_for_non_ref_pic")?,
                top_to_bottom: bits.se("offset_for_top_to_bottom_field")?,
                steps: (0..bits.ue(255, "num_ref_frames_in_pic_order_cnt_cycle")?)
                    .map(|_| bits.se("offset_for_ref_frame"))
                    .collect::<Result<_, _>>()?,
            }),
            _ => Counting::DecodingOrder,
        };
        if !matches!(sps.counting, Counting::DecodingOrder) {
            sps.sequence.reorder = MAX_REORDER as usize;
        }
        bits.skip_codes(1, "max_num_ref_frames")?;
        bits.skip(1, "gaps_in_frame_num_value_allowed_flag")?;
        bits.skip_codes(2, "pic_width_in_mbs_minus1")?;
        sps.fields = !bits.flag("frame_mbs_only_flag")?;
        bits.skip(1 + u32::from(sps.fields), "direct_8x8_inference_flag")?;
        if bits.flag("frame_cropping_flag")? {
            bits.skip_codes(4, "frame_crop_left_offset")?;
        }
        // Some encoders cut the VUI short. What came before the cut is still good.
        let _ = sps.read_vui(bits);
        Ok((id, sps))
    }

    fn read_vui(&mut self, bits: &mut Reader) -> Result<(), Error> {
        if !bits.flag("vui_parameters_present_flag")? {
            return Ok(());
        }
        skip_vui_signal_type(bits)?;
        if bits.flag("timing_info_present_flag")? {
            self.sequence.rate = read_vui_rate(bits, 2)?;
            bits.skip(1, "fixed_frame_rate_flag")?;
        }
        for flag in ["nal_hrd_parameters_present_flag", "vcl_hrd_parameters_present_flag"] {
            if bits.flag(flag)? {
                self.delay_bits = read_hrd_delay_bits(bits)?;
            }
        }
        bits.skip((self.delay_bits > 0).into(), "low_delay_hrd_flag")?;
        self.sequence.pic_struct = bits.flag("pic_struct_present_flag")?;
        if bits.flag("bitstream_restriction_flag")? {
            bits.skip(1, "motion_vectors_over_pic_boundaries_flag")?;
            bits.skip_codes(4, "max_bytes_per_pic_denom")?;
            self.sequence.reorder = bits.ue(MAX_REORDER, "max_num_reorder_frames")? as usize;
        }
        Ok(())
    }
}

fn skip_scaling_lists(bits: &mut Reader, lists: u32) -> Result<(), Error> {
    for list in 0..lists {
        if !bits.flag("seq_scaling_list_present_flag")? {
            continue;
        }
        let mut scale = 8;
        for _ in 0..if list < 6 { 16 } else { 64 } {
            scale = (scale + bits.se("delta_scale")?).rem_euclid(256);
            if scale == 0 {
                break;
            }
        }
    }
    Ok(())
}

fn read_hrd_delay_bits(bits: &mut Reader) -> Result<u32, Error> {
    let schedules = bits.ue(31, "cpb_cnt_minus1")? + 1;
    bits.skip(8, "bit_rate_scale")?;
    for _ in 0..schedules {
        bits.skip_codes(2, "bit_rate_value_minus1")?;
        bits.skip(1, "cbr_flag")?;
    }
    bits.skip(5, "initial_cpb_removal_delay_length_minus1")?;
    let removal = bits.u(5, "cpb_removal_delay_length_minus1")? + 1;
    let output = bits.u(5, "dpb_output_delay_length_minus1")? + 1;
    bits.skip(5, "time_offset_length")?;
    Ok(removal + output)
}
