// SPDX-License-Identifier: MPL-2.0

//! The long run. `scripts/soak` starts it, under GStreamer's leaks tracer.

#[cfg(feature = "gl")]
mod gl;

use gst::prelude::*;

const CLIP: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/ball-120.mp4");
const TIMEOUT: gst::ClockTime = gst::ClockTime::from_seconds(600);
/// What the allocator may keep beyond the memory of the first quarter of a run, in kB.
const SLACK: u64 = 8000;

fn launch(description: &str) -> gst::Pipeline {
    gst::parse::launch(description).unwrap().downcast().unwrap()
}

/// The demuxer's pad comes anew after each restart, and is linked each time.
fn player(combiner: &str, properties: &str) -> gst::Pipeline {
    let pipeline = launch(&format!(
        "filesrc location=\"{CLIP}\" ! qtdemux name=demuxer shutterparsebin name=parser \
         ! avdec_h265 max-threads=1 ! {combiner} name=combine {properties} ! fakesink"
    ));
    let sink = pipeline.by_name("parser").unwrap().static_pad("sink").unwrap();
    pipeline
        .by_name("demuxer")
        .unwrap()
        .connect_pad_added(move |_, pad| _ = pad.link(&sink).unwrap());
    pipeline
}

fn status(field: &str) -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix(field)).unwrap();
    line.trim().trim_end_matches(" kB").parse().unwrap()
}

fn assert_flat(name: &str, resident: &[u64]) {
    let (early, late) = resident.split_at(resident.len() / 4);
    let [early, late] = [early, late].map(|part| *part.iter().max().unwrap());
    println!("{name}: at most {early} kB in the first quarter, {late} kB after");
    assert!(late <= early + SLACK);
}

fn stat(pipeline: &gst::Pipeline, name: &str) -> u64 {
    pipeline.by_name("combine").unwrap().property::<gst::Structure>("stats").get(name).unwrap()
}

/// Waits for the end, noting the resident memory ten times a second.
fn finish(pipeline: &gst::Pipeline) -> Vec<u64> {
    let (mut resident, tick) = (Vec::new(), 100 * gst::ClockTime::MSECOND);
    while tick * (resident.len() as u64) < TIMEOUT {
        resident.push(status("VmRSS:"));
        let kinds = [gst::MessageType::Eos, gst::MessageType::Error];
        if let Some(end) = pipeline.bus().unwrap().timed_pop_filtered(tick, &kinds) {
            assert_eq!(end.type_(), gst::MessageType::Eos, "{end:?}");
            return resident;
        }
    }
    panic!("the pipeline hangs");
}

/// All four elements. The coded ones get the bundled clip over and over, with no decoder.
fn a_million_frames() {
    let raw = launch(
        "videotestsrc num-buffers=1000000 pattern=ball ! video/x-raw,format=I420,width=64,height=48,framerate=60000/1001 \
         ! timecodestamper ! shutterpreblend ! shuttercombine name=combine framerate=5/1 shutter-angle=500 domain=linear ! fakesink",
    );
    raw.set_state(gst::State::Playing).unwrap();
    assert_flat("a million frames", &finish(&raw));
    // 1,000,000 * 1001 / 60,000 s is 16683.33 s.
    assert_eq!((stat(&raw, "in"), stat(&raw, "out")), (1_000_000, 83_417));
    raw.set_state(gst::State::Null).unwrap();

    let bare = tempfile::NamedTempFile::new().unwrap();
    let bare = bare.path().display();
    let unpack = format!(
        "filesrc location=\"{CLIP}\" ! qtdemux ! h265parse ! video/x-h265,stream-format=byte-stream ! filesink location={bare}"
    );
    let coded = format!(
        "multifilesrc location={bare} loop=true num-buffers=4200 ! h265parse ! shutterinsert hint-framerate=24/1 ! shutterparse ! fakesink"
    );
    let [_, resident] = [unpack, coded].map(|description| {
        let pipeline = launch(&description);
        pipeline.set_state(gst::State::Playing).unwrap();
        let resident = finish(&pipeline);
        pipeline.set_state(gst::State::Null).unwrap();
        resident
    });
    assert_flat("a million pictures", &resident);
}

