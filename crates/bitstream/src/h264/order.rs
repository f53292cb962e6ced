// SPDX-License-Identifier: MPL-2.0

//! H.264's picture order counts (8.2.1).

use super::super::codec::OrderCounter;
use super::slice::Header;
use super::sps::{Counting, Cycle, Sps};

#[derive(Debug, Default)]
pub struct Counter {
    low_bits: OrderCounter,
    frame_num: FrameNum,
}

#[derive(Debug, Default)]
struct FrameNum {
    last: u32,
    /// What its wraps add up to.
    wrapped: i64,
}

impl Counter {
    /// `None` if pictures are output in decoding order. A picture that resets the count has 0.
    pub fn count(&mut self, header: &Header, sps: &Sps, restart: bool) -> Option<i32> {
        if restart {
            self.frame_num.wrapped = 0;
        } else if header.frame_num < self.frame_num.last {
            self.frame_num.wrapped = self.frame_num.wrapped.wrapping_add(1 << sps.frame_num_bits);
        }
        self.frame_num.last = header.frame_num;
        // The count of a field or of a frame's top field, and how far the bottom one is from that.
        let (first, to_bottom) = match &sps.counting {
            Counting::DecodingOrder => return None,
            Counting::LowBits(size) => {
                let count = self.low_bits.count(header.low_bits, *size, restart, header.reference);
                (count.into(), header.deltas[1])
            }
            Counting::Cycle(cycle) => {
                let top = self.expected(header, cycle).wrapping_add(header.deltas[0]);
                match (header.field, header.bottom) {
                    (true, true) => (top.wrapping_add(cycle.top_to_bottom), 0),
                    (true, false) => (top, 0),
                    _ => (top, cycle.top_to_bottom + header.deltas[1]),
                }
            }
        };
        let to_earlier = to_bottom.min(0);
        if header.resets {
            self.frame_num = FrameNum::default();
            self.low_bits.set(-to_earlier as i32);
            return Some(0);
        }
        Some(first.wrapping_add(to_earlier) as i32)
    }

    fn expected(&self, header: &Header, cycle: &Cycle) -> i64 {
        let frames = self.frame_num.wrapped.wrapping_add(header.frame_num.into());
        let references = frames - i64::from(!header.reference);
        let length = cycle.steps.len() as i64;
        let mut count = if header.reference { 0 } else { cycle.non_reference };
        if length > 0 && references > 0 {
            let whole = cycle.steps.iter().sum::<i64>().wrapping_mul(references / length);
            let rest: i64 = cycle.steps[..(references % length) as usize].iter().sum();
            count = count.wrapping_add(whole).wrapping_add(rest);
        }
        count
    }
}
