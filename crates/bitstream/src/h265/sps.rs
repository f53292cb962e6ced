// SPDX-License-Identifier: MPL-2.0

//! The H.265 sequence parameter set (7.3.2.2), up to the timing in its VUI.

use super::super::Error;
use super::super::bits::Reader;
use super::super::codec::{Sequence, read_vui_rate, skip_vui_signal_type};

#[derive(Debug, Clone, Copy)]
pub struct Sps {
    pub sequence: Sequence,
    pub order_bits: u32,
    pub colour_plane_bits: u32,
}

impl Sps {
    /// The set and its id.
    pub fn read(rbsp: &[u8]) -> Result<(usize, Self), Error> {
        let bits = &mut Reader::new(rbsp);
        bits.skip(4, "sps_video_parameter_set_id")?;
        let sub_layers = bits.u(3, "sps_max_sub_layers_minus1")? + 1;
        let is_nested = bits.flag("sps_temporal_id_nesting_flag")?;
        skip_profile_tier_level(bits, sub_layers)?;
        let id = bits.ue(15, "sps_seq_parameter_set_id")? as usize;
        let chroma_format = bits.ue(3, "chroma_format_idc")?;
        let separate_planes = chroma_format == 3 && bits.flag("separate_colour_plane_flag")?;
        bits.skip_codes(2, "pic_width_in_luma_samples")?;
        if bits.flag("conformance_window_flag")? {
            bits.skip_codes(4, "conf_win_left_offset")?;
        }
        bits.skip_codes(2, "bit_depth_luma_minus8")?;
        let order_bits = bits.ue(12, "log2_max_pic_order_cnt_lsb_minus4")? + 4;
        let mut sequence =
            Sequence { sub_layers: Some(sub_layers as u8), is_nested, ..Sequence::default() };
        let each = bits.flag("sps_sub_layer_ordering_info_present_flag")?;
        for _ in 0..if each { sub_layers } else { 1 } {
            bits.skip_codes(1, "sps_max_dec_pic_buffering_minus1")?;
            sequence.reorder = bits.ue(16, "sps_max_num_reorder_pics")? as usize;
            bits.skip_codes(1, "sps_max_latency_increase_plus1")?;
        }
        let mut sps =
            Self { sequence, order_bits, colour_plane_bits: if separate_planes { 2 } else { 0 } };
        // Old encoders wrote the VUI in other layouts. What came before it is still good.
        let _ = skip_coding_tools(bits, order_bits).and_then(|()| read_vui(bits, &mut sps));
        Ok((id, sps))
    }
}

fn skip_profile_tier_level(bits: &mut Reader, sub_layers: u32) -> Result<(), Error> {
    const PROFILE_BITS: u32 = 88;
    const LEVEL_BITS: u32 = 8;
    bits.skip(PROFILE_BITS + LEVEL_BITS, "profile_tier_level")?;
    let mut following = 0;
    for _ in 1..sub_layers {
        following += PROFILE_BITS * bits.u(1, "sub_layer_profile_present_flag")?;
        following += LEVEL_BITS * bits.u(1, "sub_layer_level_present_flag")?;
    }
    if sub_layers > 1 {
        following += 2 * (9 - sub_layers);
    }
    bits.skip(following, "profile_tier_level")
}

fn skip_coding_tools(bits: &mut Reader, order_bits: u32) -> Result<(), Error> {
    bits.skip_codes(6, "log2_min_luma_coding_block_size_minus3")?;
    if bits.flag("scaling_list_enabled_flag")? && bits.flag("sps_scaling_list_data_present_flag")? {
        // Per block size: how many lists, and how many codes in each, a DC one included.
        for (lists, codes) in [(6, 16), (6, 64), (6, 65), (2, 65)] {
            for _ in 0..lists {
                let explicit = bits.flag("scaling_list_pred_mode_flag")?;
                bits.skip_codes(if explicit { codes } else { 1 }, "scaling_list_data")?;
            }
        }
    }
    bits.skip(2, "amp_enabled_flag")?;
    if bits.flag("pcm_enabled_flag")? {
        bits.skip(8, "pcm_sample_bit_depth_luma_minus1")?;
        bits.skip_codes(2, "log2_min_pcm_luma_coding_block_size_minus3")?;
        bits.skip(1, "pcm_loop_filter_disabled_flag")?;
    }
    let mut deltas = Vec::new();
    for index in 0..bits.ue(64, "num_short_term_ref_pic_sets")? {
        deltas = if index > 0 && bits.flag("inter_ref_pic_set_prediction_flag")? {
            read_predicted_set(bits, &deltas)?
        } else {
            read_explicit_set(bits)?
        };
    }
    if bits.flag("long_term_ref_pics_present_flag")? {
        let count = bits.ue(32, "num_long_term_ref_pics_sps")?;
        bits.skip(count * (order_bits + 1), "lt_ref_pic_poc_lsb_sps")?;
    }
    bits.skip(2, "sps_temporal_mvp_enabled_flag")
}

/// A reference picture set as order count deltas: the negative ones, then the positive ones, each
/// nearest first. The size of the next set's syntax depends on their values.
fn read_explicit_set(bits: &mut Reader) -> Result<Vec<i32>, Error> {
    let negative = bits.ue(16, "num_negative_pics")?;
    let positive = bits.ue(16, "num_positive_pics")?;
    let mut deltas = Vec::new();
    for (count, sign) in [(negative, -1), (positive, 1)] {
        let mut delta = 0;
        for _ in 0..count {
            delta += sign * (bits.ue(0x7fff, "delta_poc_minus1")? as i32 + 1);
            bits.skip(1, "used_by_curr_pic_flag")?;
            deltas.push(delta);
        }
    }
    Ok(deltas)
}

fn read_predicted_set(bits: &mut Reader, previous: &[i32]) -> Result<Vec<i32>, Error> {
    let sign = if bits.flag("delta_rps_sign")? { -1 } else { 1 };
    let shift = sign * (bits.ue(0x7fff, "abs_delta_rps_minus1")? as i32 + 1);
    let mut deltas = Vec::new();
    for delta in previous.iter().chain(&[0]).map(|delta| delta + shift) {
        if (bits.flag("used_by_curr_pic_flag")? || bits.flag("use_delta_flag")?) && delta != 0 {
            deltas.push(delta);
        }
    }
    deltas.sort_by_key(|&delta| (delta > 0, delta.abs()));
    Ok(deltas)
}

fn read_vui(bits: &mut Reader, sps: &mut Sps) -> Result<(), Error> {
    if !bits.flag("vui_parameters_present_flag")? {
        return Ok(());
    }
    skip_vui_signal_type(bits)?;
    bits.skip(2, "neutral_chroma_indication_flag")?;
    sps.sequence.pic_struct = bits.flag("frame_field_info_present_flag")?;
    if bits.flag("default_display_window_flag")? {
        bits.skip_codes(4, "def_disp_win_left_offset")?;
    }
    if bits.flag("vui_timing_info_present_flag")? {
        sps.sequence.rate = read_vui_rate(bits, 1)?;
    }
    Ok(())
}
