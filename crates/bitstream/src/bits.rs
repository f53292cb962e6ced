// SPDX-License-Identifier: MPL-2.0

//! Bit fields. Each read carries the field's name in the standard, so an error names it.

use bitstream_io::{BigEndian, BitRead, BitReader, BitWrite, BitWriter};

use super::Error;

pub struct Reader<'a> {
    bits: BitReader<&'a [u8], BigEndian>,
    left: usize,
}

impl<'a> Reader<'a> {
    pub fn new(data: &'a [u8]) -> Self {
        Self { bits: BitReader::new(data), left: data.len() * 8 }
    }

    fn spend(&mut self, count: u32, field: &'static str) -> Result<(), Error> {
        let left = self.left.checked_sub(count as usize);
        self.left = left.ok_or(Error::Truncated(field))?;
        Ok(())
    }

    /// u(n), for n up to 32.
    pub fn u(&mut self, count: u32, field: &'static str) -> Result<u32, Error> {
        self.spend(count, field)?;
        self.bits.read_var(count).or(Err(Error::Truncated(field)))
    }

    pub fn flag(&mut self, field: &'static str) -> Result<bool, Error> {
        Ok(self.u(1, field)? == 1)
    }

    pub fn skip(&mut self, count: u32, field: &'static str) -> Result<(), Error> {
        self.spend(count, field)?;
        self.bits.skip(count).or(Err(Error::Truncated(field)))
    }

    /// Skips to the next byte boundary.
    pub fn align(&mut self, field: &'static str) -> Result<(), Error> {
        self.skip((self.left % 8) as u32, field)
    }

    /// Skips a flag and the `count` bits that follow when it is set.
    pub fn skip_optional(&mut self, count: u32, flag: &'static str) -> Result<(), Error> {
        if self.flag(flag)? {
            self.skip(count, flag)?;
        }
        Ok(())
    }

    /// ue(v), refused above `max`.
    pub fn ue(&mut self, max: u32, field: &'static str) -> Result<u32, Error> {
        let mut zeros = 0;
        while !self.flag(field)? {
            zeros += 1;
            if zeros == 32 {
                return Err(Error::OutOfRange(field));
            }
        }
        let value = (1 << zeros) - 1 + self.u(zeros, field)?;
        if value > max {
            return Err(Error::OutOfRange(field));
        }
        Ok(value)
    }

    /// se(v).
    pub fn se(&mut self, field: &'static str) -> Result<i64, Error> {
        let code = i64::from(self.ue(u32::MAX, field)?);
        Ok(if code % 2 == 1 { code / 2 + 1 } else { -code / 2 })
    }

    /// Skips `count` values of ue(v) or se(v).
    pub fn skip_codes(&mut self, count: u32, field: &'static str) -> Result<(), Error> {
        (0..count).try_for_each(|_| self.ue(u32::MAX, field).map(drop))
    }

    /// Reads what is left of an SEI payload and tells whether extension data precedes its padding.
    pub fn has_extension(mut self) -> Result<bool, Error> {
        const FIELD: &str = "payload_bit_equal_to_one";
        let left = self.left;
        let last = left.min(8) as u32;
        self.skip(left as u32 - last, FIELD)?;
        match self.u(last, FIELD)? {
            0 => Err(Error::Truncated(FIELD)),
            bits => Ok(left > 8 || bits != 1 << (last - 1)),
        }
    }
}

/// Writes an SEI payload.
pub struct Writer(BitWriter<Vec<u8>, BigEndian>);

impl Default for Writer {
    fn default() -> Self {
        Self(BitWriter::new(Vec::new()))
    }
}

impl Writer {
    /// The low `count` bits of `value`.
    pub fn u(&mut self, count: u32, value: u32) {
        let value = u64::from(value) & ((1 << count) - 1);
        self.0.write_var(count, value).expect("a Vec takes any write");
    }

    pub fn ue(&mut self, value: u8) {
        let code = u32::from(value) + 1;
        self.u(2 * code.ilog2() + 1, code);
    }

    /// Pads with a one and zeros up to a byte boundary.
    pub fn finish(mut self) -> Vec<u8> {
        let mut bit = 1;
        while !self.0.byte_aligned() {
            self.u(1, std::mem::take(&mut bit));
        }
        self.0.into_writer()
    }
}
