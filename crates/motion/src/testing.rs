// SPDX-License-Identifier: MPL-2.0

//! Frames and plain arithmetic for the tests of the kernels.

use shutter_pixels::testing::{TestFrame, formats};
use shutter_pixels::{Layout, Level};
use shutter_scenes::random;
use shutter_types::MotionQuality;

use crate::Workers;
use crate::plane::Plane;
use crate::pyramid::Pyramid;
use crate::quality::Effort;
use crate::vector::Vector;

pub const SIZE: (usize, usize) = (75, 53);

/// Any codes at all.
pub fn noise(layout: Layout, seed: usize) -> TestFrame {
    let mut frame = TestFrame::new(layout, 3);
    for (index, x, y) in frame.samples() {
        frame.set(
            index,
            x,
            y,
            (random(x, y, 4 * seed + index) * layout.format.max_code() as f32) as u32,
        );
    }
    frame
}

pub fn workers(level: Level) -> Workers {
    Workers { level, threads: 1, effort: Effort::of(MotionQuality::Normal) }
}

pub fn pyramid_of(frame: &TestFrame, level: Level) -> Pyramid {
    let mut pyramid = Pyramid::default();
    pyramid.read(&frame.layout, &frame.planes(), workers(level)).unwrap();
    pyramid
}

/// Of I420 frames of [`SIZE`].
pub fn noise_pyramids() -> [Pyramid; 2] {
    let layout = Layout { format: formats()[0], width: SIZE.0, height: SIZE.1 };
    [1, 2].map(|seed| pyramid_of(&noise(layout, seed), Level::best()))
}

pub trait Sample: Copy + Default + Send + Into<f32> {}
impl<T: Copy + Default + Send + Into<f32>> Sample for T {}

/// One sample of a pixel, which may lie outside.
pub fn sample<const PITCH: usize>(
    plane: &Plane<PITCH, impl Sample>,
    x: i32,
    y: i32,
    part: usize,
) -> f32 {
    plane.from(x.clamp(0, plane.width as i32 - 1), y.clamp(0, plane.height as i32 - 1))[part].into()
}

/// The same between pixels, by bilinear interpolation.
pub fn sample_at<const PITCH: usize>(
    plane: &Plane<PITCH, impl Sample>,
    point: Vector,
    part: usize,
) -> f32 {
    let (x, y) = (point.x.floor(), point.y.floor());
    let tap = |(right, down): (f32, f32)| {
        let weight = (1.0 - (x + right - point.x).abs()) * (1.0 - (y + down - point.y).abs());
        weight * sample(plane, (x + right) as i32, (y + down) as i32, part)
    };
    [(0.0, 0.0), (1.0, 0.0), (0.0, 1.0), (1.0, 1.0)].map(tap).iter().sum()
}

/// Within what floats round by.
#[track_caller]
pub fn assert_near(got: f32, wanted: f32) {
    assert!((got - wanted).abs() <= 1e-3 * wanted.abs().max(1.0), "{got} for {wanted}");
}
