// SPDX-License-Identifier: MPL-2.0

//! The pictures that `shuttercombine` makes.

use gst::prelude::*;
use gst_video::{VideoColorimetry, VideoFormat, VideoInfo};

use crate::support::*;

fn combine_scene(properties: &str, frames: &[gst::Buffer]) -> Vec<gst::Buffer> {
    let description = format!("shuttercombine domain=signal {properties}");
    Rig::new(&description, &format!("{SCENE},framerate=120/1")).finish(frames.to_vec())
}

#[test]
fn every_whole_angle_is_the_integer_mean_at_every_phase() {
    let frames = scene(60);
    let sources: Vec<_> = frames.iter().map(bytes).collect();
    for (per_period, count) in
        (1..=5).flat_map(|period| (1..=period).map(move |count| (period, count)))
    {
        for phase in 0..=5 {
            let (fps, angle) = (120 / per_period, 360 * count / per_period);
            let out = combine_scene(
                &format!("framerate={fps}/1 shutter-angle={angle} phase={phase}"),
                &frames,
            );
            assert_eq!(out.len(), 60 / per_period);
            for (index, buffer) in out.iter().enumerate() {
                let first = index * per_period + phase.min(per_period - count);
                assert!(
                    bytes(buffer) == mean(&sources[first..], &vec![1; count]),
                    "{fps} {angle} {phase}"
                );
                assert_eq!(interval(buffer), Some(gst::Fraction::new(count as i32, 120).into()));
                assert_eq!(buffer.pts(), Some(at(index as u64, fps as u64)));
            }
        }
    }
}

#[test]
fn weights_follow_the_interval_the_rule_and_the_shape() {
    for (speed, properties, first, weights, reached) in [
        (120, "framerate=24/1 shutter-angle=180", 5, &[2, 2, 1][..], (1, 48)),
        (240, "framerate=24/1 shutter-angle=180", 5, &[1; 3], (1, 48)),
        (240, "framerate=24/1 shutter-angle=180 angle-rule=exposure", 5, &[1; 5], (1, 48)),
        (1000, "framerate=60/1", 2, &[1; 2], (7, 750)),
        (120, "framerate=60/1", 2, &[1], (1, 120)),
        (30, "framerate=24/1 shutter-angle=144", 5, &[1; 2], (1, 30)),
        (120, "framerate=50/1 shutter-angle=360", 2, &[3, 5, 4], (1, 50)),
        (120, "framerate=30/1 shutter-angle=360 shape=triangle", 4, &[1, 3, 3, 1], (1, 30)),
        (
            120,
            "framerate=30/1 shutter-angle=360 shape=cosine weights=<1,3>",
            4,
            &[1, 1, 3, 3],
            (1, 30),
        ),
        (120, "shutter-angle=3600", 1, &[1; 10], (1, 12)),
        (120, "framerate=6/1 shutter-angle=360", 20, &[1; 20], (1, 6)),
    ] {
        let frames: Vec<_> = scene(40).into_iter().map(|frame| exposed(frame, 1, speed)).collect();
        let sources: Vec<_> = frames.iter().map(bytes).collect();
        let out = combine_scene(properties, &frames);
        assert!(bytes(&out[1]) == mean(&sources[first..], weights), "{properties}");
        assert_eq!(interval(&out[1]), Some(reached), "{properties}");
    }
}

#[test]
fn too_little_light_warns_once_with_the_angle_reached() {
    let mut rig = Rig::combine(
        "framerate=24/1 shutter-angle=270 angle-rule=exposure source-shutter-angle=180",
    );
    assert_eq!(values(&rig.finish((0..15).map(numbered))), [4, 14, 24]);
    let complaints = rig.complaints();
    assert!(complaints.len() == 1 && complaints[0].contains("180.0"), "{complaints:?}");
}

#[test]
fn negative_weights_clamp_and_a_zero_sum_is_refused() {
    let mut rig = Rig::combine("framerate=60/1 shutter-angle=360 weights=<-1,2>");
    rig.element.set_property_from_str("weights", "<1,-1>");
    assert!(rig.complaints()[0].contains("sum to zero"));
    let frames = (0..)
        .zip([200, 10, 10, 200, 50, 60])
        .map(|(index, value)| stamped(vec![value; 4], index, 120));
    assert_eq!(values(&rig.finish(frames)), [0, 255, 70]);

    let run = Pipeline::new("videotestsrc ! shuttercombine weights=<0,0>").play();
    assert!(run.complaints()[0].contains("weights"));
}

