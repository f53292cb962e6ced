//! The H.266 picture parameter set (7.3.2.5) and picture header (7.3.2.8), up to the order count.

use std::collections::BTreeMap;

use super::super::Error;
use super::super::bits::Reader;
use super::sps::Sps;

#[derive(Debug, Clone, Copy)]
pub struct Pps {
    sps: usize,
    has_output_flag: bool,
}

impl Pps {
    /// The set and its id.
    pub fn read(rbsp: &[u8]) -> Result<(usize, Self), Error> {
        let bits = &mut Reader::new(rbsp);
        let id = bits.u(6, "pps_pic_parameter_set_id")? as usize;
        let sps = bits.u(4, "pps_seq_parameter_set_id")? as usize;
        bits.skip(1, "pps_mixed_nalu_types_in_pic_flag")?;
        bits.skip_codes(2, "pps_pic_width_in_luma_samples")?;
        for window in ["pps_conformance_window_flag", "pps_scaling_window_explicit_signalling_flag"]
        {
            if bits.flag(window)? {
                bits.skip_codes(4, window)?;
            }
        }
        Ok((id, Self { sps, has_output_flag: bits.flag("pps_output_flag_present_flag")? }))
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Header {
    pub sps: Sps,
    pub random_access: bool,
    pub reference: bool,
    pub low_bits: u32,
    pub high_bits: Option<u32>,
    /// In a GDR picture, how far the count must go on until pictures are right.
    pub recovery: Option<u32>,
    /// Whether it goes on to say if it is output.
    pub has_output_flag: bool,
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
        let has_output_flag = pps.has_output_flag;
        Ok(Self { sps, random_access, reference, low_bits, high_bits, recovery, has_output_flag })
    }
}
