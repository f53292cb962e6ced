// SPDX-License-Identifier: MPL-2.0

//! What only `glshuttercombine` has. `scripts/test --gl` runs other modules on it.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use gst::prelude::*;
use gst_gl::GLMemory;

use crate::support::*;

fn texture(buffer: &gst::BufferRef) -> u32 {
    buffer.peek_memory(0).downcast_memory_ref::<GLMemory>().unwrap().texture_id()
}

/// Plays textures from a pool, and gives something of each buffer before and after the combiner.
fn watch<T: Send + 'static>(properties: &str, note: fn(&mut gst::Buffer) -> T) -> [Vec<T>; 2] {
    let mut pipeline = Pipeline::new(&format!(
        "gltestsrc num-buffers=240 pattern=snow ! video/x-raw(memory:GLMemory),width=32,height=32,framerate=120/1 \
         ! glshuttercombine name=combine {properties} ! fakesink enable-last-sample=false"
    ));
    let notes = [(); 2].map(|()| Arc::new(Mutex::new(Vec::new())));
    for (pad, notes) in ["sink", "src"].into_iter().zip(notes.clone()) {
        pipeline = pipeline.probe("combine", pad, move |_, buffer| {
            notes.lock().unwrap().push(note(buffer));
            true
        });
    }
    pipeline.run();
    notes.map(|notes| std::mem::take(&mut *notes.lock().unwrap()))
}

#[test]
fn a_window_of_one_frame_passes_its_texture_on() {
    let [inputs, outputs] = watch("framerate=24/1 shutter-angle=0", |buffer| texture(buffer));
    assert_eq!(outputs, inputs.into_iter().step_by(5).collect::<Vec<_>>());
}

#[test]
fn textures_go_round_their_pools() {
    for properties in [
        "framerate=24/1",
        "framerate=24/1 shutter-angle=0",
        "framerate=10/1 shutter-angle=500",
        "framerate=300/1",
    ] {
        // Holding the memory would keep a pool from using it again, so it is marked.
        let is_new = |buffer: &mut gst::Buffer| {
            let (memory, key) = (
                buffer.peek_memory(0).as_ptr().cast_mut().cast(),
                gst::glib::Quark::from_str("seen"),
            );
            // SAFETY: the memory is alive, and the mark is never followed.
            unsafe {
                use gst::glib::translate::IntoGlib;
                let is_new = gst::ffi::gst_mini_object_get_qdata(memory, key.into_glib()).is_null();
                gst::ffi::gst_mini_object_set_qdata(memory, key.into_glib(), memory.cast(), None);
                is_new
            }
        };
        let made = watch(properties, is_new).concat().into_iter().filter(|&is_new| is_new).count();
        // The manual's limit on held inputs, and for each of up to two windows a sum and an output.
        assert!(
            (1..=shutter_planning::MAX_HELD + 2 * 2).contains(&made),
            "{made} textures with {properties}"
        );
    }
}

#[test]
fn a_blend_has_a_sync_point() {
    let [_, outputs] =
        watch("framerate=24/1", |buffer| buffer.meta::<gst_gl::GLSyncMeta>().is_some());
    assert_eq!(outputs, [true; 48]);
}

#[test]
fn it_has_the_properties_of_shuttercombine_but_those_that_look_at_motion() {
    init();
    let [own, other] = ["glshuttercombine", "shuttercombine"].map(|name| {
        let element = gst::ElementFactory::make(name).build().unwrap();
        let specs = element.list_properties();
        let own = specs.iter().filter(|spec| spec.owner_type() == element.type_());
        own.map(|spec| spec.name()).collect::<BTreeSet<_>>()
    });
    assert_eq!(
        own.symmetric_difference(&other).collect::<Vec<_>>(),
        [&"detect-repeats", &"fill", &"motion-quality", &"n-threads", &"show-flow"]
    );
}

