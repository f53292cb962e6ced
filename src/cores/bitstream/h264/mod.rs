//! H.264.

mod sps;

use super::bits::{Reader, Writer};
use super::codec::{
    Codec, Display, IntervalMessage, NalKind, OrderCounter, Role, Sequence, Slice, take_field,
    take_units,
};
use super::interval::H264_LISTS;
use super::nal::Framing;
use super::sei::Message;
use super::{Error, Intervals, PAYLOAD_TYPE, Syntax};
use sps::Sps;

const IDR: u8 = 5;
const SEI: u8 = 6;

pub struct H264 {
    sps: [Option<Sps>; 32],
    /// The id of each PPS's SPS.
    pps: [Option<u8>; 256],
    active: Option<Sps>,
    order: OrderCounter,
}

impl Default for H264 {
    fn default() -> Self {
        Self { sps: [None; 32], pps: [None; 256], active: None, order: OrderCounter::default() }
    }
}

impl Codec for H264 {
    fn header_size(&self) -> usize {
        1
    }

    fn kind(&self, nal: &[u8]) -> NalKind {
        let Some(&header @ ..0x80) = nal.first() else {
            return NalKind::Other;
        };
        let role = match (header & 0x1f, nal) {
            (1 | 2, _) => Role::Trailing,
            (IDR, _) => Role::Refresh,
            (SEI, _) => return NalKind::Sei,
            (7, _) => return NalKind::Sps,
            (8, _) => return NalKind::Pps,
            // The SVC and the MVC extension keep `temporal_id` in different bits.
            (14, &[_, 0x80..=0xff, _, last, ..]) => {
                return NalKind::SlicePrefix(last >> 5);
            }
            (14, &[_, _, _, last, ..]) => return NalKind::SlicePrefix(last >> 3 & 7),
            _ => return NalKind::Other,
        };
        NalKind::Slice(Slice { role, sub_layer: None, reference: header >> 5 != 0 })
    }

    fn sei_header(&self, _: u8) -> Vec<u8> {
        vec![SEI]
    }

    fn ends_sequence(&self, _: &[u8], _: Framing) -> bool {
        // Only an IDR picture can follow the end of a sequence, and that starts one anyway.
        false
    }

    fn record_units<'a>(&self, record: &'a [u8], found: &mut Vec<&'a [u8]>) -> Result<(), Error> {
        let rest = &mut record.get(5..).unwrap_or_default();
        let count = take_field(rest, 1, "numOfSequenceParameterSets")? & 0x1f;
        take_units(rest, count, found)?;
        let count = take_field(rest, 1, "numOfPictureParameterSets")?;
        take_units(rest, count, found)
    }

    fn length_size_offset(&self) -> usize {
        4
    }

    fn read_sps(&mut self, rbsp: &[u8]) -> Result<(), Error> {
        let (id, sps) = Sps::read(rbsp)?;
        self.sps[id] = Some(sps);
        Ok(())
    }

    fn read_pps(&mut self, rbsp: &[u8]) -> Result<(), Error> {
        let mut bits = Reader::new(rbsp);
        let id = bits.ue(255, "pic_parameter_set_id")? as usize;
        self.pps[id] = Some(bits.ue(31, "seq_parameter_set_id")? as u8);
        Ok(())
    }

    fn read_slice(&mut self, nal: &[u8], rbsp: &[u8], restart: bool) -> Result<Option<i32>, Error> {
        const PPS_ID: &str = "pic_parameter_set_id";
        let mut bits = Reader::new(rbsp);
        bits.skip_codes(2, "first_mb_in_slice")?;
        let sps = self.pps[bits.ue(255, PPS_ID)? as usize]
            .and_then(|id| self.sps[usize::from(id)])
            .ok_or(Error::OutOfRange(PPS_ID))?;
        self.active = Some(sps);
        let Some(order_bits) = sps.order_bits else {
            return Ok(None);
        };
        bits.skip(sps.frame_num_bits, "frame_num")?;
        if sps.fields {
            bits.skip_optional(1, "field_pic_flag")?;
        }
        bits.skip_codes((nal[0] & 0x1f == IDR).into(), "idr_pic_id")?;
        let low = bits.u(order_bits, "pic_order_cnt_lsb")?;
        Ok(Some(self.order.count(low, order_bits, restart, nal[0] >> 5 != 0)))
    }

    fn sequence(&self) -> Option<Sequence> {
        self.active.map(|sps| sps.sequence)
    }

    fn read_picture_timing(&self, payload: &[u8]) -> Result<Display, Error> {
        let mut bits = Reader::new(payload);
        bits.skip(self.active.map_or(0, |sps| sps.delay_bits), "cpb_removal_delay")?;
        Display::read(&mut bits)
    }

    fn is_interval_type(&self, payload_type: u32) -> bool {
        payload_type == PAYLOAD_TYPE
    }

    fn read_interval(&self, message: Message, _: Syntax) -> Result<IntervalMessage, Error> {
        let mut bits = Reader::new(message.payload);
        let sub_layer = bits.ue(7, "sii_sub_layer_idx")? as u8;
        let present = sub_layer == 0 && bits.flag("shutter_interval_info_present_flag")?;
        let intervals = present.then(|| Intervals::read(&mut bits, H264_LISTS)).transpose()?;
        bits.has_extension()?;
        Ok(IntervalMessage { intervals, sub_layer: Some(sub_layer) })
    }

    fn write_interval(&self, intervals: &Intervals, sub_layer: u8, entry: bool) -> Vec<Vec<u8>> {
        let mut payloads = Vec::new();
        if entry {
            let mut bits = Writer::default();
            bits.ue(0);
            bits.u(1, 1);
            intervals.write(&mut bits);
            payloads.push(bits.finish());
        }
        if sub_layer > 0 && intervals.sub_layers().is_some() {
            let mut bits = Writer::default();
            bits.ue(sub_layer);
            payloads.push(bits.finish());
        }
        payloads
    }
}
