// SPDX-License-Identifier: MPL-2.0

//! The hints that travel in a `user_data_unregistered` SEI. `docs/hints.md` has the byte layout.
//!
//! This is a stored format: a later version may add fields, and must read these as they are.

use shutter_types::{Conversion, Domain, Preblend, Ratio, Repeat, Scheme};

use super::Error;
use super::bits::Reader;

const UUID: [u8; 16] = 0x473d3fa0_4000_42ae_a580_f5dc45480e01_u128.to_be_bytes();
const VERSION: u8 = 1;

const CONVERSION: u8 = 1;
const PREBLEND: u8 = 2;
const REPEAT: u8 = 3;
const TIMING: u8 = 4;

const MAX_MILLIDEGREES: u32 = 3_600_000;
/// Ticks per second of [`Timing::presentation`] and [`Conversion::age`].
pub const CLOCK: u64 = 90_000;
/// Where those wrap.
pub const CLOCK_RANGE: u64 = 1 << 33;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Timing {
    pub presentation: u64,
    /// In seconds.
    pub duration: Option<Ratio>,
}

/// The hints of one picture.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Hints {
    pub conversion: Option<Conversion>,
    pub preblend: Option<Preblend>,
    pub repeat: Option<Repeat>,
    pub timing: Option<Timing>,
}

impl Hints {
    /// Whether a `user_data_unregistered` payload is hints of the version that we know.
    pub fn recognises(payload: &[u8]) -> bool {
        payload.starts_with(&UUID) && payload.get(UUID.len()) == Some(&VERSION)
    }

    /// Adds the sound hints of a recognised payload, and gives the first fault in the others.
    pub fn read(&mut self, payload: &[u8]) -> Result<(), Error> {
        let mut result = Ok(());
        for field in fields(payload) {
            let (tag, body) = field?;
            let bits = &mut Reader::new(body);
            result = result.and(match tag {
                CONVERSION => read_conversion(bits).map(|hint| self.conversion = Some(hint)),
                PREBLEND => read_preblend(bits).map(|hint| self.preblend = Some(hint)),
                REPEAT => read_repeat(bits).map(|hint| self.repeat = Some(hint)),
                TIMING => read_timing(bits).map(|hint| self.timing = Some(hint)),
                _ => Ok(()),
            });
        }
        result
    }

    /// The payload for these hints, with the fields of `older` payloads that they do not replace.
    pub fn write(&self, older: &[Vec<u8>]) -> Vec<u8> {
        let bodies = [
            (CONVERSION, self.conversion.map(write_conversion)),
            (PREBLEND, self.preblend.map(write_preblend)),
            (REPEAT, self.repeat.map(write_repeat)),
            (TIMING, self.timing.map(write_timing)),
        ];
        let new = || bodies.iter().filter_map(|(tag, body)| Some((*tag, body.as_deref()?)));
        let kept = older
            .iter()
            .flat_map(|payload| fields(payload).flatten())
            .filter(|(old, _)| new().all(|(tag, _)| tag != *old));
        let mut payload = [&UUID[..], &[VERSION]].concat();
        for (tag, body) in new().chain(kept) {
            payload.extend([tag, body.len() as u8]);
            payload.extend(body);
        }
        payload
    }
}

fn fields(payload: &[u8]) -> impl Iterator<Item = Result<(u8, &[u8]), Error>> {
    let mut rest = payload.get(UUID.len() + 1..).unwrap_or_default();
    std::iter::from_fn(move || {
        let &tag = rest.split_off_first()?;
        let size = rest.split_off_first();
        let body = size.and_then(|&size| rest.split_off(..usize::from(size)));
        if body.is_none() {
            rest = &[];
        }
        Some(body.map(|body| (tag, body)).ok_or(Error::BadHint("size")))
    })
}

/// A fraction; 0/0 stands for none.
fn read_ratio(bits: &mut Reader, name: &'static str) -> Result<Option<Ratio>, Error> {
    match (bits.u(32, name)?, bits.u(32, name)?) {
        (0, 0) => Ok(None),
        (num, den) => Ratio::new(num, den).map(Some).ok_or(Error::BadHint(name)),
    }
}

