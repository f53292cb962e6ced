// SPDX-License-Identifier: MPL-2.0

//! The fields of the shutter interval SEI that all standards share, and the draft layouts.

use std::ops::RangeInclusive;

use num_integer::Integer;
use shutter_types::Interval;

use super::Error;
use super::bits::{Reader, Writer};

/// The payload type in the published standards.
pub const PAYLOAD_TYPE: u32 = 205;
/// The payload type in the H.265 drafts and the HM reference software.
pub const PAYLOAD_TYPE_HM: u32 = 203;

/// As many as H.264 can have. The later standards have one fewer.
const MAX_SUB_LAYERS: usize = 8;
/// The lengths of a list in H.265 and H.266. They forbid a list of one, and many draft payloads look
/// like one.
pub(super) const LISTS: RangeInclusive<usize> = 2..=7;
pub(super) const H264_LISTS: RangeInclusive<usize> = 1..=MAX_SUB_LAYERS;

/// The layout of payloads of type 203.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Syntax {
    #[default]
    Published,
    DraftTicks,
    DraftRatio,
}

/// What one message says: a fixed interval, or one for each sub-layer.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Intervals {
    time_scale: u32,
    units: [Option<u32>; MAX_SUB_LAYERS],
    /// How many entries there are. One means a fixed interval.
    count: usize,
}

impl Intervals {
    /// Puts one to eight intervals on one time scale: the given one, else the least that keeps all
    /// exact. `None` if 32 bits cannot hold the result.
    pub fn new(list: &[Interval], time_scale: Option<u32>) -> Option<Self> {
        if !(1..=MAX_SUB_LAYERS).contains(&list.len()) {
            return None;
        }
        let exact = || {
            list.iter().try_fold(1u32, |scale, interval| {
                u32::try_from(u64::from(scale).lcm(&interval.time_scale.into())).ok()
            })
        };
        let mut new = Self::blank(time_scale.or_else(exact)?, list.len());
        for (units, interval) in new.units.iter_mut().zip(list) {
            *units = Some(interval.units_at(new.time_scale)?);
        }
        Some(new)
    }

    fn blank(time_scale: u32, count: usize) -> Self {
        Self { time_scale, units: [None; MAX_SUB_LAYERS], count }
    }

    /// The interval of a picture in this sub-layer, if it is known.
    pub fn of(&self, sub_layer: u8) -> Option<Interval> {
        let entry = if self.count == 1 { 0 } else { sub_layer.into() };
        let (units, time_scale) = ((*self.units.get(entry)?)?, self.time_scale);
        (time_scale != 0).then_some(Interval { units, time_scale })
    }

    /// The interval of the highest sub-layer.
    pub fn top(&self) -> Option<Interval> {
        self.of(self.count as u8 - 1)
    }

    /// How many sub-layers are listed, or `None` for a fixed interval.
    pub fn sub_layers(&self) -> Option<u8> {
        (self.count > 1).then_some(self.count as u8)
    }

    /// Every sub-layer's units, if they are listed and all known.
    pub fn list(&self) -> Option<Vec<u32>> {
        (0..self.sub_layers()?).map(|layer| Some(self.of(layer)?.units)).collect()
    }

    /// Reads the published fields, from `sii_time_scale` on.
    pub(super) fn read(bits: &mut Reader, lists: RangeInclusive<usize>) -> Result<Self, Error> {
        let mut new = Self::blank(bits.u(32, "sii_time_scale")?, 1);
        if bits.flag("fixed_shutter_interval_within_clvs_flag")? {
            new.units[0] = Some(bits.u(32, "sii_num_units_in_shutter_interval")?);
            return Ok(new);
        }
        new.count = read_count(bits, lists)?;
        new.read_list(bits)?;
        Ok(new)
    }

    fn read_list(&mut self, bits: &mut Reader) -> Result<(), Error> {
        for units in &mut self.units[..self.count] {
            *units = Some(bits.u(32, "sub_layer_num_units_in_shutter_interval")?);
        }
        Ok(())
    }

    /// Reads a payload that must fit a draft layout exactly.
    pub(super) fn read_draft(payload: &[u8], syntax: Syntax) -> Result<Self, Error> {
        let mut bits = Reader::new(payload);
        let first = bits.u(32, "sii_num_units_in_shutter_interval")?;
        let mut new =
            Self::blank(bits.u(32, "sii_time_scale")?, read_count(&mut bits, 1..=*LISTS.end())?);
        if bits.flag("fixed_shutter_interval_within_cvs_flag")? {
            new.count = 1;
            new.units[0] = Some(first);
        } else {
            new.read_list(&mut bits)?;
            if syntax == Syntax::DraftRatio {
                new.scale_by_ratios(first)?;
            }
        }
        if bits.has_extension()? {
            return Err(Error::OutOfRange("payloadSize"));
        }
        Ok(new)
    }

    /// Turns entries that hold a 16-bit numerator and denominator into that part of `first`.
    fn scale_by_ratios(&mut self, first: u32) -> Result<(), Error> {
        let parts = self.units.map(|entry| {
            let (num, den) = (u128::from(entry? >> 16), u128::from(entry? & 0xffff));
            (den != 0).then_some((u128::from(first) * num, den))
        });
        // A finer time scale keeps thirds and the like exact, where 32 bits have room for it.
        let known = || parts.iter().flatten();
        let finer = known().fold(1, |all, (num, den)| all.lcm(&(den / num.gcd(den))));
        let fits = |value: u128| value.checked_mul(finer).is_some_and(|v| v <= u32::MAX.into());
        let room = fits(self.time_scale.max(1).into())
            && known().all(|(num, den)| fits(num.div_ceil(den)));
        let finer = if room { finer } else { 1 };
        self.time_scale *= finer as u32;
        for (units, part) in self.units.iter_mut().zip(parts) {
            *units = part
                .map(|(num, den)| u32::try_from((num * finer + den / 2) / den))
                .transpose()
                .or(Err(Error::OutOfRange("sub_layer_shutter_interval_numer")))?;
        }
        Ok(())
    }

    /// The whole payload, in H.265 and H.266.
    pub(super) fn payload(&self) -> Vec<u8> {
        let mut bits = Writer::default();
        self.write(&mut bits);
        bits.finish()
    }

    /// Writes the published fields, from `sii_time_scale` on.
    pub(super) fn write(&self, bits: &mut Writer) {
        bits.u(32, self.time_scale);
        bits.u(1, (self.count == 1).into());
        if self.count > 1 {
            bits.u(3, self.count as u32 - 1);
        }
        for units in &self.units[..self.count] {
            bits.u(32, units.unwrap_or(0));
        }
    }
}

fn read_count(bits: &mut Reader, allowed: RangeInclusive<usize>) -> Result<usize, Error> {
    const FIELD: &str = "sii_max_sub_layers_minus1";
    let count = bits.u(3, FIELD)? as usize + 1;
    if !allowed.contains(&count) {
        return Err(Error::OutOfRange(FIELD));
    }
    Ok(count)
}
