//! `playbin` and `playbin3`.

use gst::prelude::*;

use crate::support::*;

/// Ranks are the whole process's, so this is the one test that autoplugs.
#[test]
fn players_use_the_streams_interval_once_the_user_opts_in() {
    init();
    let plugin = gst::Registry::get().features_by_plugin("shutter");
    assert_eq!(
        plugin.iter().map(|feature| feature.rank()).collect::<Vec<_>>(),
        [gst::Rank::NONE; 5]
    );

    let sources: Vec<_> = scene(360).iter().map(bytes).collect();
    let video =
        format!("{LOSSLESS}:open-gop=0:keyint=60 ! h265parse ! shutterinsert interval=1/1000");
    let audio = "audiotestsrc num-buffers=140 ! audio/x-raw,rate=48000 ! avenc_aac ! aacparse ! queue ! mux.";
    let mut files = vec![encode("a.265", &scene(360), &video)];
    for (name, muxer) in [("a.mp4", "mp4mux"), ("a.mkv", "matroskamux"), ("a.ts", "mpegtsmux")] {
        let file = Scratch::new(name);
        Pipeline::fed(
            120,
            &scene(360),
            &format!("{video} ! queue ! {muxer} name=mux ! filesink location={file} {audio}"),
        )
        .run();
        files.push(file);
    }
    let player = |name: &str, file: &Scratch| {
        let pipeline = Pipeline::new(&format!(
            "{name} uri=file://{file} flags=audio+video+native-video+soft-volume video-filter=\"shuttercombine domain=signal framerate=60/1\" \
             video-sink=\"appsink sync=false\" audio-sink=\"fakesink sync=false\""
        ));
        pipeline.collect(&pipeline.pipeline.property("video-sink"));
        pipeline
    };
    let expected =
        |weights: &[u32]| sources.chunks(2).map(|pair| mean(pair, weights)).collect::<Vec<_>>();
    assert!(player("playbin", &files[1]).run().pictures() == expected(&[1]));

    gst::ElementFactory::find("shutterparsebin").unwrap().set_rank(gst::Rank::PRIMARY + 1);
    for (name, file) in files.iter().flat_map(|file| [("playbin", file), ("playbin3", file)]) {
        assert!(player(name, file).run().pictures() == expected(&[1, 1]), "{name} {file}");
    }

    let bare = player("playbin", &files[0]);
    bare.pause();
    bare.pipeline.seek_simple(gst::SeekFlags::FLUSH | gst::SeekFlags::ACCURATE, at(1, 1)).unwrap();
    assert!(bare.run().pictures() == expected(&[1, 1])[60..]);

    // A seek that has to be widened: both sinks must still map a stream time to one running time.
    let pipeline = player("playbin", &files[1]);
    pipeline
        .pipeline
        .property::<gst::Element>("video-filter")
        .set_property("framerate", gst::Fraction::new(50, 1));
    pipeline.pause();
    pipeline.seek(1.0, gst::SeekFlags::FLUSH, at(1019, 1000)..at(2001, 1000));
    assert_eq!(pipeline.run().buffers.len(), 50);
    let [video, audio] = ["video-sink", "audio-sink"].map(|sink| {
        let pad = pipeline.pipeline.property::<gst::Element>(sink).static_pad("sink").unwrap();
        let event = pad.sticky_event::<gst::event::Segment>(0).unwrap();
        let segment = event.segment().downcast_ref::<gst::ClockTime>().unwrap();
        segment.to_running_time(segment.position_from_stream_time(at(3, 2))).unwrap()
    });
    assert_eq!(video, audio);
}
