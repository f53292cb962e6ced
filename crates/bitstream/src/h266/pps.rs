// SPDX-License-Identifier: MPL-2.0

//! The H.266 picture parameter set (7.3.2.5), as far as a picture header's start depends on it.

use super::super::Error;
use super::super::bits::Reader;

#[derive(Debug, Clone, Copy)]
pub struct Pps {
    pub sps: usize,
    /// Whether the slices of a picture differ in their NAL unit types.
    pub is_mixed: bool,
    pub has_output_flag: bool,
    /// Read only where there is that flag to get to.
    pub has_alf_in_header: bool,
}

impl Pps {
    /// The set and its id.
    pub fn read(rbsp: &[u8]) -> Result<(usize, Self), Error> {
        let bits = &mut Reader::new(rbsp);
        let id = bits.u(6, "pps_pic_parameter_set_id")? as usize;
        let sps = bits.u(4, "pps_seq_parameter_set_id")? as usize;
        let is_mixed = bits.flag("pps_mixed_nalu_types_in_pic_flag")?;
        let width = bits.ue(1 << 20, "pps_pic_width_in_luma_samples")?;
        let height = bits.ue(1 << 20, "pps_pic_height_in_luma_samples")?;
        for window in ["pps_conformance_window_flag", "pps_scaling_window_explicit_signalling_flag"]
        {
            if bits.flag(window)? {
                bits.skip_codes(4, window)?;
            }
        }
        let has_output_flag = bits.flag("pps_output_flag_present_flag")?;
        let mut has_alf_in_header = false;
        if has_output_flag && !bits.flag("pps_no_pic_partition_flag")? {
            skip_partitioning(bits, (width, height))?;
            skip_coding(bits)?;
            bits.skip(2, "pps_rpl_info_in_ph_flag")?;
            has_alf_in_header = bits.flag("pps_alf_info_in_ph_flag")?;
        }
        Ok((id, Self { sps, is_mixed, has_output_flag, has_alf_in_header }))
    }
}

fn skip_partitioning(bits: &mut Reader, (width, height): (u32, u32)) -> Result<(), Error> {
    if bits.flag("pps_subpic_id_mapping_present_flag")? {
        let count = bits.ue(1000, "pps_num_subpics_minus1")? + 1;
        let size = bits.ue(15, "pps_subpic_id_len_minus1")? + 1;
        bits.skip(count * size, "pps_subpic_id")?;
    }
    let block = 32 << bits.u(2, "pps_log2_ctu_size_minus5")?;
    let (across, down) = (width.div_ceil(block), height.div_ceil(block));
    let stated_columns = bits.ue(across, "pps_num_exp_tile_columns_minus1")? + 1;
    let stated_rows = bits.ue(down, "pps_num_exp_tile_rows_minus1")? + 1;
    let columns = read_sizes(bits, stated_columns, across, "pps_tile_column_width_minus1")?;
    let rows = read_sizes(bits, stated_rows, down, "pps_tile_row_height_minus1")?;
    let mut is_rectangular = true;
    if columns.len() * rows.len() > 1 {
        bits.skip(1, "pps_loop_filter_across_tiles_enabled_flag")?;
        is_rectangular = bits.flag("pps_rect_slice_flag")?;
    }
    let mut may_have_many = true;
    if is_rectangular && !bits.flag("pps_single_slice_per_subpic_flag")? {
        let last = bits.ue(1000, "pps_num_slices_in_pic_minus1")?;
        skip_slices(bits, last, columns.len() as u32, &rows)?;
        may_have_many = last > 0;
    }
    bits.skip(may_have_many.into(), "pps_loop_filter_across_slices_enabled_flag")
}

