// SPDX-License-Identifier: MPL-2.0

//! How a picture is turned and mirrored for display.

/// A matrix as MP4 has it: the point (x, y), with y downwards, goes to (ax + cy, bx + dy).
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Orientation {
    pub a: f64,
    pub b: f64,
    pub c: f64,
    pub d: f64,
}

impl Default for Orientation {
    fn default() -> Self {
        Self::mirrored(false, false)
    }
}

impl Orientation {
    pub fn clockwise(degrees: f64) -> Self {
        let (sine, cosine) = degrees.to_radians().sin_cos();
        Self { a: cosine, b: sine, c: -sine, d: cosine }
    }

    pub fn mirrored(left_right: bool, top_bottom: bool) -> Self {
        let sign = |is_mirrored| if is_mirrored { -1.0 } else { 1.0 };
        Self { a: sign(left_right), b: 0.0, c: 0.0, d: sign(top_bottom) }
    }

    /// This, and `next` after it.
    pub fn then(self, next: Self) -> Self {
        Self {
            a: self.a * next.a + self.b * next.c,
            b: self.a * next.b + self.b * next.d,
            c: self.c * next.a + self.d * next.c,
            d: self.c * next.b + self.d * next.d,
        }
    }

    pub fn swaps_sides(&self) -> bool {
        self.b.abs() + self.c.abs() > self.a.abs() + self.d.abs()
    }

    /// Whether it turns by a whole number of right angles.
    pub fn is_square(&self) -> bool {
        let (straight, across) = (self.a.abs() + self.d.abs(), self.b.abs() + self.c.abs());
        straight.min(across) <= 0.005 * straight.max(across)
    }

    /// The nearest turn as FFmpeg's filters, or `None` for upright.
    pub fn filters(&self) -> Option<&'static str> {
        if self.swaps_sides() {
            return Some(match (self.b < 0.0, self.c < 0.0) {
                (false, true) => "transpose=clock",
                (true, false) => "transpose=cclock",
                (false, false) => "transpose=cclock_flip",
                (true, true) => "transpose=clock_flip",
            });
        }
        match (self.a < 0.0, self.d < 0.0) {
            (false, false) => None,
            (true, true) => Some("hflip,vflip"),
            (true, false) => Some("hflip"),
            (false, true) => Some("vflip"),
        }
    }
}
