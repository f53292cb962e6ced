// SPDX-License-Identifier: MPL-2.0

use std::f32::consts::TAU;

use shutter_pixels::testing::TestFrame;
use shutter_pixels::{Colour, Curve, Format, Layout, Level};
use shutter_scenes::{self as scenes, Camera, Scene, random, texture};
use shutter_types::{AngleEstimate, MotionQuality};

use super::spectrum::{BINS_PER_CYCLE, Bin, SIDE, Spectra};
use crate::vector::Vector;
use crate::{Interpolator, Pyramid};

fn spectra(motion: Vector, sample: impl Fn(usize, usize) -> f32) -> Spectra {
    Spectra::of(&std::array::from_fn(|y| std::array::from_fn(|x| sample(x, y))), motion)
}

#[test]
fn white_noise_has_its_variance_in_both_directions() {
    let noise = spectra(Vector::new(9.0, -5.0), |x, y| 12.0 * (random(x, y, 0) - 0.5));
    for bins in [noise.along, noise.across] {
        let mut all = Bin::default();
        bins.iter().for_each(|bin| all.add(*bin, 1.0));
        // An even distribution of width 12 has a variance of 12.
        assert!((all.power / all.square / 12.0 - 1.0).abs() < 0.2, "{all:?}");
    }
}

#[test]
fn a_wave_falls_in_the_bin_of_its_cycles_along_the_motion() {
    let motion = Vector::new(8.0, -6.0);
    let wave = spectra(motion, |x, y| {
        (TAU * 2.0 * (x as f32 * motion.x + y as f32 * motion.y) / motion.length().powi(2)).sin()
    });
    let strongest = (0..wave.along.len()).max_by_key(|&bin| (wave.along[bin].power * 1e3) as u32);
    assert_eq!(strongest, Some(2 * BINS_PER_CYCLE as usize));
    let total = |bins: &[Bin]| bins.iter().map(|bin| bin.power).sum::<f32>();
    assert!(total(&wave.across) < total(&wave.along) / 1000.0);
}

/// From one pair of frames at 60 fps.
fn estimate(size: (usize, usize), scene: Scene, degrees: f32) -> Option<AngleEstimate> {
    let layout = Layout { format: Format::I420, width: size.0, height: size.1 };
    let colour = Colour { curve: Curve::BT709, kr_kb: (0.2126, 0.0722), full_range: false };
    let interpolator = Interpolator::new(layout, colour, Level::best(), MotionQuality::Fast);
    let camera = Camera { size, fps: 60, interval: degrees / 360.0 / 60.0 };
    let pyramids = [0, 1].map(|index| {
        let (mut frame, mut pyramid) = (TestFrame::new(layout, 0), Pyramid::default());
        frame.planes[0] =
            camera.frame(scene, index).iter().map(|code| code.round() as u8).collect();
        interpolator.reduce(&frame.planes(), &mut pyramid, 1).unwrap();
        pyramid
    });
    let flow = interpolator.flow(pyramids.each_ref(), 1);
    interpolator.angle_likelihood(&pyramids[0], &flow).estimate()
}

#[test]
fn the_angle_is_found_from_10_to_360_degrees() {
    let fast = |x: f32, y: f32, time: f32| texture(x / 2.0 + 700.0 * time, y / 2.0 + 300.0 * time);
    let scenes: [Scene; 3] = [&scenes::pan, &scenes::lettering, &fast];
    let cases = scenes.into_iter().cycle().zip([10.0, 45.0, 90.0, 135.0, 220.0, 290.0, 360.0]);
    let miss = |(scene, degrees): (Scene, f32)| {
        (estimate((320, 180), scene, degrees).unwrap().degrees - degrees).abs()
    };
    let misses: Vec<_> = cases.map(miss).collect();
    // The mean error of Korčák and Matas (arXiv 2303.10247).
    assert!(misses.iter().sum::<f32>() / misses.len() as f32 <= 14.0, "{misses:?}");
}

#[test]
fn what_cannot_show_its_exposure_gives_no_estimate() {
    let creeping = |x: f32, y: f32, time: f32| texture(x + 90.0 * time, y);
    let flat = |_, _, _| 0.3;
    let noise = |x: f32, y: f32, time: f32| random(x as usize, y as usize, (time * 60.0) as usize);
    let scenes: [Scene; 4] = [&|x, y, _| texture(x, y), &creeping, &flat, &noise];
    for (index, scene) in scenes.into_iter().enumerate() {
        assert_eq!(estimate((160, 120), scene, 45.0), None, "{index}");
    }
    for size in [(1, 1), (SIDE - 1, 200), (200, 17)] {
        assert_eq!(estimate(size, &scenes::pan, 45.0), None, "{size:?}");
    }
}
