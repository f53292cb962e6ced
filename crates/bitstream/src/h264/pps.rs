// SPDX-License-Identifier: MPL-2.0

//! The H.264 picture parameter set (7.3.2.2), as far as slice headers depend on it.

use super::super::Error;
use super::super::bits::Reader;

#[derive(Debug, Clone, Copy)]
pub struct Pps {
    pub sps: usize,
    /// Whether a frame states the order count of its bottom field.
    pub has_bottom_delta: bool,
    /// The default length of each reference list.
    pub references: [u32; 2],
    /// Whether P slices, and B slices, hold a table of weights.
    pub weighted: [bool; 2],
    pub has_redundant_count: bool,
}

impl Pps {
    /// The set and its id.
    pub fn read(rbsp: &[u8]) -> Result<(usize, Self), Error> {
        let bits = &mut Reader::new(rbsp);
        let id = bits.ue(255, "pic_parameter_set_id")? as usize;
        let sps = bits.ue(31, "seq_parameter_set_id")? as usize;
        bits.skip(1, "entropy_coding_mode_flag")?;
        let has_bottom_delta = bits.flag("bottom_field_pic_order_in_frame_present_flag")?;
        skip_slice_groups(bits)?;
        let references = [
            bits.ue(31, "num_ref_idx_l0_default_active_minus1")? + 1,
            bits.ue(31, "num_ref_idx_l1_default_active_minus1")? + 1,
        ];
        let weighted = [bits.flag("weighted_pred_flag")?, bits.u(2, "weighted_bipred_idc")? == 1];
        bits.skip_codes(3, "pic_init_qp_minus26")?;
        bits.skip(2, "deblocking_filter_control_present_flag")?;
        let has_redundant_count = bits.flag("redundant_pic_cnt_present_flag")?;
        Ok((id, Self { sps, has_bottom_delta, references, weighted, has_redundant_count }))
    }
}

fn skip_slice_groups(bits: &mut Reader) -> Result<(), Error> {
    let last = bits.ue(7, "num_slice_groups_minus1")?;
    if last == 0 {
        return Ok(());
    }
    match bits.ue(6, "slice_group_map_type")? {
        0 => bits.skip_codes(last + 1, "run_length_minus1"),
        2 => bits.skip_codes(2 * last, "top_left"),
        3..=5 => {
            bits.skip(1, "slice_group_change_direction_flag")?;
            bits.skip_codes(1, "slice_group_change_rate_minus1")
        }
        6 => {
            let units = bits.ue(1 << 20, "pic_size_in_map_units_minus1")? + 1;
            bits.skip(units * (last.ilog2() + 1), "slice_group_id")
        }
        _ => Ok(()),
    }
}