#[test]
fn long_and_signed_windows_give_what_the_processor_gives() {
    let source = "videotestsrc num-buffers=48 pattern=snow background-color=0x80804020 foreground-color=0x4020c0f0";
    for (format, colour) in
        [("NV12", "bt709"), ("P010_10LE", "bt2100-pq"), ("I420", "bt601"), ("RGBA", "sRGB")]
    {
        for properties in [
            "framerate=15/1 shutter-angle=360",
            "framerate=5/1 shutter-angle=500 shape=cosine",
            "framerate=5/1 shutter-angle=360 domain=signal",
            "framerate=40/1 shutter-angle=360 weights=<-1,4,-1> domain=signal",
        ] {
            let caps = format!(
                "video/x-raw,format={format},colorimetry={colour},width=35,height=9,framerate=120/1"
            );
            let [own, other] = [
                format!("glupload ! glshuttercombine {properties} ! gldownload"),
                format!("shuttercombine {properties}"),
            ]
            .map(|combiner| {
                let run = run(&format!("{source} ! {caps} ! {combiner}"));
                let info = gst_video::VideoInfo::from_caps(run.samples[0].caps().unwrap()).unwrap();
                run.buffers
                    .iter()
                    .flat_map(|buffer| codes(buffer, &info).concat())
                    .collect::<Vec<_>>()
            });
            assert_eq!(own.len(), other.len());
            let worst = own.iter().zip(&other).map(|(own, other)| own.abs_diff(*other)).max();
            assert!(worst <= Some(1), "{format} {properties}: {worst:?}");
        }
    }
}

/// `gldownload` sets the length of rows that are read back, which must not hold for thumbnails.
#[test]
fn cuts_are_found_between_downloads() {
    let frame = |index: u64| {
        let shot = index / 7;
        let sample =
            |at: u64| (if shot.is_multiple_of(2) { at % 64 } else { 255 - at / 64 % 64 * 2 }) as u8;
        stamped((0..64 * 96).map(sample).collect(), index, 120)
    };
    let frames: Vec<_> = (0..40).map(frame).collect();
    let combiner = "glshuttercombine framerate=24/1 shutter-angle=360 scene-cut-threshold=0.3";
    let caps = format!("{SCENE},framerate=120/1");
    let mut rig = Rig::new(&format!("glupload ! {combiner} ! gldownload"), &caps);
    let shots = [bytes(&frames[0]), bytes(&frames[7])];
    for window in frames.chunks(5) {
        let out = rig.push(window.to_vec());
        assert!(out.len() == 1 && shots.contains(&bytes(&out[0])));
    }
}

#[test]
fn a_pre_blended_stream_is_recovered() {
    let sender = "shutterpreblend scheme=cumulative group-size=3";
    for properties in ["", "framerate=24/1 domain=linear"] {
        let [own, other] = [
            format!("glupload ! glshuttercombine {properties} ! gldownload"),
            format!("shuttercombine {properties}"),
        ]
        .map(|combiner| {
            Pipeline::fed(120, &scene(30), &format!("{sender} ! {combiner}"))
                .run()
                .pictures()
                .concat()
        });
        assert!(worst_difference(&own, &other) <= u8::from(!properties.is_empty()), "{properties}");
    }
}

/// As a GL pool makes it when two of a decoder's threads ask for a new buffer at once.
#[test]
fn a_buffer_with_a_luma_texture_for_its_chroma_is_an_error() {
    for (plane, is_pooled) in [(1, true), (2, true), (2, false)] {
        let description = format!(
            "videotestsrc num-buffers=10 ! {SCENE},framerate=120/1 ! glupload name=upload \
             ! glshuttercombine framerate=24/1 ! gldownload"
        );
        let pipeline = Pipeline::new(&description).probe("upload", "src", move |_, buffer| {
            if buffer.pts() == Some(at(6, 120)) {
                // A frame that the decoder still refers to comes as a copy.
                if !is_pooled {
                    *buffer = buffer.copy_deep().unwrap();
                }
                let luma = buffer.memory(0).unwrap();
                buffer.make_mut().replace_memory(plane, luma);
            }
            true
        });
        let run = pipeline.play();
        assert_eq!(run.buffers.len(), 1);
        assert!(run.complaints()[0].contains("direct-rendering=false"), "{:?}", run.complaints());
    }
}

#[test]
fn a_buffer_that_is_no_texture_is_an_error() {
    let caps = "video/x-raw(memory:GLMemory),format=GRAY8,width=4,height=1,texture-target=2D,framerate=120/1";
    let mut rig = Rig::new("glshuttercombine", caps);
    assert_eq!(rig.harness.push(numbered(0)), Err(gst::FlowError::Error));
    assert!(rig.complaints()[0].contains("glupload"));
}