fn formats() -> Vec<VideoFormat> {
    let names = "I420 YV12 NV12 NV21 NV16 Y42B Y444 YUY2 UYVY I420_10LE I422_10LE Y444_10LE I420_12LE \
        I422_12LE Y444_12LE P010_10LE P012_LE P016_LE GRAY8 GRAY16_LE GBR GBR_10LE RGB BGR RGBA BGRA \
        ARGB ABGR RGBx BGRx xRGB xBGR Y444_16LE AYUV VUYA";
    init();
    let on_gpu =
        "NV12 P010_10LE I420 RGBA YV12 NV21 NV16 Y42B Y444 P012_LE P016_LE BGRA RGBx BGRx GRAY8";
    let newer =
        if gst::version() < (1, 26, 0, 0) { "" } else { "I420_10LE I422_10LE Y444_10LE RGBA64_LE" };
    let names = if on_gl() { format!("{on_gpu} {newer}") } else { names.to_owned() };
    // `glupload` 1.26 imports these as RGBA, and does not say so.
    let is_mislabelled =
        |name: &&str| on_gl() && mocks::decoder_habits().is_some() && name.starts_with("BGR");
    let names = names.split_whitespace().filter(|name| !is_mislabelled(name));
    names.map(VideoFormat::from_string).collect()
}

/// Any codes at all, in planes with a memory each, and with odd strides and offsets unless they are
/// to be uploaded.
fn random_frame(info: &VideoInfo, seed: u64, index: u64) -> gst::Buffer {
    let format = info.format_info();
    let [low, high] =
        ((u32::MAX >> (32 - format.depth()[0]) << format.shift()[0]) as u16).to_le_bytes();
    let mut buffer = stamped(vec![0; if on_gl() { 8 } else { 3 }], index, 120);
    let (mut offsets, mut strides) = (Vec::new(), Vec::new());
    for plane in 0..info.n_planes() as usize {
        let stride = info.stride()[plane] as usize + if on_gl() { 8 } else { 5 };
        let mut data = noise(seed * 4 + plane as u64, stride * info.height() as usize);
        for (at, byte) in data.iter_mut().enumerate().filter(|_| high != 0) {
            *byte &= [low, high][at % stride % 2];
        }
        offsets.push(buffer.size());
        strides.push(stride as i32);
        buffer.make_mut().append_memory(gst::Memory::from_mut_slice(data));
    }
    let flags = gst_video::VideoFrameFlags::empty();
    gst_video::VideoMeta::add_full(
        buffer.make_mut(),
        flags,
        info.format(),
        info.width(),
        info.height(),
        &offsets,
        &strides,
    )
    .unwrap();
    buffer
}

fn combine_frames(
    info: &VideoInfo,
    properties: &str,
    seeds: [u64; 3],
) -> (Vec<Vec<Vec<u16>>>, Vec<Vec<u16>>) {
    let frames: Vec<_> =
        (0..).zip(seeds).map(|(index, seed)| random_frame(info, seed, index)).collect();
    let description = format!("shuttercombine framerate=40/1 shutter-angle=300 {properties}");
    let out = Rig::new(&description, &info.to_caps().unwrap().to_string()).finish(frames.clone());
    (frames.iter().map(|frame| codes(frame, info)).collect(), codes(&out[0], info))
}

#[test]
fn a_still_is_unchanged_in_every_format() {
    for (format, domain) in
        formats().into_iter().flat_map(|format| [(format, "linear"), (format, "signal")])
    {
        let info = VideoInfo::builder(format, 37, 5).fps((120, 1)).build().unwrap();
        let (frames, out) = combine_frames(&info, &format!("domain={domain}"), [7; 3]);
        assert!(out == frames[0], "{format} {domain}");
    }
}

/// Linear light from GStreamer's own ranges, matrices and curves, for weights of 2, 2 and 1.
fn linear_reference(
    info: &VideoInfo,
    colour: VideoColorimetry,
    frames: &[Vec<Vec<u16>>],
) -> Vec<Vec<f64>> {
    let format = info.format_info();
    let (offsets, scales) = format.range_offsets(colour.range());
    let (kr, kb) = colour.matrix().kr_kb().unwrap_or_default();
    let count = (info.n_components() as usize).min(3);
    let mut sums: Vec<_> =
        frames[0][..count].iter().map(|plane| vec![(0.0, 0.0); plane.len()]).collect();
    for (x, y) in (0..info.height()).flat_map(|y| (0..info.width()).map(move |x| (x, y))) {
        let place = |c: usize| {
            ((y >> format.h_sub()[c]) * info.comp_width(c as u8) + (x >> format.w_sub()[c]))
                as usize
        };
        let (mut light, mut clipped, mut total) = ([0.0; 3], [0.0; 3], 0.0);
        for (frame, weight) in frames.iter().zip([2.0, 2.0, 1.0]) {
            let weight = weight * frame.get(3).map_or(1.0, |alpha| alpha[place(0)].into());
            let mut rgb = [0, 1, 2].map(|c| c.min(count - 1)).map(|c| {
                f64::from(i32::from(frame[c][place(c)]) - offsets[c]) / f64::from(scales[c])
            });
            if format.is_yuv() {
                let (red, blue) =
                    (rgb[0] + 2.0 * (1.0 - kr) * rgb[2], rgb[0] + 2.0 * (1.0 - kb) * rgb[1]);
                rgb = [red, (rgb[0] - kr * red - kb * blue) / (1.0 - kr - kb), blue];
            }
            for (c, value) in rgb.into_iter().enumerate() {
                light[c] += weight * colour.transfer().decode(value.clamp(0.0, 1.0));
                clipped[c] += weight * (value - value.clamp(0.0, 1.0));
            }
            total += weight;
        }
        let mut result =
            [0, 1, 2].map(|c| colour.transfer().encode(light[c] / total) + clipped[c] / total);
        if format.is_yuv() {
            let luma = kr * result[0] + (1.0 - kr - kb) * result[1] + kb * result[2];
            result = [
                luma,
                (result[2] - luma) / (2.0 * (1.0 - kb)),
                (result[0] - luma) / (2.0 * (1.0 - kr)),
            ];
        }
        for (c, plane) in sums.iter_mut().enumerate() {
            let (sum, pixels) = &mut plane[place(c)];
            (*sum, *pixels) =
                (*sum + result[c] * f64::from(scales[c]) + f64::from(offsets[c]), *pixels + 1.0);
        }
    }
    sums.iter().map(|plane| plane.iter().map(|(sum, pixels)| sum / pixels).collect()).collect()
}

