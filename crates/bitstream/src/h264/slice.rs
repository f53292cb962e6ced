// SPDX-License-Identifier: MPL-2.0

//! The H.264 slice header (7.3.3), as far as output order depends on it.

use super::super::Error;
use super::super::bits::Reader;
use super::IDR;
use super::pps::Pps;
use super::sps::{Counting, Sps};

#[derive(Debug, Clone, Copy, Default)]
pub struct Header {
    pub reference: bool,
    pub frame_num: u32,
    pub field: bool,
    pub bottom: bool,
    pub low_bits: u32,
    /// What is added to the picture's count, and then to that of a frame's bottom field.
    pub deltas: [i64; 2],
    /// Whether it has `memory_management_control_operation` 5.
    pub resets: bool,
}

impl Header {
    /// Reads on from `pic_parameter_set_id`.
    pub fn read(
        bits: &mut Reader,
        nal_header: u8,
        slice_type: u32,
        sps: &Sps,
        pps: &Pps,
    ) -> Result<Self, Error> {
        let is_idr = nal_header & 0x1f == IDR;
        let mut header = Self { reference: nal_header >> 5 != 0, ..Self::default() };
        bits.skip(if sps.separate_planes { 2 } else { 0 }, "colour_plane_id")?;
        header.frame_num = bits.u(sps.frame_num_bits, "frame_num")?;
        header.field = sps.fields && bits.flag("field_pic_flag")?;
        header.bottom = header.field && bits.flag("bottom_field_flag")?;
        bits.skip_codes(is_idr.into(), "idr_pic_id")?;
        let has_deltas = match &sps.counting {
            Counting::LowBits(size) => {
                header.low_bits = bits.u(*size, "pic_order_cnt_lsb")?;
                true
            }
            Counting::Cycle(cycle) if cycle.has_deltas => {
                header.deltas[0] = bits.se("delta_pic_order_cnt")?;
                true
            }
            _ => false,
        };
        if has_deltas && pps.has_bottom_delta && !header.field {
            header.deltas[1] = bits.se("delta_pic_order_cnt_bottom")?;
        }
        if header.reference && !is_idr {
            skip_prediction(bits, slice_type, sps, pps)?;
            header.resets = marking_resets(bits)?;
        }
        Ok(header)
    }
}

/// Skips from the order count to the reference picture marking.
fn skip_prediction(bits: &mut Reader, slice_type: u32, sps: &Sps, pps: &Pps) -> Result<(), Error> {
    bits.skip_codes(pps.has_redundant_count.into(), "redundant_pic_cnt")?;
    let lists = match slice_type {
        0 | 3 => 1,
        1 => 2,
        _ => return Ok(()),
    };
    bits.skip((lists == 2).into(), "direct_spatial_mv_pred_flag")?;
    let mut lengths = pps.references;
    if bits.flag("num_ref_idx_active_override_flag")? {
        for length in &mut lengths[..lists] {
            *length = bits.ue(31, "num_ref_idx_active_minus1")? + 1;
        }
    }
    for _ in 0..lists {
        if bits.flag("ref_pic_list_modification_flag")? {
            while bits.ue(3, "modification_of_pic_nums_idc")? != 3 {
                bits.skip_codes(1, "abs_diff_pic_num_minus1")?;
            }
        }
    }
    if !pps.weighted[lists - 1] {
        return Ok(());
    }
    bits.skip_codes(if sps.monochrome { 1 } else { 2 }, "luma_log2_weight_denom")?;
    for _ in 0..lengths[..lists].iter().sum::<u32>() {
        if bits.flag("luma_weight_flag")? {
            bits.skip_codes(2, "luma_weight")?;
        }
        if !sps.monochrome && bits.flag("chroma_weight_flag")? {
            bits.skip_codes(4, "chroma_weight")?;
        }
    }
    Ok(())
}

fn marking_resets(bits: &mut Reader) -> Result<bool, Error> {
    const FIELD: &str = "memory_management_control_operation";
    if !bits.flag("adaptive_ref_pic_marking_mode_flag")? {
        return Ok(false);
    }
    loop {
        match bits.ue(6, FIELD)? {
            0 => return Ok(false),
            5 => return Ok(true),
            3 => bits.skip_codes(2, FIELD)?,
            _ => bits.skip_codes(1, FIELD)?,
        }
    }
}
