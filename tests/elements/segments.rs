// SPDX-License-Identifier: MPL-2.0

//! Seeks as upstream gets them, and segments as downstream does.

use gst::SeekFlags as Flags;

use crate::support::*;

type Segment = gst::FormattedSegment<gst::ClockTime>;
const EXACT: Flags = Flags::FLUSH.union(Flags::ACCURATE);

fn ms(count: u64) -> gst::ClockTime {
    at(count, 1000)
}

/// Seeks, and gives the segment that is just what upstream was asked for.
fn seek(rig: &mut Rig, flags: Flags, start: u64, stop: Option<u64>) -> (Segment, gst::Seqnum) {
    let set = gst::SeekType::Set;
    assert!(rig.harness.push_upstream_event(gst::event::Seek::new(
        1.0,
        flags,
        set,
        ms(start),
        set,
        stop.map(ms)
    )));
    let mut events = std::iter::from_fn(|| rig.harness.try_pull_upstream_event());
    let event = events.find(|event| event.type_() == gst::EventType::Seek).unwrap();
    let gst::EventView::Seek(sent) = event.view() else { unreachable!() };
    let (_, _, _, start, _, stop) = sent.get();
    let [start, stop] = [start, stop].map(|at| Option::<gst::ClockTime>::try_from(at).unwrap());
    let mut segment = Segment::new();
    segment.do_seek(1.0, EXACT, set, start, set, stop).unwrap();
    (segment, event.seqnum())
}

/// Sends a segment as the answer to a seek, and gives the one that comes out.
fn answer(rig: &mut Rig, (segment, seqnum): (Segment, gst::Seqnum)) -> Segment {
    rig.flush();
    assert!(rig.harness.push_event(gst::event::Segment::builder(&segment).seqnum(seqnum).build()));
    let event = rig.events(gst::EventType::Segment).pop().unwrap();
    let gst::EventView::Segment(out) = event.view() else { unreachable!() };
    out.segment().clone().downcast().unwrap()
}

fn playing(properties: &str) -> Rig {
    let mut rig = Rig::combine(properties);
    rig.push((0..12).map(numbered));
    rig
}

#[test]
fn only_a_flushing_accurate_seek_is_widened() {
    for (properties, flags, is_widened) in [
        ("", EXACT, true),
        ("widen-seeks=false", EXACT, false),
        ("", Flags::FLUSH, false),
        ("", Flags::ACCURATE, false),
        ("", EXACT | Flags::SEGMENT, false),
    ] {
        let rig = &mut playing(&format!("framerate=50/1 shutter-angle=360 {properties}"));
        let (sent, seqnum) = seek(rig, flags, 139, Some(401));
        let asked = (Some(ms(139)), Some(ms(401)));
        assert_eq!((sent.start(), sent.stop()) != asked, is_widened, "{properties} {flags:?}");
        let given = answer(rig, (sent, seqnum));
        assert_eq!((given.start(), given.stop()), asked);
    }
}

#[test]
fn an_answer_from_an_earlier_key_frame_is_shown_from_there() {
    let rig = &mut playing("framerate=50/1");
    let (mut sent, seqnum) = seek(rig, EXACT, 3819, None);
    sent.set_start(ms(2000));
    sent.set_time(ms(2000));
    assert_eq!(answer(rig, (sent, seqnum)).start(), Some(ms(2000)));
    assert_eq!(times(&rig.push((240..244).map(numbered)))[0], ms(2000));
}

#[test]
fn a_seek_into_the_last_period_shows_a_picture_unless_it_is_part_of_a_join() {
    for (stop, expected) in [(None, &[206][..]), (Some(3000), &[])] {
        let rig = &mut playing("framerate=24/1");
        let sent = seek(rig, EXACT, 2970, stop);
        answer(rig, sent);
        assert_eq!(values(&rig.finish((356..360).map(numbered))), expected);
    }
}

#[test]
fn an_applied_rate_loses_no_output() {
    let rig = &mut playing("framerate=24/1");
    let (mut sent, seqnum) = seek(rig, EXACT, 0, Some(1000));
    sent.set_applied_rate(0.5);
    sent.set_stop(sent.stop().map(|stop| stop * 2));
    answer(rig, (sent, seqnum));
    assert_eq!(rig.finish((0..240).map(numbered)).len(), 48);
}

#[test]
fn while_running_time_goes_on_the_grid_goes_on() {
    // Laps of 53 frames, as of a loop off the grid, and then switches that step back by 10 ms.
    for (step_back, is_new_stream) in [(0, false), (10, true)] {
        let mut rig = Rig::combine("framerate=24/1");
        let mut running_times = Vec::new();
        for lap in 0..5 {
            let mut segment = Segment::new();
            segment.set_start(at(7, 120));
            segment.set_time(at(7, 120));
            segment.set_base(at(53 * lap, 120) - ms(step_back * lap));
            if is_new_stream {
                assert!(rig.harness.push_event(gst::event::StreamStart::new(&lap.to_string())));
            }
            rig.segment(&segment);
            let mut out = rig.push((7..60).map(numbered));
            assert!(rig.harness.push_event(gst::event::SegmentDone::new(at(60, 120))));
            out.extend(rig.push([]));
            running_times
                .extend(times(&out).into_iter().map(|pts| segment.to_running_time(pts).unwrap()));
        }
        assert!(running_times.len() >= 52);
        for (index, &time) in (0..).zip(&running_times) {
            assert!(time.absdiff(at(index, 24)) < at(1, 50_000), "{step_back} {index}: {time}");
        }
    }
}
