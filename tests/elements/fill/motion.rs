// SPDX-License-Identifier: MPL-2.0

//! Kinds of motion that are hard to follow, and what must stay as it is beside them.

use super::*;

const INSTANTS: Camera = Camera { interval: 0.0, ..SHORT };

/// The frame halfway between the second and the third of four, and what a camera has there.
fn middle_of_four(scene: Scene) -> [Vec<f32>; 2] {
    let out = rig(INSTANTS, "framerate=120/1 shutter-angle=0").finish(shoot(INSTANTS, scene, 4));
    [luma(&out[3]), Camera { fps: 120, ..INSTANTS }.frame(scene, 3)]
}

#[test]
fn bars_split_screens_and_insets_stay_clean() {
    type IsStill = fn(f32, f32) -> bool;
    let kinds: [(&str, IsStill, f32); 4] = [
        ("letterbox", |_, y| !(23.0..157.0).contains(&y), 0.0),
        ("pillarbox", |x, _| !(41.0..279.0).contains(&x), 0.0),
        ("split", |x, _| x > 165.0, 1.0),
        ("inset", |x, y| (210.0..300.0).contains(&x) && (20.0..75.0).contains(&y), 1.0),
    ];
    for (name, is_still, brightness) in kinds {
        for (across, down) in [(3.0, 7.0), (-11.0, -2.5), (19.0, -14.0)] {
            let scene = |x: f32, y: f32, time: f32| {
                if is_still(x, y) {
                    brightness * texture(y + 99.0, x)
                } else {
                    0.1 + texture(x - 60.0 * across * time, y - 60.0 * down * time)
                }
            };
            let frames = shoot(INSTANTS, &scene, 5);
            // Where an inset has the tone of the scene, they cannot be told apart, nor the error seen.
            let slack = if name == "inset" { 219.0 / 100.0 } else { 0.0 };
            let source = luma(&frames[0]);
            for properties in
                ["framerate=24/1 shutter-angle=180", "framerate=144/1 shutter-angle=0"]
            {
                for (index, out) in
                    rig(INSTANTS, properties).finish(frames.clone()).iter().map(luma).enumerate()
                {
                    let still = (0..out.len())
                        .filter(|at| is_still((at % SIZE.0) as f32, (at / SIZE.0) as f32));
                    let changed = still.filter(|&at| (out[at] - source[at]).abs() > slack).count();
                    assert_eq!(
                        changed, 0,
                        "{name} by {across}, {down}: output {index} of {properties}"
                    );
                }
            }
        }
    }
}

#[test]
fn new_frames_have_the_detail_of_the_old() {
    let detail = |frame: &Vec<f32>| {
        let steps = (SIZE.0..frame.len())
            .map(|at| (frame[at] - frame[at - 1]).hypot(frame[at] - frame[at - SIZE.0]));
        steps.map(|step| step * step).sum::<f32>().sqrt()
    };
    // Whole pixels from frame to frame, so that the old ones are as sharp as the texture is.
    let scene = |x: f32, y: f32, time: f32| texture(x + 420.0 * time, y - 180.0 * time);
    let out = rig(INSTANTS, "framerate=240/1 shutter-angle=0").push(shoot(INSTANTS, &scene, 4));
    let details: Vec<_> = out.iter().map(|frame| detail(&luma(frame))).collect();
    assert!(
        details.len() >= 8 && details.iter().all(|own| (own / details[0] - 1.0).abs() < 0.05),
        "{details:?}"
    );
}

#[test]
fn a_curved_way_is_followed() {
    let falling = |x: f32, y: f32, time: f32| texture(x + 300.0 * time, y - 5400.0 * time * time);
    let [made, wanted] = middle_of_four(&falling);
    // A straight line is 3/8 of a pixel off there.
    let straight =
        Camera { fps: 120, ..INSTANTS }.frame(&|x, y, time| falling(x, y - 0.375, time), 3);
    assert!(psnr(&made, &wanted) > psnr(&straight, &wanted) + HALVED);
}

