// SPDX-License-Identifier: MPL-2.0

//! Raw frames to feed in, and plain arithmetic to check what comes out.

use gst_video::{VideoFrameRef, VideoInfo, prelude::*};

use super::{at, init};

/// The frames that encoders get.
pub const SCENE: &str = "video/x-raw,format=I420,width=64,height=64";
const SCENE_BYTES: usize = 64 * 64 * 3 / 2;

/// `data` as frame `index` of a stream at `fps`.
pub fn stamped(data: Vec<u8>, index: u64, fps: u64) -> gst::Buffer {
    init();
    let mut buffer = gst::Buffer::from_mut_slice(data);
    buffer.make_mut().set_pts(at(index, fps));
    buffer.make_mut().set_duration(at(index + 1, fps) - at(index, fps));
    buffer
}

pub fn noise(seed: u64, size: usize) -> Vec<u8> {
    let mut state = seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) | 1;
    let next = || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 56) as u8
    };
    std::iter::repeat_with(next).take(size).collect()
}

/// Frames of [`SCENE`] at 120 fps, each unlike the others: a moving ramp with a little noise.
pub fn scene(count: u64) -> Vec<gst::Buffer> {
    let frame = |index: u64| {
        let sample = |(at, noise): (usize, u8)| {
            30 + ((at as u64 % 64 * 3 + index * 7) % 190) as u8 + noise % 4
        };
        stamped(noise(index, SCENE_BYTES).into_iter().enumerate().map(sample).collect(), index, 120)
    };
    (0..count).map(frame).collect()
}

/// The weighted mean of bytes, rounded half up.
pub fn mean(frames: &[Vec<u8>], weights: &[u32]) -> Vec<u8> {
    let total: u32 = weights.iter().sum();
    let sum = |at: usize| {
        frames.iter().zip(weights).map(|(frame, weight)| u32::from(frame[at]) * weight).sum::<u32>()
    };
    (0..frames[0].len()).map(|at| ((sum(at) + total / 2) / total) as u8).collect()
}

pub fn worst_difference(a: &[u8], b: &[u8]) -> u8 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| a.abs_diff(*b)).max().unwrap()
}

/// The codes of each component, row by row, found as GStreamer's format tables say.
pub fn codes(buffer: &gst::BufferRef, info: &VideoInfo) -> Vec<Vec<u16>> {
    let frame = VideoFrameRef::from_buffer_ref_readable(buffer, info).unwrap();
    let component = |index: u32| {
        let format = info.format_info();
        let plane = frame.plane_data(format.plane()[index as usize]).unwrap();
        let (stride, step) =
            (frame.comp_stride(index) as usize, frame.comp_pstride(index) as usize);
        let (width, height) = (frame.comp_width(index) as usize, frame.comp_height(index) as usize);
        // The table says 1 for Cr in P010, where it is the second 16-bit sample.
        let bytes = frame.comp_depth(index).div_ceil(8) as usize;
        let offset = (frame.comp_poffset(index) as usize).next_multiple_of(bytes);
        let code = |at: usize| {
            let at = at / width * stride + at % width * step + offset;
            let high = if frame.comp_depth(index) > 8 { plane[at + 1] } else { 0 };
            u16::from_le_bytes([plane[at], high]) >> format.shift()[index as usize]
        };
        (0..width * height).map(code).collect()
    };
    (0..info.n_components()).map(component).collect()
}
