// SPDX-License-Identifier: MPL-2.0

//! Draws the flow in place of the picture: hue is direction, saturation is speed, and brightness is
//! confidence. The overlay is white.

use super::Tile;
use super::light::{Channels, Converter};
use super::window::STRIDE;
use crate::grid::places;
use crate::layers::{CELL, Layers, Mask};
use crate::vector::Vector;

/// The part of the frame's width in a frame at which a colour is half saturated.
const HALF_SATURATED: f32 = 0.005;

/// Red is to the right, and the wheel turns clockwise through green and blue.
fn colour(vector: Vector, width: usize) -> [f32; 3] {
    let (speed, sixths) = (vector.x.hypot(vector.y), vector.y.atan2(vector.x).to_degrees() / 60.0);
    let saturation = speed / (speed + HALF_SATURATED * width as f32);
    [0.0, 2.0, 4.0].map(|primary: f32| {
        let away = ((sixths - primary + 3.0).rem_euclid(6.0) - 3.0).abs();
        1.0 - saturation * (away - 1.0).clamp(0.0, 1.0)
    })
}

/// Leaves the earlier frame's layers in `light`, as linear light with a weight of 1.
pub fn draw(converter: &Converter, layers: &Layers, tile: Tile, light: &mut Channels) {
    let format = converter.layout.format;
    let alpha = if format.alpha { format.max_code() as f32 } else { 1.0 };
    for (x, y) in places(0..tile.side, 0..tile.side) {
        let point = tile.point() + Vector::new(x as f32, y as f32);
        let share = |mask: &Mask, scale: usize| {
            f32::from(mask[point.y as usize / scale % CELL][point.x as usize / scale % CELL])
                / 255.0
        };
        let mut shown = [0.0; 3];
        for layer in layers.cells[0].nearest(point) {
            let own = layer.mask.as_ref().map_or(1.0, |mask| share(mask, layers.scale));
            let weight = own * layer.confidence * layers.regions.nearest(point).confidence;
            for (shown, own) in
                shown.iter_mut().zip(colour(layer.trajectory.vector, converter.layout.width))
            {
                *shown += own * weight;
            }
        }
        let overlay = layers.overlay.nearest(point).as_ref().map_or(0.0, |mask| share(mask, 1));
        // Squared, so that it looks about even.
        let [red, green, blue] = shown.map(|shown| (shown + (1.0 - shown) * overlay).powi(2));
        for (light, value) in light.iter_mut().zip([red, green, blue, 1.0]) {
            light.0.0[y * STRIDE + x] = value * alpha;
        }
    }
}
