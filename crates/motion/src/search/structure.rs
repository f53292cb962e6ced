// SPDX-License-Identifier: MPL-2.0

use super::super::vector::Vector;

/// The mean products of a block's slopes, which say how well it pins a vector down, and which way.
#[derive(Debug, Clone, Copy, Default)]
pub struct Structure {
    pub xx: f32,
    pub xy: f32,
    pub yy: f32,
}

impl Structure {
    #[inline(always)]
    pub fn times(self, vector: Vector) -> Vector {
        Vector::new(
            self.xx * vector.x + self.xy * vector.y,
            self.xy * vector.x + self.yy * vector.y,
        )
    }

    /// The vector that [`Self::times`] turns into `product`, pulled towards 0 by `damping`.
    #[inline(always)]
    pub fn solve(self, product: Vector, damping: f32) -> Vector {
        let damping = damping + 0.002 * self.energy();
        let (xx, yy) = (self.xx + damping, self.yy + damping);
        let adjugate = Self { xx: yy, xy: -self.xy, yy: xx };
        adjugate.times(product) * (xx * yy - self.xy * self.xy).max(1e-9).recip()
    }

    #[inline(always)]
    pub fn energy(self) -> f32 {
        self.xx + self.yy
    }
}
