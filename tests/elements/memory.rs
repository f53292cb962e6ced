// SPDX-License-Identifier: MPL-2.0

//! How `shuttercombine` reads frames in system memory.

use crate::support::*;

fn with_layout(
    mut buffer: gst::Buffer,
    (width, height): (u32, u32),
    offset: usize,
    stride: i32,
) -> gst::Buffer {
    // The checked constructor refuses the layouts that these tests are about.
    let mut offsets = [offset, 0, 0, 0];
    let mut strides = [stride, 0, 0, 0];
    // SAFETY: the buffer is writable, and both arrays have the four entries that are read.
    unsafe {
        let format = gst_video::ffi::GST_VIDEO_FORMAT_GRAY8;
        let buffer = buffer.make_mut().as_mut_ptr();
        gst_video::ffi::gst_buffer_add_video_meta_full(
            buffer,
            0,
            format,
            width,
            height,
            1,
            offsets.as_mut_ptr().cast(),
            strides.as_mut_ptr().cast(),
        );
    }
    buffer
}

const TWO_ROWS: &str = "video/x-raw,format=GRAY8,width=4,height=2,framerate=120/1";

#[test]
fn rows_that_run_backwards_are_read_so() {
    let frames = (0..2).map(|index| {
        with_layout(
            stamped(vec![0, 0, 0, 0, 9, 9, 9, 9 + 2 * index as u8], index, 120),
            (4, 2),
            4,
            -4,
        )
    });
    let out = Rig::new("shuttercombine domain=signal framerate=60/1 shutter-angle=360", TWO_ROWS)
        .finish(frames);
    assert_eq!(bytes(&out[0]), [9, 9, 9, 10, 0, 0, 0, 0]);
}

#[test]
fn a_buffer_that_is_too_small_is_an_error() {
    let layouts =
        [((4, 2), 1, 4), ((4, 2), 0, 2), ((4, 2), 0, -4), ((2, 2), 0, 4), ((4, 2), usize::MAX, 4)];
    let bad = layouts.map(|(size, offset, stride)| {
        with_layout(stamped(vec![0; 8], 0, 120), size, offset, stride)
    });
    for buffer in bad.into_iter().chain([stamped(vec![0; 7], 0, 120)]) {
        let mut rig = Rig::new("shuttercombine", TWO_ROWS);
        assert_eq!(rig.harness.push(buffer), Err(gst::FlowError::Error));
        assert!(rig.complaints()[0].contains("buffer"));
    }
}

#[test]
fn cropped_frames_are_blended_whole_and_keep_their_metas_once() {
    let frame = |index: u64| {
        let mut buffer = with_layout(
            stamped((0..32).map(|at| at + 2 * index as u8).collect(), index, 120),
            (8, 4),
            0,
            8,
        );
        gst_video::VideoCropMeta::add(buffer.make_mut(), (4, 2, 4, 2));
        gst::ReferenceTimestampMeta::add(
            buffer.make_mut(),
            &gst::Caps::new_empty_simple("timestamp/x-ntp"),
            at(index, 1),
            None,
        );
        buffer
    };
    let out = Rig::new("shuttercombine domain=signal framerate=60/1 shutter-angle=360", TWO_ROWS)
        .finish((0..4).map(frame));
    assert_eq!(bytes(&out[1]), (5..37).collect::<Vec<_>>());
    let crops: Vec<_> =
        out[1].iter_meta::<gst_video::VideoCropMeta>().map(|crop| crop.rect()).collect();
    let stamps: Vec<_> =
        out[1].iter_meta::<gst::ReferenceTimestampMeta>().map(|meta| meta.timestamp()).collect();
    assert_eq!((crops, stamps), (vec![(4, 2, 4, 2)], vec![at(2, 1)]));
}

#[test]
fn skipped_and_isolated_frames_are_never_read() {
    let unreadable = |index| {
        let mut buffer = numbered(index);
        let nowhere = std::ptr::without_provenance_mut(8);
        // SAFETY: sound as long as nothing reads the memory, and if something does the test
        // crashes.
        let memory = unsafe {
            let wrapped = gst::ffi::gst_memory_new_wrapped(0, nowhere, 4, 0, 4, nowhere, None);
            gst::Memory::from_glib_full(wrapped)
        };
        buffer.make_mut().replace_all_memory(memory);
        buffer
    };
    let frames: Vec<_> = (0..10).map(unreadable).collect();
    let out = Rig::combine("framerate=24/1 shutter-angle=0 phase=1").finish(frames.clone());
    assert_eq!(out[1].peek_memory(0).as_ptr(), frames[6].peek_memory(0).as_ptr());

    let frames =
        (0..10).map(|index| if index % 5 < 2 { numbered(index) } else { unreadable(index) });
    assert_eq!(values(&Rig::combine("framerate=24/1 shutter-angle=144").finish(frames)), [1, 11]);
}

#[test]
fn raising_the_rate_shares_memory() {
    let frames: Vec<_> = (0..2).map(|index| stamped(vec![index as u8; 4], index, 24)).collect();
    let out = Rig::new("shuttercombine framerate=60/1", &format!("{TINY},framerate=24/1"))
        .finish(frames.clone());
    assert_eq!(out[4].peek_memory(0).as_ptr(), frames[1].peek_memory(0).as_ptr());
}