fn ratio_bytes(ratio: Option<Ratio>) -> Vec<u8> {
    ratio.map_or([0, 0], |ratio| [ratio.num, ratio.den]).map(u32::to_be_bytes).concat()
}

/// Seven flag bits and a 33-bit time.
fn read_clock(bits: &mut Reader, name: &'static str) -> Result<(u32, u64), Error> {
    let flags = bits.u(7, name)?;
    Ok((flags, u64::from(bits.u(1, name)?) << 32 | u64::from(bits.u(32, name)?)))
}

fn clock_bytes(flags: u64, ticks: u64) -> Vec<u8> {
    (flags * CLOCK_RANGE + ticks % CLOCK_RANGE).to_be_bytes()[3..].to_vec()
}

fn read_conversion(bits: &mut Reader) -> Result<Conversion, Error> {
    let (flags, age) = read_clock(bits, "age")?;
    Ok(Conversion {
        once: flags & 1 != 0,
        age: (flags & 2 != 0).then_some(age),
        rate: read_ratio(bits, "rate")?,
        millidegrees: match bits.u(32, "angle")? {
            u32::MAX => None,
            angle @ ..=MAX_MILLIDEGREES => Some(angle),
            _ => return Err(Error::BadHint("angle")),
        },
        phase: Some(bits.u(16, "phase")? as u16).filter(|&phase| phase != u16::MAX),
        domain: match bits.u(8, "domain")? {
            0 => None,
            1 => Some(Domain::Linear),
            2 => Some(Domain::Signal),
            _ => return Err(Error::BadHint("domain")),
        },
        buffers: bits.u(16, "buffers")? as u16,
    })
}

fn write_conversion(hint: Conversion) -> Vec<u8> {
    let flags = u64::from(hint.once) | u64::from(hint.age.is_some()) << 1;
    let mut body = clock_bytes(flags, hint.age.unwrap_or(0));
    body.extend(ratio_bytes(hint.rate));
    body.extend(hint.millidegrees.unwrap_or(u32::MAX).to_be_bytes());
    body.extend(hint.phase.unwrap_or(u16::MAX).to_be_bytes());
    body.push(match hint.domain {
        None => 0,
        Some(Domain::Linear) => 1,
        Some(Domain::Signal) => 2,
    });
    body.extend(hint.buffers.to_be_bytes());
    body
}

fn read_preblend(bits: &mut Reader) -> Result<Preblend, Error> {
    let hint = Preblend {
        scheme: match bits.u(8, "scheme")? {
            1 => Scheme::Pair,
            2 => Scheme::Cumulative,
            _ => return Err(Error::BadHint("scheme")),
        },
        group_size: bits.u(8, "group size")? as u8,
        place: bits.u(8, "place")? as u8,
        weight: read_ratio(bits, "weight")?.ok_or(Error::BadHint("weight"))?,
    };
    hint.is_valid().then_some(hint).ok_or(Error::BadHint("group size, place or weight"))
}

fn write_preblend(hint: Preblend) -> Vec<u8> {
    let scheme = match hint.scheme {
        Scheme::Pair => 1,
        Scheme::Cumulative => 2,
    };
    let group = vec![scheme, hint.group_size, hint.place];
    [group, ratio_bytes(Some(hint.weight))].concat()
}

fn read_repeat(bits: &mut Reader) -> Result<Repeat, Error> {
    Ok(Repeat {
        repeats: bits.u(8, "repeat flags")? & 1 != 0,
        scene_rate: read_ratio(bits, "scene rate")?,
    })
}

fn write_repeat(hint: Repeat) -> Vec<u8> {
    [vec![hint.repeats.into()], ratio_bytes(hint.scene_rate)].concat()
}

fn read_timing(bits: &mut Reader) -> Result<Timing, Error> {
    Ok(Timing {
        presentation: read_clock(bits, "presentation time")?.1,
        duration: read_ratio(bits, "duration")?,
    })
}

fn write_timing(hint: Timing) -> Vec<u8> {
    [clock_bytes(0, hint.presentation), ratio_bytes(hint.duration)].concat()
}
