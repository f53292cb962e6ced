// SPDX-License-Identifier: MPL-2.0

//! Fits channels into a layout that AAC has. `audioconvert` by itself would spread each over all.

use std::f64::consts::FRAC_1_SQRT_2 as SHARED;

use gst_audio::AudioChannelPosition::{self, *};

/// The gains of a channel in 5.1: left, right, centre, LFE, rear left and rear right.
fn gains(position: AudioChannelPosition) -> [f64; 6] {
    let only = |slot: usize, gain| std::array::from_fn(|at| if at == slot { gain } else { 0.0 });
    match position {
        FrontLeft => only(0, 1.0),
        FrontRight => only(1, 1.0),
        FrontCenter => only(2, 1.0),
        Lfe1 | Lfe2 => only(3, 1.0),
        RearLeft | SideLeft | SurroundLeft => only(4, 1.0),
        RearRight | SideRight | SurroundRight => only(5, 1.0),
        FrontLeftOfCenter | TopFrontLeft | BottomFrontLeft | WideLeft => only(0, SHARED),
        FrontRightOfCenter | TopFrontRight | BottomFrontRight | WideRight => only(1, SHARED),
        TopRearLeft | TopSideLeft => only(4, SHARED),
        TopRearRight | TopSideRight => only(5, SHARED),
        RearCenter | TopRearCenter => [0.0, 0.0, 0.0, 0.0, SHARED, SHARED],
        _ => only(2, SHARED),
    }
}

/// `audioconvert`'s property for a mix to 5.1. Channels without positions go left and right in turn.
pub fn property(channels: usize, mask: u64) -> String {
    let mut positions = vec![Invalid; channels];
    let has_positions =
        mask != 0 && AudioChannelPosition::positions_from_mask(mask, &mut positions).is_ok();
    let gain = |to: usize, from: usize| match has_positions {
        true => gains(positions[from])[to],
        false => f64::from(from % 2 == to),
    };
    let rows: Vec<Vec<f64>> = (0..if mask == 0 { 2 } else { 6 })
        .map(|to| (0..channels).map(|from| gain(to, from)).collect())
        .collect();
    // So that nothing can clip.
    let loudest = rows.iter().map(|row| row.iter().sum()).fold(1.0, f64::max);
    let text = |row: &Vec<f64>| {
        let gains: Vec<String> =
            row.iter().map(|gain| format!("(float){:.6}", gain / loudest)).collect();
        format!("<{}>", gains.join(","))
    };
    format!("mix-matrix=\"<{}>\"", rows.iter().map(text).collect::<Vec<_>>().join(","))
}
