// SPDX-License-Identifier: MPL-2.0

//! Decoder configuration records: `avcC`, `hvcC` and `vvcC`.

use std::ops::Range;

use super::Error;

/// A NAL unit in a record.
#[derive(Debug, Clone)]
pub struct Listed {
    /// Its bytes, which follow a 16-bit length.
    pub range: Range<usize>,
    /// Where the 16-bit count of its array is, if that has one.
    pub count_at: Option<usize>,
}

/// Reads a record from its start.
pub struct Record<'a> {
    data: &'a [u8],
    at: usize,
    pub units: Vec<Listed>,
}

impl<'a> Record<'a> {
    pub fn new(data: &'a [u8]) -> Self {
        Self { data, at: 0, units: Vec::new() }
    }

    pub fn skip(&mut self, bytes: usize, field: &'static str) -> Result<Range<usize>, Error> {
        let range = self.at..self.at + bytes;
        if range.end > self.data.len() {
            return Err(Error::Truncated(field));
        }
        self.at = range.end;
        Ok(range)
    }

    /// A big-endian number.
    pub fn number(&mut self, bytes: usize, field: &'static str) -> Result<usize, Error> {
        let range = self.skip(bytes, field)?;
        Ok(self.data[range].iter().fold(0, |sum, &byte| sum << 8 | usize::from(byte)))
    }

    /// Lists `count` NAL units.
    pub fn take_units(&mut self, count: usize) -> Result<(), Error> {
        (0..count).try_for_each(|_| self.take_unit(None))
    }

    /// Lists the NAL units that follow a 16-bit count.
    pub fn take_array(&mut self) -> Result<(), Error> {
        let count_at = Some(self.at);
        (0..self.number(2, "numNalus")?).try_for_each(|_| self.take_unit(count_at))
    }

    fn take_unit(&mut self, count_at: Option<usize>) -> Result<(), Error> {
        let length = self.number(2, "nalUnitLength")?;
        let range = self.skip(length, "nalUnit")?;
        self.units.push(Listed { range, count_at });
        Ok(())
    }
}
