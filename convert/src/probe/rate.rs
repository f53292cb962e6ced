// SPDX-License-Identifier: MPL-2.0

//! The rate at which a camera meant to shoot, from timestamps that are rounded, uneven or sparse.

use shutter_containers::time::{MILLISECOND, Time, seconds};

use crate::media::as_number;

const COMMON: [i32; 14] = [12, 15, 24, 25, 30, 48, 50, 60, 90, 100, 120, 144, 200, 240];

/// The steps from each time to the next that are near their median.
fn usual_steps(mut times: Vec<Time>) -> Option<Vec<Time>> {
    times.sort_unstable();
    times.dedup();
    let mut steps: Vec<Time> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
    steps.sort_unstable();
    let median = *steps.get(steps.len().checked_sub(1)? / 2)?;
    let within = |reach: Time| -> Vec<Time> {
        steps.iter().copied().filter(|step| (step - median).abs() <= reach).collect()
    };
    // A few odd steps among even ones are joins, and many are jitter.
    let (even, all) = (within(MILLISECOND), within((median / 4).max(MILLISECOND)));
    Some(if 20 * (all.len() - even.len()) < all.len() { even } else { all })
}

/// `stated` is what the container says, which counts where the times bear it out.
pub fn of_times(times: Vec<Time>, stated: Option<gst::Fraction>) -> Option<gst::Fraction> {
    let Some(steps) = usual_steps(times) else { return stated };
    let sum: Time = steps.iter().sum();
    let measured = steps.len() as f64 / seconds(sum);
    let error = |rate: &gst::Fraction| (as_number(*rate) / measured - 1.0).abs();
    let rounding = 2.0 * MILLISECOND as f64 / sum as f64;
    let is_plain = |rate: &gst::Fraction| rate.denom() <= 10 || rate.denom() == 1001;
    let common = || COMMON.into_iter().flat_map(|rate| [(rate, 1), (rate * 1000, 1001)]);
    let nearest = |wanted: f64| {
        let distance = |rate: &gst::Fraction| (as_number(*rate) / wanted - 1.0).abs();
        let all = common().map(gst::Fraction::from);
        all.min_by(|a, b| distance(a).total_cmp(&distance(b))).map(|rate| (rate, distance(&rate)))
    };
    // Matroska states a frame's length in nanoseconds, and so 59.94 fps as 19001/317.
    let tidy =
        |rate| nearest(as_number(rate)).filter(|(_, off)| *off < 1e-5).map_or(rate, |(own, _)| own);
    let stated = stated.map(tidy).filter(|rate| is_plain(rate) && error(rate) < rounding + 1e-4);
    let own = gst::Fraction::new((measured * 100.0).round().clamp(1.0, 1e8) as i32, 100);
    Some(
        stated
            .or(nearest(measured).filter(|(_, off)| *off < 0.01).map(|(rate, _)| rate))
            .unwrap_or(own),
    )
}

#[test]
fn rounding_jitter_and_stills_do_not_hide_the_rate() {
    let rate = |times: &mut dyn Iterator<Item = Time>, stated: (i32, i32)| {
        of_times(times.collect(), Some(stated.into())).unwrap()
    };
    let rounded = |index: Time| (index * 1001 + 60) / 120 * MILLISECOND;
    assert_eq!(rate(&mut (0..600).map(|i| rounded(i ^ 1)), (1000, 1)), (120_000, 1001).into());
    let with_still = |index: Time| (index + index / 50 * 90) * 20 * MILLISECOND;
    assert_eq!(rate(&mut (0..100).map(with_still), (500, 19)), (50, 1).into());
    let joined = |index: Time| index * 100 * MILLISECOND / 3 + index / 90 * 6 * MILLISECOND;
    assert_eq!(rate(&mut (0..180).map(joined), (30, 1)), (30, 1).into());
    assert_eq!(rate(&mut (0..50).map(|i| i * 80 * MILLISECOND), (25, 1)), (25, 2).into());
}
