// SPDX-License-Identifier: MPL-2.0

//! What a video coding standard has to supply, and syntax that several of them share.

use shutter_types::Ratio;

use super::bits::Reader;
use super::prediction::Switch;
use super::record::Record;
use super::sei::Message;
use super::{Error, Intervals, Syntax};

/// The part that a NAL unit plays for us. Those of higher layers are [`NalKind::Other`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum NalKind {
    Slice(Slice),
    /// Comes right before a slice and gives its sub-layer.
    SlicePrefix(u8),
    Sps,
    Pps,
    PictureHeader,
    Sei,
    EndOfSequence,
    Other,
}

/// What becomes of a NAL unit of any layer when the picture beside it is dropped.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scope {
    /// It starts the access unit.
    Delimiter,
    Slice,
    /// A parameter set, which later pictures can need.
    Later,
    /// It ends what came before.
    Earlier,
    /// It is about this picture alone.
    Picture,
}

/// What the NAL unit header of a slice says.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Slice {
    pub role: Role,
    /// `None` where the header has no such field.
    pub sub_layer: Option<u8>,
    /// Whether other pictures may be predicted from it.
    pub reference: bool,
    /// Whether those of higher sub-layers may be, even if it says no.
    pub serves_upper_layers: bool,
    pub switch: Switch,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// IDR or BLA: always starts a sequence.
    Refresh,
    /// CRA or GDR: starts a sequence only if none is under way.
    CleanAccess,
    /// RADL: shown before the random access picture that it follows.
    Leading,
    /// RASL: as `Leading`, but undecodable if decoding starts at that picture.
    SkippedLeading,
    Trailing,
}

/// What the active SPS says, as far as it could be read.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Sequence {
    /// `None` where the standard does not declare them.
    pub sub_layers: Option<u8>,
    /// How many pictures can precede one in decoding order and follow it in output order.
    pub reorder: usize,
    pub rate: Option<Ratio>,
    /// Whether picture timing messages hold `pic_struct`.
    pub pic_struct: bool,
    /// Whether no picture is predicted from across one of a lower sub-layer than its reference.
    pub is_nested: bool,
}

/// Where a picture stands in output order.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Place {
    /// The picture order count, unless pictures are output in decoding order.
    pub count: Option<i32>,
    /// Whether counts start again here, in the middle of a sequence.
    pub resets: bool,
    /// Whether it is decoded but never output.
    pub hidden: bool,
    pub field: bool,
    /// Whether its header says that no picture is predicted from it, where NAL unit types cannot.
    pub is_unreferenced: bool,
}

/// What a picture timing message says.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Display {
    /// Frame periods beyond the first: 1 for frame doubling, 2 for tripling.
    pub extra_periods: u8,
    pub duplicate: bool,
}

impl Display {
    pub(super) fn read(bits: &mut Reader) -> Result<Self, Error> {
        let extra_periods = match bits.u(4, "pic_struct")? {
            7 => 1,
            8 => 2,
            _ => 0,
        };
        Ok(Self { extra_periods, duplicate: false })
    }
}

/// What a shutter interval message says.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct IntervalMessage {
    pub intervals: Option<Intervals>,
    /// The picture's entry in the list, where the message names it.
    pub sub_layer: Option<u8>,
}

/// One standard's syntax, and the parameter sets that it has met.
/// Every `rbsp` is unescaped and starts after the NAL unit header.
pub trait Codec: Send {
    fn header_size(&self) -> usize;
    fn kind(&self, nal: &[u8]) -> NalKind;
    /// With the unit's sub-layer, or 0 if it states none.
    fn scope(&self, nal: &[u8]) -> (Scope, u8);
    fn sei_header(&self, sub_layer: u8) -> Vec<u8>;
    /// Lists the NAL units of a decoder configuration record, as far as it is sound.
    fn read_record(&self, record: &mut Record) -> Result<(), Error>;
    /// The size of NAL unit lengths that such a record states.
    fn length_size(&self, record: &[u8]) -> Option<u8>;

    fn read_sps(&mut self, rbsp: &[u8]) -> Result<(), Error>;
    fn read_pps(&mut self, rbsp: &[u8]) -> Result<(), Error>;
    fn read_picture_header(&mut self, _rbsp: &[u8]) {}
    /// Activates the slice's parameter sets and places its picture. `restart` is set where counting
    /// begins anew.
    fn read_slice(&mut self, nal: &[u8], rbsp: &[u8], restart: bool) -> Result<Place, Error>;
    fn sequence(&self) -> Option<Sequence>;
    fn read_picture_timing(&self, payload: &[u8]) -> Result<Display, Error>;

    fn is_interval_type(&self, payload_type: u32) -> bool;
    fn read_interval(&self, message: Message, syntax: Syntax) -> Result<IntervalMessage, Error>;
    /// The payloads that a picture of this sub-layer must carry.
    fn write_interval(&self, intervals: &Intervals, sub_layer: u8, entry: bool) -> Vec<Vec<u8>>;
}

/// Restores the high bits of picture order counts.
#[derive(Debug, Default)]
pub struct OrderCounter {
    anchor: i32,
}

impl OrderCounter {
    /// The count nearest the last anchor picture's that ends in the `bits` bits of `low`.
    pub fn count(&mut self, low: u32, bits: u32, restart: bool, anchors: bool) -> i32 {
        let (low, range) = (low as i32, 1 << bits);
        let step = low.wrapping_sub(self.anchor) & (range - 1);
        let step = if step > range / 2 { step - range } else { step };
        let count = if restart { low } else { self.anchor.wrapping_add(step) };
        if anchors || restart {
            self.anchor = count;
        }
        count
    }

    /// Counts on from `anchor`.
    pub fn set(&mut self, anchor: i32) {
        self.anchor = anchor;
    }
}

/// Skips the start of the VUI, up to and including the chroma location.
pub fn skip_vui_signal_type(bits: &mut Reader) -> Result<(), Error> {
    const EXTENDED_SAR: u32 = 255;
    if bits.flag("aspect_ratio_info_present_flag")?
        && bits.u(8, "aspect_ratio_idc")? == EXTENDED_SAR
    {
        bits.skip(32, "sar_width")?;
    }
    bits.skip_optional(1, "overscan_info_present_flag")?;
    if bits.flag("video_signal_type_present_flag")? {
        bits.skip(4, "video_format")?;
        bits.skip_optional(24, "colour_description_present_flag")?;
    }
    if bits.flag("chroma_loc_info_present_flag")? {
        bits.skip_codes(2, "chroma_sample_loc_type_top_field")?;
    }
    Ok(())
}

/// Reads the VUI's clock as a rate of frames that last `ticks` ticks.
pub fn read_vui_rate(bits: &mut Reader, ticks: u128) -> Result<Option<Ratio>, Error> {
    let tick = u128::from(bits.u(32, "num_units_in_tick")?);
    let time_scale = bits.u(32, "time_scale")?.into();
    Ok(Ratio::nearest(time_scale, tick * ticks, Ratio::SIGNED))
}
