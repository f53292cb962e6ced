// SPDX-License-Identifier: MPL-2.0

//! What the coding standards allow beyond the common case.

use crate::support::*;

#[test]
#[ignore = "needs SHUTTER_CORPUS"]
fn h264_can_list_eight_sub_layers() {
    let source = parsed(&corpus("h264/libavc-default.264"), "h264");
    let pipeline = Pipeline::new(&format!("{source} ! shutterparse name=parse ! avdec_h264"));
    assert_eq!(intervals(&pipeline.run().buffers), [Some((1, 50)); 12]);
    let stats: gst::Structure =
        gst::prelude::ObjectExt::property(&pipeline.element("parse"), "stats");
    assert_eq!(stats.get::<u32>("units").unwrap() * 50, stats.get::<u32>("time-scale").unwrap());
}

/// The place of each stamped buffer in the order of timestamps.
pub fn ranks(buffers: &[gst::Buffer]) -> Vec<usize> {
    let stamps: Vec<_> = buffers.iter().filter_map(|buffer| buffer.pts()).collect();
    stamps.iter().map(|own| stamps.iter().filter(|other| *other < own).count()).collect()
}

#[test]
#[ignore = "needs SHUTTER_CORPUS"]
fn fields_are_stamped_in_output_order() {
    let out = run(&format!("{} ! shutterparse", parsed(&corpus("h264/fields.264"), "h264")));
    assert_eq!(ranks(&out.buffers), [0, 1, 4, 5, 2, 3, 8, 9, 6, 7]);
}

#[test]
fn pictures_of_unknown_order_get_no_timestamps() {
    use crate::parse::{BYTE_STREAM, HM_LIST, IDR, TRAIL, access_units};
    let mut units = access_units(&[&[HM_LIST, IDR], &[TRAIL], &[TRAIL]]);
    units.iter_mut().for_each(|unit| unit.make_mut().set_pts(None));
    let out = Rig::new("shutterparse", BYTE_STREAM).finish(units);
    assert!(out.len() == 3 && out.iter().all(|unit| unit.pts().is_none()));
}

#[test]
#[ignore = "needs SHUTTER_CORPUS"]
fn a_camcorders_exposure_stands_in_for_the_message() {
    // The file holds just the start of a picture. Its SEI and slice lie in one transport packet.
    let file = std::fs::read(corpus("camera/canon.mts")).unwrap();
    let uuid = file.windows(4).position(|bytes| bytes == b"\x17\xee\x8c\x60").unwrap();
    let camcorder = [b"\0\0\x01\x06", &file[uuid - 2..uuid + 80]].concat();
    let caps = "video/x-h264,stream-format=byte-stream,alignment=au,framerate=25/1";
    let unit = [stamped(camcorder, 0, 25)];
    let stated = Rig::new("shutterinsert interval=1/100", caps).finish(unit.clone());
    for (units, properties, speed, source) in [
        (&unit[..], "", Some(25), Some("mdpm")),
        (&unit, "read-mdpm=false", None, None),
        (&stated, "", Some(100), Some("sei")),
    ] {
        let mut rig = Rig::new(&format!("shutterparse {properties}"), caps);
        assert_eq!(intervals(&rig.finish(units.to_vec())), [speed.map(|speed| (1, speed))]);
        let messages = rig.messages(gst::MessageType::Element);
        let said =
            messages.first().map(|message| message.structure().unwrap().get("source").unwrap());
        assert_eq!(said, source);
    }
}

#[test]
fn what_dropped_pictures_hold_for_others_survives() {
    use crate::parse::{BYTE_STREAM, IDR, TRAIL, access_units};
    let [upper, delimiter, pps, upper_pps, end, cra, other_layer]: [&[u8]; 7] = [
        b"\x00\x02\xd0",
        b"\x46\x01\x50",
        b"\x44\x01\xc1",
        b"\x44\x02\x41",
        b"\x48\x01",
        b"\x2a\x01\xaf",
        b"\x00\x0a\xd0",
    ];
    let captions = |triples: &[u8]| {
        let header = [0x4e, 1, 4, 11 + triples.len() as u8];
        let count = [0xc0 | (triples.len() / 3) as u8, 0xff];
        [&header[..], b"\xb5\0\x31GA94\x03", &count, triples, b"\xff\x80"].concat()
    };
    let mut sent = access_units(&[
        &[&captions(b"\xfcab"), IDR],
        &[pps, upper_pps, &captions(b"\xfccd\xfa\x01\x01"), upper],
        &[other_layer],
        &[delimiter, TRAIL],
        &[upper, end],
        &[cra],
    ]);
    for (unit, data) in sent.iter_mut().zip([b"\xfcab", b"\xfccd"]) {
        gst_video::VideoCaptionMeta::add(
            unit.make_mut(),
            gst_video::VideoCaptionType::Cea708Raw,
            data,
        );
    }
    let out = Rig::new("shutterparse max-temporal-id=0", BYTE_STREAM).finish(sent);
    let expected =
        access_units(&[&[&captions(b"\xfcab\xfccd"), IDR], &[delimiter, pps, TRAIL, end], &[cra]]);
    assert_eq!(
        out.iter().map(bytes).collect::<Vec<_>>(),
        expected.iter().map(bytes).collect::<Vec<_>>()
    );
    let metas = out[0].iter_meta::<gst_video::VideoCaptionMeta>();
    assert_eq!(metas.flat_map(|meta| meta.data().to_vec()).collect::<Vec<_>>(), b"\xfcab\xfccd");
}

#[test]
fn streams_joined_at_an_end_of_sequence_give_no_corrupt_picture() {
    let encoder = format!(
        "{LOSSLESS}:temporal-layers={}:bframes=3:b-adapt=0:b-pyramid=0:rc-lookahead=8:keyint=16:\
         min-keyint=16:open-gop=1:repeat-headers=1 ! h265parse ! video/x-h265,stream-format=byte-stream",
        two_sub_layers()
    );
    let encoded = Pipeline::fed(120, &scene(45), &encoder).run();
    let is_key = |unit: &gst::Buffer| !unit.flags().contains(gst::BufferFlags::DELTA_UNIT);
    let cra = 1 + encoded.buffers[1..].iter().position(is_key).unwrap();
    let (units, file) = (encoded.bytes(), Scratch::new("joined.265"));
    let joined = [units.concat(), b"\0\0\x01\x48\x01".to_vec(), units[cra..].concat()];
    std::fs::write(file.to_string(), joined.concat()).unwrap();
    let kept = run(&decoded_on_one_thread(&file, "max-temporal-id=0")).pictures();
    let mut all = run(&decoded_on_one_thread(&file, "")).pictures().into_iter();
    // Of the 20, a decoder may discard the two that it still holds at the join.
    assert!(kept.len() >= 18 && kept.iter().all(|picture| all.any(|other| other == *picture)));
}

#[test]
fn in_h266_only_type_205_is_an_interval() {
    let caps = "video/x-h266,stream-format=byte-stream,alignment=au,framerate=120/1";
    let message = |kind| [&[0, 0xb9, kind], &crate::parse::HM_FIXED[3..]].concat();
    let idr: &[u8] = b"\x00\x41\xc4";
    let units = crate::parse::access_units(&[&[&message(205), idr], &[&message(203), idr]]);
    assert_eq!(intervals(&Rig::new("shutterparse", caps).finish(units)), [Some((1, 240)), None]);
}
