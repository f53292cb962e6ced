// SPDX-License-Identifier: MPL-2.0

//! The coding tools of the H.266 sequence parameter set (7.3.2.4), and their part of the picture
//! header (7.3.2.8). They matter only because `ph_pic_output_flag` lies behind them.

use super::super::Error;
use super::super::bits::Reader;

/// What the start of the set says of the rest.
pub struct Format {
    pub chroma_format: u32,
    pub block: u32,
    pub order_bits: u32,
    pub has_vps: bool,
}

/// The tools that a picture header has fields for.
#[derive(Debug, Clone, Copy)]
pub struct Tools {
    chroma: bool,
    alf: bool,
    cross_alf: bool,
    lmcs: bool,
    scaling_lists: bool,
    boundaries: bool,
}

/// The tools that others depend on.
struct Transforms {
    has_size_64: bool,
    has_skip: bool,
    has_lfnst: bool,
}

impl Tools {
    /// From `sps_log2_min_luma_coding_block_size_minus2` on.
    pub fn read(bits: &mut Reader, format: &Format) -> Result<Self, Error> {
        let chroma = format.chroma_format > 0;
        skip_partitioning(bits, chroma)?;
        let transforms = Transforms::read(bits, format)?;
        if chroma {
            skip_chroma_qp_tables(bits)?;
        }
        bits.skip(1, "sps_sao_enabled_flag")?;
        let alf = bits.flag("sps_alf_enabled_flag")?;
        let cross_alf = alf && chroma && bits.flag("sps_ccalf_enabled_flag")?;
        let lmcs = bits.flag("sps_lmcs_enabled_flag")?;
        skip_reference_lists(bits, format)?;
        skip_inter_tools(bits)?;
        let has_act = skip_intra_tools(bits, format, &transforms)?;
        if bits.flag("sps_ladf_enabled_flag")? {
            let intervals = bits.u(2, "sps_num_ladf_intervals_minus2")? + 1;
            bits.skip_codes(1 + 2 * intervals, "sps_ladf_qp_offset")?;
        }
        let scaling_lists = bits.flag("sps_explicit_scaling_list_enabled_flag")?;
        if scaling_lists {
            bits.skip(transforms.has_lfnst.into(), "sps_scaling_matrix_for_lfnst_disabled_flag")?;
            if has_act {
                bits.skip_optional(1, "sps_scaling_matrix_designated_colour_space_flag")?;
            }
        }
        bits.skip(2, "sps_dep_quant_enabled_flag")?;
        let boundaries = bits.flag("sps_virtual_boundaries_enabled_flag")?
            && !bits.flag("sps_virtual_boundaries_present_flag")?;
        Ok(Self { chroma, alf, cross_alf, lmcs, scaling_lists, boundaries })
    }

    /// Skips a picture header from `ph_alf_enabled_flag` up to `ph_pic_output_flag`.
    pub fn skip_in_header(&self, bits: &mut Reader, has_alf_in_header: bool) -> Result<(), Error> {
        if self.alf && has_alf_in_header && bits.flag("ph_alf_enabled_flag")? {
            let sets = bits.u(3, "ph_num_alf_aps_ids_luma")?;
            bits.skip(3 * sets, "ph_alf_aps_id_luma")?;
            if self.chroma && bits.u(2, "ph_alf_cb_enabled_flag")? > 0 {
                bits.skip(3, "ph_alf_aps_id_chroma")?;
            }
            if self.cross_alf {
                bits.skip_optional(3, "ph_alf_cc_cb_enabled_flag")?;
                bits.skip_optional(3, "ph_alf_cc_cr_enabled_flag")?;
            }
        }
        if self.lmcs {
            bits.skip_optional(2 + u32::from(self.chroma), "ph_lmcs_enabled_flag")?;
        }
        if self.scaling_lists {
            bits.skip_optional(3, "ph_explicit_scaling_list_enabled_flag")?;
        }
        if self.boundaries && bits.flag("ph_virtual_boundaries_present_flag")? {
            for field in ["ph_num_ver_virtual_boundaries", "ph_num_hor_virtual_boundaries"] {
                let count = bits.ue(3, field)?;
                bits.skip_codes(count, field)?;
            }
        }
        Ok(())
    }
}

impl Transforms {
    fn read(bits: &mut Reader, format: &Format) -> Result<Self, Error> {
        let has_size_64 = format.block > 32 && bits.flag("sps_max_luma_transform_size_64_flag")?;
        let has_skip = bits.flag("sps_transform_skip_enabled_flag")?;
        if has_skip {
            bits.skip_codes(1, "sps_log2_transform_skip_max_size_minus2")?;
            bits.skip(1, "sps_bdpcm_enabled_flag")?;
        }
        bits.skip_optional(2, "sps_mts_enabled_flag")?;
        Ok(Self { has_size_64, has_skip, has_lfnst: bits.flag("sps_lfnst_enabled_flag")? })
    }
}

