// SPDX-License-Identifier: MPL-2.0

//! When frames differ so little that the mean of their codes will do for the mean of their light.
//!
//! A curve is convex, so among all positive weightings of signals from `low` to `low + spread` the
//! two means differ most when only those two ends occur. That worst case is searched here.

use crate::Curve;

/// Signals may take the shortcut if `spread² <= min(cap, base + slope * low)`, all on a scale of 0
/// to 1.
#[derive(Debug, Clone, Copy)]
pub struct Shortcut {
    pub base: f64,
    pub slope: f64,
    pub cap: f64,
    /// The `spread²` that will do for any `low`.
    pub lowest: f64,
}

/// Where the line is made as high as it can be, and above which the cap takes over.
const MID_TONE: f64 = 0.35;
const LOWS: u32 = 96;

impl Shortcut {
    /// The bound under which the two means differ by at most `tolerance`.
    pub fn new(curve: Curve, tolerance: f64) -> Self {
        // Closer together near black, and at the knee, where a curve can jump.
        let lows = (0..LOWS).map(|step| (f64::from(step) / f64::from(LOWS)).powi(2));
        let knee = curve.knee().map(|(signal, _)| signal);
        let limits: Vec<_> = lows
            .chain(knee.into_iter().flat_map(|knee| [knee - 1e-9, knee]))
            .map(|low| (low, widest_spread(curve, low, tolerance).powi(2)))
            .collect();
        let least = |from: f64, value: &dyn Fn(f64, f64) -> f64| {
            let above = limits.iter().filter(|(low, _)| *low >= from);
            above.map(|&(low, limit)| value(low, limit)).fold(1.0, f64::min)
        };
        let cap = least(MID_TONE, &|_, limit| limit);
        let lowest = least(0.0, &|_, limit| limit);
        let line = |base: f64| {
            let slope = |low, limit| if limit < cap { (limit - base) / low } else { 1.0 };
            Self { base, slope: least(f64::MIN_POSITIVE, &slope), cap, lowest }
        };
        let height =
            |shortcut: &Self| cap.min(shortcut.base + shortcut.slope * MID_TONE) + shortcut.base;
        (0..=4)
            .map(|quarters| line(lowest * f64::from(quarters) / 4.0))
            .fold(line(0.0), |best, next| if height(&next) > height(&best) { next } else { best })
    }
}

fn widest_spread(curve: Curve, low: f64, tolerance: f64) -> f64 {
    let dark = curve.decode(low);
    let takes_shortcut = |spread: f64| {
        let spread = spread.min(1.0 - low);
        let bright = curve.decode(low + spread);
        [0.03, 0.1, 0.2, 0.3, 0.4, 0.5, 0.65, 0.9].iter().all(|share| {
            let light = curve.encode(dark + share * (bright - dark));
            (light - (low + share * spread)).abs() <= tolerance
        })
    };
    (3..16).fold(0.0, |spread, bit| {
        let wider = spread + 0.5f64.powi(bit);
        if takes_shortcut(wider) { wider } else { spread }
    })
}
