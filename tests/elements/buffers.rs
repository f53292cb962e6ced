// SPDX-License-Identifier: MPL-2.0

//! Pools and allocation queries.

use gst::prelude::*;

use crate::support::*;

#[test]
fn outputs_come_from_downstreams_pool_with_its_padding_untouched() {
    let mut rig = Rig::combine("framerate=60/1 shutter-angle=360");
    let pool = gst_video::VideoBufferPool::new();
    let offered = pool.clone();
    rig.element.static_pad("src").unwrap().add_probe(
        gst::PadProbeType::QUERY_DOWNSTREAM | gst::PadProbeType::PULL,
        move |_, info| {
            if let gst::QueryViewMut::Allocation(query) = info.query_mut().unwrap().view_mut() {
                query.add_allocation_pool(Some(&offered), 16, 0, 0);
            }
            gst::PadProbeReturn::Ok
        },
    );
    rig.element.static_pad("src").unwrap().mark_reconfigure();
    rig.push((0..2).map(numbered));
    let mut marked = [0; 2].map(|_| pool.acquire_buffer(None).unwrap());
    marked.iter_mut().for_each(|buffer| buffer.make_mut().map_writable().unwrap().fill(0xa5));
    drop(marked);
    let out = rig.push((2..4).map(numbered));
    assert_eq!(bytes(&out[0]), [&[5; 4][..], &[0xa5; 12]].concat());
}

#[test]
fn upstream_is_asked_for_what_is_held_and_a_pool_of_two_never_runs_dry() {
    for (angle, asked, expected) in [(360, 4, [4, 14, 24]), (0, 1, [0, 10, 20])] {
        let mut rig = Rig::combine(&format!("framerate=24/1 shutter-angle={angle}"));
        let caps: gst::Caps = format!("{TINY},framerate=120/1").parse().unwrap();
        let mut query = gst::query::Allocation::new(Some(&caps), true);
        assert!(rig.harness.srcpad().unwrap().peer_query(&mut query));
        assert_eq!(query.allocation_pools().next().unwrap().2, asked);

        let pool = gst::BufferPool::new();
        let mut config = pool.config();
        config.set_params(Some(&caps), 4, 2, 2);
        pool.set_config(config).unwrap();
        pool.set_active(true).unwrap();
        let at_once =
            gst::BufferPoolAcquireParams::with_flags(gst::BufferPoolAcquireFlags::DONTWAIT);
        let mut seen = Vec::new();
        for index in 0..15 {
            let mut buffer = pool.acquire_buffer(Some(&at_once)).unwrap();
            buffer.make_mut().copy_from_slice(0, &bytes(&numbered(index))).unwrap();
            seen.extend(values(&rig.push([buffer])));
        }
        assert_eq!(seen, expected);
        pool.set_active(false).unwrap();
    }
}

#[test]
fn at_most_eight_frames_are_held_and_a_drain_query_frees_them() {
    let mut rig = Rig::combine("framerate=6/25 shutter-angle=360");
    let mut given: Vec<gst::Buffer> = Vec::new();
    let mut out = Vec::new();
    for index in 0..1000 {
        given.retain(|buffer| !buffer.is_writable());
        assert!(given.len() < 8);
        given.push(stamped(vec![(index % 100 * 2) as u8; 4], index, 120));
        out.extend(rig.push(given.last().cloned()));
        if index == 703 {
            rig.harness.srcpad().unwrap().peer_query(&mut gst::query::Drain::new());
            assert!(given.iter().all(gst::Buffer::is_writable));
        }
    }
    assert_eq!(values(&out), [99, 99]);
}

fn ask(rig: &Rig) -> gst::query::Allocation<gst::Query> {
    let caps: gst::Caps = format!("{TINY},framerate=120/1").parse().unwrap();
    let mut query = gst::query::Allocation::new(Some(&caps), true);
    assert!(rig.harness.srcpad().unwrap().peer_query(&mut query));
    query
}

fn asked(rig: &Rig) -> u32 {
    ask(rig).allocation_pools().next().unwrap().2
}

