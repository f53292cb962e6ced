// SPDX-License-Identifier: MPL-2.0

use num_integer::Integer;

/// A positive fraction: a rate, a weight or a length in seconds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Ratio {
    pub num: u32,
    pub den: u32,
}

impl Default for Ratio {
    fn default() -> Self {
        Self::ONE
    }
}

impl Ratio {
    pub const ONE: Self = Self { num: 1, den: 1 };
    /// The largest term that a signed 32-bit fraction holds.
    pub const SIGNED: u32 = i32::MAX as u32;

    /// `num / den` in lowest terms, or `None` unless both are positive and fit a signed fraction.
    pub fn new(num: u32, den: u32) -> Option<Self> {
        let terms = 1..=Self::SIGNED;
        (terms.contains(&num) && terms.contains(&den)).then(|| {
            let common = num.gcd(&den);
            Self { num: num / common, den: den / common }
        })
    }

    /// `num / den` in lowest terms if they are at most `limit`, else the last convergent of its
    /// continued fraction that is. `None` if that is zero or the value itself is over `limit`.
    pub fn nearest(mut num: u128, mut den: u128, limit: u32) -> Option<Self> {
        let (mut older, mut newer) = ((0, 1), (1, 0));
        while den != 0 {
            let whole = num / den;
            let term = |newer: u32, older: u32| {
                let term = whole.checked_mul(newer.into())?.checked_add(older.into())?;
                u32::try_from(term).ok().filter(|&term| term <= limit)
            };
            let Some(next) = term(newer.0, older.0).zip(term(newer.1, older.1)) else {
                break;
            };
            (older, newer) = (newer, next);
            (num, den) = (den, num % den);
        }
        let (num, den) = newer;
        (num != 0 && den != 0).then_some(Self { num, den })
    }

    /// The simple fraction that a positive number is, or is near.
    pub fn from_f64(value: f64) -> Option<Self> {
        const SCALE: u128 = 1 << 50;
        Self::nearest((value * SCALE as f64) as u128, SCALE, 1 << 20)
    }

    pub fn inverse(self) -> Self {
        Self { num: self.den, den: self.num }
    }

    pub fn to_f64(self) -> f64 {
        f64::from(self.num) / f64::from(self.den)
    }
}