fn skip_partitioning(bits: &mut Reader, chroma: bool) -> Result<(), Error> {
    let skip_tree = |bits: &mut Reader| {
        bits.skip_codes(1, "sps_log2_diff_min_qt_min_cb")?;
        let depth = bits.ue(12, "sps_max_mtt_hierarchy_depth")?;
        bits.skip_codes(if depth > 0 { 2 } else { 0 }, "sps_log2_diff_max_bt_min_qt")
    };
    bits.skip_codes(1, "sps_log2_min_luma_coding_block_size_minus2")?;
    bits.skip(1, "sps_partition_constraints_override_enabled_flag")?;
    skip_tree(bits)?;
    if chroma && bits.flag("sps_qtbtt_dual_tree_intra_flag")? {
        skip_tree(bits)?;
    }
    skip_tree(bits)
}

fn skip_chroma_qp_tables(bits: &mut Reader) -> Result<(), Error> {
    let joint = bits.u(1, "sps_joint_cbcr_enabled_flag")?;
    let tables = if bits.flag("sps_same_qp_table_for_chroma_flag")? { 1 } else { 2 + joint };
    for _ in 0..tables {
        bits.skip_codes(1, "sps_qp_table_start_minus26")?;
        let points = bits.ue(110, "sps_num_points_in_qp_table_minus1")? + 1;
        bits.skip_codes(2 * points, "sps_delta_qp_in_val_minus1")?;
    }
    Ok(())
}

/// With each `ref_pic_list_struct` (7.3.10).
fn skip_reference_lists(bits: &mut Reader, format: &Format) -> Result<(), Error> {
    let is_weighted = bits.u(2, "sps_weighted_pred_flag")? > 0;
    let long_term = bits.flag("sps_long_term_ref_pics_flag")?;
    let inter_layer = format.has_vps && bits.flag("sps_inter_layer_prediction_enabled_flag")?;
    bits.skip(1, "sps_idr_rpl_present_flag")?;
    let skip_list = |bits: &mut Reader| {
        let entries = bits.ue(29, "num_ref_entries")?;
        let is_in_header = long_term && entries > 0 && bits.flag("ltrp_in_header_flag")?;
        for entry in 0..entries {
            if inter_layer && bits.flag("inter_layer_ref_pic_flag")? {
                bits.skip_codes(1, "ilrp_idx")?;
            } else if !long_term || bits.flag("st_ref_pic_flag")? {
                // Only weighted prediction can list a picture twice, with a step that has no sign.
                let is_repeat = bits.ue(1 << 15, "abs_delta_poc_st")? == 0;
                let has_sign = !(is_weighted && entry > 0 && is_repeat);
                bits.skip(has_sign.into(), "strp_entry_sign_flag")?;
            } else if !is_in_header {
                bits.skip(format.order_bits, "rpls_poc_lsb_lt")?;
            }
        }
        Ok(())
    };
    for _ in 0..2 - bits.u(1, "sps_rpl1_same_as_rpl0_flag")? {
        (0..bits.ue(64, "sps_num_ref_pic_lists")?).try_for_each(|_| skip_list(bits))?;
    }
    Ok(())
}

fn skip_inter_tools(bits: &mut Reader) -> Result<(), Error> {
    bits.skip(1, "sps_ref_wraparound_enabled_flag")?;
    bits.skip_optional(1, "sps_temporal_mvp_enabled_flag")?;
    let amvr = bits.u(1, "sps_amvr_enabled_flag")?;
    bits.skip_optional(1, "sps_bdof_enabled_flag")?;
    bits.skip(1, "sps_smvd_enabled_flag")?;
    bits.skip_optional(1, "sps_dmvr_enabled_flag")?;
    bits.skip_optional(1, "sps_mmvd_enabled_flag")?;
    let candidates = 6 - bits.ue(5, "sps_six_minus_max_num_merge_cand")?;
    bits.skip(1, "sps_sbt_enabled_flag")?;
    if bits.flag("sps_affine_enabled_flag")? {
        bits.skip_codes(1, "sps_five_minus_max_num_subblock_merge_cand")?;
        bits.skip(1 + amvr, "sps_6param_affine_enabled_flag")?;
        bits.skip_optional(1, "sps_affine_prof_enabled_flag")?;
    }
    bits.skip(2, "sps_bcw_enabled_flag")?;
    if candidates >= 2 && bits.flag("sps_gpm_enabled_flag")? && candidates >= 3 {
        bits.skip_codes(1, "sps_max_num_merge_cand_minus_max_num_gpm_cand")?;
    }
    bits.skip_codes(1, "sps_log2_parallel_merge_level_minus2")
}

/// Gives `sps_act_enabled_flag`.
fn skip_intra_tools(
    bits: &mut Reader,
    format: &Format,
    transforms: &Transforms,
) -> Result<bool, Error> {
    bits.skip(3, "sps_isp_enabled_flag")?;
    bits.skip((format.chroma_format > 0).into(), "sps_cclm_enabled_flag")?;
    if format.chroma_format == 1 {
        bits.skip(2, "sps_chroma_horizontal_collocated_flag")?;
    }
    let has_palette = bits.flag("sps_palette_enabled_flag")?;
    let has_act = format.chroma_format == 3
        && !transforms.has_size_64
        && bits.flag("sps_act_enabled_flag")?;
    if transforms.has_skip || has_palette {
        bits.skip_codes(1, "sps_min_qp_prime_ts")?;
    }
    if bits.flag("sps_ibc_enabled_flag")? {
        bits.skip_codes(1, "sps_six_minus_max_num_ibc_merge_cand")?;
    }
    Ok(has_act)
}
