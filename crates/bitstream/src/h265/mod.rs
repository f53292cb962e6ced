// SPDX-License-Identifier: MPL-2.0

//! H.265.

pub mod sps;

use super::bits::Reader;
use super::codec::{
    Codec, Display, IntervalMessage, NalKind, OrderCounter, Place, Role, Scope, Sequence, Slice,
};
use super::interval::LISTS;
use super::prediction::Switch;
use super::record::Record;
use super::sei::Message;
use super::{Error, Intervals, PAYLOAD_TYPE, PAYLOAD_TYPE_HM, Syntax};
use sps::Sps;

const END_OF_SEQUENCE: u8 = 36;
const END_OF_BITSTREAM: u8 = 37;
const PREFIX_SEI: u8 = 39;

#[derive(Debug, Clone, Copy)]
struct Pps {
    sps: usize,
    has_output_flag: bool,
    extra_header_bits: u32,
}

pub struct H265 {
    sps: [Option<Sps>; 16],
    pps: [Option<Pps>; 64],
    active: Option<Sps>,
    order: OrderCounter,
}

impl Default for H265 {
    fn default() -> Self {
        Self { sps: [None; 16], pps: [None; 64], active: None, order: OrderCounter::default() }
    }
}

impl Codec for H265 {
    fn header_size(&self) -> usize {
        2
    }

    fn kind(&self, nal: &[u8]) -> NalKind {
        // A sound header of layer 0: no forbidden bit, no layer bits, and a TemporalId.
        let &[first, second @ 1..=7, ..] = nal else {
            return NalKind::Other;
        };
        if first & 0x81 != 0 {
            return NalKind::Other;
        }
        let nal_type = first >> 1;
        let role = match nal_type {
            0..=5 => Role::Trailing,
            6 | 7 => Role::Leading,
            8 | 9 => Role::SkippedLeading,
            16..=20 => Role::Refresh,
            21 => Role::CleanAccess,
            33 => return NalKind::Sps,
            34 => return NalKind::Pps,
            END_OF_SEQUENCE | END_OF_BITSTREAM => return NalKind::EndOfSequence,
            PREFIX_SEI => return NalKind::Sei,
            _ => return NalKind::Other,
        };
        NalKind::Slice(Slice {
            role,
            sub_layer: Some(second - 1),
            reference: nal_type >= 16 || nal_type % 2 == 1,
            serves_upper_layers: true,
            switch: match nal_type {
                2 | 3 => Switch::Up,
                4 | 5 => Switch::Stepwise,
                21 => Switch::CleanAccess,
                _ => Switch::None,
            },
        })
    }

    fn scope(&self, nal: &[u8]) -> (Scope, u8) {
        let &[first, second, ..] = nal else {
            return (Scope::Picture, 0);
        };
        let scope = match first >> 1 {
            0..=31 => Scope::Slice,
            32..=34 => Scope::Later,
            35 => Scope::Delimiter,
            END_OF_SEQUENCE | END_OF_BITSTREAM => Scope::Earlier,
            _ => Scope::Picture,
        };
        (scope, (second & 7).saturating_sub(1))
    }

    fn sei_header(&self, sub_layer: u8) -> Vec<u8> {
        vec![PREFIX_SEI << 1, sub_layer + 1]
    }

    fn read_record(&self, record: &mut Record) -> Result<(), Error> {
        record.skip(22, "numOfArrays")?;
        for _ in 0..record.number(1, "numOfArrays")? {
            record.skip(1, "NAL_unit_type")?;
            record.take_array()?;
        }
        Ok(())
    }

    fn length_size(&self, record: &[u8]) -> Option<u8> {
        Some((record.get(21)? & 3) + 1)
    }

    fn read_sps(&mut self, rbsp: &[u8]) -> Result<(), Error> {
        let (id, sps) = Sps::read(rbsp)?;
        self.sps[id] = Some(sps);
        Ok(())
    }