/// Windows that overlap, and so fold and share their motion.
fn twenty_thousand_frames_filled() {
    let pipeline = launch(
        "videotestsrc num-buffers=20000 pattern=ball ! video/x-raw,format=I420,width=96,height=64,framerate=60/1 \
         ! shuttercombine name=combine fill=motion source-shutter-angle=20 framerate=10/1 shutter-angle=600 ! fakesink",
    );
    pipeline.set_state(gst::State::Playing).unwrap();
    assert_flat("twenty thousand frames filled", &finish(&pipeline));
    assert_eq!(stat(&pipeline, "filled"), 3334);
    pipeline.set_state(gst::State::Null).unwrap();
}

/// Gives the resident memory after each round.
fn seeks_and_state_changes(pipeline: gst::Pipeline, rounds: u32) -> Vec<u64> {
    use gst::SeekFlags as Flags;
    let mut state = 1u64;
    let mut below = |bound: u64| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 33) % bound
    };
    let mut resident = Vec::new();
    for _ in 0..rounds {
        let away = [gst::State::Null, gst::State::Ready, gst::State::Paused, gst::State::Playing];
        pipeline.set_state(away[below(4) as usize]).unwrap();
        pipeline.set_state(away[2 + below(2) as usize]).unwrap();
        let error = || pipeline.bus().unwrap().pop_filtered(&[gst::MessageType::Error]);
        assert_eq!(
            pipeline.state(TIMEOUT).0,
            Ok(gst::StateChangeSuccess::Success),
            "{:?}",
            error()
        );
        let start = gst::ClockTime::from_mseconds(below(1900));
        let stop = start + gst::ClockTime::from_mseconds(1 + below(500));
        let rate = [1.0, 1.0, 0.5, 4.0, -1.0][below(5) as usize];
        let flags =
            [Flags::ACCURATE, Flags::KEY_UNIT, Flags::TRICKMODE_KEY_UNITS][below(3) as usize];
        pipeline
            .seek(rate, Flags::FLUSH | flags, gst::SeekType::Set, start, gst::SeekType::Set, stop)
            .unwrap();
        let timeout = gst::ClockTime::from_mseconds(below(30));
        assert!(
            pipeline
                .bus()
                .unwrap()
                .timed_pop_filtered(timeout, &[gst::MessageType::Error])
                .is_none()
        );
        resident.push(status("VmRSS:"));
    }
    pipeline.set_state(gst::State::Null).unwrap();
    resident
}

fn many_pipelines_at_once() {
    let job = "videotestsrc num-buffers=240 pattern=ball ! video/x-raw,format=I420,width=640,height=360,framerate=120/1 \
        ! shuttercombine name=combine framerate=24/1 ! fakesink";
    let pipelines = [0; 32].map(|_| launch(job));
    pipelines.iter().for_each(|pipeline| _ = pipeline.set_state(gst::State::Playing).unwrap());
    for pipeline in &pipelines {
        finish(pipeline);
        assert_eq!(stat(pipeline, "blended"), 48);
    }
    let names = std::fs::read_dir("/proc/self/task")
        .unwrap()
        .map(|task| std::fs::read_to_string(task.unwrap().path().join("comm")));
    let helpers = names.flatten().filter(|name| name.starts_with("shutter-")).count();
    println!("32 pipelines: {helpers} helper threads");
    assert_eq!(helpers + 1, std::thread::available_parallelism().unwrap().get());
    pipelines.iter().for_each(|pipeline| _ = pipeline.set_state(gst::State::Null).unwrap());
}

fn in_system_memory() {
    a_million_frames();
    twenty_thousand_frames_filled();
    for properties in ["shutter-angle=1500 scene-cut-threshold=0.3", "fill=motion"] {
        let pipeline = player("shuttercombine", &format!("framerate=50/1 {properties}"));
        assert_flat("a thousand seeks", &seeks_and_state_changes(pipeline, 1000));
    }
    many_pipelines_at_once();
}

fn main() {
    gst::init().unwrap();
    gstshutter::plugin_register_static().unwrap();
    if !std::env::args().any(|word| word == "gl") {
        in_system_memory();
    }
    #[cfg(feature = "gl")]
    gl::run();
    // SAFETY: nothing of GStreamer is used after this. The tracer reports here.
    unsafe { gst::deinit() };
}
