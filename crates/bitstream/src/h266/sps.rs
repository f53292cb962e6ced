// SPDX-License-Identifier: MPL-2.0

//! The H.266 sequence parameter set (7.3.2.4), up to its coding tools.

use super::super::Error;
use super::super::bits::Reader;
use super::super::codec::Sequence;
use super::tools::{Format, Tools};

const MAX_REORDER: u32 = 16;
/// The flags and fields of `general_constraints_info` that every version has.
const CONSTRAINT_BITS: u32 = 71;

#[derive(Debug, Clone, Copy)]
pub struct Sps {
    pub sequence: Sequence,
    pub order_bits: u32,
    /// The size of `ph_poc_msb_cycle_val`, if pictures can have it.
    pub cycle_bits: Option<u32>,
    pub extra_header_bits: u32,
    /// Few streams need these read, so a fault in them counts only then.
    pub tools: Result<Tools, Error>,
}

impl Sps {
    /// The set and its id.
    pub fn read(rbsp: &[u8]) -> Result<(usize, Self), Error> {
        let bits = &mut Reader::new(rbsp);
        let id = bits.u(4, "sps_seq_parameter_set_id")? as usize;
        let has_vps = bits.u(4, "sps_video_parameter_set_id")? > 0;
        let top = bits.u(3, "sps_max_sublayers_minus1")?;
        let chroma_format = bits.u(2, "sps_chroma_format_idc")?;
        let block = 32 << bits.u(2, "sps_log2_ctu_size_minus5")?;
        let has_parameters = bits.flag("sps_ptl_dpb_hrd_params_present_flag")?;
        if has_parameters {
            skip_profile_tier_level(bits, top)?;
        }
        bits.skip(1, "sps_gdr_enabled_flag")?;
        bits.skip_optional(1, "sps_ref_pic_resampling_enabled_flag")?;
        let columns = bits.ue(1 << 20, "sps_pic_width_max_in_luma_samples")?.div_ceil(block);
        let rows = bits.ue(1 << 20, "sps_pic_height_max_in_luma_samples")?.div_ceil(block);
        if bits.flag("sps_conformance_window_flag")? {
            bits.skip_codes(4, "sps_conf_win_left_offset")?;
        }
        if bits.flag("sps_subpic_info_present_flag")? {
            let size = |blocks: u32| blocks.next_power_of_two().ilog2();
            skip_subpictures(bits, size(columns) + size(rows))?;
        }
        bits.skip_codes(1, "sps_bitdepth_minus8")?;
        bits.skip(2, "sps_entropy_coding_sync_enabled_flag")?;
        let order_bits = bits.u(4, "sps_log2_max_pic_order_cnt_lsb_minus4")? + 4;
        let cycle_bits = match bits.flag("sps_poc_msb_cycle_flag")? {
            true => Some(bits.ue(31 - order_bits, "sps_poc_msb_cycle_len_minus1")? + 1),
            false => None,
        };
        let size = 8 * bits.u(2, "sps_num_extra_ph_bytes")?;
        let extra_header_bits = bits.u(size, "sps_extra_ph_bit_present_flag")?.count_ones();
        let size = 8 * bits.u(2, "sps_num_extra_sh_bytes")?;
        bits.skip(size, "sps_extra_sh_bit_present_flag")?;

        let mut reorder = MAX_REORDER;
        if has_parameters {
            let each = top > 0 && bits.flag("sps_sublayer_dpb_params_flag")?;
            for _ in 0..=if each { top } else { 0 } {
                bits.skip_codes(1, "dpb_max_dec_pic_buffering_minus1")?;
                reorder = bits.ue(MAX_REORDER, "dpb_max_num_reorder_pics")?;
                bits.skip_codes(1, "dpb_max_latency_increase_plus1")?;
            }
        }
        let sub_layers = Some(top as u8 + 1);
        let sequence = Sequence { sub_layers, reorder: reorder as usize, ..Sequence::default() };
        let tools = Tools::read(bits, &Format { chroma_format, block, order_bits, has_vps });
        Ok((id, Self { sequence, order_bits, cycle_bits, extra_header_bits, tools }))
    }
}

fn skip_profile_tier_level(bits: &mut Reader, top: u32) -> Result<(), Error> {
    bits.skip(18, "general_profile_idc")?;
    if bits.flag("gci_present_flag")? {
        bits.skip(CONSTRAINT_BITS, "general_constraints_info")?;
        let more = bits.u(8, "gci_num_additional_bits")?;
        bits.skip(more, "gci_reserved_bit")?;
    }
    bits.align("gci_alignment_zero_bit")?;
    let levels = bits.u(top, "ptl_sublayer_level_present_flag")?.count_ones();
    bits.align("ptl_reserved_zero_bit")?;
    bits.skip(8 * levels, "sublayer_level_idc")?;
    let profiles = bits.u(8, "ptl_num_sub_profiles")?;
    bits.skip(32 * profiles, "general_sub_profile_idc")
}

/// A position or a size takes `pair_bits`.
fn skip_subpictures(bits: &mut Reader, pair_bits: u32) -> Result<(), Error> {
    let last = bits.ue(1000, "sps_num_subpics_minus1")?;
    if last > 0 {
        let independent = bits.flag("sps_independent_subpics_flag")?;
        // All but the first have a position, and all but the last a size.
        let pairs = if bits.flag("sps_subpic_same_size_flag")? { 1 } else { 2 * last };
        let flags = if independent { 0 } else { 2 * (last + 1) };
        bits.skip(pairs * pair_bits + flags, "sps_subpic_width_minus1")?;
    }
    let id_bits = bits.ue(15, "sps_subpic_id_len_minus1")? + 1;
    if bits.flag("sps_subpic_id_mapping_explicitly_signalled_flag")? {
        bits.skip_optional((last + 1) * id_bits, "sps_subpic_id_mapping_present_flag")?;
    }
    Ok(())
}
