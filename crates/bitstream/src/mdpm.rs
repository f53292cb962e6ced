// SPDX-License-Identifier: MPL-2.0

//! The exposure that AVCHD camcorders write as user data: Modified Digital Video Pack Metadata.

use shutter_types::Interval;

use super::Error;

/// The UUID and the name that start the payload.
pub const START: &[u8] = b"\x17\xee\x8c\x60\xf8\x4d\x11\xd9\x8c\xd6\x08\x00\x20\x0c\x9a\x66MDPM";
const SHUTTER: u8 = 0x7f;
const EXPOSURE_TIME: u8 = 0xa0;
const SHUTTER_TIME_SCALE: u32 = 28_125;
const SHUTTER_UNKNOWN: u16 = 0x7fff;

/// What a `user_data_unregistered` payload says of the exposure, if anything. It can say "unknown".
pub fn read(payload: &[u8]) -> Result<Option<Option<Interval>>, Error> {
    let Some(body) = payload.strip_prefix(START) else {
        return Ok(None);
    };
    let (&count, rest) = body.split_first().ok_or(Error::Truncated("MDPM"))?;
    let entries = rest.as_chunks::<5>().0.get(..count.into()).ok_or(Error::Truncated("MDPM"))?;
    let find = |tag| entries.iter().find(|entry| entry[0] == tag);
    let known = |units: u16, time_scale: u32| {
        (units > 0 && time_scale > 0).then_some(Interval { units: units.into(), time_scale })
    };
    let fraction = find(EXPOSURE_TIME).map(|&[_, a, b, c, d]| {
        let units = u16::from_be_bytes([a, b]);
        known(units, u16::from_be_bytes([c, d]).into()).filter(|_| units != u16::MAX)
    });
    let ticks = find(SHUTTER).map(|&[.., low, high]| {
        let units = u16::from_le_bytes([low, high]) & 0x7fff;
        known(units, SHUTTER_TIME_SCALE).filter(|_| units != SHUTTER_UNKNOWN)
    });
    Ok(fraction.or(ticks).map(|_| fraction.flatten().or(ticks.flatten())))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fraction_beats_ticks() {
        let known = |units, time_scale| Ok(Some(Some(Interval { units, time_scale })));
        for (body, expected) in [
            (&b"\x01\x7f\0\0\x65\x84"[..], known(1125, 28_125)),
            (b"\x02\x7f\0\0\x65\x84\xa0\0\x01\x01\xf4", known(1, 500)),
            (b"\x02\x7f\0\0\x65\x84\xa0\0\x01\0\0", known(1125, 28_125)),
            (b"\x01\x7f\0\0\xff\xff", Ok(Some(None))),
            (b"\x01\x70\0\0\0\0\x7f\0\0\x65\x84", Ok(None)),
            (b"\x02\x7f\0\0\x65\x84", Err(Error::Truncated("MDPM"))),
        ] {
            assert_eq!(read(&[START, body].concat()), expected);
        }
    }
}
