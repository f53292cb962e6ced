// SPDX-License-Identifier: MPL-2.0

use num_integer::Integer;

use super::Ratio;

/// An exposure of `units / time_scale` seconds: 225000 / 27000000 is 1/120 s.
/// The time scale is never 0. Units of 0 mean that no camera exposed the picture.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Interval {
    pub units: u32,
    pub time_scale: u32,
}

impl Interval {
    /// `num / den` seconds, exactly if 32 bits can hold it. `None` if it is too long for them.
    pub fn nearest(num: u128, den: u128) -> Option<Self> {
        let (units, time_scale) = match Ratio::nearest(num, den, u32::MAX) {
            Some(ratio) => (ratio.num, ratio.den),
            None if num == 0 && den != 0 => (0, 1),
            None if num < den => (1, u32::MAX),
            None => return None,
        };
        Some(Self { units, time_scale })
    }

    /// The same length in lowest terms, for comparing.
    pub fn reduced(self) -> Self {
        let common = self.units.gcd(&self.time_scale);
        Self { units: self.units / common, time_scale: self.time_scale / common }
    }

    /// The nearest count of units at another time scale, unless that overflows or vanishes.
    pub fn units_at(self, time_scale: u32) -> Option<u32> {
        let own = u64::from(self.time_scale);
        let units = (u64::from(self.units) * u64::from(time_scale) + own / 2) / own;
        u32::try_from(units).ok().filter(|&units| units > 0 || self.units == 0)
    }
}