    fn read_pps(&mut self, rbsp: &[u8]) -> Result<(), Error> {
        let mut bits = Reader::new(rbsp);
        let id = bits.ue(63, "pps_pic_parameter_set_id")? as usize;
        let sps = bits.ue(15, "pps_seq_parameter_set_id")? as usize;
        bits.skip(1, "dependent_slice_segments_enabled_flag")?;
        self.pps[id] = Some(Pps {
            sps,
            has_output_flag: bits.flag("output_flag_present_flag")?,
            extra_header_bits: bits.u(3, "num_extra_slice_header_bits")?,
        });
        Ok(())
    }

    fn read_slice(&mut self, nal: &[u8], rbsp: &[u8], restart: bool) -> Result<Place, Error> {
        const PPS_ID: &str = "slice_pic_parameter_set_id";
        let nal_type = nal[0] >> 1;
        let mut bits = Reader::new(rbsp);
        if !bits.flag("first_slice_segment_in_pic_flag")? {
            return Err(Error::OutOfRange("first_slice_segment_in_pic_flag"));
        }
        bits.skip((nal_type >= 16).into(), "no_output_of_prior_pics_flag")?;
        let pps = self.pps[bits.ue(63, PPS_ID)? as usize].ok_or(Error::OutOfRange(PPS_ID))?;
        let sps = self.sps[pps.sps].ok_or(Error::OutOfRange("pps_seq_parameter_set_id"))?;
        self.active = Some(sps);
        bits.skip(pps.extra_header_bits, "slice_reserved_flag")?;
        bits.ue(2, "slice_type")?;
        let hidden = pps.has_output_flag && !bits.flag("pic_output_flag")?;
        bits.skip(sps.colour_plane_bits, "colour_plane_id")?;
        let low = match nal_type {
            19 | 20 => 0,
            _ => bits.u(sps.order_bits, "slice_pic_order_cnt_lsb")?,
        };
        let anchors = nal[1] == 1 && matches!(nal_type, 1 | 3 | 5 | 16..);
        let count = Some(self.order.count(low, sps.order_bits, restart, anchors));
        Ok(Place { count, hidden, ..Place::default() })
    }

    fn sequence(&self) -> Option<Sequence> {
        self.active.map(|sps| sps.sequence)
    }

    fn read_picture_timing(&self, payload: &[u8]) -> Result<Display, Error> {
        let mut bits = Reader::new(payload);
        let mut display = Display::read(&mut bits)?;
        bits.skip(2, "source_scan_type")?;
        display.duplicate = bits.flag("duplicate_flag")?;
        Ok(display)
    }

    fn is_interval_type(&self, payload_type: u32) -> bool {
        matches!(payload_type, PAYLOAD_TYPE | PAYLOAD_TYPE_HM)
    }

    fn read_interval(&self, message: Message, syntax: Syntax) -> Result<IntervalMessage, Error> {
        let may_be_draft = message.payload_type == PAYLOAD_TYPE_HM;
        let intervals = if may_be_draft && syntax != Syntax::Published {
            Intervals::read_draft(message.payload, syntax)?
        } else {
            let mut bits = Reader::new(message.payload);
            let read =
                Intervals::read(&mut bits, LISTS).and_then(|all| Ok((all, bits.has_extension()?)));
            // The two drafts have the same sizes, so trying one tries both.
            if may_be_draft
                && !matches!(read, Ok((_, false)))
                && Intervals::read_draft(message.payload, Syntax::DraftTicks).is_ok()
            {
                return Err(Error::DraftLayout);
            }
            read?.0
        };
        Ok(IntervalMessage { intervals: Some(intervals), sub_layer: None })
    }

    fn write_interval(&self, intervals: &Intervals, _: u8, entry: bool) -> Vec<Vec<u8>> {
        entry.then(|| intervals.payload()).into_iter().collect()
    }
}