/// Pushes frames from a pool, and gives the outputs' values. It fails if the pool is ever empty.
fn through_pool(rig: &mut Rig, size: u32, as_copies: bool, count: u64) -> Vec<u8> {
    let pool = gst::BufferPool::new();
    let mut config = pool.config();
    config.set_params(None, 4, size, size);
    pool.set_config(config).unwrap();
    pool.set_active(true).unwrap();
    let at_once = gst::BufferPoolAcquireParams::with_flags(gst::BufferPoolAcquireFlags::DONTWAIT);
    let mut seen = Vec::new();
    for index in 0..count {
        let mut buffer = pool.acquire_buffer(Some(&at_once)).unwrap();
        buffer.make_mut().copy_from_slice(0, &bytes(&numbered(index))).unwrap();
        if as_copies {
            let mut copy = buffer.copy();
            gst::ParentBufferMeta::add(copy.make_mut(), &buffer);
            buffer = copy;
        }
        seen.extend(values(&rig.push([buffer])));
    }
    pool.set_active(false).unwrap();
    seen
}

#[test]
fn copies_that_keep_their_parents_starve_no_pool() {
    for (angle, expected) in [(360, [4, 14, 24]), (0, [0, 10, 20])] {
        let rig = &mut Rig::combine(&format!("framerate=24/1 shutter-angle={angle}"));
        assert_eq!(through_pool(rig, 2, true, 15), expected);
    }
}

#[test]
fn no_more_is_held_than_was_asked_for_and_upstream_is_told_to_ask_again() {
    let mut rig = Rig::combine("framerate=24/1 shutter-angle=144");
    assert_eq!(asked(&rig), 1);
    while rig.harness.try_pull_upstream_event().is_some() {}
    rig.element.set_property("shutter-angle", 360.0);
    let (mut given, mut out) = (Vec::<gst::Buffer>::new(), Vec::new());
    for index in 0..10 {
        given.push(numbered(index));
        out.extend(rig.push(given.last().cloned()));
        assert!(given.iter().filter(|buffer| !buffer.is_writable()).count() <= 1);
    }
    assert_eq!(values(&out), [4, 14]);
    assert_eq!(rig.harness.try_pull_upstream_event().unwrap().type_(), gst::EventType::Reconfigure);
    assert_eq!(asked(&rig), 4);
}

#[test]
fn what_was_asked_for_is_enough_to_copy_nothing() {
    for properties in [
        "24/1 shutter-angle=360",
        "50/1 shutter-angle=360",
        "50/1",
        "24/1 fill=motion source-shutter-angle=20",
    ] {
        let rig = &mut Rig::combine(&format!("framerate={properties}"));
        let size = asked(rig) + 2;
        through_pool(rig, size, false, 30);
        assert_eq!(rig.stat("copied"), 0, "{properties}");
    }
}

#[test]
fn downstreams_wishes_reach_upstream_and_frames_that_are_passed_on() {
    const ALIGN: usize = 4095;
    for element in ["shuttercombine", "shutterpreblend"] {
        let mut rig = Rig::new(element, &format!("{TINY},framerate=120/1"));
        let pad = rig.element.static_pad("src").unwrap();
        pad.add_probe(gst::PadProbeType::QUERY_DOWNSTREAM | gst::PadProbeType::PUSH, |_, info| {
            if let gst::QueryViewMut::Allocation(query) = info.query_mut().unwrap().view_mut() {
                query.add_allocation_meta::<gst_video::VideoCropMeta>(None);
                let params = gst::AllocationParams::new(gst::MemoryFlags::empty(), ALIGN, 0, 0);
                query.add_allocation_param(gst::Allocator::NONE, params);
                return gst::PadProbeReturn::Handled;
            }
            gst::PadProbeReturn::Ok
        });
        pad.mark_reconfigure();
        for out in rig.push((0..3).map(numbered)) {
            assert_eq!(out.map_readable().unwrap().as_ptr().addr() & ALIGN, 0, "{element}");
        }
        let query = ask(&rig);
        assert!(query.find_allocation_meta::<gst_video::VideoCropMeta>().is_some(), "{element}");
        assert!(query.allocation_params().any(|(_, params)| params.align() == ALIGN));
    }
}

#[test]
fn a_cropper_on_either_side_gives_the_same_frames() {
    let (crop, combine) = ("videocrop left=8 top=4", "shuttercombine framerate=24/1 domain=signal");
    let [before, after] = [(crop, combine), (combine, crop)].map(|(first, second)| {
        Pipeline::fed(120, &scene(10), &format!("{first} ! {second}")).run().pictures()
    });
    assert!(before.len() == 2 && before == after);
}
