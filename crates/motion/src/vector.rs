// SPDX-License-Identifier: MPL-2.0

use std::ops::{Add, AddAssign, Mul, Neg, Sub};

/// A place or a move, in pixels. The first pixel's middle is at a half.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Vector {
    pub x: f32,
    pub y: f32,
}

impl Vector {
    pub const ZERO: Self = Self::new(0.0, 0.0);

    #[inline(always)]
    pub const fn new(x: f32, y: f32) -> Self {
        Self { x, y }
    }

    /// The longer of its two sides.
    #[inline(always)]
    pub fn size(self) -> f32 {
        let (x, y) = (self.x.abs(), self.y.abs());
        if x > y { x } else { y }
    }

    pub fn length(self) -> f32 {
        (self.x * self.x + self.y * self.y).sqrt()
    }

    #[inline(always)]
    pub fn distance(self, other: Self) -> f32 {
        (self - other).size()
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        let least = |a: f32, b: f32| if a < b { a } else { b };
        Self::new(least(self.x, other.x), least(self.y, other.y))
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        let most = |a: f32, b: f32| if a > b { a } else { b };
        Self::new(most(self.x, other.x), most(self.y, other.y))
    }

    /// The whole pixels in it, and what is left.
    #[inline(always)]
    pub fn split(self) -> ((i32, i32), Self) {
        let floor = |value: f32| value as i32 - i32::from((value as i32 as f32) > value);
        let (x, y) = (floor(self.x), floor(self.y));
        ((x, y), self - Self::new(x as f32, y as f32))
    }
}

impl Add for Vector {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self::new(self.x + other.x, self.y + other.y)
    }
}

impl AddAssign for Vector {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sub for Vector {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self::new(self.x - other.x, self.y - other.y)
    }
}

impl Neg for Vector {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self::new(-self.x, -self.y)
    }
}

impl Mul<f32> for Vector {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: f32) -> Self {
        Self::new(self.x * factor, self.y * factor)
    }
}
