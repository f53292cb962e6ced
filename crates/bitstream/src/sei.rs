// SPDX-License-Identifier: MPL-2.0

//! The list of messages in an SEI NAL unit.

use super::{Error, nal};

pub const PICTURE_TIMING: u32 = 1;
pub const USER_DATA_REGISTERED: u32 = 4;
pub const USER_DATA_UNREGISTERED: u32 = 5;
pub const RECOVERY_POINT: u32 = 6;

const TRAILING_BITS: u8 = 0x80;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Message<'a> {
    pub payload_type: u32,
    pub payload: &'a [u8],
}

/// A message that runs past the end of its NAL unit.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Broken {
    pub payload_type: Option<u32>,
    pub error: Error,
}

/// The messages in an unescaped SEI NAL unit without its header. Ends after the first error.
pub fn messages(rbsp: &[u8]) -> impl Iterator<Item = Result<Message<'_>, Broken>> {
    let data = nal::trim_zeros(rbsp);
    let mut rest = data.strip_suffix(&[TRAILING_BITS]).unwrap_or(rbsp);
    std::iter::from_fn(move || {
        (!rest.is_empty()).then(|| take_message(&mut rest).inspect_err(|_| rest = &[]))
    })
}

fn take_message<'a>(rest: &mut &'a [u8]) -> Result<Message<'a>, Broken> {
    let payload_type =
        take_number(rest, "payloadType").map_err(|error| Broken { payload_type: None, error })?;
    let broken = |error| Broken { payload_type: Some(payload_type), error };
    let size = take_number(rest, "payloadSize").map_err(broken)?;
    let payload = rest.split_off(..size as usize).ok_or(broken(Error::Truncated("sei_payload")))?;
    Ok(Message { payload_type, payload })
}

fn take_number(rest: &mut &[u8], field: &'static str) -> Result<u32, Error> {
    let mut sum = 0u32;
    loop {
        let &byte = rest.split_off_first().ok_or(Error::Truncated(field))?;
        sum = sum.saturating_add(byte.into());
        if byte != 0xff {
            return Ok(sum);
        }
    }
}

/// A whole SEI NAL unit, escaped and without framing.
pub fn nal_unit(header: &[u8], messages: &[Message]) -> Vec<u8> {
    let mut rbsp = Vec::new();
    for message in messages {
        for number in [message.payload_type as usize, message.payload.len()] {
            rbsp.extend(std::iter::repeat_n(0xff, number / 255));
            rbsp.push((number % 255) as u8);
        }
        rbsp.extend(message.payload);
    }
    rbsp.push(TRAILING_BITS);
    let mut out = header.to_vec();
    nal::escape(&rbsp, &mut out);
    out
}
