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