/// The parts that `total` is cut into (6.5.1): some are stated, and the last of those repeats.
fn read_sizes(
    bits: &mut Reader,
    stated: u32,
    total: u32,
    field: &'static str,
) -> Result<Vec<u32>, Error> {
    let (mut sizes, mut size, mut left) = (Vec::new(), total, total);
    for _ in 0..stated {
        size = bits.ue(total, field)? + 1;
        left = left.checked_sub(size).ok_or(Error::OutOfRange(field))?;
        sizes.push(size);
    }
    while left > 0 {
        sizes.push(size.min(left));
        left = left.saturating_sub(size);
    }
    Ok(sizes)
}

/// Which fields a slice has depends on the tile that it starts in. `rows` are the tiles' heights.
fn skip_slices(bits: &mut Reader, last: u32, columns: u32, rows: &[u32]) -> Result<(), Error> {
    const STEP: &str = "pps_tile_idx_delta_val";
    let has_steps = last > 1 && bits.flag("pps_tile_idx_delta_present_flag")?;
    let (mut slice, mut tile, mut height) = (0, 0, 1);
    while slice < last {
        let (column, row) = (tile % columns, tile / columns);
        let blocks = *rows.get(row as usize).ok_or(Error::OutOfRange(STEP))?;
        let (beside, below) = (columns - 1 - column, rows.len() as u32 - 1 - row);
        let mut width = 1;
        if beside > 0 {
            width += bits.ue(beside, "pps_slice_width_in_tiles_minus1")?;
        }
        if below == 0 {
            height = 1;
        } else if has_steps || column == 0 {
            height = 1 + bits.ue(below, "pps_slice_height_in_tiles_minus1")?;
        }
        let mut stated = 0;
        if width == 1 && height == 1 && blocks > 1 {
            stated = bits.ue(blocks - 1, "pps_num_exp_slices_in_tile")?;
        }
        let in_tile = read_sizes(bits, stated, blocks, "pps_exp_slice_height_in_ctus_minus1")?;
        slice += in_tile.len() as u32;
        if !has_steps {
            tile += width + if column + width == columns { (height - 1) * columns } else { 0 };
        } else if slice <= last {
            let next = i64::from(tile) + bits.se(STEP)?;
            tile = next.try_into().or(Err(Error::OutOfRange(STEP)))?;
        }
    }
    Ok(())
}

/// From `pps_cabac_init_present_flag` to the deblocking filter, of a picture that has parts.
fn skip_coding(bits: &mut Reader) -> Result<(), Error> {
    bits.skip(1, "pps_cabac_init_present_flag")?;
    bits.skip_codes(2, "pps_num_ref_idx_default_active_minus1")?;
    bits.skip(3, "pps_rpl1_idx_present_flag")?;
    let wraps = bits.u(1, "pps_ref_wraparound_enabled_flag")?;
    bits.skip_codes(wraps + 1, "pps_init_qp_minus26")?;
    bits.skip(1, "pps_cu_qp_delta_enabled_flag")?;
    let has_chroma_offsets = bits.flag("pps_chroma_tool_offsets_present_flag")?;
    if has_chroma_offsets {
        bits.skip_codes(2, "pps_cb_qp_offset")?;
        let joint = bits.u(1, "pps_joint_cbcr_qp_offset_present_flag")?;
        bits.skip_codes(joint, "pps_joint_cbcr_qp_offset_value")?;
        bits.skip(1, "pps_slice_chroma_qp_offsets_present_flag")?;
        if bits.flag("pps_cu_chroma_qp_offset_list_enabled_flag")? {
            let count = bits.ue(5, "pps_chroma_qp_offset_list_len_minus1")? + 1;
            bits.skip_codes(count * (2 + joint), "pps_cb_qp_offset_list")?;
        }
    }
    if bits.flag("pps_deblocking_filter_control_present_flag")? {
        let overrides = bits.u(1, "pps_deblocking_filter_override_enabled_flag")?;
        let is_disabled = bits.flag("pps_deblocking_filter_disabled_flag")?;
        bits.skip(overrides, "pps_dbf_info_in_ph_flag")?;
        if !is_disabled {
            bits.skip_codes(if has_chroma_offsets { 6 } else { 2 }, "pps_luma_beta_offset_div2")?;
        }
    }
    Ok(())
}
