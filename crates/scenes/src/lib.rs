// SPDX-License-Identifier: MPL-2.0

//! Moving scenes, and what an ideal camera records of them, for tests and benchmarks.
//!
//! This crate is internal to gst-plugin-shutter. Its Rust API carries no promise of stability.

use std::sync::LazyLock;

const SIDE: usize = 512;

/// From 0 to 1.
pub fn random(x: usize, y: usize, seed: usize) -> f32 {
    let mixed = ((x + (y << 16) + (seed << 32)) as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let mixed = (mixed ^ mixed >> 31).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    (mixed >> 40) as f32 / (1 << 24) as f32
}

/// Discs of every size that have fallen on each other, which have a photograph's statistics.
static TEXTURE: LazyLock<Vec<f32>> = LazyLock::new(|| {
    let mut light = vec![0.2; SIDE * SIDE];
    for disc in 0..9000 {
        let [x, y, size, tone] = [0, 1, 2, 3].map(|part| random(disc, part, 0));
        let radius = (2.5 / size.sqrt()).min(70.0);
        let reach = radius as isize + 2;
        for (right, down) in (-reach..=reach).flat_map(|a| (-reach..=reach).map(move |b| (a, b))) {
            let at =
                |middle: f32, step: isize| ((middle * SIDE as f32) as isize + step) as usize % SIDE;
            let cover = ((radius - (right as f32).hypot(down as f32)) / 1.5 + 0.5).clamp(0.0, 1.0);
            let pixel = &mut light[at(y, down) * SIDE + at(x, right)];
            *pixel += cover * (0.02 + 0.6 * tone * tone - *pixel);
        }
    }
    light
});

/// The light of an endless picture.
pub fn texture(x: f32, y: f32) -> f32 {
    let (left, top) = (x.floor(), y.floor());
    let at =
        |x: f32, y: f32| TEXTURE[y as isize as usize % SIDE * SIDE + x as isize as usize % SIDE];
    let across = |y: f32| at(left, y) + (at(left + 1.0, y) - at(left, y)) * (x - left);
    across(top) + (across(top + 1.0) - across(top)) * (y - top)
}

/// `front` over `back`, where a pixel is this far inside the front's edge.
pub fn over(front: f32, back: f32, inside: f32) -> f32 {
    back + (front - back) * (inside + 0.5).clamp(0.0, 1.0)
}

/// The light at a place, in pixels, and at a time, in seconds.
pub type Scene<'a> = &'a dyn Fn(f32, f32, f32) -> f32;

pub fn pan(x: f32, y: f32, time: f32) -> f32 {
    texture(x + 640.0 * time, y - 150.0 * time)
}

/// About a point near the top left corner, with a zoom.
pub fn roll(x: f32, y: f32, time: f32) -> f32 {
    let ((sin, cos), zoom) = ((1.5 * time).sin_cos(), 1.0 / (1.0 + time));
    let (x, y) = ((x - 100.0) * zoom, (y - 60.0) * zoom);
    texture(x * cos - y * sin, x * sin + y * cos)
}

/// A large disc that crosses a pan.
pub fn crossing(x: f32, y: f32, time: f32) -> f32 {
    let (own_x, own_y) = (x - 70.0 - 700.0 * time, y - 100.0 + 120.0 * time);
    let back = texture(x + 200.0 * time, y);
    over(0.3 + texture(own_x + 250.0, own_y + 250.0), back, 50.0 - own_x.hypot(own_y))
}

/// Whether a pixel is on a row of strokes like letters.
pub fn is_lettering(x: f32, y: f32) -> bool {
    let (column, row) = (x as usize, y as usize);
    let has = |stroke: usize| random(column / 14, stroke, 1) > 0.35;
    let is_upright = column % 14 < 2 && has(0) || (8..10).contains(&(column % 14)) && has(1);
    let is_bar = column % 14 < 10 && row % 8 < 2 && has(row / 8);
    (42..238).contains(&column) && (24..42).contains(&row) && (is_upright || is_bar)
}

pub fn lettering(x: f32, y: f32, time: f32) -> f32 {
    if is_lettering(x, y) { 0.9 } else { pan(x, y, time) }
}

/// Two small lamps that fly across a dim pan.
pub fn lamps(x: f32, y: f32, time: f32) -> f32 {
    let small = 5.0 - (x - 30.0 - 1300.0 * time).hypot(y - 40.0 - 200.0 * time);
    let large = 12.0 - (x - 280.0 + 800.0 * time).hypot(y - 140.0 + 100.0 * time);
    over(0.95, 0.3 * texture(x - 250.0 * time, y), small.max(large))
}

/// Records BT.709 luma in limited range, in unrounded codes of 8 bits.
#[derive(Debug, Clone, Copy)]
pub struct Camera {
    pub size: (usize, usize),
    pub fps: u32,
    /// In seconds.
    pub interval: f32,
}

impl Camera {
    pub fn angle(&self) -> f32 {
        self.interval * self.fps as f32 * 360.0
    }

    pub fn frame(&self, scene: Scene, index: usize) -> Vec<f32> {
        let samples = (self.interval * 2400.0).ceil().max(1.0);
        let time = |sample: usize| {
            index as f32 / self.fps as f32 + self.interval * (sample as f32 + 0.5) / samples
        };
        let code = |at: usize| {
            let (x, y) = ((at % self.size.0) as f32, (at / self.size.0) as f32);
            let light = (0..samples as usize).map(|sample| scene(x, y, time(sample))).sum::<f32>()
                / samples;
            16.0 + 219.0
                * if light < 0.018 { 4.5 * light } else { 1.099 * light.powf(0.45) - 0.099 }
        };
        (0..self.size.0 * self.size.1).map(code).collect()
    }
}

/// Of codes of 8 bits, in dB.
pub fn psnr(a: &[f32], b: &[f32]) -> f32 {
    assert_eq!(a.len(), b.len());
    let squares: f64 = a.iter().zip(b).map(|(a, b)| f64::from(a - b).powi(2)).sum();
    (10.0 * (255.0 * 255.0 * a.len() as f64 / squares).log10()) as f32
}