#[test]
fn railings_keep_their_bars() {
    for (spacing, speed) in [(12.0, 4.0), (12.0, 8.0), (9.0, 14.0), (20.0, 13.0)] {
        let railings = |x: f32, y: f32, time: f32| {
            let x = x + 60.0 * speed * time;
            let inside =
                (2.0 - (x.rem_euclid(spacing) - spacing / 2.0).abs()).min(35.0 - (y - 90.0).abs());
            over(0.8, 0.4 * texture(0.5 * x, 0.5 * y), inside)
        };
        let lead = lead_over_cross_fade(&railings, "shutter-angle=0");
        assert!(lead > TENFOLD, "{spacing} {speed}: {lead}");
    }
}

#[test]
fn sharp_detail_that_barely_moves_is_no_worse_than_a_cross_fade() {
    for speed in [0.05, 0.15, 0.4, 0.8] {
        let creeping = |x: f32, y: f32, time: f32| {
            texture(1.4 * (x + 60.0 * speed * time), 1.4 * (y + 25.0 * speed * time))
        };
        let lead = lead_over_cross_fade(&creeping, "shutter-angle=0");
        assert!(lead > -0.2, "{speed}: {lead}");
    }
}

#[test]
fn an_edge_between_colours_of_one_brightness_moves() {
    let frame = |step: u64| {
        let cr = |at: usize| {
            let (x, y) =
                ((at % (SIZE.0 / 2)) as f32 - 3.0 * step as f32, (at / (SIZE.0 / 2)) as f32);
            over(170.0, 90.0, 25.0 - (x - 70.0).hypot(y - 45.0)) as u8
        };
        let mut data = vec![128; SIZE.0 * SIZE.1 * 5 / 4];
        data.extend((0..SIZE.0 * SIZE.1 / 4).map(cr));
        stamped(data, step / 2, 60)
    };
    let samples =
        |buffer: &gst::Buffer| bytes(buffer).into_iter().map(f32::from).collect::<Vec<_>>();
    let out = rig(INSTANTS, "framerate=120/1 shutter-angle=0").finish([0, 2].map(frame));
    let [first, wanted, second] = [0, 1, 2].map(|step| samples(&frame(step)));
    let faded: Vec<_> = first.iter().zip(second).map(|(a, b)| (a + b) / 2.0).collect();
    assert!(psnr(&samples(&out[1]), &wanted) > psnr(&faded, &wanted) + TENFOLD);
}

#[test]
fn a_range_has_the_frames_of_one_run_when_the_exposure_keeps_changing() {
    let camera = Camera { size: (96, 64), fps: 36, interval: 1.0 / 100.0 };
    let mut frames = shoot(camera, &scenes::pan, 14);
    for (index, frame) in frames.iter_mut().enumerate() {
        *frame = exposed(frame.clone(), 1, if index / 2 % 2 == 0 { 72 } else { 144 });
    }
    let properties = "framerate=36/1 shutter-angle=720";
    let whole = rig(camera, properties).finish(frames.clone());
    // An accurate seek starts one frame early.
    for first in 1..6 {
        let part = rig(camera, properties).finish(frames[first - 1..].to_vec());
        assert!(part[1..].iter().map(bytes).eq(whole[first..].iter().map(bytes)), "from {first}");
    }
}

#[test]
fn show_flow_draws_direction_as_hue_and_confidence_as_brightness() {
    let mean_codes = |scene: Scene| {
        let properties = "framerate=120/1 shutter-angle=0 show-flow=true scene-cut-threshold=1";
        let data = bytes(&rig(INSTANTS, properties).finish(shoot(INSTANTS, scene, 2))[1]);
        let (luma, chroma) = data.split_at(SIZE.0 * SIZE.1);
        let (cb, cr) = chroma.split_at(chroma.len() / 2);
        [luma, cb, cr].map(|plane| {
            plane.iter().map(|&code| f32::from(code)).sum::<f32>() / plane.len() as f32
        })
    };
    let [_, cb, cr] = mean_codes(&|x, y, time| texture(x - 600.0 * time, y));
    assert!(cr > 192.0 && cb < 128.0, "to the right is red: {cb} {cr}");
    let [_, cb, cr] = mean_codes(&|x, y, time| texture(x + 600.0 * time, y));
    assert!(cr < 64.0 && cb > 128.0, "to the left is cyan: {cb} {cr}");
    assert_eq!(mean_codes(&|x, y, _| texture(x, y)), [235.0, 128.0, 128.0]);
    assert!(
        mean_codes(&|x, y, time| random(x as usize, y as usize, (time * 999.0) as usize))[0] < 17.0
    );
}
