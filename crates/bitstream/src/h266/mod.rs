// SPDX-License-Identifier: MPL-2.0

//! H.266.

mod header;
mod pps;
mod sps;
mod tools;

use std::collections::BTreeMap;

use super::bits::Reader;
use super::codec::{
    Codec, Display, IntervalMessage, NalKind, OrderCounter, Place, Role, Scope, Sequence, Slice,
};
use super::interval::LISTS;
use super::prediction::Switch;
use super::record::Record;
use super::sei::Message;
use super::{Error, Intervals, PAYLOAD_TYPE, Syntax};
use header::Header;
use pps::Pps;
use sps::Sps;

const RADL: u8 = 2;
const RASL: u8 = 3;
const OPI: u8 = 12;
const DCI: u8 = 13;
const PREFIX_SEI: u8 = 23;

#[derive(Default)]
pub struct H266 {
    sps: BTreeMap<usize, Sps>,
    pps: BTreeMap<usize, Pps>,
    /// A picture header that came in a NAL unit of its own, until its first slice.
    header: Option<Header>,
    sequence: Option<Sequence>,
    order: OrderCounter,
    /// The count of the first picture that is output, after a start at a GDR picture.
    recovered_at: Option<i32>,
    /// The count of the last random access picture, and whether decoding started there.
    access: Option<(i32, bool)>,
}

impl Codec for H266 {
    fn header_size(&self) -> usize {
        2
    }

    fn kind(&self, nal: &[u8]) -> NalKind {
        // A sound header of layer 0 starts with a zero byte, and has a TemporalId.
        let &[0, second, ..] = nal else {
            return NalKind::Other;
        };
        let Some(sub_layer) = (second & 7).checked_sub(1) else {
            return NalKind::Other;
        };
        let role = match second >> 3 {
            0 | 1 => Role::Trailing,
            // Where types are mixed, that of the first slice says nothing of the picture.
            RADL | RASL | 7..=10 if self.header.is_some_and(|header| header.is_mixed) => {
                Role::Trailing
            }
            RADL => Role::Leading,
            RASL => Role::SkippedLeading,
            7 | 8 => Role::Refresh,
            9 | 10 => Role::CleanAccess,
            15 => return NalKind::Sps,
            16 => return NalKind::Pps,
            19 => return NalKind::PictureHeader,
            21 | 22 => return NalKind::EndOfSequence,
            PREFIX_SEI => return NalKind::Sei,
            _ => return NalKind::Other,
        };
        let switch = match (second >> 3, role) {
            (1, _) if self.header.is_none_or(|header| !header.is_mixed) => Switch::Stepwise,
            (9, Role::CleanAccess) => Switch::CleanAccess,
            _ => Switch::None,
        };
        NalKind::Slice(Slice {
            role,
            sub_layer: Some(sub_layer),
            reference: true,
            serves_upper_layers: false,
            switch,
        })
    }

    fn scope(&self, nal: &[u8]) -> (Scope, u8) {
        let &[_, second, ..] = nal else {
            return (Scope::Picture, 0);
        };
        let scope = match second >> 3 {
            0..=11 => Scope::Slice,
            OPI..=17 => Scope::Later,
            20 => Scope::Delimiter,
            // A suffix APS has to follow slices.
            18 | 21 | 22 => Scope::Earlier,
            _ => Scope::Picture,
        };
        (scope, (second & 7).saturating_sub(1))
    }

    fn sei_header(&self, sub_layer: u8) -> Vec<u8> {
        vec![0, PREFIX_SEI << 3 | (sub_layer + 1)]
    }

    fn read_record(&self, record: &mut Record) -> Result<(), Error> {
        if record.number(1, "ptl_present_flag")? & 1 == 1 {
            let sub_layers = record.number(3, "num_sublayers")? >> 12 & 7;
            let constraints = record.number(1, "num_bytes_constraint_info")? & 0x3f;
            record.skip(2 + constraints, "general_constraint_info")?;
            if sub_layers > 1 {
                let flags =
                    record.number(1, "ptl_sublayer_level_present_flag")? >> (9 - sub_layers);
                record.skip(flags.count_ones() as usize, "sublayer_level_idc")?;
            }
            let profiles = record.number(1, "ptl_num_sub_profiles")?;
            record.skip(4 * profiles + 6, "max_picture_width")?;
        }
        for _ in 0..record.number(1, "num_of_arrays")? {
            match record.number(1, "NAL_unit_type")? as u8 & 0x1f {
                OPI | DCI => record.take_units(1)?,
                _ => record.take_array()?,
            }
        }
        Ok(())
    }

    fn length_size(&self, record: &[u8]) -> Option<u8> {
        Some((record.first()? >> 1 & 3) + 1)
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

    fn read_picture_header(&mut self, rbsp: &[u8]) {
        self.header = Header::read(&mut Reader::new(rbsp), &self.sps, &self.pps).ok();
    }

    fn read_slice(&mut self, nal: &[u8], rbsp: &[u8], restart: bool) -> Result<Place, Error> {
        let (bits, apart) = (&mut Reader::new(rbsp), self.header.take());
        let header = match bits.flag("sh_picture_header_in_slice_header_flag")? {
            true => Header::read(bits, &self.sps, &self.pps)?,
            false => apart.ok_or(Error::Truncated("picture_header_structure"))?,
        };
        let Header { sps, low_bits, .. } = header;
        self.sequence = Some(sps.sequence);
        let count = match header.high_bits {
            Some(high_bits) => (high_bits << sps.order_bits | low_bits) as i32,
            None => self.order.count(low_bits, sps.order_bits, restart, false),
        };
        if header.random_access {
            self.access = Some((count, restart));
        }
        // Only RADL and RASL slices can mix in a leading picture, which makes it a RASL picture.
        let leads_mixed = self.access.filter(|access| header.is_mixed && count < access.0);
        let leads = leads_mixed.is_some() || !header.is_mixed && matches!(nal[1] >> 3, RADL | RASL);
        if restart || nal[1] & 7 == 1 && header.reference && !leads {
            self.order.set(count);
        }
        if restart {
            self.recovered_at = header.recovery.map(|more| count.wrapping_add(more as i32));
        }
        let hidden = !header.is_output
            || leads_mixed.is_some_and(|(_, started_there)| started_there)
            || self.recovered_at.is_some_and(|first| count < first);
        Ok(Place {
            count: Some(count),
            hidden,
            is_unreferenced: !header.reference,
            ..Place::default()
        })
    }

    fn sequence(&self) -> Option<Sequence> {
        self.sequence
    }

    fn read_picture_timing(&self, _: &[u8]) -> Result<Display, Error> {
        // H.266 has no `pic_struct`.
        Ok(Display::default())
    }

    fn is_interval_type(&self, payload_type: u32) -> bool {
        payload_type == PAYLOAD_TYPE
    }

    fn read_interval(&self, message: Message, _: Syntax) -> Result<IntervalMessage, Error> {
        let mut bits = Reader::new(message.payload);
        let intervals = Intervals::read(&mut bits, LISTS)?;
        bits.has_extension()?;
        Ok(IntervalMessage { intervals: Some(intervals), sub_layer: None })
    }

    fn write_interval(&self, intervals: &Intervals, _: u8, entry: bool) -> Vec<Vec<u8>> {
        entry.then(|| intervals.payload()).into_iter().collect()
    }
}
