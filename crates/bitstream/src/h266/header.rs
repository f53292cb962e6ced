// SPDX-License-Identifier: MPL-2.0

//! The H.266 picture header (7.3.2.8), as far as it says when and whether a picture is output.

use std::collections::BTreeMap;

use super::super::Error;
use super::super::bits::Reader;
use super::pps::Pps;
use super::sps::Sps;

#[derive(Debug, Clone, Copy)]
pub struct Header {
    pub sps: Sps,
    pub random_access: bool,
    pub is_mixed: bool,
    pub reference: bool,
    pub low_bits: u32,
    pub high_bits: Option<u32>,
    /// In a GDR picture, how far the count must go on until pictures are right.
    pub recovery: Option<u32>,
    pub is_output: bool,
}

impl Header {
    pub fn read(
        bits: &mut Reader,
        all_sps: &BTreeMap<usize, Sps>,
        all_pps: &BTreeMap<usize, Pps>,
    ) -> Result<Self, Error> {
        const PPS_ID: &str = "ph_pic_parameter_set_id";
        let random_access = bits.flag("ph_gdr_or_irap_pic_flag")?;
        let reference = !bits.flag("ph_non_ref_pic_flag")?;
        let gradual = random_access && bits.flag("ph_gdr_pic_flag")?;
        bits.skip_optional(1, "ph_inter_slice_allowed_flag")?;
        let pps = all_pps.get(&(bits.ue(63, PPS_ID)? as usize)).ok_or(Error::OutOfRange(PPS_ID))?;
        let sps = *all_sps.get(&pps.sps).ok_or(Error::OutOfRange("pps_seq_parameter_set_id"))?;
        let low_bits = bits.u(sps.order_bits, "ph_pic_order_cnt_lsb")?;
        let recovery = gradual.then(|| bits.ue(1 << 16, "ph_recovery_poc_cnt")).transpose()?;
        bits.skip(sps.extra_header_bits, "ph_extra_bit")?;
        let high_bits = match sps.cycle_bits {
            Some(size) if bits.flag("ph_poc_msb_cycle_present_flag")? => {
                Some(bits.u(size, "ph_poc_msb_cycle_val")?)
            }
            _ => None,
        };
        let mut is_output = true;
        if pps.has_output_flag && reference {
            sps.tools?.skip_in_header(bits, pps.has_alf_in_header)?;
            is_output = bits.flag("ph_pic_output_flag")?;
        }
        let is_mixed = pps.is_mixed;
        Ok(Self {
            sps,
            random_access,
            is_mixed,
            reference,
            low_bits,
            high_bits,
            recovery,
            is_output,
        })
    }
}
