// SPDX-License-Identifier: MPL-2.0

//! Fits channels into a layout that AAC has. FFmpeg by itself would drop those above the listener.

use std::f64::consts::FRAC_1_SQRT_2 as SHARED;

use crate::av::sound::Layout;
use crate::plan::tracks::SPEAKERS;

/// The gains of a speaker in 5.1: left, right, centre, LFE, rear left and rear right. It is given
/// by its bit in WAVE's mask, as FFmpeg extends that.
fn gains(speaker: u32) -> [f64; 6] {
    let only =
        |slot: u32, gain| std::array::from_fn(|at| if at as u32 == slot { gain } else { 0.0 });
    match speaker {
        0..=5 => only(speaker, 1.0),
        // The sides, and the second LFE.
        9 | 33 => only(4, 1.0),
        10 | 34 => only(5, 1.0),
        35 => only(3, 1.0),
        // Left and right of the centre, high, wide and low.
        6 | 12 | 29 | 31 | 39 => only(0, SHARED),
        7 | 14 | 30 | 32 | 40 => only(1, SHARED),
        // High at the rear and the sides.
        15 | 36 => only(4, SHARED),
        17 | 37 => only(5, SHARED),
        // The rear's centre.
        8 | 16 => [0.0, 0.0, 0.0, 0.0, SHARED, SHARED],
        _ => only(2, SHARED),
    }
}

/// Channels that have no places get AAC's, in their own order, if it has so many.
pub fn with_places(own: Layout) -> Layout {
    let usual = SPEAKERS.get((own.channels as usize).wrapping_sub(1)).copied().unwrap_or(0);
    Layout { mask: if own.mask == 0 || own.channels <= 2 { usual } else { own.mask }, ..own }
}

/// The filters that give interleaved floats in another layout.
pub fn filters(own: Layout, wanted: Layout) -> String {
    let format = format!(
        "aresample={},aformat=sample_fmts=flt:channel_layouts={:#x}",
        wanted.rate, wanted.mask
    );
    let speakers = (0..64).filter(|bit| own.mask >> bit & 1 == 1);
    let columns: Vec<[f64; 6]> = match own.mask {
        // These go left and right in turn.
        0 => (0..own.channels).map(|channel| gains(channel % 2)).collect(),
        _ if wanted.channels == 6 && own.mask != wanted.mask => speakers.map(gains).collect(),
        _ => return format,
    };
    // So that nothing can clip.
    let loudest = (0..6).map(|to| columns.iter().map(|own| own[to]).sum()).fold(1.0, f64::max);
    let row = |to: usize| {
        let terms = columns
            .iter()
            .enumerate()
            .map(|(from, own)| format!("{:.6}*c{from}", own[to] / loudest));
        format!("c{to}={}", terms.collect::<Vec<_>>().join("+"))
    };
    let rows: Vec<String> = (0..wanted.channels as usize).map(row).collect();
    format!("aformat=sample_fmts=fltp,pan={:#x}|{},{format}", wanted.mask, rows.join("|"))
}
