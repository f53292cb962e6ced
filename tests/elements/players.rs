// SPDX-License-Identifier: MPL-2.0

//! `playbin` and `playbin3`.

use std::sync::{Mutex, MutexGuard};

use gst::prelude::*;

use crate::support::*;

/// Ranks are the whole process's, so this is the one test that autoplugs.
/// Held by a test that depends on ranks, which the whole process shares.
pub static RANKS: Mutex<()> = Mutex::new(());

/// Has autopluggers choose `shutterparsebin` for as long as it lives.
pub struct RaisedRank(#[expect(dead_code)] MutexGuard<'static, ()>);

impl RaisedRank {
    pub fn new() -> Self {
        init();
        let guard = RANKS.lock().unwrap();
        gst::ElementFactory::find("shutterparsebin").unwrap().set_rank(gst::Rank::PRIMARY + 1);
        Self(guard)
    }
}

impl Drop for RaisedRank {
    fn drop(&mut self) {
        gst::ElementFactory::find("shutterparsebin").unwrap().set_rank(gst::Rank::NONE);
    }
}

#[test]
fn players_use_the_streams_interval_once_the_user_opts_in() {
    init();
    let stock_ranks = RANKS.lock().unwrap();
    let plugin = gst::Registry::get().features_by_plugin("shutter");
    assert_eq!(
        plugin.iter().map(|feature| feature.rank()).collect::<Vec<_>>(),
        [gst::Rank::NONE; 5 + cfg!(feature = "gl") as usize]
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

    drop(stock_ranks);
    let _rank = RaisedRank::new();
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

/// Each codec's frames in an MP4.
pub fn both_codecs() -> [Scratch; 2] {
    ["x264enc ! h264parse".into(), format!("{LOSSLESS} ! h265parse")]
        .map(|encoder: String| encode("a.mp4", &scene(12), &encoder))
}

#[test]
fn the_bin_plays_one_codec_after_the_other() {
    let pipeline =
        Pipeline::new("filesrc name=file ! qtdemux name=demuxer shutterparsebin name=parser");
    let sink = pipeline.element("parser").static_pad("sink").unwrap();
    pipeline.element("demuxer").connect_pad_added(move |_, pad| _ = pad.link(&sink).unwrap());
    for file in both_codecs() {
        pipeline.element("file").set_property("location", file.to_string());
        assert_eq!(pipeline.run().buffers.len(), 12);
        pipeline.pipeline.set_state(gst::State::Null).unwrap();
    }
}

#[test]
fn a_change_of_channel_loses_no_picture_of_either_codec() {
    let encoders = [("h264", "x264enc"), ("h265", LOSSLESS)];
    let [h264, h265] = encoders.map(|(codec, encoder)| {
        let caps = format!("video/x-{codec},stream-format=byte-stream");
        (Pipeline::fed(120, &scene(10), &format!("{encoder} ! {caps}")).run().bytes(), caps)
    });
    for (alignment, is_new_stream) in [("", false), ("", true), (",alignment=au", true)] {
        let mut rig = Rig::new("shutterparsebin", &format!("{}{alignment}", h264.1));
        let (sender, seen) = std::sync::mpsc::channel();
        rig.element.static_pad("src").unwrap().add_probe(
            gst::PadProbeType::BUFFER,
            move |pad, _| {
                let codec = pad.current_caps().unwrap().structure(0).unwrap().name().to_string();
                sender.send((codec, pad.stream_id())).unwrap();
                gst::PadProbeReturn::Ok
            },
        );
        for (index, (units, caps)) in [&h264, &h265, &h264].into_iter().enumerate() {
            if is_new_stream {
                rig.harness.push_event(gst::event::StreamStart::new(&index.to_string()));
            }
            let caps = format!("{caps}{alignment}").parse().unwrap();
            assert!(rig.harness.push_event(gst::event::Caps::new(&caps)));
            if is_new_stream {
                rig.segment(&gst::FormattedSegment::new());
            }
            rig.push(units.iter().cloned().map(gst::Buffer::from_slice));
        }
        rig.finish([]);
        let seen: Vec<_> = seen.try_iter().collect();
        let runs = seen.chunk_by(|a, b| a == b).map(|run| (run[0].0.as_str(), run.len()));
        let expected = [("video/x-h264", 10), ("video/x-h265", 10), ("video/x-h264", 10)];
        assert_eq!(runs.collect::<Vec<_>>(), expected, "{alignment} {is_new_stream}");
        assert_eq!(rig.events(gst::EventType::Eos).len(), 1);
    }
}

#[test]
fn the_bin_gives_every_form_that_the_stock_parser_gives() {
    for (file, codec) in both_codecs().iter().zip(["h264", "h265"]) {
        for after in
            ["mpegtsmux".into(), format!("video/x-{codec},stream-format=byte-stream,alignment=nal")]
        {
            let [ours, stock] =
                ["shutterparsebin".into(), format!("{codec}parse")].map(|parser: String| {
                    run(&format!("filesrc location={file} ! qtdemux ! {parser} ! {after}")).bytes()
                });
            assert!(ours.concat().len() == stock.concat().len(), "{codec} {after}");
        }
    }
}

#[test]
fn the_bin_finds_the_codec_of_bytes_without_caps() {
    for (name, encoder) in [("a.264", "x264enc"), ("a.265", LOSSLESS)] {
        let file = encode(name, &scene(12), encoder);
        assert_eq!(run(&format!("filesrc location={file} ! shutterparsebin")).buffers.len(), 12);
    }
    let zeros = Pipeline::new("fakesrc sizetype=fixed filltype=zero ! shutterparsebin").play();
    assert!(zeros.complaints()[0].contains("no caps"));
}