#[test]
fn linear_light_follows_gstreamers_curves_in_every_format() {
    for format in formats() {
        let plain = VideoInfo::builder(format, 37, 5).fps((120, 1));
        let plain = plain.build().unwrap();
        // What the caps say, and what that means.
        let colours: Vec<_> = match (plain.is_yuv(), plain.is_rgb()) {
            (true, _) => [
                ("bt709", "bt709"),
                ("bt2100-pq", "bt2100-pq"),
                ("bt2100-hlg", "bt2100-hlg"),
                ("2:0:0:0", "bt601"),
                ("1:0:14:0", "1:4:14:0"),
            ]
            .map(|(said, meant)| (said.to_owned(), meant.to_owned()))
            .into(),
            (_, true) => {
                (1..=16).map(|curve| (format!("1:1:{curve}:1"), format!("1:1:{curve}:1"))).collect()
            }
            _ => vec![("1:4:0:0".into(), "1:4:5:0".into())],
        };
        // Mesa takes a second over each shader.
        let is_common = matches!(format.to_str().as_str(), "NV12" | "P010_10LE" | "RGBA");
        let count = if on_gl() && !is_common { 1 } else { colours.len() };
        for (said, meant) in colours.into_iter().take(count) {
            let info = VideoInfo::builder(format, 37, 5)
                .fps((120, 1))
                .colorimetry(&said.parse().unwrap())
                .build()
                .unwrap();
            let (frames, out) = combine_frames(&info, "", [1, 2, 3]);
            let max = f64::from(u32::MAX >> (32 - info.comp_depth(0)));
            let exact = linear_reference(&info, meant.parse().unwrap(), &frames).concat();
            for (code, exact) in out.concat().into_iter().zip(exact) {
                let error = (f64::from(code) - exact.clamp(0.0, max)).abs();
                assert!(error <= (max / 2048.0).max(1.0), "{format} {said}: {code} is not {exact}");
            }
        }
    }
}

#[test]
fn a_cut_is_not_blended_across_but_a_pan_and_a_fade_are() {
    let (width, height) = (192, 128);
    let picture = |tone: &dyn Fn(f64, f64) -> f64| {
        (0..width * height)
            .map(|at| tone(f64::from(at % width), f64::from(at / width)) as u8)
            .collect::<Vec<_>>()
    };
    let hills =
        |x: f64, y: f64| 128.0 + 60.0 * (x / 15.0).sin() + 50.0 * (y / 11.0 + x / 40.0).cos();
    let pan = (0..5).map(|index| picture(&|x, y| hills(x + 20.0 * f64::from(index), y))).collect();
    let fade = (0..5)
        .map(|index| picture(&|x, y| hills(x, y) * (1.0 - 0.08 * f64::from(index))))
        .collect();
    let cut =
        [vec![picture(&hills); 2], vec![picture(&|x, y| 20.0 + (x - 96.0).hypot(y - 30.0)); 3]]
            .concat();
    for (sources, weights) in [(pan, [1; 5]), (fade, [1; 5]), (cut, [0, 0, 1, 1, 1])] {
        let sources: Vec<Vec<u8>> = sources;
        let caps =
            format!("video/x-raw,format=GRAY8,width={width},height={height},framerate=120/1");
        let mut rig = Rig::new(
            "shuttercombine domain=signal framerate=24/1 shutter-angle=360 scene-cut-threshold=0.3",
            &caps,
        );
        let out =
            rig.finish((0..).zip(&sources).map(|(index, data)| stamped(data.clone(), index, 120)));
        assert!(bytes(&out[0]) == mean(&sources, &weights), "{weights:?}");
    }
}
