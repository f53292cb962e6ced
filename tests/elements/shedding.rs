// SPDX-License-Identifier: MPL-2.0

//! `drop-late-sub-layers`: fewer pictures for a decoder that is too slow.

use gst::prelude::*;

use crate::skipping::pairs;
use crate::support::*;

/// Has each buffer from an element answered as a sink would that is 50 ms late for a while. The
/// events go past the decoder, which would drop pictures of its own.
fn late_for(pipeline: Pipeline, name: &str, times: std::ops::Range<gst::ClockTime>) -> Pipeline {
    let parser = pipeline.element("parse").static_pad("src").unwrap();
    pipeline.probe(name, "src", move |_, buffer| {
        let due = buffer.pts().unwrap();
        let by = if times.contains(&due) { 50_000_000 } else { 0 };
        let event = gst::event::Qos::builder(gst::QOSType::Overflow, 1.0, by).timestamp(due);
        parser.send_event(event.build());
        true
    })
}

fn steps(run: &Run) -> Vec<u32> {
    let all = run.messages.iter().filter_map(|message| message.structure());
    let steps = all.filter(|fields| fields.has_name("shutter-sub-layers"));
    steps.map(|fields| fields.get("max-temporal-id").unwrap()).collect()
}

#[test]
fn a_late_decoder_gets_a_sub_layer_less_until_there_is_room() {
    let (file, sources) = (pairs(960), scene(960).iter().map(bytes).collect::<Vec<_>>());
    let description = format!(
        "{} ! shuttercombine name=combine domain=signal framerate=30/1 shutter-angle=360",
        decoded(&file, "name=parse drop-late-sub-layers=true")
    );
    let run = late_for(Pipeline::new(&description), "combine", at(1, 2)..at(1, 1)).run();
    assert_eq!(steps(&run), [0, 1]);
    let kinds = sources.chunks(4).zip(run.pictures()).map(|(frames, picture)| {
        let is_of = |weights: &&[u32; 4]| picture == mean(frames, *weights);
        [[1, 1, 1, 1], [1, 1, 2, 0], [1, 0, 1, 0], [2, 0, 1, 1]].iter().find(is_of).copied()
    });
    let mut kinds: Vec<_> = kinds.collect();
    kinds.dedup();
    kinds.retain(|kind| !kind.is_some_and(|weights| weights.contains(&2)));
    assert_eq!((run.buffers.len(), kinds), (240, [[1; 4], [1, 0, 1, 0], [1; 4]].map(Some).into()));
}

#[test]
fn it_is_off_by_default() {
    let file = pairs(240);
    let description = decoded(&file, "name=parse");
    let run = late_for(Pipeline::new(&description), "decoder", at(0, 1)..at(2, 1)).run();
    assert_eq!((steps(&run), run.buffers.len()), (vec![], 240));
}

#[test]
#[ignore = "needs SHUTTER_CORPUS"]
fn sub_layers_go_and_come_back_without_a_wrong_pixel() {
    let bytes = std::fs::read(corpus("reference/fixed-360.265")).unwrap();
    let file = Scratch::new("a.265");
    std::fs::write(file.to_string(), bytes.repeat(14)).unwrap();
    let description = decoded(&file, "name=parse drop-late-sub-layers=true");
    let got = late_for(Pipeline::new(&description), "decoder", at(1, 10)..at(2, 1)).run();
    assert_eq!(steps(&got), [3, 2, 3, 4]);
    let all = run(&decoded(&corpus("reference/fixed-360.265"), "")).pictures();
    let numbers = got.frame_numbers();
    for (number, picture) in numbers.iter().zip(got.pictures()) {
        assert!(picture == all[*number as usize % 120], "{number}");
    }
    let mut steps: Vec<_> = numbers.windows(2).map(|pair| pair[1] - pair[0]).collect();
    steps.dedup();
    assert!(steps.contains(&4) && steps.ends_with(&[2, 1]), "{steps:?}");
}
