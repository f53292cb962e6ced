// SPDX-License-Identifier: MPL-2.0

//! H.264.

mod order;
mod pps;
mod slice;
pub mod sps;

use std::collections::BTreeMap;

use super::bits::{Reader, Writer};
use super::codec::{Codec, Display, IntervalMessage, NalKind, Place, Role, Scope, Sequence, Slice};
use super::interval::H264_LISTS;
use super::prediction::Switch;
use super::record::Record;
use super::sei::Message;
use super::{Error, Intervals, PAYLOAD_TYPE, Syntax};
use order::Counter;
use pps::Pps;
use slice::Header;
use sps::Sps;

const IDR: u8 = 5;
const SEI: u8 = 6;

#[derive(Default)]
pub struct H264 {
    sps: BTreeMap<usize, Sps>,
    pps: BTreeMap<usize, Pps>,
    /// From the active SPS.
    sequence: Option<Sequence>,
    delay_bits: u32,
    /// Whether a field has been coded as a picture of its own.
    has_fields: bool,
    order: Counter,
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
        NalKind::Slice(Slice {
            role,
            sub_layer: None,
            reference: header >> 5 != 0,
            serves_upper_layers: false,
            switch: Switch::None,
        })
    }

    fn scope(&self, nal: &[u8]) -> (Scope, u8) {
        match (nal.first().map_or(0, |header| header & 0x1f), nal) {
            (20, &[_, 0x80..=0xff, _, last, ..]) => (Scope::Slice, last >> 5),
            (20, &[_, _, _, last, ..]) => (Scope::Slice, last >> 3 & 7),
            (1..=5, _) => (Scope::Slice, 0),
            (7 | 8 | 13 | 15 | 16, _) => (Scope::Later, 0),
            (9, _) => (Scope::Delimiter, 0),
            (10 | 11, _) => (Scope::Earlier, 0),
            _ => (Scope::Picture, 0),
        }
    }

    fn sei_header(&self, _: u8) -> Vec<u8> {
        vec![SEI]
    }

    fn read_record(&self, record: &mut Record) -> Result<(), Error> {
        record.skip(5, "numOfSequenceParameterSets")?;
        let count = record.number(1, "numOfSequenceParameterSets")? & 0x1f;
        record.take_units(count)?;
        let count = record.number(1, "numOfPictureParameterSets")?;
        record.take_units(count)
    }

    fn length_size(&self, record: &[u8]) -> Option<u8> {
        Some((record.get(4)? & 3) + 1)
    }

    fn read_sps(&mut self, rbsp: &[u8]) -> Result<(), Error> {
        let (id, sps) = Sps::read(rbsp)?;
        self.sps.insert(id, sps);
        Ok(())
    }

    fn read_pps(&mut self, rbsp: &[u8]) -> Result<(), Error> {
        let (id, pps) = Pps::read(rbsp)?;
        self.pps.insert(id, pps);
        Ok(())
    }

    fn read_slice(&mut self, nal: &[u8], rbsp: &[u8], restart: bool) -> Result<Place, Error> {
        const PPS_ID: &str = "pic_parameter_set_id";
        let bits = &mut Reader::new(rbsp);
        bits.skip_codes(1, "first_mb_in_slice")?;
        let slice_type = bits.ue(9, "slice_type")? % 5;
        let pps = self.pps.get(&(bits.ue(255, PPS_ID)? as usize));
        let (pps, sps) = pps
            .and_then(|pps| Some((pps, self.sps.get(&pps.sps)?)))
            .ok_or(Error::OutOfRange(PPS_ID))?;
        self.sequence = Some(sps.sequence);
        self.delay_bits = sps.delay_bits;
        let header = Header::read(bits, nal[0], slice_type, sps, pps)?;
        self.has_fields |= header.field;
        let count = self.order.count(&header, sps, restart);
        Ok(Place { count, resets: header.resets, field: header.field, ..Place::default() })
    }

    fn sequence(&self) -> Option<Sequence> {
        let mut sequence = self.sequence?;
        // The SPS counts frames, and the two fields of one can come in either order.
        if self.has_fields {
            sequence.reorder = 2 * sequence.reorder + 1;
        }
        Some(sequence)
    }

    fn read_picture_timing(&self, payload: &[u8]) -> Result<Display, Error> {
        let mut bits = Reader::new(payload);
        bits.skip(self.delay_bits, "cpb_removal_delay")?;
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
        // Under a list, every picture names its sub-layer. An entry point has just named the base.
        if intervals.sub_layers().is_some() && (sub_layer > 0 || !entry) {
            let mut bits = Writer::default();
            bits.ue(sub_layer);
            if sub_layer == 0 {
                bits.u(1, 0);
            }
            payloads.push(bits.finish());
        }
        payloads
    }
}
