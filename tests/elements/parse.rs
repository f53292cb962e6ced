// SPDX-License-Identifier: MPL-2.0

//! `shutterparse` on access units made by hand, and through real decoders.

use gst::prelude::*;

use crate::support::*;

pub const BYTE_STREAM: &str = "video/x-h265,stream-format=byte-stream,alignment=au,framerate=120/1";
pub const IDR: &[u8] = b"\x26\x01\xaf";
pub const TRAIL: &[u8] = b"\x02\x01\xd0";
/// As HM wrote them: 1/240 s, and 1/60 s and 1/120 s for two sub-layers.
pub const HM_FIXED: &[u8] = b"\x4e\x01\xcb\x09\x01\x6e\x36\x00\x80\x00\xc3\x50\x40\x80";
pub const HM_LIST: &[u8] =
    b"\x4e\x01\xcb\x0d\x01\x6e\x36\x00\x10\x00\x61\xa8\x00\x00\x30\xd4\x08\x80";

pub fn access_units(units: &[&[&[u8]]]) -> Vec<gst::Buffer> {
    let unit = |(index, nals): (u64, &&[&[u8]])| {
        stamped(nals.iter().flat_map(|nal| [b"\0\0\0\x01", *nal].concat()).collect(), index, 120)
    };
    (0..).zip(units).map(unit).collect()
}

#[test]
fn each_change_posts_a_message_and_sends_the_tag() {
    let mut rig = Rig::new("shutterparse", BYTE_STREAM);
    let mut title = gst::TagList::new();
    title.make_mut().add::<gst::tags::Title>(&"kept", gst::TagMergeMode::Append);
    rig.harness.push_event(gst::event::Tag::new(title));
    let units = access_units(&[
        &[IDR],
        &[HM_FIXED, IDR],
        &[TRAIL],
        &[HM_FIXED, IDR],
        &[HM_LIST, IDR],
        &[b"\x00\x02\xd0"],
        &[IDR],
    ]);
    let out = rig.finish(units.clone());
    let [fast, slow, top] = [240, 60, 120].map(|speed| Some((1, speed)));
    assert_eq!(intervals(&out), [None, fast, fast, fast, slow, top, None]);
    assert!(meta(&out[0]).is_none() && meta(&out[6]).is_none());
    assert_eq!(
        meta(&out[5]).unwrap().to_string(),
        "GstShutterMeta, units=(uint)200000, time-scale=(uint)24000000, temporal-id=(uint)1, sub-layer-units=(uint)< 400000, 200000 >;"
    );
    assert!(
        out.iter()
            .zip(&units)
            .all(|(out, unit)| out.peek_memory(0).as_ptr() == unit.peek_memory(0).as_ptr())
    );

    let messages = rig.messages(gst::MessageType::Element);
    assert!(messages.iter().all(|message| message.has_name("shutter-interval")));
    let said: Vec<_> = messages
        .iter()
        .map(|message| message.structure().unwrap().get::<u32>("units").ok())
        .collect();
    assert_eq!(said, [Some(100_000), Some(400_000), None]);
    let speed = |event: &gst::Event| {
        let gst::EventView::Tag(tags) = event.view() else { unreachable!() };
        assert!(tags.tag().get::<gst::tags::Title>().is_some());
        tags.tag()
            .generic("capturing-shutter-speed")
            .map(|value| value.get::<gst::Fraction>().unwrap().into())
    };
    assert_eq!(
        rig.events(gst::EventType::Tag).iter().map(speed).collect::<Vec<_>>(),
        [None, fast, top, None]
    );
}

#[test]
fn damage_and_drafts_warn_once_and_every_picture_passes() {
    let draft = b"\x4e\x01\xcb\x09\x00\x10\x7a\xc0\x01\x9b\xfc\xc0\x18\x80";
    for (nal, properties, word, expected) in [
        (&HM_FIXED[..9], "", Some("sei_payload"), None),
        (draft, "", Some("syntax"), None),
        (draft, "syntax=draft-ticks", None, Some((1, 25))),
    ] {
        let mut rig = Rig::new(&format!("shutterparse {properties}"), BYTE_STREAM);
        let units = access_units(&[&[nal, IDR][..]; 5]);
        let out = rig.finish(units.clone());
        assert_eq!(
            (intervals(&out), out.iter().map(bytes).collect::<Vec<_>>()),
            (vec![expected; 5], units.iter().map(bytes).collect())
        );
        let complaints = rig.complaints();
        assert!(
            complaints.len() == word.iter().len()
                && complaints.iter().zip(word).all(|(text, word)| text.contains(word)),
            "{complaints:?}"
        );
    }
}

#[test]
fn bad_codec_data_and_lengths_cost_no_picture() {
    for record in ["01", "0101600000009000000000005df000fcfdf8f800000f01270001ffff4e"] {
        let caps =
            format!("video/x-h265,stream-format=hvc1,alignment=au,codec_data=(buffer){record}");
        let mut rig = Rig::new("shutterparse", &caps);
        let out =
            rig.finish((0..50).map(|index| stamped(noise(index, index as usize), index, 120)));
        assert_eq!((intervals(&out), rig.complaints().len()), (vec![None; 50], 1));
    }
}

#[test]
fn a_buffer_in_pieces_is_read_without_joining_them() {
    let interpolator = [b"\x4c\x01", &[0xff; 3000][..], b"\x80"].concat();
    let slice = [IDR, &[0x55; 9000]].concat();
    let mut pieces =
        access_units(&[&[&interpolator], &[HM_FIXED], &[&slice], &[b"\x48\x01"]]).into_iter();
    let mut whole = pieces.next().unwrap();
    pieces.for_each(|piece| whole.append(piece));
    let out = Rig::new("shutterparse", BYTE_STREAM)
        .finish([whole].into_iter().chain(access_units(&[&[b"\x2a\x01\xaf"]])));
    assert_eq!((intervals(&out), out[0].n_memory()), (vec![Some((1, 240)), None], 4));
}

#[test]
fn a_decoder_that_drops_metas_changes_nothing() {
    let speeds = [Some(1000), Some(120), None, Some(1000)];
    let expose = |(index, frame): (usize, gst::Buffer)| match speeds[index / 20] {
        Some(speed) => exposed(frame, 1, speed),
        None => frame,
    };
    let frames: Vec<_> = scene(80).into_iter().enumerate().map(expose).collect();
    let sources: Vec<_> = frames.iter().map(bytes).collect();
    for name in ["a.mp4", "a.265"] {
        let file = Scratch::new(name);
        let sender = format!(
            "{LOSSLESS}:open-gop=0:keyint=20 ! h265parse ! shutterinsert name=insert ! identity name=wall ! {}",
            writer(&file)
        );
        let sender = Pipeline::fed(120, &frames, &sender);
        // Key frames come every 20 anyway, and a late extra one would move them.
        sender
            .element("insert")
            .static_pad("sink")
            .unwrap()
            .add_probe(gst::PadProbeType::EVENT_UPSTREAM, |_, _| gst::PadProbeReturn::Handled);
        sender.run();
        let description =
            format!("{} ! shuttercombine domain=signal framerate=60/1", decoded(&file, ""));
        for run in [run(&description), Pipeline::new(&description).stripped().run()] {
            let expected = (0..40).map(|index| {
                mean(
                    &sources[2 * index..],
                    if speeds[index / 10] == Some(1000) { &[1, 1] } else { &[1] },
                )
            });
            assert!(run.pictures() == expected.collect::<Vec<_>>(), "{name}");
        }
    }
}
