// SPDX-License-Identifier: MPL-2.0

//! The rate at which a camera meant to shoot, from timestamps that are rounded, uneven or sparse.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use shutter_containers::time::{MILLISECOND, Time, seconds};

use crate::timeline::per_second;

/// More pictures than any codec reorders.
const REORDERING: usize = 64;
/// For a stream that has neither timestamps nor a rate.
const DEFAULT: (i32, i32) = (25, 1);
const BIN: Time = MILLISECOND / 10;
const COMMON: [i32; 14] = [12, 15, 24, 25, 30, 48, 50, 60, 90, 100, 120, 144, 200, 240];

#[derive(Debug, Clone, Copy, Default)]
struct Bin {
    count: u64,
    sum: Time,
}

/// The steps from each picture to the next in output order.
#[derive(Debug, Clone, Default)]
pub struct Steps {
    waiting: BinaryHeap<Reverse<Time>>,
    last: Option<Time>,
    bins: BTreeMap<Time, Bin>,
}

impl Steps {
    pub fn add(&mut self, time: Time) {
        self.waiting.push(Reverse(time));
        if self.waiting.len() > REORDERING {
            self.count_earliest();
        }
    }

    fn count_earliest(&mut self) {
        let Some(Reverse(time)) = self.waiting.pop() else { return };
        if let Some(step) = self.last.map(|last| time - last).filter(|&step| step > 0) {
            let bin = self.bins.entry(step / BIN).or_default();
            bin.count += 1;
            bin.sum += step;
        }
        self.last = self.last.max(Some(time));
    }

    /// The steps that are near the median.
    fn usual(mut self) -> Option<Bin> {
        while !self.waiting.is_empty() {
            self.count_earliest();
        }
        let mut rest = self.bins.values().map(|bin| bin.count).sum::<u64>().div_ceil(2);
        let (median, _) = self.bins.iter().find(|(_, bin)| {
            rest = rest.saturating_sub(bin.count);
            rest == 0
        })?;
        let within = |reach: Time| {
            let near = self.bins.range(median - reach..=median + reach).map(|(_, bin)| bin);
            near.fold(Bin::default(), |all, bin| Bin {
                count: all.count + bin.count,
                sum: all.sum + bin.sum,
            })
        };
        // A few odd steps among even ones are joins, and many are jitter.
        let (even, all) = (within(MILLISECOND / BIN), within((median / 4).max(MILLISECOND / BIN)));
        Some(if 20 * (all.count - even.count) < all.count { even } else { all })
    }

    /// `stated` is what the caps say, which counts where the timestamps bear it out.
    pub fn rate(&self, stated: Option<gst::Fraction>) -> gst::Fraction {
        let Some(usual) = self.clone().usual() else { return stated.unwrap_or(DEFAULT.into()) };
        let measured = usual.count as f64 / seconds(usual.sum);
        let error = |rate: &gst::Fraction| (per_second(*rate) / measured - 1.0).abs();
        let rounding = MILLISECOND as f64 / usual.sum as f64;
        let is_plain = |rate: &gst::Fraction| rate.denom() <= 10 || rate.denom() == 1001;
        let stated = stated.filter(|rate| is_plain(rate) && error(rate) < rounding + 1e-4);
        let common = COMMON.into_iter().flat_map(|rate| [(rate, 1), (rate * 1000, 1001)]);
        let nearest = common.map(gst::Fraction::from).min_by(|a, b| error(a).total_cmp(&error(b)));
        let own = gst::Fraction::new((measured * 100.0).round().clamp(1.0, 1e8) as i32, 100);
        stated.or(nearest.filter(|rate| error(rate) < 0.01)).unwrap_or(own)
    }
}

#[test]
fn rounding_jitter_and_stills_do_not_hide_the_rate() {
    let rate = |times: &mut dyn Iterator<Item = Time>, stated: (i32, i32)| {
        let mut steps = Steps::default();
        times.for_each(|time| steps.add(time));
        steps.rate(Some(stated.into()))
    };
    let rounded = |index: Time| (index * 1001 + 60) / 120 * MILLISECOND;
    assert_eq!(rate(&mut (0..600).map(|i| rounded(i ^ 1)), (1000, 1)), (120_000, 1001).into());
    let with_still = |index: Time| (index + index / 50 * 90) * 20 * MILLISECOND;
    assert_eq!(rate(&mut (0..100).map(with_still), (500, 19)), (50, 1).into());
    let joined = |index: Time| index * 100 * MILLISECOND / 3 + index / 90 * 6 * MILLISECOND;
    assert_eq!(rate(&mut (0..180).map(joined), (30, 1)), (30, 1).into());
    assert_eq!(rate(&mut (0..50).map(|i| i * 80 * MILLISECOND), (25, 1)), (25, 2).into());
}
